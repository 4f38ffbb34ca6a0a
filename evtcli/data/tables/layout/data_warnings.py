"""Wherever the reader goes on having understood little, it says so."""

from collections.abc import Iterator

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.settings import DataSettings
from evtcli.data.tables.cells.vocabulary import Role, fold, is_profit
from evtcli.data.tables.formats.grid import Cell, kind_of
from evtcli.data.tables.layout import columns
from evtcli.data.tables.layout.table import Column, Table
from evtcli.errors import Notice

_FEW_ROWS = 8


def table_notices(
    table: Table, is_data: Array, valued: Column, is_dated: bool, settings: DataSettings
) -> Iterator[Notice]:
    others = [column for column in table.columns if column.index != valued.index]
    if not is_dated and any(_may_be_dates(table, column, settings) for column in others):
        message = "No dates were recognised, so rows count as oldest first; see --date-column."
        yield Notice("no_dates", message)
    dropped = np.append(table.above, table.rows[~is_data])
    cells = table.grid.cells[dropped, valued.index].tolist()
    with_values = dropped[[kind_of(cell) is Cell.NUMBER for cell in cells]]
    lost = with_values if with_values.size > _FEW_ROWS else table.rows[~is_data]
    if with_values.size > _FEW_ROWS or lost.size > max(3 * _FEW_ROWS, is_data.sum() / 5):
        yield Notice(
            "skipped_rows",
            f"{lost.size:,} rows, the first being row {lost[0] + 1}, were left out as notes, as "
            "they have no date that could be read; check them, or see --date-format and --table.",
        )
    if any("\ufffd" in column.header for column in table.columns):
        message = "Some headers cannot be read, so the column may be wrong; see --encoding."
        yield Notice("guessed_column", message)


def _may_be_dates(table: Table, column: Column, settings: DataSettings) -> bool:
    if fold(column.header) == "period" and column.kind is Cell.NUMBER:
        return False
    if column.role in (Role.DATE, Role.TIME) or (
        column.kind is Cell.TEXT and settings.kind == "prices"
    ):
        return column.kind is not Cell.MISSING
    cells = columns.head(table, column)[:50].tolist()
    is_stamp = [sum(map(str.isdigit, cell)) >= 4 for cell in cells]
    if column.kind is Cell.NUMBER:
        is_stamp = [
            cell.isdigit() and len(cell) in (6, 8) and cell[:2] in ("19", "20") for cell in cells
        ]
    return len(cells) > 2 and all(is_stamp) and column.role is None


def column_notices(
    table: Table, column: Column, reason: str, settings: DataSettings
) -> Iterator[Notice]:
    if reason in columns.GUESSES:
        is_garbled = column.header and not column.header.isascii() and column.role is None
        yield Notice(
            "guessed_column",
            f"No header names the series, so {column.label} is a guess: {reason}. Confirm it with "
            f"--column {column.index + 1}{', or try --encoding' if is_garbled else ''}.",
        )
    if settings.kind != "prices":
        if column.role in columns.PRICE_ROLES and not column.symbol:
            message = f"{column.label} is read as {settings.kind}; for prices, drop --kind."
            yield Notice("kind_mismatch", message)
        elif message := _wrong_sign(column, settings):
            yield Notice("kind_mismatch", message)
        return
    if column.role in columns.PRICE_ROLES[1:] and not (settings.column or column.symbol):
        for other in table.columns:
            if other.role is Role.ADJUSTED:
                message = (
                    f"{other.label} is mostly empty, so {column.label} is used, splits and all."
                )
                yield Notice("unadjusted", message)


def _wrong_sign(column: Column, settings: DataSettings) -> str:
    if settings.side == "short":
        return ""
    if settings.kind == "losses" and (is_profit(column.header) or column.role is Role.RETURN):
        kind = "pnl" if is_profit(column.header) else "returns"
        return (
            f"{column.label} looks like profit, and as losses its best periods make the tail; "
            f"use --kind {kind}."
        )
    if settings.kind != "losses" and column.role is Role.LOSS:
        return f"{column.label} is read with gains positive; if losses are, use --kind losses."
    return ""
