"""Adds a fit with covariates to the result of a stationary GEV or GPD fit."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from operator import methodcaller
from typing import Any, TypeAlias

import numpy as np

from evtcli import text
from evtcli.analysis.context import CLUSTERING_NOTICE, Context
from evtcli.analysis.fits.gev import GevResult, analyse_block_maxima
from evtcli.analysis.fits.gpd import GpdResult, analyse_exceedances
from evtcli.analysis.fits.regression.alignment import TREND, Aligned, Spans, align
from evtcli.analysis.fits.regression.estimates import RegressionEstimates, estimates_for
from evtcli.analysis.fits.regression.scenarios import rare_value_notices, scenario_values
from evtcli.analysis.fits.regression_result import (
    ConditionalRisk,
    CovariateSummary,
    Intercept,
    RegressionResult,
    Scenario,
    Term,
)
from evtcli.analysis.fits.return_levels import ReturnLevel, exceedance
from evtcli.analysis.results import unique_notices
from evtcli.core.checks.goodness_of_fit import regression_anderson_darling
from evtcli.core.numerics.arrays import Array, Values
from evtcli.core.tails.fit_checks import check_in_tail
from evtcli.core.tails.regression import inference
from evtcli.core.tails.regression.covariates import Covariates
from evtcli.core.tails.regression.fit import RegressionFit, outside_range
from evtcli.core.tails.regression.gev import fit_gev_regression
from evtcli.core.tails.regression.gpd import fit_gpd_regression
from evtcli.core.uncertainty.intervals import Estimate
from evtcli.errors import FitError, Notice

_DEFAULT_LEVELS = (0.99, 0.999)
"""The levels of the GPD's VaR without --level, which are those of `var`."""


@dataclass(frozen=True, eq=False)
class _Sample:
    """The blocks or periods that have a value of every covariate."""

    noun: str
    """What one of them is called, such as "block" or "day"."""
    is_complete: Array
    """For each block or period of the stationary fit, whether it is one of them."""
    indices: Array
    """The index in the series of the first loss of each."""
    aligned: list[Aligned]

    def covariates(self, context: Context, parameter: str) -> Covariates:
        """Return the covariates if --covariate-in gives them to the parameter, or else none."""
        if context.settings.covariate_in not in (parameter, "both"):
            return {}
        return {each.name: each.values[self.is_complete] for each in self.aligned}


_Figures: TypeAlias = Callable[
    [RegressionEstimates, Mapping[str, float]], tuple[dict[str, Any], list[Notice]]
]
"""Gives the fields of a `Scenario` that depend on the model, at some values, with warnings."""


def analyse_gev(context: Context) -> GevResult:
    """Return the result of `fit-gev`: the stationary fit, and any fit with covariates."""
    stationary = analyse_block_maxima(context)
    return add_to_gev(context, stationary) if context.settings.has_covariates else stationary


def analyse_gpd(context: Context) -> GpdResult:
    """Return the result of `fit-gpd`: the stationary fit, and any fit with covariates."""
    stationary = analyse_exceedances(context)
    return add_to_gpd(context, stationary) if context.settings.has_covariates else stationary


def add_to_gev(context: Context, stationary: GevResult) -> GevResult:
    """Fit the same maxima with μ, ln σ or both linear in the covariates, or raise `FitError`."""
    blocks, block = stationary.division.blocks, stationary.block
    calendar = block if isinstance(block, str) else None
    spans = Spans(blocks.starts, blocks.starts + blocks.sizes - 1, calendar)
    sample = _sample(context, spans, blocks.kept, calendar or "block")
    fit = fit_gev_regression(
        stationary.fit.sample[sample.is_complete],
        sample.covariates(context, "location"),
        sample.covariates(context, "scale"),
    )
    regression, notices = _analyse(context, sample, fit, partial(_gev_figures, context, stationary))
    all_notices = _with_stationary(stationary.notices, regression, notices)
    return replace(stationary, regression=regression, notices=all_notices)


