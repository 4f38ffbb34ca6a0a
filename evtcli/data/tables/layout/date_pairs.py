"""Series side by side, each with its own dates, as Bloomberg and Reuters export them.

A block is a column of dates together with the columns that follow it, up to the next such column.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from evtcli.data.tables.cells.vocabulary import Role, normalize_words, split_symbol
from evtcli.data.tables.formats.grid import CellKind, kind_of
from evtcli.data.tables.layout.table import Column, Table, kind_of_column

_PARTIAL_DATE_HEADERS = ("year", "month", "day", "week", "period")
"""Headers that may name only a part of a date, and so do not start a block."""

# These thresholds are set by hand, not fitted.
_SERIAL_SAMPLE_ROWS = 30
_MIN_SERIAL_CELLS = 10
_MAX_SERIAL_STEP = 34
"""The most days between two serial dates, which allows for monthly data."""
_NAME_SEARCH_ROWS = 6
"""The number of filled rows above the data in which the name of a block is sought."""


def split_side_by_side(table: Table) -> list[Table]:
    """Return a table for each block, or the one table if its other dates are only fields."""
    table = _with_serials_as_dates(table)
    if sum(map(_starts_block, table.columns)) < 2:
        return [table]
    # A short series can slip between the rows that were sampled for the kinds of the columns.
    columns = [
        replace(column, kind=kind_of_column(table.cells(column)))
        if column.kind is CellKind.MISSING
        else column
        for column in table.columns
    ]
    starts = [column.index for column in columns if _starts_block(column)]
    blocks = [columns[start:end] for start, end in pairwise([*starts, len(columns)])]
    blocks = [block for block in blocks if _numeric_columns(block)]
    if len(blocks) < 2 or not _are_alike(blocks):
        return [table]

    names = [_block_name(table, block) for block in blocks]
    tables = []
    for block, name in zip(blocks, names, strict=True):
        if not name or names.count(name) > 1:
            # The number, counted from 1, is that of the column after the dates.
            name = f"{name} column {block[0].index + 2}".strip()
        tables.append(_block_table(table, block, name))
    return tables


def _with_serials_as_dates(table: Table) -> Table:
    """Mark the columns of serial numbers as dates, if the first column is one of them.

    Dates that were pasted as values lose their format, and often have a ticker for a header.
    """
    if len(table.columns) < 4 or table.columns[0].kind is not CellKind.NUMBER:
        return table
    if not _holds_serial_dates(table, table.columns[0]):
        return table
    columns = [
        replace(column, kind=CellKind.DATE) if _holds_serial_dates(table, column) else column
        for column in table.columns
    ]
    return replace(table, columns=columns)


def _holds_serial_dates(table: Table, column: Column) -> bool:
    """Tell whether a column starts with five-digit numbers that step strictly one way, by days."""
    sample = table.grid.cells[table.rows[:_SERIAL_SAMPLE_ROWS], column.index].tolist()
    cells = [cell for cell in sample if cell]
    if len(cells) < _MIN_SERIAL_CELLS:
        return False
    if not all(len(cell) == 5 and cell.isdecimal() for cell in cells):
        return False
    steps = np.diff([int(cell) for cell in cells])
    is_monotonic = (steps > 0).all() or (steps < 0).all()
    return bool(is_monotonic and np.abs(steps).max() <= _MAX_SERIAL_STEP)


def _starts_block(column: Column) -> bool:
    has_date_header = (
        column.role is Role.DATE and normalize_words(column.header) not in _PARTIAL_DATE_HEADERS
    )
    return column.kind is CellKind.DATE or has_date_header


def _numeric_columns(block: list[Column]) -> list[Column]:
    return [column for column in block[1:] if column.kind is CellKind.NUMBER]


def _are_alike(blocks: list[list[Column]]) -> bool:
    """Tell whether the blocks share one header for their dates, or have the same fields.

    An expiry or a dividend date has a different header, and other fields beside it.
    """
    date_headers = {_header_without_symbol(block[0]) for block in blocks} - {""}
    field_lists = {tuple(map(_known_field, _numeric_columns(block))) for block in blocks}
    return len(date_headers) <= 1 or len(field_lists) == 1


def _header_without_symbol(column: Column) -> str:
    symbol_and_field = split_symbol(column.header)
    return normalize_words(symbol_and_field[1] if symbol_and_field else column.header)


def _known_field(column: Column) -> str:
    """Return the field that a header names, or an empty string for a header such as a ticker."""
    return _header_without_symbol(column) if column.role or split_symbol(column.header) else ""


def _block_name(table: Table, block: list[Column]) -> str:
    """Find a block's symbol in the header of its values, that of its dates, or a row above them.

    The result is empty if none of them has one.
    """
    date_column = block[0]
    value_column = _numeric_columns(block)[0]
    if value_column.header and not value_column.role:
        if symbol_and_field := split_symbol(value_column.header):
            return symbol_and_field[0]
        if sum(column.header == value_column.header for column in table.columns) == 1:
            return value_column.header
    if date_column.header and not date_column.role:
        symbol_and_field = split_symbol(date_column.header)
        return symbol_and_field[0] if symbol_and_field else date_column.header
    for row in table.preamble_rows[-_NAME_SEARCH_ROWS:].tolist():
        if row == table.header_row:
            continue
        cells = table.grid.cells[row]
        texts = [cells[column.index] for column in block]
        texts = [text for text in texts if kind_of(text) is CellKind.TEXT]
        # Text that fills more cells than the block has is shared with others, and names none.
        if texts and (cells == texts[-1]).sum() <= len(block):
            return str(texts[-1])
    return ""


def _block_table(table: Table, block: list[Column], name: str) -> Table:
    """Return one block as a table, without the rows and the columns in which it is empty."""
    numeric = _numeric_columns(block)
    # Several columns that are not known fields are several symbols on the same dates.
    is_one_series = len(numeric) == 1 or any(column.role for column in numeric)
    date_column = replace(block[0], symbol="")
    other_columns = [
        replace(column, symbol=name if is_one_series else column.header)
        for column in block[1:]
        if column.kind is not CellKind.MISSING
    ]
    block_cells = table.grid.cells[:, block[0].index : block[-1].index + 1]
    is_filled = (block_cells != "").any(axis=1)[table.rows]
    return replace(table, rows=table.rows[is_filled], columns=[date_column, *other_columns])
