"""Tests and intervals for a regression, for independent extremes or allowing for clustering.

Clustering is measured by the block jackknife (after Künsch, 1989), which refits the model without
each tenth of the history. No result is more certain than it would be for independent extremes.
scipy is imported where it is used, because a fit alone does not need it.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from evtcli.core.numerics.arrays import Array, Values, ignoring_float_errors
from evtcli.core.tails.regression.likelihood import Regression

CoefficientStatistic: TypeAlias = Callable[[Array], Values]
"""A function of the coefficients, which stand on the last axis."""

JACKKNIFE_BLOCKS = 10
"""As in the block jackknife of the stationary fits."""
_AUTOCORRELATION_Z = 1.645
"""The one-sided 5% point of the normal distribution."""


@dataclass(frozen=True)
class Comparison:
    """A fit with covariates against the stationary fit to the same values."""

    part: str
    """The likelihood: "maxima", "excesses", "rate", or "both" for the sum of the last two."""
    slopes: int
    """The number of slopes, which is the test's degrees of freedom."""
    loglik: float
    stationary_loglik: float
    aic: float
    """Akaike's criterion, 2·parameters − 2·loglik. Lower is better."""
    stationary_aic: float
    lr: float
    """The likelihood-ratio statistic, twice the gain in log-likelihood."""
    lr_p: float | None
    """The p-value, which allows for clustering if there is a `design_effect`."""
    lr_p_independent: float | None
    """The χ² p-value, which assumes independent extremes."""
    design_effect: float | None
    """The mean factor by which clustering multiplies the variance of the slopes."""


def leave_out_blocks(
    parts: Sequence[Regression], sample_size: int, count: int = JACKKNIFE_BLOCKS
) -> Array:
    """Return all the parts' coefficients, in a row for each of `count` equal blocks left out."""
    refits = []
    for part in parts:
        block = part.positions * count // sample_size
        refits.append(part.refit(is_used=block != np.arange(count)[:, None]))
    return np.hstack(refits)


def successful(refits: Array) -> Array:
    """Return the rows of the refits that succeeded."""
    return refits[np.isfinite(refits).all(axis=1)]


def joint_covariance(parts: Sequence[Regression]) -> Array:
    """Return the covariance of all coefficients. It is block diagonal, as the parts share none."""
    size = sum(part.coefficients.size for part in parts)
    covariance, start = np.zeros((size, size)), 0
    for part in parts:
        span = slice(start, start := start + part.coefficients.size)
        covariance[span, span] = part.covariance
    return covariance


def comparisons(parts: Sequence[Regression], refits: Array | None) -> list[Comparison]:
    """Compare each part with its stationary fit, and then all together if several have slopes."""
    rows, start = [], 0
    for part in parts:
        span = slice(start, start := start + part.coefficients.size)
        rows.append(compare([part], None if refits is None else refits[:, span]))
    if sum(row.slopes > 0 for row in rows) > 1:
        rows.append(compare(parts, refits))
    return rows


def compare(parts: Sequence[Regression], refits: Array | None) -> Comparison:
    """Test that every slope is 0 by the likelihood ratio, which is χ² for independent extremes.

    With the jackknife's `refits`, the test has the second-order correction of Rao and Scott (1984).
    Let λ be the eigenvalues of V⁻¹J, for the slopes' covariance V by the observed information and J
    by the jackknife. Then LR/Σλ is referred to F(d, (B − 1)d) for B blocks, where d = (Σλ)²/Σλ².
    """
    from scipy import special

    is_slope = np.concatenate([part.is_slope for part in parts])
    slopes = int(is_slope.sum())
    loglik = sum(part.loglik for part in parts)
    stationary_loglik = sum(part.stationary_loglik for part in parts)
    ratio = 2 * (loglik - stationary_loglik)
    independent_p = p_value = float(special.chdtrc(slopes, ratio)) if slopes else None
    design_effect = None
    if independent_p is not None and refits is not None and len(successful(refits)) > 1:
        replicates = successful(refits)[:, is_slope]
        deviations = replicates - replicates.mean(axis=0)
        jackknife = (len(refits) - 1) * deviations.T @ deviations / len(replicates)
        effects = np.linalg.solve(joint_covariance(parts)[np.ix_(is_slope, is_slope)], jackknife)
        total = float(np.trace(effects))
        design_effect = total / slopes
        if total > 0:
            degrees = total**2 / np.trace(effects @ effects)
            adjusted = special.fdtrc(degrees, degrees * (len(replicates) - 1), ratio / total)
            p_value = max(independent_p, float(adjusted))
    return Comparison(
        part=parts[0].name if len(parts) == 1 else "both",
        slopes=slopes,
        loglik=loglik,
        stationary_loglik=stationary_loglik,
        aic=2 * (is_slope.size - loglik),
        stationary_aic=2 * (is_slope.size - slopes - stationary_loglik),
        lr=ratio,
        lr_p=p_value,
        lr_p_independent=independent_p,
        design_effect=design_effect,
    )


@ignoring_float_errors
def jackknife_error_and_margin(
    statistic: CoefficientStatistic, refits: Array, confidence: float
) -> tuple[float, float]:
    """Return a statistic's jackknife standard error, and that times Student's quantile."""
    from scipy import special

    replicates = statistic(successful(refits))
    error = math.sqrt(len(refits) - 1) * float(np.std(replicates))
    return error, error * special.stdtrit(replicates.size - 1, 0.5 + confidence / 2)


def jackknife_p_value(statistic: CoefficientStatistic, refits: Array, value: float) -> float:
    """Return the two-sided p-value of a statistic's value against 0, by Student's t."""
    from scipy import special

    error, _ = jackknife_error_and_margin(statistic, refits, 0.95)
    degrees = len(successful(refits)) - 1
    return float(2 * special.stdtr(degrees, -abs(value) / error)) if error else 0.0


def autocorrelation(series: Array) -> float:
    """Return the sample autocorrelation at lag 1."""
    centred = series - series.mean()
    return float(centred[1:] @ centred[:-1] / (centred @ centred or 1.0))


def is_autocorrelated(series: Array) -> bool:
    """Whether the autocorrelation at lag 1 is above 0, by a one-sided test at 5%."""
    return autocorrelation(series) > _AUTOCORRELATION_Z / math.sqrt(series.size)


def segment_sums(series: Array, count: int) -> Array:
    """Return the sums over `count` consecutive segments of nearly equal length."""
    return np.bincount(np.arange(series.size) * min(count, series.size) // series.size, series)
