"""Each holding's share of an expected shortfall.

An ES is a weighted sum of scenarios, and a holding's part is the same sum of its own losses.
"""

from statistics import NormalDist

import numpy as np

from evtcli.core.numerics.arrays import Array, ignoring_float_errors, normal_quantile

_FEWEST_SCENARIOS, _WIDEST_TAIL = 50, 0.1
_CLUSTER = 20
RECENT, _HALF_LIFE = 1500, 250


def worst(totals: Array, level: float) -> Array:
    """Equal weights on the scenarios that rank above the VaR, as the historical ES has them."""
    last = totals.size - 1
    return _top(totals, last - min(int(round(level * last, 9)), last - 1))


def in_tail(totals: Array, level: float) -> Array:
    """The same, but never so few that one day decides."""
    fewest = min(_FEWEST_SCENARIOS, _WIDEST_TAIL * totals.size)
    return _top(totals, max(round(max((1 - level) * totals.size, fewest)), 1))


def recent_tail(totals: Array, level: float) -> Array:
    """For the next period: the worst fifth, in which later scenarios count for more."""
    fading = 0.5 ** (np.arange(totals.size)[::-1] / _HALF_LIFE) * _top(totals, -(-totals.size // 5))
    return fading / fading.sum()


def gaussian(totals: Array, level: float) -> Array:
    """Weights that give the mean plus k standard deviations, and so each covariance."""
    k = NormalDist().pdf(normal_quantile(level)) / (1 - level)
    return 1 / totals.size + k * (totals - totals.mean()) / ((totals.size - 1) * totals.std(ddof=1))


@ignoring_float_errors
def split(losses: Array, weights: Array) -> tuple[Array, Array]:
    """Each row's share and its standard error, with the days of one storm counted as one."""
    used = np.flatnonzero(weights)
    starts = np.flatnonzero(np.diff(used // _CLUSTER, prepend=-1))
    clusters = np.add.reduceat(losses[:, used] * weights[used], starts, axis=1)
    totals, count = clusters.sum(axis=0), starts.size
    shares = clusters.sum(axis=1) / totals.sum()
    errors = clusters - shares[:, None] * totals
    # Few effective clusters leave residuals too small, as in any regression.
    errors /= np.maximum(1 - totals / totals.sum(), 0.1)
    return shares, np.linalg.norm(errors, axis=1) / abs(
        totals.sum()
    ) if count > 1 else shares * np.nan


def _top(totals: Array, count: int) -> Array:
    weights = np.zeros(totals.size)
    weights[np.argsort(totals, kind="stable")[-count:]] = 1 / count
    return weights