def add_to_gpd(context: Context, stationary: GpdResult) -> GpdResult:
    """Fit the tail above the same threshold with covariates, or raise `FitError`.

    The rate of exceedances takes the place of the GEV's location in --covariate-in.
    """
    indices = np.arange(stationary.fit.sample.size)
    spans = Spans(indices, indices)
    sample = _sample(context, spans, np.ones(indices.size, bool), context.series.period_noun)
    fit = fit_gpd_regression(
        stationary.fit.sample[sample.is_complete],
        stationary.threshold,
        sample.covariates(context, "scale"),
        sample.covariates(context, "location"),
    )
    regression, notices = _analyse(context, sample, fit, partial(_gpd_figures, context, stationary))
    all_notices = _with_stationary(stationary.notices, regression, notices)
    return replace(stationary, regression=regression, notices=all_notices)


def _with_stationary(
    stationary: tuple[Notice, ...], regression: RegressionResult, notices: list[Notice]
) -> tuple[Notice, ...]:
    """Join the warnings of both fits, and say so if that of clustering concerns only one."""
    if regression.ci == "jackknife":
        message = (
            "Large losses cluster, so the stationary fit's intervals are too narrow; --ci "
            "jackknife allows for it, as the fit with covariates does already."
        )
        reworded = replace(CLUSTERING_NOTICE, message=message)
        stationary = tuple(reworded if each == CLUSTERING_NOTICE else each for each in stationary)
    return unique_notices([*stationary, *notices])


def _sample(context: Context, spans: Spans, is_kept: Array, noun: str) -> _Sample:
    """Align the covariates with all spans, since a lag counts them all, and keep those fitted."""
    aligned = [
        replace(each, values=each.values[is_kept])
        for each in align(context.series, spans, context.settings)
    ]
    is_complete = np.isnan([each.values for each in aligned]).sum(axis=0) == 0
    if not is_complete.any():
        names = text.join_with_and([each.name for each in aligned if np.isnan(each.values).any()])
        raise FitError(
            f"no {noun} has a value of {names}; check that the dates overlap, and --covariate-lag"
        )
    return _Sample(noun, is_complete, spans.first[is_kept][is_complete], aligned)


def _analyse(
    context: Context, sample: _Sample, fit: RegressionFit[Any], figures_at: _Figures
) -> tuple[RegressionResult, list[Notice]]:
    settings = context.settings
    estimates = estimates_for(context, fit)
    covariates = [_summarise(each, sample.is_complete) for each in sample.aligned]
    fit_test = regression_anderson_darling(fit, settings.seed)
    notices = [
        *(notice for each in sample.aligned for notice in each.notices),
        *_lost_notices(sample, covariates),
        *fit.notices,
        *estimates.notices,
        *fit_test.notices("fit with covariates", "other covariates, or rarer extremes"),
    ]
    scenarios = []
    for name, at in scenario_values(settings.covariate_at, covariates).items():
        outside = [outside_range(c.name, at[c.name], c.lowest, c.highest) for c in covariates]
        figures, figure_notices = figures_at(estimates, at)
        scenarios.append(Scenario(name=name, at=at, extrapolated=any(outside), **figures))
        notices += [
            *filter(None, outside),
            *rare_value_notices(fit, at, sample.noun),
            *figure_notices,
        ]

    origins = {covariate.name: covariate.origin for covariate in covariates}

    def at_origin(parameter: str) -> Estimate:
        return estimates.of_coefficients(lambda b: fit.predict(b, origins)[parameter])

    def term(parameter: str, name: str) -> Term:
        def slope(coefficients: Array) -> Values:
            return fit.slope(coefficients, parameter, name)

        return Term(parameter, name, estimates.of_coefficients(slope), estimates.p_value(slope))

    comparisons = estimates.comparisons()
    result = RegressionResult(
        terms=[term(parameter, name) for parameter, name in fit.slope_names],
        loglik=fit.loglik,
        stationary_loglik=fit.stationary_loglik,
        lr_p=comparisons[0].lr_p,
        aic=comparisons[0].aic,
        stationary_aic=comparisons[0].stationary_aic,
        comparisons=comparisons,
        xi=at_origin("shape"),
        intercepts=[Intercept(parameter, at_origin(parameter)) for parameter in fit.intercepts],
        covariates=covariates,
        lag=settings.covariate_lag,
        used=fit.sample.size,
        lost=int((~sample.is_complete).sum()),
        scenarios=scenarios,
        anderson_darling=fit_test,
        residual_autocorrelation=inference.autocorrelation(fit.serial_residuals),
        ci=estimates.kind,
        confidence=settings.confidence,
        fit=fit,
        indices=sample.indices,
    )
    return result, notices


