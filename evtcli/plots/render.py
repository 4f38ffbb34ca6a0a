"""Turn panels into matplotlib figures, image files and the SVG that pages embed.

Nothing here uses pyplot or leaves a change in matplotlib's settings, and the same panel always
gives the same bytes. Lengths are in inches.
"""

import io
import re
import textwrap
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

from evtcli.plots.library import matplotlib

# isort: split
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator, MaxNLocator

from evtcli.plots import fonts, labels
from evtcli.plots.panel import Panel
from evtcli.plots.style import GREY, INK
from evtcli.text import printable

# The sizes were set by eye, for the text block of an A4 page.
_FULL_WIDTH = 7.0
_HALF_WIDTH = 3.45
"""Two of these and a gutter make the full width. It is also the width drawn for a phone."""
_WIDE_HEIGHT = 2.6
_HALF_HEIGHT = 2.25
_LEFT_MARGIN = 0.68
_RIGHT_MARGIN = 0.16
_BOTTOM_MARGIN = 0.42
_TOP_MARGIN = 0.27
_TITLE_HEIGHT = 0.18
"""The part of the top margin that only a title needs."""
_X_LABEL_OFFSET = 0.24
_Y_LABEL_OFFSET = 0.52
_HEADING_LINE_HEIGHT = 0.15
_HEADING_CHARACTERS = 100
_PNG_DPI = 170

_STYLE_LOCK = threading.RLock()
"""matplotlib has one set of settings per process, and a Dask worker may have several threads."""
_CALLERS_SETTINGS = ("backend", "date.epoch")
"""matplotlib reads these once and remembers them, so we must not override them even briefly."""
_UNDATED_METADATA: dict[str, dict[str, Any]] = {
    "svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
    "pdf": {"CreationDate": None},
    "png": {},
}
_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "text.parse_math": False,  # A dollar sign in a user's text is a dollar sign.
    "text.color": INK,
    "svg.fonttype": "none",  # Text stays text, which is small, quick and searchable.
    "svg.hashsalt": "evtcli",  # Element ids are random without a salt.
    "pdf.fonttype": 42,
    "axes.titlesize": 8.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # A fixed place saves measuring everything else in the axes.
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.xmargin": 0.025,
    "grid.color": "#e8ebee",
    "grid.linewidth": 0.6,
    "xtick.bottom": False,
    "xtick.major.size": 0,
    "xtick.labelsize": 7.2,
    "xtick.labelcolor": INK,
    "ytick.left": False,
    "ytick.major.size": 0,
    "ytick.labelsize": 7.2,
    "ytick.labelcolor": INK,
    "lines.linewidth": 1.3,
    "legend.fontsize": 7.2,
    "legend.edgecolor": "none",
    "legend.framealpha": 0.8,
    "legend.borderaxespad": 0.2,
    "legend.borderpad": 0.25,
    "legend.labelspacing": 0.3,
    "legend.columnspacing": 1.0,
    "legend.handlelength": 1.8,
    "legend.handletextpad": 0.5,
}


class _Box(NamedTuple):
    """The space of one panel with its margins, measured from the figure's top left corner."""

    left: float
    top: float
    width: float
    height: float


@contextmanager
def styled() -> Iterator[None]:
    """Apply our style alone, whatever the user's matplotlibrc says, and restore theirs after."""
    defaults = {
        key: value
        for key, value in matplotlib.rcParamsDefault.items()
        if key not in _CALLERS_SETTINGS
    }
    with _STYLE_LOCK, matplotlib.rc_context(defaults | _STYLE), warnings.catch_warnings():
        # `fonts.notices` reports missing characters once, in words that a user can act on.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


class StyledFigure(Figure):
    """A figure that is saved in our style by any caller, and shows in a notebook without pyplot."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        """Save as matplotlib does, using the machine's fonts for characters that ours lacks."""
        with styled():
            texts = [text for text in self.findobj(Text) if not text.get_text().isascii()]
            missing = fonts.unsupported_characters("".join(text.get_text() for text in texts))
            families, _ = fonts.fallback_families(missing)
            if families:
                for text in texts:
                    text.set_fontfamily(["DejaVu Sans", *families])
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        return _file_bytes(self, "png")


def sheet(panels: Sequence[Panel], heading: Sequence[str]) -> Figure:
    """One figure with the panels two abreast under a heading. Call it within `styled()`."""
    lines = [
        line for part in heading for line in textwrap.wrap(printable(part), _HEADING_CHARACTERS)
    ]
    boxes = _two_abreast(panels, top=0.2 + _HEADING_LINE_HEIGHT * len(lines))
    height = max((box.top + box.height for box in boxes), default=1) + 0.05
    figure = StyledFigure(figsize=(_FULL_WIDTH, height))
    figure.text(0.015, 1 - 0.08 / height, "\n".join(lines), va="top", fontsize=8.5)
    for panel, box in zip(panels, boxes, strict=True):
        _add_panel(figure, panel, box)
    return figure


def sheet_bytes(panels: Sequence[Panel], heading: Sequence[str], kind: str) -> bytes:
    """The file of a `sheet`, where `kind` is "png", "svg" or "pdf"."""
    with styled():
        return _file_bytes(sheet(panels, heading), kind)


