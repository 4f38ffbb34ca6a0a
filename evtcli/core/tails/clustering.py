"""The clustering of extreme losses in time: a test, the extremal index, and declustering."""

import math
from dataclasses import dataclass, replace

import numpy as np

from evtcli.core.models import check_count
from evtcli.core.numerics.arrays import Array, quantile
from evtcli.core.tails.gpd import GpdEstimator, GpdFit

# The constants of `is_clustered` are set by hand, not fitted.
_BLOCK_SIZE = 20
"""Large losses are counted in blocks of this many periods, about a month of trading days."""
_LARGE_LOSS_LEVEL = 0.95
"""A loss is large if it exceeds this quantile of the series."""
_MIN_LARGE_LOSSES = 10
"""A series with fewer large losses is never called clustered."""
_MIN_STANDARD_ERRORS = 3
"""The index of dispersion must exceed 1 by this many standard errors, to be significant."""
_MIN_OVERDISPERSION = 0.15
"""It must also exceed 1 by this much, so that clustering too weak to matter is ignored."""


def extremal_index(losses: Array, threshold: float) -> float:
    """Return the intervals estimate of the extremal index (Ferro and Segers, 2003).

    The index is 1 over the mean size of a cluster, so it is 1 for independent losses. With T the
    times between exceedances, the estimate is 2·mean(T − 1)²/mean((T − 1)(T − 2)), or
    2·mean(T)²/mean(T²) if no T exceeds 2. It is at most 1, and NaN with under two exceedances.
    """
    gaps = np.diff(np.flatnonzero(losses > threshold)).astype(float)
    if not gaps.size:
        return math.nan
    if gaps.max() <= 2:
        return min(1.0, float(2 * gaps.mean() ** 2 / np.mean(gaps**2)))
    return min(1.0, float(2 * np.mean(gaps - 1) ** 2 / np.mean((gaps - 1) * (gaps - 2))))


def cluster_peaks(losses: Array, threshold: float, run: int) -> Array:
    """Return the index of each cluster's largest loss, in time order (runs declustering).

    A cluster ends after `run` periods in a row that do not exceed the threshold.
    """
    exceedances = np.flatnonzero(losses > threshold)
    starts_cluster = np.diff(exceedances, prepend=-run - 1) > run
    cluster = np.cumsum(starts_cluster)
    # Sorted by cluster and then by falling loss, each cluster begins with its peak.
    order = np.lexsort((-losses[exceedances], cluster))
    return exceedances[order[starts_cluster]]


def is_clustered(losses: Array) -> bool:
    """Whether the largest 5% of the losses cluster in time, significantly and enough to matter.

    They are counted in B blocks of 20 periods. The index of dispersion is the variance of the
    counts over the binomial variance, and for independent losses it is about 1 ± √(2/B).
    """
    block_count = losses.size // _BLOCK_SIZE
    is_large = losses[: block_count * _BLOCK_SIZE] > quantile(losses, _LARGE_LOSS_LEVEL)
    if is_large.sum() < _MIN_LARGE_LOSSES:
        return False
    counts = is_large.reshape(block_count, _BLOCK_SIZE).sum(axis=1)
    dispersion = counts.var(ddof=1) / (counts.mean() * (1 - is_large.mean()))
    margin = max(_MIN_OVERDISPERSION, _MIN_STANDARD_ERRORS * math.sqrt(2 / block_count))
    return bool(dispersion > 1 + margin)


@dataclass(frozen=True, kw_only=True)
class ClusterPeakEstimator(GpdEstimator):
    """Fits a GPD to the cluster peaks above a fixed threshold; its rate is that of clusters."""

    run: int
    """The number of periods in a row below the threshold that end a cluster."""

    def sample_of(self, losses: Array) -> Array:
        """Return the losses with every exceedance but the cluster peaks cut to the threshold."""
        rows = np.atleast_2d(losses)
        thresholds = self.rule.thresholds(rows)
        declustered = np.minimum(rows, thresholds[:, None])
        for row, threshold, sample in zip(rows, thresholds, declustered, strict=True):
            peaks = cluster_peaks(row, threshold, self.run)
            sample[peaks] = row[peaks]
        return declustered.reshape(losses.shape)

    def fit(self, sample: Array) -> GpdFit:
        """Fit a declustered sample. A message about its size speaks of clusters, not losses."""
        clusters = int((sample > self.rule.threshold(sample)).sum())
        notices = check_count(clusters, "clusters", "shorten --decluster or lower the threshold")
        fit = super().fit(sample)
        other_notices = [notice for notice in fit.notices if notice.code != "small_sample"]
        return replace(fit, notices=(*notices, *other_notices))
