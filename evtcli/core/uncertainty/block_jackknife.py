"""The block jackknife (after Künsch, 1989): an interval for clustered losses from ten refits.

Each refit leaves out a tenth of the history in one piece, so a volatile spell is in or out as a
whole.
"""

import math

import numpy as np

from evtcli.core.numerics.arrays import Array, ignoring_float_errors

_BLOCKS = 10
"""Set by hand, not fitted. `_student_quantile` is written for this number."""

# The interval of a loss or a scale extends these multiples of t·se below and above the estimate.
# The upper one is larger because a sample that missed a volatile spell understates both the figure
# and its spread. They were chosen on the first five processes of benchmarks/coverage.py.
_LOWER_MULTIPLIER = 1.2
UPPER_MULTIPLIER = 2.0


def leave_out(sample: Array) -> Array:
    """Ten equally long rows, each the sample without one block of ⌊n/10⌋ consecutive values."""
    block_length = max(sample.size // _BLOCKS, 1)
    block_starts = np.linspace(0, sample.size - block_length, _BLOCKS).round().astype(int)
    columns = np.arange(sample.size - block_length)
    is_after_block = columns >= block_starts[:, None]
    return sample[columns + block_length * is_after_block]


@ignoring_float_errors
def summarise(
    value: float, replicates: Array, confidence: float, is_shape: bool
) -> tuple[float, float, float]:
    """The standard error, lower end and upper end of an estimate v, from its refitted values.

    Let t be Student's quantile, and s the jackknife standard error. A shape parameter gets
    v ± t·s. A positive figure gets v/(1 + 1.2·t·s) to v·(1 + 2·t·s), with s that of ln v. Any other
    gets v − 1.2·t·s to v + 2·t·s. The upper end is infinite if any replicate is not finite.
    """
    finite = replicates[np.isfinite(replicates)]
    on_log_scale = not is_shape and value > 0 and (finite > 0).all()
    se = 0.0
    if finite.size:
        se = math.sqrt(_BLOCKS - 1) * (np.log(finite) if on_log_scale else finite).std()
    below = above = _student_quantile(confidence) * se
    if not is_shape:
        below, above = below * _LOWER_MULTIPLIER, above * UPPER_MULTIPLIER
    if on_log_scale:
        se, lower, upper = se * value, value / (1 + below), value * (1 + above)
    else:
        lower, upper = value - below, value + above
    return se, lower, upper if finite.size == replicates.size else np.inf


def _student_quantile(confidence: float) -> float:
    """The t for which P(|T| < t) = confidence, where T is Student's t with 9 degrees of freedom.

    With t = 3·tan θ and c = cos θ, that probability is
    (2/π)(θ + sin θ·(c + 2c³/3 + 8c⁵/15 + 16c⁷/35)), which is solved for θ by bisection. scipy is
    not used, because this interval is the default of a plain `var`.
    """
    low, high = 0.0, math.pi / 2
    for _ in range(50):
        angle = (low + high) / 2
        cos = math.cos(angle)
        series = cos + 2 / 3 * cos**3 + 8 / 15 * cos**5 + 16 / 35 * cos**7
        if 2 / math.pi * (angle + math.sin(angle) * series) < confidence:
            low = angle
        else:
            high = angle
    return 3 * math.tan(low)
