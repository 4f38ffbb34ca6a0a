"""Finds rows for days on which the market was closed, which were filled in from the days around.

They add days without a move, which lower the volatility and shorten a horizon. No exchange's
calendar is needed: a weekend is filled in if it repeats week after week while the midweek moves.
The thresholds were set by hand, and benchmarks/data_checks.py measures them.
"""

from dataclasses import replace

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data import periods
from evtcli.data.events import event_times
from evtcli.data.raw import RawSeries
from evtcli.errors import Notice
from evtcli.text import join_with_and, pluralise

_TUESDAY, _THURSDAY, _FRIDAY, _SATURDAY, _SUNDAY = 1, 3, 4, 5, 6
_MIN_ROWS = 20
_WEEKEND_PROBABILITY = 1e-6
"""Weekends in a row are filled in if so many repeats are less probable than this."""
_NEARLY_ALL = 0.9
"""So are those of a whole history in which this share repeats, despite a few special sessions."""
_INTERPOLATION_TOLERANCE = 0.05
"""An interpolated price is off the midpoint of its neighbours by less than this share of the
distance between them, which allows for rounding."""

_FIXED_HOLIDAYS = ((1, 1), (5, 1), (12, 25))
"""The month and the day of holidays, of which nearly every exchange keeps at least one."""
_HOLIDAY_PROBABILITY = 0.01
_MAX_HOLIDAY_SHARE = 0.12
"""If more of the working days repeat, most are real days without a move. China closes on 8%."""
_MAX_HOLIDAY_RUN = 7
_MAX_FINAL_HOLIDAY_RUN = 2
"""Longer runs stay, so that the check for stale prices sees them."""


def drop_filled_days(observed: RawSeries, kind: str) -> RawSeries:
    """Leave out the filled-in weekends and holidays of daily prices, returns or profits."""
    days = observed.days
    if days is None or days.size < _MIN_ROWS:
        return observed
    if periods.steps_in_days(days).min() == 0 or periods.infer_period(days) != "day":
        return observed
    is_weekend = _filled_weekends(days, observed.values, kind)
    is_holiday = np.zeros(days.size, bool)
    others = ~is_weekend
    is_holiday[others] = _filled_holidays(days[others], _is_unmoved(observed.values[others], kind))
    is_filled = is_weekend | is_holiday
    if not is_filled.any():
        return observed
    counts = {"weekend day": int(is_weekend.sum()), "likely holiday": int(is_holiday.sum())}
    listed = join_with_and([pluralise(count, noun) for noun, count in counts.items() if count])
    first, last = days[is_filled][[0, -1]]
    message = (
        f"The rows of {listed} from {first} to {last} were only filled in, and are left out; "
        "--uncorrected filled-days keeps them."
    )
    filled_times = event_times(days, observed.seconds, observed.values)[is_filled]
    events = tuple(column.without_copies_at(filled_times) for column in observed.events)
    traded = replace(observed.take(~is_filled), events=events)
    return traded.with_notes(Notice("filled_days", message, str(last)))


def _is_unmoved(values: Array, kind: str) -> Array:
    """Whether each value repeats the one before it, or is a return or a profit of 0."""
    is_repeat = np.append(False, values[1:] == values[:-1])
    return is_repeat if kind == "prices" else is_repeat | (values == 0)


def _filled_weekends(days: Array, values: Array, kind: str) -> Array:
    """Whether each row is a weekend day that was filled forwards, backwards or by interpolation."""
    weekdays = periods.weekdays(days)
    is_filled = np.zeros(days.size, bool)
    if not (weekdays >= _SATURDAY).any():
        return is_filled
    is_unmoved = _is_unmoved(values, kind)
    fillings = [is_unmoved]
    if kind == "prices":
        before, between, after = values[:-2], values[1:-1], values[2:]
        tolerance = _INTERPOLATION_TOLERANCE * np.abs(after - before)
        is_interpolated = np.abs(between - (before + after) / 2) <= tolerance
        # A Saturday that was filled backwards has the price of the next two rows.
        is_backfilled = is_unmoved[1:-1] & is_unmoved[2:]
        fillings += [np.pad(is_backfilled, (0, 2)), np.pad(is_interpolated, 1)]
    for could_be_filled in fillings:
        for weekday in (_SATURDAY, _SUNDAY):
            is_filled |= _improbable_repeats(could_be_filled, weekdays, weekday)
    # Some markets close on Friday and Saturday.
    if is_filled.any():
        is_filled |= _improbable_repeats(is_unmoved, weekdays, _FRIDAY)
    return is_filled


