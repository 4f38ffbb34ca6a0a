"""The normal and historical-simulation methods, against which extreme-value ones are measured."""

import math
from dataclasses import dataclass

import numpy as np

from evtcli.core.models import (
    BOOTSTRAP_INTERVALS,
    Cost,
    Estimator,
    Fit,
    TailModel,
    check_count,
    delta_method_steps,
)
from evtcli.core.numerics.arrays import Array, Rng, Values, normal_density, normal_quantile
from evtcli.errors import Notice

_MIN_LOSSES_BEYOND_VAR = 5
"""A historical VaR with fewer losses beyond it carries a warning. It is set by hand."""

# These need only the standard library, so that `var` need not import scipy.
_normal_quantiles = np.vectorize(normal_quantile, otypes=[float])
_erfc = np.vectorize(math.erfc, otypes=[float])


@dataclass(frozen=True)
class Normal(TailModel):
    """A normal distribution of losses. Φ and φ are the standard normal's CDF and density."""

    mean: Values
    sd: Values

    def inverse_survival(self, probability: Values) -> Values:
        """Return mean − sd·Φ⁻¹(probability)."""
        return self.mean - self.sd * _normal_quantiles(probability)

    def tail_probability(self, loss: Values) -> Values:
        """Return 1 − Φ((loss − mean)/sd)."""
        return _erfc((loss - self.mean) / (self.sd * math.sqrt(2))) / 2

    def expected_shortfall(self, level: float) -> Values:
        """Return mean + sd·φ(Φ⁻¹(level))/(1 − level)."""
        return self.mean + self.sd * normal_density(normal_quantile(level)) / (1 - level)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NormalFit(Fit[Normal]):
    """A normal distribution with a sample's mean and standard deviation."""

    parameters = ("mean", "sd")

    def perturbed_models(self) -> Normal:
        """Perturb the mean and sd by the sample covariance of their influence functions.

        Normal theory would understate the error of the sd when the losses have heavy tails.
        """
        z = (self.sample - self.model.mean) / self.model.sd
        influence = self.model.sd * np.stack([z, (z**2 - 1) / 2])
        steps = delta_method_steps(np.cov(influence) / z.size)
        return Normal(self.model.mean + steps[:, 0], self.model.sd + steps[:, 1])

    def draw(self, rng: Rng, count: int) -> Array:
        """Draw normal samples directly, which is faster than inverting the CDF."""
        return rng.normal(self.model.mean, self.model.sd, (count, self.sample.size))


@dataclass(frozen=True)
class NormalEstimator(Estimator[Normal]):
    """The variance–covariance method: the sample mean, and the sd with the divisor n − 1."""

    intervals = ("wald", *BOOTSTRAP_INTERVALS, "parametric", "garch", "jackknife")

    def fit(self, sample: Array) -> NormalFit:
        """Fit one sample of losses, or raise `FitError` if it is too short."""
        notices = tuple(check_count(sample.size, "losses", "use a longer history"))
        model = self.fit_many(sample[None]).single()
        return NormalFit(estimator=self, sample=sample, model=model, notices=notices)

    def fit_many(self, samples: Array) -> Normal:
        """Fit each row. A constant row is a failed fit."""
        sd = samples.std(axis=1, ddof=1)
        return Normal(samples.mean(axis=1), np.where(sd > 0, sd, np.nan))


@dataclass(frozen=True, eq=False)
class Empirical(TailModel):
    """The empirical distribution of a sample of losses, or of each row of a batch."""

    ordered: Array
    """The losses in ascending order along the last axis."""

    def inverse_survival(self, probability: Values) -> Values:
        """Return the linearly interpolated quantile, as `numpy.quantile` does by default."""
        last = self.ordered.shape[-1] - 1
        position = (1 - np.asarray(probability)) * last
        index_below = np.minimum(position.astype(int), last - 1)
        below, above = self.ordered[..., index_below], self.ordered[..., index_below + 1]
        return below + (position - index_below) * (above - below)

    def tail_probability(self, loss: Values) -> Values:
        """Return the share of the sample that is strictly above `loss`."""
        return (self.ordered > np.asarray(loss)[..., None]).mean(axis=-1)

    def expected_shortfall(self, level: float) -> Values:
        """Return the mean of the losses that rank above the VaR."""
        return self.tail_mean(level, lambda loss: loss)

    def tail_mean(self, level: float, cost: Cost) -> Values:
        """Return the mean cost of the losses that rank above the VaR, and at least the largest.

        They are chosen by rank and not by size, so that losses tied with the VaR fill the tail.
        """
        last = self.ordered.shape[-1] - 1
        # The rounding keeps a position that is a whole number from falling just below it.
        first = min(int(round(level * last, 9)) + 1, last)
        return cost(self.ordered[..., first:]).mean(axis=-1)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HistoricalFit(Fit[Empirical]):
    """A sample of losses that serves as its own distribution."""

    def resample(self, rng: Rng, count: int) -> Array:
        """Draw bootstrap samples that are already in ascending order, which saves sorting them.

        The partial sums of n + 1 exponentials, over their total, are n sorted uniform values.
        """
        size = self.sample.size
        sums = rng.standard_exponential((count, size + 1)).cumsum(axis=1)
        ranks = (sums[:, :-1] * (size / sums[:, -1:])).astype(int)
        return self.model.ordered.take(ranks, mode="clip")

    def check_probability(self, probability: float) -> Notice | None:
        """Return a warning if too few losses lie beyond the one exceeded with this probability."""
        if probability * self.sample.size >= _MIN_LOSSES_BEYOND_VAR:
            return None
        highest_percent = 100 - 100 * _MIN_LOSSES_BEYOND_VAR / self.sample.size
        return Notice(
            "beyond_sample",
            f"Historical figures above {highest_percent:.4g}% rest on fewer than "
            f"{_MIN_LOSSES_BEYOND_VAR} losses and cannot exceed the largest, so they tend to be "
            "too low.",
        )


@dataclass(frozen=True)
class HistoricalEstimator(Estimator[Empirical]):
    """Historical simulation: VaR and ES are read from the sorted losses themselves."""

    intervals = ("percentile", *BOOTSTRAP_INTERVALS, "garch", "jackknife")

    def fit(self, sample: Array) -> HistoricalFit:
        """Sort one sample of losses, or raise `FitError` if it is too short."""
        notices = tuple(check_count(sample.size, "losses", "use a longer history"))
        model = self.fit_many(sample)
        return HistoricalFit(estimator=self, sample=sample, model=model, notices=notices)

    def fit_many(self, samples: Array) -> Empirical:
        """Sort each row, unless all are sorted already, as bootstrap resamples are."""
        is_sorted = (samples[..., 1:] >= samples[..., :-1]).all()
        return Empirical(samples if is_sorted else np.sort(samples, axis=-1))
