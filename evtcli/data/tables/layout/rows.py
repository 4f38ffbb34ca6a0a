"""Which rows of a table are data."""

from dataclasses import replace

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.tables.cells import dates
from evtcli.data.tables.cells.vocabulary import fold
from evtcli.data.tables.formats.grid import Cell, kind_of
from evtcli.data.tables.layout.table import Column, Table
from evtcli.errors import DataError, Notice

_SUMMARY_WORDS = {"total", "totals", "sum", "average", "mean", "summe", "gesamt", "итого"}


def without_cut_row(table: Table) -> tuple[Table, list[Notice]]:
    """A download that broke off leaves a short last row, in which 124.27 may read 12."""
    lengths, last = table.grid.lengths[table.rows[-20:]], table.rows[-1]
    is_short = lengths.size > 2 and lengths[-1] < lengths[:-1].min()
    starts_as_data = table.grid.cells[last, 0][:1].isdigit()
    if not (table.grid.may_be_cut and is_short and starts_as_data):
        return table, []
    message = f"The file breaks off in row {last + 1}, which was left out; download it again."
    return replace(table, rows=table.rows[:-1]), [Notice("cut_file", message)]


def data_rows(
    table: Table, valued: Column, dated: Column | None, when: dates.Dates | None
) -> Array:
    """Which rows are data. A value without a readable date is an error, unless in a footer."""
    if dated is None or when is None:
        return _undated_data_rows(table, valued)
    is_data = ~np.isnat(when.days)
    last = np.flatnonzero(is_data)[-1] if is_data.any() else is_data.size
    own = [column.index for column in table.columns]
    for at in np.flatnonzero(~is_data):
        row = table.grid.cells[table.rows[at], own]
        written = table.grid.cells[table.rows[at], dated.index]
        is_footer = at > last and not written[:1].isdigit()
        is_header = table.header_row is not None and written == dated.header != ""
        is_aside = is_footer or is_header or _is_aside(row)
        if not is_aside and any(kind_of(cell) is Cell.NUMBER for cell in row):
            raise DataError(
                f"row {table.rows[at] + 1} has {written[:40]!r} for a date; correct it, or use "
                "--date-format or --date-column"
            )
    if not is_data.any():
        raise DataError("no row has a date; name the column with --date-column")
    return is_data


def _undated_data_rows(table: Table, valued: Column) -> Array:
    cells = table.cells(valued)
    is_data = np.ones(cells.size, dtype=bool)
    for at in range(cells.size - 1, 0, -1):
        has_digit = any(map(str.isdigit, cells[at][:2])) or cells[at].lower().endswith("inf")
        is_words = kind_of(cells[at]) is Cell.TEXT and not has_digit
        if not (is_words or _is_aside(table.grid.cells[table.rows[at]])):
            break
        is_data[at] = False
    if valued.header:
        is_data &= cells != valued.header
    return is_data & ~np.strings.startswith(table.cells(table.columns[0]), "# ")


def _is_aside(row: Array) -> bool:
    return row[0].startswith("#") or any(fold(cell) in _SUMMARY_WORDS for cell in row[:20])
