"""Calendar arithmetic on arrays of dates."""

import numpy as np

from evtcli.core.numerics.arrays import Array, quantile

DAYS_A_YEAR = 365.25
TRADING_DAYS_A_YEAR = 252.0
MONTHS_IN = {"month": 1, "quarter": 3, "half-year": 6, "year": 12}
_LONGEST_STEP = {"day": 4, "week": 10, "month": 45, "quarter": 135, "half-year": 270}


def labels(days: Array, period: str) -> Array:
    """A number for each day that all days of its calendar period share."""
    if period in MONTHS_IN:
        return days.astype("datetime64[M]").astype(int) // MONTHS_IN[period]
    # Day 0 of the epoch is a Thursday, and weeks run from Monday.
    return (days.astype(int) + 3) // 7 if period == "week" else days.astype(int)


def last_of_each(days: Array, period: str) -> Array:
    numbered = labels(days, period)
    return np.flatnonzero(np.append(numbered[1:] != numbered[:-1], True))


def usual_step(days: Array) -> float:
    steps = np.diff(days).astype(int)
    return quantile(steps[steps > 0], 0.5) if steps.any() else 1.0


def period_of(days: Array) -> str:
    step = usual_step(days)
    return next((name for name, longest in _LONGEST_STEP.items() if step <= longest), "year")


def is_longer(period: str, other: str) -> bool:
    order = [*_LONGEST_STEP, "year"]
    return order.index(period) > order.index(other)


def per_year(days: Array, skip_holes: bool) -> float:
    """Observations a year. A hole in a price history is no evidence of fewer trading days."""
    steps = np.diff(days).astype(int)
    if skip_holes:
        steps = steps[steps <= longest_usual_step(days)]
    return DAYS_A_YEAR / steps.mean() if steps.any() else TRADING_DAYS_A_YEAR


def longest_usual_step(days: Array) -> float:
    """Markets close for up to two weeks at some holidays."""
    return max(14, 2.5 * usual_step(days))
