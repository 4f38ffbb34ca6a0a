"""The mixture's log-likelihood with its exact gradient and Hessian.

Let f be the Weibull density, g the GPD density, p the mixing weight, h = (1 − p) f + p g and Z the
integral of h. For observations x_i with weights w_i that sum to 1,

    ℓ = Σ w_i ln h(x_i) − ln Z,
    ∇ℓ = Σ w_i ∇h/h − ∇Z/Z,
    ∇²ℓ = Σ w_i ∇²h/h − ∇²Z/Z − Σ w_i (∇h/h)(∇h/h)ᵀ + (∇Z/Z)(∇Z/Z)ᵀ.

∇Z/Z and ∇²Z/Z are the means of ∇h/h and ∇²h/h under the mixture itself. The quadrature nodes of Z
are therefore appended to the data with negative weights, and one pass gives both sums.

Derivatives are taken with respect to the search parameters: ln(Weibull shape), ln(Weibull rate),
ln(1 + location), ln(width), ξ and ln σ.
"""

from typing import NamedTuple

import numpy as np

from evtcli.core.mixture.quadrature import COARSE_HAZARDS, COARSE_NODES, panel_edges, panel_nodes
from evtcli.core.numerics.arrays import Array, Values, ignoring_float_errors
from evtcli.core.tails.shape_search import transform_derivatives

# Each of f, p and g depends on its own pair of the six search parameters.
_WEIBULL = slice(0, 2)
_MIXING = slice(2, 4)
_GPD = slice(4, 6)

_MIN_XI = 1e-6
"""The formulas divide by ξ, so its lower bound of 0 is evaluated here instead."""
_MAX_LOG_HAZARD = 50
"""The Weibull density is 0 long before this; the cap keeps its derivatives finite."""


class _Partials(NamedTuple):
    """The derivatives of a function with respect to its two parameters a and b, at each point."""

    first: tuple[Array, Array]
    """By a, and by b."""
    second: tuple[Array, Array, Array]
    """By a twice, by a and b, and by b twice."""


def natural_parameters(params: Array) -> tuple[Values, ...]:
    """The parameters of `DynamicMixture`, from the search parameters along the first axis."""
    log_shape, log_rate, log1p_location, log_width, xi, log_sigma = params
    shape, rate = np.exp(log_shape), np.exp(log_rate)
    return shape, rate, np.expm1(log1p_location), np.exp(log_width), xi, np.exp(log_sigma)


@ignoring_float_errors
def loglik_derivatives(
    params: Array, log_data: Array, weights: Array
) -> tuple[Array, Array, Array]:
    """The weighted mean log-likelihood, its gradient and its Hessian for each row of `params`.

    `params` has the shape (rows, 6), and `log_data` holds the logarithms of the observations.
    The results have the shapes (rows,), (rows, 6) and (rows, 6, 6).
    """
    rows, size = len(params), log_data.size
    shape, rate, location, width, xi, sigma = natural_parameters(params.T[:, :, None])
    xi = np.maximum(xi, _MIN_XI)
    edges = panel_edges((shape, rate, location, width, xi, sigma), COARSE_HAZARDS)
    nodes, node_weights = panel_nodes(edges[:, :-1], edges[:, 1:], COARSE_NODES)
    nodes, node_weights = nodes.reshape(rows, -1), node_weights.reshape(rows, -1)
    log_x = np.hstack([np.broadcast_to(log_data, (rows, size)), nodes])
    x = np.exp(log_x)

    log_f, weibull = _weibull_log_density(log_x, shape, rate)
    log_g, gpd = _gpd_log_density(x, xi, sigma)
    one_minus_p, p, mixing = _mixing_weight(x, location, width)

    # Dividing f, g and h by the larger of f and g keeps h from underflowing.
    log_scale = np.maximum(log_f, log_g)
    f, g = np.exp(log_f - log_scale), np.exp(log_g - log_scale)
    body = one_minus_p * f
    h = body + p * g
    node_masses = h[:, size:] * np.exp(log_scale[:, size:] + nodes) * node_weights
    normaliser = node_masses.sum(axis=1, keepdims=True)
    loglik = (np.log(h[:, :size]) + log_scale[:, :size]) @ weights - np.log(normaliser[:, 0])

    # The chain rule: the derivatives of ln h with respect to ln f, p and ln g.
    f_over_h, g_over_h = f / h, g / h
    by_log_f, by_p, by_log_g = body / h, g_over_h - f_over_h, p * g_over_h
    partials = np.stack([*weibull.first, *mixing.first, *gpd.first], axis=1)
    scores = partials * np.stack([by_log_f, by_log_f, by_p, by_p, by_log_g, by_log_g], axis=1)
    signed_weights = np.hstack([np.broadcast_to(weights, (rows, size)), -node_masses / normaliser])
    data_scores = scores[:, :, :size]
    normaliser_score = scores[:, :, size:] @ signed_weights[:, size:, None]
    gradient = data_scores @ weights + normaliser_score[:, :, 0]

    # The signed sum of ∇²h/h, in the lower triangle: first the products of first derivatives.
    by_log_f, by_p, by_log_g = (part * signed_weights for part in (by_log_f, by_p, by_log_g))
    hessian = np.zeros((rows, 6, 6))
    for left, right, factor in [
        (_WEIBULL, _WEIBULL, by_log_f),
        (_GPD, _GPD, by_log_g),
        (_MIXING, _WEIBULL, -f_over_h * signed_weights),
        (_GPD, _MIXING, g_over_h * signed_weights),
    ]:
        hessian[:, left, right] = _sum_of_outer(partials[:, left], partials[:, right], factor)
    # Then the second derivatives of ln f, p and ln g themselves.
    for pair, function, factor in [
        (_WEIBULL, weibull, by_log_f),
        (_MIXING, mixing, by_p),
        (_GPD, gpd, by_log_g),
    ]:
        a, b = pair.start, pair.start + 1
        for (i, j), second in zip([(a, a), (b, a), (b, b)], function.second, strict=True):
            hessian[:, i, j] += np.einsum("ij,ij->i", factor, second)
    hessian = np.tril(hessian) + np.tril(hessian, -1).transpose(0, 2, 1)

    normaliser_outer = normaliser_score * normaliser_score.transpose(0, 2, 1)
    hessian += normaliser_outer - _sum_of_outer(data_scores, data_scores, weights[None])
    return loglik, gradient, hessian


