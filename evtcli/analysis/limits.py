"""The limits that --fail-above, --fail-on and --stale-after set, and whether they hold."""

from collections.abc import Iterable
from dataclasses import replace

from evtcli import text
from evtcli.analysis.context import Context, IntervalChoice
from evtcli.analysis.results import distinct
from evtcli.analysis.risk.table import RiskRequest
from evtcli.analysis.value_at_risk import ValueAtRisk, value_at_risk
from evtcli.data.raw import RawSeries
from evtcli.data.series import LossSeries, days_since_last
from evtcli.errors import Notice

_RECENT_PERIODS = 500
_NO_BEARING = (
    *("clustering", "near_threshold", "no_standard_errors", "open_interval", "other_interval"),
    *("failed_resamples", "persistent_volatility", "no_es", "no_es_test", "outlier"),
    *("partial_block", "undated_blocks", "stand_in"),
)
"""Warnings about intervals, ES or what has been put right, none of which a limit judges."""


def gated_risk(context: Context, interval: IntervalChoice | None = None) -> ValueAtRisk:
    """What `var` answers, with the limits that are passed and those that cannot be checked."""
    settings, question = context.settings, RiskRequest.of(context)
    if interval:
        # A report's --window is its backtest's.
        question = replace(question, interval=interval, window=None)
    table = value_at_risk(context, question, with_drivers=interval is None)
    breaches, held, unknown, notices = [], [], [], []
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
            else:
                size = text.number(figure.value)
                held.append(f"{what} is {size}, within {flag} {limit:,.12g}")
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
        else:
            times = f"{other.ratio:.2f} times that of {other.name}"
            held.append(f"{what} is {times}, within --fail-above-ratio {most:g}")
    if settings.fail_above_money is not None and not table.risk[0].var_money:
        unknown.append("the holdings are weights, so --fail-above-money needs --position")
    if context.series.unit.is_relative and not settings.percent and (settings.fail_above or 0) >= 1:
        message = "--fail-above is in the unit of the losses: 5% is 0.05, or 5 with --percent."
        notices.append(Notice("limit_unit", message))
    is_gated, doubts = settings.limits_var, doubts_of(context, [*table.notices, *notices])
    if all(row.basis == "conditional" for row in table.risk):
        doubts = tuple(doubt for doubt in doubts if is_recent(doubt, context.series))
    return replace(
        table,
        limit_warnings=doubts if is_gated else (),
        notices=distinct([*table.notices, *notices]),
        failures=(*table.failures, *unknown),
        limits_breached=tuple(breaches),
        limits_held=tuple(held),
    )


def doubts_of(context: Context, notices: Iterable[Notice]) -> tuple[Notice, ...]:
    return distinct(n for n in (*context.series.notices, *notices) if n.code not in _NO_BEARING)


def is_recent(notice: Notice, series: LossSeries) -> bool:
    """One odd day of years ago hardly moves tomorrow's figure, and must not send mail nightly."""
    days = series.all_days
    if days is None or notice.last is None or notice.code == "unit_change":
        return True
    return days.size <= _RECENT_PERIODS or notice.last >= str(days[-_RECENT_PERIODS])


def staleness(observed: RawSeries, most_days: float | None) -> tuple[list[str], list[str]]:
    """Why --stale-after cannot be checked, and why it is breached."""
    age = days_since_last(observed)
    if most_days is None or (age is not None and age <= most_days):
        return [], []
    if age is None or observed.days is None:
        return ["it has no dates, so --stale-after cannot pass; give --date-column"], []
    newest = f"the newest value, of {observed.days[-1]}, is {age:,} days old"
    return [], [f"{newest}, above --stale-after {most_days:g}"]
