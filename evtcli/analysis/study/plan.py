"""The plan of a full report: its sections, methods and levels, chosen before anything is fitted."""

from dataclasses import dataclass, replace

from evtcli.analysis.blocks import default_blocks
from evtcli.analysis.context import (
    INTERVALS_FOR_CLUSTERING,
    SLOW_METHOD_RESAMPLES,
    Context,
    IntervalChoice,
)
from evtcli.analysis.risk import methods
from evtcli.analysis.risk.methods import METHODS, Method
from evtcli.analysis.risk.table import RiskRequest
from evtcli.analysis.settings import SECTIONS

HEADLINE_LEVELS = (0.99, 0.999)
"""The levels that every report shows and backtests, whatever --level adds."""
UNCONDITIONAL_METHOD = "gpd"
"""The method behind a report's leading unconditional figures."""
CONDITIONAL_METHOD = "adaptive-evt"
"""The method behind its leading forecast of the next period."""
BASELINE_METHOD = "normal"
"""The method that it compares the fitted tail with."""
SPLIT_CURVE_METHODS = (UNCONDITIONAL_METHOD, "hill")
"""The methods whose tails are plotted in the section for --split."""

_ALWAYS_SHOWN = (UNCONDITIONAL_METHOD, BASELINE_METHOD, CONDITIONAL_METHOD, "garch-evt")
_EXTREME_LEVEL = 0.9999
_MIN_LOSSES_FOR_EXTREME_LEVEL = 2000
"""From this many losses on, the 99.99% level is shown by default; set by hand, not fitted."""


@dataclass(frozen=True, kw_only=True)
class Plan:
    """What a report will compute. An empty tuple means that the section is left out."""

    sections: tuple[str, ...]
    blocks: tuple[int | str, ...]
    """The block sizes, each of which gets its own GEV fit."""
    unconditional: RiskRequest
    unconditional_jackknife: RiskRequest | None
    """The unconditional figures again, with jackknife intervals, which allow for clustering.

    It is None if --ci asks for no interval, or for one that allows for clustering already.
    """
    conditional: RiskRequest
    backtested: tuple[Method, ...]


def plan_report(context: Context) -> Plan:
    """Choose what to compute from --section, --method, --level, --ci and the length of history."""
    series, settings = context.series, context.settings
    sections = tuple(name for name in SECTIONS if name in (settings.section or SECTIONS))
    blocks: tuple[int | str, ...] = ()
    if "gev" in sections:
        blocks = tuple(dict.fromkeys(settings.block) or default_blocks(series))
    is_long = series.losses.size >= _MIN_LOSSES_FOR_EXTREME_LEVEL
    extra_levels = settings.levels((_EXTREME_LEVEL,) if is_long else ())
    levels = tuple(sorted({*extra_levels, *HEADLINE_LEVELS}))

    shown = shown_methods(settings.method, sections)
    unconditional = tuple(method for method in shown if not method.is_conditional)
    conditional = tuple(method for method in shown if method.is_conditional)
    jackknife_request = None
    if settings.ci not in (*INTERVALS_FOR_CLUSTERING, "none"):
        # A slow method takes as long to refit as all the others together.
        quick = tuple(method for method in unconditional if not method.section)
        jackknife_request = RiskRequest(quick, levels, replace(context.interval, kind="jackknife"))
    conditional_interval = IntervalChoice(
        kind="none" if settings.ci == "none" else None,
        resamples=settings.resamples or SLOW_METHOD_RESAMPLES,
    )
    return Plan(
        sections=sections,
        blocks=blocks,
        unconditional=RiskRequest(unconditional, levels, context.interval),
        unconditional_jackknife=jackknife_request,
        conditional=RiskRequest(conditional, levels, conditional_interval, settings.horizon),
        backtested=methods.for_backtest() if "backtest" in sections else (),
    )


def shown_methods(names: tuple[str, ...], sections: tuple[str, ...]) -> list[Method]:
    """Return the methods that are always shown and, with the risk section, the requested ones.

    Without --method that section has every method, except a slow one whose section is left out.
    """
    requested = methods.chosen(names) or [
        method for method in METHODS.values() if method.section in (None, *sections)
    ]
    return [
        method
        for method in METHODS.values()
        if method.name in _ALWAYS_SHOWN or ("risk" in sections and method in requested)
    ]
