"""Calendar arithmetic on sorted arrays of datetime64[D].

A period is named "day", "week", "month", "quarter", "half-year" or "year". A step is the number of
calendar days from one date to the next.
"""

import numpy as np

from evtcli.core.numerics.arrays import Array, quantile

DAYS_A_YEAR = 365.25
TRADING_DAYS_A_YEAR = 252.0
"""The market convention, which is assumed for a series without dates."""
TRADING_DAYS_A_WEEK = 5
MONTHS_IN = {"month": 1, "quarter": 3, "half-year": 6, "year": 12}

_MAX_MEDIAN_STEP = {"day": 4, "week": 10, "month": 45, "quarter": 135, "half-year": 270}
"""The longest median step of a series with each period. Set by hand, between the usual lengths."""
_SHORTEST_FIRST = (*_MAX_MEDIAN_STEP, "year")

# A step is a gap if it is longer than both of these limits, which were set by hand.
_LONGEST_HOLIDAY_DAYS = 14
"""Some markets close for up to two weeks at a holiday."""
_GAP_IN_MEDIAN_STEPS = 2.5


def period_numbers(days: Array, period: str) -> Array:
    """Number the calendar periods, and give each date the number of its period."""
    if period in MONTHS_IN:
        return days.astype("datetime64[M]").astype(int) // MONTHS_IN[period]
    if period == "week":
        # Day 0 of the epoch is a Thursday, and weeks run from Monday to Sunday.
        return (days.astype(int) + 3) // 7
    return days.astype(int)


def period_ends(days: Array, period: str) -> Array:
    """The index of the last date in each calendar period that has any."""
    numbers = period_numbers(days, period)
    is_last = np.append(numbers[1:] != numbers[:-1], True)
    return np.flatnonzero(is_last)


def weekdays(days: Array) -> Array:
    """The day of the week of each date, from 0 for Monday to 6 for Sunday."""
    return (days.astype(int) + 3) % 7


def trading_weekdays(days: Array) -> Array:
    """For Monday to Sunday, whether it has at least half as many dates as the commonest."""
    counts = np.bincount(weekdays(days), minlength=7)
    return 2 * counts >= counts.max()


def runs(is_true: Array) -> tuple[Array, Array]:
    """The starts and the ends of the runs of true entries, each of which is is_true[start:end]."""
    edges = np.flatnonzero(np.diff(is_true, prepend=False, append=False))
    return edges[::2], edges[1::2]


def steps_in_days(days: Array) -> Array:
    """The n − 1 steps between n dates, as integers."""
    return np.diff(days).astype(int)


def median_step_days(days: Array) -> float:
    """The median step between distinct dates, in days. It is 1 if all the dates are the same."""
    steps = steps_in_days(days)
    return quantile(steps[steps > 0], 0.5) if steps.any() else 1.0


def gap_threshold_days(days: Array) -> float:
    """The number of days above which a step is a gap in the data and no mere holiday."""
    return max(_LONGEST_HOLIDAY_DAYS, _GAP_IN_MEDIAN_STEPS * median_step_days(days))


def infer_period(days: Array) -> str:
    """The period at which a series was sampled, judged by its median step."""
    median_step = median_step_days(days)
    for period, max_step in _MAX_MEDIAN_STEP.items():
        if median_step <= max_step:
            return period
    return "year"


def is_longer(period: str, other: str) -> bool:
    """Whether `period` is strictly longer than `other`, as a month is than a week."""
    return _SHORTEST_FIRST.index(period) > _SHORTEST_FIRST.index(other)


def observations_per_year(days: Array, skip_gaps: bool) -> float:
    """The number of observations in a year: 365.25 divided by the mean step.

    Use `skip_gaps` for a price history, where a gap is no evidence of fewer trading days.
    """
    steps = steps_in_days(days)
    if skip_gaps:
        steps = steps[steps <= gap_threshold_days(days)]
    return DAYS_A_YEAR / steps.mean() if steps.any() else TRADING_DAYS_A_YEAR
