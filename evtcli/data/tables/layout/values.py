"""The cells of one column become its values."""

from itertools import chain

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.settings import DataSettings
from evtcli.data.tables.cells import numbers
from evtcli.data.tables.cells.vocabulary import Role
from evtcli.data.tables.formats.grid import Cell, kind_of
from evtcli.data.tables.layout.table import Column, Table
from evtcli.errors import DataError

_MARK_NAMES = {".": "point", ",": "comma"}


def values(table: Table, column: Column, settings: DataSettings) -> tuple[Array, str]:
    if settings.kind == "prices" and column.role in (Role.LOSS, Role.RETURN) and not column.symbol:
        kind = (
            "losses" if column.role is Role.LOSS else "returns, percent-returns, log-returns or pnl"
        )
        raise DataError(f"the column {column.header!r} holds no prices; add --kind {kind}")
    parsed, mark = _numbers(table, column, settings)
    if parsed.has_percent_sign.any() and settings.kind == "prices" and settings.loss != "diff":
        way_out = "for returns add --kind percent-returns, and for yields or rates --loss diff"
        raise DataError(f"{column.label} holds percentages, not prices; {way_out}")
    if settings.kind in ("returns", "log-returns"):
        parsed.values[parsed.has_percent_sign] /= 100
    return parsed.values, mark


def forecasts(table: Table, column: Column, settings: DataSettings) -> Array:
    parsed, _ = _numbers(table, column, settings, True)
    are_shares = settings.kind == "prices" and not settings.percent and settings.loss != "diff"
    if are_shares or settings.kind in ("returns", "log-returns"):
        parsed.values[parsed.has_percent_sign] /= 100
    return parsed.values


def _numbers(
    table: Table, column: Column, settings: DataSettings, is_forecast: bool = False
) -> tuple[numbers.Numbers, str]:
    cells, typed = table.cells(column), table.grid.typed
    is_typed = np.zeros(cells.size, bool) if typed is None else typed[table.rows, column.index]
    written = np.where(is_typed, "", cells) if is_typed.any() else cells
    mark, reason = _decimal_mark(table, written, settings)
    parsed = numbers.parse(written, mark)
    if parsed.unreadable.any() and parsed.unreadable.mean() < 0.5:
        # CRSP writes a letter for the reason that a return is missing.
        parsed.unreadable[np.isin(cells, list("ABCDEPST"))] = False
    values = parsed.values
    if is_typed.any():
        values[is_typed] = numbers.parse(cells[is_typed], ".").values
    in_percent = settings.kind == "percent-returns" or (
        is_forecast and settings.kind == "prices" and settings.percent
    )
    if table.grid.in_percent is not None and in_percent:
        values[table.grid.in_percent[table.rows, column.index] & is_typed] *= 100
    if parsed.unreadable.any():
        at = np.argmax(parsed.unreadable)
        is_other_mark = kind_of(cells[at]) is Cell.NUMBER
        way_out = "correct it or set --decimal" if is_other_mark else "correct it or leave it empty"
        raise DataError(
            f"row {table.rows[at] + 1} has {cells[at][:40]!r} in {column.label}, which is no "
            f"number{f' with a decimal {_MARK_NAMES[mark]}' if is_other_mark else ''}; {way_out}"
        )
    return parsed, f"{_MARK_NAMES[mark]}{reason}"


def leniently(table: Table, column: Column, mark: str) -> Array:
    """A column that only supports the series, in which a bad cell is a missing one."""
    cells, typed = table.cells(column), table.grid.typed
    is_typed = typed is not None and typed[table.rows, column.index].any()
    return numbers.parse(cells, "," if mark.startswith("comma") and not is_typed else ".").values


def _decimal_mark(table: Table, cells: Array, settings: DataSettings) -> tuple[str, str]:
    if settings.decimal:
        return settings.decimal, ", set by --decimal"
    if mark := numbers.proven_mark(cells):
        return mark, ""
    marked = cells[(np.strings.find(cells, ".") > 0) | (np.strings.find(cells, ",") > 0)]
    marked = marked[[kind_of(cell) is Cell.NUMBER for cell in marked.tolist()]]
    if not marked.size:
        return ".", ""
    others = [column.index for column in table.columns if column.kind is Cell.NUMBER][:50]
    beside = (table.grid.cells[row, others] for row in table.rows[:2000])
    if table.grid.typed is None and (mark := numbers.proven_mark(chain.from_iterable(beside))):
        return mark, ", as in the other columns"
    if mark := numbers.smoother_mark(cells):
        return mark, ", which keeps the series continuous"
    if "." in marked[0] and not table.grid.may_group_by_points:
        return ".", ", as is usual with this separator"
    raise DataError(
        f"in {marked[0]!r} the mark could be decimal or group thousands; "
        "settle it with --decimal . or --decimal ,"
    )
