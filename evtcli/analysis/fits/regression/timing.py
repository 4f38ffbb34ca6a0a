"""When the values of a dated covariate became known.

A value belongs to a period, and is known only when that period has ended.
"""

import numpy as np

from evtcli.core.numerics.arrays import Array, ignoring_float_errors
from evtcli.core.portfolio import lead_lag
from evtcli.core.tails.regression.inference import autocorrelation
from evtcli.data import periods
from evtcli.data.raw import RawSeries
from evtcli.data.series import LossSeries

# Both shares are set by hand.
_REGULAR_STEP_SHARE = 0.8
"""A covariate is monthly, say, if this share of its steps are one calendar month."""
_MAX_EARLY_SHARE = 1 / 3
"""Losses follow the calendar if they begin within this share of a period, as Friday's close is."""


def calendar_period(days: Array) -> str | None:
    """Return the period, a week or longer, of which each has one value, wherever it is dated."""
    period = periods.infer_period(days)
    if period == "day":
        return None
    is_regular = np.mean(np.diff(periods.period_numbers(days, period)) == 1) >= _REGULAR_STEP_SHARE
    return period if is_regular else period_begun_by(days)


def known_on(days: Array, period: str | None) -> Array:
    """Return the last day of each value's period, or its own date if no weekday is left by then."""
    if period is None:
        return days
    return np.where(_has_weekdays_left(days, period), last_days(days, period), days)


def is_under_way(day: Array, period: str, today: Array) -> bool:
    """Whether the value dated `day` is that of a period which is unfinished `today`."""
    is_same = periods.period_numbers(day, period) == periods.period_numbers(today, period)
    return bool(is_same and _has_weekdays_left(today, period))


def is_current(known: Array, period: str | None, rows: Array, cutoffs: Array) -> Array:
    """Whether the value in each row still stood at its cut-off, with no gap in the covariate.

    The value of a calendar period stands until the next period has ended. Any other stands for as
    long as a holiday can last.
    """
    if period:
        numbers = periods.period_numbers(known, period)
        return periods.period_numbers(cutoffs + 1, period) - numbers[rows] <= 1
    return (cutoffs - known[rows]).astype(int) <= periods.gap_threshold_days(known)


def follows_calendar(starts: Array, ends: Array, period: str) -> bool:
    """Whether losses that run from `starts` to `ends` usually begin with their calendar periods.

    Those from one month's last close to the next do. Those from the 15th to the 15th do not.
    """
    boundaries = last_days(ends, period, -1)
    return bool(
        np.median((boundaries - starts) / (last_days(ends, period) - boundaries))
        <= _MAX_EARLY_SHARE
    )


@ignoring_float_errors
def closes_later(covariate: RawSeries, series: LossSeries) -> bool:
    """Whether a daily market series clearly reacts to the covariate on the following date.

    Files do not give closing hours, so this is the test of `lead_lag`, on the series' changes and
    the covariate's AR(1) innovations. Those suit both a level and a column of changes.
    """
    observed = series.observed
    assert observed.days is not None and covariate.days is not None
    is_daily = all(periods.infer_period(days) == "day" for days in (observed.days, covariate.days))
    if series.kind == "losses" or not is_daily:
        return False
    values = observed.values
    if series.kind != "prices":
        values = np.cumsum(values)
    elif values.min() > 0:
        values = np.log(values)
    closes = periods.period_ends(observed.days, "day")
    own_days = observed.days[closes]
    days = np.union1d(own_days, covariate.days)
    days = days[(days > max(own_days[0], covariate.days[0])) & (days <= own_days[-1])]
    centred = covariate.values - covariate.values.mean()
    innovations = centred[1:] - autocorrelation(centred) * centred[:-1]

    def on_all_days(dates: Array, changes: Array) -> tuple[Array, Array]:
        is_open, row = np.isin(days, dates), np.zeros(days.size)
        row[is_open] = changes[np.isin(dates, days)]
        return row[None], is_open[None]

    y, y_is_open = on_all_days(own_days[1:], np.diff(values[closes]))
    x, x_is_open = on_all_days(covariate.days[1:], innovations)
    return bool(lead_lag.clearly_follows(y, x, y_is_open, x_is_open).item())


def period_begun_by(days: Array) -> str | None:
    """Return the period, a week or longer, whose first day every date is, if there is one.

    Such dates name whole periods, as 1990 or 1990-01 do, whose values are known only at the end.
    """
    period = periods.infer_period(days)
    is_first = periods.period_numbers(days - 1, period) != periods.period_numbers(days, period)
    return period if period != "day" and is_first.all() else None


def last_days(days: Array, period: str, shift: int = 0) -> Array:
    """Return the last day of each date's calendar period, or of the period `shift` after it."""
    following = periods.period_numbers(days, period) + shift + 1
    if period in periods.MONTHS_IN:
        months = (following * periods.MONTHS_IN[period]).astype("datetime64[M]")
        return months.astype("datetime64[D]") - 1
    # Week 0 begins on Monday, three days before day 0.
    return (7 * following - 3 if period == "week" else following).astype("datetime64[D]") - 1


def _has_weekdays_left(days: Array, period: str) -> Array:
    return np.busday_count(days + 1, last_days(days, period) + 1) > 0
