"""Peaks over threshold: the GPD, its return levels, and how much the threshold matters."""

import math
from dataclasses import dataclass, field
from operator import attrgetter, methodcaller
from typing import Any

import numpy as np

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
from evtcli.analysis.risk.estimators import gpd_rule
from evtcli.core.checks.goodness_of_fit import AndersonDarling, anderson_darling
from evtcli.core.models import MIN_EXTREMES
from evtcli.core.tails import clustering
from evtcli.core.tails.gpd import GpdEstimator, GpdFit
from evtcli.core.tails.sweep import Sweep, sensitivity, sweep
from evtcli.core.tails.thresholds import Fixed
from evtcli.core.uncertainty.intervals import Estimate
from evtcli.errors import FitError, Notice

SAFE_CHANCE = 0.95
_USUAL_RUN = 5


@dataclass(frozen=True)
class PeakReturnLevel(ReturnLevel):
    not_passed: Estimate
    """The loss that those years stay below with a chance of 95%."""


@dataclass(frozen=True, eq=False, kw_only=True)
class GpdResult(Result, HasIntervals):
    method: str
    threshold: float
    exceedances: int
    """How many values were fitted: with --decluster, one for each cluster."""
    losses_above: int
    xi: Estimate
    beta: Estimate
    loglik: float
    end_point: float | None
    extremal_index: float
    extremal_index_runs: float
    run: int
    clusters: int
    declustered: bool
    return_levels: list[PeakReturnLevel]
    exceed: Exceedance | None
    anderson_darling: AndersonDarling
    sweep: Sweep
    fit: GpdFit = field(repr=False)

    key = "gpd"
    rows_key = "return_levels"


def analyse_exceedances(context: Context) -> GpdResult:
    settings, losses, per_year = context.settings, context.series.losses, context.series.per_year
    every: GpdFit = context.fit(GpdEstimator(gpd_rule(settings), settings.fit))
    fit, threshold, run = every, every.threshold, settings.decluster or _USUAL_RUN
    if settings.decluster:
        fit = context.fit(clustering.ClusterPeakEstimator(Fixed(threshold), settings.fit, run=run))

    notices = []
    statistics: dict[Any, Any] = {name: attrgetter(name) for name in fit.parameters}
    spans = settings.return_period or default_years(per_year * fit.model.rate, fit.exceedances)
    for years in spans:
        try:
            caveat = fit.check_probability(1 / (years * per_year))
        except FitError as error:
            notices.append(too_short(years, str(error)))
            continue
        notices += [caveat] if caveat else []
        statistics[years] = methodcaller("inverse_survival", 1 / (years * per_year))
        safe = -math.expm1(math.log(SAFE_CHANCE) / (years * per_year))
        statistics[years, "safe"] = methodcaller("inverse_survival", safe)
    found = context.estimates(fit, statistics, f"the GPD by {settings.fit}")
    figures = {
        k: e if isinstance(k, str) else context.possible(e) for k, e in found.figures.items()
    }
    notices += out_of_proportion(figures, spans, context.series)

    exceed = None
    if settings.exceed is not None and settings.exceed < threshold:
        exceed = Exceedance(settings.exceed)
        message = f"--exceed {settings.exceed:g} lies below the threshold, where the GPD is silent."
        notices.append(Notice("below_threshold", message))
    elif settings.exceed is not None:
        chance = float(fit.model.tail_probability(settings.exceed))
        exceed, caveats = exceedance(settings.exceed, chance, per_year)
        notices += caveats
    # The first level that lies well inside the tail, and in a long series no less than 99.9%.
    nines = max(3 if losses.size >= 1000 else 2, math.ceil(-math.log10(every.model.rate / 4)))
    level = round(1 - 10.0**-nines, nines)
    most = min(max(losses.size // 4, 2 * every.exceedances), losses.size - 1)
    test = anderson_darling(fit, settings.seed)
    notices += [*found.notices, *test.notices("GPD", "a higher threshold")]
    notices += sensitivity(losses, every.exceedances, level)
    clusters = clustering.cluster_peaks(losses, threshold, run).size
    return GpdResult(
        method=settings.fit,
        threshold=threshold,
        exceedances=fit.exceedances,
        losses_above=every.exceedances,
        xi=figures["xi"],
        beta=figures["beta"].within(0),
        loglik=fit.loglik,
        end_point=threshold - fit.beta / fit.xi if fit.xi < 0 else None,
        extremal_index=clustering.extremal_index(losses, threshold),
        extremal_index_runs=clusters / every.exceedances,
        run=run,
        clusters=clusters,
        declustered=bool(settings.decluster),
        return_levels=[
            PeakReturnLevel(y, figures.get(y, Estimate()), figures.get((y, "safe"), Estimate()))
            for y in spans
        ],
        exceed=exceed,
        anderson_darling=test,
        **context.interval_facts(found),
        sweep=sweep(
            losses, np.geomspace(np.clip(every.exceedances // 2, MIN_EXTREMES, 20), most, 28), level
        ),
        fit=fit,
        notices=distinct(notices),
    )
