"""Tail dependence at a finite level: how often two holdings have their worst periods together."""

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
    probability 0.05 − 2·T(z, a), where a = √((1 − ρ)/(1 + ρ)).
    """
    # A `var` of one series may import this module, and must not wait for scipy.
    from scipy.special import owens_t

    # This form of a does not divide by 0 at ρ = −1.
    a = np.tan(np.arccos(np.clip(correlation, -1, 1)) / 2)
    joint_probability = TAIL - 2 * owens_t(normal_quantile(TAIL), a)
    return max(float(joint_probability / TAIL), 0.0)
