"""Tables side by side, each with dates of its own, as Bloomberg and Reuters export them."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from evtcli.data.tables.cells.vocabulary import Role, fold, split_symbol
from evtcli.data.tables.formats.grid import Cell, kind_of
from evtcli.data.tables.layout.table import Column, Table, kind_of_column


def side_by_side(table: Table) -> list[Table]:
    """A table for each column of dates, or the one table if its other dates are mere fields."""
    table = _with_serials_as_dates(table)
    if sum(map(_may_hold_dates, table.columns)) < 2:
        return [table]
    # A short series can slip between the rows that were sampled.
    columns = [
        replace(c, kind=kind_of_column(table.cells(c))) if c.kind is Cell.MISSING else c
        for c in table.columns
    ]
    starts = [column.index for column in columns if _may_hold_dates(column)]
    groups = [columns[start:end] for start, end in pairwise([*starts, len(columns)])]
    groups = [group for group in groups if _values(group)]
    if len(groups) < 2 or not _are_alike(groups):
        return [table]
    names = [_name(table, group) for group in groups]
    return [
        _own(
            table,
            group,
            name
            if name and names.count(name) == 1
            else f"{name} column {group[0].index + 2}".strip(),
        )
        for group, name in zip(groups, names, strict=True)
    ]


def _with_serials_as_dates(table: Table) -> Table:
    """Pasted as values, dates lose their format, and often have a ticker for a header."""
    if len(table.columns) < 4 or table.columns[0].kind is not Cell.NUMBER:
        return table

    def are_serials(column: Column) -> bool:
        cells = [cell for cell in table.grid.cells[table.rows[:30], column.index].tolist() if cell]
        if len(cells) < 10 or not all(len(cell) == 5 and cell.isdecimal() for cell in cells):
            return False
        steps = np.diff(list(map(int, cells)))
        return bool(abs(np.sign(steps).sum()) == steps.size and np.abs(steps).max() < 35)

    if not are_serials(table.columns[0]):
        return table
    return replace(
        table, columns=[replace(c, kind=Cell.DATE) if are_serials(c) else c for c in table.columns]
    )


def _may_hold_dates(column: Column) -> bool:
    is_named = column.role is Role.DATE and fold(column.header) not in (
        "year",
        "month",
        "day",
        "week",
        "period",
    )
    return column.kind is Cell.DATE or is_named


def _values(group: list[Column]) -> list[Column]:
    return [column for column in group[1:] if column.kind is Cell.NUMBER]


def _are_alike(groups: list[list[Column]]) -> bool:
    """An expiry or a dividend's date has a header of its own, and other fields beside it."""

    def field(column: Column) -> str:
        return fold((split_symbol(column.header) or ("", column.header))[1])

    dates = {field(group[0]) for group in groups} - {""}
    fields = {
        tuple(field(c) if c.role or split_symbol(c.header) else "" for c in _values(g))
        for g in groups
    }
    return len(dates) <= 1 or len(fields) == 1


def _name(table: Table, group: list[Column]) -> str:
    dated, first = group[0], _values(group)[0]
    if not first.role and (parts := split_symbol(first.header)):
        return parts[0]
    if (
        first.header
        and not first.role
        and sum(c.header == first.header for c in table.columns) == 1
    ):
        return first.header
    if dated.header and not dated.role:
        return (split_symbol(dated.header) or (dated.header,))[0]
    for row in table.above[-6:].tolist():
        words = [table.grid.cells[row, column.index] for column in group]
        words = [word for word in words if kind_of(word) is Cell.TEXT]
        if (
            row != table.header_row
            and words
            and (table.grid.cells[row] == words[-1]).sum() <= len(group)
        ):
            return str(words[-1])
    return ""


def _own(table: Table, group: list[Column], name: str) -> Table:
    is_one = len(_values(group)) == 1 or any(column.role for column in _values(group))
    columns = [
        replace(c, symbol=name if is_one else c.header)
        for c in group[1:]
        if c.kind is not Cell.MISSING
    ]
    rows = table.rows[
        (table.grid.cells[:, group[0].index : group[-1].index + 1] != "").any(axis=1)[table.rows]
    ]
    return replace(table, rows=rows, columns=[replace(group[0], symbol=""), *columns])
