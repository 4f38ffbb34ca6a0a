"""The role that each column of a table of holdings has been given."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from evtcli.data.holdings.spellings import headers
from evtcli.errors import Notice


@dataclass
class Columns:
    """The roles of a table's columns."""

    names: list[str]
    """The header of every column, or "column 3" and so on where it has none."""
    index: dict[str, int] = field(default_factory=dict)
    """The column of each role that the table has."""
    several: dict[str, list[int]] = field(default_factory=dict)
    """All the columns of the roles for which more than one is consulted."""
    possible_sides: list[int] = field(default_factory=list)
    """Columns such as Type, in which Long and Short count but other words may stand too."""
    notices: list[Notice] = field(default_factory=list)
    problem: str = ""
    """Why the table cannot be read as it is, if it should turn out to be the book."""

    def __contains__(self, role: str) -> bool:
        return role in self.index

    def name_of(self, role: str) -> str:
        """The header of a role's column, as the file writes it, or "" if it has none."""
        return self.names[self.index[role]] if role in self.index else ""

    def cell(self, row: Sequence[str], role: str) -> str:
        """A row's cell for a role, or "" if the table has no such column."""
        return row[self.index[role]] if role in self.index else ""

    @property
    def has_money(self) -> bool:
        """Whether its sizes are quantities or values, and not weights alone."""
        return "quantity" in self or "value" in self

    @property
    def lists_holdings(self) -> bool:
        """Whether it has something that names a line, and something that gives its size."""
        has_size = self.has_money or "weight" in self or bool(self.problem)
        return has_size and any(role in self for role in headers.IDENTIFIER_ROLES)
