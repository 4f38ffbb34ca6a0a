"""Repairs the quotes of an exchange rate as it is read, whatever it is then used for.

Bad ticks are removed, and closes from the start of a day are moved to the day before. Both look at
the row after, so they must come before --end is applied. A repaired series needs no repair.
"""

from dataclasses import replace

import numpy as np

from evtcli.core.numerics.arrays import Array, ignoring_float_errors
from evtcli.data import periods
from evtcli.data.currencies import parse_pair
from evtcli.data.rates import bad_ticks, start_of_day
from evtcli.data.raw import RawSeries
from evtcli.data.settings import DataSettings
from evtcli.errors import Notice
from evtcli.text import short_list

_MIN_ROWS = 3
# These were set by hand.
_MAX_STEP_BUSINESS_DAYS = 2
"""A day's close is the start of the next row only if that follows within so many weekdays."""
_WIDE_BAR = 3.0
"""A bar is wide if its range is over this multiple of the median range of the last quarter."""
_QUARTER = 63


def repair_if_rate(series: RawSeries, settings: DataSettings) -> RawSeries:
    """The series with its faults as a rate mended and reported, or unchanged if it has none.

    It is a rate if it is named after a pair of currencies, or if its closes start their days.
    Supplied forecasts belong to the rows as they stand, so a series with any is left alone.
    """
    rows = _daily_rows(series)
    if rows is None or series.forecasts:
        return series
    rate = series.take(rows)
    is_early = np.zeros(rows.size, bool)
    if rate.bars is not None:
        is_early = start_of_day.starts_its_day(rate.values, rate.bars, rate.opens)
    if not (is_early.any() or parse_pair(series.name)):
        return series

    is_bad = bad_ticks.find_bad_ticks(rate.values, rate.bars)
    if is_bad.mean() > 0.5:
        # These are no rates, but forward points or changes.
        return series
    notices = [*_bad_tick_notices(rate, is_bad, settings)]
    if not (is_bad.any() or is_early.any()):
        return series.with_notes(*notices)
    repaired = _blank(rate, is_bad)
    if is_early.any():
        repaired = _realign(repaired, is_early)
        notices += _realignment_notices(rate, is_early, settings)
        if np.isnan(repaired.values[-1]) and not is_bad[-1]:
            notices += _wide_last_bar_notices(rate, settings)
    return repaired.take(np.isfinite(repaired.values)).with_notes(*notices)


def _daily_rows(series: RawSeries) -> Array | None:
    """The rows that have a value, oldest first and one for each date.

    None if there are different values for one date, as in intraday quotes, or too few dates.
    """
    if series.days is None:
        return None
    rows = np.flatnonzero(np.isfinite(series.values))
    rows = rows[np.argsort(series.days[rows], kind="stable")]
    is_repeat = np.diff(series.days[rows]).astype(int) == 0
    if rows.size - is_repeat.sum() < _MIN_ROWS or np.diff(series.values[rows])[is_repeat].any():
        return None
    return rows[np.append(True, ~is_repeat)]


def _blank(rate: RawSeries, is_bad: Array) -> RawSeries:
    """Blank the whole bar of a bad tick, since its open, high or low is usually that tick too."""

    def blanked(prices: Array | None) -> Array | None:
        return None if prices is None else np.where(is_bad, np.nan, prices)

    values = np.where(is_bad, np.nan, rate.values)
    return replace(rate, values=values, bars=blanked(rate.bars), opens=blanked(rate.opens))