def _improbable_repeats(is_repeat: Array, weekdays: Array, weekday: int) -> Array:
    """Select the rows of one weekday that repeat in more weeks in a row than chance explains.

    k repeats have the probability p^k, where p is the share of repeats from Tuesday to Thursday in
    the same weeks, by Laplace's rule of succession.
    """
    rows = np.flatnonzero(weekdays == weekday)
    is_midweek = (weekdays >= _TUESDAY) & (weekdays <= _THURSDAY)
    midweek_days, midweek_repeats = np.cumsum(is_midweek), np.cumsum(is_midweek & is_repeat)
    starts, ends = periods.runs(is_repeat[rows])
    if rows.size and is_repeat[rows].mean() >= _NEARLY_ALL:
        starts, ends = np.append(starts, 0), np.append(ends, rows.size)
    first, last = rows[starts], rows[ends - 1]
    repeats = midweek_repeats[last] - midweek_repeats[first]
    share = (repeats + 1) / (midweek_days[last] - midweek_days[first] + 2)
    # A halt is no weekend, however long it lasts.
    is_improbable = (share ** (ends - starts) < _WEEKEND_PROBABILITY) & (share < _NEARLY_ALL)
    is_selected = np.zeros(is_repeat.size, bool)
    for start, end in zip(starts[is_improbable], ends[is_improbable], strict=True):
        is_selected[rows[start:end]] = True
    return is_selected & is_repeat


def _filled_holidays(days: Array, is_unmoved: Array) -> Array:
    """Select the days without a move, in the latest stretch whose holidays were filled in.

    In that stretch a holiday such as 1 January has a row every year, and never moves. Movable
    holidays cannot be told from the few real days without a move, so those are selected too.
    """
    is_holiday = np.zeros(days.size, bool)
    if not is_unmoved.any():
        return is_holiday
    starts, counts = zip(
        *(_unmoved_years(days, is_unmoved, *holiday) for holiday in _FIXED_HOLIDAYS), strict=True
    )
    first = min(starts)
    if sum(counts) < 2:
        return is_holiday
    share = is_unmoved[first:].mean()
    if share > _MAX_HOLIDAY_SHARE or share ** sum(counts) >= _HOLIDAY_PROBABILITY:
        return is_holiday
    for start, end in zip(*periods.runs(is_unmoved), strict=True):
        longest = _MAX_FINAL_HOLIDAY_RUN if end == days.size else _MAX_HOLIDAY_RUN
        is_holiday[start:end] = end > first and end - start <= longest
    return is_holiday


def _unmoved_years(days: Array, is_unmoved: Array, month: int, day: int) -> tuple[int, int]:
    """The row since which a date has been listed without a move, and in how many years.

    A year in which it falls on the market's weekend does not count.
    """
    years = np.arange(days[0].astype("datetime64[Y]"), days[-1].astype("datetime64[Y]") + 1)
    dates = years + np.timedelta64(month - 1, "M") + np.timedelta64(day - 1, "D")
    is_traded = periods.trading_weekdays(days)[periods.weekdays(dates)]
    dates = dates[is_traded & (dates > days[0]) & (dates <= days[-1])]
    rows = np.searchsorted(days, dates)
    failures = np.flatnonzero((days[rows] != dates) | ~is_unmoved[rows])
    if failures.size:
        rows = rows[failures[-1] + 1 :]
    if not rows.size:
        return days.size, 0
    return int(rows[0]) if failures.size else 0, rows.size
