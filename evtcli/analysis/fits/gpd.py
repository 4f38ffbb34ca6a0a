"""The result of `fit-gpd`: a generalised Pareto distribution (GPD) for peaks over a threshold.

An excess y over the threshold has the distribution function 1 − (1 + ξy/β)^(−1/ξ), so ξ > 0 is a
heavy tail. The return level for m periods is the loss that one period exceeds with probability 1/m.
"""

import math
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import Any

import numpy as np

from evtcli.analysis.context import Context
from evtcli.analysis.fits.regression_result import RegressionResult
from evtcli.analysis.fits.return_levels import (
    Exceedance,
    ReturnLevel,
    default_return_periods,
    exceedance,
    implausible_level_notices,
    in_released_columns,
    probability_from_root,
    probability_root,
    short_return_period_notice,
)
from evtcli.analysis.results import NOT_IN_JSON, HasIntervals, JsonObject, Result, unique_notices
from evtcli.analysis.risk.threshold_rules import gpd_rule
from evtcli.core.checks.goodness_of_fit import AndersonDarling, anderson_darling
from evtcli.core.models import MIN_EXTREMES, Statistic, TailModel
from evtcli.core.numerics.arrays import Array, Values, two_sided_z
from evtcli.core.tails import clustering
from evtcli.core.tails.gpd import GpdEstimator, GpdFit
from evtcli.core.tails.sweep import Sweep, sensitivity, sweep
from evtcli.core.tails.thresholds import Fixed
from evtcli.core.uncertainty.intervals import Estimate, Estimates
from evtcli.errors import FitError, Notice

NON_EXCEEDANCE_PROBABILITY = 0.95
"""The probability that no loss of a whole return period exceeds its `not_passed` level."""

# The constants below were set by hand, not fitted.
_DEFAULT_RUN_LENGTH = 5
"""Without --decluster, this many periods in a row below the threshold end a cluster."""
_LONG_SERIES = 1000
"""From this many losses on, the threshold sweep follows a VaR at 99.9% or higher."""
_SWEEP_RARITY = 4
"""The VaR that the sweep follows is exceeded at least this many times less often than u is."""
_SWEEP_POINTS = 28
_SWEEP_LATEST_START = 20
"""The smallest tail of the sweep has at most this many exceedances."""


@dataclass(frozen=True)
class GpdReturnLevel(ReturnLevel):
    """A return level, with the higher level that the return period is unlikely to exceed at all."""

    not_passed: Estimate
    """The 95% quantile of the largest loss in m periods, which is the VaR at 0.95^(1/m)."""


@dataclass(frozen=True, eq=False, kw_only=True)
class GpdResult(Result, HasIntervals):
    """A GPD fit with its return levels, measures of clustering and a sweep over thresholds.

    The threshold u, the scale β and every level are in the unit of the losses.
    """

    method: str
    """The fitting method, "mle" or "pwm"."""
    threshold: float
    exceedances: int
    """The number of values that were fitted. With --decluster there is one for each cluster."""
    losses_above: int
    """The number of losses above the threshold, before any declustering."""
    xi: Estimate
    beta: Estimate
    loglik: float
    end_point: float | None
    """The largest possible loss, u − β/ξ, which exists only for ξ < 0."""
    extremal_index: float
    """The intervals estimate of Ferro and Segers (2003). It is 1 if extremes do not cluster."""
    extremal_index_runs: float
    """The runs estimate, which is `clusters` divided by `losses_above`."""
    run: int
    """The number of periods in a row below the threshold that end a cluster."""
    clusters: int
    declustered: bool
    return_levels: list[GpdReturnLevel]
    exceed: Exceedance | None
    anderson_darling: AndersonDarling
    sweep: Sweep
    regression: RegressionResult | None = None
    """The fit with --trend or --covariate. All the fields above describe the stationary fit."""
    fit: GpdFit = field(repr=NOT_IN_JSON)

    json_key = "gpd"
    csv_rows_key = "return_levels"

    def csv_rows(self) -> list[JsonObject]:
        """Return a row for each return period, and with covariates for each scenario too."""
        rows = [in_released_columns(row) for row in super().csv_rows()]
        return self.regression.csv_rows(rows) if self.regression else rows


