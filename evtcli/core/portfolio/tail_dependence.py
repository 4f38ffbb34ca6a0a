"""Tail dependence at a finite level: how often two holdings have their worst periods together."""

from functools import cache

import numpy as np

from evtcli.core.numerics.arrays import Array, normal_quantile

TAIL = 0.05
"""The fraction of a holding's periods that count as its worst; set by hand, not fitted."""


def empirical(losses: Array, other_losses: Array) -> float:
    """The fraction of one holding's worst 5% of periods that are among the other's worst 5%.

    It is the same either way round, and about 0.05 for independent holdings.
    """
    count = max(round(TAIL * losses.size), 1)
    worst_periods = np.argpartition(losses, -count)[-count:]
    other_worst_periods = np.argpartition(other_losses, -count)[-count:]
    return np.intersect1d(worst_periods, other_worst_periods).size / count


def bivariate_normal(correlation: float) -> float:
    """The same conditional probability for a bivariate normal distribution with correlation ρ.

    With z = Φ⁻¹(0.05) and T the function of Owen (1956), both variables are below z with
    probability 0.05 − 2·T(z, a), where a = √((1 − ρ)/(1 + ρ)). With x = tan θ in Owen's integral,
    2·T = ∫ exp(−z²/(2·cos²θ)) dθ/π from 0 to arccos(ρ)/2. It is found by quadrature, because
    importing scipy for this alone took a quarter of a book's `var`.
    """
    nodes, weights = _gauss_legendre()
    half_range = np.arccos(np.clip(correlation, -1, 1)) / 4
    integrand = np.exp(-0.5 * (normal_quantile(TAIL) / np.cos(half_range * (nodes + 1))) ** 2)
    joint_probability = TAIL - half_range * (weights @ integrand) / np.pi
    return max(float(joint_probability / TAIL), 0.0)


@cache
def _gauss_legendre() -> tuple[Array, Array]:
    """The nodes and weights on (−1, 1). So many give double precision for any ρ."""
    return np.polynomial.legendre.leggauss(64)
