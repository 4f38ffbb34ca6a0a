"""The choice of the header among the rows above the data, and of a row of symbols beside it."""

from itertools import pairwise

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.tables.cells.vocabulary import Role, normalize_words, role_of, split_symbol
from evtcli.data.tables.formats.grid import CellKind, Grid, kind_of
from evtcli.errors import DataError

_SYMBOL_ROW_LABELS = ("ticker", "tickers", "symbol", "symbols")

# These limits are set by hand, not fitted.
_NEAR_ROWS = 4
"""A header or a row of symbols is normally among this many filled rows above the data."""
_FAR_ROWS = 15
"""A header that is followed by rows of metadata may be this far above the data."""
_MAX_CELLS_SCORED = 50
_MAX_LONE_HEADER_LENGTH = 15
"""A longer text that stands alone in the first column is a title."""


def count_known_headers(row: Array) -> int:
    """Count the first cells of a row that are known field names, with or without a symbol."""
    cells = row[:_MAX_CELLS_SCORED].tolist()
    return sum(bool(role_of(cell) or split_symbol(cell)) for cell in cells)


def spread_merged_fields(cells: Array, preamble_rows: Array) -> None:
    """Repeat each field name over the columns that it spans above a row of tickers, in place.

    pandas merges the cells of a field in Excel and HTML, so that only the first has its name.
    """
    for above, row in pairwise(preamble_rows[-_NEAR_ROWS:].tolist()):
        has_tickers = normalize_words(cells[row, 0]) in _SYMBOL_ROW_LABELS
        if has_tickers and cells.shape[1] > 1 and role_of(cells[above, 1]):
            for column in range(2, cells.shape[1]):
                if cells[row, column] and not cells[above, column]:
                    cells[above, column] = cells[above, column - 1]


def find_header_row(cells: Array, preamble_rows: Array, kinds: list[CellKind]) -> int | None:
    """Return the index of the header row, or None if the table has no header.

    A candidate names at least half of the numeric columns. Of the candidates near the data, the
    one with the most known field names wins, and among equals the nearest.
    """
    nearest_first = preamble_rows[-_FAR_ROWS:].tolist()[::-1]
    if not nearest_first:
        return None
    is_numeric = np.array([kind is CellKind.NUMBER for kind in kinds])
    last_row = cells[nearest_first[0]]
    if all(last_row[is_numeric].tolist()) and role_of(last_row[0]) is Role.DATE:
        # In a header of several rows, the last has each column's short name.
        return nearest_first[0]

    data_width = max(index for index, kind in enumerate(kinds) if kind is not CellKind.MISSING) + 1
    candidates = [
        row for row in nearest_first if _may_be_header(cells[row], is_numeric, data_width)
    ]
    best = max(
        (row for row in candidates if row in nearest_first[:_NEAR_ROWS]),
        key=lambda row: (count_known_headers(cells[row, 1:]), count_known_headers(cells[row, :1])),
        default=None,
    )
    if best is None or count_known_headers(cells[best]) or not cells[best, 0]:
        return best
    # A central bank's header has an empty first cell, and rows of "label, value" lie below it.
    return next((row for row in reversed(candidates) if not cells[row, 0]), best)


def _may_be_header(row: Array, is_numeric: Array, data_width: int) -> bool:
    """Tell whether a row names half of the numeric columns, and is not a title or a sentence."""
    has_text = np.array([bool(cell.strip("-:= ")) for cell in row.tolist()])
    # R leaves out the header of its row names, so the names may stand one column early.
    named_count = max(has_text[is_numeric].sum(), np.roll(has_text, 1)[is_numeric].sum())
    has_first_cell_only = row.size > 1 and has_text.sum() == 1 and has_text[0]
    is_title = has_first_cell_only and len(row[0]) > _MAX_LONE_HEADER_LENGTH
    # A sentence that was split at its spaces runs on beyond the data.
    is_sentence = has_text[data_width:].sum() > 2 and row[has_text][-1].endswith(".")
    return 2 * named_count >= is_numeric.sum() and not (is_title or is_sentence)


def align_headers(
    grid: Grid, header_row: int, data_rows: Array, kinds: list[CellKind]
) -> list[str]:
    """Return the header of each column.

    If every row has one cell more than the header, as when R writes its row names, the headers
    move one column to the right. Any other row of data that is longer than the header raises a
    `DataError`, since an unquoted separator has probably split a number.
    """
    headers = grid.cells[header_row].tolist()
    header_length = int(grid.row_lengths[header_row])
    is_longer = (grid.cells[:, header_length:] != "").any(axis=1)[data_rows]
    if not is_longer.any():
        return headers
    first_names_dates = kinds[0] is CellKind.DATE and role_of(headers[0]) in (Role.DATE, Role.TIME)
    if (grid.row_lengths[data_rows] == header_length + 1).all() and not first_names_dates:
        return ["", *headers[:-1]]
    for row in data_rows[is_longer]:
        data_cells = sum(
            kind_of(cell) is not CellKind.TEXT for cell in grid.cells[row, :header_length]
        )
        if data_cells > header_length / 2:
            raise DataError(
                f"row {row + 1} has {grid.row_lengths[row]} cells but the header has "
                f"{header_length}; put quotes round numbers that hold the separator"
            )
    return headers


def column_symbols(
    cells: Array, preamble_rows: Array, header_row: int | None, headers: list[str]
) -> list[str]:
    """Return each column's symbol from a second header row, such as yfinance writes.

    That row is labelled Ticker or Symbol, or it tells apart columns whose headers repeat. Without
    such a row, every symbol is empty.
    """
    fields = [header for header in headers[1:] if header]
    fields_repeat = len(set(fields)) < len(fields)
    for row in reversed(preamble_rows[-_NEAR_ROWS:].tolist()):
        label, *names = cells[row].tolist()
        is_labelled = normalize_words(label) in _SYMBOL_ROW_LABELS
        tells_fields_apart = fields_repeat and len(set(names) - {""}) > 1
        if row != header_row and any(names) and (is_labelled or tells_fields_apart):
            symbols = [""]
            # A merged cell names only the first of the columns that it spans.
            for name in names:
                symbols.append(name or symbols[-1])
            return symbols
    return [""] * len(headers)
