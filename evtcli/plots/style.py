"""The colours, marks, scales and legends that the plots share."""

import math
from collections.abc import Mapping
from datetime import UTC
from typing import Any, Literal

import numpy as np

from evtcli.analysis.risk.methods import METHODS
from evtcli.core.numerics.arrays import Array, Values
from evtcli.core.numerics.curves import Curve
from evtcli.data.series import LossSeries
from evtcli.plots.panel import Axes as Axes
from evtcli.plots.panel import Panel as Panel
from evtcli.text import printable

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE = "#0072b2"
RED = "#d55e00"
GREEN = "#009e73"
ORANGE = "#e69f00"
PURPLE = "#cc79a7"
SKY = "#56b4e9"
YELLOW = "#f0e442"

INK = "#22262b"
GREY = "#6b737c"
PALE = "#c3c9d0"

LINES = [(BLUE, "-"), (RED, "--"), (GREEN, "-."), (PURPLE, ":"), (ORANGE, "-"), (SKY, "--")]
"""The colour and line style of successive curves. The dashes tell them apart in a grey print."""
_COLOURS_BY_NAME = {"blue": BLUE, "green": GREEN, "orange": ORANGE, "purple": PURPLE, "sky": SKY}

# The constants below were set by eye, not fitted.
_BUCKETS = 450
"""A long series is thinned to this many runs, which is about one per point of a wide panel."""
_LOG_SCALE_RATIO = 40
"""The ratio of the largest value to the smallest beyond which an axis turns logarithmic."""
_LOG_TICK_MULTIPLES = ([1, 1.5, 2, 3, 4, 5, 7], [1, 2, 5], [1, 3], [1])
"""Candidate ticks within each power of ten, from the densest to the sparsest."""
_MAX_LOG_TICKS = 6
_PLAIN_TICK_POWERS = range(-4, 6)
"""A tick with one of these powers of ten is written out in full."""
_LARGE_SUFFIXES = {6: "M", 9: "B", 12: "T"}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MAX_LEGEND_CHARACTERS = 30
_CHARACTER_EMS = 0.6
"""A generous mean width of a character, in font sizes."""


def method_line(method: str) -> tuple[str, str]:
    """The colour and line style that a risk method has in every plot."""
    colour, dash = METHODS[method].line or ("blue", "-")
    return _COLOURS_BY_NAME[colour], dash


def loss_label(series: LossSeries) -> str:
    """The axis label for losses in the series' own unit, such as "Log loss"."""
    return series.unit.label.replace(" as given", "").capitalize()


def position_loss_label(series: LossSeries) -> str:
    """The axis label for losses that are shown as a percentage of the position where possible."""
    if not series.unit.is_relative:
        return loss_label(series)
    if series.book:
        return f"Loss, % of {'net' if series.book.has_net_value else 'gross'} value"
    return "Loss, % of the position"


def times(series: LossSeries) -> Array:
    """The date of each loss, or its position from 1 if the series has no dates."""
    return np.arange(1, series.losses.size + 1) if series.days is None else series.days


def envelope_indices(values: Array) -> Array:
    """The indices to draw of a long series, in order (min-max decimation).

    They are the first, the last, and the minimum and maximum of each of `_BUCKETS` equal runs.
    Every spike stays visible, and the size of a file does not grow with the data.
    """
    if values.size <= 2 * _BUCKETS:
        return np.arange(values.size)
    width = math.ceil(values.size / _BUCKETS)
    runs = np.pad(np.nan_to_num(values), (0, -values.size % width), "edge").reshape(-1, width)
    starts = np.arange(len(runs)) * width
    last = values.size - 1
    indices = [starts + runs.argmin(axis=1), starts + runs.argmax(axis=1), [0, last]]
    return np.unique(np.minimum(np.concatenate(indices), last))


def thinned_line(ax: Axes, x: Array, y: Array, colour: str, **style: Any) -> None:
    """Draw a fine line through a series of any length, thinned by `envelope_indices`."""
    kept = envelope_indices(y)
    style.setdefault("linewidth", 0.7)
    ax.plot(x[kept], y[kept], color=colour, **style)


def dots(ax: Axes, x: Values, y: Values, colour: str = BLUE, **style: Any) -> None:
    """Draw small markers with no line between them."""
    style = {"marker": "o", "markersize": 2.8, "markeredgewidth": 0, **style}
    ax.plot(x, y, linestyle="", color=colour, **style)


def curve_with_band(ax: Axes, curve: Curve, colour: str, **style: Any) -> None:
    """Draw a curve, and shade its confidence band if it has one."""
    if curve.lower is not None and curve.upper is not None:
        ax.fill_between(curve.x, curve.lower, curve.upper, color=colour, alpha=0.16, linewidth=0)
    ax.plot(curve.x, curve.y, color=colour, **style)


def vertical_line(ax: Axes, x: float, label: str | None = None, colour: str = INK) -> None:
    """Mark a chosen value, such as a threshold, with a dotted line across the panel."""
    ax.axvline(x, color=colour, linewidth=0.9, linestyle=":", label=label)


