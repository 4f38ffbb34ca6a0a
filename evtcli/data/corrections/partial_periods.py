"""Finds a first or last week, month or day of which the data cover less than half.

Its loss is that of a few days. Counted as a whole period, it looks like a sudden calm.
"""

import numpy as np

from evtcli.core.numerics.arrays import Array, quantile
from evtcli.data import periods
from evtcli.data.corrections.unfinished_bar import is_large_last_move
from evtcli.data.raw import RawSeries
from evtcli.errors import Notice

_MIN_COVERAGE = 0.5
"""A period needs this share of the usual length, as a block of maxima does."""
_MIN_PERIODS = 4
_NEARBY_PERIODS = 12
"""The usual length is the median of this many periods at the same end of the series."""
_WAY_OUT = "--uncorrected partial-periods counts it"


def whole_periods(
    observed: RawSeries, period_ends: Array, period: str, kind: str
) -> tuple[RawSeries, Array]:
    """The series from its first whole period on, and the rows on which its whole periods end.

    The rows of a partial last period stay in the series, which is as recent as they are, but no
    period ends on them. If the move in that period is large already, it is kept with a warning.
    """
    days = observed.days
    if days is None or period_ends.size < _MIN_PERIODS:
        return observed, period_ends
    if period == "day" and period_ends.size == period_ends[-1] + 1:
        return observed, period_ends
    lengths = _period_lengths(observed, days, period_ends, period)
    # The first period of prices only supplies the price from which the second runs.
    first = 1 if kind == "prices" else 0

    if lengths[-1] < _MIN_COVERAGE * quantile(lengths[1:-1][-_NEARBY_PERIODS:], 0.5):
        previous_end = days[period_ends[-2]]
        finding = f"The last {period} is less than half over on {days[period_ends[-1]]}"
        totals = observed.values if kind == "prices" else np.cumsum(observed.values)
        if is_large_last_move(np.diff(totals[period_ends])):
            message = (
                f"{finding}. Its move is large already, so it counts as a whole {period}; "
                f"--end {previous_end} leaves it out."
            )
        else:
            message = f"{finding}. The losses therefore end on {previous_end}; {_WAY_OUT}."
            period_ends = period_ends[:-1]
        observed = observed.with_notes(Notice("partial_period", message, str(days[-1])))

    if lengths[first] < _MIN_COVERAGE * quantile(lengths[first + 1 :][:_NEARBY_PERIODS], 0.5):
        end = str(days[period_ends[first]])
        message = f"The data cover under half of the {period} to {end}, so it is left out; "
        start = period_ends[1] if kind == "prices" else period_ends[0] + 1
        observed = observed.take(slice(start, None))
        observed = observed.with_notes(Notice("partial_first_period", f"{message}{_WAY_OUT}.", end))
        period_ends = period_ends[1:] - start
    return observed, period_ends


def _period_lengths(observed: RawSeries, days: Array, period_ends: Array, period: str) -> Array:
    """The length of each period: in rows for a day, and else in the days that its market trades.

    The first row is taken to cover one usual step, unless the series says when it starts.
    """
    if period == "day":
        return np.diff(period_ends, prepend=-1)
    usual_step = np.timedelta64(int(periods.median_step_days(days)), "D")
    start = days[0] - usual_step if observed.start is None else observed.start
    boundaries = np.append(start, days[period_ends])
    is_daily = periods.infer_period(days) == "day"
    weekmask = periods.trading_weekdays(days) if is_daily else np.ones(7, bool)
    return np.busday_count(boundaries[:-1] + 1, boundaries[1:] + 1, weekmask=weekmask)
