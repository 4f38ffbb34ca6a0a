"""Block maxima: the GEV, its return levels and the chance of a new record."""

from dataclasses import dataclass, field
from operator import attrgetter, methodcaller
from typing import Any

from evtcli.analysis.blocks import Blocking, blocking
from evtcli.analysis.context import Context
from evtcli.analysis.fits.return_levels import (
    Exceedance,
    ReturnLevel,
    default_years,
    exceedance,
    out_of_proportion,
    too_short,
)
from evtcli.analysis.results import HasIntervals, Result, distinct
from evtcli.core.checks.goodness_of_fit import AndersonDarling, anderson_darling
from evtcli.core.numerics.curves import Curve
from evtcli.core.tails.gev import GevFit
from evtcli.core.uncertainty.intervals import Estimate, profile_curves


@dataclass(frozen=True, eq=False, kw_only=True)
class GevResult(Result, HasIntervals):
    method: str
    block: int | str
    blocks: int
    blocks_per_year: float
    xi: Estimate
    mu: Estimate
    sigma: Estimate
    loglik: float
    largest: float
    record_probability: float
    return_levels: list[ReturnLevel]
    exceed: Exceedance | None
    anderson_darling: AndersonDarling
    fit: GevFit = field(repr=False)
    blocking: Blocking = field(repr=False)

    key = "gev"
    rows_key = "return_levels"

    def profiles(self, spans: list[float]) -> dict[float, Curve]:
        """The profile likelihood of the return level for so many years, where it has one."""
        levels = {y: methodcaller("return_level", y * self.blocks_per_year) for y in spans}
        return profile_curves(self.fit, levels)


def analyse_block_maxima(context: Context, block: int | str | None = None) -> GevResult:
    settings = context.settings
    block = block or next(iter(settings.block), None)
    blocks = blocking(context.series, block, settings.keep_partial)
    fit: GevFit = context.fit(blocks.estimator(settings.fit))
    notices = list(blocks.notices)
    statistics: dict[Any, Any] = {name: attrgetter(name) for name in fit.parameters}
    spans = settings.return_period or default_years(blocks.per_year, fit.sample.size)
    for years in spans:
        if years * blocks.per_year > 1:
            statistics[years] = methodcaller("return_level", years * blocks.per_year)
        else:
            notices.append(too_short(years, "a return period must be longer than one block"))
    found = context.estimates(fit, statistics, f"the GEV by {settings.fit}")
    notices += out_of_proportion(found.figures, spans, context.series)
    exceed, record = None, float(context.series.losses.max())
    if settings.exceed is not None:
        chance = float(fit.model.block_probability(settings.exceed))
        exceed, caveats = exceedance(settings.exceed, chance, blocks.per_year)
        notices += caveats
    test = anderson_darling(fit, settings.seed)
    return GevResult(
        method=settings.fit,
        block=blocks.block,
        blocks=fit.sample.size,
        blocks_per_year=blocks.per_year,
        xi=found.figures["xi"],
        mu=found.figures["mu"],
        sigma=found.figures["sigma"].within(0),
        loglik=fit.loglik,
        largest=record,
        record_probability=float(fit.model.block_probability(record)),
        return_levels=[
            ReturnLevel(y, context.possible(found.figures.get(y, Estimate()))) for y in spans
        ],
        exceed=exceed,
        anderson_darling=test,
        **context.interval_facts(found),
        fit=fit,
        blocking=blocks,
        notices=distinct([*notices, *found.notices, *test.notices("GEV", "longer blocks")]),
    )
