"""The tail of the residuals after each period, from running sums that start at a typical tail."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from evtcli.core.models import TailModel
from evtcli.core.numerics import ewm as fading
from evtcli.core.numerics.arrays import Array, Values, expm1_over, ignoring_float_errors
from evtcli.core.tails.gpd_likelihood import GpdTail

THRESHOLD, SHOULDER = 2.0, 1.0
"""In volatilities, which are near the mean size of a move."""
LARGEST_EXCESS = 25.0
HALF_LIFE = 2500
_PRIOR_PERIODS, _PRIOR_FOR_MEAN, _PRIOR_FOR_SHAPE = 100, 8, 100
"""How many periods, or excesses, the typical tail counts for."""
_FAR = 0.01
_TYPICAL_STRETCH, _PRIOR_BREACHES, _LARGEST_OVERSHOOT = 1.22, 7, 12.0


class Typical(NamedTuple):
    shoulder_rate: float
    rate: float
    mean_excess: float
    xi: float


class Tally(NamedTuple):
    """Weighted sums over residuals: all that the tail is estimated from."""

    periods: Array
    above_shoulder: Array
    above: Array
    excess: Array
    root_excess: Array


@dataclass(frozen=True)
class AdaptiveTail(TailModel):
    """A GPD, with an exponential shoulder below its threshold and a stretch beyond its 99% VaR."""

    xi: Values
    beta: Values
    threshold: Values
    rate: Values
    slope: Values
    stretch: Values = 1.0

    @cached_property
    def _gpd(self) -> GpdTail:
        return GpdTail(self.xi, self.beta, self.threshold, self.rate)

    @cached_property
    def knee(self) -> Values:
        """The 99% VaR."""
        return self._unstretched(_FAR)

    @property
    def beyond_knee(self) -> Values:
        """The GPD's mean excess over it."""
        return (self.beta + self.xi * np.maximum(self.knee - self.threshold, 0)) / (1 - self.xi)

    def inverse_survival(self, probability: Values) -> Values:
        loss = self._unstretched(probability)
        return loss + (self.stretch - 1) * np.maximum(loss - self.knee, 0)

    @ignoring_float_errors
    def tail_probability(self, loss: Values) -> Values:
        loss = loss + (1 / self.stretch - 1) * np.maximum(loss - self.knee, 0)
        below = np.minimum(self.rate * np.exp((self.threshold - loss) / self.slope), 1)
        return np.where(loss < self.threshold, below, self._gpd.tail_probability(loss))

    def expected_shortfall(self, level: float) -> Values:
        chance = 1 - level
        far = min(chance, _FAR)
        beyond = self._unstretched_mean(far) - self.knee
        return self._unstretched_mean(chance) + (self.stretch - 1) * beyond * far / chance

    def has_exponential_mean(self) -> Values:
        return self.xi < 0

    def is_fitted(self) -> Array:
        return np.isfinite(self.knee)

    @ignoring_float_errors
    def _unstretched(self, chance: Values) -> Values:
        rarity = np.log(self.rate / chance)
        excess = np.where(rarity < 0, self.slope * rarity, self.beta * expm1_over(self.xi, rarity))
        return self.threshold + excess

    def _unstretched_mean(self, chance: float) -> Values:
        var, share = self._unstretched(chance), self.rate / chance
        below = self.slope + share * (self.beta / (1 - self.xi) - self.slope)
        above = (self.beta + self.xi * (var - self.threshold)) / (1 - self.xi)
        return var + np.where(share < 1, below, above)

    def last(self) -> Self:
        """Of a model for each period, that after the last."""
        values = (getattr(self, field.name) for field in fields(self))
        return type(self)(*(value[..., -1].copy() if np.ndim(value) else value for value in values))

    def scaled(self, mean: Values, volatility: Values) -> Self:
        return replace(
            self,
            beta=volatility * self.beta,
            threshold=mean + volatility * self.threshold,
            slope=volatility * self.slope,
        )


class Running(NamedTuple):
    tail: AdaptiveTail
    excesses: Array
    breaches: Array


def terms(residuals: Array, counts: Array) -> Array:
    """What each residual adds to a `Tally`, if it counts."""
    excess = np.clip(residuals - THRESHOLD, 0, LARGEST_EXCESS) * counts
    return np.array([counts, (residuals > SHOULDER) & counts, excess > 0, excess, np.sqrt(excess)])


def running(residuals: Array, counts: Array, typical: Typical, periods: int = 1) -> Running:
    """Residuals over several periods overlap, and each counts for a share of one."""
    tally = Tally(*fading.sums(terms(residuals, counts), HALF_LIFE) / periods)
    tail = estimate(tally, typical)
    # A GPD that starts at the top 6% misjudges rare jumps, so its own breaches correct it.
    knee, expected = (fading.lagged(part, periods) for part in (tail.knee, tail.beyond_knee))
    is_breach = counts & (residuals > knee) & (expected > 0)
    overshoots = np.where(is_breach, (residuals - knee) / np.where(is_breach, expected, 1), 0)
    breaches = fading.sums(is_breach, HALF_LIFE) / periods
    total = fading.sums(np.minimum(overshoots, _LARGEST_OVERSHOOT), HALF_LIFE) / periods
    stretch = (total + _PRIOR_BREACHES * _TYPICAL_STRETCH) / (breaches + _PRIOR_BREACHES)
    return Running(replace(tail, stretch=stretch), tally.above, breaches)


@ignoring_float_errors
def shape_of(tally: Tally) -> Array:
    """(E√Y)²/EY is close to 1.04(1 − ξ)/(1.325 − ξ), and nearly as sure as the likelihood."""
    ratio = np.nan_to_num(tally.root_excess**2 / (tally.above * tally.excess))
    return np.clip((1.04 - 1.325 * ratio) / (1.04 - ratio), -0.5, 0.8)


def estimate(tally: Tally, typical: Typical) -> AdaptiveTail:
    def blended(total: Array, count: Array, prior: float, weight: float) -> Array:
        return (total + weight * prior) / (count + weight)

    rate = blended(tally.above, tally.periods, typical.rate, _PRIOR_PERIODS)
    wider = blended(tally.above_shoulder, tally.periods, typical.shoulder_rate, _PRIOR_PERIODS)
    mean = blended(tally.excess, tally.above, typical.mean_excess, _PRIOR_FOR_MEAN)
    xi = blended(tally.above * shape_of(tally), tally.above, typical.xi, _PRIOR_FOR_SHAPE)
    slope = (THRESHOLD - SHOULDER) / np.maximum(np.log(wider / rate), 0.3)
    return AdaptiveTail(xi, mean * (1 - xi), THRESHOLD, rate, slope)


def variances(tail: AdaptiveTail, excesses: float, breaches: float) -> list[float]:
    """Of the log rate, the log mean excess, ξ and the log stretch."""
    return [
        1 / (excesses + _PRIOR_PERIODS * tail.rate),
        1 / max(1 - 2 * tail.xi, 0.3) / (excesses + _PRIOR_FOR_MEAN),
        (1 + tail.xi) ** 2 / (excesses + _PRIOR_FOR_SHAPE),
        1 / (breaches + _PRIOR_BREACHES),
    ]
