"""The block-maxima method: a generalised extreme-value distribution (GEV) fitted to maxima."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from evtcli.core.models import (
    BOOTSTRAP_INTERVALS,
    MIN_EXTREMES,
    ConfidenceRegion,
    Estimator,
    Fit,
    as_return_periods,
    check_count,
    delta_method_steps,
    evaluate_each,
)
from evtcli.core.numerics import jackknife
from evtcli.core.numerics.arrays import Array, Rng, as_sample
from evtcli.core.plausibility import warn_if_prices
from evtcli.core.tails import gev_likelihood, pwm
from evtcli.core.tails.fit_checks import MIN_REGULAR_XI, check_method, shape_notices
from evtcli.core.tails.gev_likelihood import Gev, GevLikelihood
from evtcli.errors import FitError, Notice

if TYPE_CHECKING:
    from evtcli.core.tails.regression.gev import GevRegressionFit

_MAX_EXCEEDANCES_PER_BLOCK = 2
"""A loss that is exceeded this often in a block lies below 86% of the maxima. It is set by hand."""


@dataclass(frozen=True, eq=False)
class Blocks:
    """A division of a series into consecutive blocks, of which some may be too short to keep."""

    starts: Array
    """The index of each block's first loss."""
    sizes: Array
    """The number of losses in each block."""
    kept: Array
    """For each block, whether its maximum is used."""

    @classmethod
    def from_labels(
        cls, labels: Array, keep_partial: bool, usual_size: int | None = None
    ) -> "Blocks":
        """Make a block of each run of equal integer labels, such as the numbers of months.

        A block under half the `usual_size` size, which is the median by default, is partial, and is
        dropped unless `keep_partial` is true.
        """
        starts = np.flatnonzero(np.diff(labels, prepend=labels[0] - 1))
        sizes = np.diff(starts, append=labels.size)
        is_full = 2 * sizes >= (usual_size or np.median(sizes))
        return cls(starts, sizes, keep_partial | is_full)

    def maxima(self, losses: Array) -> Array:
        """Return the largest loss of each kept block, along the last axis."""
        return np.maximum.reduceat(losses, self.starts, axis=-1)[..., self.kept]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GevFit(Fit[Gev]):
    """A GEV fitted to block maxima, as `evtcli.fit_gev` returns it.

    The distribution function of a maximum is H(x) = exp(−(1 + ξ(x − μ)/σ)^(−1/ξ)).

    Attributes
    ----------
    xi : float
        The shape ξ, which is positive for a heavy tail. scipy's `genextreme` has c = −ξ.
    mu, sigma : float
        The location μ and the scale σ, in the unit of the maxima.
    standard_errors : dict
        The standard errors of "xi", "mu" and "sigma", from the observed information, or from the
        jackknife for PWM. They assume independent maxima, and are None for ξ ≤ −0.5.
    loglik : float
        The log-likelihood of the maxima. It is −inf if a PWM fit rules one of them out.
    method : str
        "mle" or "pwm".
    sample : numpy.ndarray
        The maxima.
    notices : tuple of Notice
        Warnings about the fit, each with a `code` and a `message`.

    See Also
    --------
    evtcli.fit_gev : Makes the fit, and has an example and the references.
    return_level : The loss that is exceeded once in so many blocks.
    var, expected_shortfall : A quantile of the maximum, and the mean beyond it.
    """

    method: str
    optimum: Array | None = None
    """The parameters of `GevLikelihood` at which the search ended, or None for PWM."""

    parameters = ("xi", "mu", "sigma")

    @property
    def xi(self) -> float:
        """The shape ξ, which is positive for a heavy tail."""
        return self.model.xi

    @property
    def mu(self) -> float:
        """The location μ, in the unit of the maxima."""
        return self.model.mu

    @property
    def sigma(self) -> float:
        """The scale σ, in the unit of the maxima."""
        return self.model.sigma

    @overload
    def return_level(self, blocks: float) -> float: ...
    @overload
    def return_level(self, blocks: Sequence[float] | Array) -> Array: ...
    def return_level(self, blocks: ArrayLike) -> float | Array:
        """Return the loss that is exceeded in one of so many blocks on average, H⁻¹(1 − 1/blocks).

        Parameters
        ----------
        blocks : float or sequence of float
            One or more return periods, each above 1. They count blocks and not years, so for
            monthly maxima the ten-year level is `return_level(120)`.

        Returns
        -------
        float or numpy.ndarray
            The return level in the unit of the maxima, positive for a loss: a float for one
            period, and an array for a sequence.

        Raises
        ------
        EvtError
            If a return period is not longer than one block.

        References
        ----------
        Coles, S. (2001). An Introduction to Statistical Modeling of Extreme Values. Springer.

        Examples
        --------
        >>> import evtcli, numpy as np
        >>> losses = 0.01 * np.random.default_rng(0).standard_t(4, 5000)
        >>> fit = evtcli.fit_gev(losses.reshape(-1, 20).max(axis=1))
        >>> fit.return_level([12, 120]).round(3)
        array([0.05 , 0.097])
        """
        return evaluate_each(self.model.return_level, as_return_periods(blocks))

    def perturbed_models(self) -> Gev | None:
        """Perturb the estimate by the observed information, or for PWM by the jackknife."""
        if self.xi <= MIN_REGULAR_XI:
            return None
        if self.optimum is not None:
            likelihood = GevLikelihood(self.sample[None])
            return self._with_block_size(likelihood.perturbed_models(self.optimum))
        steps = delta_method_steps(jackknife.covariance(self.sample, pwm.gev_parameters))
        xi, mu, sigma = (steps + np.array([self.xi, self.mu, self.sigma])).T
        return self._with_block_size(Gev(xi, mu, sigma))

    def confidence_region(self, confidence: float) -> ConfidenceRegion[Gev] | None:
        """Return the likelihood region of (ξ, μ, σ), or None for PWM or for ξ ≤ −0.5."""
        if self.xi <= MIN_REGULAR_XI or self.optimum is None:
            return None
        region = _cached_region(self.sample.tobytes(), self.optimum.tobytes(), confidence)
        return replace(region, boundary=self._with_block_size(region.boundary))

    def draw(self, rng: Rng, count: int) -> Array:
        """Draw samples of block maxima, and not of single periods, from the fitted GEV."""
        return self.model.from_residuals(rng.standard_exponential((count, self.sample.size)))

    def check_probability(self, probability: float) -> Notice | None:
        """Return a warning if the loss that one period exceeds so often is below most maxima."""
        if self.model.block_size * probability < _MAX_EXCEEDANCES_PER_BLOCK:
            return None
        return Notice(
            "below_maxima",
            f"The loss that is exceeded with probability {probability * 100:.3g}% is smaller than "
            "most block maxima, which say little about it. Use shorter blocks or the GPD.",
        )

    def caveats(self, level: float, is_clustered: bool) -> list[Notice]:
        """Return a warning if losses cluster, since one period's VaR assumes that they do not."""
        if not is_clustered or self.model.block_size <= 1:
            return []
        message = (
            "The gev VaR assumes that large losses do not cluster. These losses do, so it is too "
            "low."
        )
        return [Notice("clustered_maxima", message)]

    def _with_block_size(self, models: Gev) -> Gev:
        return replace(models, block_size=self.model.block_size)


