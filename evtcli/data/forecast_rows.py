"""The rows of a file of forecasts that cannot be tested: closed days, and days without an outcome.

A row for a day without trading can never be an exception, so counting it flatters the forecasts.
The thresholds here were set by hand, not fitted.
"""

from dataclasses import replace

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.raw import ForecastsWithoutOutcome, RawSeries
from evtcli.data.settings import DataSettings
from evtcli.errors import Notice
from evtcli.text import pluralise

_MIN_CLOSED_SHARE = 0.9
"""A day of the week is a weekend day if this share of its rows are idle. The rest are accruals."""
_MAX_WEEKEND_DAYS = 2
_MIN_WEEKS = 4
"""Fewer rows for a day of the week do not show that it is a weekend day."""
_MIN_CALENDAR_FILL = 0.985
"""A file with rows for this share of all working days keeps its holidays, which are 2% to 8%."""
_MAX_HOLIDAY_SHARE = 0.1
"""More idle working days than this are not holidays, but a price that seldom moves."""
_MIN_VAR_CHANGE_SHARE = 0.9
"""A VaR that changes after this share of trading days shows a holiday by standing still."""
_MIN_DISTINCT_SHARE = 0.9
"""Outcomes of which this share are distinct hardly ever repeat on the next day by chance."""
_MAX_ZERO_SHARE = 0.02
"""There is a warning if more of the days that are tested have a P&L of exactly 0."""


def drop_closed_days(raw: RawSeries, settings: DataSettings) -> RawSeries:
    """Drop the rows of weekends and holidays that hold no outcome, and warn of those that held 0.

    The whole file is the evidence, but the warnings count only the rows from --start to --end.
    """
    if not raw.forecasts:
        return raw
    order = np.arange(raw.values.size)
    if raw.days is not None:
        order = np.argsort(raw.days, kind="stable")
    rows = raw.take(order)
    is_empty = np.isnan(rows.values)
    is_zero = _changes(rows.values, settings.kind) == 0
    is_weekend = _is_idle_weekend(rows, is_empty | is_zero)
    weekdays, is_closed = rows.take(~is_weekend), is_weekend.copy()
    is_closed[~is_weekend] = _is_holiday(weekdays, settings.kind) | _is_copy(weekdays)

    is_counted = _is_in_range(rows, settings) & ~is_empty
    if (dropped := np.flatnonzero(is_closed & is_counted)).size:
        message = (
            f"{pluralise(dropped.size, 'row')} with no profit or loss of their own, the first "
            f"{rows.describe_row(dropped[0])}, are taken for weekends or holidays and left out, "
            "as they could never be exceptions."
        )
        if dropped.size == 1:
            message = (
                f"The row {rows.describe_row(dropped[0])} has no profit or loss of its own, so it "
                "is taken for a holiday and left out, as it could never be an exception."
            )
        raw = raw.with_notes(Notice("closed_days", message))
    zeros = is_zero[is_counted & ~is_closed]
    if settings.kind == "pnl" and zeros.sum() > max(1, _MAX_ZERO_SHARE * zeros.size):
        message = (
            f"{zeros.sum():,} of {zeros.size:,} periods have a P&L of exactly 0, and count as "
            "periods without an exception; if the P&L is missing there, empty those cells."
        )
        raw = raw.with_notes(Notice("zero_losses", message))
    return raw.take(np.sort(order[~is_closed]))


def note_forecasts_without_outcome(raw: RawSeries) -> RawSeries:
    """Record the forecasts in rows without a value, which are about to be dropped."""
    if not raw.forecasts:
        return raw
    is_empty = np.isnan(raw.values)
    times = np.arange(is_empty.size) if raw.days is None else raw.days
    outcome_times = times[~is_empty]
    by_column = {}
    for name, forecasts in raw.forecasts.items():
        unmatched = np.setdiff1d(times[is_empty & (np.abs(forecasts) > 0)], outcome_times)
        trailing = int((unmatched > outcome_times.max()).sum()) if outcome_times.size else 0
        by_column[name] = ForecastsWithoutOutcome(unmatched, trailing)
    return replace(raw, forecasts_without_outcome=by_column)


