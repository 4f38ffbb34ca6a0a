"""Sums and means in which each period counts for less as it recedes. Time is the last axis."""

from functools import lru_cache

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.core.numerics.linear_filter import Decay


@lru_cache(maxsize=64)
def _filter(half_life: float, length: int) -> tuple[Decay, Array]:
    decay = Decay(np.array([0.5 ** (1 / half_life)]), length)
    return decay, 1 / decay.forward(np.ones((1, length)))[0]


def sums(values: Array, half_life: float) -> Array:
    return _filter(half_life, values.shape[-1])[0].forward(np.asarray(values, float)[None])[0]


def means(values: Array, half_life: float) -> Array:
    return sums(values, half_life) * _filter(half_life, values.shape[-1])[1]


def lagged(values: Array, periods: int = 1) -> Array:
    """What each value was so many periods before; 0 at the start."""
    earlier = np.zeros_like(values)
    earlier[..., periods:] = values[..., : max(values.shape[-1] - periods, 0)]
    return earlier


def slope(effect: Array, cause: Array, half_life: float, doubt: float) -> Array:
    """The running regression through 0, held near 0 until the squares of `cause` pass `doubt`."""
    return sums(effect * cause, half_life) / (sums(cause * cause, half_life) + doubt)
