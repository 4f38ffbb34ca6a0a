"""The tail of the standardised residuals, estimated again after every period.

The estimates come from exponentially weighted sums, shrunk towards the tail of a typical market.
Every constant here was set by hand, not fitted; only the `PriorTail` is trained.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from evtcli.core.models import TailModel
from evtcli.core.numerics import ewm
from evtcli.core.numerics.arrays import Array, Values, expm1_over, ignoring_float_errors
from evtcli.core.tails.gpd_likelihood import GpdTail

THRESHOLD = 2.0
"""The residual at which the GPD begins. About 6% exceed it, as σ is near a mean absolute loss."""
LOWER_THRESHOLD = 1.0
"""The residual whose exceedance rate sets the exponential part below `THRESHOLD`."""
MAX_EXCESS = 25.0
"""The cap on one residual's excess over `THRESHOLD`."""
HALF_LIFE = 2500
"""The half-life, in periods, of every sum behind the tail."""

_RATE_PRIOR_WEIGHT = 100
"""How many periods the prior's two exceedance rates count for."""
_MEAN_EXCESS_PRIOR_WEIGHT = 8
"""How many exceedances the prior's mean excess counts for."""
_SHAPE_PRIOR_WEIGHT = 100
"""How many exceedances the prior's ξ counts for."""
_SHAPE_BOUNDS = (-0.5, 0.8)
"""The range of the sample's ξ. The upper end keeps the ES finite."""
_MIN_LOG_RATE_RATIO = 0.3
"""A floor that keeps the exponential scale finite when the two exceedance rates are close."""

_STRETCH_PROBABILITY = 0.01
"""The tail is stretched beyond the quantile that is exceeded with this probability."""
_PRIOR_STRETCH = 1.22
_STRETCH_PRIOR_WEIGHT = 7
"""How many exceptions `_PRIOR_STRETCH` counts for."""
_MAX_OVERSHOOT = 12.0
"""The cap on one exception's excess over the 99% quantile, in multiples of the expected one."""

_MIN_INVERSE_VARIANCE = 0.3
"""A floor under 1 − 2ξ in the error of the mean excess, whose variance is infinite from ξ = ½."""


class PriorTail(NamedTuple):
    """The residuals' tail in a typical market, from which every series starts."""

    lower_rate: float
    """The probability of exceeding `LOWER_THRESHOLD`."""
    rate: float
    """The probability of exceeding `THRESHOLD`."""
    mean_excess: float
    xi: float


class TailSums(NamedTuple):
    """The weighted sums over residuals from which the tail is estimated."""

    periods: Array
    lower_exceedances: Array
    """The count of residuals above `LOWER_THRESHOLD`."""
    exceedances: Array
    """The count of residuals above `THRESHOLD`."""
    excess: Array
    """The sum of their excesses."""
    root_excess: Array
    """The sum of the square roots of their excesses."""


@dataclass(frozen=True)
class AdaptiveTail(TailModel):
    """A GPD above a threshold, exponential below it, and stretched beyond its 99% quantile.

    With r = ln(rate/p), the unstretched loss that is exceeded with probability p is
    U(p) = threshold + β·(exp(ξr) − 1)/ξ for r ≥ 0, and threshold + slope·r for r < 0.
    The model's quantile is U(p) + (stretch − 1)·max(U(p) − U(0.01), 0).

    The names of the fields are JSON keys.
    """

    xi: Values
    beta: Values
    threshold: Values
    rate: Values
    """The probability of exceeding the threshold."""
    slope: Values
    """The scale of the exponential part below the threshold."""
    stretch: Values = 1.0
    """The factor on every excess over the 99% quantile."""

    @cached_property
    def quantile_99(self) -> Values:
        """The 99% VaR, which the stretch leaves unchanged."""
        return self._unstretched_quantile(_STRETCH_PROBABILITY)

    @property
    def mean_excess_99(self) -> Values:
        """The GPD's mean excess over the 99% quantile, or over the threshold if that is higher."""
        above_threshold = np.maximum(self.quantile_99 - self.threshold, 0)
        return (self.beta + self.xi * above_threshold) / (1 - self.xi)

    def inverse_survival(self, probability: Values) -> Values:
        loss = self._unstretched_quantile(probability)
        return loss + (self.stretch - 1) * np.maximum(loss - self.quantile_99, 0)

    @ignoring_float_errors
    def tail_probability(self, loss: Values) -> Values:
        unstretched = loss + (1 / self.stretch - 1) * np.maximum(loss - self.quantile_99, 0)
        exponential = np.minimum(self.rate * np.exp((self.threshold - unstretched) / self.slope), 1)
        gpd = GpdTail(self.xi, self.beta, self.threshold, self.rate).tail_probability(unstretched)
        return np.where(unstretched < self.threshold, exponential, gpd)

    def expected_shortfall(self, level: float) -> Values:
        """The unstretched ES, plus what the stretch adds to the losses in the top 1%."""
        probability = 1 - level
        stretched_probability = min(probability, _STRETCH_PROBABILITY)
        mean_excess = self._unstretched_shortfall(stretched_probability) - self.quantile_99
        added = (self.stretch - 1) * mean_excess * stretched_probability / probability
        return self._unstretched_shortfall(probability) + added

    def has_exponential_mean(self) -> Values:
        return self.xi < 0

    def is_fitted(self) -> Array:
        return np.isfinite(self.quantile_99)

    def latest(self) -> Self:
        """From a batch with a model after each period, the models after the last period."""
        values = (getattr(self, field.name) for field in fields(self))
        return type(self)(*(value[..., -1].copy() if np.ndim(value) else value for value in values))

    def scaled(self, mean: Values, volatility: Values) -> Self:
        """The tail of mean + volatility·z, where z has this tail."""
        return replace(
            self,
            beta=volatility * self.beta,
            threshold=mean + volatility * self.threshold,
            slope=volatility * self.slope,
        )

    @ignoring_float_errors
    def _unstretched_quantile(self, probability: Values) -> Values:
        log_ratio = np.log(self.rate / probability)
        exponential = self.slope * log_ratio
        gpd = self.beta * expm1_over(self.xi, log_ratio)
        return self.threshold + np.where(log_ratio < 0, exponential, gpd)

    def _unstretched_shortfall(self, probability: float) -> Values:
        quantile = self._unstretched_quantile(probability)
        gpd_share = self.rate / probability
        excess_if_below = self.slope + gpd_share * (self.beta / (1 - self.xi) - self.slope)
        excess_if_above = (self.beta + self.xi * (quantile - self.threshold)) / (1 - self.xi)
        return quantile + np.where(gpd_share < 1, excess_if_below, excess_if_above)


