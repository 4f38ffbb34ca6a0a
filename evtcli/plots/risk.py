"""Plots that compare the VaR of several methods, and plots of their backtests."""

from collections.abc import Mapping, Sequence

import numpy as np

from evtcli.analysis.backtest.row import Backtest
from evtcli.analysis.risk.row import RiskRow
from evtcli.core.checks import traffic_light
from evtcli.data.series import LossSeries
from evtcli.plots import style
from evtcli.plots.panel import Axes, named
from evtcli.plots.style import BLUE, GREEN, INK, LINES, PALE, RED, YELLOW

_GROUP_MARKERS = ("o", "s")
_GROUP_SPACING = 0.24
"""The distance between one method's intervals, where methods stand 1 apart. Set by eye."""


def _intervals_name(groups: Mapping[str, Sequence[RiskRow]], **_: object) -> str:
    level = next(row.level for rows in groups.values() for row in rows)
    return f"methods-{100 * level:g}"


@named(_intervals_name)
def var_by_method(ax: Axes, series: LossSeries, groups: Mapping[str, Sequence[RiskRow]]) -> None:
    """Each method's VaR at one level, with its confidence interval.

    `groups` holds one or two sets of rows under their legend labels, such as the intervals for
    independent and for clustered losses.
    """
    methods = list(dict.fromkeys(row.method for rows in groups.values() for row in rows))
    for index, (label, rows) in enumerate(groups.items()):
        colour, marker = LINES[index][0], _GROUP_MARKERS[index]
        shift = _GROUP_SPACING * (index - (len(groups) - 1) / 2)
        positions = np.array([methods.index(row.method) + shift for row in rows])
        for position, row in zip(positions, rows, strict=True):
            if row.var.lower is not None and row.var.upper is not None:
                ax.plot([position] * 2, [row.var.lower, row.var.upper], color=colour, marker="_")
        var = np.array([row.var.value for row in rows])
        style.dots(ax, positions, var, colour, marker=marker, markersize=4.5, label=label or None)
    max_letters = 5 if len(methods) > 6 else 7
    names = [_abbreviated(method, max_letters) for method in methods]
    style.set_ticks(ax, "x", dict(enumerate(names)))
    ax.set_xlim(-0.6, len(methods) - 0.4)
    ax.set_ylabel(style.loss_label(series) + style.log_axis_if_needed(ax, "y"))
    style.headroom(ax, 0.3 if len(groups) > 1 else 0)
    style.legend(ax, "upper right")


def _forecasts_name(test: Backtest, **_: object) -> str:
    return f"{test.name}-{100 * test.level:g}"


@named(_forecasts_name)
def forecasts(ax: Axes, series: LossSeries, test: Backtest) -> None:
    """One backtest in time: the losses, the VaR forecast for each, and the exceptions."""
    times, losses = style.times(series)[test.origins], test.losses
    style.thinned_line(ax, times, losses, PALE, label="Loss")
    style.thinned_line(ax, times, test.var, BLUE, linewidth=0.9, label="VaR")
    exceptions = np.flatnonzero(losses > test.var)
    exceptions = exceptions[style.envelope_indices(losses[exceptions])]
    style.dots(ax, times[exceptions], losses[exceptions], RED, label="Exception")
    ax.axhline(0, color=INK, linewidth=0.4)
    ax.set_ylabel(style.loss_label(series))
    style.time_axis(ax, times)
    style.headroom(ax, 0.12)
    style.legend(ax, "upper left", 3)


@named("traffic-light")
def traffic_light_zones(ax: Axes, series: LossSeries, backtests: Sequence[Backtest]) -> None:
    """Each backtest's rolling count of exceptions, over the Basel traffic-light zones.

    The backtests must share one level.
    """
    for test, (colour, dash) in zip(backtests, LINES, strict=False):
        has_forecast = np.isfinite(test.var)
        counts = traffic_light.rolling_counts((test.losses > test.var)[has_forecast])
        times = style.times(series)[test.origins[has_forecast]][-counts.size :]
        # Without the space, matplotlib would leave a name such as "_var" out of the legend.
        label = f" {test.name}"
        style.thinned_line(ax, times, counts, colour, linestyle=dash, linewidth=1, label=label)
    # A boundary lies half an exception below its zone's first count, so no count is on a boundary.
    yellow, red = traffic_light.zone_boundaries(backtests[0].days, backtests[0].level) - 0.5
    top = 1.25 * max(ax.get_ylim()[1], red + 1)
    for low, high, colour in [(0, yellow, GREEN), (yellow, red, YELLOW), (red, top, RED)]:
        ax.axhspan(low, high, color=colour, alpha=0.12, linewidth=0)
    ax.set(ylim=(0, top), ylabel=f"Exceptions in the last {traffic_light.BASEL_WINDOW}")
    ax.locator_params(axis="y", integer=True)
    style.time_axis(ax, times)
    style.legend(ax, "upper left", 6)


def _abbreviated(method: str, max_letters: int) -> str:
    """A method's name with one word to a line, and each long word cut to four letters."""
    words = method.split("-")
    return "\n".join(word if len(word) <= max_letters else f"{word[:4]}." for word in words)
