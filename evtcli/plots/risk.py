"""The methods side by side, and their forecasts against the losses."""

from collections.abc import Mapping, Sequence

import numpy as np

from evtcli.analysis.backtest.row import Backtest
from evtcli.analysis.risk.row import RiskRow
from evtcli.core.checks import traffic_light
from evtcli.data.series import LossSeries
from evtcli.plots import style
from evtcli.plots.panel import named
from evtcli.plots.style import BLUE, GREEN, INK, LINES, PALE, RED, Axes


def _intervals_name(groups: Mapping[str, Sequence[RiskRow]], **_: object) -> str:
    level = next(row.level for rows in groups.values() for row in rows)
    return f"methods-{100 * level:g}"


@named(_intervals_name)
def intervals(ax: Axes, series: LossSeries, groups: Mapping[str, Sequence[RiskRow]]) -> None:
    """Each method's VaR, with one interval from each group."""
    names = list(dict.fromkeys(row.method for rows in groups.values() for row in rows))
    for at, ((label, rows), (colour, _)) in enumerate(zip(groups.items(), LINES, strict=False)):
        shift = 0.24 * (at - (len(groups) - 1) / 2)
        x = np.array([names.index(row.method) + shift for row in rows])
        for place, row in zip(x, rows, strict=True):
            if row.var.lower is not None and row.var.upper is not None:
                ax.plot([place] * 2, [row.var.lower, row.var.upper], color=colour, marker="_")
        values = np.array([row.var.value for row in rows])
        style.dots(ax, x, values, colour, marker="os"[at], markersize=4.5, label=label or None)
    room = 5 if len(names) > 6 else 7
    style.set_ticks(ax, "x", {at: _shortened(name, room) for at, name in enumerate(names)})
    ax.set(
        xlim=(-0.6, len(names) - 0.4),
        ylabel=style.loss_label(series) + style.log_axis_if_needed(ax, "y"),
    )
    style.headroom(ax, 0.3 if len(groups) > 1 else 0)
    style.legend(ax, "upper right")


@named(lambda test, **_: f"{test.name}-{100 * test.level:g}")
def forecasts(ax: Axes, series: LossSeries, test: Backtest) -> None:
    moments, losses = style.times(series)[test.starts], test.losses
    style.thinned_line(ax, moments, losses, PALE, label="Loss")
    style.thinned_line(ax, moments, test.var, BLUE, linewidth=0.9, label="VaR")
    breaches = np.flatnonzero(losses > test.var)
    breaches = breaches[style.envelope_indices(losses[breaches])]
    style.dots(ax, moments[breaches], losses[breaches], RED, label="Breach")
    ax.axhline(0, color=INK, linewidth=0.4)
    ax.set_ylabel(style.loss_label(series))
    style.time_axis(ax, moments)
    style.headroom(ax, 0.12)
    style.legend(ax, "upper left", 3)


@named("traffic-light")
def zones(ax: Axes, series: LossSeries, tests: Sequence[Backtest]) -> None:
    for test, (colour, dash) in zip(tests, LINES, strict=False):
        known = np.isfinite(test.var)
        counts = traffic_light.running_counts((test.losses > test.var)[known])
        moments = style.times(series)[test.starts[known]][-counts.size :]
        style.thinned_line(
            ax, moments, counts, colour, linestyle=dash, linewidth=1, label=f" {test.name}"
        )
    yellow, red = traffic_light.limits(tests[0].days, tests[0].level) - 0.5
    top = 1.25 * max(ax.get_ylim()[1], red + 1)
    for low, high, colour in [(0, yellow, GREEN), (yellow, red, "#f0e442"), (red, top, RED)]:
        ax.axhspan(low, high, color=colour, alpha=0.12, linewidth=0)
    ax.set(ylim=(0, top), ylabel=f"Breaches in the last {traffic_light.PERIODS}")
    style.time_axis(ax, moments)
    style.legend(ax, "upper left", 6)


def _shortened(name: str, room: int) -> str:
    return "\n".join(word if len(word) <= room else f"{word[:4]}." for word in name.split("-"))
