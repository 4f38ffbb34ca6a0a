"""What the past says of the next period's volatility, as numbers without a unit.

Each row is a series and time is the last axis. An entry uses its own period and earlier ones.
"""

from dataclasses import dataclass

import numpy as np

from evtcli.core.adaptive.bars import ranges
from evtcli.core.numerics import ewm as fading
from evtcli.core.numerics.arrays import Array, Values
from evtcli.core.numerics.ewm import lagged

_WARM_UP = 20
_ROUGH = {5: 0.3, 20: 0.4, 100: 0.2, 1000: 0.1}
_BASE = {3: 0.2, 10: 0.3, 40: 0.25, 160: 0.15}
"""Weights by half-life. The long mean of the whole moves has the rest."""
_JUMP = 3.0
"""In usual moves. What passes it is a jump, which fades faster than the rest."""
_CUSHION = 0.3
_OWN_HALF_LIFE = 1500
_OWN_DOUBT = {"trend_4": 25.0, "trend_16": 7.0, "size_3": 9.0, "size_160": 7.0}
"""About 180 periods' worth of each signal's square."""
_NOTHING = 1e-100


@dataclass(frozen=True, eq=False)
class Signals:
    base: Array
    """The usual size of a move, in the unit of the losses."""
    mean: Array
    """The next period's mean loss, from autocorrelation."""
    named: dict[str, Array]
    is_ready: Array
    """Whether enough moves have been seen to judge the next one by."""
    has_bar: Array | None
    lift: Values = 1.0
    """A factor on the volatility, from what a portfolio's holdings say."""


def read(losses: Array, bars: Array | None, is_short: Values) -> Signals:
    sizes = np.abs(losses)
    whole = {half_life: fading.means(sizes, half_life) for half_life in _ROUGH}
    rough: Values = sum(weight * whole[half_life] for half_life, weight in _ROUGH.items())
    rough += _NOTHING
    is_ready = np.cumsum(sizes > 0, axis=-1) >= _WARM_UP
    was_ready = lagged(is_ready)
    usual = np.where(was_ready, lagged(rough), rough)
    calm = np.minimum(sizes, _JUMP * usual)
    means = {half_life: fading.means(calm, half_life) for half_life in (*_BASE, 1000)}
    base = sum(w * means[half_life] for half_life, w in _BASE.items()) + 0.1 * whole[1000]
    base += _NOTHING

    def against_base(mean: Array) -> Array:
        return np.log((_CUSHION + mean / base) / (_CUSHION + 1))

    signed = np.copysign(calm, losses)
    named = {f"size_{half_life}": against_base(mean) for half_life, mean in means.items()}
    named["jump"] = np.log1p(fading.means(sizes - calm, 2) / base)
    trends = {half_life: fading.means(signed, half_life) / base for half_life in (1, 4, 16, 64)}
    named |= {f"trend_{half_life}": trend for half_life, trend in trends.items()}
    named |= {f"drift_{half_life}": np.abs(trends[half_life]) for half_life in (4, 16, 64)}
    surprise = np.where(was_ready, np.minimum(sizes / (lagged(base) + _NOTHING), 5), 1)
    named |= _own_habits(named, surprise - fading.means(surprise, 500), is_short)

    has_bar = None
    if bars is not None:
        found = ranges(losses, bars, usual, calm)
        has_bar = found.is_sound
        named |= {f"range_{h}": against_base(fading.means(found.true, h)) for h in (1, 3, 10, 40)}
        named |= {f"inner_{h}": against_base(fading.means(found.inner, h)) for h in (1, 3)}
        named["finish"] = fading.means(found.finish, 1) / base
    scaled = signed / base
    mean = fading.slope(scaled, lagged(scaled), 500, 300) * signed
    return Signals(base, mean, named, is_ready, has_bar)


def _own_habits(named: dict[str, Array], surprise: Array, is_short: Values) -> dict[str, Array]:
    """Each series learns from its own record how far some signals foretell its surprises.

    Until it has, falling prices are taken to raise volatility, as they do for stocks.
    """
    habits = {}
    for name, doubt in _OWN_DOUBT.items():
        unusual = named[name] - fading.means(named[name], 1000)
        before = lagged(unusual)
        habits[f"own_{name}"] = fading.slope(surprise, before, _OWN_HALF_LIFE, doubt) * unusual
        if name == "trend_4":
            unlearnt = doubt / (fading.sums(before * before, _OWN_HALF_LIFE) + doubt)
            habits["fall"] = np.where(is_short, -1, 1) * unlearnt * unusual
    return habits


def persistence(losses: Array, signals: Signals) -> Array:
    """The log of how much autocorrelation widens a sum of losses."""
    scaled = np.clip(losses / (lagged(signals.base) + _NOTHING), -4, 4) * lagged(signals.is_ready)
    covariance = fading.sums(scaled * lagged(fading.sums(scaled, 3)), _OWN_HALF_LIFE)
    correlation = covariance / (fading.sums(scaled * scaled, _OWN_HALF_LIFE) + 500)
    return np.log(np.maximum(1 + 2 * correlation, 0.2)) / 2