@lru_cache(maxsize=8)
def _cached_region(maxima: bytes, optimum: bytes, confidence: float) -> ConfidenceRegion[Gev]:
    """Compute a region once, though a report needs it for return levels, VaR and a plot.

    The arrays are passed as bytes, which can be hashed.
    """
    likelihood = GevLikelihood(np.frombuffer(maxima)[None])
    return likelihood.confidence_region(np.frombuffer(optimum).copy(), confidence)


@dataclass(frozen=True)
class GevEstimator(Estimator[Gev]):
    """Takes the maximum of each block, and fits a GEV by maximum likelihood or by PWM."""

    method: str = "mle"
    blocks: Blocks | None = None
    """How losses are divided into blocks, or None if they are maxima already."""
    block_size: float = 1.0
    """The mean number of periods in a block."""
    notices: tuple[Notice, ...] = ()
    """Warnings about how the sample was formed, which every fit carries."""
    build_for_first: Callable[[int], "GevEstimator"] | None = field(default=None, compare=False)
    """Builds the estimator for the first so many losses, as an expanding window needs."""

    @property
    def intervals(self) -> tuple[str, ...]:
        """The profile likelihood is the default, or for PWM the percentile bootstrap."""
        default = "profile" if self.method == "mle" else "percentile"
        return (default, "wald", *BOOTSTRAP_INTERVALS, "parametric", "garch", "jackknife")

    def for_first(self, count: int) -> "GevEstimator":
        """Return the estimator whose blocks cover the first `count` losses."""
        return self if self.build_for_first is None else self.build_for_first(count)

    def sample_of(self, losses: Array) -> Array:
        """Return the block maxima of the losses."""
        return losses if self.blocks is None else self.blocks.maxima(losses)

    def fit(self, sample: Array) -> GevFit:
        """Fit one sample of maxima, or raise `FitError`."""
        notices = check_count(sample.size, "block maxima", "use shorter blocks or more data")
        if np.ptp(sample) == 0:
            raise FitError("the block maxima are all equal, so there is no tail to fit")
        optimum = None
        if self.method == "mle":
            batch, (optimum,) = GevLikelihood(sample[None]).estimate(thorough=True)
            failure = (
                "the GEV likelihood has no maximum: it rises without end as ξ grows, as happens "
                "when the smallest maxima are tied or few; use --method pwm"
            )
        else:
            batch = Gev(*pwm.gev_parameters(sample[None]))
            failure = "no GEV has the moments of these maxima; use other blocks or --method mle"
        model = replace(batch.single(), block_size=self.block_size)
        if not model.is_fitted():
            raise FitError(failure)
        loglik = float(model.log_density(sample).sum())
        notices += shape_notices("GEV", model.xi, self.method, loglik)
        return GevFit(
            estimator=self,
            sample=sample,
            model=model,
            loglik=loglik,
            notices=(*self.notices, *notices),
            method=self.method,
            optimum=optimum,
        )

    def fit_many(self, samples: Array) -> Gev:
        """Fit each row of maxima. Every fit fails if the rows are too short."""
        if samples.shape[1] < MIN_EXTREMES:
            return Gev(*np.full((3, len(samples)), np.nan))
        fitter = gev_likelihood.fit_mle if self.method == "mle" else pwm.gev_parameters
        return Gev(*fitter(samples), self.block_size)


