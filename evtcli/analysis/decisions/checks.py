"""The limits on the risk of any version of a book."""

from collections.abc import Collection
from dataclasses import replace
from typing import TypeAlias

from evtcli.analysis.context import Context
from evtcli.analysis.limit_check import LimitCheck
from evtcli.analysis.limits.results import NO_INTERVAL, with_named_limits, with_var_flags
from evtcli.analysis.portfolio.stress import DEFAULT_LEVEL, stress
from evtcli.analysis.results import Result
from evtcli.analysis.risk.table import RiskRequest
from evtcli.analysis.value_at_risk import value_at_risk

CheckKey: TypeAlias = tuple[str, int | None]
"""What identifies a check from one version of a book to the next: its name and its row."""


def key_of(check: LimitCheck) -> CheckKey:
    """Return the key of a check. A flag has one check for each row of VaR that it judges."""
    return check.name, check.row


def check_limits(
    context: Context, only: Collection[CheckKey] | None = None
) -> dict[CheckKey, LimitCheck]:
    """Check the --fail-above options and the named limits, or only some, as `var` would."""
    settings = context.settings
    checks: list[LimitCheck] = []
    if settings.limits_var and (only is None or any(row is not None for _, row in only)):
        request = replace(RiskRequest.from_context(context), interval=NO_INTERVAL)
        checks += with_var_flags(context, value_at_risk(context, request, False)).limits
    named = [limit for limit in settings.named_limits if only is None or (limit.name, None) in only]
    # A limit that names no scenario covers the command's own too.
    has_own_scenarios = settings.scenario or settings.shock
    needs_stress = has_own_scenarios and any(limit.measure == "stress" for limit in named)
    shown_stress = stress(context, DEFAULT_LEVEL) if needs_stress else None
    context = replace(context, settings=replace(settings, named_limits=tuple(named)))
    checks += with_named_limits(context, Result(), NO_INTERVAL, None, shown_stress)[0].limits
    return {key_of(check): check for check in checks}
