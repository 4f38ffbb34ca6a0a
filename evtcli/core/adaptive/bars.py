"""Highs and lows as measures of a period's move. The close stands in for a bar that is unsound."""

from dataclasses import dataclass

import numpy as np

from evtcli.core.numerics import ewm as fading
from evtcli.core.numerics.arrays import Array, ignoring_float_errors

_ROUNDING = 0.1
"""In usual moves, how far a close may lie outside its bar."""
_WILD_WICK = 4.0
"""In usual ranges. A high or low this far from both closes is taken for a bad quote."""
_LARGEST = 5.0


@dataclass(frozen=True, eq=False)
class Ranges:
    """Scaled so that each averages what the size of a loss does."""

    true: Array
    """From high to low, or to the previous close if that lies beyond."""
    inner: Array
    """From high to low, which leaves out an overnight gap."""
    finish: Array
    """Above 0 where the period closed nearer its worst than its best."""
    is_sound: Array


@ignoring_float_errors
def ranges(losses: Array, bars: Array, usual: Array, calm: Array) -> Ranges:
    worst, best = bars
    slack, sizes = _ROUNDING * usual, np.abs(losses)
    is_sound = (worst > best) & (losses <= worst + slack) & (losses >= best - slack)
    is_sound &= np.isfinite(worst - best)
    true = np.maximum(worst, 0) - np.minimum(best, 0)
    wick = np.maximum(worst - np.maximum(losses, 0), np.minimum(losses, 0) - best)
    recent = fading.means(np.where(is_sound, np.minimum(true, 10 * usual), 2 * usual), 10)
    is_sound &= wick <= np.maximum(_WILD_WICK * fading.lagged(recent), 2 * sizes + 2 * usual)
    moves = fading.sums(np.where(is_sound, sizes, 0), 250) + usual

    def scale_of(spans: Array, typical: float) -> Array:
        return moves / (fading.sums(np.where(is_sound, spans, 0), 250) + typical * usual)

    scale, most = scale_of(true, 2.0), _LARGEST * usual
    inner = (worst - best) * scale_of(worst - best, 1.7)
    return Ranges(
        true=np.where(is_sound, np.minimum(true * scale, most), calm),
        inner=np.where(is_sound, np.minimum(inner, most), calm),
        finish=np.where(is_sound, np.clip((2 * losses - worst - best) * scale, -most, most), 0),
        is_sound=is_sound,
    )
