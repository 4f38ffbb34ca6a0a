"""One candidate for a hedge: the book's figures after any amount of it, and its best amount."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evtcli.analysis.context import Context
from evtcli.analysis.decisions import search
from evtcli.analysis.decisions.checks import CheckKey, check_limits
from evtcli.analysis.decisions.lags import Lag
from evtcli.analysis.decisions.rerun import Rerunner
from evtcli.analysis.limit_check import LimitCheck
from evtcli.analysis.risk.table import RiskRequest, risk_table
from evtcli.core.numerics.arrays import Array
from evtcli.core.portfolio.lead_lag import fit_lead_lag
from evtcli.data.portfolios.assembly import PricedBook
from evtcli.data.portfolios.trades import traded
from evtcli.errors import DataError, FitError

_HALF_LIFE = 60
"""The half-life of a conditional method's least-variance amount, in periods.

It was chosen among 20, 40, 60 and 120 on the development cases of benchmarks/hedges.py.
"""
_ES_TOLERANCE = 0.02
"""An ES within this share of the lowest is as good, since the curve is about that rough."""
_LAG_PERIODS = 500
"""A regression with a lag has more slopes, and gets twice as many periods."""
_MIN_PERIODS = 20
_START_SPREAD = 0.3
"""The search first looks this share of `Candidate.scale` to either side of its start."""
_CURVE_POINTS = 9


@dataclass(frozen=True)
class Risk:
    """A VaR and an ES in money. Each is infinite if the model gives none."""

    var: float
    es: float

    @classmethod
    def of(cls, context: Context, request: RiskRequest) -> "Risk":
        """The figures of the request's one method and level."""
        (row,) = risk_table(context, request).risk
        values = [money.value if money else None for money in (row.var_money, row.es_money)]
        return cls(*(math.inf if value is None else value for value in values))


