"""The series itself, and the evidence of a heavy tail that needs no model."""

from collections.abc import Mapping

import numpy as np

from evtcli.core.checks import diagnostics
from evtcli.core.numerics.arrays import Array
from evtcli.core.numerics.curves import Curve
from evtcli.data.series import LossSeries
from evtcli.plots import style
from evtcli.plots.panel import named
from evtcli.plots.style import BLUE, GREY, LINES, ORANGE, RED, SKY, Axes


@named("prices")
def prices(ax: Axes, series: LossSeries) -> None:
    values, days = series.observed.values, series.observed.days
    moments = np.arange(1, values.size + 1) if days is None else days
    style.thinned_line(ax, moments, values, BLUE, linewidth=0.9)
    is_log = values.min() > 0 and values.max() > 5 * values.min()
    if is_log:
        style.log_axis(ax, "y", values.min() / 1.1, values.max() * 1.1)
    ax.set_ylabel("Price (log scale)" if is_log else "Price")
    style.time_axis(ax, moments)


@named("losses")
def losses(ax: Axes, series: LossSeries, before: LossSeries | None = None) -> None:
    moments, values = style.times(series), series.losses
    if before is None:
        style.thinned_line(ax, moments, values, BLUE)
    else:
        cut = before.losses.size
        style.thinned_line(ax, moments[:cut], values[:cut], RED, label="Up to the split")
        style.thinned_line(ax, moments[cut:], values[cut:], BLUE, label="After it")
        ax.axhline(before.losses.max(), color=GREY, linestyle=":", label="Earlier record")
        style.headroom(ax, 0.3)
        style.legend(ax, "upper left")
    ax.set_ylabel(style.loss_label(series))
    style.time_axis(ax, moments)


@named("histogram")
def histogram(ax: Axes, series: LossSeries) -> None:
    values = series.losses
    bars = diagnostics.histogram(values, values.min(), values.max())
    floor = bars.y[bars.y > 0].min() / 3
    ax.stairs(np.maximum(bars.y, floor), bars.x, baseline=floor, fill=True, color=SKY)
    x = np.linspace(values.min(), values.max(), 300)
    normal = np.exp(-(((x - values.mean()) / values.std()) ** 2) / 2) / values.std() / 2.5066
    ax.plot(x, np.maximum(normal, floor / 2), color=ORANGE, linestyle="--", label="Normal")
    style.log_axis(ax, "y", floor, 2 * max(bars.y.max(), normal.max()))
    ax.set(xlabel=style.loss_label(series), ylabel="Density (log scale)")
    style.legend(ax, "upper right")


def _qq_name(reference: str, observed: str, **_: object) -> str:
    """The Q-Q plot of a fitted model is "qq", and the others are named after their reference."""
    is_of_fit = reference == "GPD" or observed == "Residual"
    return "qq" if is_of_fit else f"{reference}-qq"


@named(_qq_name)
def qq(ax: Axes, curve: Curve, reference: str, observed: str) -> None:
    ends = [curve.x.min(), curve.x.max()]
    ax.plot(ends, ends, color=GREY, linewidth=0.9)
    style.dots(ax, curve.x, curve.y)
    ax.set(xlabel=f"{reference} quantile", ylabel=observed)


@named("mean-excess")
def mean_excess(
    ax: Axes, periods: Mapping[str, tuple[LossSeries, float | None]], confidence: float
) -> None:
    """Each period's curve, with its threshold if it has one."""
    for (name, (series, threshold)), (colour, dash) in zip(periods.items(), LINES, strict=False):
        curve = diagnostics.mean_excess(series.losses, confidence)
        style.curve_with_band(ax, curve, colour, linestyle=dash, label=name or None)
        if threshold is not None:
            style.vertical_line(ax, threshold, None if name else "Threshold", colour)
        ax.set(xlabel=f"Threshold, {series.unit}", ylabel="Mean excess")
    style.headroom(ax, 0.1)
    style.legend(ax, "upper left")


@named("max-to-sum")
def max_to_sum(ax: Axes, values: Array) -> None:
    for power, (colour, dash) in enumerate(LINES[:4], 1):
        curve = diagnostics.max_to_sum(values, power)
        style.thinned_line(
            ax, curve.x, curve.y, colour, linestyle=dash, linewidth=1, label=f"p = {power}"
        )
    ax.set(xlabel="Positive losses so far", ylabel="Largest ÷ sum of loss^p", ylim=(0, 1.32))
    style.set_ticks(ax, "y", {0: "0", 0.5: "0.5", 1: "1"})
    style.legend(ax, "upper right", 2)


@named("records")
def records(ax: Axes, values: Array, confidence: float) -> None:
    expected = diagnostics.expected_records(values.size, confidence)
    style.curve_with_band(ax, expected, GREY, linestyle="--", linewidth=1, label="If independent")
    at = np.append(diagnostics.record_positions(values) + 1, values.size)
    counts = np.minimum(np.arange(1, at.size + 1), at.size - 1)
    kept = diagnostics.thinned(at.size)
    ax.step(at[kept], counts[kept], where="post", color=BLUE, label="Observed")
    style.log_axis(ax, "x", 1, values.size)
    ax.set(xlabel="Losses so far (log scale)", ylabel="Records set")
    style.legend(ax, "upper left")
