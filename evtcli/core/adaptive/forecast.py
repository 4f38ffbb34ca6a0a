"""The forecast after every period of a series: the trained weights applied to the signals.

The last forecast is tomorrow's, and the earlier ones make up a backtest. Each row of an array is
a series, and time is the last axis. The constants here were set by hand, not fitted.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from evtcli.core.adaptive import trained
from evtcli.core.adaptive.signals import FilterState, variance_ratio_signal
from evtcli.core.adaptive.tail import AdaptiveTail, PriorTail, RunningTail, running_tail
from evtcli.core.history import Horizon
from evtcli.core.numerics import ewm
from evtcli.core.numerics.arrays import Array
from evtcli.core.numerics.ewm import lagged

_MAX_LOG_ADJUSTMENT = 1.6
"""How far, in logs, the signals may move the volatility from the base volatility."""
_BAR_SHARE_HALF_LIFE = 5
"""The half-life of the share of valid bars, which blends the two tables of weights."""
_TYPICAL_QUANTILE_99 = 3.7
"""The 99% quantile of the residuals at which the training aims."""
_MIN_QUANTILE_RATIO = 0.2
"""A floor under a series' 99% quantile, as a share of the typical one, before its log is taken."""

_WeightTable: TypeAlias = dict[str, tuple[float, ...]]


@dataclass(frozen=True, eq=False)
class ForecastPath:
    """After each period, the forecast that the coming loss is mean + volatility·z."""

    mean: Array
    volatility: Array
    """The scale of the loss, which is near its mean absolute value, not its standard deviation."""
    residual_tail: RunningTail
    """The tail of z."""

    @cached_property
    def loss_tail(self) -> AdaptiveTail:
        """The tail of the loss itself, as a batch with a model after each period."""
        return self.residual_tail.model.scaled(self.mean, self.volatility)


def one_period_path(losses: Array, state: FilterState) -> ForecastPath:
    """Forecast each next period, with a tail learned from the errors of earlier forecasts."""
    sigma = volatility(state, state.signals, 1)
    forecast_sigma = lagged(sigma)
    # Nothing forecasts the first loss, so its residual is 0.
    forecast_sigma[..., 0] = np.inf
    residuals = (losses - lagged(state.mean)) / forecast_sigma
    tail = running_tail(residuals, lagged(state.is_warmed_up), prior_tail(1))
    return ForecastPath(state.mean, sigma, tail)


def horizon_path(
    horizon: Horizon, losses: Array, state: FilterState, one_period: ForecastPath
) -> ForecastPath:
    """Forecast the loss over several periods directly, with weights trained for that horizon.

    The mean is 0. A residual is the loss over the horizon that has just ended, divided by the
    volatility that was forecast when it began.
    """
    periods = horizon.periods
    if periods == 1:
        return one_period
    sigma = volatility(state, horizon_signals(losses, state, one_period), periods) * periods**0.5
    trailing_losses = np.zeros_like(losses)
    trailing_losses[..., periods - 1 :] = horizon.totals(losses)
    is_counted = lagged(state.is_warmed_up, periods)
    residuals = trailing_losses / np.where(is_counted, lagged(sigma, periods), 1)
    tail = running_tail(residuals, is_counted, prior_tail(periods), periods)
    return ForecastPath(np.zeros_like(sigma), sigma, tail)


def horizon_signals(
    losses: Array, state: FilterState, one_period: ForecastPath
) -> dict[str, Array]:
    """The one-period signals, and the two more that matter to a sum of losses."""
    quantile_ratio = one_period.residual_tail.model.quantile_99 / _TYPICAL_QUANTILE_99
    return state.signals | {
        "variance_ratio": variance_ratio_signal(losses, state),
        "tail_quantile": np.log(np.maximum(quantile_ratio, _MIN_QUANTILE_RATIO)),
    }


def volatility(state: FilterState, signals: dict[str, Array], periods: int) -> Array:
    """σ = B·exp(w₀ + Σ wⱼxⱼ), for the base volatility B, the signals x and a horizon's weights w.

    The result is per square root of a period. With bars, the exponent moves from that of the
    weights for closes to that of the weights for bars, by the share of recent bars that are valid.
    """
    exponent = _linear_predictor(trained.CLOSE_WEIGHTS, signals, periods)
    if state.has_valid_bar is not None:
        valid_share = ewm.means(state.has_valid_bar, _BAR_SHARE_HALF_LIFE)
        with_bars = _linear_predictor(trained.BAR_WEIGHTS, signals, periods)
        exponent += valid_share * (with_bars - exponent)
    exponent = np.clip(exponent, -_MAX_LOG_ADJUSTMENT, _MAX_LOG_ADJUSTMENT)
    return state.portfolio_factor * state.base_volatility * np.exp(exponent)


def prior_tail(periods: int) -> PriorTail:
    """The trained tail of a typical market's residuals over a horizon."""
    return PriorTail(
        **{name: _interpolate(row, periods) for name, row in trained.PRIOR_TAIL.items()}
    )


def _linear_predictor(weights: _WeightTable, signals: dict[str, Array], periods: int) -> Array:
    total = np.full_like(signals["jump"], _interpolate(weights["constant"], periods))
    for name, row in weights.items():
        # One period has no horizon signals, whose weights are 0 there.
        if name in signals:
            total += _interpolate(row, periods) * signals[name]
    return total


def _interpolate(row: tuple[float, ...], periods: int) -> float:
    """A trained value at any horizon: linear in ln(periods), and constant beyond the longest."""
    if periods == 1:
        # The training script relies on this while its tables have only their first column.
        return row[0]
    return float(np.interp(np.log(periods), np.log(trained.HORIZONS), row))
