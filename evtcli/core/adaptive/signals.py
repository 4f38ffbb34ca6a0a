"""The predictors of the next period's volatility, computed after every period of a series.

Each row of an array is a series, and time is the last axis. An entry depends only on its own
period and earlier ones. The signals have no unit, and their names are the keys of the tables in
`trained`; a number in a name is a half-life in periods. docs/methods/adaptive-evt.md has the
formula of each.

Every constant here was set by hand, not fitted. After changing one, run
benchmarks/train_adaptive.py, since the trained weights depend on them all.
"""

from dataclasses import dataclass

import numpy as np

from evtcli.core.adaptive.bars import RangeMeasures, range_measures
from evtcli.core.numerics import ewm
from evtcli.core.numerics.arrays import Array, Values
from evtcli.core.numerics.ewm import lagged

_WARM_UP_MOVES = 20
"""How many losses other than 0 must have been seen before the filter gives a forecast."""
_TINY = 1e-100
"""This is added to a scale so that a price which has never moved causes no division by 0."""

_REFERENCE_WEIGHTS = {5: 0.3, 20: 0.4, 100: 0.2, 1000: 0.1}
"""By half-life, the weight of each mean absolute loss in the reference move."""
_JUMP_THRESHOLD = 3.0
"""The part of a move beyond this many reference moves is a jump, whose effect decays faster."""
_JUMP_HALF_LIFE = 2
_BASE_WEIGHTS = {3: 0.2, 10: 0.3, 40: 0.25, 160: 0.15}
"""By half-life, the weight of each mean capped loss in the base volatility."""
_LONG_HALF_LIFE = 1000
_LONG_WEIGHT = 0.1
"""The remaining weight, which goes to the long mean of the absolute losses, jumps included."""
_LOG_OFFSET = 0.3
"""This is added to a ratio before its log is taken, which bounds the log when moves cease."""

_TREND_HALF_LIVES = (1, 4, 16, 64)
_ABS_TREND_HALF_LIVES = (4, 16, 64)
_TRUE_RANGE_HALF_LIVES = (1, 3, 10, 40)
_HIGH_LOW_HALF_LIVES = (1, 3)
_CLOSE_LOCATION_HALF_LIFE = 1

_REGRESSION_HALF_LIFE = 1500
"""The half-life of the regressions by which each series learns its own responses."""
_RIDGE_PENALTIES = {"trend_4": 25.0, "trend_16": 7.0, "abs_loss_3": 9.0, "abs_loss_160": 7.0}
"""The penalty in each signal's regression: about 180 periods' worth of the signal's square."""
_MAX_SURPRISE = 5
_SURPRISE_HALF_LIFE = 500

_MEAN_HALF_LIFE = 500
_MEAN_RIDGE_PENALTY = 300
"""The penalty that shrinks the autocorrelation behind the mean loss towards 0."""

_MAX_STANDARDISED_LOSS = 4
_LAG_HALF_LIFE = 3
"""The half-life of the weights over lags in the variance ratio."""
_VARIANCE_RATIO_PENALTY = 500
_MIN_VARIANCE_RATIO = 0.2


@dataclass(frozen=True, eq=False)
class FilterState:
    """What the filter knows after each period, before the trained weights are applied."""

    base_volatility: Array
    """A blend of mean absolute losses, in the unit of the losses."""
    mean: Array
    """The next period's expected loss, from first-order autocorrelation."""
    signals: dict[str, Array]
    """The one-period signals by name. Those of highs and lows are present only with bars."""
    is_warmed_up: Array
    """Whether enough moves have been seen to forecast the next one."""
    has_valid_bar: Array | None
    """Whether each period's high and low were used; None for a series of closes alone."""
    portfolio_factor: Values = 1.0
    """The factor by which a portfolio's holdings correct its volatility."""