def _changes(values: Array, kind: str) -> Array:
    """Return what each row adds: its value, or for prices the change from the last one present."""
    if kind != "prices":
        return values
    changes = np.full(values.size, np.nan)
    present = np.flatnonzero(~np.isnan(values))
    changes[present[1:]] = np.diff(values[present])
    return changes


def _is_idle_weekend(rows: RawSeries, has_no_outcome: Array) -> Array:
    """Mark the idle rows of the one or two days of the week on which nearly all rows are idle.

    A row is idle if it has no outcome, or copies the one before it. The days are found in the
    data, since some markets close on Fridays and others never do.
    """
    is_weekend = np.zeros(rows.values.size, bool)
    if rows.days is None:
        return is_weekend
    is_idle = has_no_outcome | np.append(False, np.diff(rows.values) == 0)
    weekdays = _weekdays(rows.days)
    counts = np.bincount(weekdays, minlength=7)
    idle_counts = np.bincount(weekdays, is_idle, minlength=7)
    is_closed = (counts >= _MIN_WEEKS) & (idle_counts >= _MIN_CLOSED_SHARE * counts)
    if is_closed.sum() > _MAX_WEEKEND_DAYS:
        return is_weekend
    return is_idle & is_closed[weekdays]


def _is_holiday(rows: RawSeries, kind: str) -> Array:
    """Mark the rows with an outcome of 0 that stand for holidays, and not for an unchanged price.

    All of them do if the file has a row for every working day. Otherwise only those do over which
    a VaR that changes daily stands still. None does if rounding explains the zeros.
    """
    changes = _changes(rows.values, kind)
    is_zero = changes == 0
    sizes = np.abs(changes[np.abs(changes) > 0])
    if not (is_zero.any() and sizes.size):
        return np.zeros(is_zero.size, bool)
    # Values rounded to a coarse step are 0 about half as often as they are one step either way.
    is_rounded = np.isclose(sizes, sizes.min(), atol=0).sum() > max(1, is_zero.sum())
    if not is_rounded and is_zero.mean() <= _MAX_HOLIDAY_SHARE and _has_every_working_day(rows):
        return is_zero

    var = next(iter(rows.forecasts.values()))
    steps = np.diff(var)
    on_trading_days = steps[np.isfinite(steps) & ~is_zero[1:] & ~is_zero[:-1]]
    if not on_trading_days.size or np.mean(on_trading_days != 0) < _MIN_VAR_CHANGE_SHARE:
        return np.zeros(is_zero.size, bool)
    # A holiday's VaR is copied from the day before, or is already that of the day after.
    return is_zero & (np.append(False, steps == 0) | np.append(steps == 0, False))


def _is_copy(rows: RawSeries) -> Array:
    """Mark the rows that repeat the outcome and forecasts before them, as a filled holiday does.

    None is marked if the outcomes are so coarse that they could repeat by chance.
    """
    is_copy = np.zeros(rows.values.size, bool)
    is_copy[1:] = (np.diff([rows.values, *rows.forecasts.values()]) == 0).all(axis=0)
    is_copy &= rows.values != 0
    if rows.days is not None:
        # A date that is given twice is no holiday, and cleaning deals with it.
        is_copy[1:] &= rows.days[1:] != rows.days[:-1]
    others = rows.values[~is_copy & (np.abs(rows.values) > 0)]
    return is_copy & (np.unique(others).size >= _MIN_DISTINCT_SHARE * others.size)


def _has_every_working_day(rows: RawSeries) -> bool:
    """Tell whether a daily file has a row for nearly every date on its five usual weekdays."""
    if rows.days is None:
        return False
    days = np.unique(rows.days)
    counts = np.sort(np.bincount(_weekdays(days), minlength=7))
    weeks = ((days[-1] - days[0]).astype(int) + 1) / 7
    is_open_all_week = counts[0] > weeks / 2
    return not is_open_all_week and bool(counts[2:].sum() >= _MIN_CALENDAR_FILL * 5 * weeks)


def _weekdays(days: Array) -> Array:
    """Number the days of the week from 0 to 6. It does not matter which comes first."""
    return days.astype(int) % 7


def _is_in_range(rows: RawSeries, settings: DataSettings) -> Array:
    if rows.days is None:
        return np.ones(rows.values.size, bool)
    start = np.datetime64(settings.start or rows.days[0])
    end = np.datetime64(settings.end or rows.days[-1])
    return (rows.days >= start) & (rows.days <= end)