def legend(ax: Axes, location: str, columns: int = 1) -> None:
    """Add a legend if anything is labelled, in as many of `columns` as fit the axes' width."""
    handles, labels = ax.get_legend_handles_labels()
    if not handles:
        return
    from evtcli.plots.library import matplotlib

    labels = [shortened(label.strip(), _MAX_LEGEND_CHARACTERS) for label in labels]
    settings = matplotlib.rcParams
    font = matplotlib.font_manager.FontProperties(size=settings["legend.fontsize"])
    axes_ems = 72 * ax.bbox.width / ax.figure.dpi / font.get_size_in_points()
    handle_ems = sum(
        settings[key]
        for key in ("legend.handlelength", "legend.handletextpad", "legend.columnspacing")
    )
    entry_ems = [handle_ems + _CHARACTER_EMS * len(label) for label in labels]

    def legend_ems(count: int) -> float:
        return sum(column.max() for column in np.array_split(entry_ems, count))

    columns = min(columns, len(labels))
    while columns > 1 and legend_ems(columns) > axes_ems:
        columns -= 1
    ax.legend(handles, labels, loc=location, ncols=columns)  # type: ignore[call-overload]


def headroom(ax: Axes, share: float) -> None:
    """Raise the top of the y axis by `share` of its range, to leave room for a legend."""
    low, high = ax.get_ylim()
    if ax.get_yscale() == "log":
        ax.set_ylim(low, high * (high / low) ** share)
    else:
        ax.set_ylim(low, high + share * (high - low))


def time_axis(ax: Axes, x: Array) -> None:
    """Label the x axis for the dates or positions that `times` gives."""
    if x.dtype.kind != "M":
        ax.set_xlabel("Period")
        return
    from matplotlib import dates

    locator = dates.AutoDateLocator(UTC, minticks=3, maxticks=8)  # type: ignore[no-untyped-call]
    # The formats are for ticks that are years, months, days, hours, minutes and seconds apart.
    formatter = dates.ConciseDateFormatter(  # type: ignore[no-untyped-call]
        locator,
        UTC,
        formats=["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S"],
        zero_formats=["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"],
        show_offset=False,
    )
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(formatter)
    first_year, last_year = x[[0, -1]].astype("datetime64[Y]")
    ax.set_xlabel(f"Date in {first_year}" if first_year == last_year else "Date")


def log_axis(
    ax: Axes, which: Literal["x", "y"], low: float, high: float, as_percent: bool = False
) -> None:
    """Give an axis a log scale from `low` to `high`, with ticks at round numbers.

    The labels are plain text, because matplotlib's own need mathtext, which is slow and is off.
    """
    if which == "x":
        ax.set(xscale="log", xlim=(low, high))
    else:
        ax.set(yscale="log", ylim=(low, high))
    (ax.xaxis if which == "x" else ax.yaxis).minorticks_off()
    label = _percent_label if as_percent else _number_label
    set_ticks(ax, which, {tick: label(tick) for tick in _log_ticks(low, high)})


def log_axis_if_needed(ax: Axes, which: Literal["x", "y"]) -> str:
    """Use a log scale if one huge value would squash the rest.

    Returns the words to add to the axis label: " (log scale)" or nothing.
    """
    low, high = ax.dataLim.intervalx if which == "x" else ax.dataLim.intervaly
    if not 0 < _LOG_SCALE_RATIO * low < high:
        return ""
    log_axis(ax, which, low / 1.2, high * 1.2)
    return " (log scale)"


def set_ticks(ax: Axes, which: Literal["x", "y"], labels: Mapping[Any, str]) -> None:
    """Put ticks at the keys of `labels` and nowhere else."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    axis.set_ticks(list(labels), list(labels.values()))


def shortened(text: str, max_characters: int) -> str:
    """A user's text on one printable line, cut with an ellipsis if it is too long."""
    text = printable(text)
    return text if len(text) <= max_characters else f"{text[: max_characters - 1]}…"


def _log_ticks(low: float, high: float) -> list[float]:
    """The densest set of round numbers between `low` and `high` that leaves room for labels."""
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for multiples in _LOG_TICK_MULTIPLES:
        candidates = (multiple * 10.0**power for power in powers for multiple in multiples)
        ticks = [tick for tick in candidates if low <= tick <= high]
        if len(ticks) <= _MAX_LOG_TICKS:
            break
    if len(ticks) < 2:
        return list(np.linspace(low, high, 4))
    return ticks[:: math.ceil(len(ticks) / (_MAX_LOG_TICKS + 1))]


def power_of_ten(power: int) -> str:
    """Write a power of ten with a superscript, such as 10⁻⁵, which needs no mathtext."""
    return f"10{str(power).translate(_SUPERSCRIPTS)}"


def _percent_label(probability: float) -> str:
    return f"{_number_label(100 * probability, digits=2)}%"


def _number_label(value: float, digits: int = 3) -> str:
    """Label a tick without a programmer's exponent: 2,000, 0.005, 2M or 5×10⁻⁶."""
    mantissa, _, exponent = f"{value:.{digits - 1}e}".partition("e")
    power = int(exponent)
    if suffix := _LARGE_SUFFIXES.get(power // 3 * 3):
        return f"{float(mantissa) * 10 ** (power % 3):g}{suffix}"
    if power in _PLAIN_TICK_POWERS:
        return f"{float(f'{mantissa}e{power}'):,g}"
    return f"{float(mantissa):g}×{power_of_ten(power)}".removeprefix("1×")