def _realign(rate: RawSeries, is_early: Array) -> RawSeries:
    """Give each day that has an early close the first quote of the next row, or NaN if none.

    The highs and lows stay on their day, and are widened to the new close where a weekend lies
    between them. The last row may have been overwritten with a live quote, which is then kept.
    """
    assert rate.days is not None and rate.bars is not None
    first_quotes = rate.values.copy()
    last_close = np.nan
    if rate.opens is not None:
        has_late_close = ~is_early & (rate.opens > 0)
        is_at_open = start_of_day.is_at_open(rate.values, rate.bars, rate.opens)
        if rate.opens[-1] > 0 and rate.bars[0, -1] >= rate.bars[1, -1] and not is_at_open[-1]:
            has_late_close[-1], last_close = True, rate.values[-1]
        first_quotes[has_late_close] = rate.opens[has_late_close]
    follows = np.busday_count(rate.days[:-1], rate.days[1:]) <= _MAX_STEP_BUSINESS_DAYS
    if periods.infer_period(rate.days) != "day":
        follows[:] = True
    closes = np.append(np.where(follows, first_quotes[1:], np.nan), last_close)
    closes = np.where(is_early, closes, rate.values)
    highs, lows = rate.bars
    widened = np.array([np.maximum(highs, closes), np.minimum(lows, closes)])
    # A rate pays no dividend, so the unadjusted closes are only the early ones over again.
    bars = np.where(is_early, widened, rate.bars)
    return replace(rate, values=closes, bars=bars, unadjusted=None)


def _is_asked_for(days: Array | None, settings: DataSettings) -> Array:
    """Whether each of sorted dates lies from --start to --end."""
    assert days is not None
    return (days >= np.datetime64(settings.start or days[0])) & (
        days <= np.datetime64(settings.end or days[-1])
    )


def _bad_tick_notices(rate: RawSeries, is_bad: Array, settings: DataSettings) -> list[Notice]:
    assert rate.days is not None
    is_asked_for = _is_asked_for(rate.days, settings)
    notices = []
    if (rows := np.flatnonzero(is_bad & is_asked_for)).size:
        ticks = [f"{rate.days[row]} ({rate.values[row]:.6g})" for row in rows]
        message = (
            "Bad ticks are left out, since the rate jumps there and is back at once: "
            f"{short_list(ticks)}."
        )
        notices.append(Notice("bad_tick", message, str(rate.days[rows[-1]])))
    sound = rate.values[~is_bad]
    if is_asked_for[-1] and not is_bad[-1] and bad_ticks.ends_with_jump(sound):
        message = (
            f"The last quote, on {rate.days[-1]}, is a move of {sound[-1] / sound[-2] - 1:+.1%}. "
            "It is used, but only the next will show whether it is a bad tick; check it."
        )
        notices.append(Notice("spike", message, str(rate.days[-1])))
    return notices


def _realignment_notices(rate: RawSeries, is_early: Array, settings: DataSettings) -> list[Notice]:
    assert rate.days is not None
    edges = np.diff(np.r_[0, is_early & _is_asked_for(rate.days, settings), 0])
    firsts, lasts = rate.days[edges[:-1] > 0], rate.days[edges[1:] < 0]
    if not firsts.size:
        return []
    spans = short_list([f"{first} to {last}" for first, last in zip(firsts, lasts, strict=True)], 3)
    message = (
        f"The closes from {spans} are quotes from the start of the day, as the highs and lows "
        "show, so each is used as the close of the day before."
    )
    return [Notice("rate_realigned", message, str(lasts[-1]))]


@ignoring_float_errors
def _wide_last_bar_notices(rate: RawSeries, settings: DataSettings) -> list[Notice]:
    """A warning if the last day, whose close is not known yet, had a large move."""
    assert rate.days is not None and rate.bars is not None
    ranges = (rate.bars[0] / rate.bars[1] - 1)[-_QUARTER:]
    if not (ranges[-1] > 0 and _is_asked_for(rate.days, settings)[-1]):
        return []
    if ranges[-1] <= _WIDE_BAR * np.nanmedian(ranges):
        return []
    message = (
        f"The close of {rate.days[-1]} is not known until the next row arrives, so that day's "
        f"move is left out, although its high and low are {ranges[-1]:.1%} apart."
    )
    return [Notice("late_price", message, str(rate.days[-1]))]
