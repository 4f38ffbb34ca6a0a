"""Panels become matplotlib figures, for files and for Python callers."""

import io
import math
import textwrap
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from evtcli.plots.library import matplotlib

# isort: split
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import NullFormatter
from matplotlib.transforms import ScaledTranslation, Transform

from evtcli.plots import fonts
from evtcli.plots.style import GREY, HALF, INK, MARGINS, WIDE, Axes, Panel
from evtcli.text import printable

_STYLE_LOCK = threading.RLock()
"""matplotlib has one style a process, and a Dask worker may have several threads."""
_UNDATED: dict[str, dict[str, Any]] = {
    "svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
    "pdf": {"CreationDate": None},
    "png": {},
}
_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "text.parse_math": False,
    "text.color": INK,
    "svg.fonttype": "none",
    "svg.hashsalt": "evtcli",
    "pdf.fonttype": 42,
    "axes.titlesize": 8.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 5),
    "axes.xmargin": 0.025,
    "lines.linewidth": 1.3,
    "legend.fontsize": 7.2,
    "legend.edgecolor": "none",
    "legend.framealpha": 0.8,
    "legend.borderaxespad": 0.2,
    "legend.labelspacing": 0.3,
    "legend.columnspacing": 1.0,
    "legend.handlelength": 1.8,
}


@contextmanager
def styled() -> Iterator[None]:
    """Our style alone, whatever the user's matplotlibrc says."""
    defaults = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
    with _STYLE_LOCK, matplotlib.rc_context(defaults | _STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


class Sheet(Figure):
    """Saves in our style wherever it goes, and shows in a notebook without pyplot."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with styled():
            texts = [text for text in self.findobj(Text) if not text.get_text().isascii()]
            words = "".join(text.get_text() for text in texts)
            if families := fonts.fallbacks(fonts.foreign(words))[0]:
                for text in texts:
                    text.set_fontfamily(["DejaVu Sans", *families])
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        return _saved(self, "png")


def sheet(panels: Sequence[Panel], heading: Sequence[str]) -> Figure:
    """Panels two abreast under a heading."""
    lines = [line for part in heading for line in textwrap.wrap(printable(part), 100)]
    top, x, boxes = 0.2 + 0.15 * len(lines), 0.0, []
    for at, panel in enumerate(panels):
        is_alone = not x and (at + 1 == len(panels) or panels[at + 1].wide)
        width, height = WIDE if panel.wide or is_alone else (WIDE[0] / 2, HALF[1])
        boxes.append((x, top, width, height))
        x, top = (0.0, top + height) if x + width >= WIDE[0] else (x + width, top)
    figure = Sheet(figsize=(WIDE[0], top + 0.05))
    figure.text(0.015, 1 - 0.08 / top, "\n".join(lines), va="top", fontsize=8.5)
    for panel, (x, y, width, height) in zip(panels, boxes, strict=True):
        ax = figure.add_axes((0, 0, 1, 1))
        _draw(ax, panel)
        _place(ax, panel, (x, top + 0.05 - y - height, width, height), (WIDE[0], top + 0.05))
    return figure


def sheet_bytes(panels: Sequence[Panel], heading: Sequence[str], kind: str) -> bytes:
    with styled():
        return _saved(sheet(panels, heading), kind)


def draw_on(ax: Axes, panel: Panel) -> None:
    """Draw one panel, with its title, on a caller's axes.

    Fonts, spines and grid follow the caller's style. Nothing outside `ax` is changed.
    """
    panel.draw(ax)
    ax.set_title(printable(panel.title))
    for axis in (ax.xaxis, ax.yaxis):
        if axis.get_scale() == "log":
            axis.set_minor_formatter(NullFormatter())
    for text in ax.findobj(Text):
        if "$" in text.get_text():
            text.set_parse_math(False)


def _draw(ax: Axes, panel: Panel) -> None:
    ax.locator_params(nbins=5)
    panel.draw(ax)
    # matplotlib's own axis builds five objects a tick, a third of the time that a panel takes.
    ax.set_axis_off()
    _scale(ax, is_upright=False)
    _scale(ax, is_upright=True)


def _scale(ax: Axes, is_upright: bool) -> None:
    """The grid, the base line, the tick labels and the name of one axis."""
    axis = ax.yaxis if is_upright else ax.xaxis
    low, high = ax.get_ylim() if is_upright else ax.get_xlim()
    ticks, formatter = axis.get_major_locator()(), axis.get_major_formatter()
    labelled = zip(ticks, formatter.format_ticks(list(ticks)), strict=True)
    shown = {tick: label for tick, label in labelled if low <= tick <= high}
    place = ax.get_yaxis_transform() if is_upright else ax.get_xaxis_transform()
    along, across = [t for t in shown for _ in range(3)], [0, 1, math.nan] * len(shown)
    grid = (across, along) if is_upright else (along, across)
    ax.add_artist(Line2D(*grid, transform=place, color="#e8ebee", linewidth=0.6, zorder=0))
    edge = ([0, 0], [0, 1]) if is_upright else ([0, 1], [0, 0])
    ax.figure.add_artist(Line2D(*edge, transform=ax.transAxes, color=GREY, linewidth=0.6))

    def outside(base: Transform, inches: float) -> Transform:
        across, up = (-inches, 0.0) if is_upright else (0.0, -inches)
        return base + ScaledTranslation(across, up, ax.figure.dpi_scale_trans)

    def write(at: float, words: str, transform: Transform, **look: Any) -> None:
        x, y = (0.0, at) if is_upright else (at, 0.0)
        ax.figure.text(x, y, words, transform=transform, **look)

    align = {"ha": "right", "va": "center"} if is_upright else {"ha": "center", "va": "top"}
    beside = outside(place, 0.05)
    for tick, label in shown.items():
        write(tick, label, beside, fontsize=7.2 if len(shown) < 6 else 6.8, **align)
    factor = f" (× {formatter.get_offset()})" if formatter.get_offset() else ""
    name, turn = f"{axis.get_label_text()}{factor}", 90 * is_upright
    write(
        0.5,
        name,
        outside(ax.transAxes, 0.55 if is_upright else 0.29),
        ha="center",
        va="center",
        rotation=turn,
    )


def _place(ax: Axes, panel: Panel, box: tuple[float, ...], page: tuple[float, float]) -> None:
    """Fixed margins, in inches: a layout engine would double the time that a report takes."""
    x, y, width, height = box
    left, bottom = MARGINS["left"], MARGINS["bottom"]
    inner = width - left - MARGINS["right"], height - bottom - MARGINS["top"]
    corner = (x + left) / page[0], (y + bottom) / page[1]
    ax.set_position((*corner, inner[0] / page[0], inner[1] / page[1]))
    title, most = printable(panel.title), int(inner[0] * 14.5)
    ax.set_title(title if len(title) <= most else f"{title[: most - 1]}…")


def _saved(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=170, metadata=_UNDATED[kind])
    return buffer.getvalue()
