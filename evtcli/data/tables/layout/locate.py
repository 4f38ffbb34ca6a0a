"""The search for the table in a grid, below whatever titles and notes come before it."""

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.tables.cells.vocabulary import expand_initials
from evtcli.data.tables.formats.grid import CellKind, Grid, kind_of
from evtcli.data.tables.layout.headers import (
    align_headers,
    column_symbols,
    count_known_headers,
    find_header_row,
    spread_merged_fields,
)
from evtcli.data.tables.layout.table import KIND_SAMPLE_ROWS, Column, Table, commonest_kind
from evtcli.errors import DataError

# These limits are set by hand, not fitted.
_MAX_SAMPLE_CELLS = 100_000
"""A very wide table has fewer rows sampled, so as to stay near this many cells."""
_MIN_SAMPLE_ROWS = 10
_MAX_DATE_COLUMNS = 50
"""The number of date columns in which the first row of data is sought."""
_PREAMBLE_WINDOW = 20
"""The number of rows on each side of the first apparent data that are searched for headers."""


class NoNumbersError(DataError):
    """The rows are prose or labels, as on a sheet of notes, rather than a damaged table."""


def find_filled_rows(grid: Grid) -> Array:
    """Return the indices of the rows that are not blank, or raise a `DataError` if all are."""
    filled_rows = np.flatnonzero((grid.cells != "").any(axis=1))
    if not filled_rows.size:
        raise DataError("it is empty; export or download it again")
    return filled_rows


def find_table(grid: Grid, filled_rows: Array) -> Table:
    """Divide the given rows into a preamble and data, and describe each column.

    The data begin with the first date, or with the first number if no column holds dates. Footers
    and notes below that point stay in the table, and `rows.data_row_mask` finds them later.
    """
    cells = grid.cells
    kinds = _column_kinds(cells, filled_rows)
    start = _data_start(cells, filled_rows, kinds)
    preamble_rows = filled_rows[:start]
    data_rows = filled_rows[start:]
    if start:
        # The words and numbers of a header or a preamble say nothing about the columns.
        kinds = _column_kinds(cells, data_rows)

    spread_merged_fields(cells, preamble_rows)
    header_row = find_header_row(cells, preamble_rows, kinds)
    if header_row is None:
        headers = [""] * len(kinds)
    else:
        headers = expand_initials(align_headers(grid, header_row, data_rows, kinds))
    symbols = column_symbols(cells, preamble_rows, header_row, headers)
    columns = [
        Column(index, header, kind, symbol)
        for index, (header, kind, symbol) in enumerate(zip(headers, kinds, symbols, strict=True))
    ]
    return Table(grid, data_rows, columns, header_row, preamble_rows)


def _column_kinds(cells: Array, rows: Array) -> list[CellKind]:
    """Return the commonest kind of each column, among evenly spaced rows that hold a number."""
    affordable_rows = max(_MIN_SAMPLE_ROWS, _MAX_SAMPLE_CELLS // cells.shape[1])
    count = min(rows.size, KIND_SAMPLE_ROWS, affordable_rows)
    sampled_rows = rows[np.linspace(0, rows.size - 1, count).astype(int)]
    sample = [[kind_of(cell) for cell in row] for row in cells[sampled_rows].tolist()]
    rows_with_numbers = [row for row in sample if CellKind.NUMBER in row]
    if not rows_with_numbers:
        raise NoNumbersError("it holds no numbers; check that the export or download succeeded")
    kinds = [commonest_kind(column) for column in zip(*rows_with_numbers, strict=True)]
    if CellKind.NUMBER not in kinds:
        raise NoNumbersError(
            "no column holds numbers; export it as CSV with a date and a price in each row"
        )
    return kinds


def _data_start(cells: Array, filled_rows: Array, kinds: list[CellKind]) -> int:
    """Return the position in `filled_rows` of the first row of data.

    It is found in the key columns: those of dates, or else the first column of numbers.
    """
    if CellKind.DATE in kinds:
        key_kind = CellKind.DATE
        # Where each series has its own dates, any of them may begin first.
        date_columns = [index for index, kind in enumerate(kinds) if kind is CellKind.DATE]
        key_columns = date_columns[:_MAX_DATE_COLUMNS]
    else:
        key_kind = CellKind.NUMBER
        key_columns = [kinds.index(CellKind.NUMBER)]
    start = min(_column_start(cells, filled_rows, column, key_kind) for column in key_columns)
    while start and _is_data_without_key(cells[filled_rows[start - 1]], key_kind):
        start -= 1
    return start


def _column_start(cells: Array, filled_rows: Array, key_column: int, key_kind: CellKind) -> int:
    """Return the position in `filled_rows` at which the data of one key column begin."""

    def has_key(position: int) -> bool:
        return kind_of(cells[filled_rows[position], key_column]) is key_kind

    start = next(filter(has_key, range(filled_rows.size)))
    # A preamble may hold a date or a number too. A better header just below it gives that away.
    rows_above = filled_rows[:start][-_PREAMBLE_WINDOW:]
    known_above = max((count_known_headers(cells[row]) for row in rows_above), default=0)
    for position in range(start + 1, min(start + _PREAMBLE_WINDOW, filled_rows.size - 1)):
        row = cells[filled_rows[position]]
        is_data = has_key(position) or any(kind_of(cell) is CellKind.NUMBER for cell in row)
        if not is_data and count_known_headers(row) > known_above:
            return next(filter(has_key, range(position, filled_rows.size)), start)
    return start


def _is_data_without_key(row: Array, key_kind: CellKind) -> bool:
    """Tell whether a row belongs to the data although the first series has not yet begun in it."""
    is_ruled_line = "---" in "".join(row)
    kinds = [kind_of(cell) for cell in row.tolist()]
    allowed_kinds = {CellKind.MISSING}
    if key_kind is CellKind.NUMBER and kinds[:2] == [CellKind.MISSING, CellKind.MISSING]:
        allowed_kinds.add(CellKind.NUMBER)
    return set(kinds) <= allowed_kinds and not is_ruled_line
