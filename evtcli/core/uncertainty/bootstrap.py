"""Bootstrap refits in batches of bounded size, and the intervals that are made from them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from evtcli.core.models import Fit, Statistic, TailModel
from evtcli.core.numerics import jackknife
from evtcli.core.numerics.arrays import (
    Array,
    Rng,
    ignoring_float_errors,
    normal_cdf,
    normal_quantile,
    row_chunks,
    two_sided_z,
)

# These four sizes were set by hand, to bound memory and time.
_BATCH_ELEMENTS = 1 << 20
"""The most resampled values that are held at once."""
_SLOW_BATCH_ROWS = 10
"""A slow estimator gets batches this small, which keep a progress bar moving."""
_JACKKNIFE_GROUPS = 2500
"""The most refits for the BCa acceleration."""
_SLOW_JACKKNIFE_GROUPS = 50
"""The same for a slow estimator."""

_HUGE = 1e300
"""Replaces an infinite replicate, since interpolating a quantile between infinities gives NaN."""


def refits(fit: Fit[Any], rng: Rng, total: int, parametric: bool) -> Iterator[TailModel]:
    """Batches of `total` models in all, each from the whole procedure repeated on a new sample.

    The samples are drawn from the fitted model if `parametric`, and otherwise from the data.
    """
    size = fit.sample.size
    elements = _BATCH_ELEMENTS
    if fit.estimator.is_slow:
        elements = min(elements, _SLOW_BATCH_ROWS * size)
    for chunk in row_chunks(total, size, elements):
        count = chunk.stop - chunk.start
        yield fit.refit(fit.draw(rng, count) if parametric else fit.resample(rng, count))


@ignoring_float_errors
def evaluate(
    batches: Iterable[TailModel],
    statistics: Sequence[Statistic],
    on_progress: Callable[[int], None] = lambda done: None,
) -> Array:
    """The replicates, with a row for each statistic and a column for each model that fitted.

    `on_progress` is called after each batch with the number of models so far, failed ones included.
    """
    columns = []
    done = 0
    for batch in batches:
        is_fitted = batch.is_fitted()
        values = np.reshape([statistic(batch) for statistic in statistics], (-1, is_fitted.size))
        columns.append(values[:, is_fitted])
        done += is_fitted.size
        on_progress(done)
    return np.hstack(columns)


@ignoring_float_errors
def accelerations(fit: Fit[Any], statistics: Sequence[Statistic]) -> Array:
    """The BCa acceleration of each statistic (Efron, 1987), or 0 where it is not finite.

    It is Σd³ / (6·(Σd²)^1.5), where d is the mean of the jackknife replicates less each of them.
    """
    groups = _SLOW_JACKKNIFE_GROUPS if fit.estimator.is_slow else _JACKKNIFE_GROUPS
    replicates = evaluate(map(fit.refit, jackknife.leave_out(fit.sample, groups)), statistics)
    influence = replicates.sum(axis=1, keepdims=True) / replicates.shape[1] - replicates
    acceleration = (influence**3).sum(axis=1) / (6 * (influence**2).sum(axis=1) ** 1.5)
    return np.where(np.isfinite(acceleration), acceleration, 0)


@ignoring_float_errors
def summarise(
    kind: str, value: float, replicates: Array, confidence: float, acceleration: float
) -> tuple[float, ...]:
    """The standard error, lower end and upper end of an estimate; empty with under two replicates.

    "normal" is centred on the bias-corrected estimate. The other kinds start from percentiles of
    the replicates: "bca" moves their levels, "basic" reflects them about the estimate, "garch"
    widens them, and the rest take them as they are. An infinite replicate counts as a large one.
    """
    replicates = replicates[~np.isnan(replicates)]
    if replicates.size < 2:
        return ()
    se = replicates.std(ddof=1)
    z = two_sided_z(confidence)
    if kind == "normal":
        centre = 2 * value - replicates.mean()
        return se, centre - z * se, centre + z * se
    z_scores = np.array([-z, z])
    if kind == "bca":
        z_scores = _bca_z_scores(z_scores, value, replicates, acceleration)
    lower, upper = _percentiles(replicates, [normal_cdf(score) for score in z_scores])
    if kind == "basic":
        return se, 2 * value - upper, 2 * value - lower
    if kind == "garch":
        lower, upper = _widen_for_misspecification(
            value, lower, float(np.median(replicates)), upper
        )
    return se, lower, upper


def _bca_z_scores(z_scores: Array, value: float, replicates: Array, acceleration: float) -> Array:
    """Efron's (1987) z0 + (z0 + z)/(1 − a·(z0 + z)), with the bias correction z0."""
    fraction_below = np.mean(replicates < value) + np.mean(replicates == value) / 2
    half_step = 0.5 / replicates.size
    z0 = normal_quantile(np.clip(fraction_below, half_step, 1 - half_step))
    return z0 + (z0 + z_scores) / np.maximum(1 - acceleration * (z0 + z_scores), 0)


def _percentiles(replicates: Array, levels: Sequence[float]) -> Array:
    """Interpolated quantiles, which are infinite if an infinite replicate has any part in them."""
    quantiles = np.quantile(np.minimum(replicates, _HUGE), levels)
    return np.where(quantiles > _HUGE**0.9, np.inf, quantiles)


def _widen_for_misspecification(
    value: float, lower: float, median: float, upper: float
) -> tuple[float, float]:
    """Widen a percentile interval to cover its own copy whose median is moved to the estimate.

    Where volatility is not quite GARCH, the simulated histories centre on the wrong figure.
    The copy is rescaled if the figures are positive, and shifted otherwise.
    """
    ends = np.array([lower, upper])
    recentred = ends * (value / median) if min(value, lower) > 0 else ends + (value - median)
    return float(np.fmin(lower, recentred[0])), float(np.fmax(upper, recentred[1]))
