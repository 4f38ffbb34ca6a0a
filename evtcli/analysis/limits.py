"""Checks of the limits that the --fail-above options and --stale-after set.

A limit is breached, held or unchecked. An unchecked limit is a failure and never a pass.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from evtcli import text
from evtcli.analysis.context import Context, IntervalChoice
from evtcli.analysis.portfolio.benchmark import BenchmarkRatio
from evtcli.analysis.results import unique_notices
from evtcli.analysis.risk.row import RiskRow
from evtcli.analysis.risk.table import RiskRequest
from evtcli.analysis.value_at_risk import ValueAtRisk, value_at_risk
from evtcli.core.uncertainty.intervals import Estimate
from evtcli.data.raw import RawSeries
from evtcli.data.series import LossSeries, days_since_last
from evtcli.errors import Notice

_RECENT_PERIODS = 500
"""For how many periods a data warning matters to a conditional VaR; set by hand, not fitted."""

_CODES_IRRELEVANT_TO_LIMITS = (
    "clustering",
    "near_threshold",
    "no_standard_errors",
    "open_interval",
    "other_interval",
    "failed_resamples",
    "persistent_volatility",
    "no_es",
    "no_es_test",
    "outlier",
    "partial_block",
    "partial_first_period",
    "filled_days",
    "rebuilt_bars",
    "adjusted_prices",
    "smoothed_prices",
    "undated_blocks",
    "stand_in",
)
"""Warnings about intervals, about ES or about what has been corrected. No limit depends on them."""


@dataclass
class _LimitChecks:
    """Collects a message for each limit that is checked, under its outcome."""

    breached: list[str] = field(default_factory=list)
    held: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)

    def check_var(self, row: RiskRow, var: Estimate | None, flag: str, limit: float | None) -> None:
        """Compare a row's VaR, as a loss or in money, with the limit that `flag` set, if any."""
        if limit is None or var is None:
            return
        subject = _var_name(row)
        if var.value is None:
            self.unchecked.append(
                f"{subject} has no value, so {flag} cannot pass; see --level, --method"
            )
        elif var.value > limit:
            self.breached.append(f"{subject} is {var.value:,.7g}, above {flag} {limit:,.12g}")
        else:
            self.held.append(f"{subject} is {text.number(var.value)}, within {flag} {limit:,.12g}")

    def check_ratio(self, row: BenchmarkRatio, limit: float) -> None:
        """Compare the ratio of the VaR to that of the benchmark with --fail-above-ratio."""
        subject = _var_name(row)
        if row.ratio is None:
            self.unchecked.append(
                f"{subject} has no ratio, so --fail-above-ratio cannot pass; see --level"
            )
        elif row.ratio > limit:
            multiple = f"{row.ratio:.4g} times that of {row.name}"
            self.breached.append(f"{subject} is {multiple}, above --fail-above-ratio {limit:g}")
        else:
            multiple = f"{row.ratio:.2f} times that of {row.name}"
            self.held.append(f"{subject} is {multiple}, within --fail-above-ratio {limit:g}")


def _var_name(row: RiskRow | BenchmarkRatio) -> str:
    return f"the {row.method} VaR at {text.level(row.level)}"


def value_at_risk_with_limits(
    context: Context, report_interval: IntervalChoice | None = None
) -> ValueAtRisk:
    """Compute the result of `var`, and check each of its rows against the --fail-above limits.

    A report gives `report_interval` to replace the user's interval. It needs only the checks, so
    no ES contributions are computed for it.
    """
    settings = context.settings
    request = RiskRequest.from_context(context)
    if report_interval:
        # In a report, --window applies to the backtest alone.
        request = replace(request, interval=report_interval, window=None)
    table = value_at_risk(context, request, with_contributions=report_interval is None)

    checks = _LimitChecks()
    for row in table.risk:
        checks.check_var(row, row.var, "--fail-above", settings.fail_above)
        checks.check_var(row, row.var_money, "--fail-above-money", settings.fail_above_money)
    if settings.fail_above_ratio is not None:
        for benchmark_row in table.benchmark:
            checks.check_ratio(benchmark_row, settings.fail_above_ratio)
    if settings.fail_above_money is not None and not table.risk[0].var_money:
        checks.unchecked.append("the holdings are weights, so --fail-above-money needs --position")

    notices = list(table.notices)
    losses_are_fractions = context.series.unit.is_relative and not settings.percent
    if losses_are_fractions and (settings.fail_above or 0) >= 1:
        message = "--fail-above is in the unit of the losses: 5% is 0.05, or 5 with --percent."
        notices.append(Notice("limit_unit", message))
    limit_warnings = warnings_affecting_limits(context, notices)
    if all(row.basis == "conditional" for row in table.risk):
        limit_warnings = tuple(
            notice for notice in limit_warnings if is_recent(notice, context.series)
        )
    return replace(
        table,
        limit_warnings=limit_warnings if settings.limits_var else (),
        notices=unique_notices(notices),
        failures=(*table.failures, *checks.unchecked),
        limits_breached=tuple(checks.breached),
        limits_held=tuple(checks.held),
    )


def warnings_affecting_limits(context: Context, notices: Iterable[Notice]) -> tuple[Notice, ...]:
    """Select, from the data warnings and `notices`, those that undermine the check of a limit."""
    candidates = (*context.series.notices, *notices)
    return unique_notices(
        notice for notice in candidates if notice.code not in _CODES_IRRELEVANT_TO_LIMITS
    )


def is_recent(notice: Notice, series: LossSeries) -> bool:
    """Tell whether a warning concerns data that are recent enough to affect a conditional VaR.

    One odd day of years ago hardly moves the one-day-ahead figure, so it should not make a nightly
    job send mail. A warning without a date, and one about a change of unit, always count.
    """
    days = series.all_days
    if days is None or notice.last_date is None or notice.code == "unit_change":
        return True
    return days.size <= _RECENT_PERIODS or notice.last_date >= str(days[-_RECENT_PERIODS])


def check_staleness(observed: RawSeries, max_age_days: float | None) -> tuple[list[str], list[str]]:
    """Check the age of the newest value, in calendar days, against --stale-after.

    The first list says why the limit could not be checked, and the second why it is breached.
    Both are empty if the limit holds or there is none.
    """
    age = days_since_last(observed)
    if max_age_days is None or (age is not None and age <= max_age_days):
        return [], []
    if age is None or observed.days is None:
        return ["it has no dates, so --stale-after cannot pass; give --date-column"], []
    newest = f"the newest value, of {observed.days[-1]}, is {age:,} days old"
    return [], [f"{newest}, above --stale-after {max_age_days:g}"]