@overload
def fit_gev(maxima: ArrayLike, *, method: str = "mle") -> GevFit: ...
@overload
def fit_gev(
    maxima: ArrayLike,
    *,
    method: str = "mle",
    location_covariates: Any = None,
    scale_covariates: Any = None,
) -> "GevRegressionFit": ...
def fit_gev(
    maxima: ArrayLike,
    *,
    method: str = "mle",
    location_covariates: Any = None,
    scale_covariates: Any = None,
) -> "GevFit | GevRegressionFit":
    """Fit a generalised extreme-value distribution (GEV) to block maxima.

    The distribution function is H(x) = exp(−(1 + ξ(x − μ)/σ)^(−1/ξ)), with ξ ≥ −1. A heavy tail
    has ξ > 0, which is the opposite of the sign of c in scipy's `genextreme`.

    Parameters
    ----------
    maxima : array_like
        The largest loss of each block, such as each month: at least 10 finite numbers in one
        dimension, positive for a loss, in any unit. To start from prices, use `evtcli.gev`.
    method : {"mle", "pwm"}, default "mle"
        Maximum likelihood, or probability-weighted moments.
    location_covariates, scale_covariates : array_like, dict or DataFrame, optional
        Covariates in which μ and ln σ are linear. Each has a row for every maximum, matched by
        position, and a column for each covariate. For a trend, pass the time of each block.

    Returns
    -------
    GevFit
        The parameters `xi`, `mu` and `sigma`, with `standard_errors`, `loglik`, `notices` and the
        method `return_level`. Its `var` and `expected_shortfall` are those of a block's maximum,
        not of one period's loss.
    GevRegressionFit
        With covariates: the slopes in `terms`, with `intercepts`, `xi`, `loglik`,
        `stationary_loglik`, `lr_p` and `comparisons`. Its `return_level` takes values of the
        covariates.

    Raises
    ------
    EvtError
        If the maxima are too few, not finite or all equal, or no GEV fits them.

    Warns
    -----
    EvtWarning
        If the values look like prices. The fit then has the notice `looks_like_prices`.

    References
    ----------
    Coles, S. (2001). An Introduction to Statistical Modeling of Extreme Values. Springer.

    Hosking, J. R. M., Wallis, J. R. and Wood, E. F. (1985). Estimation of the generalized
    extreme-value distribution by the method of probability-weighted moments. Technometrics, 27,
    251–261.

    Examples
    --------
    >>> import evtcli, numpy as np
    >>> losses = 0.01 * np.random.default_rng(0).standard_t(4, 5000)
    >>> fit = evtcli.fit_gev(losses.reshape(-1, 20).max(axis=1))
    >>> round(fit.xi, 2), round(fit.return_level(120), 3)
    (0.22, 0.097)
    """
    has_covariates = location_covariates is not None or scale_covariates is not None
    check_method(method, has_covariates)
    sample = as_sample(maxima)
    notices = warn_if_prices(sample, "fit_gev")
    if has_covariates:
        from evtcli.core.tails.regression.gev import fit_arrays

        fit = fit_arrays(sample, location_covariates, scale_covariates)
        return replace(fit, notices=(*notices, *fit.notices))
    return GevEstimator(method, notices=tuple(notices)).fit(sample)
