"""The traffic light of the Basel Committee (1996), for each rolling window of 250 forecasts."""

import numpy as np

from evtcli.core.numerics.arrays import Array

BASEL_WINDOW = 250
"""The length of the Committee's window."""
ZONES = ("green", "yellow", "red")
_ZONE_PROBABILITIES = (0.95, 0.9999)
"""The cumulative binomial probabilities at which the Committee's yellow and red zones begin."""


def rolling_counts(is_exception: Array) -> Array:
    """The number of exceptions in each rolling window. A shorter series is a single window."""
    window = min(BASEL_WINDOW, is_exception.size)
    cumulative = np.append(0, np.cumsum(is_exception))
    return cumulative[window:] - cumulative[:-window]


def zone_boundaries(size: int, level: float) -> Array:
    """The counts at which yellow and red begin, for `size` forecasts: 5 and 10 for 250 at 99%."""
    return _boundaries(min(BASEL_WINDOW, size), level)


def zone_of(exceptions: int, size: int, level: float) -> str:
    """The zone of a count among any number of forecasts, such as those of a calendar year."""
    return ZONES[int(np.searchsorted(_boundaries(size, level), exceptions, "right"))]


def _boundaries(window: int, level: float) -> Array:
    # The code that prints a plain `var` imports this module, and must not wait for scipy.
    from scipy.special import bdtr

    cdf = bdtr(np.arange(window + 1), window, 1 - level)
    # At a very high level, even a count of 0 has a cumulative probability above 95%.
    return np.maximum(np.searchsorted(cdf, _ZONE_PROBABILITIES), 1)


def zones(is_exception: Array, level: float) -> Array:
    """The index in `ZONES` of each rolling window's zone."""
    return np.searchsorted(
        zone_boundaries(is_exception.size, level), rolling_counts(is_exception), "right"
    )
