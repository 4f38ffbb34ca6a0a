"""What a report computes, settled before any of it is."""

from dataclasses import dataclass, replace

from evtcli.analysis.blocks import default_blocks
from evtcli.analysis.context import FOR_CLUSTERING, SLOW_RESAMPLES, Context, IntervalChoice
from evtcli.analysis.risk import methods
from evtcli.analysis.risk.methods import METHODS, Method
from evtcli.analysis.risk.table import RiskRequest
from evtcli.analysis.settings import SECTIONS

HEADLINE_LEVELS = (0.99, 0.999)
# The methods that lead a report.
UNCONDITIONAL_METHOD, BASELINE_METHOD, CONDITIONAL_METHOD = "gpd", "normal", "adaptive-evt"
_ALWAYS_SHOWN = (UNCONDITIONAL_METHOD, BASELINE_METHOD, CONDITIONAL_METHOD, "garch-evt")
SPLIT_CURVES = (UNCONDITIONAL_METHOD, "hill")
_LONG_HISTORY = 2000


@dataclass(frozen=True, kw_only=True)
class Plan:
    sections: tuple[str, ...]
    blocks: tuple[int | str, ...]
    unconditional: RiskRequest
    clustered: RiskRequest | None
    """The long run again, by the jackknife; None if that is what `long_run` has."""
    conditional: RiskRequest
    backtested: tuple[Method, ...]


def plan(context: Context) -> Plan:
    settings = context.settings
    sections = tuple(name for name in SECTIONS if name in (settings.section or SECTIONS))
    shown = _shown_methods(settings.method, sections)
    long_run = tuple(method for method in shown if not method.is_conditional)
    rarest = (0.9999,) if context.series.losses.size >= _LONG_HISTORY else ()
    levels = tuple(sorted({*settings.levels(rarest), *HEADLINE_LEVELS}))
    resamples = settings.resamples or SLOW_RESAMPLES
    # A slow method takes as long to refit as all the others together.
    quick = tuple(method for method in long_run if not method.section)
    clustered = RiskRequest(quick, levels, replace(context.interval, kind="jackknife"))
    return Plan(
        sections=sections,
        blocks=tuple(dict.fromkeys(settings.block) or default_blocks(context.series))
        if "gev" in sections
        else (),
        unconditional=RiskRequest(long_run, levels, context.interval),
        clustered=None if settings.ci in (*FOR_CLUSTERING, "none") else clustered,
        conditional=RiskRequest(
            tuple(method for method in shown if method.is_conditional),
            levels,
            IntervalChoice("none" if settings.ci == "none" else None, resamples),
            settings.horizon,
        ),
        backtested=methods.for_backtest() if "backtest" in sections else (),
    )


def _shown_methods(named: tuple[str, ...], sections: tuple[str, ...]) -> list[Method]:
    wanted = methods.chosen(named) or [
        m for m in METHODS.values() if m.section in (None, *sections)
    ]
    return [
        method
        for name, method in METHODS.items()
        if name in _ALWAYS_SHOWN or ("risk" in sections and method in wanted)
    ]
