"""Exceptions simulated under the null hypothesis, for p-values where χ² cannot be trusted."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from evtcli.core.checks.exception_statistics import ExceptionSequences
from evtcli.core.numerics.arrays import Array, expm1_over

# These constants were set by hand; benchmarks/backtest_size.py measures the size of the tests.
_MAX_SIMULATIONS = 1999
_MIN_SIMULATIONS = 199
_MAX_ELEMENTS = 1 << 20
"""Sequences with many exceptions get fewer simulations, so as to stay within this many values."""
_EXCESS_XI = 0.15
"""The GPD shape of losses beyond the VaR; a usual value once volatility is allowed for."""


@dataclass(frozen=True, eq=False)
class NullSimulation:
    """The exceptions of right VaR and ES forecasts, and their sizes."""

    exceptions: ExceptionSequences
    unit_excesses: Array
    """The loss less the VaR at each exception, in units of ES − VaR, so that its mean is 1."""

    def excesses(self, var: Array, es: Array) -> Array:
        """The excesses over these forecasts in the unit of the losses, with 0 for padding."""
        return self.unit_excesses * self.exceptions.at_exceptions(es - var)


@lru_cache(maxsize=4)
def simulate(size: int, level: float, seed: int) -> NullSimulation:
    """Sequences of `size` periods with independent exceptions of probability 1 − level."""
    rng = np.random.default_rng([seed, 1])
    probability = 1 - level
    expected = size * probability
    # There is room for six standard deviations above the expected count, and for the padding.
    columns = min(int(expected + 6 * expected**0.5) + 6, size) + 1
    durations = rng.geometric(probability, (_simulation_count(columns), columns))
    # The cap on a duration keeps the sum from overflowing at very high levels.
    positions = np.minimum(np.minimum(durations, size + 1).cumsum(axis=1) - 1, size)
    largest_count = (positions < size).sum(axis=1).max()
    positions = positions[:, : min(largest_count + 1, columns)]
    positions[:, -1] = size
    hazards = rng.standard_exponential(positions.shape)
    unit_excesses = (1 - _EXCESS_XI) * expm1_over(_EXCESS_XI, hazards)
    return NullSimulation(ExceptionSequences(positions, size, probability), unit_excesses)


@lru_cache(maxsize=16)
def permute(size: int, count: int, seed: int) -> ExceptionSequences:
    """Sequences with exactly `count` exceptions, at uniformly random positions.

    A test of clustering that is compared with these does not react to the number of exceptions.
    """
    rng = np.random.default_rng([seed, 2])
    # The duration test costs many passes over the positions, so each counts as 16 values.
    simulations = _simulation_count(16 * (count + 1))
    # A flat Dirichlet-multinomial is uniform over the ways to put the other periods in the gaps.
    gaps = rng.multinomial(size - count, rng.dirichlet(np.ones(count + 1), simulations))
    return ExceptionSequences(gaps.cumsum(axis=1) + np.arange(count + 1), size, count / size)


def p_value(observed: float, simulated: Array) -> float:
    """The Monte Carlo p-value (1 + simulated values at least as large) / (1 + simulations).

    Statistics of counts are often tied, so values that are equal but for rounding count.
    """
    at_least_as_large = (simulated >= observed - 1e-7 * (1 + abs(observed))).sum()
    return float(1 + at_least_as_large) / (1 + simulated.size)


def mahalanobis_p_value(observed: Array, simulated: Array) -> float:
    """The Monte Carlo p-value of several statistics at once, by their distance from 0.

    Each row is a statistic. `observed` has one column, and `simulated` one for each simulation.
    The Mahalanobis distance uses the covariance of the simulations.
    """
    sds = simulated.std(axis=1, keepdims=True)
    scaled = np.hstack([observed, simulated]) / np.where(sds == 0, 1, sds)
    precision = np.linalg.pinv(np.cov(scaled[:, 1:]))
    distances = (scaled * (precision @ scaled)).sum(axis=0)
    return p_value(distances[0], distances[1:])


def _simulation_count(elements_each: int) -> int:
    return int(np.clip(_MAX_ELEMENTS // elements_each, _MIN_SIMULATIONS, _MAX_SIMULATIONS))
