"""Sample moments, and the points of the diagnostic plots. Nothing is drawn here."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from evtcli.core.models import MIN_EXTREMES
from evtcli.core.numerics.arrays import Array, ignoring_float_errors
from evtcli.core.numerics.curves import Curve
from evtcli.core.tails import tail_index
from evtcli.core.tails.baselines import Normal

# How many points a plot gets. These were set by hand, and affect no estimate.
_END_POINTS = 120
"""This many values at each end of a sorted sample are all plotted."""
_SPACED_POINTS = 100
"""The size of each evenly or geometrically spaced selection from the rest."""
_DENSE_K = 300
"""A tail-index plot has every k below this."""
_SPACED_K = 600
"""It also has this many values of k that are geometrically spaced."""
_MIN_EXCESSES = 5
"""The fewest losses above a threshold for which a mean excess is plotted."""
_MIN_BINS = 8
_MAX_BINS = 80


@dataclass(frozen=True)
class Moments:
    """Summary statistics of the losses. `sd` divides by n − 1, and the two shape measures by n."""

    mean: float
    sd: float
    min: float
    max: float
    skewness: float
    excess_kurtosis: float


@ignoring_float_errors
def moments(losses: Array) -> Moments:
    """The summary statistics of a sample; skewness and kurtosis are NaN if it is constant."""
    z_scores = (losses - losses.mean()) / losses.std()
    return Moments(
        mean=float(losses.mean()),
        sd=float(losses.std(ddof=1)),
        min=float(losses.min()),
        max=float(losses.max()),
        skewness=float(np.mean(z_scores**3)),
        excess_kurtosis=float(np.mean(z_scores**4) - 3),
    )


def plotted_ranks(size: int) -> Array:
    """The indices to plot of `size` sorted values: all near either end, and a selection between."""
    geometric = np.geomspace(_END_POINTS, max(size, _END_POINTS), _SPACED_POINTS).astype(int)
    from_end = np.append(np.arange(_END_POINTS), geometric)
    even = np.linspace(0, size - 1, _SPACED_POINTS).astype(int)
    ranks = np.concatenate([from_end, size - 1 - from_end, even])
    return np.unique(ranks[(ranks >= 0) & (ranks < size)])


def qq_curve(sample: Array, quantile: Callable[[Array], Array]) -> Curve:
    """A QQ plot: the i-th smallest of n values in y, against `quantile(i/(n + 1))` in x."""
    ranks = plotted_ranks(sample.size)
    return Curve(quantile((ranks + 1) / (sample.size + 1)), np.sort(sample)[ranks])


def normal_qq(sample: Array) -> Curve:
    """A QQ plot against the normal distribution with the sample's mean and variance."""
    return qq_curve(sample, Normal(sample.mean(), sample.std()).var)


def exponential_qq(sample: Array, mean: float | None = None) -> Curve:
    """A QQ plot against the exponential distribution with this mean, by default the sample's."""
    scale = sample.mean() if mean is None else mean
    return qq_curve(sample, lambda level: -scale * np.log1p(-level))


def lognormal_qq(positive_losses: Array) -> Curve:
    """A QQ plot against the log-normal distribution that is fitted to the logarithms."""
    of_logs = normal_qq(np.log(positive_losses))
    return Curve(np.exp(of_logs.x), np.exp(of_logs.y))


def gumbel_qq(maxima: Array) -> Curve:
    """A QQ plot against the Gumbel distribution with the sample's mean and variance."""
    scale = maxima.std() * np.sqrt(6) / np.pi
    return qq_curve(
        maxima, lambda level: maxima.mean() - scale * (np.euler_gamma + np.log(-np.log(level)))
    )


def empirical_tail(sample: Array, threshold: float) -> Curve:
    """The i-th largest of n values in x and its tail probability i/(n + 1) in y.

    Only values above the threshold are included.
    """
    descending = np.sort(sample[sample > threshold])[::-1]
    ranks = plotted_ranks(descending.size)
    return Curve(descending[ranks], (ranks + 1) / (sample.size + 1))


