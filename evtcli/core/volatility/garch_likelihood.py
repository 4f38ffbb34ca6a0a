"""The Gaussian quasi-likelihood of GJR-GARCH(1,1), with its exact gradient and Hessian.

The search runs over the mean, ω, the two weights of a squared shock, and the share that b takes
of what those weights leave below a persistence of 1. Stationarity is then a box constraint.
"""

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.core.numerics.linear_filter import LinearFilter

_MAX_PERSISTENCE = 1 - 1e-6
"""A margin below 1 keeps the unconditional variance finite."""

# The position of each parameter. In the search's coordinates, the last is b's share.
_MEAN, _OMEGA, _AFTER_GAIN, _AFTER_LOSS, _B = range(5)
_SHOCK_WEIGHTS = slice(_AFTER_GAIN, _AFTER_LOSS + 1)


def largest_b(after_gain: Array, after_loss: Array) -> Array:
    """The largest b with which a model that has these weights of a squared shock is stationary."""
    return _MAX_PERSISTENCE - (after_gain + after_loss) / 2


def loglik_derivatives(params: Array, losses: Array, backcast: Array) -> tuple[Array, Array, Array]:
    """Each row's mean log-likelihood less its constant, with its gradient and Hessian.

    A period adds −(ln h + e²/h)/2, for the shock e and the variance h. `params` is (rows, 5) in
    the search's coordinates, `losses` is (rows, periods), and `backcast` is each row's variance
    before its first period. The arithmetic has the precision of `losses`.
    """
    rows, size = losses.shape
    mean, omega, after_gain, after_loss, b_share = params.astype(losses.dtype).T[:, :, None]
    b_limit = largest_b(after_gain, after_loss)
    b = b_share * b_limit
    shock = losses - mean
    loss_shock = np.maximum(shock[:, :-1], 0)
    gain_shock = shock[:, :-1] - loss_shock

    # The variance is hₜ = inputₜ + b·hₜ₋₁, and its derivatives obey the same recursion.
    recursion = LinearFilter(b[:, 0], size)
    d_inputs = np.empty((rows, 5, size), losses.dtype)
    d_inputs[:, _MEAN, 0] = 0
    d_inputs[:, _MEAN, 1:] = -2 * (after_gain * gain_shock + after_loss * loss_shock)
    d_inputs[:, _OMEGA] = 1
    d_inputs[:, _SHOCK_WEIGHTS, 0] = backcast[:, None] / 2
    d_inputs[:, _AFTER_GAIN, 1:] = gain_shock * gain_shock
    d_inputs[:, _AFTER_LOSS, 1:] = loss_shock * loss_shock
    inputs = omega + after_gain * d_inputs[:, _AFTER_GAIN] + after_loss * d_inputs[:, _AFTER_LOSS]
    inputs[:, 0] += b[:, 0] * backcast
    variance = recursion.forward(inputs)
    d_inputs[:, _B, 0] = backcast
    d_inputs[:, _B, 1:] = variance[:, :-1]
    d_variance = recursion.forward(d_inputs)

    # These are the derivatives of one period's term by the mean and by its variance.
    precision = 1 / variance
    score_by_mean = shock * precision
    squared_residual = shock * score_by_mean
    score_by_variance = 0.5 * (squared_residual - 1) * precision
    curvature_by_variance = (0.5 - squared_residual) * precision**2

    # The recursion run backwards is the likelihood's derivative by each input. That adjoint
    # gives every second derivative of the variance its weight in one pass.
    adjoint = recursion.backward(score_by_variance)[:, 1:]

    # One product gives the gradient, and the Hessian's cross terms with the mean and with b.
    factors = np.zeros((rows, 3, size), losses.dtype)
    factors[:, 0] = score_by_variance
    factors[:, 1] = -score_by_mean * precision
    factors[:, 2, :-1] = adjoint
    gradient, with_mean, with_b = (factors @ d_variance.transpose(0, 2, 1)).transpose(1, 0, 2)
    gradient[:, _MEAN] += score_by_mean.sum(axis=1)
    with_mean[:, _AFTER_GAIN] -= 2 * _row_dot(adjoint, gain_shock)
    with_mean[:, _AFTER_LOSS] -= 2 * _row_dot(adjoint, loss_shock)

    hessian = (d_variance * curvature_by_variance[:, None]) @ d_variance.transpose(0, 2, 1)
    for position, cross_terms in ((_MEAN, with_mean), (_B, with_b)):
        hessian[:, position] += cross_terms
        hessian[:, :, position] += cross_terms
    shock_weights = after_gain + (after_loss - after_gain) * (loss_shock > 0)
    hessian[:, _MEAN, _MEAN] += 2 * _row_dot(adjoint, shock_weights) - precision.sum(axis=1)

    gradient, hessian = _to_search_coordinates(gradient, hessian, b_share, b_limit)
    value = -0.5 * (np.log(variance) + squared_residual).mean(axis=1, dtype=float)
    return value, gradient / size, hessian / size


def _to_search_coordinates(
    gradient: Array, hessian: Array, b_share: Array, b_limit: Array
) -> tuple[Array, Array]:
    """Apply the chain rule for b = b_share·b_limit, where the limit depends on both weights."""
    jacobian = np.tile(np.eye(5), (len(gradient), 1, 1))
    jacobian[:, _B, _SHOCK_WEIGHTS] = -b_share / 2
    jacobian[:, _B, _B] = b_limit[:, 0]
    hessian = jacobian.transpose(0, 2, 1) @ hessian @ jacobian
    hessian[:, _B, _SHOCK_WEIGHTS] -= gradient[:, _B, None] / 2
    hessian[:, _SHOCK_WEIGHTS, _B] -= gradient[:, _B, None] / 2
    return (gradient[:, None] @ jacobian)[:, 0], hessian


def _row_dot(first: Array, second: Array) -> Array:
    return np.einsum("ij,ij->i", first, second)