def panel_alone(panel: Panel) -> Figure:
    """One panel with no title, for a paper that has captions. Call it within `styled()`."""
    width, height = (_FULL_WIDTH, _WIDE_HEIGHT) if panel.wide else (_HALF_WIDTH, _HALF_HEIGHT)
    figure = StyledFigure(figsize=(width, height - _TITLE_HEIGHT))
    _add_panel(figure, replace(panel, title=""), _Box(0, -_TITLE_HEIGHT, width, height))
    return figure


def panel_bytes(panel: Panel, kind: str) -> bytes:
    """The file of a `panel_alone`, where `kind` is "png", "svg" or "pdf"."""
    with styled():
        return _file_bytes(panel_alone(panel), kind)


def panel_svg(panel: Panel, for_phone: bool = False) -> str:
    """One panel as an SVG document, for an HTML page or a PDF.

    `for_phone` draws a wide panel at half width, so that its text stays legible on a small
    screen. The browser or Typst sets the text, so the machine's fonts do not affect the bytes.
    """
    width = _FULL_WIDTH if panel.wide and not for_phone else _HALF_WIDTH
    height = _WIDE_HEIGHT if panel.wide else _HALF_HEIGHT
    with styled():
        figure = Figure(figsize=(width, height), frameon=False)
        _add_panel(figure, panel, _Box(0, 0, width, height))
        return _compact_svg(_file_bytes(figure, "svg").decode())


def draw_on(ax: Axes, panel: Panel) -> None:
    """Draw one panel, with its title, on a caller's axes.

    Fonts, spines and grid follow the caller's style. Nothing outside `ax` is changed.
    """
    panel.draw(ax)
    _make_printable(ax)
    ax.set_title(printable(panel.title))
    for text in ax.findobj(Text):
        if "$" in text.get_text():
            text.set_parse_math(False)


def _two_abreast(panels: Sequence[Panel], top: float) -> list[_Box]:
    """Lay the panels out in rows. One that is wide, or has no partner, takes a whole row."""
    boxes = []
    waiting = list(panels)
    while waiting:
        is_pair = len(waiting) > 1 and not (waiting[0].wide or waiting[1].wide)
        count, height = (2, _HALF_HEIGHT) if is_pair else (1, _WIDE_HEIGHT)
        width = _FULL_WIDTH / count
        boxes += [_Box(column * width, top, width, height) for column in range(count)]
        waiting = waiting[count:]
        top += height
    return boxes


def _add_panel(figure: Figure, panel: Panel, box: _Box) -> None:
    """Draw a panel on new axes inside `box`, with fixed margins."""
    figure_width, figure_height = figure.get_size_inches()
    width = box.width - _LEFT_MARGIN - _RIGHT_MARGIN
    height = box.height - _TOP_MARGIN - _BOTTOM_MARGIN
    left = box.left + _LEFT_MARGIN
    bottom = figure_height - box.top - _TOP_MARGIN - height
    ax = figure.add_axes(
        (left / figure_width, bottom / figure_height, width / figure_width, height / figure_height)
    )
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(nbins=6, steps=[1, 2, 2.5, 5, 10]))
    # With fixed places for the axis labels, matplotlib need not measure the tick labels.
    ax.xaxis.set_label_coords(0.5, -_X_LABEL_OFFSET / height)
    ax.yaxis.set_label_coords(-_Y_LABEL_OFFSET / width, 0.5)
    panel.draw(ax)
    _make_printable(ax)
    labels.set_title(ax, panel.title)
    labels.move_factor_to_label(ax.xaxis)
    labels.move_factor_to_label(ax.yaxis)
    labels.separate_x_labels(ax)
    labels.shrink_y_labels(ax, 72 * (_Y_LABEL_OFFSET if ax.get_ylabel() else _LEFT_MARGIN))


def _make_printable(ax: Axes) -> None:
    """Replace the control characters of a user's names, which would make an SVG invalid."""

    def cleaned(label: str) -> str:
        return "\n".join(map(printable, label.split("\n")))

    legend = ax.get_legend()
    for text in [
        ax.xaxis.label,
        ax.yaxis.label,
        *ax.texts,
        *(legend.findobj(Text) if legend else ()),
    ]:
        text.set_text(cleaned(text.get_text()))
    for axis in (ax.xaxis, ax.yaxis):
        # Ticks get their text from the formatter at each drawing. Only fixed ones can hold names.
        if isinstance(axis.get_major_locator(), FixedLocator):
            names = axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs()))
            if names != (safe_names := list(map(cleaned, names))):
                axis.set_ticklabels(safe_names)


def _file_bytes(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=_PNG_DPI, metadata=_UNDATED_METADATA[kind])
    return buffer.getvalue()


def _compact_svg(svg: str) -> str:
    """Drop the prologue, which names an outside DTD, and cut coordinates to 0.01 of a point.

    Only the tags of shapes are rewritten. Text cannot match, since its "<" is escaped.
    """

    def compact(tag: re.Match[str]) -> str:
        return re.sub(r"(?<=\.\d\d)\d+|\n", "", tag[0])

    svg = re.sub(r"<(?:path|use) [^>]*>", compact, svg[svg.index("<svg") :])
    return re.sub(r">\n *<", "><", svg)
