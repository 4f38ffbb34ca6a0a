"""Resampling in batches of bounded size, and the intervals made from it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from statistics import NormalDist
from typing import Any

import numpy as np

from evtcli.core.models import Fit, Statistic, TailModel
from evtcli.core.numerics import jackknife
from evtcli.core.numerics.arrays import (
    Array,
    Rng,
    ignoring_float_errors,
    normal_quantile,
    row_chunks,
    two_sided_z,
)

_BATCH_ELEMENTS = 1 << 20
_SLOW_BATCH_ROWS = 10
_STANDS_FOR_INFINITY = 1e300


def _batch_sizes(total: int, width: int, slow: bool) -> list[int]:
    """Batches that bound memory, and that keep a progress bar moving where fits are slow."""
    elements = min(_BATCH_ELEMENTS, _SLOW_BATCH_ROWS * width) if slow else _BATCH_ELEMENTS
    return [part.stop - part.start for part in row_chunks(total, width, elements)]


def refits(fit: Fit[Any], rng: Rng, total: int, parametric: bool) -> Iterator[TailModel]:
    """The whole procedure repeated on samples drawn from the data or from the fitted model."""
    size = fit.sample.size
    for rows in _batch_sizes(total, size, fit.estimator.is_slow):
        yield fit.refit(fit.draw(rng, rows) if parametric else fit.resample(rng, rows))


@ignoring_float_errors
def evaluate(
    batches: Iterable[TailModel],
    statistics: Sequence[Statistic],
    report: Callable[[int], None] = lambda done: None,
) -> Array:
    """A row for each statistic and a column for each model that fitted."""
    columns, done = [], 0
    for batch in batches:
        fitted = batch.is_fitted()
        values = np.reshape([statistic(batch) for statistic in statistics], (-1, fitted.size))
        columns.append(values[:, fitted])
        done += fitted.size
        report(done)
    return np.hstack(columns)


@ignoring_float_errors
def accelerations(fit: Fit[Any], statistics: Sequence[Statistic]) -> Array:
    """Efron's acceleration for each statistic, from the jackknife."""
    groups = 50 if fit.estimator.is_slow else 2500
    values = evaluate(map(fit.refit, jackknife.leave_out(fit.sample, groups)), statistics)
    influence = values.sum(axis=1, keepdims=True) / values.shape[1] - values
    skew = (influence**3).sum(axis=1) / (6 * (influence**2).sum(axis=1) ** 1.5)
    return np.where(np.isfinite(skew), skew, 0)


@ignoring_float_errors
def summarise(
    kind: str, value: float, replicates: Array, confidence: float, acceleration: float
) -> tuple[float, ...]:
    """The standard error and the two ends. An infinite replicate counts as a large one."""
    replicates = replicates[~np.isnan(replicates)]
    if replicates.size < 2:
        return ()
    se, z = replicates.std(ddof=1), two_sided_z(confidence)
    if kind == "normal":
        centre = 2 * value - replicates.mean()
        return se, centre - z * se, centre + z * se
    scores = np.array([-z, z])
    if kind == "bca":
        below = np.mean(replicates < value) + np.mean(replicates == value) / 2
        least = 0.5 / replicates.size
        bias = normal_quantile(np.clip(below, least, 1 - least))
        scores = bias + (bias + scores) / np.maximum(1 - acceleration * (bias + scores), 0)
    shares = [NormalDist().cdf(score) for score in scores]
    ends = np.quantile(np.minimum(replicates, _STANDS_FOR_INFINITY), shares)
    low, high = np.where(ends > _STANDS_FOR_INFINITY**0.9, np.inf, ends)
    if kind == "garch":
        low, high = _allow_for_misfit(value, low, float(np.median(replicates)), high)
    return (se, 2 * value - high, 2 * value - low) if kind == "basic" else (se, low, high)


def _allow_for_misfit(value: float, low: float, middle: float, high: float) -> tuple[float, float]:
    """Widen the percentiles to cover the same spread around the estimate itself.

    Where volatility is not quite GARCH, the simulated histories centre on the wrong figure.
    """
    ends = np.array([low, high])
    moved = ends * (value / middle) if min(value, low) > 0 else ends + (value - middle)
    return float(np.fmin(low, moved[0])), float(np.fmax(high, moved[1]))
