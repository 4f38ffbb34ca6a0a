"""The data behind the diagnostic plots."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from evtcli.core.models import MIN_EXTREMES
from evtcli.core.numerics.arrays import Array, ignoring_float_errors
from evtcli.core.numerics.curves import Curve
from evtcli.core.tails import tail_index
from evtcli.core.tails.baselines import Normal

_POINTS = 400
_EXTREMES = 120


@dataclass(frozen=True)
class Moments:
    mean: float
    sd: float
    min: float
    max: float
    skewness: float
    excess_kurtosis: float


@ignoring_float_errors
def moments(losses: Array) -> Moments:
    scores = (losses - losses.mean()) / losses.std()
    figures = [losses.mean(), losses.std(ddof=1), losses.min(), losses.max()]
    return Moments(*map(float, [*figures, np.mean(scores**3), np.mean(scores**4) - 3]))


def thinned(size: int) -> Array:
    """The ranks to draw: all of those near either end, and a selection between."""
    from_end = np.geomspace(_EXTREMES, max(size, _EXTREMES), _POINTS // 4).astype(int)
    ends = np.append(np.arange(_EXTREMES), from_end)
    ranks = np.concatenate([ends, size - 1 - ends, np.linspace(0, size - 1, 100).astype(int)])
    return np.unique(ranks[(ranks >= 0) & (ranks < size)])


def quantiles_against(sample: Array, quantile: Callable[[Array], Array]) -> Curve:
    """A QQ plot: the reference's quantiles in x, the sample's in y."""
    ranks = thinned(sample.size)
    return Curve(quantile((ranks + 1) / (sample.size + 1)), np.sort(sample)[ranks])


def normal_qq(sample: Array) -> Curve:
    return quantiles_against(sample, Normal(sample.mean(), sample.std()).var)


def exponential_qq(sample: Array, mean: float | None = None) -> Curve:
    scale = sample.mean() if mean is None else mean
    return quantiles_against(sample, lambda share: -scale * np.log1p(-share))


def lognormal_qq(positive: Array) -> Curve:
    logs = normal_qq(np.log(positive))
    return Curve(np.exp(logs.x), np.exp(logs.y))


def gumbel_qq(maxima: Array) -> Curve:
    scale = maxima.std() * np.sqrt(6) / np.pi
    return quantiles_against(
        maxima, lambda share: maxima.mean() - scale * (np.euler_gamma + np.log(-np.log(share)))
    )


def empirical_tail(sample: Array, above: float) -> Curve:
    """Each loss above a threshold, and the share of the sample that reaches it."""
    top = np.sort(sample[sample > above])[::-1]
    ranks = thinned(top.size)
    return Curve(top[ranks], (ranks + 1) / (sample.size + 1))


@ignoring_float_errors
def mean_excess(losses: Array, confidence: float) -> Curve:
    """The mean excess over each positive loss that has at least five above it."""
    top = np.sort(losses[losses > 0])[::-1]
    # A rank is the count of larger losses only where it starts a run of ties.
    counts = np.flatnonzero(np.diff(top) < 0) + 1
    counts = counts[counts >= 5]
    counts = counts[thinned(counts.size)]
    means = np.cumsum(top)[counts - 1] / counts
    variances = np.maximum(np.cumsum(top**2)[counts - 1] / counts - means**2, 0)
    se = np.sqrt(variances / (counts - 1))
    return Curve.with_band(top[counts], means - top[counts], se, confidence)


@ignoring_float_errors
def max_to_sum(losses: Array, power: int) -> Curve:
    """Falls to 0 if the positive losses have a finite moment of this power."""
    powers = (losses[losses > 0] / losses.max()) ** power
    ratios = np.maximum.accumulate(powers) / np.cumsum(powers)
    return Curve(np.arange(1, powers.size + 1), ratios)


def record_positions(losses: Array) -> Array:
    """Where a loss beats all those before it; the first one does."""
    return np.flatnonzero(np.append(True, losses[1:] > np.maximum.accumulate(losses)[:-1]))


def record_moments(size: int) -> tuple[Array, Array]:
    """The mean and sd of the number of records that independent losses set by each period."""
    chances = 1 / np.arange(1, size + 1)
    return np.cumsum(chances), np.sqrt(np.cumsum(chances - chances**2))


def expected_records(size: int, confidence: float) -> Curve:
    mean, sd = record_moments(size)
    at = np.unique(np.geomspace(1, size, 100).round().astype(int)) - 1
    return Curve.with_band(at + 1, mean[at], sd[at], confidence)


def tail_index_path(
    losses: Array, estimator: str, anchor_at_k: bool, most: int, confidence: float
) -> Curve:
    """ξ against k, up to `most`."""
    xi = tail_index.path(estimator, np.sort(losses)[::-1], anchor_at_k)[:most]
    k = np.unique(np.append(np.arange(300), np.geomspace(1, xi.size + 1, 600)).astype(int))
    k = k[(k >= MIN_EXTREMES // 2) & (k <= xi.size)]
    return Curve.with_band(
        k, xi[k - 1], tail_index.asymptotic_se(estimator, xi[k - 1], k), confidence
    )


def histogram(sample: Array, low: float, high: float) -> Curve:
    """Bin edges in x and densities in y, as shares of the whole sample."""
    bins = int(np.clip(2 * sample.size ** (1 / 3) * 2, 8, 80))
    counts, edges = np.histogram(sample, bins, (low, high))
    return Curve(edges, counts / sample.size / np.diff(edges))
