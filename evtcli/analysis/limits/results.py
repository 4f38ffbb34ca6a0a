"""The results of commands, with their limits checked against what they display."""

from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

from evtcli.analysis.context import Context, IntervalChoice
from evtcli.analysis.results import Result, unique_notices
from evtcli.analysis.risk.table import RiskRequest
from evtcli.analysis.value_at_risk import ValueAtRisk, value_at_risk, with_change, with_exposures
from evtcli.data.raw import RawSeries
from evtcli.data.settings import DataSettings

if TYPE_CHECKING:
    from evtcli.analysis.backtest.run import Backtests
    from evtcli.analysis.portfolio.stress import Stress

R = TypeVar("R", bound=Result)
NO_INTERVAL = IntervalChoice("none")


def var_with_limits(context: Context) -> ValueAtRisk:
    """Compute the result of `var`, and check the --fail-above options and the named limits."""
    request = RiskRequest.from_context(context)
    table = value_at_risk(context, request, with_contributions=True)
    table = with_change(context, with_var_flags(context, table), request)
    table = with_exposures(context, table, request)
    return with_named_limits(context, table, context.risk_interval, table=table)[0]


def stress_with_limits(context: Context) -> "Stress":
    """Compute the result of `stress`, with the scenarios that named limits add, and check those."""
    from evtcli.analysis.portfolio.stress import stress

    shown = stress(context)
    checked, completed = with_named_limits(context, shown, NO_INTERVAL, shown_stress=shown)
    assert completed is not None
    return replace(checked, scenarios=completed.scenarios)


def backtests_with_limits(context: Context) -> "Backtests":
    """Compute the result of `backtest`, and check each Basel zone against --fail-on."""
    from evtcli.analysis.backtest.run import requested_backtests

    result = requested_backtests(context)
    if not context.settings.fail_on:
        return result
    from evtcli.analysis.limits.caveats import warnings_affecting_limits
    from evtcli.analysis.limits.flags import check_zones

    return replace(
        result,
        limits=tuple(check_zones(result, context.settings)),
        limit_warnings=warnings_affecting_limits(context.series, result.notices),
    )


def with_staleness(result: R, observed: RawSeries, settings: DataSettings) -> R:
    """Add the checks of --stale-after, which every command takes, to a result."""
    if not settings.stale_after:
        return result
    from evtcli.analysis.limits.staleness import check_staleness, future_date_notices

    notices = tuple(future_date_notices(observed, settings))
    return replace(
        result,
        notices=(*result.notices, *notices),
        limits=(*result.limits, *check_staleness(observed, settings)),
        limit_warnings=(*result.limit_warnings, *notices),
    )


def with_var_flags(context: Context, table: ValueAtRisk) -> ValueAtRisk:
    """Return the table with each of its rows checked against the --fail-above options."""
    series, settings = context.series, context.settings
    if not settings.limits_var:
        return table
    from evtcli.analysis.limits.caveats import (
        first_recent_date,
        flag_unit_notices,
        warnings_affecting_limits,
    )
    from evtcli.analysis.limits.flags import check_var_flags

    notices = unique_notices([*table.notices, *flag_unit_notices(series, settings)])
    is_conditional = all(row.basis == "conditional" for row in table.risk)
    since = first_recent_date(series) if is_conditional else ""
    return replace(
        table,
        notices=notices,
        limits=tuple(check_var_flags(series, table, settings)),
        limit_warnings=warnings_affecting_limits(series, notices, since),
    )


def with_named_limits(
    context: Context,
    result: R,
    interval: IntervalChoice,
    table: ValueAtRisk | None = None,
    shown_stress: "Stress | None" = None,
) -> tuple[R, "Stress | None"]:
    """Add the checks of the named limits to a result, with any figures that they need.

    `table` and `shown_stress` are what the result displays already. The stress tests are returned
    too, since a limit may have added a scenario to them.
    """
    series, settings = context.series, context.settings
    limits = [limit for limit in settings.named_limits if limit.applies_to(series.name)]
    if not limits:
        return result, shown_stress

    # These imports are deferred, because a plain `var` does not need them.
    from evtcli.analysis.limits.caveats import warnings_affecting_limits
    from evtcli.analysis.limits.figures import Figures, complete
    from evtcli.analysis.limits.named import check_named_limit
    from evtcli.analysis.limits.named_caveats import limit_notices

    shown = Figures((table,) if table else (), shown_stress)
    figures = complete(context, limits, shown, interval)
    added: list[Result] = list(figures.tables[len(shown.tables) :])
    if figures.stress and not shown_stress:
        added.append(figures.stress)

    sources: list[Result] = [found[0] for found in map(figures.find, limits) if found]
    if figures.stress and any(limit.measure == "stress" for limit in limits):
        sources.append(figures.stress)
    notices = [notice for source in sources for notice in source.notices]
    notices += [notice for limit in limits for notice in limit_notices(limit, series, figures)]
    since = min(figures.first_date_used(limit, series) for limit in limits)
    caveats = warnings_affecting_limits(series, notices, since)
    checks = [check_named_limit(limit, series, settings.position, figures) for limit in limits]
    checked = replace(
        result,
        notices=unique_notices([*result.notices, *notices]),
        limits=(*result.limits, *checks),
        limit_figures=(*result.limit_figures, *added),
        limit_warnings=unique_notices([*result.limit_warnings, *caveats]),
    )
    return checked, figures.stress
