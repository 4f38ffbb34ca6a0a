"""The markets that a series is explained by or shocked with, and that it need not hold."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from evtcli.core.numerics.arrays import Array
from evtcli.errors import Notice

if TYPE_CHECKING:
    from evtcli.data.currency_legs import CurrencyLegs


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RiskFactor:
    """The history of a price, a yield or an exchange rate, over its n trading days."""

    name: str
    kind: Literal["price", "yield", "currency"]
    reading: str
    """How its values were read, in words for the user."""
    days: Array
    log_values: Array
    """As in `PricePath`, of shape (n + 1,). A yield has its level as a fraction, so that 1 basis
    point is a log return of 0.0001."""
    currency: str | None = None
    """For the kind "currency", the code of the currency whose price in the book's it is."""
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RiskFactors:
    """All the risk factors that were loaded for one series."""

    base_currency: str | None = None
    """The currency of the series, if it is known."""
    requested: tuple[RiskFactor, ...] = ()
    """Those of --factor, in the order given."""
    shocked: dict[str, RiskFactor | str] = field(default_factory=dict)
    """For each shock that names no holding or group, its series or why there is none."""
    rates: dict[str, RiskFactor] = field(default_factory=dict)
    """The rate of each foreign currency of the holdings, by its code."""
    legs: "dict[str, CurrencyLegs]" = field(default_factory=dict)
    """For each holding or candidate for a hedge that has a foreign currency, by its symbol."""
