"""A portfolio's holdings, and the return of each holding in each period."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from evtcli.core.numerics.arrays import Array

_SQUEEZE_MARGIN = 2
"""The base of the short side is at least this multiple of its worst loss; set by hand."""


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
    is_future: bool = False
    """Whether `value` is an exposure that adds nothing to the net value, as a future's or a
    currency pair's is."""
    proxy: str | None = None
    """The symbol whose returns the line takes, if the user mapped it to one."""
    beta: float = 1.0
    """The line's value moves by this multiple of the return of its prices, or of its `proxy`."""

    principal: float = field(default=1.0, repr=False)
    """What it holds of the currency of its quotes, for each unit of exposure. It is no JSON key.

    It is 1 for a security, 0 for a future, and 1/β for a line that moves by β times its proxy.
    """
    group_shares: tuple[tuple[str | None, float], ...] = field(default=(), repr=False)
    """If its lots are in several groups, each group's signed share of it. It is no JSON key.

    The shares are NaN if the lots offset each other exactly.
    """

    @property
    def groups(self) -> dict[str | None, float]:
        """The share of the position that is in each group, with None for no group."""
        return dict(self.group_shares) or {self.group: 1.0}

    @property
    def size(self) -> float:
        """Its value or, if the book is given in weights, its weight."""
        return self.weight if self.value is None else self.value

    @property
    def is_cash(self) -> bool:
        """Whether it is cash in the book's currency, which has no prices and no risk."""
        return self.first is None


@dataclass(frozen=True, kw_only=True)
class UnpricedLine:
    """A line of a holdings file that is left out of the model. The fields are JSON keys."""

    line: str
    """Its symbol or description, as the file has it."""
    kind: str
    """What it is, such as "security", "option", "bond", "future" or "forward"."""
    value: float | None
    """Its signed value in the book's currency, which stays in the net value; None if unknown."""
    share: float | None = None
    """Its size as a fraction of the gross value of all lines but cash; None if unknown."""
    reason: str
    notional: float | None = field(default=None, repr=False)
    """The exposure of a derivative, which is its size in place of `value`. It is no JSON key."""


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
    """The money that a weight of 1 stands for, or None if the book is given in weights.

    It is the net value if that is positive, and otherwise the gross value.
    """
    net: float | None = None
    """The value of all lines, with cash and unpriced lines and without futures."""
    currency: str | None = None
    as_of: str | None = None
    """The date of the closes at which the positions are valued."""
    unpriced: tuple[UnpricedLine, ...] = ()
    leverage: float = 1.0
    """The base on which the profit is compounded, as a multiple of `value`: see `model_base`."""
    priced: object = None
    """What the book was built from, for `PricedBook.of`, which belongs to a higher layer."""

    @property
    def long(self) -> float | None:
        """The value of the modelled long positions, futures included and cash not."""
        return self._total(1)

    @property
    def short(self) -> float | None:
        """The value of the modelled short positions, which is negative or zero."""
        return self._total(-1)

    @property
    def gross(self) -> float | None:
        """The sum of the sizes of the modelled positions: `long` minus `short`."""
        return None if self.value is None else (self.long or 0) - (self.short or 0)

    @property
    def coverage(self) -> float:
        """The modelled share of the gross value of all lines whose size is known."""
        return 1.0 - sum(line.share or 0 for line in self.unpriced)

    @property
    def is_coverage_known(self) -> bool:
        """Whether every unpriced line has a size. If not, `coverage` is only an upper bound."""
        return all(line.share is not None for line in self.unpriced)

    @property
    def has_net_value(self) -> bool:
        """Whether weights and shares refer to the net value, which they do if it is positive."""
        return self.value == self.net

    def _total(self, sign: int) -> float | None:
        if self.value is None:
            return None
        values = [holding.value or 0.0 for holding in self.holdings if not holding.is_cash]
        return float(sum(value for value in values if sign * value > 0))

    @cached_property
    def exposures(self) -> Array:
        """The factors e_i = w_i β_i for which the book's return is Σ e_i r_i. Cash has 0."""
        betas = [0 if holding.is_cash else holding.beta for holding in self.holdings]
        return self.weights * betas

    def model_base(self) -> float:
        """The amount on which the book's profit is a return, as a multiple of `value`.

        It is the gross exposure Σ|e_i|, so that it depends on the risky positions alone. Shorts
        can lose more than their value, which no log loss can show. They therefore count for twice
        their worst loss in one period, if that is more.
        """
        shorts = np.minimum(self.exposures, 0)
        worst_short_loss = -(shorts @ self.returns).min() if shorts.any() else 0
        short_base = max(-shorts.sum(), _SQUEEZE_MARGIN * worst_short_loss)
        base = float(np.maximum(self.exposures, 0).sum() + short_base)
        # Weights that sum to 1 but for rounding leave the losses exactly as they are.
        return 1.0 if abs(base - 1) < 1e-12 else base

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
