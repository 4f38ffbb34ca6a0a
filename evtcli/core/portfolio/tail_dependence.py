"""How often two holdings have their worst days together."""

import numpy as np

from evtcli.core.numerics.arrays import Array, normal_quantile

TAIL = 0.05


def observed(one: Array, other: Array) -> float:
    """The chance that one is in its worst 5% when the other is; the same either way round."""
    count = max(round(TAIL * one.size), 1)
    first, second = (np.argpartition(losses, -count)[-count:] for losses in (one, other))
    return np.intersect1d(first, second).size / count


def if_normal(correlation: float) -> float:
    """Plackett's integral, over the angle whose sine is the correlation."""
    nodes, weights = np.polynomial.legendre.leggauss(24)
    half = np.arcsin(np.clip(correlation, -1, 1)) / 2
    density = np.exp(-(normal_quantile(TAIL) ** 2) / (1 + np.sin(half * (nodes + 1))))
    return max(float(TAIL + half * (weights @ density) / (2 * np.pi * TAIL)), 0.0)
