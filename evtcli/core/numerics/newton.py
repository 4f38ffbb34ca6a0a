"""Newton's method for many small problems at once.

scipy's optimisers take one problem a call, which costs far more than the arithmetic of a
bootstrap or a backtest. Here each row is its own problem, and no row affects another.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from evtcli.core.numerics.arrays import Array, Values, ignoring_float_errors

Objective: TypeAlias = Callable[[Array, Array], tuple[Array, Array, Array]]
"""(parameters, row numbers) to the mean log-likelihood, its gradient and its Hessian."""

_ROUNDING = 1e-13
_SHORTEST_STEP = 1e-7


@dataclass(frozen=True)
class Peaks:
    params: Array
    value: Array
    hessian: Array
    converged: Array
    """The score vanishes in every direction that the bounds leave open."""
    refined: Array
    """The parameters after one more Newton step, which costs nothing but is not checked."""


@ignoring_float_errors
def maximize(
    objective: Objective,
    start: Array,
    lower: Values = -np.inf,
    upper: Values = np.inf,
    *,
    max_step: Values = 1.0,
    tolerance: float = 1e-14,
    iterations: int = 100,
) -> Peaks:
    """Climb from each row of `start` to a local maximum within the bounds."""
    count, size = start.shape
    lower, upper = np.broadcast_to(lower, start.shape), np.broadcast_to(upper, start.shape)
    params = np.clip(start, lower, upper)
    value = np.full(count, -np.inf)
    hessian = np.full((count, size, size), np.nan)
    step = np.zeros((count, size))
    converged = np.zeros(count, dtype=bool)
    rows = np.flatnonzero(np.isfinite(start).all(axis=1))
    for _ in range(iterations):
        if not rows.size:
            break
        trial = np.clip(params[rows] + step[rows], lower[rows], upper[rows])
        height, slope, curvature = objective(trial, rows)
        rose = np.isfinite(height + slope.sum(axis=1) + curvature.sum(axis=(1, 2)))
        rose &= height >= value[rows] - _ROUNDING * (1 + np.abs(height))
        moved, held = rows[rose], rows[~rose]
        params[moved], value[moved], hessian[moved] = trial[rose], height[rose], curvature[rose]

        at_lower, at_upper = params[moved] <= lower[moved], params[moved] >= upper[moved]
        direction = _feasible_direction(slope[rose], curvature[rose], at_lower, at_upper)
        converged[moved] = (direction * slope[rose]).sum(axis=1) < tolerance
        direction /= np.maximum(1, np.abs(direction / max_step).max(axis=1, keepdims=True))
        step[moved] = direction
        step[held] /= 3
        stuck = ~rose & (np.abs(step[rows]).max(axis=1) < _SHORTEST_STEP * tolerance**0.25)
        rows = rows[~converged[rows] & ~stuck]
    return Peaks(params, value, hessian, converged, np.clip(params + step, lower, upper))


def joined(parts: Iterable[tuple[Array, Array, Array]]) -> tuple[Array, Array, Array]:
    """An objective's answer, from its answers for chunks of the rows."""
    value, slope, curvature = (np.concatenate(part) for part in zip(*parts, strict=True))
    return value, slope, curvature


def _feasible_direction(slope: Array, curvature: Array, at_lower: Array, at_upper: Array) -> Array:
    free = ~(at_lower & (slope <= 0) | at_upper & (slope >= 0))
    direction = _ascent(slope, curvature, free)
    blocked = at_lower & (direction < 0) | at_upper & (direction > 0)
    if blocked.any():
        direction = _ascent(slope, curvature, free & ~blocked)
    return direction


def _ascent(slope: Array, curvature: Array, free: Array) -> Array:
    """The Newton step in the free parameters, turned uphill where the surface is not concave."""
    scale = free / np.sqrt(np.abs(np.diagonal(curvature, axis1=1, axis2=2)) + 1e-12)
    eigenvalues, axes = np.linalg.eigh(curvature * scale[:, :, None] * scale[:, None, :])
    along = (axes * (slope * scale)[:, :, None]).sum(axis=1)
    along /= np.maximum(np.abs(eigenvalues), 1e-9)
    return (axes * along[:, None, :]).sum(axis=2) * scale
