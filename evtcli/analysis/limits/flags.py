"""The limits of the --fail-above options and of --fail-on, each checked against displayed rows."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from evtcli import text
from evtcli.analysis import limit_check
from evtcli.analysis.limit_check import BREACHED, LimitCheck
from evtcli.analysis.portfolio.benchmark import BenchmarkRatio
from evtcli.analysis.risk.row import RiskRow
from evtcli.analysis.settings import Settings
from evtcli.analysis.value_at_risk import ValueAtRisk
from evtcli.core.checks import traffic_light
from evtcli.data.series import LossSeries
from evtcli.options.value_types import Percentage

if TYPE_CHECKING:
    from evtcli.analysis.backtest.row import Backtest
    from evtcli.analysis.backtest.run import Backtests

_MAX_PERIODS_WITHOUT_FORECAST = 20
"""Supplied forecasts that end longer before the losses do have stopped; set by hand."""
NO_NET_VALUE = "the book's net value is not positive, so it has no percentage"


def has_net_value(series: LossSeries) -> bool:
    """Whether a loss can be a share of the position, which it cannot if the net is not positive."""
    return series.book is None or series.book.has_net_value


def describe_row(series: LossSeries, row: RiskRow, measure: str = "VaR") -> str:
    """Name a row's VaR or ES, such as "the 10-day ewma VaR at 99% from the last 250 days"."""
    horizon = f"{row.horizon:,}-{series.period} " if row.horizon > 1 else ""
    description = f"the {horizon}{row.method} {measure} at {text.level(row.level)}"
    if window := (row.model or {}).get("window"):
        description += f" from the last {window:,} {series.period_noun}s"
    return description


def check_var_flags(series: LossSeries, table: ValueAtRisk, settings: Settings) -> list[LimitCheck]:
    """Check each row of `table` against each value of each --fail-above option."""
    checks = []
    for index, row in enumerate(table.risk):
        row_checks = [
            *(_check_loss(series, row, bound) for bound in settings.fail_above),
            *(_check_money(series, row, bound) for bound in settings.fail_above_money),
            *(
                _check_ratio(series, row, table.benchmark[index], bound)
                for bound in settings.fail_above_ratio
            ),
        ]
        checks += [replace(check, row=index) for check in row_checks]
    return checks


def _check_row(
    series: LossSeries, row: RiskRow, name: str, value: float | None, unit: str, bound: float
) -> LimitCheck:
    figure = describe_row(series, row)
    check = LimitCheck(
        name=name,
        measure="var",
        value=value,
        unit=unit,
        max=bound,
        figure=figure,
        method=row.method,
        level=row.level,
        horizon=row.horizon,
    )
    if value is None:
        flag = name.split()[0]
        message = (
            f"{figure} has no value, so {flag} cannot pass; choose another --level or --method"
        )
    else:
        shown = f"{100 * value:,.7g}%" if unit == limit_check.SHARE else f"{value:,.7g}"
        shown = f"{value:,.0f}" if "e+" in shown else shown
        message = f"{figure} is {shown}, {_relation(check)} {name}"
    return replace(check, message=message)


def _relation(check: LimitCheck) -> str:
    return "above" if check.status == BREACHED else "within"


def _check_loss(series: LossSeries, row: RiskRow, bound: float | Percentage) -> LimitCheck:
    check_against = partial(_check_row, series, row, bound=float(bound))
    if isinstance(bound, Percentage):
        check = check_against(f"--fail-above {bound}", row.var_share, limit_check.SHARE)
    else:
        check = check_against(f"--fail-above {bound:,.12g}", row.var.value, str(series.unit))
    if not has_net_value(series):
        message = f"{NO_NET_VALUE} and --fail-above cannot pass; use --fail-above-money"
        return replace(check, value=None, message=message)
    return check


