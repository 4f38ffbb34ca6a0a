"""Plots of a GEV or GPD fit with covariates."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from evtcli.analysis.fits.regression_result import CovariateSummary, RegressionResult
from evtcli.core.numerics.arrays import Array
from evtcli.data.series import LossSeries
from evtcli.plots import style
from evtcli.plots.panel import Axes, named
from evtcli.plots.style import BLUE, GREY, INK, RED

_QUANTILE_COLOURS = (BLUE, RED)
_MAX_NAME_CHARACTERS = 40
_MAX_OVERSHOOT = 2
"""A curve above this multiple of the largest loss would flatten the data on a linear axis."""


@named("fitted-quantiles")
def quantiles_in_time(
    ax: Axes, series: LossSeries, result: RegressionResult, levels: Mapping[str, float]
) -> None:
    """The extremes in time, with the fitted quantiles at the two `levels`, by their labels."""
    fit, times = result.fit, style.times(series)[result.indices]
    extremes = fit.parts[0].positions
    for (label, level), colour in zip(levels.items(), _QUANTILE_COLOURS, strict=True):
        quantiles = _quantiles(fit.model(fit.coefficients, fit.covariates), level, times.size)
        style.thinned_line(ax, times, quantiles, colour, linewidth=0.9, label=label)
    _extremes(ax, series, times[extremes], fit.sample[extremes])
    style.time_axis(ax, times)


def _against_name(prefix: str) -> Any:
    return lambda covariate, **_: f"{prefix}-by-{covariate.name}"


@named(_against_name("quantiles"))
def quantiles_by_covariate(
    ax: Axes,
    series: LossSeries,
    result: RegressionResult,
    levels: Mapping[str, float],
    covariate: CovariateSummary,
) -> None:
    """The extremes against one covariate, and the quantiles with the others at their means."""
    fit, extremes = result.fit, result.fit.parts[0].positions
    grid = np.linspace(covariate.lowest, covariate.highest, 80)
    at = {name: values.mean() for name, values in fit.covariates.items()} | {covariate.name: grid}
    for (label, level), colour in zip(levels.items(), _QUANTILE_COLOURS, strict=True):
        quantiles = _quantiles(fit.model(fit.coefficients, at), level, grid.size)
        ax.plot(grid, quantiles, color=colour, label=label)
    _extremes(ax, series, fit.covariates[covariate.name][extremes], fit.sample[extremes])
    ax.set_xlabel(style.shortened(covariate.name, _MAX_NAME_CHARACTERS))


@named("regression-residuals")
def residuals_in_time(ax: Axes, series: LossSeries, result: RegressionResult) -> None:
    """The residuals in time. Under the model they are unit exponential, with a mean of 1."""
    times = style.times(series)[result.indices[result.fit.parts[0].positions]]
    _residuals(ax, times, result.fit.residuals)
    style.time_axis(ax, times)


@named(_against_name("residuals"))
def residuals_by_covariate(ax: Axes, result: RegressionResult, covariate: CovariateSummary) -> None:
    """The residuals against one covariate. A pattern means that its effect is not linear."""
    fit = result.fit
    _residuals(ax, fit.covariates[covariate.name][fit.parts[0].positions], fit.residuals)
    ax.set_xlabel(style.shortened(covariate.name, _MAX_NAME_CHARACTERS))


def _quantiles(models: Any, level: float, count: int) -> Array:
    """Each model's quantile, or NaN where it lies below the threshold of a GPD."""
    is_modelled = 1 - level <= getattr(models, "rate", 1)
    return np.broadcast_to(np.where(is_modelled, models.var(level), np.nan), count)


def _extremes(ax: Axes, series: LossSeries, x: Array, losses: Array) -> None:
    kept = style.envelope_indices(losses)
    style.dots(ax, x[kept], losses[kept], INK, markersize=2.2, alpha=0.6, label="Observed")
    scale = style.log_axis_if_needed(ax, "y")
    low, high = ax.dataLim.intervaly
    if not scale and low > 0 and high > _MAX_OVERSHOOT * losses.max():
        style.log_axis(ax, "y", low / 1.2, high * 1.2)
        scale = " (log scale)"
    ax.set_ylabel(style.loss_label(series) + scale)
    style.headroom(ax, 0.2)
    style.legend(ax, "upper left", 3)


def _residuals(ax: Axes, x: Array, residuals: Array) -> None:
    kept = style.envelope_indices(residuals)
    style.dots(ax, x[kept], residuals[kept])
    ax.axhline(1, color=GREY, linewidth=0.9)
    ax.set_ylabel("Residual")
