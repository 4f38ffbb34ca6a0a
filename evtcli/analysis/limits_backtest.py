"""The check of a backtest's Basel zones against --fail-on."""

from dataclasses import replace

from evtcli import text
from evtcli.analysis.backtest.run import Backtests, requested_backtests
from evtcli.analysis.context import Context
from evtcli.analysis.limits import warnings_affecting_limits
from evtcli.core.checks import traffic_light


def backtests_with_limits(context: Context) -> Backtests:
    """Compute the result of `backtest`, and check each Basel zone against --fail-on.

    The limit is breached by a backtest in that zone or a worse one.
    """
    result = requested_backtests(context)
    fail_on = context.settings.fail_on
    if not fail_on:
        return result

    failing_zones = traffic_light.ZONES[traffic_light.ZONES.index(fail_on) :]
    breached = tuple(
        f"{backtest.name} at {text.level(backtest.level)} is in the {backtest.zone} zone, with "
        f"{backtest.recent_breaches} recent breaches (--fail-on {fail_on})"
        for backtest in result.backtests
        if backtest.zone in failing_zones
    )
    return replace(
        result,
        limits_breached=breached,
        limits_held=() if breached else (f"no backtest is in the {fail_on} zone or a worse one",),
        limit_warnings=warnings_affecting_limits(context, result.notices),
    )