@ignoring_float_errors
def mean_excess(losses: Array, confidence: float) -> Curve:
    """The mean of loss − u over the losses above u, with a normal confidence band.

    The thresholds u, in x, are positive losses with at least five above them. Where the tail is a
    GPD with ξ < 1, the curve is a straight line of slope ξ/(1 − ξ).
    """
    descending = np.sort(losses[losses > 0])[::-1]
    # An index is the count of larger losses only where it starts a run of ties.
    counts = np.flatnonzero(np.diff(descending) < 0) + 1
    counts = counts[counts >= _MIN_EXCESSES]
    counts = counts[plotted_ranks(counts.size)]
    thresholds = descending[counts]
    means = np.cumsum(descending)[counts - 1] / counts
    variances = np.maximum(np.cumsum(descending**2)[counts - 1] / counts - means**2, 0)
    se = np.sqrt(variances / (counts - 1))
    return Curve.with_band(thresholds, means - thresholds, se, confidence)


@ignoring_float_errors
def max_to_sum(losses: Array, power: int) -> Curve:
    """The ratio max(loss^power) / sum(loss^power) over the first n positive losses, against n.

    It falls to 0 if the positive losses have a finite moment of this order.
    """
    powers = (losses[losses > 0] / losses.max()) ** power
    ratios = np.maximum.accumulate(powers) / np.cumsum(powers)
    return Curve(np.arange(1, powers.size + 1), ratios)


def record_positions(losses: Array) -> Array:
    """The indices of the record losses, which exceed all before them. The first loss is one."""
    return np.flatnonzero(np.append(True, losses[1:] > np.maximum.accumulate(losses)[:-1]))


def record_moments(size: int) -> tuple[Array, Array]:
    """The mean and standard deviation of the number of records up to each period.

    Among independent losses from one continuous distribution, the i-th is a record with
    probability 1/i, so the mean is Σ 1/i and the variance is Σ (1/i − 1/i²).
    """
    probabilities = 1 / np.arange(1, size + 1)
    return np.cumsum(probabilities), np.sqrt(np.cumsum(probabilities - probabilities**2))


def expected_records(size: int, confidence: float) -> Curve:
    """The expected number of records against the number of periods, with a normal band."""
    mean, sd = record_moments(size)
    periods = np.unique(np.geomspace(1, size, _SPACED_POINTS).round().astype(int))
    return Curve.with_band(periods, mean[periods - 1], sd[periods - 1], confidence)


def tail_index_path(
    losses: Array, estimator: str, anchor_at_k: bool, max_k: int, confidence: float
) -> Curve:
    """A Hill plot, or its like for another estimator, with an asymptotic confidence band.

    It has the estimate of ξ from the k largest losses in y, against k up to `max_k` in x.
    """
    xi = tail_index.estimates_by_k(estimator, np.sort(losses)[::-1], anchor_at_k)[:max_k]
    spaced_k = np.geomspace(1, xi.size + 1, _SPACED_K)
    k = np.unique(np.append(np.arange(_DENSE_K), spaced_k).astype(int))
    k = k[(k >= MIN_EXTREMES // 2) & (k <= xi.size)]
    se = tail_index.asymptotic_se(estimator, xi[k - 1], k)
    return Curve.with_band(k, xi[k - 1], se, confidence)


def histogram(sample: Array, low: float, high: float) -> Curve:
    """The edges of about 4·n^(1/3) equal bins from `low` to `high` in x, and densities in y.

    The densities are relative to the whole sample, including any values outside the bins.
    """
    bins = int(np.clip(4 * sample.size ** (1 / 3), _MIN_BINS, _MAX_BINS))
    counts, edges = np.histogram(sample, bins, (low, high))
    return Curve(edges, counts / sample.size / np.diff(edges))
