"""The high and the low of each period as measures of the size of its move.

Every constant here was set by hand, not fitted.
"""

from dataclasses import dataclass

import numpy as np

from evtcli.core.numerics import ewm
from evtcli.core.numerics.arrays import Array, ignoring_float_errors

_CLOSE_TOLERANCE = 0.1
"""How far, in reference moves, rounding may put a close outside its bar."""
_MAX_WICK = 4.0
"""A high or low that lies more average true ranges than this from both closes is a bad quote."""
_ALLOWED_WICK = 2.0
"""A wick is never a bad quote within this multiple of the absolute loss plus a reference move."""
_AVERAGE_RANGE_HALF_LIFE = 10
_AVERAGE_RANGE_CAP = 10
"""The most, in reference moves, that one bar adds to the average true range."""
_TYPICAL_TRUE_RANGE = 2.0
"""The true range, in reference moves, that is assumed where the data do not give one."""
_TYPICAL_HIGH_LOW = 1.7
"""The same for the range from high to low."""
_SCALE_HALF_LIFE = 250
"""The half-life of the sums that convert a range to the scale of an absolute loss."""
_MAX_MEASURE = 5.0
"""The cap on each rescaled measure, in reference moves."""


@dataclass(frozen=True, eq=False)
class RangeMeasures:
    """Three measures of each bar, rescaled so that a range has the mean of an absolute loss.

    Where a bar is not valid, both ranges are the capped absolute loss and the location is 0.
    """

    true_range: Array
    """The range from high to low, extended to the previous close (Wilder, 1978)."""
    high_low: Array
    """The range from high to low, which leaves out an overnight gap."""
    close_location: Array
    """Where the close lies in its bar; positive if it is nearer the worst price than the best."""
    is_valid: Array
    """Whether the bar is present and passed the checks for bad quotes."""


@ignoring_float_errors
def range_measures(
    losses: Array, bars: Array, reference_move: Array, capped: Array
) -> RangeMeasures:
    """Check each bar, and measure those that are valid.

    `bars` stacks two arrays shaped like `losses`: the loss from the previous close to the
    period's worst price, and to its best. Both are NaN where unknown. `reference_move` and the
    absolute losses without their jumps, `capped`, come from `signals.compute_signals`.
    """
    worst, best = bars
    true_range = np.maximum(worst, 0) - np.minimum(best, 0)
    high_low = worst - best
    is_valid = _valid_bars(losses, bars, true_range, reference_move)

    def sum_of_valid(values: Array) -> Array:
        return ewm.sums(np.where(is_valid, values, 0), _SCALE_HALF_LIFE)

    # Each sum gains one typical period, so that the ratios exist before the first valid bar.
    total_move = sum_of_valid(np.abs(losses)) + reference_move
    true_scale = total_move / (sum_of_valid(true_range) + _TYPICAL_TRUE_RANGE * reference_move)
    high_low_scale = total_move / (sum_of_valid(high_low) + _TYPICAL_HIGH_LOW * reference_move)

    cap = _MAX_MEASURE * reference_move
    close_location = (2 * losses - worst - best) * true_scale
    return RangeMeasures(
        true_range=np.where(is_valid, np.minimum(true_range * true_scale, cap), capped),
        high_low=np.where(is_valid, np.minimum(high_low * high_low_scale, cap), capped),
        close_location=np.where(is_valid, np.clip(close_location, -cap, cap), 0),
        is_valid=is_valid,
    )


def _valid_bars(losses: Array, bars: Array, true_range: Array, reference_move: Array) -> Array:
    """Whether each bar has a finite positive range, holds its close and has no absurd wick.

    The wick is the distance by which the high or the low lies beyond both closes.
    """
    worst, best = bars
    tolerance = _CLOSE_TOLERANCE * reference_move
    holds_close = (losses <= worst + tolerance) & (losses >= best - tolerance)
    is_consistent = (worst > best) & np.isfinite(worst - best) & holds_close

    counted_range = np.where(
        is_consistent,
        np.minimum(true_range, _AVERAGE_RANGE_CAP * reference_move),
        _TYPICAL_TRUE_RANGE * reference_move,
    )
    average_range = ewm.lagged(ewm.means(counted_range, _AVERAGE_RANGE_HALF_LIFE))
    wick = np.maximum(worst - np.maximum(losses, 0), np.minimum(losses, 0) - best)
    always_allowed = _ALLOWED_WICK * (np.abs(losses) + reference_move)
    return is_consistent & (wick <= np.maximum(_MAX_WICK * average_range, always_allowed))
