"""Records of a true forecast, which give a test its p-value where χ² cannot be trusted."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from evtcli.core.checks.exception_statistics import Breaches
from evtcli.core.numerics.arrays import Array, expm1_over

_RECORDS, _FEWEST_RECORDS, _MOST_CELLS = 1999, 199, 1 << 20
_XI = 0.15
"""The tail of the losses beyond the VaR, as is usual once volatility is allowed for."""


@dataclass(frozen=True, eq=False)
class Null:
    breaches: Breaches
    excesses: Array
    """By how much each breach passed the VaR, in units of ES − VaR."""

    def overshoots(self, var: Array, es: Array) -> Array:
        return self.excesses * self.breaches.take(es - var)


@lru_cache(maxsize=4)
def simulate(size: int, level: float, seed: int) -> Null:
    rng, chance = np.random.default_rng([seed, 1]), 1 - level
    width = min(int(size * chance + 6 * (size * chance) ** 0.5) + 6, size) + 1
    shape = int(np.clip(_MOST_CELLS // width, _FEWEST_RECORDS, _RECORDS)), width
    places = np.minimum(np.minimum(rng.geometric(chance, shape), size + 1).cumsum(axis=1) - 1, size)
    places = places[:, : min((places < size).sum(axis=1).max() + 1, width)]
    places[:, -1] = size
    excesses = (1 - _XI) * expm1_over(_XI, rng.standard_exponential(places.shape))
    return Null(Breaches(places, size, chance), excesses)


@lru_cache(maxsize=16)
def shuffle(size: int, count: int, seed: int) -> Breaches:
    """So many breaches at random places, so that a test of bunching is deaf to their number."""
    rng = np.random.default_rng([seed, 2])
    records = int(np.clip(_MOST_CELLS // (16 * count + 16), _FEWEST_RECORDS, _RECORDS))
    calm = rng.multinomial(size - count, rng.dirichlet(np.ones(count + 1), records))
    return Breaches(calm.cumsum(axis=1) + np.arange(count + 1), size, count / size)


def distance_p(observed: Array, simulated: Array) -> float:
    """For several statistics at once, each a row, by Mahalanobis's distance from 0."""
    both = np.hstack([observed, simulated])
    both = both / np.where(spread := simulated.std(axis=1, keepdims=True), spread, 1)
    distances = (both * (np.linalg.pinv(np.cov(both[:, 1:])) @ both)).sum(axis=0)
    return p_value(distances[0], distances[1:])


def p_value(observed: float, simulated: Array) -> float:
    as_large = (simulated >= observed - 1e-7 * (1 + abs(observed))).sum()
    return float(1 + as_large) / (1 + simulated.size)
