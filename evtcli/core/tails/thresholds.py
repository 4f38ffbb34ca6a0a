"""Rules that say where the tail begins."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from evtcli.core.models import MIN_EXTREMES
from evtcli.core.numerics.arrays import Array, Values
from evtcli.errors import FitError, Notice, SettingsError

DEFAULT_TAIL_FRACTION = 0.05
TIED = 1e-10


def is_above(losses: Array, threshold: Values) -> Array:
    """Equal losses can differ in their last bits, and an excess of 1e-17 would ruin a fit."""
    return losses > threshold + TIED * np.abs(threshold)


def excesses_over(samples: Array, thresholds: Array) -> Array:
    """Each row's excesses, padded with 0."""
    above = is_above(samples, thresholds[:, None])
    counts = np.count_nonzero(above, axis=1)
    excesses = np.zeros((len(samples), counts.max(initial=1)))
    filled = np.arange(excesses.shape[1]) < counts[:, None]
    excesses[filled] = samples[above] - np.repeat(thresholds, counts)
    return excesses


def row_by_row(rule: Callable[[Array], float], samples: Array, failed: float) -> Array:
    found = np.full(len(samples), failed)
    for row, sample in enumerate(samples):
        with suppress(FitError):
            found[row] = rule(sample)
    return found


class ThresholdRule(ABC):
    slow: ClassVar[bool] = False
    is_given: ClassVar[bool] = False
    """Whether the user gave the very number."""
    to_widen: ClassVar[str] = "give --threshold a lower number"
    """How to get more losses into the tail."""

    @abstractmethod
    def threshold(self, sample: Array) -> float:
        """The threshold for one sample, or `FitError`."""

    def choose(self, sample: Array) -> tuple[float, list[Notice]]:
        """The threshold, with any caveat about how it was found."""
        return self.threshold(sample), []

    def thresholds(self, samples: Array) -> Array:
        """The threshold for each row; NaN where the rule finds none."""
        return row_by_row(self.threshold, samples, failed=np.nan)

    def counts(self, samples: Array) -> Array:
        """How many losses of each row make the tail."""
        return (samples > self.thresholds(samples)[:, None]).sum(axis=1)

    def count(self, sample: Array) -> int:
        return int((sample > self.threshold(sample)).sum())


@dataclass(frozen=True)
class Fixed(ThresholdRule):
    value: float

    is_given = True

    def threshold(self, sample: Array) -> float:
        if sample.size and self.value >= sample.max():
            raise FitError(
                f"no loss is above the threshold {self.value:g}, as the largest is "
                f"{sample.max():.4g}; give a lower one, in the unit of the losses"
            )
        return float(self.value)

    def thresholds(self, samples: Array) -> Array:
        return np.full(len(samples), float(self.value))


class CountRule(ThresholdRule):
    """A rule that sets k from the sample size; the threshold is the (k+1)th largest loss."""

    @abstractmethod
    def k_for(self, size: int) -> int: ...

    def count(self, sample: Array) -> int:
        k = self.k_for(sample.size)
        if sample.size <= MIN_EXTREMES:
            raise FitError(
                f"too few values: there are {sample.size} and a tail fit needs at least "
                f"{MIN_EXTREMES + 1}; use a longer history"
            )
        if not 0 < k < sample.size:
            raise FitError(f"a tail of {k} does not fit {sample.size} losses; choose a smaller --k")
        return k

    def threshold(self, sample: Array) -> float:
        self.count(sample)
        return float(self.thresholds(sample[None])[0])

    def thresholds(self, samples: Array) -> Array:
        cut = samples.shape[1] - self.k_for(samples.shape[1]) - 1
        if cut < 0:
            return np.full(len(samples), np.nan)
        return np.partition(samples, cut, axis=1)[:, cut]

    def counts(self, samples: Array) -> Array:
        return np.full(len(samples), self.k_for(samples.shape[1]))


@dataclass(frozen=True)
class TopCount(CountRule):
    k: int

    to_widen = "raise --k"

    def k_for(self, size: int) -> int:
        return self.k


@dataclass(frozen=True)
class TopFraction(CountRule):
    fraction: float = DEFAULT_TAIL_FRACTION

    to_widen = "raise --tail-fraction"

    def __post_init__(self) -> None:
        if not 0 < self.fraction < 1:
            raise SettingsError(f"a tail fraction must lie between 0 and 1; got {self.fraction}")

    def k_for(self, size: int) -> int:
        # 0.07 × 100 is a hair above 7 in floating point.
        return math.ceil(round(self.fraction * size, 9))


@dataclass(frozen=True)
class RootCount(CountRule):
    """k = 1.5√n, near what the published studies pick by eye from Hill plots."""

    to_widen = "raise --k"

    def k_for(self, size: int) -> int:
        return math.ceil(1.5 * math.sqrt(size))
