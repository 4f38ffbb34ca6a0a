"""The lines of a holdings file on one date, which is what reading hands to pricing."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from enum import StrEnum
from typing import Self

from evtcli.data.row_account import Reconciliation, RowEntry
from evtcli.errors import Notice

BASE_CURRENCY = "base"
"""The `value_currency` of a value that is in the book's currency, whichever that is."""


class Kind(StrEnum):
    """What a line holds."""

    SECURITY = "security"
    CASH = "cash"
    FUTURE = "future"
    OPTION = "option"
    BOND = "bond"
    FORWARD = "forward"
    SWAP = "swap"
    WORTHLESS = "worthless"

    @property
    def is_derivative(self) -> bool:
        """Whether its risk is measured by a notional amount, and not by its value."""
        return self in (Kind.FUTURE, Kind.OPTION, Kind.FORWARD, Kind.SWAP)

    @property
    def is_linear(self) -> bool:
        """Whether it is a derivative that moves one for one, and whose value is only its profit."""
        return self in (Kind.FUTURE, Kind.FORWARD, Kind.SWAP)


@dataclass(frozen=True, eq=False, kw_only=True)
class Line:
    """One position or lot as the file states it. The sizes of a short position are negative."""

    label: str
    """What messages and a mapping file call it."""
    row: int = 0
    """Its row in the file, from 1, or 0 if it comes from elsewhere."""
    kind: Kind = Kind.SECURITY
    symbol: str = ""
    name: str = ""
    isin: str = ""
    cusip: str = ""
    exchange: str = ""
    country: str = ""
    group: str | None = None
    account: str = ""
    as_of: date | None = None
    currency: str | None = None
    """The currency that the line states, or that the label of a line of cash names."""

    quantity: float | None = None
    value: float | None = None
    value_currency: str | None = None
    """The currency of the value if the file names one, or `BASE_CURRENCY`."""
    weight: float | None = None
    """A fraction, even if the file gives percentages."""
    price: float | None = None
    multiplier: float | None = None
    strike: float | None = None
    notional: float | None = None
    """A derivative's exposure as stated, in the currency of the value."""

    is_crypto: bool = False
    is_cash_if_unpriced: bool = False
    """Whether it is classed as cash but has a ticker, as a fund of Treasury bills may be."""
    doubt: str = ""
    """A warning about its kind, which is given unless the file's price confirms the reading."""

    @property
    def is_empty(self) -> bool:
        """Whether its size is 0."""
        if self.quantity is None and self.value is None and self.notional is None:
            return not self.weight
        return not (self.quantity or self.value or self.notional)


@dataclass(frozen=True, kw_only=True)
class Snapshot:
    """The lines that make the book on one date, with what was decided and noticed on the way."""

    lines: tuple[Line, ...]
    other_rows: tuple[RowEntry, ...] = ()
    """Every other row of the file that is not empty."""
    is_in_weights: bool = False
    """Whether weights are the only sizes."""
    currency: str | None = None
    """The currency in which the file says that it reports."""
    possible_dates: tuple[date, ...] = ()
    """The readings of the file's date, if it is ambiguous. The lines then have none."""
    has_grand_total: bool = False
    """Whether a total is the plain sum of values whose lines are in several currencies."""
    reconciliations: tuple[Reconciliation, ...] = ()
    choices: dict[str, str] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()
    problems: tuple[str, ...] = ()
    """Faults of single rows. They are raised later, together with any that pricing finds."""

    def with_lines(self, extra: Iterable[Line]) -> Self:
        """The same snapshot with further positions, such as trades, which are priced like the rest.

        `Line(label="SPY", symbol="SPY", value=-1e5, value_currency=BASE_CURRENCY)` sells 100,000
        of SPY. A line joins the position in the same series, if there is one.
        """
        return replace(self, lines=(*self.lines, *extra))
