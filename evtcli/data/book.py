"""A portfolio's holdings, and the return of each holding in each period."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from evtcli.core.numerics.arrays import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Holding:
    """The position in one symbol, or in cash of one currency. The fields are JSON keys."""

    symbol: str
    group: str | None = None
    """The user's label for it, such as a sector or a desk."""
    weight: float
    """Its signed share of the book: negative for a short position."""
    value: float | None = None
    """Its signed value in the book's currency, or None if the book is given in weights."""
    quantity: float | None = None
    price: float | None = None
    """The last unadjusted close, as quoted in `currency`, if it was used to value a quantity."""
    currency: str | None = None
    first: str | None = None
    """The date of its first price. It is None for cash in the book's currency, which has none."""
    stand_in: str | None = None
    """A description of the proxy that supplies its returns before `first`, if it needs one."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Book:
    """A portfolio of m holdings on a common calendar of n periods."""

    holdings: tuple[Holding, ...]
    days: Array
    """The last day of each period, of shape (n,)."""
    returns: Array
    """The simple returns, of shape (m, n). A return is 0 where the holding's market was closed."""
    is_open: Array
    """Whether each holding has a return in each period, from its prices or its proxy: (m, n)."""
    bars: dict[int, Array] = field(default_factory=dict)
    """The simple returns from the previous close to the high and to the low, of shape (2, n).

    The keys are the rows of the holdings that have highs and lows.
    """
    proxy_returns: dict[int, Array] = field(default_factory=dict)
    """For each row with a proxy, β times the proxy's returns in the periods before its listing.

    `returns` holds the same values with residuals added.
    """
    value: float | None = None
    """The money that a weight of 1 stands for, or None if the book is given in weights."""

    @cached_property
    def weights(self) -> Array:
        """The holdings' signed weights, of shape (m,)."""
        return np.array([holding.weight for holding in self.holdings])

    def select_periods(self, periods: slice) -> Self:
        """The same holdings over a range of the periods."""
        # The arrays in `explained` are shorter, so a negative bound must not count from their end.
        from_start = slice(*periods.indices(self.days.size))
        return replace(
            self,
            days=self.days[periods],
            returns=self.returns[:, periods],
            is_open=self.is_open[:, periods],
            bars={row: bars[:, periods] for row, bars in self.bars.items()},
            proxy_returns={row: returns[from_start] for row, returns in self.proxy_returns.items()},
        )

    def select_days(self, days: Array) -> Self:
        """The same holdings over the periods that end on `days`, which must be consecutive."""
        first = int(np.searchsorted(self.days, days[0]))
        return self.select_periods(slice(first, first + days.size))

    def scenario_returns(self, row: int) -> Array:
        """A holding's returns for a historical scenario, without the residuals added to a proxy.

        Those residuals come from later dates, and are no part of what happened in the scenario.
        """
        proxy_returns = self.proxy_returns.get(row, np.empty(0))
        return np.append(proxy_returns, self.returns[row, proxy_returns.size :])
