"""Small numerical tools that the models share. All of them work on whole arrays."""

import math
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evtcli.errors import FitError

Array: TypeAlias = NDArray[Any]
Values: TypeAlias = Any
"""A float, or an array with one entry for each model of a batch."""

Rng: TypeAlias = "np.random.Generator"
"""The name is quoted because numpy.random is slow to load, and many runs draw nothing."""

_CACHE_SIZED = 1 << 17
"""The number of floats in 1 MiB, which fits in a processor's cache. It is set by hand."""
_TINY_SHAPE = 1e-100
"""A shape so small that formulas in it equal their limits at 0, yet far from underflow."""

# Once a block of 16 MiB has been freed, glibc reuses memory for smaller ones. Otherwise it would
# map new pages for every temporary array.
np.empty(1 << 21)

ignoring_float_errors = np.errstate(all="ignore")
"""A decorator for code in which a failed row becomes NaN on purpose."""


def as_sample(values: ArrayLike) -> Array:
    """Convert a user's values to a one-dimensional array of finite floats, or raise `FitError`."""
    try:
        sample = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise FitError("the sample must be a sequence of numbers") from None
    if sample.ndim != 1:
        raise FitError(f"the sample must have one dimension, not {sample.ndim}")
    if not np.isfinite(sample).all():
        raise FitError("the sample holds NaN or infinite values; remove them first")
    return sample


def nonzero(shape: Values) -> Array:
    """Replace a shape of 0 by a tiny one, so that a formula that divides by it gives its limit."""
    return np.where(np.abs(shape) < _TINY_SHAPE, _TINY_SHAPE, shape)


@ignoring_float_errors
def log1p_over(shape: Values, x: Values) -> Values:
    """Return ln(1 + shape·x)/shape, which is x at shape 0 and infinite where 1 + shape·x ≤ 0."""
    shape = nonzero(shape)
    return np.log1p(np.maximum(shape * x, -1.0)) / shape


@ignoring_float_errors
def expm1_over(shape: Values, x: Values) -> Values:
    """Return (exp(shape·x) − 1)/shape, the inverse of `log1p_over`."""
    shape = nonzero(shape)
    return np.expm1(shape * x) / shape


def normal_quantile(probability: float) -> float:
    """Return Φ⁻¹(probability), where Φ is the standard normal distribution function.

    Importing scipy.special would add a third to a plain `var`, and `statistics` 2%. So this is
    Newton's method on ln Φ, which is concave, from a start below the root. Six steps reach
    double precision.
    """
    tail = min(probability, 1 - probability)
    z = -math.sqrt(-2 * math.log(2 * tail))
    for _ in range(6):
        cdf = normal_cdf(z)
        z -= math.log(cdf / tail) * cdf / normal_density(z)
    return z if probability < 0.5 else abs(z)


def normal_cdf(z: float) -> float:
    """Return Φ(z), the standard normal distribution function."""
    return math.erfc(-z / math.sqrt(2)) / 2


def normal_density(z: float) -> float:
    """Return φ(z), the standard normal density."""
    return math.exp(-z * z / 2) / math.sqrt(2 * math.pi)


def two_sided_z(confidence: float) -> float:
    """Return the half-width of a normal interval in standard errors, such as 1.96 for 0.95."""
    return normal_quantile(0.5 + confidence / 2)


def bisect(holds: Callable[[Array], Array], inside: Array, outside: Array, steps: int) -> Array:
    """Find, for each entry, the last point from `inside` to `outside` at which `holds` is true.

    The error is at most 2^−`steps` of the first interval. Unlike scipy's root finders, this needs
    no change of sign: where there is none it returns an end, which is how callers impose a bound.
    """
    for _ in range(steps):
        middle = (inside + outside) / 2
        is_inside = holds(middle)
        inside = np.where(is_inside, middle, inside)
        outside = np.where(is_inside, outside, middle)
    return inside


def row_chunks(rows: int, width: int, elements: int = _CACHE_SIZED) -> Iterator[slice]:
    """Split `rows` rows of `width` values into slices of about `elements` values each.

    Working on one slice at a time bounds memory and keeps the data in the processor's cache.
    """
    step = max(1, elements // max(width, 1))
    for start in range(0, rows, step):
        yield slice(start, min(start + step, rows))


def largest(samples: Array, count: int) -> Array:
    """Return the `count` largest values along the last axis, largest first."""
    cut = samples.shape[-1] - count
    top = np.partition(samples, cut, axis=-1)[..., cut:]
    return np.sort(top, axis=-1)[..., ::-1]


def symmetric(lower_triangle: list[list[Array]]) -> Array:
    """Build a stack of symmetric matrices; each entry given is an array over the stack."""
    size = len(lower_triangle)
    matrices = np.empty((*np.shape(lower_triangle[0][0]), size, size))
    for i, row in enumerate(lower_triangle):
        for j, entry in enumerate(row):
            matrices[..., i, j] = matrices[..., j, i] = entry
    return matrices


# numpy's `unique`, `median` and `quantile` import numpy.ma, which would add 4% to a plain `var`.
def distinct(values: ArrayLike) -> Array:
    """Return the different values in rising order. Every NaN or NaT differs from the others."""
    ordered = np.sort(values, axis=None)
    return np.concatenate([ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]]])


def count_distinct(values: Array) -> int:
    """Return the number of `distinct` values."""
    return distinct(values).size


def quantile(values: Array, probability: float) -> float:
    """Return the linearly interpolated sample quantile at `probability`, or NaN if any value is."""
    ordered = np.sort(values, axis=None)
    if np.isnan(ordered[-1]):
        return np.nan
    return float(np.interp(probability * (ordered.size - 1), np.arange(ordered.size), ordered))
