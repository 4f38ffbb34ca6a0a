"""The conversion of a column's cells to numbers, in the units that --kind expects."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.settings import DataSettings
from evtcli.data.tables.cells import numbers
from evtcli.data.tables.cells.vocabulary import Role
from evtcli.data.tables.formats.grid import CellKind, kind_of
from evtcli.data.tables.layout.table import Column, Table
from evtcli.errors import DataError

_FRACTIONAL_KINDS = ("returns", "log-returns")
"""The kinds of data in which 0.01 means 1%."""
_CRSP_MISSING_LETTERS = list("ABCDEPST")
"""CRSP writes one of these letters for the reason that a return is missing."""

# The part of the table that is searched for a decimal mark is set by hand.
_MAX_EVIDENCE_COLUMNS = 50
_MAX_EVIDENCE_ROWS = 2000


class DecimalMark(NamedTuple):
    """The decimal mark of a column, "." or ",", and the reason for it if its cells gave none."""

    character: str
    reason: str = ""

    @property
    def name(self) -> str:
        """The word for the mark in messages."""
        return "point" if self.character == "." else "comma"

    @property
    def description(self) -> str:
        """The mark and its reason, as `describe` shows them."""
        return f"{self.name}, {self.reason}" if self.reason else self.name


def read_values(table: Table, column: Column, settings: DataSettings) -> tuple[Array, DecimalMark]:
    """Return the values of a series, with NaN where one is missing, and their decimal mark.

    A cell that shows 0.92% gives 0.0092 as returns or log-returns, and 0.92 as percent-returns.
    A `DataError` is raised for an unreadable cell, and for prices that plainly are not prices.
    """
    if settings.kind == "prices" and column.role in (Role.LOSS, Role.RETURN) and not column.symbol:
        kinds = (
            "losses" if column.role is Role.LOSS else "returns, percent-returns, log-returns or pnl"
        )
        raise DataError(f"the column {column.header!r} holds no prices; add --kind {kinds}")
    if table.grid.numbers is not None:
        return table.grid.numbers[table.rows, column.index], DecimalMark(".")
    parsed, mark = _parse_strictly(table, column, settings, settings.kind == "percent-returns")
    if parsed.has_percent_sign.any() and settings.kind == "prices" and settings.loss != "diff":
        advice = "for returns add --kind percent-returns, and for yields or rates --loss diff"
        raise DataError(f"{column.label} holds percentages, not prices; {advice}")
    if settings.kind in _FRACTIONAL_KINDS:
        parsed.values[parsed.has_percent_sign] /= 100
    return parsed.values, mark


def read_forecasts(table: Table, column: Column, settings: DataSettings) -> Array:
    """Return a column of supplied forecasts, with percentages put in the units of the losses."""
    if settings.kind == "prices":
        in_percent = settings.percent
        in_fractions = not settings.percent and settings.loss != "diff"
    else:
        in_percent = settings.kind == "percent-returns"
        in_fractions = settings.kind in _FRACTIONAL_KINDS
    parsed, _ = _parse_strictly(table, column, settings, in_percent)
    if in_fractions:
        parsed.values[parsed.has_percent_sign] /= 100
    return parsed.values


def read_leniently(table: Table, column: Column, mark: DecimalMark) -> Array:
    """Return a column that only supports the series, such as its highs. A bad cell gives NaN."""
    if table.grid.numbers is not None:
        return table.grid.numbers[table.rows, column.index]
    decimal = "." if _stored_as_number(table, column).any() else mark.character
    return numbers.parse(table.cells(column), decimal).values


def _stored_as_number(table: Table, column: Column) -> Array:
    """Return True for each cell that the file stores as a number rather than as text."""
    if table.grid.stored_as_number is None:
        return np.zeros(table.rows.size, bool)
    return table.grid.stored_as_number[table.rows, column.index]


def _parse_strictly(
    table: Table, column: Column, settings: DataSettings, in_percent: bool
) -> tuple[numbers.ParsedNumbers, DecimalMark]:
    """Parse a column, and raise a `DataError` that names its first unreadable cell.

    With `in_percent`, a workbook's percent cells give the number shown, not the fraction stored.
    """
    cells = table.cells(column)
    is_stored_number = _stored_as_number(table, column)
    text_cells = np.where(is_stored_number, "", cells) if is_stored_number.any() else cells
    mark = _infer_decimal_mark(table, text_cells, settings)
    parsed = numbers.parse(text_cells, mark.character)
    # Letters are codes for missing values only in a column that is mostly readable.
    if parsed.unreadable.any() and parsed.unreadable.mean() < 0.5:
        parsed.unreadable[np.isin(cells, _CRSP_MISSING_LETTERS)] = False
    if parsed.unreadable.any():
        position = int(np.argmax(parsed.unreadable))
        raise _unreadable_cell_error(cells[position], table.rows[position], column, mark)

    if is_stored_number.any():
        parsed.values[is_stored_number] = numbers.parse(cells[is_stored_number], ".").values
    if in_percent and table.grid.shown_as_percent is not None:
        is_percent = table.grid.shown_as_percent[table.rows, column.index]
        parsed.values[is_percent & is_stored_number] *= 100
    return parsed, mark


def _unreadable_cell_error(cell: str, row: int, column: Column, mark: DecimalMark) -> DataError:
    problem = f"row {row + 1} has {cell[:40]!r} in {column.label}, which is not a number"
    if kind_of(cell) is CellKind.NUMBER:
        return DataError(f"{problem} with a decimal {mark.name}; correct it or set --decimal")
    return DataError(f"{problem}; correct it or leave it empty")


def _infer_decimal_mark(table: Table, cells: Array, settings: DataSettings) -> DecimalMark:
    """Settle whether a cell such as 1,234 is about one or about a thousand.

    The evidence is, in order: --decimal; cells of this column that can be read in one way only;
    such cells in the other columns; the continuity of the series; and the file's dialect.
    """
    if settings.decimal:
        return DecimalMark(settings.decimal, "set by --decimal")
    if mark := numbers.unambiguous_decimal_mark(cells):
        return DecimalMark(mark)
    with_marks = cells[(np.strings.find(cells, ".") > 0) | (np.strings.find(cells, ",") > 0)]
    ambiguous = with_marks[[kind_of(cell) is CellKind.NUMBER for cell in with_marks.tolist()]]
    if not ambiguous.size:
        return DecimalMark(".")
    # Stored numbers always have a point, so they say nothing about how the text was written.
    if table.grid.stored_as_number is None and (mark := _mark_of_numeric_columns(table)):
        return DecimalMark(mark, "as in the other columns")
    if mark := numbers.mark_by_continuity(cells):
        return DecimalMark(mark, "which keeps the series continuous")
    if "." in ambiguous[0] and not table.grid.may_use_point_for_thousands:
        return DecimalMark(".", "as is usual with this separator")
    raise DataError(
        f"in {ambiguous[0]!r} the mark could be decimal or group thousands; "
        "settle it with --decimal . or --decimal ,"
    )


def _mark_of_numeric_columns(table: Table) -> str | None:
    indices = [column.index for column in table.columns if column.kind is CellKind.NUMBER]
    indices = indices[:_MAX_EVIDENCE_COLUMNS]
    rows = (table.grid.cells[row, indices] for row in table.rows[:_MAX_EVIDENCE_ROWS])
    return numbers.unambiguous_decimal_mark(chain.from_iterable(rows))
