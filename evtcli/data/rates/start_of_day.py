"""Finds the daily bars whose close was taken at the start of the day, as Yahoo's rates are.

A true close ends its bar, so a bar spans the move from the previous close to its own. A close from
the start of the day begins its bar, which then spans the move to the next row's close, and it
nearly equals the open. Each row is weak evidence, so the rows are classified together, as the most
likely path of a Markov chain with two states (Viterbi, 1967).
"""

import numpy as np

from evtcli.core.numerics.arrays import Array, ignoring_float_errors

_NEAR = 0.1
"""Two prices count as the same if they differ by less than this share of the bar's range."""

# These log likelihood ratios come from Yahoo's EURUSD and GBPUSD, before and after August 2010. The
# opens count for a quarter of what they do there, so that the highs and lows decide.
_SPAN_EVIDENCE = 3.0
_OPEN_AT_CLOSE_EVIDENCE = 0.5
_OPEN_APART_EVIDENCE = -1.0

# The costs are in the same unit, and were set by hand.
_START_COST = 8.0
"""What it takes to believe that a series begins with such closes: three or four clear rows."""
_SWITCH_COST = 40.0
"""What it takes to believe that the vendor changed its ways: about a month of rows."""


def starts_its_day(closes: Array, bars: Array, opens: Array | None, is_rate: bool) -> Array:
    """Whether each close is from the start of its day. The rows are daily and oldest first.

    `bars` holds the highs and the lows, of shape (2, n). Any value may be NaN. Unless the series
    `is_rate` by its name, an open that equals the close exactly is no evidence. It may be a copy,
    and the bars of a market that closes overnight say too little to outweigh that.
    """
    if opens is not None and not is_rate:
        opens = np.where(opens == closes, np.nan, opens)
    evidence = _log_likelihood_ratios(closes, bars, opens)
    totals = np.cumsum(np.append(0, evidence))
    if (totals - np.minimum.accumulate(totals)).max() <= _START_COST:
        return np.zeros(closes.size, bool)
    return _most_likely_states(evidence.tolist())


@ignoring_float_errors
def is_at_open(closes: Array, bars: Array, opens: Array) -> Array:
    """Whether each close is nearly its open."""
    highs, lows = bars
    return np.abs(closes - opens) <= _NEAR * (highs - lows)


@ignoring_float_errors
def distance_outside(prices: Array, bars: Array) -> Array:
    """How far each price lies above its bar's high or below its low, and 0 if it is inside."""
    highs, lows = bars
    return np.maximum(np.maximum(prices - highs, lows - prices), 0)


@ignoring_float_errors
def _log_likelihood_ratios(closes: Array, bars: Array, opens: Array | None) -> Array:
    """Each row's evidence for a close from the start of the day, against one from its end."""
    ranges = bars[0] - bars[1]
    previous_outside = distance_outside(np.append(np.nan, closes[:-1]), bars)
    next_outside = distance_outside(np.append(closes[1:], np.nan), bars)
    tolerance = _NEAR * ranges
    spans_next = (next_outside <= tolerance) & (previous_outside > tolerance)
    spans_previous = (previous_outside <= tolerance) & (next_outside > tolerance)
    evidence = _SPAN_EVIDENCE * (spans_next.astype(float) - spans_previous)
    if opens is not None:
        at_open = is_at_open(closes, bars, opens)
        from_opens = np.where(at_open, _OPEN_AT_CLOSE_EVIDENCE, _OPEN_APART_EVIDENCE)
        # A pegged rate stays at its open all day, whenever its close is taken.
        is_still = at_open & is_at_open(np.append(closes[1:], np.nan), bars, opens)
        evidence += np.where(np.isfinite(closes - opens) & ~is_still, from_opens, 0)
    return np.where(ranges > 0, evidence, 0)


def _most_likely_states(evidence: list[float]) -> Array:
    """The states that maximise the evidence of the rows in state True, less the costs."""
    # With two states it is enough to follow how far the best path into True leads that into False.
    leads = []
    lead = -_START_COST
    for row_evidence in evidence:
        lead = min(max(lead, -_SWITCH_COST), _SWITCH_COST) + row_evidence
        leads.append(lead)
    states = []
    state = lead > 0
    for lead in reversed(leads):
        if abs(lead) > _SWITCH_COST:
            state = lead > 0
        states.append(state)
    return np.array(states[::-1])
