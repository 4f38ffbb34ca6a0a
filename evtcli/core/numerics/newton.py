"""Newton's method with bounds, for many small maximisation problems at once.

It is written by hand because scipy's optimisers take one problem a call, and a call costs far
more than its arithmetic. A bootstrap or a backtest makes thousands of fits, and in a batch each is
over a hundred times faster than scipy's (benchmarks/speed.py). A plain `var` also needs it, and
importing scipy.optimize takes longer than that whole run.

Each row is a problem of its own, and no row affects another. The constants are numerical
safeguards that are set by hand.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from evtcli.core.numerics.arrays import Array, Values, ignoring_float_errors

Objective: TypeAlias = Callable[[Array, Array], tuple[Array, Array, Array]]
"""A function to maximise, usually a mean log-likelihood.

It takes parameters of shape (m, p) and the indices of the m rows that they belong to. It returns
the values (m,), the gradients (m, p) and the Hessians (m, p, p).
"""

_ROUNDING = 1e-13
"""A relative fall in the objective up to this size is rounding error, and the step is accepted."""
_BACKTRACKING = 3
"""A rejected step is divided by this."""
_SHORTEST_STEP = 1e-7
"""A row is given up when a rejected step is below this times the fourth root of the tolerance."""
_MIN_CURVATURE = 1e-12
"""Added to the Hessian's absolute diagonal, so that a flat direction has a finite scale."""
_MIN_EIGENVALUE = 1e-9
"""The floor on the scaled Hessian's absolute eigenvalues, which keeps a step finite."""


@dataclass(frozen=True, eq=False, repr=False)
class Optima:
    """The result of `maximize`. The first axis of each field is the row."""

    params: Array
    """The last accepted parameters."""
    value: Array
    """The objective at `params`, or −inf if it was never finite."""
    hessian: Array
    converged: Array
    """Whether the gradient vanishes in every direction that the bounds leave open."""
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
) -> Optima:
    """Find a local maximum within the bounds from each row of `start`, of shape (rows, p).

    No parameter moves by more than `max_step` at a time, and a step that lowers the objective is
    shortened and tried again. A row has converged when its squared Newton decrement, the gradient
    times the Newton step, is below `tolerance`. A row whose start is not finite is skipped.
    """
    count, dimension = start.shape
    lower, upper = np.broadcast_to(lower, start.shape), np.broadcast_to(upper, start.shape)
    params = np.clip(start, lower, upper)
    value = np.full(count, -np.inf)
    hessian = np.full((count, dimension, dimension), np.nan)
    step = np.zeros((count, dimension))
    converged = np.zeros(count, dtype=bool)
    shortest_step = _SHORTEST_STEP * tolerance**0.25
    active = np.flatnonzero(np.isfinite(start).all(axis=1))
    for _ in range(iterations):
        if not active.size:
            break
        trial = np.clip(params[active] + step[active], lower[active], upper[active])
        trial_value, trial_gradient, trial_hessian = objective(trial, active)
        checksum = trial_value + trial_gradient.sum(axis=1) + trial_hessian.sum(axis=(1, 2))
        is_no_lower = trial_value >= value[active] - _ROUNDING * (1 + np.abs(trial_value))
        is_accepted = np.isfinite(checksum) & is_no_lower
        accepted, rejected = active[is_accepted], active[~is_accepted]
        params[accepted] = trial[is_accepted]
        value[accepted] = trial_value[is_accepted]
        hessian[accepted] = trial_hessian[is_accepted]

        gradient = trial_gradient[is_accepted]
        at_lower = params[accepted] <= lower[accepted]
        at_upper = params[accepted] >= upper[accepted]
        direction = _feasible_direction(gradient, hessian[accepted], at_lower, at_upper)
        converged[accepted] = (direction * gradient).sum(axis=1) < tolerance
        overshoot = np.abs(direction / max_step).max(axis=1, keepdims=True)
        step[accepted] = direction / np.maximum(1, overshoot)
        step[rejected] /= _BACKTRACKING

        is_stuck = ~is_accepted & (np.abs(step[active]).max(axis=1) < shortest_step)
        active = active[~converged[active] & ~is_stuck]
    return Optima(params, value, hessian, converged, np.clip(params + step, lower, upper))


def concatenate_derivatives(
    parts: Iterable[tuple[Array, Array, Array]],
) -> tuple[Array, Array, Array]:
    """Concatenate the values, gradients and Hessians that were computed for chunks of rows."""
    values, gradients, hessians = zip(*parts, strict=True)
    return np.concatenate(values), np.concatenate(gradients), np.concatenate(hessians)


def _feasible_direction(gradient: Array, hessian: Array, at_lower: Array, at_upper: Array) -> Array:
    """Return the Newton step, holding fixed each parameter that would leave its bound."""
    is_free = ~((at_lower & (gradient <= 0)) | (at_upper & (gradient >= 0)))
    direction = _ascent_direction(gradient, hessian, is_free)
    is_blocked = (at_lower & (direction < 0)) | (at_upper & (direction > 0))
    if is_blocked.any():
        direction = _ascent_direction(gradient, hessian, is_free & ~is_blocked)
    return direction


def _ascent_direction(gradient: Array, hessian: Array, is_free: Array) -> Array:
    """Return the Newton step in the free parameters.

    The Hessian is scaled to a unit diagonal, and the absolute values of its eigenvalues are used,
    so that the step goes uphill even where the objective is not concave.
    """
    scale = is_free / np.sqrt(np.abs(np.diagonal(hessian, axis1=1, axis2=2)) + _MIN_CURVATURE)
    eigenvalues, axes = np.linalg.eigh(hessian * scale[:, :, None] * scale[:, None, :])
    along_axes = (axes * (gradient * scale)[:, :, None]).sum(axis=1)
    along_axes /= np.maximum(np.abs(eigenvalues), _MIN_EIGENVALUE)
    return (axes * along_axes[:, None, :]).sum(axis=2) * scale
