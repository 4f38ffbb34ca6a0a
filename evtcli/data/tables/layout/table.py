"""Find the table in a grid: its header, its rows, and the kind of each column."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.tables.cells.vocabulary import Role, fold, role_of, spelled_out, split_symbol
from evtcli.data.tables.formats.grid import Cell, Grid, kind_of
from evtcli.errors import DataError

_SAMPLE_CELLS = 100_000
_LOOK_AHEAD, _LOOK_BACK = 20, 15


@dataclass(frozen=True)
class Column:
    index: int
    header: str
    kind: Cell
    symbol: str = ""
    """From a header row of its own, as yfinance writes."""
    close_at: int | None = None
    """For a price known by its place in a bar, the index of that bar's close."""

    @property
    def role(self) -> Role | None:
        return role_of(self.header)

    @property
    def label(self) -> str:
        return self.header or f"column {self.index + 1}"


@dataclass(frozen=True)
class Table:
    grid: Grid
    rows: Array
    """The grid's rows from the first row of data on, less the blank ones."""
    columns: list[Column]
    header_row: int | None
    above: Array = field(default_factory=lambda: np.empty(0, int))
    """The rows before the data that are not blank."""

    def cells(self, column: Column) -> Array:
        return self.grid.cells[:, column.index][self.rows]


def filled_rows(grid: Grid) -> Array:
    filled = np.flatnonzero((grid.cells != "").any(axis=1))
    if not filled.size:
        raise DataError("it is empty; export or download it again")
    return filled


def find_table(grid: Grid, filled: Array) -> Table:
    cells = grid.cells
    kinds = _column_kinds(cells, filled)
    key_kind = Cell.DATE if Cell.DATE in kinds else Cell.NUMBER
    keys = [at for at, kind in enumerate(kinds) if kind is key_kind]
    # Where each series has dates of its own, any may begin first.
    start = min(
        _first_data_row(cells, filled, at, key_kind)
        for at in keys[: 50 if key_kind is Cell.DATE else 1]
    )
    while start and _is_sparse_data(cells[filled[start - 1]], key_kind):
        if "---" in "".join(cells[filled[start - 1]]):
            break
        start -= 1
    if start > 1:
        # The words and numbers of a preamble say nothing of the columns.
        kinds = _column_kinds(cells, filled[start:])
    header_row = _header_row(cells, filled[max(0, start - _LOOK_BACK) : start].tolist(), kinds)
    above = filled[max(0, start - 4) : start].tolist()
    headers = [""] * len(kinds) if header_row is None else cells[header_row].tolist()
    if header_row is not None:
        headers = spelled_out(_aligned(grid, header_row, filled[start:], headers, kinds))
    symbols = _symbol_row(cells, above, header_row, headers)
    columns = [
        Column(i, *parts) for i, parts in enumerate(zip(headers, kinds, symbols, strict=True))
    ]
    return Table(grid, filled[start:], columns, header_row, filled[:start])


def _is_sparse_data(row: Array, key_kind: Cell) -> bool:
    """A row of data in which the first series has not begun."""
    kinds = [kind_of(cell) for cell in row.tolist()]
    has_others = key_kind is Cell.NUMBER and kinds[:2] == [Cell.MISSING] * 2
    return set(kinds) <= {Cell.MISSING, *([Cell.NUMBER] if has_others else [])}


