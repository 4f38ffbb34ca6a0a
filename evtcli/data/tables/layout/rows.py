"""The separation of rows of data from notes, totals, repeated headers and a truncated last row."""

from dataclasses import replace

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.tables.cells.dates import Dates
from evtcli.data.tables.cells.vocabulary import normalize_words
from evtcli.data.tables.formats.grid import CellKind, kind_of
from evtcli.data.tables.layout.table import Column, Table
from evtcli.errors import DataError, Notice

_SUMMARY_WORDS = {"total", "totals", "sum", "average", "mean", "summe", "gesamt", "итого"}

# These limits are set by hand.
_TRUNCATION_WINDOW = 20
"""A truncated row is shorter than all the others among this many last rows."""
_MAX_LABEL_COLUMNS = 20
"""The number of leading cells of a row in which a word such as Total is sought."""


def drop_truncated_row(table: Table) -> tuple[Table, list[Notice]]:
    """Leave out the short last row of a download that broke off, and warn that it was left out.

    In such a row, 124.27 may have been cut to 12.
    """
    last_row = table.rows[-1]
    lengths = table.grid.row_lengths[table.rows[-_TRUNCATION_WINDOW:]]
    is_short = lengths.size > 2 and lengths[-1] < lengths[:-1].min()
    starts_as_data = table.grid.cells[last_row, 0][:1].isdigit()
    if not (table.grid.may_be_truncated and is_short and starts_as_data):
        return table, []
    message = f"The file breaks off in row {last_row + 1}, which was left out; download it again."
    return replace(table, rows=table.rows[:-1]), [Notice("cut_file", message)]


def data_row_mask(
    table: Table, value_column: Column, date_column: Column | None, dates: Dates | None
) -> Array:
    """Return True for each of the table's rows that holds data.

    In a dated table, those are the rows with a readable date. Any other row that holds a number
    raises a `DataError`, unless it is a footer, a repeated header, a comment or a total.
    """
    if date_column is None or dates is None:
        return _undated_data_row_mask(table, value_column)
    is_data = ~np.isnat(dates.days)
    last_dated = np.flatnonzero(is_data)[-1] if is_data.any() else is_data.size
    column_indices = [column.index for column in table.columns]
    has_date_header = table.header_row is not None and date_column.header != ""
    for position in np.flatnonzero(~is_data):
        row = table.rows[position]
        cells = table.grid.cells[row, column_indices]
        date_cell = table.grid.cells[row, date_column.index]
        is_footer = position > last_dated and not date_cell[:1].isdigit()
        is_repeated_header = has_date_header and date_cell == date_column.header
        if is_footer or is_repeated_header or _is_comment_or_total(cells):
            continue
        if any(kind_of(cell) is CellKind.NUMBER for cell in cells):
            raise DataError(
                f"row {row + 1} has {date_cell[:40]!r} for a date; correct it, or use "
                "--date-format or --date-column"
            )
    if not is_data.any():
        raise DataError("no row has a date; name the column with --date-column")
    return is_data


def _undated_data_row_mask(table: Table, value_column: Column) -> Array:
    """Count every row as data, except for a footer, repeated headers and comments."""
    cells = table.cells(value_column)
    is_data = np.ones(cells.size, dtype=bool)
    for position in range(cells.size - 1, 0, -1):
        cell = cells[position]
        # A damaged number is not a footer. It stays in, so that it is reported.
        resembles_number = any(map(str.isdigit, cell[:2])) or cell.lower().endswith("inf")
        is_prose = kind_of(cell) is CellKind.TEXT and not resembles_number
        if not (is_prose or _is_comment_or_total(table.grid.cells[table.rows[position]])):
            break
        is_data[position] = False
    if value_column.header:
        is_data &= cells != value_column.header
    is_comment = np.strings.startswith(table.cells(table.columns[0]), "# ")
    return is_data & ~is_comment


def _is_comment_or_total(cells: Array) -> bool:
    if cells[0].startswith("#"):
        return True
    return any(normalize_words(cell) in _SUMMARY_WORDS for cell in cells[:_MAX_LABEL_COLUMNS])
