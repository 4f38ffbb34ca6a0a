"""Plots of the series itself, and the exploratory plots that show a heavy tail without a model."""

import math
from collections.abc import Mapping

import numpy as np

from evtcli.core.checks import diagnostics
from evtcli.core.numerics.arrays import Array
from evtcli.core.numerics.curves import Curve
from evtcli.data.series import LossSeries
from evtcli.plots import style
from evtcli.plots.panel import Axes, named
from evtcli.plots.style import BLUE, GREY, LINES, ORANGE, RED, SKY

_LOG_PRICE_RATIO = 5
"""Prices that span more than this factor are drawn on a log scale. Set by eye."""


def level_noun(series: LossSeries) -> str:
    """Name the observed values. Those whose differences are the losses may be yields or spreads."""
    if series.book:
        return "Value as an index"
    return "Price" if series.unit.is_relative else "Level"


@named("prices")
def prices(ax: Axes, series: LossSeries) -> None:
    """The prices in time, on a log scale if they span a wide range."""
    values, days = series.observed.values, series.observed.days
    times = np.arange(1, values.size + 1) if days is None else days
    style.thinned_line(ax, times, values, BLUE, linewidth=0.9)
    is_wide = values.min() > 0 and values.max() > _LOG_PRICE_RATIO * values.min()
    # Where the losses are differences, equal losses should look equal.
    is_log = is_wide and series.unit.is_relative
    if is_log:
        style.log_axis(ax, "y", values.min() / 1.1, values.max() * 1.1)
    quantity = level_noun(series)
    ax.set_ylabel(f"{quantity} (log scale)" if is_log else quantity)
    style.time_axis(ax, times)


@named("losses")
def losses(ax: Axes, series: LossSeries, before: LossSeries | None = None) -> None:
    """The losses in time.

    `before` is the part of the series up to a split. It gets its own colour, and a line marks
    its largest loss.
    """
    times, values = style.times(series), series.losses
    if before is None:
        style.thinned_line(ax, times, values, BLUE)
    else:
        split = before.losses.size
        style.thinned_line(ax, times[:split], values[:split], RED, label="Up to the split")
        style.thinned_line(ax, times[split:], values[split:], BLUE, label="After the split")
        ax.axhline(before.losses.max(), color=GREY, linestyle=":", label="Earlier record")
        style.headroom(ax, 0.3)
        style.legend(ax, "upper left")
    ax.set_ylabel(style.loss_label(series))
    style.time_axis(ax, times)


@named("histogram")
def histogram(ax: Axes, series: LossSeries) -> None:
    """A histogram of the losses on a log scale, with the normal of the same mean and variance."""
    values = series.losses
    bars = diagnostics.histogram(values, values.min(), values.max())
    # A log scale has no zero, so the bars rise from a little below the lowest of them.
    floor = bars.y[bars.y > 0].min() / 3
    ax.stairs(np.maximum(bars.y, floor), bars.x, baseline=floor, fill=True, color=SKY)
    x = np.linspace(values.min(), values.max(), 300)
    z = (x - values.mean()) / values.std()
    normal = np.exp(-(z**2) / 2) / (values.std() * math.sqrt(2 * math.pi))
    ax.plot(x, np.maximum(normal, floor / 2), color=ORANGE, linestyle="--", label="Normal")
    style.log_axis(ax, "y", floor, 2 * max(bars.y.max(), normal.max()))
    ax.set(xlabel=style.loss_label(series), ylabel="Density (log scale)")
    style.legend(ax, "upper right")


def _qq_name(reference: str, observed: str, **_: object) -> str:
    """The Q-Q plot of a fitted model is "qq", and the others are named after their reference."""
    if observed == "Residual with covariates":
        return "regression-qq"
    is_of_fit = reference == "GPD" or observed == "Residual"
    return "qq" if is_of_fit else f"{reference}-qq"


@named(_qq_name)
def qq(ax: Axes, curve: Curve, reference: str, observed: str) -> None:
    """A Q-Q plot with the line y = x.

    `curve.x` holds the quantiles of the distribution named `reference`, and `curve.y` those of
    the sample, whose axis is labelled `observed`.
    """
    ends = [curve.x.min(), curve.x.max()]
    ax.plot(ends, ends, color=GREY, linewidth=0.9)
    style.dots(ax, curve.x, curve.y)
    ax.set(xlabel=f"{reference} quantile", ylabel=observed)


@named("mean-excess")
def mean_excess(
    ax: Axes, periods: Mapping[str, tuple[LossSeries, float | None]], confidence: float
) -> None:
    """The mean excess E[X - u | X > u] against the threshold u, with its confidence band.

    `periods` maps a legend label, which is empty for a lone series, to the losses and to the
    threshold that was chosen for them, if any. A GPD tail makes the curve a straight line.
    """
    for (name, (series, threshold)), (colour, dash) in zip(periods.items(), LINES, strict=False):
        curve = diagnostics.mean_excess(series.losses, confidence)
        style.curve_with_band(ax, curve, colour, linestyle=dash, label=name or None)
        if not name:
            ax.collections[-1].set_label(f"{100 * confidence:g}% interval")
        if threshold is not None:
            style.vertical_line(ax, threshold, None if name else "Threshold", colour)
        ax.set(xlabel=f"Threshold, {series.unit.label}", ylabel="Mean excess")
    style.headroom(ax, 0.1)
    style.legend(ax, "upper left")


@named("max-to-sum")
def max_to_sum(ax: Axes, values: Array) -> None:
    """The ratio max(x^p) / sum(x^p) of the positive losses so far, for p from 1 to 4.

    The ratio tends to 0 if the p-th moment is finite.
    """
    for power, (colour, dash) in enumerate(LINES[:4], 1):
        curve, label = diagnostics.max_to_sum(values, power), f"p = {power}"
        style.thinned_line(ax, curve.x, curve.y, colour, linestyle=dash, linewidth=1, label=label)
    # The ratio is at most 1, and the space above it is for the legend.
    ax.set(xlabel="Positive losses so far", ylabel="Maximum ÷ sum", ylim=(0, 1.32))
    style.set_ticks(ax, "y", {0: "0", 0.5: "0.5", 1: "1"})
    style.legend(ax, "upper right", 2)


@named("records")
def records(ax: Axes, values: Array, confidence: float) -> None:
    """The running count of record losses, against what independent losses would give.

    A record is a loss larger than all before it. The expected count after n losses is
    1 + 1/2 + ... + 1/n.
    """
    expected = diagnostics.expected_records(values.size, confidence)
    style.curve_with_band(ax, expected, GREY, linestyle="--", linewidth=1, label="If independent")
    # One more point, which repeats the last count, carries the last step to the end of the series.
    positions = np.append(diagnostics.record_positions(values) + 1, values.size)
    counts = np.minimum(np.arange(1, positions.size + 1), positions.size - 1)
    kept = diagnostics.plotted_ranks(positions.size)
    ax.step(positions[kept], counts[kept], where="post", color=BLUE, label="Observed")
    style.log_axis(ax, "x", 1, values.size)
    ax.set(xlabel="Losses so far (log scale)", ylabel="Records set")
    ax.locator_params(axis="y", integer=True)
    style.legend(ax, "upper left")
