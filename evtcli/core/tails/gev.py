"""Block maxima: the generalised extreme-value distribution (GEV)."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from evtcli.core.models import (
    MIN_EXTREMES,
    RESAMPLING,
    ConfidenceRegion,
    Estimator,
    Fit,
    check_count,
    check_method,
    delta_method_steps,
    shape_notices,
)
from evtcli.core.numerics import jackknife
from evtcli.core.numerics.arrays import Array, Rng, as_sample
from evtcli.core.plausibility import warn_if_prices
from evtcli.core.tails import gev_likelihood
from evtcli.core.tails.gev_likelihood import Gev, GevLikelihood
from evtcli.errors import FitError, Notice, SettingsError


@dataclass(frozen=True, eq=False)
class Blocks:
    """Consecutive stretches of a series, of which some may be too short to keep."""

    starts: Array
    sizes: Array
    kept: Array

    @classmethod
    def from_labels(cls, labels: Array, keep_partial: bool, usual: int | None = None) -> "Blocks":
        """A block for each run of equal labels; one under half the usual size is partial."""
        starts = np.flatnonzero(np.diff(labels, prepend=labels[0] - 1))
        sizes = np.diff(starts, append=labels.size)
        return cls(starts, sizes, keep_partial | (2 * sizes >= (usual or np.median(sizes))))

    def maxima(self, losses: Array) -> Array:
        return np.maximum.reduceat(losses, self.starts, axis=-1)[..., self.kept]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GevFit(Fit[Gev]):
    method: str
    peak: Array | None = None
    """Where the likelihood search ended."""

    parameters = ("xi", "mu", "sigma")

    @property
    def xi(self) -> float:
        return self.model.xi

    @property
    def mu(self) -> float:
        return self.model.mu

    @property
    def sigma(self) -> float:
        return self.model.sigma

    def return_level(self, blocks: float) -> float:
        """The loss that one block in `blocks` passes."""
        if not blocks > 1:
            raise SettingsError(f"a return period must be longer than one block; got {blocks}")
        return float(self.model.return_level(blocks))

    def perturbed_models(self) -> Gev | None:
        if self.xi <= -0.5:
            return None
        if self.peak is not None:
            return self._placed(GevLikelihood(self.sample[None]).neighbours(self.peak))
        steps = delta_method_steps(jackknife.covariance(self.sample, gev_likelihood.fit_pwm))
        xi, mu, sigma = (steps + np.array([self.xi, self.mu, self.sigma])).T
        return self._placed(Gev(xi, mu, sigma))

    def confidence_region(self, confidence: float) -> ConfidenceRegion[Gev] | None:
        if self.xi <= -0.5 or self.peak is None:
            return None
        region = _region(self.sample.tobytes(), self.peak.tobytes(), confidence)
        return replace(region, boundary=self._placed(region.boundary))

    def draw(self, rng: Rng, rows: int) -> Array:
        return self.model.with_residual(rng.standard_exponential((rows, self.sample.size)))

    def check_probability(self, probability: float) -> Notice | None:
        if self.model.block_size * probability < 2:
            return None
        return Notice(
            "below_maxima",
            f"The loss passed with chance {probability * 100:.3g}% is smaller than most block "
            "maxima, which say little about it; use shorter blocks or the GPD.",
        )

    def caveats(self, level: float, is_clustered: bool) -> list[Notice]:
        if not is_clustered or self.model.block_size <= 1:
            return []
        message = "The gev VaR assumes that large losses come alone, so here it runs low."
        return [Notice("clustered_maxima", message)]

    def _placed(self, gev: Gev) -> Gev:
        return replace(gev, block_size=self.model.block_size)


@lru_cache(maxsize=8)
def _region(maxima: bytes, peak: bytes, confidence: float) -> ConfidenceRegion[Gev]:
    """A report asks for the same one for return levels, for VaR and for a plot."""
    return GevLikelihood(np.frombuffer(maxima)[None]).region(np.frombuffer(peak).copy(), confidence)


@dataclass(frozen=True)
class GevEstimator(Estimator[Gev]):
    method: str = "mle"
    blocks: Blocks | None = None
    block_size: float = 1.0
    notices: tuple[Notice, ...] = ()
    """About how the blocks were formed."""
    earlier: Callable[[int], "GevEstimator"] | None = field(default=None, compare=False)

    @property
    def intervals(self) -> tuple[str, ...]:
        default = "profile" if self.method == "mle" else "percentile"
        return (default, "wald", *RESAMPLING, "parametric", "garch", "jackknife")

    def for_first(self, count: int) -> "GevEstimator":
        return self if self.earlier is None else self.earlier(count)

    def sample_of(self, losses: Array) -> Array:
        return losses if self.blocks is None else self.blocks.maxima(losses)

    def fit(self, sample: Array) -> GevFit:
        notices = check_count(sample.size, "block maxima", "use shorter blocks or more data")
        if np.ptp(sample) == 0:
            raise FitError("the block maxima are all equal, so there is no tail to fit")
        peak = None
        if self.method == "mle":
            gev, (peak,) = GevLikelihood(sample[None]).estimate(thorough=True)
            failure = (
                "the GEV likelihood has no maximum: it rises without end as ξ grows, as happens "
                "when the smallest maxima are tied or few; use --method pwm"
            )
        else:
            gev = Gev(*gev_likelihood.fit_pwm(sample[None]))
            failure = "no GEV has the moments of these maxima; use other blocks or --method mle"
        model = replace(gev.single(), block_size=self.block_size)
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
            peak=peak,
        )

    def fit_many(self, samples: Array) -> Gev:
        if samples.shape[1] < MIN_EXTREMES:
            return Gev(*np.full((3, len(samples)), np.nan))
        fitter = gev_likelihood.fit_mle if self.method == "mle" else gev_likelihood.fit_pwm
        return Gev(*fitter(samples), self.block_size)


def fit_gev(maxima: ArrayLike, *, method: str = "mle") -> GevFit:
    """Fit a GEV to block maxima. ξ > 0 is a heavy tail, the opposite of scipy's sign."""
    check_method(method)
    sample = as_sample(maxima)
    notices = warn_if_prices(sample, "fit_gev")
    return GevEstimator(method, notices=tuple(notices)).fit(sample)