def _sum_of_outer(left: Array, right: Array, weights: Array) -> Array:
    """For each row, the weighted sum over points (the last axis) of left · rightᵀ."""
    return (left * weights[:, None]) @ right.transpose(0, 2, 1)


def _weibull_log_density(log_x: Array, shape: Array, rate: Array) -> tuple[Array, _Partials]:
    """ln f, and its derivatives by ln(shape) and ln(rate). The hazard is the cumulative one."""
    log_hazard = shape * (log_x + np.log(rate))
    hazard = np.exp(np.minimum(log_hazard, _MAX_LOG_HAZARD))
    log_density = np.log(shape) + log_hazard - hazard - log_x
    common_factor = 1 - hazard - log_hazard * hazard
    return log_density, _Partials(
        first=(1 + log_hazard * (1 - hazard), shape * (1 - hazard)),
        second=(log_hazard * common_factor, shape * common_factor, -(shape**2) * hazard),
    )


def _gpd_log_density(x: Array, xi: Array, sigma: Array) -> tuple[Array, _Partials]:
    """ln g, and its derivatives by ξ and ln σ. The hazard is the cumulative one."""
    scale_at_x = sigma + xi * x
    hazard = np.log(scale_at_x / sigma) / xi
    ratio = x / scale_at_x
    hazard_by_xi, hazard_by_xi_twice = transform_derivatives(xi, hazard, ratio, ratio * ratio)
    by_log_sigma = (1 + xi) * ratio - 1
    return -np.log(sigma) - (1 + xi) * hazard, _Partials(
        first=(-hazard - (1 + xi) * hazard_by_xi, by_log_sigma),
        second=(
            -2 * hazard_by_xi - (1 + xi) * hazard_by_xi_twice,
            -ratio * by_log_sigma,
            -(1 + xi) * sigma * ratio / scale_at_x,
        ),
    )


def _mixing_weight(x: Array, location: Array, width: Array) -> tuple[Array, Array, _Partials]:
    """1 − p, p, and the derivatives of p by ln(1 + location) and ln(width).

    p is the standard Cauchy distribution function at s = (x − location)/width.
    """
    s = (x - location) / width
    smaller_weight = np.arctan2(1, np.abs(s)) / np.pi
    p = np.where(s > 0, 1 - smaller_weight, smaller_weight)
    one_minus_p = np.where(s > 0, smaller_weight, 1 - smaller_weight)

    kernel = 1 / (1 + s * s)
    cauchy_density = kernel / np.pi
    location_factor = (1 + location) / width
    by_location = -location_factor * cauchy_density
    common_factor = cauchy_density * (2 * kernel - 1)
    partials = _Partials(
        first=(by_location, -s * cauchy_density),
        second=(
            by_location * (1 + 2 * location_factor * s * kernel),
            location_factor * common_factor,
            s * common_factor,
        ),
    )
    return one_minus_p, p, partials