def compute_signals(losses: Array, bars: Array | None, is_short: Values) -> FilterState:
    """The base volatility, the mean and the one-period signals after every period.

    `losses` has the shape (series, periods). `bars` has the shape (2, series, periods) and holds
    the loss at each period's worst and best price. `is_short` says that a loss is a rise in price.
    """
    absolute = np.abs(losses)
    is_warmed_up = np.cumsum(absolute > 0, axis=-1) >= _WARM_UP_MOVES
    was_warmed_up = lagged(is_warmed_up)

    # A move is judged against earlier ones, except during the warm-up, when there are too few.
    absolute_means = {h: ewm.means(absolute, h) for h in _REFERENCE_WEIGHTS}
    blend = _weighted_sum(_REFERENCE_WEIGHTS, absolute_means) + _TINY
    reference_move = np.where(was_warmed_up, lagged(blend), blend)
    capped = np.minimum(absolute, _JUMP_THRESHOLD * reference_move)
    signed = np.copysign(capped, losses)

    capped_means = {h: ewm.means(capped, h) for h in (*_BASE_WEIGHTS, _LONG_HALF_LIFE)}
    base = _weighted_sum(_BASE_WEIGHTS, capped_means)
    base += _LONG_WEIGHT * absolute_means[_LONG_HALF_LIFE]
    base += _TINY

    signals = {f"abs_loss_{h}": _log_ratio(mean, base) for h, mean in capped_means.items()}
    signals["jump"] = np.log1p(ewm.means(absolute - capped, _JUMP_HALF_LIFE) / base)
    trends = {h: ewm.means(signed, h) / base for h in _TREND_HALF_LIVES}
    signals |= {f"trend_{h}": trend for h, trend in trends.items()}
    signals |= {f"abs_trend_{h}": np.abs(trends[h]) for h in _ABS_TREND_HALF_LIVES}
    signals |= _learned_signals(signals, _surprises(absolute, base, was_warmed_up), is_short)

    has_valid_bar = None
    if bars is not None:
        measures = range_measures(losses, bars, reference_move, capped)
        signals |= _bar_signals(measures, base)
        has_valid_bar = measures.is_valid

    standardised = signed / base
    autocorrelation = ewm.ridge_slope(
        standardised, lagged(standardised), _MEAN_HALF_LIFE, _MEAN_RIDGE_PENALTY
    )
    return FilterState(base, autocorrelation * signed, signals, is_warmed_up, has_valid_bar)


def variance_ratio_signal(losses: Array, state: FilterState) -> Array:
    """The log of the factor by which autocorrelation widens a sum of losses.

    It is ½·ln(1 + 2ρ), where ρ is a sum of the autocorrelations at all lags, with weights that
    decay with the lag, shrunk towards 0. Only forecasts over several periods use it.
    """
    standardised = losses / (lagged(state.base_volatility) + _TINY)
    standardised = np.clip(standardised, -_MAX_STANDARDISED_LOSS, _MAX_STANDARDISED_LOSS)
    standardised *= lagged(state.is_warmed_up)
    earlier = lagged(ewm.sums(standardised, _LAG_HALF_LIFE))
    covariance = ewm.sums(standardised * earlier, _REGRESSION_HALF_LIFE)
    variance = ewm.sums(standardised * standardised, _REGRESSION_HALF_LIFE)
    autocorrelation = covariance / (variance + _VARIANCE_RATIO_PENALTY)
    return np.log(np.maximum(1 + 2 * autocorrelation, _MIN_VARIANCE_RATIO)) / 2


def _weighted_sum(weights: dict[int, float], means: dict[int, Array]) -> Values:
    return sum(weight * means[half_life] for half_life, weight in weights.items())


def _log_ratio(mean: Array, base: Array) -> Array:
    """A softened ln(mean/base), which is 0 where the two are equal."""
    return np.log((_LOG_OFFSET + mean / base) / (_LOG_OFFSET + 1))


def _surprises(absolute: Array, base: Array, was_warmed_up: Array) -> Array:
    """Each absolute loss over the base volatility before it, less the mean of that ratio."""
    ratio = np.minimum(absolute / (lagged(base) + _TINY), _MAX_SURPRISE)
    ratio = np.where(was_warmed_up, ratio, 1)
    return ratio - ewm.means(ratio, _SURPRISE_HALF_LIFE)


def _learned_signals(
    signals: dict[str, Array], surprises: Array, is_short: Values
) -> dict[str, Array]:
    """The next surprise as each of four signals predicts it, by a running ridge regression.

    These let a series differ from the average market behind the trained weights. Until the
    regression on `trend_4` has data, the signal `leverage` assumes that falling prices raise
    volatility, as they do for stocks. Its weight is the share that the penalty still has in
    that regression's denominator.
    """
    learned = {}
    for name, penalty in _RIDGE_PENALTIES.items():
        centred = signals[name] - ewm.means(signals[name], _LONG_HALF_LIFE)
        regressor = lagged(centred)
        slope = ewm.ridge_slope(surprises, regressor, _REGRESSION_HALF_LIFE, penalty)
        learned[f"learned_{name}"] = slope * centred
        if name == "trend_4":
            sum_of_squares = ewm.sums(regressor * regressor, _REGRESSION_HALF_LIFE)
            prior_share = penalty / (sum_of_squares + penalty)
            learned["leverage"] = np.where(is_short, -1, 1) * prior_share * centred
    return learned


def _bar_signals(measures: RangeMeasures, base: Array) -> dict[str, Array]:
    signals = {}
    for h in _TRUE_RANGE_HALF_LIVES:
        signals[f"true_range_{h}"] = _log_ratio(ewm.means(measures.true_range, h), base)
    for h in _HIGH_LOW_HALF_LIVES:
        signals[f"high_low_{h}"] = _log_ratio(ewm.means(measures.high_low, h), base)
    signals["close_location"] = ewm.means(measures.close_location, _CLOSE_LOCATION_HALF_LIFE) / base
    return signals
