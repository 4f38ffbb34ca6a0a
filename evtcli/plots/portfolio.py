"""Shares of the tail, losses in scenarios, and drawdowns."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from evtcli.analysis.portfolio.contributions import Contribution
from evtcli.data.series import LossSeries
from evtcli.plots import style
from evtcli.plots.panel import named
from evtcli.plots.style import BLUE, GREEN, INK, RED, Axes
from evtcli.text import printable

if TYPE_CHECKING:
    from evtcli.analysis.portfolio.stress import Stress

_ROOM = 10


def _shares_name(rows: Mapping[str, Contribution]) -> str:
    first = next(iter(rows.values()))
    return "contributions" if first.symbol else "group-contributions"


@named(_shares_name)
def shares(ax: Axes, rows: Mapping[str, Contribution]) -> None:
    places = np.arange(len(rows))[::-1]
    values = np.array([100 * (row.share.value or 0) for row in rows.values()])
    ax.barh(
        places, values, 0.65, color=[BLUE if value > 0 else GREEN for value in values], alpha=0.6
    )
    for place, row in zip(places, rows.values(), strict=True):
        if row.share.lower is not None and row.share.upper is not None:
            ax.plot(
                [100 * row.share.lower, 100 * row.share.upper],
                [place] * 2,
                color=INK,
                linewidth=0.8,
            )
    weights = [100 * row.weight for row in rows.values()]
    style.dots(ax, weights, places, RED, marker="D", markersize=3.5, label="Weight")
    names = (printable(name if len(name) <= _ROOM else f"{name[: _ROOM - 1]}…") for name in rows)
    style.set_ticks(ax, "y", dict(zip(places.tolist(), names, strict=True)))
    ax.axvline(0, color=INK, linewidth=0.5)
    ax.set(xlabel="Percent", ylim=(-0.7, len(rows) - 0.3))
    style.legend(ax, "lower right")


@named("scenarios")
def scenarios(ax: Axes, series: LossSeries, losses: Mapping[str, float]) -> None:
    values = np.array(list(losses.values())) * (100 if series.unit.is_relative else 1)
    ax.bar(
        range(values.size), values, 0.6, color=[RED if v > 0 else GREEN for v in values], alpha=0.75
    )
    names = (name.replace("-", "–\n", 1) if len(losses) > 6 else name for name in losses)
    style.set_ticks(ax, "x", dict(enumerate(names)))
    ax.axhline(0, color=INK, linewidth=0.5)
    margin = max(5 - values.size, 0) / 2 + 0.6
    ax.set(ylabel=style.position_loss_label(series), xlim=(-margin, values.size - 1 + margin))


@named("drawdown")
def underwater(ax: Axes, series: LossSeries, stress: "Stress") -> None:
    moments = style.times(series.with_all_periods())
    depths = -stress.underwater * (100 if series.unit.is_relative else 1)
    at = style.envelope_indices(depths)
    ax.fill_between(moments[at], depths[at], 0, color=BLUE, alpha=0.35, linewidth=0)
    if year := stress.worst_year:
        ends = np.array([year.first, year.last], moments.dtype)
        ax.axvspan(*ends, color=RED, alpha=0.15, linewidth=0, label="Worst 12 months")
    ax.set_ylabel("Percent" if series.unit.is_relative else "Change")
    style.time_axis(ax, moments)
    style.legend(ax, "lower left")
