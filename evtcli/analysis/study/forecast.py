"""The figures on a report's first page, each with a backtest of the procedure that made it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from evtcli.analysis.backtest.row import Backtest
from evtcli.analysis.backtest.run import Backtests, run_backtests
from evtcli.analysis.context import Context
from evtcli.analysis.portfolio.change import VarChange
from evtcli.analysis.risk.methods import METHODS
from evtcli.analysis.risk.money import loss_in_money
from evtcli.analysis.risk.row import RiskRow
from evtcli.analysis.risk.table import RiskRequest
from evtcli.analysis.value_at_risk import ValueAtRisk, value_at_risk
from evtcli.core.numerics.arrays import Array
from evtcli.core.uncertainty.intervals import Estimate
from evtcli.errors import FitError

VAR_LEVEL = 0.99
"""The level of the leading VaR, which is that of the Basel backtest."""
ES_LEVEL = 0.975
"""The level of the ES, which is that of the Basel market-risk rules."""
RARE_LEVEL = 0.999
"""The level of the rarer VaR, which one trading day in four years exceeds."""
_HEADLINE_MEASURES = (("var", VAR_LEVEL), ("var", RARE_LEVEL), ("es", ES_LEVEL))
_LEVELS = tuple(level for _, level in _HEADLINE_MEASURES)


@dataclass(frozen=True, kw_only=True)
class HeadlineFigure:
    """One VaR or ES, with the outcome of its backtest, whose fields are None if there is none."""

    basis: str
    horizon: int
    method: str
    measure: str
    """Either "var" or "es"."""
    level: float
    loss: Estimate
    """The figure in the unit of the losses."""
    share: Estimate | None
    """The figure as a share of the position, if the losses are relative."""
    money: Estimate | None
    outcome: str | None
    breaches: int | None
    """The number of exceptions of the VaR at this level."""
    expected: float | None
    """The expected number of exceptions."""


@dataclass(frozen=True, eq=False)
class Forecast:
    """The headline figures of one method over one horizon, and the results that they come from."""

    method: str
    horizon: int
    table: ValueAtRisk
    backtests: Backtests | None
    figures: list[HeadlineFigure]

    def figure(self, level: float = VAR_LEVEL) -> HeadlineFigure:
        """Return the headline figure at a level: a VaR, or at `ES_LEVEL` the ES."""
        return next(figure for figure in self.figures if figure.level == level)

    def backtest(self, level: float = VAR_LEVEL) -> Backtest | None:
        """Return the backtest at a level, or None if none could be made."""
        return self.backtests.find(self.method, level) if self.backtests else None


@dataclass(frozen=True)
class Trend:
    """The conditional 99% VaR beside the method's earlier forecasts, in the unit of the losses."""

    now: float
    """The forecast for the next period."""
    previous: float
    """The forecast for the latest period, as a run at the previous close gave it."""
    earlier: float | None
    """The forecast that was made `earlier_periods` periods ago."""
    earlier_periods: int
    percentile: float
    """The share, from 0 to 1, of all earlier forecasts that were lower than `now`."""
    was_breached: bool
    """Whether the latest period was an exception."""


def forecast_with_backtest(context: Context, method: str, horizon: int = 1) -> Forecast:
    """Compute the headline figures as `var` would, and test them as `backtest --window all` would.

    A backtest that cannot be made is left out, while a failed fit raises `FitError`.
    """
    series, settings = context.series, context.settings
    methods = (METHODS[method],)
    # The loss in money on a position of 1 is the share that is lost.
    position = settings.position or (1.0 if series.unit.is_relative else None)
    priced_context = replace(
        context, settings=replace(settings, position=position, fail_above=(), window="all")
    )
    request = RiskRequest(methods, _LEVELS, context.risk_interval, horizon)
    table = value_at_risk(priced_context, request, with_contributions=False)
    backtests = None
    if series.period != "observation":
        with suppress(FitError):
            backtests = run_backtests(priced_context, methods, _LEVELS, horizon)

    figures = []
    for row, (measure, _) in zip(table.risk, _HEADLINE_MEASURES, strict=True):
        backtest = backtests.find(method, row.level) if backtests else None
        figures.append(_headline_figure(row, measure, backtest, context))
    return Forecast(method, horizon, table, backtests, figures)


def _headline_figure(
    row: RiskRow, measure: str, backtest: Backtest | None, context: Context
) -> HeadlineFigure:
    series, position = context.series, context.settings.position
    loss, money = (row.var, row.var_money) if measure == "var" else (row.es, row.es_money)
    if money and money.value is None and loss.value is not None and row.position:
        # A short position's mean loss in money has no bound, so the cost of its ES is shown.
        money = _transform(loss, lambda value: loss_in_money(value, series, row.position or 1))
    share = None
    if series.unit.is_relative:
        assert money is not None
        share = _transform(money, lambda value: value / (position or 1))
    return HeadlineFigure(
        basis=row.basis,
        horizon=row.horizon,
        method=row.method,
        measure=measure,
        level=row.level,
        loss=loss,
        share=share,
        money=money if position or series.unit.is_money else None,
        outcome=backtest.outcome if backtest else None,
        breaches=backtest.breaches if backtest else None,
        expected=backtest.expected if backtest else None,
    )


def _transform(estimate: Estimate, increasing: Callable[[Array], Array]) -> Estimate:
    """Apply an increasing function to a value and its interval, and drop the standard error."""
    figures = np.array([estimate.value, estimate.lower, estimate.upper], float)
    value, lower, upper = increasing(figures)
    return Estimate.of(value, np.nan, lower, upper)


def var_trend(
    forecast: Forecast, periods_per_year: float, change: VarChange | None = None
) -> Trend | None:
    """Compare the current 99% VaR with the forecasts of its backtest, or return None without one.

    The earlier forecast is that of a month ago. If a month has no more than two periods, it is
    that of a year ago, and at least two periods back. The previous forecast comes from `change`,
    because a backtest holds today's weights, which were not those of the previous close.
    """
    backtest, current_var = forecast.backtest(), forecast.figure().loss.value
    if backtest is None or current_var is None or not np.isfinite(backtest.var[-1]):
        return None
    periods_per_month = periods_per_year / 12
    lag = round(periods_per_month) if periods_per_month > 2 else max(round(periods_per_year), 2)
    history = backtest.var
    has_earlier = backtest.days >= lag and np.isfinite(history[-lag])
    last_period = change.last_period if change else None
    return Trend(
        now=current_var,
        previous=last_period.var_loss if last_period else float(history[-1]),
        earlier=float(history[-lag]) if has_earlier else None,
        earlier_periods=lag,
        percentile=float(np.mean(history[np.isfinite(history)] < current_var)),
        was_breached=bool(backtest.losses[-1] > history[-1]),
    )
