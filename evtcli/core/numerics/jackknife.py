"""Samples with a part left out, for standard errors and the BCa acceleration."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from evtcli.core.numerics.arrays import Array, row_chunks


def leave_out(sample: Array, most_groups: int = 500) -> Iterator[Array]:
    """Batches of rows, each without one value or, in a long sample, one random group."""
    size = sample.size
    group = math.ceil(size / most_groups)
    # Shuffled, since neighbouring days are alike and groups must not be.
    shuffled = np.random.default_rng(0).permutation(sample)
    kept = np.lib.stride_tricks.sliding_window_view(np.tile(shuffled, 2), size - group)
    rows = kept[:size:group]
    for part in row_chunks(len(rows), size, 1 << 20):
        yield np.array(rows[part])


def covariance(sample: Array, estimate: Callable[[Array], Sequence[Array]]) -> Array:
    """The jackknife covariance of the parameters that `estimate` gives for each row."""
    estimates = np.hstack([estimate(rows) for rows in leave_out(sample)])
    return np.cov(estimates, bias=True) * (estimates.shape[1] - 1)
