"""Thresholds that the data choose."""

import math
from dataclasses import dataclass

import numpy as np

from evtcli.core.models import MIN_EXTREMES
from evtcli.core.numerics.arrays import Array, Rng, ignoring_float_errors, largest, row_chunks
from evtcli.core.tails import gpd_likelihood, tail_index
from evtcli.core.tails.baselines import Empirical
from evtcli.core.tails.gpd_likelihood import GpdTail
from evtcli.core.tails.thresholds import ThresholdRule, is_above, row_by_row
from evtcli.errors import FitError

_EQD_RESAMPLES = 100
_EQD_SHARES = np.arange(1, 501) / 501
_KS_FRACTION = 0.15
_KS_POINTS = 2500


@dataclass(frozen=True)
class Eqd(ThresholdRule):
    """The least expected quantile discrepancy, of Murphy, Tawn and Varty."""

    seed: int = 0

    slow = True

    @ignoring_float_errors
    def threshold(self, sample: Array) -> float:
        # Half of a series of returns are gains, and no tail begins among them.
        has_gains = np.mean(sample < 0) > 0.05
        shares = np.linspace(0.8, 0.99, 20) if has_gains else np.linspace(0, 0.95, 20)
        ordered, rng = np.sort(sample), np.random.default_rng(self.seed)
        candidates = [
            u for u in np.quantile(ordered, shares) if is_above(ordered, u).sum() > MIN_EXTREMES
        ]
        distances = [_discrepancy(ordered[is_above(ordered, u)] - u, rng) for u in candidates]
        if not np.isfinite(distances).any():
            raise FitError(
                f"too few values: no EQD candidate has more than {MIN_EXTREMES} distinct losses "
                "above it; use a longer history"
            )
        return float(candidates[np.nanargmin(distances)])


def _discrepancy(excesses: Array, rng: Rng) -> float:
    distances = []
    for part in row_chunks(_EQD_RESAMPLES, excesses.size):
        resamples = np.sort(rng.choice(excesses, (part.stop - part.start, excesses.size)), axis=1)
        xi, beta = gpd_likelihood.fit_mle(resamples)
        fitted = GpdTail(xi[:, None], beta[:, None]).var(_EQD_SHARES)
        distances.append(np.abs(fitted - Empirical(resamples).var(_EQD_SHARES)).mean(axis=1))
    found = np.concatenate(distances)
    found = found[np.isfinite(found)]
    return float(found.mean()) if found.size and np.ptp(excesses) > 0 else math.nan


@dataclass(frozen=True)
class ClosestPareto(ThresholdRule):
    """The k whose power law strays least from the top 15%, of Danielsson and others."""

    slow = True

    def threshold(self, sample: Array) -> float:
        return float(largest(sample, self.count(sample) + 1)[-1])

    @ignoring_float_errors
    def count(self, sample: Array) -> int:
        reach = min(int(_KS_FRACTION * sample.size), int((sample > 0).sum()) - 1)
        if reach < MIN_EXTREMES:
            raise FitError(
                f"too few values: --k auto needs {MIN_EXTREMES} positive losses in the top 15%, "
                f"and there are {max(reach, 0)}; give --k a number"
            )
        top = largest(sample, reach + 1)
        ranks = np.arange(1, reach + 1)
        if reach > _KS_POINTS:
            ranks = np.unique(np.geomspace(1, reach, _KS_POINTS).round().astype(int))
        ks = ranks[ranks >= MIN_EXTREMES]
        xi, log_ranks, distances = tail_index.path("hill", top)[ks - 1], np.log(ranks), []
        for part in row_chunks(ks.size, ranks.size):
            k = ks[part, None]
            fitted = top[k - 1] * np.exp(xi[part, None] * (np.log(k) - log_ranks))
            distances.append(np.abs(top[ranks] - fitted).max(axis=1))
        return int(ks[np.argmin(np.nan_to_num(np.concatenate(distances), nan=np.inf))])

    def counts(self, samples: Array) -> Array:
        return row_by_row(self.count, samples, failed=0)