class RunningTail(NamedTuple):
    """The residuals' tail after each period, with the weighted counts that it rests on."""

    model: AdaptiveTail
    exceedances: Array
    """The count of residuals above `THRESHOLD`."""
    exceptions: Array
    """The count of residuals above the 99% quantile that was forecast for them."""


def running_tail(
    residuals: Array, is_counted: Array, prior: PriorTail, periods: int = 1
) -> RunningTail:
    """Estimate the tail after each period from the residuals so far. Time is the last axis.

    Residuals over a horizon of several `periods` overlap, so each has the weight 1/`periods`.
    """
    sums = TailSums(*ewm.sums(summands(residuals, is_counted), HALF_LIFE) / periods)
    model = _shrunk_tail(sums, prior)

    # A GPD that starts at the top 6% misjudges rare jumps, so its own exceptions correct it.
    quantile = ewm.lagged(model.quantile_99, periods)
    expected_excess = ewm.lagged(model.mean_excess_99, periods)
    is_exception = is_counted & (residuals > quantile) & (expected_excess > 0)
    overshoots = np.zeros_like(residuals)
    np.divide(residuals - quantile, expected_excess, out=overshoots, where=is_exception)
    exceptions = ewm.sums(is_exception, HALF_LIFE) / periods
    total_overshoot = ewm.sums(np.minimum(overshoots, _MAX_OVERSHOOT), HALF_LIFE) / periods
    stretch = _shrunk_mean(total_overshoot, exceptions, _PRIOR_STRETCH, _STRETCH_PRIOR_WEIGHT)
    return RunningTail(replace(model, stretch=stretch), sums.exceedances, exceptions)


def summands(residuals: Array, is_counted: Array) -> Array:
    """What each residual adds to the `TailSums`, whose fields run along a new first axis."""
    excess = np.clip(residuals - THRESHOLD, 0, MAX_EXCESS) * is_counted
    exceeds_lower = (residuals > LOWER_THRESHOLD) & is_counted
    return np.array([is_counted, exceeds_lower, excess > 0, excess, np.sqrt(excess)])


@ignoring_float_errors
def moment_shape(sums: TailSums) -> Array:
    """Estimate ξ from the moments of order ½ and 1 of the excesses Y.

    For a GPD, (E√Y)²/EY is close to 1.04(1 − ξ)/(1.325 − ξ), which is solved here for ξ. The
    estimate is nearly as precise as maximum likelihood, and needs only running sums.
    """
    ratio = np.nan_to_num(sums.root_excess**2 / (sums.exceedances * sums.excess))
    return np.clip((1.04 - 1.325 * ratio) / (1.04 - ratio), *_SHAPE_BOUNDS)


def sampling_variances(model: AdaptiveTail, exceedances: float, exceptions: float) -> list[float]:
    """The approximate variances of the log rate, the log mean excess, ξ and the log stretch.

    The prior's weight in each estimate counts as so many more observations.
    """
    inverse_variance = max(1 - 2 * model.xi, _MIN_INVERSE_VARIANCE)
    return [
        1 / (exceedances + _RATE_PRIOR_WEIGHT * model.rate),
        1 / inverse_variance / (exceedances + _MEAN_EXCESS_PRIOR_WEIGHT),
        (1 + model.xi) ** 2 / (exceedances + _SHAPE_PRIOR_WEIGHT),
        1 / (exceptions + _STRETCH_PRIOR_WEIGHT),
    ]


def _shrunk_tail(sums: TailSums, prior: PriorTail) -> AdaptiveTail:
    """The unstretched tail, with each estimate shrunk towards the prior."""
    count = sums.exceedances
    rate = _shrunk_mean(count, sums.periods, prior.rate, _RATE_PRIOR_WEIGHT)
    lower_rate = _shrunk_mean(
        sums.lower_exceedances, sums.periods, prior.lower_rate, _RATE_PRIOR_WEIGHT
    )
    mean_excess = _shrunk_mean(sums.excess, count, prior.mean_excess, _MEAN_EXCESS_PRIOR_WEIGHT)
    xi = _shrunk_mean(count * moment_shape(sums), count, prior.xi, _SHAPE_PRIOR_WEIGHT)
    log_rate_ratio = np.maximum(np.log(lower_rate / rate), _MIN_LOG_RATE_RATIO)
    slope = (THRESHOLD - LOWER_THRESHOLD) / log_rate_ratio
    return AdaptiveTail(xi, mean_excess * (1 - xi), THRESHOLD, rate, slope)


def _shrunk_mean(total: Array, count: Array, prior: float, prior_weight: float) -> Array:
    """The mean of `count` values that sum to `total` and of `prior_weight` copies of `prior`."""
    return (total + prior_weight * prior) / (count + prior_weight)
