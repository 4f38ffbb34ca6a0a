"""Estimates of the GEV and the GPD by probability-weighted moments (PWM), for many samples."""

import math

import numpy as np

from evtcli.core.numerics.arrays import Array, bisect, expm1_over, ignoring_float_errors, nonzero

_BISECTIONS = 44
"""This many halvings of [−1, 1] give ξ to about 1e-13."""
_SERIES_BELOW = 1e-5
"""For |ξ| below this, (Γ(1 − ξ) − 1)/ξ is taken from its power series, γ + `_GAMMA_SLOPE`·ξ."""
_GAMMA_SLOPE = 0.989056
"""γ²/2 + π²/12, where γ is Euler's constant."""

_log_gamma = np.vectorize(math.lgamma, otypes=[float])


@ignoring_float_errors
def gev_parameters(maxima: Array) -> tuple[Array, Array, Array]:
    """Return ξ, μ and σ for each row of maxima (Hosking, Wallis and Wood, 1985).

    With bᵣ the unbiased estimate of E[M·H(M)ʳ], for a maximum M with distribution function H,

        (3b₂ − b₀)/(2b₁ − b₀) = (3^ξ − 1)/(2^ξ − 1),
        σ = (2b₁ − b₀)·ξ/(Γ(1 − ξ)(2^ξ − 1)),
        μ = b₀ − σ·(Γ(1 − ξ) − 1)/ξ.

    ξ is held at −1 if it would be lower. It is NaN if it would reach 1 or the maxima are all equal.
    """
    size, mean = maxima.shape[1], maxima.mean(axis=1)
    # Centring makes b₀ zero.
    centred = np.sort(maxima, axis=1) - mean[:, None]
    ranks = np.arange(size)
    share_below = ranks / (size - 1)
    b1 = np.einsum("ij,j->i", centred, share_below) / size
    b2 = np.einsum("ij,j->i", centred, share_below * (ranks - 1) / (size - 2)) / size
    moment_ratio = 1.5 * b2 / b1

    def is_below_root(xi: Array) -> Array:
        xi = nonzero(xi)
        return np.expm1(xi * math.log(3)) / np.expm1(xi * math.log(2)) <= moment_ratio

    xi = bisect(is_below_root, np.full(mean.size, -1.0), np.ones(mean.size), _BISECTIONS)
    log_gamma = _log_gamma(1 - xi)
    sigma = 2 * b1 / (np.exp(log_gamma) * expm1_over(xi, math.log(2)))
    standard_mean = np.where(
        np.abs(xi) < _SERIES_BELOW, np.euler_gamma + _GAMMA_SLOPE * xi, np.expm1(log_gamma) / xi
    )
    is_solved = (np.ptp(maxima, axis=1) > 0) & (xi < 1 - 1e-9)
    return np.where(is_solved, xi, np.nan), mean - sigma * standard_mean, sigma


@ignoring_float_errors
def gpd_parameters(excesses: Array) -> tuple[Array, Array]:
    """Return ξ and β for each row of excesses, in which 0 is padding (Hosking and Wallis, 1987).

    With a₀ the mean and a₁ the unbiased estimate of E[Y·(1 − G(Y))], for an excess Y with
    distribution function G, ξ = 2 − a₀/(a₀ − 2a₁) and β = a₀(1 − ξ). ξ is held at −1 if it would
    be lower.
    """
    count = np.count_nonzero(excesses, axis=1)
    number_above = np.arange(excesses.shape[1], dtype=float)[::-1]
    a0 = excesses.sum(axis=1) / count
    a1 = np.einsum("ij,j->i", np.sort(excesses, axis=1), number_above) / (count * (count - 1))
    xi = np.maximum(2 - a0 / np.maximum(a0 - 2 * a1, 0), -1)
    return xi, a0 * (1 - xi)
