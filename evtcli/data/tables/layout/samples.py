"""The first cells of a column, from which its nature is judged without parsing all of it."""

from evtcli.core.numerics.arrays import Array
from evtcli.data.tables.cells import numbers
from evtcli.data.tables.formats.grid import kind_of
from evtcli.data.tables.layout.table import Column, Table

_SAMPLE_ROWS = 300
"""The length of a sample, which is set by hand."""


def sample_cells(table: Table, column: Column) -> Array:
    """Return those of a column's first cells that are of the column's kind."""
    cells = _first_cells(table, column)
    return cells[[kind_of(cell) is column.kind for cell in cells.tolist()]]


def sample_values(table: Table, column: Column) -> Array:
    """Return a column's first cells as numbers, with NaN for the others so that rows line up."""
    cells = _first_cells(table, column)
    return numbers.parse(cells, numbers.unambiguous_decimal_mark(cells) or ".").values


def _first_cells(table: Table, column: Column) -> Array:
    return table.grid.cells[table.rows[:_SAMPLE_ROWS], column.index]
