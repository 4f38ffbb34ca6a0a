"""The GEV whose location μ and log scale ln σ are linear in covariates."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evtcli.core.models import as_return_periods, evaluate_each
from evtcli.core.numerics.arrays import Array, Values, ignoring_float_errors
from evtcli.core.tails.gev_likelihood import Gev, GevLikelihood
from evtcli.core.tails.regression import densities
from evtcli.core.tails.regression.covariates import Covariates, check_identifiable, from_arguments
from evtcli.core.tails.regression.fit import RegressionFit, check_extremes, clustering_notices
from evtcli.core.tails.regression.likelihood import Likelihood, Predictor, estimate
from evtcli.errors import FitError


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GevRegressionFit(RegressionFit[Gev]):
    """A GEV with μ = μ₀ + a·x, ln σ = s₀ + b·x and one ξ, as `evtcli.fit_gev` returns it.

    `RegressionFit` lists its attributes.
    """

    def model(self, coefficients: Array, at: Mapping[str, Values]) -> Gev:
        """Return the distribution of a block's maximum at values of the covariates."""
        predicted = self.predict(coefficients, at)
        return Gev(predicted["shape"], predicted["location"], np.exp(predicted["scale"]))

    @property
    def serial_residuals(self) -> Array:
        """H(maximum), which is uniform, so that no single crash decides a correlation."""
        return -np.expm1(-self.residuals)

    def extremes_with(self, residuals: Array) -> Array:
        """Return the maxima that would have these residuals."""
        return self._extremes_model(self.coefficients).return_level(np.exp(residuals))

    @ignoring_float_errors
    def _residuals_under(self, models: Gev, extremes: Array) -> Array:
        """Return −ln(1 − H(maximum))."""
        return -np.log(models.block_probability(extremes))

    def _standardised(self, extremes: Array) -> Array:
        location = self.parts[0].likelihood.predictors[0]
        return (extremes - location.origin) / location.unit

    def return_level(self, blocks: ArrayLike, at: Any = None) -> float | Array:
        """Return the loss that a block with the given covariates exceeds with probability 1/blocks.

        Parameters
        ----------
        blocks : float or sequence of float
            One or more return periods, each above 1. They count blocks and not years.
        at : float, sequence of float or dict, optional
            The value of each covariate, in the order of `covariates` or by name. One that is not
            given has its last value.

        Returns
        -------
        float or numpy.ndarray
            The return level in the unit of the maxima, if the covariates stayed at those values.

        Warns
        -----
        EvtWarning
            If a value lies outside the range that was fitted.
        """
        return evaluate_each(self._model_at(at).return_level, as_return_periods(blocks))


def fit_arrays(maxima: Array, location: Any, scale: Any) -> GevRegressionFit:
    """Fit a caller's maxima and covariates, with a warning if the residuals cluster."""
    covariates = from_arguments(maxima.size, location_covariates=location, scale_covariates=scale)
    fit = fit_gev_regression(maxima, *covariates)
    return replace(fit, notices=(*fit.notices, *clustering_notices(fit)))


@ignoring_float_errors
def fit_gev_regression(maxima: Array, location: Covariates, scale: Covariates) -> GevRegressionFit:
    """Fit the GEV with covariates of its location and of its log scale, or raise `FitError`."""
    notices = check_extremes(maxima.size, 3 + len(location) + len(scale), "block maxima")
    check_identifiable(location, "block maxima")
    check_identifiable(scale, "block maxima")
    # The scan for further maxima takes most of the time, and a small sample gets it anyway.
    stationary = GevLikelihood(maxima[None]).estimate(thorough=False)[0].single()
    if not stationary.is_fitted():
        raise FitError(
            "the stationary GEV likelihood has no maximum, as happens when maxima are tied, so "
            "there is no fit to add covariates to; use longer blocks or finer data"
        )
    mu, sigma = stationary.mu, stationary.sigma
    predictors = [
        Predictor("location", location, mu, sigma),
        Predictor("scale", scale, np.log(sigma)),
        Predictor("shape", {}),
    ]
    likelihood = Likelihood(densities.gev, (maxima - mu) / sigma, predictors)
    starts = [likelihood.with_zero_slopes(0, 0, stationary.xi), _least_squares_start(likelihood)]
    stationary_loglik = float(stationary.log_density(maxima).sum())
    part = estimate("maxima", likelihood, np.arange(maxima.size), starts, stationary_loglik, sigma)
    return GevRegressionFit(
        sample=maxima, covariates={**location, **scale}, parts=(part,), notices=tuple(notices)
    )


def _least_squares_start(likelihood: Likelihood) -> Array:
    """Return a Gumbel model around the least-squares line, which has every value in its support.

    Under a strong trend the stationary fit is far from the maximum, and can have ξ = −1.
    """
    values, design = likelihood.values, likelihood.predictors[0].design
    if design is None:
        design = np.ones((values.size, 1))
    line = np.linalg.lstsq(design, values)[0]
    sigma = np.std(values - design @ line) * np.sqrt(6) / np.pi
    start = likelihood.with_zero_slopes(-np.euler_gamma * sigma, np.log(sigma), 0)
    start[likelihood.slices[0]] += line
    return start
