"""Small numerical tools that the models share. All of them work on whole arrays."""

from collections.abc import Callable, Iterator
from statistics import NormalDist
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evtcli.errors import FitError

Array: TypeAlias = NDArray[Any]
Values: TypeAlias = Any
"""A float, or an array with one entry for each model of a batch."""

Rng: TypeAlias = "np.random.Generator"
"""In quotes, as numpy.random is slow to load and many runs draw nothing."""

_CACHE_SIZED = 1 << 17

# Freeing one large block teaches glibc to reuse memory, not map it anew for each temporary.
np.empty(1 << 21)

ignoring_float_errors = np.errstate(all="ignore")
"""Decorates code in which a failed row becomes NaN on purpose."""


def as_sample(values: ArrayLike) -> Array:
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
    """A shape so near 0 that dividing by it gives the limit exactly."""
    return np.where(np.abs(shape) < 1e-100, 1e-100, shape)


@ignoring_float_errors
def log1p_over(shape: Values, x: Values) -> Values:
    """ln(1 + shape·x)/shape: x at shape 0, and infinite past the end point."""
    shape = nonzero(shape)
    return np.log1p(np.maximum(shape * x, -1.0)) / shape


@ignoring_float_errors
def expm1_over(shape: Values, x: Values) -> Values:
    """The inverse of `log1p_over`."""
    shape = nonzero(shape)
    return np.expm1(shape * x) / shape


def normal_quantile(probability: float) -> float:
    # scipy.special would add a third to the run time of `var`.
    return NormalDist().inv_cdf(probability)


def two_sided_z(confidence: float) -> float:
    return normal_quantile(0.5 + confidence / 2)


def bisect(holds: Callable[[Array], Array], inside: Array, outside: Array, steps: int) -> Array:
    """The last point on the way from `inside` to `outside` at which `holds` is true."""
    for _ in range(steps):
        middle = (inside + outside) / 2
        is_inside = holds(middle)
        inside = np.where(is_inside, middle, inside)
        outside = np.where(is_inside, outside, middle)
    return inside


def row_chunks(rows: int, width: int, elements: int = _CACHE_SIZED) -> Iterator[slice]:
    """Slices of about `elements` values each, to bound memory and stay in the CPU's cache."""
    step = max(1, elements // max(width, 1))
    for start in range(0, rows, step):
        yield slice(start, min(start + step, rows))


def largest(samples: Array, count: int) -> Array:
    """The `count` largest values along the last axis, largest first."""
    cut = samples.shape[-1] - count
    return np.sort(np.partition(samples, cut, axis=-1)[..., cut:], axis=-1)[..., ::-1]


def symmetric(rows: list[list[Array]]) -> Array:
    """A stack of symmetric matrices from their lower triangle."""
    matrices = np.empty((*np.shape(rows[0][0]), len(rows), len(rows)))
    for i, row in enumerate(rows):
        for j, entry in enumerate(row):
            matrices[..., i, j] = matrices[..., j, i] = entry
    return matrices


# numpy's unique, median and quantile load numpy.ma, which is a fifteenth of a whole `var`.
def count_distinct(values: Array) -> int:
    ordered = np.sort(values)
    return int((ordered[1:] != ordered[:-1]).sum()) + bool(values.size)


def quantile(values: Array, share: float) -> float:
    ordered = np.sort(values)
    return float(np.interp(share * (ordered.size - 1), np.arange(ordered.size), ordered))