def analyse_exceedances(context: Context) -> GpdResult:
    """Fit a GPD above the threshold, and compute return levels, intervals and diagnostics.

    The threshold is chosen on all the losses. With --decluster, only the peak of each cluster
    above it is then fitted.
    """
    series, settings = context.series, context.settings
    losses = series.losses
    plain_fit: GpdFit = context.fit(GpdEstimator(gpd_rule(settings), settings.fit))
    threshold = plain_fit.threshold
    run_length = settings.decluster or _DEFAULT_RUN_LENGTH
    fit = plain_fit
    if settings.decluster:
        estimator = clustering.ClusterPeakEstimator(Fixed(threshold), settings.fit, run=run_length)
        fit = context.fit(estimator)

    # Parameters are keyed by name, and return levels by their return period in years.
    statistics: dict[Any, Statistic] = {name: attrgetter(name) for name in fit.parameters}
    return_periods = settings.return_period or default_return_periods(
        series.per_year * fit.model.rate, fit.exceedances
    )
    notices = []
    for years in return_periods:
        period_count = years * series.per_year
        try:
            notice = fit.check_probability(1 / period_count)
        except FitError as error:
            notices.append(short_return_period_notice(years, str(error)))
            continue
        if notice:
            notices.append(notice)
        statistics[years] = _loss_exceeded_with(1 / period_count)
        # This is 1 − 0.95^(1/m), written so that it stays accurate for a large m.
        per_period_probability = -math.expm1(math.log(NON_EXCEEDANCE_PROBABILITY) / period_count)
        statistics[years, "not_passed"] = _loss_exceeded_with(per_period_probability)
    if (loss := settings.exceed) is not None and loss >= threshold:
        statistics["exceed"] = lambda model: probability_root(model.tail_probability(loss))
    estimates = context.estimates(fit, statistics, f"the GPD by {settings.fit}")
    levels = {
        key: context.clip_to_possible(estimate)
        for key, estimate in estimates.figures.items()
        if key not in fit.parameters
    }
    notices += implausible_level_notices(levels, return_periods, series)

    exceed, exceed_notices = _requested_exceedance(context, fit, estimates)
    fit_test = anderson_darling(fit, settings.seed)
    sweep_level = _sweep_level(losses.size, plain_fit.model.rate)
    notices += [*exceed_notices, *estimates.notices, *fit_test.notices("GPD", "a higher threshold")]
    notices += sensitivity(losses, plain_fit.exceedances, sweep_level)
    cluster_count = clustering.cluster_peaks(losses, threshold, run_length).size
    return GpdResult(
        method=settings.fit,
        threshold=threshold,
        exceedances=fit.exceedances,
        losses_above=plain_fit.exceedances,
        xi=estimates.figures["xi"],
        beta=estimates.figures["beta"].clipped(0),
        loglik=fit.loglik,
        end_point=threshold - fit.beta / fit.xi if fit.xi < 0 else None,
        extremal_index=clustering.extremal_index(losses, threshold),
        extremal_index_runs=cluster_count / plain_fit.exceedances,
        run=run_length,
        clusters=cluster_count,
        declustered=bool(settings.decluster),
        return_levels=[
            GpdReturnLevel(
                years, levels.get(years, Estimate()), levels.get((years, "not_passed"), Estimate())
            )
            for years in return_periods
        ],
        exceed=exceed,
        anderson_darling=fit_test,
        **context.interval_fields(estimates),
        sweep=sweep(losses, _sweep_tail_sizes(losses.size, plain_fit.exceedances), sweep_level),
        fit=fit,
        notices=unique_notices(notices),
    )


def _loss_exceeded_with(probability: float) -> Statistic:
    """Return the statistic that gives the loss which a period exceeds with this probability."""

    def statistic(model: TailModel) -> Values:
        return model.inverse_survival(probability)

    return statistic


def _requested_exceedance(
    context: Context, fit: GpdFit, estimates: Estimates
) -> tuple[Exceedance | None, list[Notice]]:
    """Answer --exceed, which the GPD can do only for a loss at or above its threshold."""
    loss = context.settings.exceed
    if loss is None:
        return None, []
    if "exceed" not in estimates.figures:
        message = (
            f"--exceed {loss:g} lies below the threshold, and the GPD models only the losses "
            "above it; give a larger loss, or lower the threshold."
        )
        return Exceedance(loss), [Notice("below_threshold", message)]
    probability = probability_from_root(estimates.figures["exceed"], estimates.kind)
    if estimates.resamples is None:
        probability = _with_uncertain_rate(probability, fit, context.settings.confidence)
    return exceedance(loss, probability, context.series.per_year)


def _with_uncertain_rate(probability: Estimate, fit: GpdFit, confidence: float) -> Estimate:
    """Widen an interval that takes the rate of exceedances as known, which near u has no width.

    The probability is proportional to the rate, whose logarithm has the binomial variance
    (1 − rate)/Nᵤ. The two margins are added in quadrature on the log scale.
    """
    value = probability.value
    if not value or probability.lower is None or not probability.upper:
        return probability
    margin = two_sided_z(confidence) * math.sqrt((1 - fit.model.rate) / fit.exceedances)
    lower = probability.lower and value / math.exp(
        math.hypot(math.log(value / probability.lower), margin)
    )
    upper = value * math.exp(math.hypot(math.log(probability.upper / value), margin))
    return replace(probability, lower=lower, upper=min(upper, 1.0))


def _sweep_level(loss_count: int, exceedance_rate: float) -> float:
    """Return the first of the levels 0.99, 0.999, … that lies well inside the fitted tail."""
    min_nines = 3 if loss_count >= _LONG_SERIES else 2
    nines = max(min_nines, math.ceil(-math.log10(exceedance_rate / _SWEEP_RARITY)))
    return round(1 - 10.0**-nines, nines)


def _sweep_tail_sizes(loss_count: int, exceedances: int) -> Array:
    """Return the numbers of exceedances that the sweep tries, evenly spaced on a log scale.

    They reach a quarter of the losses, and as far as possible cover half to twice the fitted tail.
    """
    smallest = np.clip(exceedances // 2, MIN_EXTREMES, _SWEEP_LATEST_START)
    largest = min(max(loss_count // 4, 2 * exceedances), loss_count - 1)
    return np.geomspace(smallest, largest, _SWEEP_POINTS)
