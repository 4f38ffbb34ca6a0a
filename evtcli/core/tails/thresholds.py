"""Rules that choose the threshold above which losses make up the tail.

The rules that search the data for it are in `automatic_thresholds`.
"""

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
"""The share of losses in a GPD's tail. benchmarks/thresholds.py compares it with other rules."""
TIE_TOLERANCE = 1e-10
"""Losses within this relative distance are equal but for rounding error. It is set by hand."""
_ROOT_COUNT_FACTOR = 1.5
"""With this factor, k is near what the studies in docs/studies.md chose by eye from Hill plots."""


def is_above(losses: Array, threshold: Values) -> Array:
    """Whether each loss exceeds the threshold by more than floating-point rounding.

    Equal losses can differ in their last bits, and an excess of 1e-17 would ruin a fit.
    """
    return losses > threshold + TIE_TOLERANCE * np.abs(threshold)


def is_below(losses: Array, threshold: Values) -> Array:
    """Whether each loss falls short of the threshold by more than floating-point rounding."""
    return is_above(-losses, -threshold)


def excesses_over(samples: Array, thresholds: Array) -> Array:
    """Return each row's excesses over its threshold, in order, padded on the right with 0."""
    in_tail = is_above(samples, thresholds[:, None])
    counts = np.count_nonzero(in_tail, axis=1)
    excesses = np.zeros((len(samples), counts.max(initial=1)))
    is_filled = np.arange(excesses.shape[1]) < counts[:, None]
    excesses[is_filled] = samples[in_tail] - np.repeat(thresholds, counts)
    return excesses


def apply_to_rows(function: Callable[[Array], float], samples: Array, if_failed: float) -> Array:
    """Apply a function to each row. A row at which it raises `FitError` gets `if_failed`."""
    values = np.full(len(samples), if_failed)
    for row, sample in enumerate(samples):
        with suppress(FitError):
            values[row] = function(sample)
    return values


class ThresholdRule(ABC):
    """A way to choose the threshold for a sample, which a bootstrap repeats on each resample."""

    is_slow: ClassVar[bool] = False
    """Whether the rule is a costly search."""
    is_user_value: ClassVar[bool] = False
    """Whether the user gave the threshold itself, so that it is not corrected for rounding."""
    advice: ClassVar[str] = "give --threshold a lower number"
    """What an error message tells the user to do to get more losses into the tail."""

    @abstractmethod
    def threshold(self, sample: Array) -> float:
        """Return the threshold for one sample, or raise `FitError`."""

    def choose(self, sample: Array) -> tuple[float, list[Notice]]:
        """Return the threshold, with any warnings about how it was chosen."""
        return self.threshold(sample), []

    def thresholds(self, samples: Array) -> Array:
        """Return the threshold for each row, or NaN where the rule finds none."""
        return apply_to_rows(self.threshold, samples, if_failed=np.nan)

    def counts(self, samples: Array) -> Array:
        """Return the number of losses in each row's tail."""
        return (samples > self.thresholds(samples)[:, None]).sum(axis=1)

    def count(self, sample: Array) -> int:
        """Return the number of losses in one sample's tail, or raise `FitError`."""
        return int((sample > self.threshold(sample)).sum())


@dataclass(frozen=True)
class Fixed(ThresholdRule):
    """A threshold that is given as a number, in the unit of the losses."""

    value: float

    is_user_value = True

    def threshold(self, sample: Array) -> float:
        """Return the value, or raise `FitError` if no loss exceeds it."""
        if sample.size and self.value >= sample.max():
            raise FitError(
                f"no loss is above the threshold {self.value:g}, as the largest is "
                f"{sample.max():.4g}; give a lower one, in the unit of the losses"
            )
        return float(self.value)

    def thresholds(self, samples: Array) -> Array:
        """Return the value for every row, whether or not a loss exceeds it."""
        return np.full(len(samples), float(self.value))


class CountRule(ThresholdRule):
    """A rule that sets the tail's size k from the sample's size alone.

    The threshold is then the (k + 1)th largest loss.
    """

    @abstractmethod
    def k_for(self, size: int) -> int:
        """Return the number of losses in the tail of a sample of this size."""

    def count(self, sample: Array) -> int:
        """Return k, or raise `FitError` if the sample is too short for it."""
        k = self.k_for(sample.size)
        if sample.size <= MIN_EXTREMES:
            raise FitError(
                f"too few values: there are {sample.size} and a tail fit needs at least "
                f"{MIN_EXTREMES + 1}; use a longer history"
            )
        if not 0 < k < sample.size:
            raise FitError(
                f"a tail of {k} is too large for {sample.size} losses; choose a smaller --k"
            )
        return k

    def threshold(self, sample: Array) -> float:
        """Return the (k + 1)th largest loss, or raise `FitError` as `count` does."""
        self.count(sample)
        return float(self.thresholds(sample[None])[0])

    def thresholds(self, samples: Array) -> Array:
        """Return the (k + 1)th largest loss of each row, or NaN if the rows are too short."""
        size = samples.shape[1]
        rank = size - self.k_for(size) - 1
        if rank < 0:
            return np.full(len(samples), np.nan)
        return np.partition(samples, rank, axis=1)[:, rank]

    def counts(self, samples: Array) -> Array:
        """Return k for every row, whether or not losses are tied at its threshold."""
        return np.full(len(samples), self.k_for(samples.shape[1]))


@dataclass(frozen=True)
class TopCount(CountRule):
    """The tail is the k largest losses, whatever the size of the sample."""

    k: int

    advice = "raise --k"

    def k_for(self, size: int) -> int:
        return self.k


@dataclass(frozen=True)
class TopFraction(CountRule):
    """The tail is the largest k = ⌈fraction·n⌉ of the n losses. This is the GPD's default."""

    fraction: float = DEFAULT_TAIL_FRACTION

    advice = "raise --tail-fraction"

    def __post_init__(self) -> None:
        if not 0 < self.fraction < 1:
            raise SettingsError(f"a tail fraction must lie between 0 and 1; got {self.fraction}")

    def k_for(self, size: int) -> int:
        # In floating point 0.07 × 100 is slightly above 7, and must not be rounded up to 8.
        return math.ceil(round(self.fraction * size, 9))


@dataclass(frozen=True)
class RootCount(CountRule):
    """The tail is the largest k = ⌈1.5√n⌉ of the n losses. This is Hill's default."""

    advice = "raise --k"

    def k_for(self, size: int) -> int:
        return math.ceil(_ROOT_COUNT_FACTOR * math.sqrt(size))
