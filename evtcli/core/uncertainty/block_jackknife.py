"""The block jackknife: an interval for clustered losses from ten refits.

Each refit leaves out one stretch of the history, so a storm comes and goes as a whole.
"""

import math

import numpy as np

from evtcli.core.numerics.arrays import Array, ignoring_float_errors

COUNT = 10
_BELOW, _ABOVE = 1.2, 2.0
"""The arms of the interval: a sample that missed a storm understates a loss and its spread."""


def leave_out(sample: Array) -> Array:
    """A row for each stretch that is left out. All rows are equally long."""
    length = max(sample.size // COUNT, 1)
    starts = np.linspace(0, sample.size - length, COUNT).round().astype(int)
    places = np.arange(sample.size - length)
    return sample[places + length * (places >= starts[:, None])]


@ignoring_float_errors
def summarise(value: float, refits: Array, confidence: float, is_shape: bool) -> list[float]:
    """The standard error and the two ends; as factors for a positive loss or scale."""
    finite = refits[np.isfinite(refits)]
    in_logs = not is_shape and min(value, finite.min(initial=1)) > 0
    spread = (
        math.sqrt(COUNT - 1) * (np.log(finite) if in_logs else finite).std() if finite.size else 0
    )
    arms = _student(confidence) * spread * np.array([-1, 1] if is_shape else [-_BELOW, _ABOVE])
    low, high = (value / (1 - arms[0]), value * (1 + arms[1])) if in_logs else value + arms
    return [spread * (value if in_logs else 1), low, high if finite.size == refits.size else np.inf]


def _student(confidence: float) -> float:
    """The two-sided quantile for 9 degrees, from the closed form; scipy is too slow to load."""
    low, high = 0.0, math.pi / 2
    for _ in range(50):
        angle = (low + high) / 2
        cos = math.cos(angle)
        series = cos + 2 / 3 * cos**3 + 8 / 15 * cos**5 + 16 / 35 * cos**7
        is_short = 2 / math.pi * (angle + math.sin(angle) * series) < confidence
        low, high = (angle, high) if is_short else (low, angle)
    return 3 * math.tan(low)
