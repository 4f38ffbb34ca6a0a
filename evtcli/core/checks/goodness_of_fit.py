"""The test of Anderson and Darling (1954) for a GEV or GPD fit, by a parametric bootstrap."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from evtcli.core.numerics.arrays import Array, Rng, ignoring_float_errors, row_chunks
from evtcli.core.tails.gev import GevFit
from evtcli.core.tails.gpd import GpdFit, excess_fitter
from evtcli.core.tails.gpd_likelihood import GpdTail
from evtcli.core.tails.regression.fit import RegressionFit
from evtcli.core.tails.ties import Rounding, detect_rounding
from evtcli.errors import Notice

_RESAMPLES = 499
"""This gives p-values in steps of 1/500. benchmarks/thresholds.py measures the test's size."""
_REGRESSION_RESAMPLES = 199
"""Fewer are used with covariates, where a refit takes several times as long."""
_SIGNIFICANCE = 0.05
"""A lower p-value gives the warning `poor_fit`."""
_MIN_PROBABILITY = 1e-12
"""Keeps the statistic finite when a value lies at or beyond an end point of the fit."""


@dataclass(frozen=True)
class AndersonDarling:
    """The test's result. Null hypothesis: the values are independent draws from the family."""

    statistic: float
    p_value: float
    resamples: int
    """The number of simulated samples that could be refitted."""

    @property
    def rejects(self) -> bool:
        """Whether the test rejects the family at 5%."""
        return self.p_value < _SIGNIFICANCE

    def notices(self, family: str, advice: str) -> list[Notice]:
        """A warning if the test rejects the named family; `advice` says what to try instead."""
        if not self.rejects:
            return []
        message = f"Anderson–Darling rejects the {family} (p = {self.p_value:.3f}); try {advice}."
        return [Notice("poor_fit", message)]


@ignoring_float_errors
def a_squared(residuals: Array) -> Array:
    """The statistic A² along the last axis, for residuals that should be unit exponential.

    With u_1 ≤ … ≤ u_n the values of the exponential distribution function at the residuals,
    A² = −n − Σ (2i − 1)(ln u_i + ln(1 − u_(n+1−i))) / n.
    """
    size = residuals.shape[-1]
    survival = np.exp(-np.sort(residuals, axis=-1))
    survival = np.clip(survival, _MIN_PROBABILITY, 1 - _MIN_PROBABILITY)
    weights = np.arange(1, 2 * size, 2)
    return -size - (weights * (np.log1p(-survival) + np.log(survival[..., ::-1]))).mean(axis=-1)


def anderson_darling(fit: GevFit | GpdFit, seed: int) -> AndersonDarling:
    """Test a fit against samples drawn from it.

    Each sample is refitted, so the p-value allows for the estimated parameters. Ties raise the
    statistic, so the samples are rounded as the data were.
    """
    values = fit.sample if isinstance(fit, GevFit) else fit.excesses + fit.threshold
    observed = float(a_squared(fit.model.residuals(values)))
    rounding = detect_rounding(values)
    rng = np.random.default_rng(seed)
    batches = [
        _simulated_statistics(fit, rng, chunk.stop - chunk.start, rounding)
        for chunk in row_chunks(_RESAMPLES, values.size)
    ]
    return _against_simulated(observed, np.concatenate(batches))


@ignoring_float_errors
def regression_anderson_darling(fit: RegressionFit[Any], seed: int) -> AndersonDarling:
    """Test a fit with covariates in the same way, with the covariates held at their values."""
    part = fit.parts[0]
    rounding = detect_rounding(fit.sample[part.positions])
    rng = np.random.default_rng(seed)
    batches = []
    for chunk in row_chunks(_REGRESSION_RESAMPLES, part.positions.size):
        residuals = rng.standard_exponential((chunk.stop - chunk.start, part.positions.size))
        extremes = fit.extremes_with(residuals)
        batches.append(
            a_squared(fit.refitted_residuals(rounding(extremes) if rounding else extremes))
        )
    return _against_simulated(float(a_squared(fit.residuals)), np.concatenate(batches))


def _against_simulated(observed: float, simulated: Array) -> AndersonDarling:
    simulated = simulated[np.isfinite(simulated)]
    p_value = float(1 + (simulated >= observed).sum()) / (1 + simulated.size)
    return AndersonDarling(observed, p_value, simulated.size)


def _simulated_statistics(
    fit: GevFit | GpdFit, rng: Rng, count: int, rounding: Rounding | None
) -> Array:
    """A² of `count` samples from the fit, each against its own refit; NaN where that fails."""
    if isinstance(fit, GevFit):
        maxima = fit.draw(rng, count)
        if rounding:
            maxima = rounding(maxima)
        return a_squared(fit.refit(maxima).residuals(maxima.T).T)
    excesses = GpdTail(fit.xi, fit.beta).var(rng.random((count, fit.exceedances)))
    if rounding:
        excesses = rounding(excesses + fit.threshold) - fit.threshold
        # Rounding must not take a loss down to the threshold.
        excesses = np.maximum(excesses, fit.excesses.min())
    refits = GpdTail(*excess_fitter(fit.method)(excesses))
    return a_squared(refits.residuals(excesses.T).T)