def _check_money(series: LossSeries, row: RiskRow, bound: float) -> LimitCheck:
    money = row.var_money
    name = f"--fail-above-money {bound:,.12g}"
    check = _check_row(series, row, name, money.value if money else None, limit_check.MONEY, bound)
    if money is None:
        message = "the holdings are weights, so --fail-above-money needs --position"
        return replace(check, message=message)
    return check


def _check_ratio(
    series: LossSeries, row: RiskRow, benchmark: BenchmarkRatio, bound: float
) -> LimitCheck:
    name = f"--fail-above-ratio {bound:g}"
    check = _check_row(series, row, name, benchmark.ratio, limit_check.RATIO, bound)
    if benchmark.ratio is not None:
        ratio, _ = limit_check.format_against_bounds(limit_check.RATIO, benchmark.ratio, bound)
        message = (
            f"{check.figure} is {ratio} times that of {benchmark.name}, {_relation(check)} {name}"
        )
    elif has_net_value(series):
        message = (
            f"{check.figure} has no ratio, so --fail-above-ratio cannot pass; choose another "
            "--level"
        )
    else:
        message = f"{NO_NET_VALUE} and --fail-above-ratio cannot pass; use --fail-above-money"
    figure = f"{check.figure} over that of {benchmark.name}"
    return replace(check, measure="ratio", figure=figure, message=message)


def check_zones(result: "Backtests", settings: Settings) -> Iterator[LimitCheck]:
    """Check the recent exceptions of each backtest against each zone of --fail-on.

    The limit's maximum is the largest number of exceptions that stays below that Basel zone.
    """
    for index, backtest in enumerate(result.backtests):
        yellow_from, red_from = traffic_light.zone_boundaries(backtest.days, backtest.level)
        subject = f"{backtest.name} at {text.level(backtest.level)}"
        forecasts = min(backtest.days, traffic_light.BASEL_WINDOW)
        for zone in settings.fail_on:
            check = LimitCheck(
                name=f"--fail-on {zone}",
                measure="backtest",
                value=backtest.recent_breaches,
                unit=limit_check.EXCEPTIONS,
                max=int(red_from if zone == "red" else yellow_from) - 1,
                figure=f"the exceptions of {subject} in the last {forecasts} forecasts",
                message=(
                    f"{subject} is in the {backtest.zone} zone, with "
                    f"{text.pluralise(backtest.recent_breaches, 'recent exception')} "
                    f"(--fail-on {zone})"
                ),
                method=backtest.method,
                level=backtest.level,
                horizon=backtest.horizon,
                row=index,
            )
            if check.status != BREACHED and (reason := _why_untested(backtest, check.max or 0)):
                message = (
                    f"{reason}, so --fail-on cannot pass; supply the forecasts, or give an "
                    "earlier --end"
                )
                check = replace(check, value=None, message=message)
            yield check


def _why_untested(backtest: "Backtest", max_exceptions: float) -> str:
    """Say why the gaps in a supplied forecast leave its zone in doubt, or return "".

    They do if the forecasts have stopped, or if the recent losses without a forecast would reach
    the zone when each is set against the last forecast before it.
    """
    if backtest.column is None:
        return ""
    has_forecast = np.isfinite(backtest.var)
    periods = np.arange(has_forecast.size)
    latest = np.maximum.accumulate(np.where(has_forecast, periods, 0))
    if (stopped_for := int(periods[-1] - latest[-1])) > _MAX_PERIODS_WITHOUT_FORECAST:
        return f"{backtest.name} has no forecasts for the latest {stopped_for:,} periods"
    is_hidden = ~has_forecast & (backtest.losses > backtest.var[latest])
    hidden = int(is_hidden[-traffic_light.BASEL_WINDOW :].sum())
    if hidden and backtest.recent_breaches + hidden > max_exceptions:
        periods_text = text.pluralise(hidden, "recent period")
        return (
            f"{backtest.name} has no forecasts for {periods_text} in which the loss exceeded its "
            "last VaR"
        )
    return ""
