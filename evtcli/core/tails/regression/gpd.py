"""The GPD whose log scale ln β, and whose log-odds of an exceedance, are linear in covariates."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evtcli.core.models import checked_levels, evaluate_each
from evtcli.core.numerics.arrays import Array, Values, expm1_over, ignoring_float_errors
from evtcli.core.tails.fit_checks import check_in_tail
from evtcli.core.tails.gpd_likelihood import GpdLikelihood, GpdTail
from evtcli.core.tails.regression import densities
from evtcli.core.tails.regression.covariates import (
    Covariates,
    check_identifiable,
    from_arguments,
    select,
)
from evtcli.core.tails.regression.fit import RegressionFit, check_extremes, clustering_notices
from evtcli.core.tails.regression.inference import segment_sums
from evtcli.core.tails.regression.likelihood import Likelihood, Predictor, Regression, estimate
from evtcli.errors import FitError


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GpdRegressionFit(RegressionFit[GpdTail]):
    """A GPD with covariates, as `evtcli.fit_gpd` returns it.

    A loss exceeds the threshold with probability 1/(1 + exp(−r₀ − c·x)), and its excess then has
    the scale β = exp(s₀ + b·x) and one shape ξ. `RegressionFit` lists the other attributes.

    Attributes
    ----------
    threshold : float
        The threshold u, which does not depend on the covariates.
    exceedances : int
        The number of losses above it.
    rate_loglik : float
        The log-likelihood of which losses exceed it. `loglik` is that of their excesses.
    """

    threshold: float

    @property
    def exceedances(self) -> int:
        """The number of losses above the threshold."""
        return self.parts[0].positions.size

    @property
    def rate_loglik(self) -> float:
        """The log-likelihood of the logistic model of exceeding the threshold."""
        return self.parts[1].loglik

    def model(self, coefficients: Array, at: Mapping[str, Values]) -> GpdTail:
        """Return the tail of one period's loss at values of the covariates."""
        predicted = self.predict(coefficients, at)
        rate = densities.logistic(predicted["rate"])
        return GpdTail(predicted["shape"], np.exp(predicted["scale"]), self.threshold, rate)

    @property
    def serial_residuals(self) -> Array:
        """The exceedances less their expected number, in spans that hold one on average."""
        rate = self.model(self.coefficients, self.covariates).rate
        return segment_sums((self.sample > self.threshold) - rate, self.exceedances)

    def extremes_with(self, residuals: Array) -> Array:
        """Return the exceedances that would have these residuals."""
        beta = self._extremes_model(self.coefficients).beta
        return self.threshold + beta * expm1_over(self.xi, residuals)

    def _residuals_under(self, models: GpdTail, extremes: Array) -> Array:
        """Return ln(1 + ξy/β)/ξ for each excess y."""
        return models.residuals(extremes)

    def _standardised(self, extremes: Array) -> Array:
        """Return the excesses over the stationary scale. Rounding must not take one down to 0."""
        least = self.sample[self.parts[0].positions].min()
        is_rounded_down = extremes <= self.threshold
        excesses = np.where(is_rounded_down, least, extremes) - self.threshold
        return excesses / math.exp(self.parts[0].likelihood.predictors[0].origin)

    def var(self, level: ArrayLike, at: Any = None) -> float | Array:
        """Return the value at risk of a period with the given covariates.

        Parameters
        ----------
        level : float or sequence of float
            One or more probabilities strictly between 0 and 1, such as 0.99.
        at : float, sequence of float or dict, optional
            The value of each covariate, in the order of `covariates` or by name. One that is not
            given has its last value.

        Returns
        -------
        float or numpy.ndarray
            The VaR in the unit of the losses, positive for a loss.

        Raises
        ------
        EvtError
            If the VaR at those values lies far below the threshold.

        Warns
        -----
        EvtWarning
            If it lies a little below, or a value lies outside the range that was fitted.
        """
        tail = self._model_at(at)
        return evaluate_each(tail.var, checked_levels(level, lambda p: check_in_tail(p, tail.rate)))

    def expected_shortfall(self, level: ArrayLike, at: Any = None) -> float | Array:
        """Return the mean loss beyond `var(level, at)`, whose errors and warnings apply too."""
        tail = self._model_at(at)
        levels = checked_levels(level, lambda p: check_in_tail(p, tail.rate))
        return evaluate_each(tail.expected_shortfall, levels)


def fit_arrays(losses: Array, threshold: float, scale: Any, rate: Any) -> GpdRegressionFit:
    """Fit a caller's losses and covariates, with a warning if the residuals cluster."""
    covariates = from_arguments(losses.size, scale_covariates=scale, rate_covariates=rate)
    fit = fit_gpd_regression(losses, threshold, *covariates)
    return replace(fit, notices=(*fit.notices, *clustering_notices(fit)))


@ignoring_float_errors
def fit_gpd_regression(
    losses: Array, threshold: float, scale: Covariates, rate: Covariates
) -> GpdRegressionFit:
    """Fit the tail above a threshold with covariates of its scale and rate, or raise `FitError`."""
    positions = np.flatnonzero(losses > threshold)
    parameters = 2 + max(len(scale), len(rate))
    notices = check_extremes(positions.size, parameters, "exceedances")
    if positions.size == losses.size:
        raise FitError("every loss exceeds the threshold, so there is no rate to fit; raise it")
    check_identifiable(rate, "periods")
    check_identifiable(select(scale, positions), "exceedances")
    return GpdRegressionFit(
        sample=losses,
        covariates={**scale, **rate},
        parts=(
            _fit_excesses(losses[positions] - threshold, positions, select(scale, positions)),
            _fit_rate(losses > threshold, rate),
        ),
        notices=tuple(notices),
        threshold=threshold,
    )


def _fit_excesses(excesses: Array, positions: Array, covariates: Covariates) -> Regression:
    stationary = GpdLikelihood(excesses[None]).estimate(thorough=True)[0].single()
    beta = stationary.beta
    if not beta > 0:
        raise FitError("the stationary GPD likelihood has no maximum; try another threshold")
    predictors = [Predictor("scale", covariates, math.log(beta)), Predictor("shape", {})]
    likelihood = Likelihood(densities.gpd, excesses / beta, predictors)
    exponential = likelihood.with_zero_slopes(math.log(likelihood.values.mean()), 0)
    starts = [likelihood.with_zero_slopes(0, stationary.xi), exponential]
    return estimate("excesses", likelihood, positions, starts, stationary.loglik(excesses), beta)


def _fit_rate(is_exceedance: Array, covariates: Covariates) -> Regression:
    count, rate = is_exceedance.size, float(is_exceedance.mean())
    predictors = [Predictor("rate", covariates)]
    likelihood = Likelihood(densities.bernoulli, is_exceedance.astype(float), predictors)
    stationary_loglik = count * (rate * math.log(rate) + (1 - rate) * math.log1p(-rate))
    start = likelihood.with_zero_slopes(math.log(rate / (1 - rate)))
    return estimate("rate", likelihood, np.arange(count), [start], stationary_loglik)
