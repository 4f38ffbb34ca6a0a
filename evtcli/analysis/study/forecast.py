"""The figures of a report's first page, each with the record of the very procedure behind it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from evtcli.analysis.backtest.row import Backtest
from evtcli.analysis.backtest.run import Backtests, run_backtests
from evtcli.analysis.context import Context
from evtcli.analysis.risk import money
from evtcli.analysis.risk.methods import METHODS
from evtcli.analysis.risk.row import RiskRow
from evtcli.analysis.risk.table import RiskRequest
from evtcli.analysis.value_at_risk import ValueAtRisk, value_at_risk
from evtcli.core.numerics.arrays import Array
from evtcli.core.uncertainty.intervals import Estimate
from evtcli.errors import FitError

MEASURES = (("var", 0.99), ("var", 0.999), ("es", 0.975))
MAIN_LEVEL, ES_LEVEL = 0.99, 0.975
_LEVELS = tuple(level for _, level in MEASURES)


@dataclass(frozen=True, kw_only=True)
class HeadlineFigure:
    basis: str
    horizon: int
    method: str
    measure: str
    level: float
    loss: Estimate
    share: Estimate | None
    """Of the position."""
    money: Estimate | None
    outcome: str | None
    breaches: int | None
    expected: float | None


@dataclass(frozen=True, eq=False)
class Forecast:
    """One method over one horizon."""

    method: str
    horizon: int
    table: ValueAtRisk
    backtests: Backtests | None
    figures: list[HeadlineFigure]

    def figure(self, level: float = MAIN_LEVEL) -> HeadlineFigure:
        return next(reading for reading in self.figures if reading.level == level)

    def backtest(self, level: float = MAIN_LEVEL) -> Backtest | None:
        return self.backtests.of(self.method, level) if self.backtests else None


@dataclass(frozen=True)
class Trend:
    """The next period's 99% VaR beside its own earlier forecasts, in the unit of the losses."""

    now: float
    previous: float
    earlier: float | None
    earlier_periods: int
    percentile: float
    """The share of all earlier forecasts that were lower."""
    was_breached: bool
    """In the latest period."""


def forecast_with_backtest(context: Context, method: str, horizon: int = 1) -> Forecast:
    """What `var` gives, and what `backtest --window all` says of it."""
    series, settings, chosen = context.series, context.settings, (METHODS[method],)
    # The cost to a position of 1 is the share that is lost.
    position = settings.position or (1.0 if series.unit.is_relative else None)
    priced = replace(
        context, settings=replace(settings, position=position, fail_above=None, window="all")
    )
    question = RiskRequest(chosen, _LEVELS, context.risk_interval, horizon)
    table = value_at_risk(priced, question, with_drivers=False)
    try:
        record = (
            None
            if series.period == "observation"
            else run_backtests(priced, chosen, _LEVELS, horizon)
        )
    except FitError:
        record = None
    readings = [
        _reading(row, measure, record.of(method, row.level) if record else None, context)
        for row, (measure, _) in zip(table.risk, MEASURES, strict=True)
    ]
    return Forecast(method, horizon, table, record, readings)


def _reading(row: RiskRow, measure: str, test: Backtest | None, context: Context) -> HeadlineFigure:
    series, position = context.series, context.settings.position
    loss, cost = getattr(row, measure), getattr(row, f"{measure}_money")
    if cost and cost.value is None and loss.value is not None and row.position:
        # A short position's mean cost has no bound, so the cost of its ES stands for it.
        cost = _mapped(loss, lambda value: money.cost(value, series, row.position or 1))
    return HeadlineFigure(
        basis=row.basis,
        horizon=row.horizon,
        method=row.method,
        measure=measure,
        level=row.level,
        loss=loss,
        share=_mapped(cost, lambda value: value / (position or 1))
        if series.unit.is_relative
        else None,
        money=cost if position or series.unit.is_money else None,
        outcome=test.outcome if test else None,
        breaches=test.breaches if test else None,
        expected=test.expected if test else None,
    )


def _mapped(estimate: Estimate, change: Callable[[Array], Array]) -> Estimate:
    value, lower, upper = change(np.array([estimate.value, estimate.lower, estimate.upper], float))
    return Estimate.of(value, np.nan, lower, upper)


def trend(found: Forecast, per_year: float) -> Trend | None:
    test, now = found.backtest(), found.figure().loss.value
    if test is None or now is None or not np.isfinite(test.var[-1]):
        return None
    back = round(per_year / 12) if per_year > 24 else max(round(per_year), 2)
    earlier = float(test.var[-back]) if test.days >= back and np.isfinite(test.var[-back]) else None
    lower = float(np.mean(test.var[np.isfinite(test.var)] < now))
    return Trend(
        now, float(test.var[-1]), earlier, back, lower, bool(test.losses[-1] > test.var[-1])
    )
