"""Adds the effects of trades, and incremental ES, to the results of `var` and `stress`."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from evtcli.analysis.context import Context
from evtcli.analysis.decisions.incremental import with_incremental_es
from evtcli.analysis.decisions.trades import BeforeTrades
from evtcli.analysis.portfolio.stress import Stress
from evtcli.analysis.risk.table import RiskRequest
from evtcli.analysis.value_at_risk import ValueAtRisk

V = TypeVar("V", bound=ValueAtRisk)
S = TypeVar("S", bound=Stress)


def var_with_decisions(compute: Callable[[Context], V], context: Context) -> V:
    """Compute the result of `var`, and add what --incremental and the trades ask for."""
    result, request = compute(context), RiskRequest.from_context(context)
    if context.settings.incremental and result.attribution:
        attribution = with_incremental_es(context, result.attribution, result, request)
        result = replace(result, attribution=attribution)
    if context.settings.has_trades:
        before = BeforeTrades(context)
        shown_stress = next((f for f in result.limit_figures if isinstance(f, Stress)), None)
        effects = before.effects(before.rows(request), result.risk, shown_stress, result.limits)
        result = replace(result, trade_effects=effects)
    return result


def stress_with_trades(compute: Callable[[Context], S], context: Context) -> S:
    """Compute the result of `stress`, and compare it with that before any trades."""
    result = compute(context)
    if not context.settings.has_trades:
        return result
    return replace(
        result, trade_effects=BeforeTrades(context).effects([], [], result, result.limits)
    )
