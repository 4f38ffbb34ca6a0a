"""Finds a last bar that was saved while its market was still open.

Such a bar looks like a very calm day, and the latest day weighs most in a conditional forecast.
The thresholds were set from the ranges of the training stocks and the volumes of BAC and IBM, so
that a finished day is rarely taken for unfinished. benchmarks/data_checks.py measures how rarely.
"""

from dataclasses import replace
from datetime import date

import numpy as np

from evtcli.core.numerics.arrays import Array, count_distinct, quantile
from evtcli.data import periods
from evtcli.data.raw import LAST_BAR_ROWS, LastBar, RawSeries
from evtcli.errors import Notice
from evtcli.text import percent

_MIN_EARLIER_BARS = 15
_USUAL_BARS = 20
"""The usual range and volume are the medians of this many bars before the last."""
_MAX_RANGE = 0.25
"""Where there is no volume, an unfinished bar has less than this share of the usual range."""
_MAX_VOLUME = 0.2
_MAX_VOLUME_TODAY = 0.6
"""A bar that is dated today may well be unfinished, so less evidence is needed. Set by hand."""
_NORMAL_VOLUME = 0.5
"""With this share of the usual volume, a narrow bar is a real day, as under a takeover bid."""
_USUAL_MOVE_QUANTILE = 0.75
_MAX_STRAY_SHARE = 0.25
"""A market is closed on a day of the week that has a row in at most this share of weeks."""


def mark_unfinished_bar(observed: RawSeries, kind: str) -> RawSeries:
    """Mark an unfinished last bar to be left out, unless its move is already more than usual.

    In that case the move is news that the forecast must not lose. It is kept with a warning, and
    only the high and the low are left out. A bar before the source's last, at which --end stops,
    is finished.
    """
    bar, days = observed.last_bar, observed.days
    if days is None or (bar and days[-1] != bar.day) or days.size <= _MIN_EARLIER_BARS:
        return observed
    if count_distinct(days[-_USUAL_BARS:]) < days[-_USUAL_BARS:].size:
        return observed
    evidence = describe_if_unfinished(bar) if bar else ""
    if kind == "prices" and _ends_on_stray_weekend_day(days, bar):
        evidence = f"a date on a {days[-1].item():%A}, when this market is closed"
    if not evidence:
        return observed
    finding = f"The last bar, of {days[-1]}, looks unfinished, with {evidence}"
    if is_large_last_move(np.diff(observed.values[-_USUAL_BARS - 2 :])):
        message = (
            f"{finding}. Its move is large already, so it counts as a whole period; run again "
            f"after the close, or give --end {days[-2]}."
        )
        kept = observed.without_bars(days == days[-1])
    else:
        message = (
            f"{finding}. The losses therefore end on {days[-2]}; --uncorrected last-bar counts it."
        )
        kept = replace(observed, unfinished_day=days[-1])
    return kept.with_notes(Notice("unfinished_bar", message, str(days[-1])))


def _ends_on_stray_weekend_day(days: Array, bar: LastBar | None) -> bool:
    """Whether daily rows end on a Saturday or Sunday, although that day seldom has a row.

    Yahoo dates the last minutes of a rate's week on Saturday. A special session, as India holds on
    some Saturdays, is told from such a stub by its volume.
    """
    if np.is_busday(days[-1]):
        return False
    recent = days[-LAST_BAR_ROWS:]
    weeks = (recent[-1] - recent[0]).astype(int) / 7
    earlier_such_days = np.sum((days[-1] - recent[:-1]).astype(int) % 7 == 0)
    if periods.infer_period(recent) != "day" or earlier_such_days > _MAX_STRAY_SHARE * weeks:
        return False
    return not (bar and _compare_with_earlier(bar.volumes)[0] > _NORMAL_VOLUME)


def is_large_last_move(moves: Array) -> bool:
    """Whether the last move exceeds in size the upper quartile of the 20 moves before it."""
    sizes = np.abs(moves[-_USUAL_BARS - 1 :])
    return bool(sizes[-1] > quantile(sizes[:-1], _USUAL_MOVE_QUANTILE))


def describe_if_unfinished(bar: LastBar) -> str:
    """The evidence that a bar is unfinished, in words, or "" if there is too little.

    Its volume or its range must be a small share of the usual one, and also the lowest of all the
    bars at hand, because a thinly traded stock often has such days.
    """
    range_share, is_narrowest = _compare_with_earlier(bar.ranges)
    volume_share, is_thinnest = _compare_with_earlier(bar.volumes)
    is_today = bar.day >= np.datetime64(date.today())
    max_volume = _MAX_VOLUME_TODAY if is_today else _MAX_VOLUME
    # A share is NaN where it is not known, and a comparison with NaN is false.
    is_thin = is_thinnest and volume_share < max_volume
    is_narrow = is_narrowest and range_share < _MAX_RANGE and not volume_share > _NORMAL_VOLUME
    if not (is_thin or is_narrow):
        return ""
    shares = {"range": range_share, "volume": volume_share}
    return " and ".join(
        f"{percent(share)} of the usual {name}" for name, share in shares.items() if share > 0
    )


def _compare_with_earlier(sizes: Array) -> tuple[float, bool]:
    """The last size as a share of the usual one, and whether it is the smallest of all.

    Vendors write 0 for a volume or a range that they do not know, so 0 counts as unknown.
    """
    earlier = sizes[:-1][sizes[:-1] > 0]
    if earlier.size < _MIN_EARLIER_BARS or not sizes[-1] > 0:
        return np.nan, False
    return sizes[-1] / quantile(earlier[-_USUAL_BARS:], 0.5), bool(sizes[-1] < earlier.min())