class Candidate:
    """Reruns the model for amounts of one line of `priced`, and remembers the figures.

    `returns` are those of one unit of money in the line, on the calendar of the unhedged book.
    Without --with the candidates are to be trimmed, and their best amounts stop at closing them.
    """

    def __init__(
        self,
        rerunner: Rerunner,
        request: RiskRequest,
        priced: PricedBook,
        row: int,
        returns: Array,
        is_open: Array,
    ) -> None:
        self.symbol = priced.holdings[row].symbol
        self.held = priced.holdings[row].size
        self.returns, self.is_open = returns, is_open
        self._rerunner, self._request, self._priced = rerunner, request, priced
        book = rerunner.book
        self._profits = (book.value or 0) * book.exposures @ book.returns
        self._risks: dict[float, Risk] = {}
        self._checks: dict[float, dict[CheckKey, LimitCheck]] = {}
        self._latest: tuple[float, Context] | None = None
        if is_open.sum() < _MIN_PERIODS or not returns.any():
            raise DataError(f"{self.symbol} has too few moves on the book's dates to hedge it")

    def risk(self, amount: float) -> Risk:
        """The VaR and ES after trading an amount."""
        if amount not in self._risks:
            try:
                context = self._context(amount)
                self._risks[amount] = Risk.of(context, self._request) if context else Risk(0, 0)
            except FitError:
                self._risks[amount] = Risk(math.inf, math.inf)
        return self._risks[amount]

    def checks(
        self, amount: float, keys: Collection[CheckKey]
    ) -> dict[CheckKey, LimitCheck] | None:
        """The named checks after trading an amount, or None if nothing but cash is left."""
        known = self._checks.setdefault(amount, {})
        if missing := [key for key in keys if key not in known]:
            if (context := self._context(amount)) is None:
                return None
            known |= check_limits(context, missing)
        return {key: known[key] for key in keys}

    def _context(self, amount: float) -> Context | None:
        if not amount:
            return self._rerunner.context
        if self._latest is None or self._latest[0] != amount:
            after = traded(self._priced, {self.symbol: amount})
            if not after.has_risk:
                return None
            self._latest = amount, self._rerunner.of(after)
        return self._latest[1]

    def release(self) -> None:
        """Free the last rerun, which is as large as the book."""
        self._latest = None

    @cached_property
    def _covariance(self) -> Array:
        """That of the book's profits and the line's returns, weighted as the method would."""
        periods = np.flatnonzero(self.is_open)[-(self._request.window or self.returns.size) :]
        weights = None
        if self._request.methods[0].is_conditional:
            weights = 0.5 ** ((periods[-1] - periods) / _HALF_LIFE)
        covariance = np.cov(self._profits[periods], self.returns[periods], aweights=weights)
        if not covariance[1, 1] > 0:
            raise DataError(f"the price of {self.symbol} has stopped moving, so it hedges nothing")
        return covariance

    @property
    def scale(self) -> float:
        """The amount that is as volatile as the book. No useful hedge is much larger."""
        return math.sqrt(self._covariance[0, 0] / self._covariance[1, 1])

    @property
    def least_variance_amount(self) -> float:
        """−cov(P&L, r) / var(r)."""
        return self.snapped(-float(self._covariance[0, 1] / self._covariance[1, 1]))

    @cached_property
    def least_es_amount(self) -> float:
        """The amount that minimises the ES of the reported closes."""
        start, spread = self.least_variance_amount, _START_SPREAD * self.scale
        starts = [self.snapped(start + shift) for shift in (0, -spread, spread)]
        amount = self.snapped(search.minimise(lambda a: self.risk(self.snapped(a)).es, starts))
        return amount if self.risk(amount).es < self.risk(0).es else 0.0

    @cached_property
    def same_day_amount(self) -> float:
        """The amount nearest to that of least variance whose ES is practically the lowest.

        The lowest point itself follows the noise of the curve, and hedges worse out of sample.
        Between the two amounts, the square of the ES is taken to be a parabola.
        """
        start, lowest = self.least_variance_amount, self.least_es_amount
        start_es, lowest_es = self.risk(start).es, self.risk(lowest).es
        allowed_es = (1 + _ES_TOLERANCE) * lowest_es
        amount = start
        if start_es > allowed_es:
            share = (
                (allowed_es**2 - lowest_es**2) / (start_es**2 - lowest_es**2)
                if lowest_es > 0
                else 0
            )
            amount = self.snapped(lowest + (start - lowest) * math.sqrt(share))
        amount = self._at_most_closing(amount)
        return amount if self.risk(amount).es < self.risk(0).es else 0.0

    def best_amount(self, lag: Lag) -> float:
        """The `same_day_amount` or, across closing times, minus the Dimson beta.

        One day's ES sees only the part of a response that comes on the same date. It would leave
        a book of Tokyo's stocks mostly unhedged against New York.
        """
        if not lag:
            return self.same_day_amount
        recent = slice(-_LAG_PERIODS, None)
        fit = fit_lead_lag(
            self._profits[recent],
            self.returns[None, recent],
            self.is_open[recent],
            np.array([lag.book_follows]),
            np.array([lag.book_leads]),
        )
        return self._at_most_closing(self.snapped(-float(fit.betas[0])))

    def _at_most_closing(self, amount: float) -> float:
        reverses = self.held * (self.held + amount) < 0
        return -self.held if reverses and not self._priced.candidates else amount

    def snapped(self, amount: float) -> float:
        """A round amount, or the one that closes the holding if that is as near."""
        is_closing = self.held and abs(amount + self.held) <= search.step_of(self.held)
        return -self.held if is_closing else search.rounded(amount)

    def es_curve(self, marked: Collection[float]) -> tuple[Array, Array]:
        """Amounts from no trade to beyond the `marked` ones, and the ES after each."""
        far = max(marked, key=abs) or self.scale
        grid = np.linspace(-0.2 * far, 1.6 * far, _CURVE_POINTS + 1)
        amounts = sorted({0.0, *marked, *map(self.snapped, grid.round(6).tolist())})
        values = [self.risk(amount).es for amount in amounts]
        self.release()
        return np.array(amounts), np.array(values)