def _column_kinds(cells: Array, filled: Array) -> list[Cell]:
    count = min(filled.size, 60, max(10, _SAMPLE_CELLS // cells.shape[1]))
    spread = filled[np.linspace(0, filled.size - 1, count).astype(int)]
    sample = [[kind_of(cell) for cell in row] for row in cells[spread].tolist()]
    with_numbers = [row for row in sample if Cell.NUMBER in row]
    if not with_numbers:
        raise DataError("it holds no numbers; check that the export or download succeeded")
    kinds = [_commonest(column) for column in zip(*with_numbers, strict=True)]
    if Cell.NUMBER not in kinds:
        raise DataError("no column holds numbers; export it as CSV with a date and a price a row")
    return kinds


def kind_of_column(cells: Array) -> Cell:
    filled = cells[cells != ""]
    return _commonest(map(kind_of, filled[:: max(1, filled.size // 60)].tolist()))


def _commonest(kinds: Iterable[Cell]) -> Cell:
    votes = Counter(kind for kind in kinds if kind is not Cell.MISSING)
    return max(votes, key=lambda k: (votes[k], k is not Cell.TEXT), default=Cell.MISSING)


def _known_headers(row: Array) -> int:
    return sum(bool(role_of(cell) or split_symbol(cell)) for cell in row[:50].tolist())


def _first_data_row(cells: Array, filled: Array, key: int, key_kind: Cell) -> int:
    def is_data(at: int) -> bool:
        return kind_of(cells[filled[at], key]) is key_kind

    start = next(at for at in range(filled.size) if is_data(at))
    # A preamble may hold a date or a number too: look for a better header just below it.
    best = max((_known_headers(cells[row]) for row in filled[:start][-_LOOK_AHEAD:]), default=0)
    for at in range(start + 1, min(start + _LOOK_AHEAD, filled.size - 1)):
        has_numbers = any(kind_of(cell) is Cell.NUMBER for cell in cells[filled[at]])
        if not is_data(at) and not has_numbers and _known_headers(cells[filled[at]]) > best:
            return next((below for below in range(at, filled.size) if is_data(below)), start)
    return start


def _header_row(cells: Array, above: list[int], kinds: list[Cell]) -> int | None:
    """Of the rows that name most value columns, the one with most known words, nearest first."""
    values = np.array([kind is Cell.NUMBER for kind in kinds])
    candidates, width = [], max(at for at, kind in enumerate(kinds) if kind is not Cell.MISSING) + 1
    for row in reversed(above):
        named = np.array([bool(cell.strip("-:= ")) for cell in cells[row].tolist()])
        # R leaves out the header of its row names, so the names may stand one column early.
        covered = max(named[values].sum(), np.roll(named, 1)[values].sum())
        is_title = len(kinds) > 1 and named.sum() == 1 and named[0] and len(cells[row, 0]) > 15
        # A sentence split at its spaces runs on beyond the data.
        is_prose = named[width:].sum() > 2 and cells[row][named][-1].endswith(".")
        if 2 * covered >= values.sum() and not (is_title or is_prose):
            candidates.append(row)
    names_all = bool(above) and all(cells[above[-1]][values].tolist())
    if names_all and role_of(cells[above[-1], 0]) is Role.DATE:
        # Under a header of several rows, the last has each column's short name.
        return above[-1]
    near = [row for row in candidates if row in above[-4:]]
    best = max(
        near,
        key=lambda row: (_known_headers(cells[row, 1:]), _known_headers(cells[row, :1])),
        default=None,
    )
    if best is None or _known_headers(cells[best]) or not cells[best, 0]:
        return best
    # Rows of "label, value" lie between a central bank's header, which has no label, and its data.
    return next((row for row in reversed(candidates) if not cells[row, 0]), best)


def _aligned(
    grid: Grid, header_row: int, body: Array, headers: list[str], kinds: list[Cell]
) -> list[str]:
    """The headers, moved over R's row names if need be. Longer rows than that are an error."""
    named = int(grid.lengths[header_row])
    beyond = (grid.cells[:, named:] != "").any(axis=1)[body]
    if not beyond.any():
        return headers
    names_the_dates = kinds[0] is Cell.DATE and role_of(headers[0]) in (Role.DATE, Role.TIME)
    if (grid.lengths[body] == named + 1).all() and not names_the_dates:
        return ["", *headers[:-1]]
    for row in body[beyond]:
        if sum(kind_of(cell) is not Cell.TEXT for cell in grid.cells[row, :named]) > named / 2:
            raise DataError(
                f"row {row + 1} has {grid.lengths[row]} cells but the header has {named}; "
                "put quotes round numbers that hold the separator"
            )
    return headers


def _symbol_row(
    cells: Array, above: list[int], header_row: int | None, headers: list[str]
) -> list[str]:
    fields = [header for header in headers[1:] if header]
    for row in reversed(above):
        is_labelled = fold(cells[row, 0]) in ("ticker", "tickers", "symbol", "symbols")
        names = cells[row].tolist()[1:]
        fields_repeat = len(set(fields)) < len(fields) and len(set(names) - {""}) > 1
        if row != header_row and any(names) and (is_labelled or fields_repeat):
            symbols = [""]
            # Merged cells name only the first column that they span.
            for name in names:
                symbols.append(name or symbols[-1])
            return symbols
    return [""] * len(headers)
