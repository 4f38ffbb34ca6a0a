"""One wild day can buy so much Gaussian likelihood that the GARCH filter gives up on all others."""

import numpy as np

from evtcli.core.history import History
from evtcli.core.numerics.arrays import Array, ignoring_float_errors
from evtcli.core.volatility import garch
from evtcli.core.volatility.garch import Garch

WILD_RESIDUAL = 8.0
_WORTH_KEEPING = 5.0
"""In log-likelihood over a constant variance; less is no evidence of clustering."""
_TYPICAL_WEIGHT, _TYPICAL_B = 0.06, 0.92


@ignoring_float_errors
def resistant(losses: Array, fitted: Garch) -> tuple[Garch, Array]:
    """Each row's filter, and whether it had to be refitted with the wild moves cut down.

    The refit wins where the plain filter keeps under half of its gain on the other periods.
    """
    is_wild = np.abs(fitted.standardise(losses)[0]) > WILD_RESIDUAL
    rows, refitted = np.flatnonzero(is_wild.any(axis=1)), np.zeros(len(losses), bool)
    if not rows.size:
        return fitted, refitted
    largest_other = np.where(is_wild[rows], 0, np.abs(losses[rows])).max(axis=1, keepdims=True)
    cut = np.clip(losses[rows], -largest_other, largest_other)
    kept = _gain(fitted.take(rows), cut)
    # A filter with typical weights needs no search, and clears most rows.
    doubtful = kept < 0.75 * _gain(_typical(cut), cut)
    if not doubtful.any():
        return fitted, refitted
    rows, cut, kept = rows[doubtful], cut[doubtful], kept[doubtful]
    other = garch.fit(cut)
    gain = _gain(other, cut)
    wins = (gain > _WORTH_KEEPING) & (kept < gain / 2)
    table, refitted[rows[wins]] = fitted.table, True
    table[rows[wins]] = other.table[wins]
    return Garch(*table.T), refitted


def filter_of(past: History) -> tuple[Garch, bool]:
    def work() -> tuple[Garch, bool]:
        fitted, refitted = resistant(past.losses[None], garch.fit_one(past.losses))
        return fitted, bool(refitted[0])

    return past.memo.get_or_compute("garch", work)


def _typical(losses: Array) -> Garch:
    ones = np.ones(len(losses))
    omega = (1 - _TYPICAL_WEIGHT - _TYPICAL_B) * losses.var(axis=1)
    weight = _TYPICAL_WEIGHT * ones
    return Garch(losses.mean(axis=1), omega, weight, weight, _TYPICAL_B * ones)


def _gain(fitted: Garch, losses: Array) -> Array:
    constant = -0.5 * losses.shape[1] * (np.log(2 * np.pi * losses.var(axis=1)) + 1)
    return fitted.loglik(losses) - constant
