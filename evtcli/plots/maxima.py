"""Diagnostic plots of block maxima and the generalised extreme value (GEV) fit to them."""

from collections.abc import Mapping

import numpy as np

from evtcli.analysis.fits.gev import GevResult
from evtcli.core.checks import diagnostics
from evtcli.core.numerics.arrays import Array, two_sided_z
from evtcli.core.numerics.curves import Curve
from evtcli.data.series import LossSeries
from evtcli.plots import style
from evtcli.plots.panel import Axes, named
from evtcli.plots.style import BLUE, GREY, LINES, RED, SKY


@named("maxima")
def maxima_in_time(ax: Axes, series: LossSeries, result: GevResult) -> None:
    """Each block's largest loss, at the date on which the block starts."""
    _dots_by_block(ax, series, result, result.fit.sample)
    ax.set_ylabel(style.loss_label(series))


@named("residuals")
def residuals(ax: Axes, series: LossSeries, result: GevResult) -> None:
    """The residual (1 + xi (x - mu) / sigma)^(-1 / xi) of each maximum x, in time.

    Under the model the residuals are unit exponential, and the line marks their mean of 1.
    """
    _dots_by_block(ax, series, result, result.fit.model.residuals(result.fit.sample))
    ax.axhline(1, color=GREY, linewidth=0.9)
    ax.set_ylabel("Residual")


@named("density")
def density(ax: Axes, series: LossSeries, result: GevResult) -> None:
    """A histogram of the maxima under the fitted GEV density."""
    maxima = result.fit.sample
    bars = diagnostics.histogram(maxima, maxima.min(), maxima.max())
    ax.stairs(bars.y, bars.x, fill=True, color=SKY)
    x = np.linspace(maxima.min(), maxima.max(), 250)
    ax.plot(x, np.exp(result.fit.model.log_density(x)), color=RED, label="Fitted GEV")
    ax.set(xlabel=f"Maximum, {series.unit.label}", ylabel="Density")
    style.headroom(ax, 0.1)
    style.legend(ax, "upper right")


@named("return-levels")
def return_levels(ax: Axes, series: LossSeries, result: GevResult) -> None:
    """The return level plot: the fitted level against the return period in years.

    The i-th largest of n maxima stands at a period of (n + 1) / i blocks. Bars are the
    confidence intervals of the return levels that were asked for.
    """
    per_year = result.blocks_per_year
    observed = diagnostics.empirical_tail(result.fit.sample, -np.inf)
    rows = [row for row in result.return_levels if row.level.value is not None]
    longest_years = 1.3 * max([result.blocks / per_year, *(row.years for row in rows)])
    # The return level falls to the distribution's lower end as the period nears one block.
    years = np.geomspace(1.2 / per_year, longest_years, 80)
    ax.plot(years, result.fit.model.return_level(years * per_year), color=RED, label="Fitted GEV")
    style.dots(ax, 1 / (observed.y * per_year), observed.x, BLUE, label="Maxima")
    for row in rows:
        if row.level.lower is not None and row.level.upper is not None:
            ax.plot([row.years] * 2, [row.level.lower, row.level.upper], color=RED, marker="_")
    style.log_axis(ax, "x", 1 / per_year, longest_years)
    ax.set_xlabel("Return period in years (log scale)")
    ax.set_ylabel(style.loss_label(series) + style.log_axis_if_needed(ax, "y"))
    style.legend(ax, "upper left")


@named("profile-likelihood")
def profile_likelihoods(
    ax: Axes, series: LossSeries, curves: Mapping[str, Curve], confidence: float
) -> None:
    """The profile log-likelihood of each return level, less its maximum.

    A curve crosses the line at -z^2 / 2 at the ends of its confidence interval, where z is the
    two-sided normal quantile of `confidence`.
    """
    for (name, curve), (colour, dash) in zip(curves.items(), LINES, strict=False):
        ax.plot(curve.x, curve.y, color=colour, linestyle=dash, label=name)
    ax.axhline(-(two_sided_z(confidence) ** 2) / 2, color=GREY, linewidth=0.9)
    ax.set_xlabel(f"Return level, {series.unit.label}{style.log_axis_if_needed(ax, 'x')}")
    ax.set_ylabel("Relative log-likelihood")
    style.headroom(ax, 0.18)
    style.legend(ax, "upper right", 2)


def _dots_by_block(ax: Axes, series: LossSeries, result: GevResult, values: Array) -> None:
    blocks = result.division.blocks
    start_times = style.times(series)[blocks.starts[blocks.kept]]
    kept = style.envelope_indices(values)
    style.dots(ax, start_times[kept], values[kept])
    style.time_axis(ax, start_times)
