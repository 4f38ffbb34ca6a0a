"""Tests of a record of VaR and ES forecasts. A small p-value speaks against the forecasts."""

import math

import numpy as np

from evtcli.core.checks.exception_statistics import Breaches
from evtcli.core.numerics.arrays import Array, ignoring_float_errors, row_chunks

FEWEST_FOR_ES = 5
_ES_RESAMPLES = 4999


def kupiec(breached: Array, level: float) -> float:
    """The likelihood ratio against: breaches happen with chance 1 − level. χ² with 1 degree."""
    return float(Breaches.of(breached, level).coverage[0])


def christoffersen(breached: Array) -> float:
    """The likelihood ratio against: a breach does not make the next likelier. χ² with 1 degree."""
    return float(Breaches.of(breached, 0.5).independence[0])


def chi_square_p(ratio: float, degrees: int) -> float:
    """For 2 degrees or an odd number, in closed form; scipy is slow to load."""
    if degrees == 2:
        return math.exp(-ratio / 2)
    total, term = math.erfc(math.sqrt(ratio / 2)), math.sqrt(2 * ratio / math.pi)
    for odd in range(3, degrees + 1, 2):
        total, term = total + term * math.exp(-ratio / 2), term * ratio / odd
    return min(total, 1.0)


def binomial_chances(size: int, chance: float) -> Array:
    counts = np.arange(1, size + 1)
    steps = np.log((size - counts + 1) / counts * chance / (1 - chance))
    return np.exp(size * math.log1p(-chance) + np.append(0, np.cumsum(steps)))


def binomial_p(count: int, size: int, chance: float) -> float:
    """The chance of a count no likelier than this one."""
    chances = binomial_chances(size, chance)
    return min(float(chances[chances <= chances[count] * (1 + 1e-7)].sum()), 1.0)


@ignoring_float_errors
def shortfall_p(overshoots: Array, seed: int) -> float | None:
    """McNeil and Frey's one-sided test that (loss − ES)/volatility averages 0 over the breaches."""
    size = overshoots.size
    if size < FEWEST_FOR_ES or np.ptp(overshoots) == 0:
        return None

    def t_ratio(values: Array) -> Array:
        mean, square = values.mean(axis=-1), np.einsum("...i,...i", values, values) / size
        return mean / np.sqrt(np.maximum(square - mean**2, 0))

    rng, centred, as_high = np.random.default_rng(seed), overshoots - overshoots.mean(), 0
    for part in row_chunks(_ES_RESAMPLES, size):
        resamples = rng.choice(centred, (part.stop - part.start, size))
        as_high += int((t_ratio(resamples) >= t_ratio(overshoots)).sum())
    return (1 + as_high) / (1 + _ES_RESAMPLES)


def quantile_losses(losses: Array, var: Array, level: float) -> Array:
    """The pinball loss, which the true VaR makes smallest on average."""
    return (level - (losses <= var)) * (losses - var)


def quantile_loss(losses: Array, var: Array, level: float) -> float:
    return float(quantile_losses(losses, var, level).mean())


@ignoring_float_errors
def fz0_losses(losses: Array, var: Array, es: Array, level: float) -> Array:
    """Patton, Ziegel and Chen's loss, which the true VaR and ES make smallest on average."""
    return (np.maximum(losses - var, 0) / (1 - level) + var) / es + np.log(es) - 1


def diebold_mariano_p(differences: Array) -> float:
    """Two-sided, against: two methods' losses have one mean. The variance is Newey and West's."""
    centred, size = differences - differences.mean(), differences.size
    reach = int(size ** (1 / 3)) + 1
    variance = centred @ centred + 2 * sum(
        (1 - lag / reach) * (centred[lag:] @ centred[:-lag]) for lag in range(1, reach)
    )
    if variance <= 0:
        return float(not differences.any())
    return chi_square_p(differences.sum() ** 2 / variance, 1)
