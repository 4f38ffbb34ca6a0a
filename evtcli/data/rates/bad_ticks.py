"""Finds the bad ticks of an exchange rate: quotes far from their neighbours, which agree.

A devaluation or the end of a peg moves a rate as far, but the rate then stays there.
"""

import numpy as np

from evtcli.core.numerics.arrays import Array, ignoring_float_errors
from evtcli.data.rates.start_of_day import distance_outside

# The limits were chosen on six of Yahoo's rates, and checked on those of central banks.
_JUMP_LIMITS = ((0.04, 7.0), (0.01, 30.0))
"""A bad tick's log distance from its neighbours passes both parts of one of these limits: a size,
and a multiple of the median absolute move around it. The second is for pegged currencies."""
_MIN_JUMP = min(size for size, _ in _JUMP_LIMITS)
_MAX_NET_MOVE = 0.25
"""The neighbours differ from each other by less than this share of that distance."""
_MAX_RUN = 3
"""Up to this many quotes in a row can be bad. A run of k must be k times as far out as one."""
_MAX_TRADED_JUMP = 0.3
"""A larger log jump that is back at once is bad whatever the bars say, since a vendor may open the
next bar at the bad close. Set by hand."""
_MIN_UNTRADED_GAP = (0.01, 3.0)
"""The same two parts for a stretch of prices that no bar covers. They were chosen on 22 of Yahoo's
rates."""
_NEIGHBOURS = 20
"""The median move is taken over this many moves on each side."""


@ignoring_float_errors
def find_bad_ticks(rates: Array, bars: Array | None) -> Array:
    """Whether each rate is a bad tick. The rates are oldest first, and none is missing.

    A rate of 0 or less is always one. A jump that the bar before or after it reaches is real, since
    the market traded there on two days. Of overlapping candidates, the one furthest from the
    rates around it goes first, so that a sound rate between two bad ticks stays.
    """
    is_bad = rates <= 0
    while (rows := np.flatnonzero(~is_bad)).size > 2:
        runs = _reversed_runs(rates[rows], None if bars is None else bars[:, rows])
        if not runs and bars is not None:
            runs = _untraded_quotes(rates[rows], bars[:, rows])
        if not runs:
            break
        log_rates = np.log(rates[rows])
        is_taken = np.zeros(rows.size, bool)
        for run in sorted(runs, key=lambda run: -_outlyingness(log_rates, run)):
            if not is_taken[run.start - 1 : run.stop + 1].any():
                is_taken[run] = True
        is_bad[rows[is_taken]] = True
    return is_bad


def ends_with_jump(rates: Array) -> bool:
    """Whether the last move is as large as a bad tick's, which only the next rate can settle."""
    moves = np.diff(np.log(rates[-_NEIGHBOURS - 2 :]))
    return moves.size > 1 and abs(moves[-1]) > _smallest_jump(moves, moves.size - 1)


def _reversed_runs(rates: Array, bars: Array | None) -> list[slice]:
    """The runs of rows that jump away from the rate before them, and then back to it."""
    log_rates = np.log(rates)
    moves = np.diff(log_rates)
    runs = []
    # Most moves are ruled out at once, because none of the next few leads back.
    padded = np.append(log_rates, np.full(_MAX_RUN, np.nan))
    later = np.array([padded[2 + k :][: moves.size] for k in range(_MAX_RUN)])
    comes_back = (np.abs(later - log_rates[:-1]) < _MAX_NET_MOVE * np.abs(moves)).any(axis=0)
    for before in np.flatnonzero(comes_back & (np.abs(moves) > _MIN_JUMP)).tolist():
        smallest_jump = _smallest_jump(moves, before)
        for after in range(before + 2, min(before + 2 + _MAX_RUN, rates.size)):
            run = slice(before + 1, after)
            offsets = np.sign(moves[before]) * (log_rates[run, None] - log_rates[[before, after]])
            jump = offsets.min()
            is_far = jump > smallest_jump * (after - run.start)
            is_back = abs(log_rates[after] - log_rates[before]) < _MAX_NET_MOVE * jump
            # In a crisis it may be the neighbours that are far out, and not the run between them.
            is_tick = is_far and is_back and _outlyingness(log_rates, run) > jump / 2
            if is_tick and (jump > _MAX_TRADED_JUMP or not _was_traded(rates, bars, run)):
                runs.append(run)
                break
    return runs


def _untraded_quotes(rates: Array, bars: Array) -> list[slice]:
    """The single rows that the bars cut off from both neighbours, on the same side.

    A currency trades round the clock, so its bars leave no wide gap on the way to a quote and
    another on the way back. Either the quote is far outside its own bar, or that whole bar is far
    from the two beside it. The neighbours need not agree, and the jump may be a small one.
    """
    log_rates = np.log(rates)
    highs, lows = np.log(np.where(bars[0] > bars[1], bars, np.nan))
    gaps = np.zeros(rates.size - 2)
    for quotes, far, near in ((log_rates, highs, lows), (-log_rates, -lows, -highs)):
        jumps = quotes[1:-1] - np.maximum(quotes[:-2], quotes[2:])
        outside_own_bar = quotes[1:-1] - far[1:-1]
        between_bars = near[1:-1] - np.maximum(far[:-2], far[2:])
        gaps = np.fmax(gaps, np.minimum(jumps, np.fmax(outside_own_bar, between_bars)))
    size, multiple = _MIN_UNTRADED_GAP
    moves = np.diff(log_rates)
    return [
        slice(before + 1, before + 2)
        for before in np.flatnonzero(gaps > size).tolist()
        if gaps[before] > multiple * _median_move(moves, before)
    ]


@ignoring_float_errors
def find_tainted_bars(rates: Array, bars: Array, is_bad: Array) -> Array:
    """Whether each bar is that of a bad tick, or lies beside one and reaches most of the way."""
    is_tainted = is_bad.copy()
    for own, other in (np.s_[1:, :-1], np.s_[:-1, 1:]):
        shortfalls = distance_outside(rates[other], bars[:, own])
        reaches = shortfalls < _MAX_NET_MOVE * np.abs(rates[other] - rates[own])
        is_tainted[own] |= is_bad[other] & reaches
    return is_tainted


def _median_move(moves: Array, index: int) -> float:
    return float(np.median(np.abs(moves[max(0, index - _NEIGHBOURS) : index + _NEIGHBOURS + 1])))


def _smallest_jump(moves: Array, index: int) -> float:
    scale = _median_move(moves, index)
    return min(max(size, multiple * scale) for size, multiple in _JUMP_LIMITS)


def _was_traded(rates: Array, bars: Array | None, run: slice) -> bool:
    """Whether the bar on either side of a run covers most of the way to it."""
    if bars is None:
        return False
    inner, outer = [run.start, run.stop - 1], [run.start - 1, run.stop]
    shortfalls = distance_outside(rates[inner], bars[:, outer])
    return bool((shortfalls < _MAX_NET_MOVE * np.abs(rates[inner] - rates[outer])).any())


def _outlyingness(log_rates: Array, run: slice) -> float:
    """How far a run lies outside the quartiles of the rates around it."""
    nearby = log_rates[max(0, run.start - 2 * _MAX_RUN) : run.stop + 2 * _MAX_RUN]
    lower, upper = np.quantile(nearby, [0.25, 0.75], method="nearest")
    return float(np.maximum(lower - log_rates[run], log_rates[run] - upper).min())
