"""The jackknife for independent values, which gives standard errors and the BCa acceleration."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from evtcli.core.numerics.arrays import Array, row_chunks

_MAX_GROUPS = 500
"""The most refits that a jackknife makes by default. It bounds the time, and is set by hand."""
_BATCH_ELEMENTS = 1 << 20
"""The number of values in one batch of jackknife samples. It bounds memory, and is set by hand."""


def leave_out(sample: Array, max_groups: int = _MAX_GROUPS) -> Iterator[Array]:
    """Yield batches of jackknife samples, one sample a row, in no particular order.

    Each sample lacks one value. If there are more than `max_groups` values, each lacks one of at
    most that many random groups of equal size.
    """
    size = sample.size
    group_size = math.ceil(size / max_groups)
    # Neighbouring days are alike, so a group must not be a run of them.
    shuffled = np.random.default_rng(0).permutation(sample)
    # A window on the doubled sample wraps around, and so omits the values just before its start.
    rotations = sliding_window_view(np.tile(shuffled, 2), size - group_size)
    samples = rotations[:size:group_size]
    for chunk in row_chunks(len(samples), size, _BATCH_ELEMENTS):
        yield np.array(samples[chunk])


def covariance(sample: Array, estimate: Callable[[Array], Sequence[Array]]) -> Array:
    """Return the jackknife covariance matrix of an estimator's parameters.

    `estimate` takes a sample in each row, and returns one array for each parameter. With g
    jackknife estimates θᵢ whose mean is m, the covariance is (g − 1)/g · Σ(θᵢ − m)(θᵢ − m)ᵀ.
    """
    estimates = np.hstack([estimate(samples) for samples in leave_out(sample)])
    return np.cov(estimates, bias=True) * (estimates.shape[1] - 1)
