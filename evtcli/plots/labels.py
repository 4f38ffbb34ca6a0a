"""Fit a panel's title and tick labels into fixed margins, without a layout engine.

matplotlib's engines lay out every figure twice, and they move the axes rather than the labels.
Lengths here are in points.
"""

import math
from functools import lru_cache
from itertools import pairwise
from typing import Any

from evtcli.plots.library import matplotlib

# isort: split
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import ScalarFormatter

from evtcli.plots.style import power_of_ten
from evtcli.text import printable

# These were set by eye, not fitted.
_SMALLEST_FONT = 5.0
_LABEL_GAP_EMS = 0.4
_Y_LABEL_CLEARANCE = 2.0
_PLAIN_POWERS = range(-4, 4)
"""An axis whose largest value has one of these powers of ten needs no common factor."""

_SLANTED: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor", "size": 6}
_FACTOR_WORDS = {
    -9: "billionths",
    -6: "millionths",
    3: "thousands",
    6: "millions",
    9: "billions",
    12: "trillions",
}


def set_title(ax: Axes, title: str) -> None:
    """Set the title, cut with an ellipsis where it would pass the right edge of the axes."""
    title = printable(title)
    room_ems = _points(ax, ax.bbox.width) / matplotlib.rcParams["axes.titlesize"]
    while len(title) > 1 and (ems := _width_ems(title, "bold")) > room_ems:
        title = title[: min(int(len(title) * room_ems / ems), len(title) - 2)] + "…"
    ax.set_title(title)


def move_factor_to_label(axis: Axis) -> None:
    """Divide very large or small tick values by a power of 1,000, and name it in the label."""
    formatter = axis.get_major_formatter()
    if not isinstance(formatter, ScalarFormatter):
        return
    power = math.floor(math.log10(max(map(abs, axis.get_view_interval()))))
    if power in _PLAIN_POWERS:
        formatter.set_scientific(False)
        return
    power = power // 3 * 3
    formatter.set_powerlimits((power, power))
    axis.get_offset_text().set_visible(False)
    factor = _FACTOR_WORDS.get(power, f"× {power_of_ten(power)}")
    axis.label.set_text(f"{axis.get_label_text()} ({factor})")


def separate_x_labels(ax: Axes) -> None:
    """Keep tick labels from touching.

    They shrink first. If that is not enough, the names of categories slant, since each one
    matters, and the labels of a scale are thinned to every nth.
    """
    labels = _labels_in_view(ax.xaxis)
    usual_size = matplotlib.rcParams["xtick.labelsize"]
    are_categories = not ax.get_xlabel()
    if are_categories and _largest_font(ax, labels) < _SMALLEST_FONT:
        names = [text.replace("\n", "") for text in labels.values()]
        ax.set_xticks(list(labels), names, **_SLANTED)
        return
    for step in range(1, len(labels) + 1):
        kept = dict(list(labels.items())[::step])
        size = _largest_font(ax, kept)
        if size < _SMALLEST_FONT:
            continue
        if step > 1:
            ax.set_xticks(list(kept), list(kept.values()))
        if size < usual_size:
            ax.tick_params(axis="x", labelsize=round(size, 1))
        return


def shrink_y_labels(ax: Axes, margin: float) -> None:
    """Shrink the y tick labels if the widest would not fit in `margin` points."""
    room = margin - matplotlib.rcParams["ytick.major.pad"] - _Y_LABEL_CLEARANCE
    widest_ems = max(map(_width_ems, _labels_in_view(ax.yaxis).values()), default=0)
    if widest_ems * matplotlib.rcParams["ytick.labelsize"] > room:
        ax.tick_params(axis="y", labelsize=math.floor(10 * room / widest_ems) / 10)


def _labels_in_view(axis: Axis) -> dict[float, str]:
    """The text at each tick, computed without building matplotlib's costly tick objects."""
    low, high = sorted(axis.get_view_interval())
    ticks = list(axis.get_majorticklocs())
    texts = axis.get_major_formatter().format_ticks(ticks)
    return {tick: text for tick, text in zip(ticks, texts, strict=True) if low <= tick <= high}


def _largest_font(ax: Axes, labels: dict[float, str]) -> float:
    """The font size at which the closest two of these centred labels just keep their gap."""
    if len(labels) < 2:
        return math.inf
    pixels = ax.get_xaxis_transform().transform([(tick, 0) for tick in labels])[:, 0]
    widths = [max(map(_width_ems, text.split("\n"))) for text in labels.values()]
    sizes = (
        _points(ax, abs(right - left)) / ((left_ems + right_ems) / 2 + _LABEL_GAP_EMS)
        for (left, left_ems), (right, right_ems) in pairwise(zip(pixels, widths, strict=True))
    )
    return min(sizes)


def _points(ax: Axes, pixels: float) -> float:
    return 72 * pixels / ax.figure.dpi


@lru_cache(maxsize=1024)
def _width_ems(text: str, weight: str = "normal") -> float:
    """The width of one line in DejaVu Sans, in font sizes."""
    font = FontProperties(family=["DejaVu Sans"], weight=weight, size=1)
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]
