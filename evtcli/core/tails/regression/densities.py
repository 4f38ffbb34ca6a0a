"""Log densities of single observations, with their derivatives in the linear predictors.

Each function takes the observations and the predictors, as arrays that broadcast to the shape
(fits, observations). A log density outside the support is NaN or −inf.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from evtcli.core.numerics.arrays import Array, Values, nonzero

_SERIES_BELOW = 1e-5
"""For |ξ| below this the derivatives in ξ come from a series, since their formulas cancel."""


class LogDensity(NamedTuple):
    """The log density of each observation, and its derivatives in the order of the predictors."""

    value: Array
    gradient: list[Array]
    hessian: list[list[Array]]
    """The lower triangle, row by row."""


Density: TypeAlias = Callable[..., LogDensity]


def gev(maxima: Array, mu: Array, log_sigma: Array, xi: Array) -> LogDensity:
    """Return −ln σ − (1 + ξ)w − exp(−w), where w = ln(1 + ξz)/ξ and z = (maximum − μ)/σ."""
    inverse_sigma = np.exp(-log_sigma)
    z = (maxima - mu) * inverse_sigma
    w, w_z, w_xi, w_xi_xi = _reduced_variate(z, xi)
    w_mu, w_scale = -w_z * inverse_sigma, -w_z * z
    exponential = np.exp(-w)
    slope = exponential - 1 - xi  # The derivative of the log density in w.
    mu_scale = w_mu * (-exponential * w_scale - slope * w_z)
    xi_factor = slope * w_scale - exponential * w_xi - 1
    return LogDensity(
        -log_sigma - (1 + xi) * w - exponential,
        [slope * w_mu, slope * w_scale - 1, slope * w_xi - w],
        [
            [-(exponential + slope * xi) * w_mu**2],
            [mu_scale, w_scale * (-exponential * w_scale - slope * w_z)],
            [
                w_mu * xi_factor,
                w_scale * xi_factor,
                slope * w_xi_xi - (exponential * w_xi + 2) * w_xi,
            ],
        ],
    )


def gpd(excesses: Array, log_beta: Array, xi: Array) -> LogDensity:
    """Return −ln β − (1 + ξ)w, where w = ln(1 + ξz)/ξ and z = excess/β."""
    z = excesses * np.exp(-log_beta)
    w, w_z, w_xi, w_xi_xi = _reduced_variate(z, xi)
    w_scale, slope = -w_z * z, -1 - xi
    return LogDensity(
        -log_beta + slope * w,
        [slope * w_scale - 1, slope * w_xi - w],
        [[-slope * w_scale * w_z], [w_scale * (slope * w_scale - 1), slope * w_xi_xi - 2 * w_xi]],
    )


def bernoulli(is_exceedance: Array, logit: Array) -> LogDensity:
    """Return ln p for an exceedance and ln(1 − p) otherwise, where p = 1/(1 + exp(−logit))."""
    probability = logistic(logit)
    return LogDensity(
        is_exceedance * logit - np.logaddexp(0, logit),
        [is_exceedance - probability],
        [[probability * (probability - 1)]],
    )


def logistic(logit: Values) -> Values:
    """Return 1/(1 + exp(−logit)), without overflow."""
    return np.exp(-np.logaddexp(0, -logit))


def _reduced_variate(z: Array, xi: Array) -> tuple[Array, Array, Array, Array]:
    """Return w = ln(1 + ξz)/ξ, ∂w/∂z, ∂w/∂ξ and ∂²w/∂ξ²."""
    xi = nonzero(xi)
    product = xi * z
    w, w_z = np.log1p(product) / xi, 1 / (1 + product)
    w_xi = (z * w_z - w) / xi
    w_xi_xi = -((z * w_z) ** 2 + 2 * w_xi) / xi
    if (is_small := np.abs(xi) < _SERIES_BELOW).any():
        w_xi = np.where(is_small, z * z * (2 * product / 3 - 0.5), w_xi)
        w_xi_xi = np.where(is_small, z * z * z * (2 / 3 - 1.5 * product), w_xi_xi)
    return w, w_z, w_xi, w_xi_xi
