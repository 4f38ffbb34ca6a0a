"""The forecast after every period of a series. Tomorrow's is the last, and a backtest the rest."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evtcli.core.adaptive import signals, tail, trained
from evtcli.core.adaptive.signals import Signals
from evtcli.core.adaptive.tail import AdaptiveTail, Typical
from evtcli.core.history import Horizon
from evtcli.core.numerics import ewm as fading
from evtcli.core.numerics.arrays import Array
from evtcli.core.numerics.ewm import lagged

_WIDEST_SWING = 1.6
"""How far, in logs, the signals may move the volatility from the base."""
_USUAL_RESIDUAL_VAR = 3.7


@dataclass(frozen=True, eq=False)
class Path:
    mean: Array
    volatility: Array
    residual: AdaptiveTail
    excesses: Array
    breaches: Array

    @cached_property
    def models(self) -> AdaptiveTail:
        return self.residual.scaled(self.mean, self.volatility)


def one_period(losses: Array, found: Signals) -> Path:
    scale = volatility(found, found.named, 1)
    tails = tail.running(residuals(losses, found.mean, scale), lagged(found.is_ready), typical(1))
    return Path(found.mean, scale, *tails)


def over(horizon: Horizon, losses: Array, found: Signals, daily: Path) -> Path:
    """The loss over several periods is forecast directly, by weights trained for it."""
    periods = horizon.periods
    if periods == 1:
        return daily
    scale = volatility(found, horizon_signals(losses, found, daily), periods) * periods**0.5
    ended = np.zeros_like(losses)
    ended[..., periods - 1 :] = horizon.totals(losses)
    counts = lagged(found.is_ready, periods)
    scaled = ended / np.where(counts, lagged(scale, periods), 1)
    tails = tail.running(scaled, counts, typical(periods), periods)
    return Path(np.zeros_like(scale), scale, *tails)


def horizon_signals(losses: Array, found: Signals, daily: Path) -> dict[str, Array]:
    return found.named | {
        "persistence": signals.persistence(losses, found),
        "tail": np.log(np.maximum(daily.residual.knee / _USUAL_RESIDUAL_VAR, 0.2)),
    }


def residuals(losses: Array, mean: Array, scale: Array) -> Array:
    before = lagged(scale)
    before[..., 0] = np.inf
    return (losses - lagged(mean)) / before


def volatility(found: Signals, named: dict[str, Array], periods: int) -> Array:
    """The weights for bars count as far as the latest bars are sound."""
    swing = _weighted(trained.CLOSES, named, periods)
    if found.has_bar is not None:
        swing += fading.means(found.has_bar, 5) * (_weighted(trained.BARS, named, periods) - swing)
    return found.lift * found.base * np.exp(np.clip(swing, -_WIDEST_SWING, _WIDEST_SWING))


def typical(periods: int) -> Typical:
    return Typical(*(_at(periods, values) for values in trained.TYPICAL.values()))


def _weighted(table: dict[str, tuple[float, ...]], named: dict[str, Array], periods: int) -> Array:
    total = np.full_like(named["jump"], _at(periods, table["constant"]))
    for name in table:
        if name in named:
            total += _at(periods, table[name]) * named[name]
    return total


def _at(periods: int, by_horizon: tuple[float, ...]) -> float:
    if periods == 1:
        return by_horizon[0]
    return float(np.interp(np.log(periods), np.log(trained.HORIZONS), by_horizon))
