"""Exponentially weighted sums, means and regressions, along the last axis.

With a half-life of h periods, a value j periods old has the weight λʲ, where λ = 2^(−1/h). Each
result has the shape of its input, and its entry t uses the values up to and including t.
"""

from functools import lru_cache

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.core.numerics.linear_filter import LinearFilter


@lru_cache(maxsize=64)
def _filter_and_normaliser(half_life: float, length: int) -> tuple[LinearFilter, Array]:
    """Return the filter for a half-life, and 1 over the sum of its weights at each period."""
    decay = LinearFilter(np.array([0.5 ** (1 / half_life)]), length)
    return decay, 1 / decay.forward(np.ones((1, length)))[0]


def sums(values: Array, half_life: float) -> Array:
    """Return the exponentially weighted sums Sₜ = xₜ + λSₜ₋₁, starting from 0."""
    decay, _ = _filter_and_normaliser(half_life, values.shape[-1])
    return decay.forward(np.asarray(values, float)[None])[0]


def means(values: Array, half_life: float) -> Array:
    """Return the sums divided by the total weight so far, as pandas' `ewm(...).mean()` does."""
    _, normaliser = _filter_and_normaliser(half_life, values.shape[-1])
    return sums(values, half_life) * normaliser


def lagged(values: Array, periods: int = 1) -> Array:
    """Shift the values later by so many periods, with zeros at the start."""
    shifted = np.zeros_like(values)
    shifted[..., periods:] = values[..., : max(values.shape[-1] - periods, 0)]
    return shifted


def ridge_slope(response: Array, regressor: Array, half_life: float, penalty: float) -> Array:
    """Return the running ridge regression of y = `response` on x = `regressor`, with no intercept.

    The slope is S(xy)/(S(x²) + `penalty`), where S is `sums`. The penalty holds it near 0 until the
    sum of squares has grown past the penalty.
    """
    return sums(response * regressor, half_life) / (
        sums(regressor * regressor, half_life) + penalty
    )
