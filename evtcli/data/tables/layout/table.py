"""A table within a grid: its rows of data, and the header and the kind of each column."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.tables.cells.vocabulary import Role, role_of
from evtcli.data.tables.formats.grid import CellKind, Grid, kind_of

KIND_SAMPLE_ROWS = 60
"""About this many evenly spaced cells decide the kind of a column. It is set by hand."""


@dataclass(frozen=True, repr=False)
class Column:
    """What is known of one column. Its cells stay in the grid, and `Table.cells` gives them."""

    index: int
    """The position of the column in the grid, from 0."""
    header: str
    """Empty if the column has none."""
    kind: CellKind
    """The kind of most of its cells that are not missing."""
    symbol: str = ""
    """The series that the column belongs to, as named by a row of tickers or by its header."""
    close_index: int | None = None
    """For a price that was recognised by its place among OHLC columns, the index of the close."""

    @property
    def role(self) -> Role | None:
        """What the header says that the column holds, or None if it is not a known field name."""
        return role_of(self.header)

    @property
    def label(self) -> str:
        """The name of the column in messages: its header, or else its number from 1."""
        return self.header or f"column {self.index + 1}"


class ValueColumn(NamedTuple):
    """A column that was chosen to hold a series, with the reason that `describe` shows."""

    column: Column
    reason: str


@dataclass(frozen=True, repr=False)
class Table:
    """A view of some rows and columns of a grid. Every row index refers to the grid."""

    grid: Grid
    rows: Array
    """The indices of the rows from the first row of data on, without the blank ones."""
    columns: list[Column]
    header_row: int | None
    preamble_rows: Array = field(default_factory=lambda: np.empty(0, int))
    """The indices of the rows above the data that are not blank, including the header."""

    def cells(self, column: Column) -> Array:
        """Return the text of a column, with one entry for each of `rows`."""
        return self.grid.cells[:, column.index][self.rows]


def kind_of_column(cells: Array) -> CellKind:
    """Return the commonest kind in an evenly spaced sample of the cells that are not empty."""
    filled = cells[cells != ""]
    step = max(1, filled.size // KIND_SAMPLE_ROWS)
    return commonest_kind(map(kind_of, filled[::step].tolist()))


def commonest_kind(kinds: Iterable[CellKind]) -> CellKind:
    """Return the commonest kind other than MISSING, if there is one. TEXT loses a tie."""
    votes = Counter(kind for kind in kinds if kind is not CellKind.MISSING)
    return max(
        votes, key=lambda kind: (votes[kind], kind is not CellKind.TEXT), default=CellKind.MISSING
    )
