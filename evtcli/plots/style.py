"""Colours and the marks that all plots share. Only `render` imports matplotlib at run time."""

from typing import Any

import numpy as np

from evtcli.analysis.risk.methods import METHODS
from evtcli.core.numerics.arrays import Array, Values
from evtcli.core.numerics.curves import Curve
from evtcli.data.series import LossSeries
from evtcli.plots import ticks
from evtcli.plots.panel import Axes as Axes
from evtcli.plots.panel import Panel as Panel

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, RED, GREEN, ORANGE, PURPLE, SKY = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#e69f00",
    "#cc79a7",
    "#56b4e9",
)
INK, GREY, PALE = "#22262b", "#6b737c", "#c3c9d0"
LINES = [(BLUE, "-"), (RED, "--"), (GREEN, "-."), (PURPLE, ":"), (ORANGE, "-"), (SKY, "--")]
COLOURS = {"blue": BLUE, "green": GREEN, "orange": ORANGE, "purple": PURPLE, "sky": SKY}
HALF, WIDE = (3.45, 2.25), (7.0, 2.6)
MARGINS = {"left": 0.64, "right": 0.14, "bottom": 0.42, "top": 0.27}
"""In inches."""
_BUCKETS = 450


def line_of(method: str) -> tuple[str, str]:
    colour, dash = METHODS[method].line or ("blue", "-")
    return COLOURS[colour], dash


def loss_label(series: LossSeries) -> str:
    return str(series.unit).replace(" as given", "").capitalize()


def cost_label(series: LossSeries) -> str:
    return "Loss, % of the position" if series.unit.is_relative else loss_label(series)


def times(series: LossSeries) -> Array:
    return np.arange(1, series.losses.size + 1) if series.days is None else series.days


def time_axis(ax: Axes, moments: Array) -> None:
    if moments.dtype.kind != "M":
        ax.set_xlabel("Position in the series")
        return
    set_ticks(ax, "x", ticks.dates(moments[0], moments[-1]))
    first, last = moments[[0, -1]].astype("datetime64[Y]")
    ax.set_xlabel(f"Date in {first}" if first == last else "Date")


def envelope(values: Array) -> Array:
    """The places to draw: the lowest and highest value of each short stretch."""
    if values.size <= 2 * _BUCKETS:
        return np.arange(values.size)
    width = -(-values.size // _BUCKETS)
    padded = np.pad(np.nan_to_num(values), (0, -values.size % width), "edge").reshape(-1, width)
    starts = np.arange(len(padded)) * width
    places = [starts + padded.argmin(axis=1), starts + padded.argmax(axis=1), [0, values.size - 1]]
    return np.unique(np.minimum(np.concatenate(places), values.size - 1))


def trace(ax: Axes, x: Array, y: Array, colour: str, **style: Any) -> None:
    at = envelope(y)
    style.setdefault("linewidth", 0.7)
    ax.plot(x[at], y[at], color=colour, **style)


def dots(ax: Axes, x: Values, y: Values, colour: str = BLUE, **style: Any) -> None:
    style = {"marker": "o", "markersize": 2.8, "markeredgewidth": 0, **style}
    ax.plot(x, y, linestyle="", color=colour, **style)


def banded(ax: Axes, curve: Curve, colour: str, **style: Any) -> None:
    if curve.lower is not None and curve.upper is not None:
        ax.fill_between(curve.x, curve.lower, curve.upper, color=colour, alpha=0.16, linewidth=0)
    ax.plot(curve.x, curve.y, color=colour, **style)


def marker_line(ax: Axes, x: Any, label: str | None = None, colour: str = INK) -> None:
    ax.axvline(x, color=colour, linewidth=0.9, linestyle=":", label=label)


def legend(ax: Axes, place: str, columns: int = 1) -> None:
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc=place, ncols=columns)  # type: ignore[call-overload]


def headroom(ax: Axes, share: float) -> None:
    """Space for a legend above the data."""
    low, high = ax.get_ylim()
    if ax.get_yscale() == "log":
        ax.set_ylim(low, high * (high / low) ** share)
    else:
        ax.set_ylim(low, high + share * (high - low))


def log_axis(ax: Axes, which: str, low: float, high: float, as_odds: bool = False) -> None:
    """A log scale with plain labels, since mathtext is slow and turned off."""
    ax.set(**{f"{which}scale": "log", f"{which}lim": (low, high)})
    first, last = int(np.floor(np.log10(low))), int(np.ceil(np.log10(high)))
    for steps in ([1, 1.5, 2, 3, 4, 5, 7], [1, 2, 5], [1, 3], [1]):
        places = [step * 10.0**power for power in range(first, last + 1) for step in steps]
        places = [tick for tick in places if low <= tick <= high]
        if len(places) <= 6:
            break
    places = places[:: -(-len(places) // 7)] if len(places) > 1 else list(np.linspace(low, high, 4))
    labels = [
        f"{tick * 100:.2g}%".replace("1e+02", "100") if as_odds else short(tick) for tick in places
    ]
    set_ticks(ax, which, dict(zip(places, labels, strict=True)))


def log_if_vast(ax: Axes, which: str) -> str:
    """Use a log scale if one huge value would squash the rest; gives the words for the label."""
    low, high = getattr(ax.dataLim, f"interval{which}")
    if not 0 < 40 * low < high:
        return ""
    log_axis(ax, which, low / 1.2, high * 1.2)
    return " (log scale)"


def set_ticks(ax: Axes, which: str, labels: dict[float, str]) -> None:
    getattr(ax, f"set_{which}ticks")(list(labels), list(labels.values()))


def short(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e6 else f"{value:.3g}"
