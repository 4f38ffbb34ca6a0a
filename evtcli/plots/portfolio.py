"""Plots of risk contributions, scenario losses and drawdowns."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from evtcli.analysis.portfolio.contributions import Contribution
from evtcli.data.series import LossSeries
from evtcli.plots import style
from evtcli.plots.panel import Axes, named
from evtcli.plots.style import BLUE, GREEN, INK, RED
from evtcli.text import printable

if TYPE_CHECKING:
    from evtcli.analysis.portfolio.stress import Stress

# These were set by eye, not fitted.
_MAX_NAME_CHARACTERS = 13
"""What fits in a panel's left margin, once the font has shrunk a little."""
_MAX_ONE_LINE_NAMES = 6
"""With more scenarios than this, a name such as 2007–09 is broken over two lines."""
_MIN_BAR_SLOTS = 5
"""Fewer bars than this are centred, and not widened to fill the panel."""
_LEGEND_HEIGHT = 0.15
"""The room for a legend below the bars, as a fraction of their height."""
_MAX_WEIGHT_PERCENT = 300
"""Larger weights, which a thin net value gives, are scaled down so that the bars stay legible."""


def _shares_name(rows: Mapping[str, Contribution]) -> str:
    first = next(iter(rows.values()))
    return "contributions" if first.symbol else "group-contributions"


@named(_shares_name)
def es_contributions(ax: Axes, rows: Mapping[str, Contribution]) -> None:
    """Each holding's or group's share of the ES as a bar, with its interval and its weight.

    The first row is at the top. A hedge, whose share is negative, is green.
    """
    positions = np.arange(len(rows))[::-1]
    percents = np.array([100 * (row.share.value or 0) for row in rows.values()])
    colours = [BLUE if percent > 0 else GREEN for percent in percents]
    ax.barh(positions, percents, 0.65, color=colours, alpha=0.6)
    for position, row in zip(positions, rows.values(), strict=True):
        if row.share.lower is not None and row.share.upper is not None:
            interval = [100 * row.share.lower, 100 * row.share.upper]
            ax.plot(interval, [position] * 2, color=INK, linewidth=0.8)
    weights = np.array([100 * row.weight for row in rows.values()])
    label = "Weight"
    if (largest := np.abs(weights).max()) > _MAX_WEIGHT_PERCENT:
        divisor = 10 ** int(np.ceil(np.log10(largest / _MAX_WEIGHT_PERCENT)))
        weights, label = weights / divisor, f"Weight ÷ {divisor:,}"
    style.dots(ax, weights, positions, RED, marker="D", markersize=3.5, label=label)
    names = [style.shortened(name, _MAX_NAME_CHARACTERS) for name in rows]
    style.set_ticks(ax, "y", dict(zip(positions.tolist(), names, strict=True)))
    ax.axvline(0, color=INK, linewidth=0.5)
    # The legend gets a row of its own, where its diamond cannot be taken for a weight.
    ax.set(xlabel="Percent", ylim=(-0.7 - _LEGEND_HEIGHT * len(rows), len(rows) - 0.3))
    style.legend(ax, "lower right")


@named("scenarios")
def scenarios(ax: Axes, series: LossSeries, losses: Mapping[str, float]) -> None:
    """The loss in each named scenario as a bar, which is green for a gain."""
    heights = np.array(list(losses.values())) * (100 if series.unit.is_relative else 1)
    colours = [RED if height > 0 else GREEN for height in heights]
    ax.bar(range(heights.size), heights, 0.6, color=colours, alpha=0.75)
    names = [printable(name) for name in losses]
    if len(names) > _MAX_ONE_LINE_NAMES:
        names = [name.replace("–", "–\n") for name in names]
    style.set_ticks(ax, "x", dict(enumerate(names)))
    ax.axhline(0, color=INK, linewidth=0.5)
    margin = max(_MIN_BAR_SLOTS - heights.size, 0) / 2 + 0.6
    ax.set(ylabel=style.position_loss_label(series), xlim=(-margin, heights.size - 1 + margin))


@named("drawdown")
def drawdown(ax: Axes, series: LossSeries, stress: "Stress") -> None:
    """The drawdown from the running peak in time, with the worst 12 months shaded."""
    times = style.times(series.with_all_periods())
    drawdowns = -stress.underwater * (100 if series.unit.is_relative else 1)
    kept = style.envelope_indices(drawdowns)
    ax.fill_between(times[kept], drawdowns[kept], 0, color=BLUE, alpha=0.35, linewidth=0)
    if year := stress.worst_year:
        first, last = np.array([year.first, year.last], times.dtype)
        ax.axvspan(first, last, color=RED, alpha=0.15, linewidth=0, label="Worst 12 months")
    ax.set_ylabel("% from the peak" if series.unit.is_relative else "Change from the peak")
    style.time_axis(ax, times)
    ax.set_ylim(bottom=ax.get_ylim()[0] * (1 + _LEGEND_HEIGHT / 2))
    style.legend(ax, "lower left")
