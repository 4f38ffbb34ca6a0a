"""Threshold rules that search the data for the tail that a model fits best."""

import math
from dataclasses import dataclass

import numpy as np

from evtcli.core.models import MIN_EXTREMES
from evtcli.core.numerics.arrays import Array, Rng, ignoring_float_errors, largest, row_chunks
from evtcli.core.tails import gpd_likelihood, tail_index
from evtcli.core.tails.baselines import Empirical
from evtcli.core.tails.gpd_likelihood import GpdTail
from evtcli.core.tails.thresholds import ThresholdRule, apply_to_rows, is_above
from evtcli.errors import FitError

_EQD_RESAMPLES = 100
"""The number of resamples at each candidate threshold, as in Murphy, Tawn and Varty (2025)."""
_EQD_LEVELS = np.arange(1, 501) / 501
"""The probabilities at which quantiles are compared, from the same paper."""
_EQD_CANDIDATES = np.linspace(0, 0.95, 20)
"""The sample quantiles that are candidate thresholds, from the same paper."""
_EQD_CANDIDATES_WITH_GAINS = np.linspace(0.8, 0.99, 20)
"""Those for returns, half of which are gains, among which no tail begins. They are set by hand."""
_MIN_SHARE_OF_GAINS = 0.05
"""A sample with a larger share of gains is taken for returns. It is set by hand."""

_KS_FRACTION = 0.15
"""The share of the losses that a power law is compared with, after Danielsson et al. (2016)."""
_KS_MAX_RANKS = 2500
"""Beyond this many ranks, log-spaced ones are used, to bound the time. It is set by hand."""


@dataclass(frozen=True)
class Eqd(ThresholdRule):
    """The threshold with the least expected quantile discrepancy (Murphy, Tawn and Varty, 2025).

    At each candidate, a GPD is fitted to bootstrap resamples of the excesses. The discrepancy is
    the mean absolute difference between the fitted and the sample quantiles of a resample.
    """

    seed: int = 0

    is_slow = True

    @ignoring_float_errors
    def threshold(self, sample: Array) -> float:
        """Return the best of the candidates with over 10 excesses, or raise `FitError`."""
        has_gains = np.mean(sample < 0) > _MIN_SHARE_OF_GAINS
        ascending = np.sort(sample)
        quantiles = np.quantile(
            ascending, _EQD_CANDIDATES_WITH_GAINS if has_gains else _EQD_CANDIDATES
        )
        candidates = [u for u in quantiles if is_above(ascending, u).sum() > MIN_EXTREMES]
        rng = np.random.default_rng(self.seed)
        discrepancies = [
            _expected_discrepancy(ascending[is_above(ascending, u)] - u, rng) for u in candidates
        ]
        if not np.isfinite(discrepancies).any():
            raise FitError(
                f"too few values: no EQD candidate has more than {MIN_EXTREMES} distinct losses "
                "above it; use a longer history"
            )
        return float(candidates[np.nanargmin(discrepancies)])


def _expected_discrepancy(excesses: Array, rng: Rng) -> float:
    """Return the mean discrepancy of the resamples that fit; NaN if none does or all are tied."""
    batches = []
    for chunk in row_chunks(_EQD_RESAMPLES, excesses.size):
        resamples = np.sort(rng.choice(excesses, (chunk.stop - chunk.start, excesses.size)), axis=1)
        xi, beta = gpd_likelihood.fit_mle(resamples)
        fitted = GpdTail(xi[:, None], beta[:, None]).var(_EQD_LEVELS)
        empirical = Empirical(resamples).var(_EQD_LEVELS)
        batches.append(np.abs(fitted - empirical).mean(axis=1))
    discrepancies = np.concatenate(batches)
    discrepancies = discrepancies[np.isfinite(discrepancies)]
    return float(discrepancies.mean()) if discrepancies.size and np.ptp(excesses) > 0 else math.nan


@dataclass(frozen=True)
class KsDistance(ThresholdRule):
    """The k whose power law is closest to the top 15% of the losses (Danielsson et al., 2016).

    The distance is Kolmogorov–Smirnov's, taken between quantiles: with X₍ⱼ₎ the jth largest loss
    and ξₖ Hill's estimate at k, it is the largest |X₍ⱼ₊₁₎ − X₍ₖ₎·(k/j)^ξₖ| over the ranks j.
    """

    is_slow = True

    def threshold(self, sample: Array) -> float:
        """Return the (k + 1)th largest loss, for the best k."""
        return float(largest(sample, self.count(sample) + 1)[-1])

    @ignoring_float_errors
    def count(self, sample: Array) -> int:
        """Return the k of at least 10 with the smallest distance, or raise `FitError`."""
        max_rank = min(int(_KS_FRACTION * sample.size), int((sample > 0).sum()) - 1)
        if max_rank < MIN_EXTREMES:
            raise FitError(
                f"too few values: --k auto needs {MIN_EXTREMES} positive losses in the top 15%, "
                f"and there are {max(max_rank, 0)}; give --k a number"
            )
        descending = largest(sample, max_rank + 1)
        ranks = np.arange(1, max_rank + 1)
        if max_rank > _KS_MAX_RANKS:
            ranks = np.unique(np.geomspace(1, max_rank, _KS_MAX_RANKS).round().astype(int))
        log_ranks = np.log(ranks)
        candidates = ranks[ranks >= MIN_EXTREMES]
        xi = tail_index.estimates_by_k("hill", descending)[candidates - 1]
        distances = np.empty(candidates.size)
        for chunk in row_chunks(candidates.size, ranks.size):
            k = candidates[chunk, None]
            fitted = descending[k - 1] * np.exp(xi[chunk, None] * (np.log(k) - log_ranks))
            distances[chunk] = np.abs(descending[ranks] - fitted).max(axis=1)
        return int(candidates[np.argmin(np.nan_to_num(distances, nan=np.inf))])

    def counts(self, samples: Array) -> Array:
        """Return the best k for each row, or 0 where there is none."""
        return apply_to_rows(self.count, samples, if_failed=0)
