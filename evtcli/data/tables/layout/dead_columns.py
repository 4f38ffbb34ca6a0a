"""Finds the symbols of a wide table that have no values, as after a feed has failed for them."""

from collections.abc import Collection

from evtcli.data.tables.formats.grid import CellKind, kind_of
from evtcli.data.tables.layout.samples import sample_cells
from evtcli.data.tables.layout.table import Column, Table


def dead_symbols(table: Table, used: Collection[Column | None]) -> list[str]:
    """Return the headers of the unused columns that are empty and that stand for a symbol.

    Such a header is in capitals, as a ticker is, or stands above a spreadsheet's error values,
    such as #N/A. An empty column headed Notes is neither.
    """
    used_indices = {column.index for column in used if column}
    headers = []
    for column in table.columns:
        if column.index in used_indices or column.role or not column.header:
            continue
        if column.kind in (CellKind.MISSING, CellKind.TEXT):
            filled = [cell for cell in sample_cells(table, column).tolist() if cell.strip()]
            has_errors = bool(filled) and all(cell.startswith("#") for cell in filled)
            if has_errors or (column.header.isupper() and _is_empty(table, column)):
                headers.append(column.header)
    return headers


def _is_empty(table: Table, column: Column) -> bool:
    # A column of flags may have words only in rows without a number, which its kind does not show.
    cells = set(table.cells(column).tolist())
    return all(kind_of(cell) is CellKind.MISSING for cell in cells)
