"""The Basel Committee's traffic light, for each stretch of 250 forecasts."""

import numpy as np

from evtcli.core.checks.forecast_tests import binomial_chances
from evtcli.core.numerics.arrays import Array

PERIODS = 250
ZONES = ("green", "yellow", "red")


def running_counts(breached: Array) -> Array:
    """The breaches in each whole stretch, or in all of a shorter record."""
    totals, span = np.append(0, np.cumsum(breached)), min(PERIODS, breached.size)
    return totals[span:] - totals[:-span]


def limits(size: int, level: float) -> Array:
    """The counts at which yellow and red begin."""
    at_most = np.cumsum(binomial_chances(min(PERIODS, size), 1 - level))
    # At a very high level even a clean record has a cumulative probability above 95%.
    return np.maximum(np.searchsorted(at_most, [0.95, 0.9999]), 1)


def zones(breached: Array, level: float) -> Array:
    """For each stretch, its place in `ZONES`."""
    return np.searchsorted(limits(breached.size, level), running_counts(breached), "right")
