"""Finds quotes that hide the true moves: gaps in the dates, stale prices and coarse rounding."""

from collections.abc import Iterator

import numpy as np

from evtcli.core.numerics.arrays import Array, quantile
from evtcli.data import periods
from evtcli.data.quality.moves import Moves
from evtcli.errors import Notice
from evtcli.text import short_list

# The thresholds below were set by hand, not fitted.
_MIN_STALE_RUN = 10
"""So many zero moves in a row are stale, wherever they are."""
_MIN_FINAL_STALE_RUN = 3
_FINAL_RUN_PROBABILITY = 1e-4
"""A shorter run at the end of the series is stale if it is less probable than this."""

_MAX_DECIMALS = 6
"""Values with more decimals than this count as not rounded."""
_TAIL_QUANTILE = 0.9
"""Rounding is judged by the absolute moves at or above this quantile."""
_ZERO_MOVE = 1e-12
"""A smaller move is no move, and is never in the tail."""
_COARSE_TICKS = 3.5
"""A move of three ticks or fewer is coarse. The extra half allows for floating-point error."""
_MIN_COARSE_MOVES = 3
_MIN_COARSE_SHARE = 0.1
"""A warning needs that many coarse moves in the tail, and this share of the tail."""


def gap_notices(days: Array) -> Iterator[Notice]:
    """Yield a warning if any step between the dates is too long to be a holiday."""
    gaps = np.flatnonzero(periods.steps_in_days(days) > periods.gap_threshold_days(days))
    if gaps.size:
        spans = short_list([f"{days[row]} to {days[row + 1]}" for row in gaps], 3)
        message = f"There are no data from {spans}; a gap counts as one period."
        yield Notice("gap", message, str(days[gaps[-1] + 1]))


def stale_price_notices(moves: Moves) -> Iterator[Notice]:
    """Yield a warning if the price stays the same for many periods in a row.

    A halt at the end of the series lowers the one-day-ahead forecast at once, so a shorter run
    counts there.
    """
    is_zero = moves.as_written == 0
    starts, ends = periods.runs(is_zero)
    lengths = ends - starts
    is_stale = lengths >= _MIN_STALE_RUN
    if _frozen_periods(is_zero):
        is_stale[-1] = True
    if not is_stale.any():
        return
    # A run at the end is named first, and then the longest.
    priority = np.where(ends == is_zero.size, np.inf, lengths)
    descriptions = [
        f"{lengths[run] + 1:,} periods from {moves.end_label(starts[run] - 1)}"
        for run in np.argsort(-priority, kind="stable")
        if is_stale[run]
    ]
    message = f"The price stands still for {short_list(descriptions, 3)}; stale quotes hide losses."
    yield Notice("stale_prices", message, moves.end_label(ends[is_stale].max() - 1))


def _frozen_periods(is_zero: Array) -> int:
    """The length of a final run of zero moves that is too long for chance, or else 0.

    A final run of k zero moves has the probability p^k, where p is the number of earlier zero
    moves divided by the number of all moves.
    """
    moved = np.flatnonzero(~is_zero)
    length = is_zero.size - 1 - int(moved[-1]) if moved.size else 0
    if length < _MIN_FINAL_STALE_RUN:
        return 0
    zero_probability = is_zero[:-length].sum() / is_zero.size
    return length if zero_probability < _FINAL_RUN_PROBABILITY ** (1 / length) else 0


def until_frozen(days: Array, moves: Array) -> Array:
    """The dates up to the last move, if a dead feed has repeated its price since then."""
    return days[: days.size - _frozen_periods(moves == 0)]


def rounding_notices(moves: Moves, kind: str) -> Iterator[Notice]:
    """Yield a warning if many of the largest moves are only a few ticks of the last decimal."""
    tick = _tick_size(moves.observed.values)
    if tick is None:
        return
    magnitudes = np.abs(moves.changes)
    in_tail = magnitudes >= max(quantile(magnitudes, _TAIL_QUANTILE), _ZERO_MOVE)
    coarse = np.flatnonzero(in_tail & (np.abs(moves.as_written) < _COARSE_TICKS * tick))
    if coarse.size >= max(_MIN_COARSE_MOVES, _MIN_COARSE_SHARE * in_tail.sum()):
        first, last = moves.end_label(coarse[0]), moves.end_label(coarse[-1])
        message = (
            f"{'Prices' if kind == 'prices' else 'The values'} are rounded to {tick:g}, and "
            f"{coarse.size:,} of the {in_tail.sum():,} largest moves, between {first} and {last}, "
            "are three such steps or fewer; use more decimals or --start."
        )
        yield Notice("coarse_prices", message, last)


def _tick_size(values: Array) -> float | None:
    """The largest of 1, 0.1, 0.01 and so on that divides every value, or None if none does."""
    for decimals in range(_MAX_DECIMALS + 1):
        scaled = values * 10**decimals
        if np.allclose(scaled, np.round(scaled), rtol=1e-12, atol=0):
            return 10.0**-decimals
    return None
