"""Finds highs and lows that were never quoted, but rebuilt from the open and the close.

Such a bar has no wick, which is the part of its range beyond both the open and the close. Its range
is about half the true one, so a filter that reads it sees a calm that is not there. The thresholds
were chosen on the training stocks, and benchmarks/data_checks.py judges them on other markets.
"""

import numpy as np

from evtcli.core.numerics.arrays import Array, ignoring_float_errors
from evtcli.data.raw import RawSeries
from evtcli.errors import Notice

_WICK_TOLERANCE = 1e-6
"""A wick below this share of the price is an error of rounding."""
_RUN_PROBABILITY = 1e-7
"""A run of bars without a wick is rebuilt from the bar at which it is less probable than this."""
_RECENT_BARS = 40
_PRIOR_BARS = 4
_PRIOR_SHARE = 0.5
"""The share of bars without a wick is that of the recent bars and of a few with this share."""


@ignoring_float_errors
def blank_rebuilt_bars(observed: RawSeries) -> RawSeries:
    """Leave out the highs and lows in improbably long runs of bars without a wick.

    A run of k such bars has the probability p^k, where p is their share among the bars before the
    run, since a thinly traded stock has many. A bar is judged by the run up to it, so the first few
    of a run stay, and a backtest knows no more than a user did on the day. Bars without a range are
    never used anyway, and neither lengthen a run nor end it.
    """
    if observed.bars is None:
        return observed
    rows = np.flatnonzero(observed.bars[0] > observed.bars[1])
    is_wickless = _is_wickless(observed, observed.bars)[rows]
    positions = np.arange(rows.size)
    run_starts = np.maximum.accumulate(np.where(is_wickless, 0, positions + 1))
    wickless_before = np.append(0, np.cumsum(is_wickless))
    window_starts = np.maximum(run_starts - _RECENT_BARS, 0)
    recent_wickless = wickless_before[run_starts] - wickless_before[window_starts]
    share = (recent_wickless + _PRIOR_SHARE * _PRIOR_BARS) / (
        run_starts - window_starts + _PRIOR_BARS
    )
    is_rebuilt = share ** (positions + 1 - run_starts) < _RUN_PROBABILITY
    if not is_rebuilt.any():
        return observed
    rebuilt = rows[is_rebuilt]
    first, last = rows[run_starts[is_rebuilt][0]], rebuilt[-1]
    message = (
        "The highs and lows only repeat the open and the close, first "
        f"{observed.describe_row(first)} and last {observed.describe_row(last)}. The close alone "
        f"is used for {rebuilt.size:,} of those bars; --uncorrected highs-lows keeps them."
    )
    last_date = None if observed.days is None else str(observed.days[last])
    return observed.without_bars(rebuilt).with_notes(Notice("rebuilt_bars", message, last_date))


def _is_wickless(observed: RawSeries, bars: Array) -> Array:
    """Whether each bar runs exactly from its close to its open, or to the close before it."""
    closes = observed.values
    tolerance = _WICK_TOLERANCE * np.abs(closes)
    is_wickless = np.zeros(closes.size, bool)
    for opens in (observed.opens, np.append(np.nan, closes[:-1])):
        if opens is not None:
            body = np.array([np.maximum(opens, closes), np.minimum(opens, closes)])
            is_wickless |= (np.abs(bars - body) <= tolerance).all(axis=0)
    return is_wickless
