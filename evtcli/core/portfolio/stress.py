"""The worst stretches of a history, and how holdings follow one another's extreme days."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from evtcli.core.numerics.arrays import Array, row_chunks
from evtcli.core.tails.baselines import Empirical

_EXTREME = 0.05


class Fall(NamedTuple):
    peak: int
    trough: int
    recovery: int | None
    depth: float


def worst_window(losses: Array, size: int, level: float) -> int:
    """Where the stretch with the largest historical ES begins.

    Many stretches share their few worst days, so the mean of the worst tenth settles a tie.
    """
    windows, keys = sliding_window_view(losses, size), []
    for part in row_chunks(len(windows), size):
        model = Empirical(np.sort(windows[part], axis=1))
        keys.append([model.expected_shortfall(0.9), model.expected_shortfall(level)])
    return int(np.lexsort(np.hstack(keys))[-1])


def deepest_falls(path: Array, count: int) -> Iterator[Fall]:
    """From a high to the lowest point before it is regained, by the drop in `path`."""
    below = np.maximum.accumulate(path) - path
    highs = np.flatnonzero(below <= 1e-12 * np.abs(path).max())
    depths = np.maximum.reduceat(below, highs)
    for at in np.argsort(-depths, kind="stable")[:count].tolist():
        peak, end = int(highs[at]), int(highs[at + 1]) if at + 1 < highs.size else None
        if (trough := peak + int(below[peak:end].argmax())) > peak:
            yield Fall(peak, trough, end, float(depths[at]))


def following(returns: Array, shocked: Sequence[int], moves: Array, is_real: Array) -> Array:
    """Every row's log move, from a regression on the shocked rows' most extreme real periods."""
    days = np.zeros(returns.shape[1], bool)
    for row, move in zip(shocked, moves, strict=True):
        signed = returns[row] * (np.sign(move) or -1)
        days |= is_real & (signed >= np.quantile(signed[is_real], 1 - _EXTREME))
    logs = np.log1p(returns[:, days])
    found = moves @ np.linalg.lstsq(logs[list(shocked)].T, logs.T, rcond=1e-6)[0]
    found[list(shocked)] = moves
    return found
