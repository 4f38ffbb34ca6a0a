"""Extreme losses come in clusters: how strongly, and how to keep one loss of each."""

import math
from dataclasses import dataclass, replace

import numpy as np

from evtcli.core.models import check_count
from evtcli.core.numerics.arrays import Array, quantile
from evtcli.core.tails.gpd import GpdEstimator, GpdFit

_STRETCH = 20


def extremal_index(losses: Array, threshold: float) -> float:
    """Ferro and Segers' intervals estimator: 1 over the mean size of a cluster."""
    gaps = np.diff(np.flatnonzero(losses > threshold)).astype(float)
    if not gaps.size:
        return math.nan
    if gaps.max() <= 2:
        return min(1.0, float(2 * gaps.mean() ** 2 / np.mean(gaps**2)))
    return min(1.0, float(2 * np.mean(gaps - 1) ** 2 / np.mean((gaps - 1) * (gaps - 2))))


def cluster_peaks(losses: Array, threshold: float, run: int) -> Array:
    """Where each cluster has its largest loss. A cluster ends after `run` periods below."""
    above = np.flatnonzero(losses > threshold)
    cluster = np.cumsum(np.diff(above, prepend=-run - 1) > run)
    order = np.lexsort((-losses[above], cluster))
    return above[order[np.diff(cluster, prepend=0) > 0]]


def is_clustered(losses: Array) -> bool:
    """Whether the top 5% bunch in stretches of 20 periods, beyond chance and enough to matter."""
    stretches = losses.size // _STRETCH
    large = losses[: stretches * _STRETCH] > quantile(losses, 0.95)
    if large.sum() < 10:
        return False
    counts = large.reshape(stretches, _STRETCH).sum(axis=1)
    dispersion = counts.var(ddof=1) / (counts.mean() * (1 - large.mean()))
    return bool(dispersion > 1 + max(0.15, 3 * math.sqrt(2 / stretches)))


@dataclass(frozen=True, kw_only=True)
class ClusterPeakEstimator(GpdEstimator):
    """A GPD for cluster peaks above a fixed threshold; its rate is that of clusters."""

    run: int

    def sample_of(self, losses: Array) -> Array:
        rows = np.atleast_2d(losses)
        thresholds = self.rule.thresholds(rows)
        kept = np.minimum(rows, thresholds[:, None])
        for row, threshold, sample in zip(rows, thresholds, kept, strict=True):
            peaks = cluster_peaks(row, threshold, self.run)
            sample[peaks] = row[peaks]
        return kept.reshape(losses.shape)

    def fit(self, sample: Array) -> GpdFit:
        clusters = int((sample > self.rule.threshold(sample)).sum())
        notices = check_count(clusters, "clusters", "shorten --decluster or lower the threshold")
        fit = super().fit(sample)
        others = [notice for notice in fit.notices if notice.code != "small_sample"]
        return replace(fit, notices=(*notices, *others))
