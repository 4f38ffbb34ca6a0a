"""The limits that --fail-above, --fail-on and --stale-after set, and whether they hold."""

from collections.abc import Iterable
from dataclasses import replace

from evtcli import text
from evtcli.analysis import backtest, methods
from evtcli.analysis.backtest import Backtests, run_backtests
from evtcli.analysis.context import Context, IntervalChoice
from evtcli.analysis.results import distinct
from evtcli.analysis.risk import RiskQuestion
from evtcli.analysis.value_at_risk import ValueAtRisk, value_at_risk
from evtcli.core.checks.traffic_light import ZONES
from evtcli.data.raw import RawSeries
from evtcli.data.series import days_since_last
from evtcli.errors import Notice

_NO_BEARING = (
    *("clustering", "near_threshold", "no_standard_errors", "open_interval", "other_interval"),
    *("failed_resamples", "persistent_volatility", "no_es", "no_es_test", "outlier"),
    *("partial_block", "undated_blocks", "stand_in"),
)
"""Warnings about intervals, ES or what has been put right, none of which a limit judges."""


def gated_risk(context: Context, interval: IntervalChoice | None = None) -> ValueAtRisk:
    """What `var` answers, with the limits that are passed and those that cannot be checked."""
    settings, question = context.settings, RiskQuestion.of(context)
    if interval:
        # A report's --window is its backtest's.
        question = replace(question, interval=interval, window=None)
    table = value_at_risk(context, question, with_drivers=interval is None)
    breaches, unknown, notices = [], [], []
    for row in table.risk:
        what = f"the {row.method} VaR at {text.level(row.level)}"
        for flag, limit, figure in [
            ("--fail-above", settings.fail_above, row.var),
            ("--fail-above-money", settings.fail_above_money, row.var_money),
        ]:
            if limit is None or figure is None:
                continue
            if figure.value is None:
                unknown.append(f"{what} has no value, so {flag} cannot pass; see --level, --method")
            elif figure.value > limit:
                breaches.append(f"{what} is {figure.value:,.7g}, above {flag} {limit:,.12g}")
    for other in table.benchmark if settings.fail_above_ratio is not None else ():
        what, most = (
            f"the {other.method} VaR at {text.level(other.level)}",
            settings.fail_above_ratio,
        )
        if other.ratio is None:
            unknown.append(f"{what} has no ratio, so --fail-above-ratio cannot pass; see --level")
        elif other.ratio > (most or 0):
            times = f"{other.ratio:.4g} times that of {other.name}"
            breaches.append(f"{what} is {times}, above --fail-above-ratio {most:g}")
    if settings.fail_above_money is not None and not table.risk[0].var_money:
        unknown.append("the holdings are weights, so --fail-above-money needs --position")
    if context.series.unit.is_relative and not settings.percent and (settings.fail_above or 0) >= 1:
        message = "--fail-above is in the unit of the losses: 5% is 0.05, or 5 with --percent."
        notices.append(Notice("limit_unit", message))
    is_gated = settings.limits_var
    return replace(
        table,
        doubts=_doubts(context, [*table.notices, *notices]) if is_gated else (),
        notices=distinct([*table.notices, *notices]),
        failures=(*table.failures, *unknown),
        breaches=tuple(breaches),
    )


def gated_backtests(context: Context, horizon: int | None = None) -> Backtests:
    """What `backtest` answers, with the methods that are in the --fail-on zone or a worse one."""
    settings = context.settings
    horizon = horizon or settings.horizon
    chosen = methods.for_backtest(settings.method, bool(settings.var_column))
    levels, fail_on = settings.levels(backtest.DEFAULT_LEVELS), settings.fail_on
    if horizon > 1 and not settings.method:
        chosen = tuple(method for method in chosen if method.has_horizon)
    found = run_backtests(context, chosen, levels, horizon, bool(settings.var_column))
    breaches = [
        f"{test.name} at {text.level(test.level)} is in the {test.zone} zone, with "
        f"{test.recent_breaches} recent breaches (--fail-on {fail_on})"
        for test in found.backtests
        if fail_on and ZONES.index(test.zone) >= ZONES.index(fail_on)
    ]
    doubts = _doubts(context, found.notices) if fail_on else ()
    return replace(found, breaches=tuple(breaches), doubts=doubts)


def _doubts(context: Context, notices: Iterable[Notice]) -> tuple[Notice, ...]:
    return distinct(n for n in (*context.series.notices, *notices) if n.code not in _NO_BEARING)


def staleness(observed: RawSeries, most_days: float | None) -> tuple[list[str], list[str]]:
    """Why --stale-after cannot be checked, and why it is breached."""
    age = days_since_last(observed)
    if most_days is None or (age is not None and age <= most_days):
        return [], []
    if age is None or observed.days is None:
        return ["it has no dates, so --stale-after cannot pass; give --date-column"], []
    newest = f"the newest value, of {observed.days[-1]}, is {age:,} days old"
    return [], [f"{newest}, above --stale-after {most_days:g}"]