def _summarise(covariate: Aligned, is_complete: Array) -> CovariateSummary:
    values = covariate.values[is_complete]
    lowest, highest, origin = float(values.min()), float(values.max()), 0.0
    if covariate.name == TREND:
        origin = math.floor(lowest) if covariate.latest_date else 0.0
        # A block is timed by its start, but the history that was fitted runs to its end.
        highest = covariate.latest if is_complete[-1] else highest
    return CovariateSummary(
        name=covariate.name,
        origin=origin,
        lowest=lowest,
        highest=highest,
        latest=covariate.latest,
        latest_date=covariate.latest_date,
        missing=int(np.isnan(covariate.values).sum()),
        period=covariate.period,
        closes_later=covariate.closes_later,
    )


def _lost_notices(sample: _Sample, covariates: list[CovariateSummary]) -> list[Notice]:
    lost = int((~sample.is_complete).sum())
    if not lost:
        return []
    names = " or ".join(covariate.name for covariate in covariates if covariate.missing)
    message = (
        f"The fit with covariates leaves out {lost:,} of "
        f"{text.pluralise(sample.is_complete.size, sample.noun)} for lack of a value of {names}."
    )
    return [Notice("covariate_missing", message)]


def _gev_figures(
    context: Context, stationary: GevResult, estimates: RegressionEstimates, at: Mapping[str, float]
) -> tuple[dict[str, Any], list[Notice]]:
    per_year = stationary.blocks_per_year

    def level(blocks: float) -> Estimate:
        if blocks <= 1:
            return Estimate()  # The stationary fit has warned of this return period.
        return context.clip_to_possible(estimates.loss(methodcaller("return_level", blocks), at))

    def probability(loss: float) -> Estimate:
        return estimates.probability(methodcaller("block_probability", loss), at)

    exceed, notices = None, list[Notice]()
    if (loss := context.settings.exceed) is not None:
        exceed, notices = exceedance(loss, probability(loss), per_year)
    years = [row.years for row in stationary.return_levels]
    return {
        "return_levels": [ReturnLevel(each, level(each * per_year)) for each in years],
        "risk": [],
        "probability": probability(stationary.largest),
        "exceed": exceed,
    }, notices


def _gpd_figures(
    context: Context, stationary: GpdResult, estimates: RegressionEstimates, at: Mapping[str, float]
) -> tuple[dict[str, Any], list[Notice]]:
    settings, per_year = context.settings, context.series.per_year
    rate = float(estimates.fit.model(estimates.fit.coefficients, at).rate)
    where = ", ".join(f"{name} = {value:.6g}" for name, value in at.items())
    notices = []

    def in_tail(method: str, argument: float, probability: float) -> Estimate:
        """Evaluate a method of the tail, unless the loss with that probability lies below it."""
        try:
            notice = check_in_tail(probability, rate)
        except FitError as error:
            notices.append(Notice("below_threshold", f"A figure is missing at {where}: {error}."))
            return Estimate()
        if notice:
            notices.append(Notice(notice.code, f"At {where}: {notice.message}"))
        return context.clip_to_possible(estimates.loss(methodcaller(method, argument), at))

    levels = settings.levels(_DEFAULT_LEVELS)
    if stationary.declustered:
        levels = ()
        message = (
            "With --decluster the fit gives the rate of clusters and not of single losses, so "
            "there is no one-period VaR."
        )
        notices.append(Notice("no_estimate", message))
    risk = [
        ConditionalRisk(q, in_tail("var", q, 1 - q), in_tail("expected_shortfall", q, 1 - q))
        for q in levels
    ]
    if risk and estimates.fit.xi >= 1:
        notices.append(Notice("no_estimate", "With covariates ξ is 1 or more, so there is no ES."))
    return_levels = []
    for row in stationary.return_levels:
        probability = 1 / (row.years * per_year)
        level = in_tail("inverse_survival", probability, probability)
        return_levels.append(ReturnLevel(row.years, level))

    def exceeding(loss: float) -> Estimate:
        return estimates.probability(methodcaller("tail_probability", loss), at)

    exceed = None
    if settings.exceed is not None and settings.exceed >= stationary.threshold:
        exceed, exceed_notices = exceedance(settings.exceed, exceeding(settings.exceed), per_year)
        notices += exceed_notices
    return {
        "return_levels": return_levels,
        "risk": risk,
        "probability": exceeding(stationary.threshold),
        "exceed": exceed,
    }, notices
