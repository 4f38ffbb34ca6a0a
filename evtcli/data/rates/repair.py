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
from evtcli.data.tables.layout.currency_columns import may_be_rate
from evtcli.errors import Notice
from evtcli.text import short_list

_MIN_ROWS = 3
# These were set by hand.
_MAX_STEP_BUSINESS_DAYS = 2
"""A day's close is the start of the next row only if that follows within so many weekdays."""
_MAX_BAD_SHARE = 0.1
"""With more bad ticks than this, the values are something else, such as forward points."""
_WIDE_BAR = 3.0
"""A bar is wide if its range is over this multiple of the median range of the last quarter."""
_QUARTER = 63


def repair_if_rate(series: RawSeries, settings: DataSettings) -> RawSeries:
    """The series with its faults as a rate mended and reported, or unchanged if it has none.

    It is a rate if it is named after a pair of currencies, or if it has no volume and its closes
    start their days.
    Supplied forecasts belong to the rows as they stand, so a series with any is left alone.
    """
    if settings.kind != "prices" or series.forecasts:
        return series
    if not may_be_rate(series.name, series.last_bar):
        return series
    rows = _daily_rows(series)
    if rows is None:
        return series
    rate = series.take(rows)
    is_named = parse_pair(series.name) is not None
    is_early = np.zeros(rows.size, bool)
    if rate.bars is not None and (is_named or _trades_every_day(rate.bars)):
        is_early = start_of_day.starts_its_day(rate.values, rate.bars, rate.opens, is_named)
    if not (is_early.any() or is_named):
        return series

    is_bad = bad_ticks.find_bad_ticks(rate.values, rate.bars)
    if is_bad.mean() > _MAX_BAD_SHARE:
        return series
    removes_ticks = settings.corrects("bad-ticks")
    is_bad &= removes_ticks
    is_early &= settings.corrects("rate-closes")
    repaired = _blank(rate, is_bad)
    if is_early.any():
        repaired = _realign(repaired, is_early, _open_after(series, rate))
    quotes = rate.values
    # Moved closes and blanked bars can lay bare further ticks. They go now, or else they would go
    # when the repaired series is saved and read again.
    while removes_ticks and (is_bad | is_early).any() and (is_new := _ticks_in(repaired)).any():
        quotes, is_bad = np.where(is_new, repaired.values, quotes), is_bad | is_new
        repaired = _blank(repaired, is_new)
    notices = []
    if removes_ticks:
        notices += _bad_tick_notices(replace(rate, values=quotes), is_bad, settings)
    if not (is_bad.any() or is_early.any()):
        return series.with_notes(*notices)
    notices += _realignment_notices(rate, is_early, settings)
    repaired = repaired.take(np.isfinite(repaired.values))
    if is_early[-1] and repaired.values.size:
        notices += _unclosed_day_notices(series, repaired, settings)
    if left_out := series.values.size - repaired.values.size:
        repaired = repaired.with_notes(
            rate=f"{left_out:,} rows without a close of their own skipped"
        )
    return repaired.with_notes(*notices)


def _trades_every_day(bars: Array) -> bool:
    """Whether most bars have a range, as a currency's do and a thinly traded stock's do not."""
    return bool(np.mean(bars[0] > bars[1]) > 0.5)


def _ticks_in(rate: RawSeries) -> Array:
    """Whether each row is a bad tick, in a rate that may have missing values."""
    is_bad, has_value = np.zeros(rate.values.size, bool), np.isfinite(rate.values)
    quoted = rate.take(has_value)
    is_bad[has_value] = bad_ticks.find_bad_ticks(quoted.values, quoted.bars)
    return is_bad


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
    rows = rows[np.append(True, ~is_repeat)]
    # A weekend that was filled in with Friday's row would pass for Friday's close.
    is_filled = (np.diff(series.values[rows]) == 0) & ~np.is_busday(series.days[rows[1:]])
    return rows[np.append(True, ~is_filled)]


def _blank(rate: RawSeries, is_bad: Array) -> RawSeries:
    """Blank the bad ticks, and the bars whose open, high or low is likely to be one of them."""
    blanked = replace(rate, values=np.where(is_bad, np.nan, rate.values))
    if rate.bars is None:
        return blanked
    is_tainted = bad_ticks.find_tainted_bars(rate.values, rate.bars, is_bad)
    opens = None if rate.opens is None else np.where(is_tainted, np.nan, rate.opens)
    return replace(blanked.without_bars(is_tainted), opens=opens)


def _open_after(series: RawSeries, rate: RawSeries) -> float:
    """The open of an unfinished day just after the last close, or NaN if the source has none."""
    assert series.days is not None and rate.days is not None
    if series.opens is None:
        return np.nan
    steps = np.busday_count(rate.days[-1], series.days)
    opens = series.opens[(steps > 0) & (steps <= _MAX_STEP_BUSINESS_DAYS) & (series.opens > 0)]
    # It has no close that could show it to be a bad tick.
    is_usable = opens.size and _is_inside_last_bar(opens[0], rate)
    return float(opens[0]) if is_usable else np.nan


def _is_inside_last_bar(price: float, rate: RawSeries) -> bool:
    """Whether a price is within the last bar, or outside by no more than the bar's range."""
    assert rate.bars is not None
    high, low = rate.bars[:, -1]
    return bool(low - (high - low) <= price <= high + (high - low))


def _realign(rate: RawSeries, is_early: Array, last_close: float) -> RawSeries:
    """Give each day that has an early close the first quote of the next row, or NaN if none.

    The highs and lows stay on their day, and are widened to the new close where a weekend lies
    between them. The last row may have been overwritten with a live quote, which is kept
    unless `last_close` is known.
    """
    assert rate.days is not None and rate.bars is not None
    first_quotes = rate.values.copy()
    if rate.opens is not None:
        has_late_close = ~is_early & (rate.opens > 0)
        is_at_open = start_of_day.is_at_open(rate.values, rate.bars, rate.opens)
        if rate.opens[-1] > 0 and rate.bars[0, -1] >= rate.bars[1, -1] and not is_at_open[-1]:
            has_late_close[-1] = True
            last_close = rate.values[-1] if np.isnan(last_close) else last_close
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
            f"{short_list(ticks)}. --uncorrected bad-ticks keeps them."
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
def _unclosed_day_notices(
    series: RawSeries, repaired: RawSeries, settings: DataSettings
) -> list[Notice]:
    """A warning if the source's last day has no close yet, and its range shows a large move."""
    assert series.days is not None and series.bars is not None
    assert repaired.days is not None and repaired.bars is not None
    row = series.days.argmax()
    day, spread = series.days[row], series.bars[0, row] / series.bars[1, row] - 1
    usual = (repaired.bars[0] / repaired.bars[1] - 1)[-_QUARTER:]
    usual = usual[usual > 0]
    if day <= repaired.days[-1] or not usual.size or not _is_asked_for(day[None], settings)[0]:
        return []
    if not spread > _WIDE_BAR * np.median(usual):
        return []
    message = (
        f"The close of {day} is not known until the next row arrives, so that day's move is left "
        f"out, although its high and low are {spread:.1%} apart."
    )
    return [Notice("short_rate", message, str(day))]
