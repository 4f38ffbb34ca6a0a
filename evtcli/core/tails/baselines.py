"""The two simple methods that extreme-value figures are measured against."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from evtcli.core.models import (
    RESAMPLING,
    Cost,
    Estimator,
    Fit,
    TailModel,
    check_count,
    delta_method_steps,
)
from evtcli.core.numerics.arrays import Array, Rng, Values, normal_quantile
from evtcli.errors import Notice

_normal_quantiles = np.vectorize(normal_quantile, otypes=[float])
_erfc = np.vectorize(math.erfc, otypes=[float])


@dataclass(frozen=True)
class Normal(TailModel):
    mean: Values
    sd: Values

    def inverse_survival(self, probability: Values) -> Values:
        return self.mean - self.sd * _normal_quantiles(probability)

    def tail_probability(self, loss: Values) -> Values:
        return _erfc((loss - self.mean) / (self.sd * math.sqrt(2))) / 2

    def expected_shortfall(self, level: float) -> Values:
        return self.mean + self.sd * NormalDist().pdf(normal_quantile(level)) / (1 - level)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NormalFit(Fit[Normal]):
    parameters = ("mean", "sd")

    def perturbed_models(self) -> Normal:
        # The sample's own moments, since normal theory understates the error of a heavy-tailed sd.
        scores = (self.sample - self.model.mean) / self.model.sd
        influence = self.model.sd * np.stack([scores, (scores**2 - 1) / 2])
        steps = delta_method_steps(np.cov(influence) / scores.size)
        return Normal(self.model.mean + steps[:, 0], self.model.sd + steps[:, 1])

    def draw(self, rng: Rng, rows: int) -> Array:
        return rng.normal(self.model.mean, self.model.sd, (rows, self.sample.size))


@dataclass(frozen=True)
class NormalEstimator(Estimator[Normal]):
    intervals = ("wald", *RESAMPLING, "parametric", "garch", "jackknife")

    def fit(self, sample: Array) -> NormalFit:
        notices = tuple(check_count(sample.size, "losses", "use a longer history"))
        model = self.fit_many(sample[None]).single()
        return NormalFit(estimator=self, sample=sample, model=model, notices=notices)

    def fit_many(self, samples: Array) -> Normal:
        sd = samples.std(axis=1, ddof=1)
        return Normal(samples.mean(axis=1), np.where(sd > 0, sd, np.nan))


@dataclass(frozen=True, eq=False)
class Empirical(TailModel):
    """The losses themselves, in rising order along the last axis."""

    ordered: Array

    def inverse_survival(self, probability: Values) -> Values:
        last = self.ordered.shape[-1] - 1
        position = (1 - np.asarray(probability)) * last
        below = np.minimum(position.astype(int), last - 1)
        low, high = self.ordered[..., below], self.ordered[..., below + 1]
        return low + (position - below) * (high - low)

    def tail_probability(self, loss: Values) -> Values:
        return (self.ordered > np.asarray(loss)[..., None]).mean(axis=-1)

    def expected_shortfall(self, level: float) -> Values:
        return self.tail_mean(level, lambda loss: loss)

    def tail_mean(self, level: float, cost: Cost) -> Values:
        # By rank, not by size, so that losses tied with the VaR fill the tail.
        last = self.ordered.shape[-1] - 1
        first = min(int(round(level * last, 9)) + 1, last)
        return cost(self.ordered[..., first:]).mean(axis=-1)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HistoricalFit(Fit[Empirical]):
    def resample(self, rng: Rng, rows: int) -> Array:
        """Drawn in rising order, from exponential spacings, which saves sorting."""
        size = self.sample.size
        sums = rng.standard_exponential((rows, size + 1)).cumsum(axis=1)
        ranks = (sums[:, :-1] * (size / sums[:, -1:])).astype(int)
        return self.model.ordered.take(ranks, mode="clip")

    def check_probability(self, probability: float) -> Notice | None:
        if probability * self.sample.size >= 5:
            return None
        return Notice(
            "beyond_sample",
            f"Historical figures above {100 - 500 / self.sample.size:.4g}% rest on fewer than 5 "
            "losses and cannot exceed the largest, so they run low.",
        )


@dataclass(frozen=True)
class HistoricalEstimator(Estimator[Empirical]):
    intervals = ("percentile", *RESAMPLING, "garch", "jackknife")

    def fit(self, sample: Array) -> HistoricalFit:
        notices = tuple(check_count(sample.size, "losses", "use a longer history"))
        model = self.fit_many(sample)
        return HistoricalFit(estimator=self, sample=sample, model=model, notices=notices)

    def fit_many(self, samples: Array) -> Empirical:
        is_sorted = (samples[..., 1:] >= samples[..., :-1]).all()
        return Empirical(samples if is_sorted else np.sort(samples, axis=-1))
