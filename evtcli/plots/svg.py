"""A panel becomes the SVG that a page or a PDF shows. Lengths are in points."""

from collections.abc import Iterator
from html import escape
from itertools import pairwise
from typing import Any

import numpy as np

from evtcli.core.numerics.arrays import Array, ignoring_float_errors
from evtcli.plots import ticks
from evtcli.plots.canvas import Axis, Canvas, Mark
from evtcli.plots.style import GREY, HALF, INK, MARGINS, WIDE, Panel
from evtcli.text import printable

_DASHES = {"--": (3.7, 1.6), "-.": (6.4, 1.6, 1, 1.6), ":": (1, 1.65)}
_SMALL, _LETTER_WIDTH, _LINE = 7.2, 0.6, 9.5
_SMALLEST, _DIGIT_WIDTH, _GAP = 5.0, 0.64, 0.3
_FAR = 1e5


def panel_svgs(panel: Panel) -> list[str]:
    """The panel at its own width and, if it is wide, at a phone's."""
    canvas: Any = Canvas()
    panel.draw(canvas)
    sizes = [WIDE, (HALF[0], WIDE[1])] if panel.wide else [HALF]
    return [_Drawing(canvas, 72 * width, 72 * height).whole(panel.title) for width, height in sizes]


def _text(
    words: str, x: float, y: float, size: float = 8, anchor: str = "middle", more: str = ""
) -> str:
    return "".join(
        f'<text x="{x:.1f}" y="{y + at * size * 1.1:.1f}" font-size="{size}" '
        f'text-anchor="{anchor}"{more}>'
        f"{escape(printable(line))}</text>"
        for at, line in enumerate(words.split("\n"))
    )


def _side_by_side(labels: list[tuple[float, str]]) -> tuple[list[tuple[float, str]], float]:
    """The labels that fit in a row, and their size. They shrink before any is left out."""
    written = sorted((x, label) for x, label in labels if label)
    for step in range(1, len(written)):
        kept = written[::step]
        sizes = [
            (next_x - x) / (_DIGIT_WIDTH * (_letters(label) + _letters(next_label)) / 2 + _GAP)
            for (x, label), (next_x, next_label) in pairwise(kept)
        ]
        if min(sizes) >= _SMALLEST:
            return kept, round(min(_SMALL, *sizes), 1)
    return written[:1], _SMALL


def _letters(label: str) -> int:
    return max(map(len, label.split("\n")))


class _Drawing:
    def __init__(self, canvas: Canvas, width: float, height: float) -> None:
        self.canvas, self.width, self.height = canvas, width, height
        self.left, self.right = 72 * MARGINS["left"], width - 72 * MARGINS["right"]
        self.top, self.bottom = 72 * MARGINS["top"], height - 72 * MARGINS["bottom"]

    def whole(self, title: str) -> str:
        most, title = int((self.right - self.left) / 5), printable(title)
        box = (
            f'x="{self.left:.1f}" y="{self.top:.1f}" width="{self.right - self.left:.1f}" '
            f'height="{self.bottom - self.top:.1f}"'
        )
        marks = sorted(self.canvas.marks, key=lambda mark: not mark.is_area)
        return "".join(
            [
                f'<svg xmlns="http://www.w3.org/2000/svg" width="{self.width:g}pt" '
                f'height="{self.height:g}pt" ',
                f'viewBox="0 0 {self.width:g} {self.height:g}" font-family="DejaVu Sans, '
                f'Verdana, sans-serif" fill="{INK}">',
                f'<clipPath id="c"><rect {box}/></clipPath>',
                *self._scales(),
                '<g clip-path="url(#c)">',
                *(_shape(mark, *self._placed(mark)) for mark in marks),
                "</g>",
                *self._legend(),
                _text(
                    title if len(title) <= most else f"{title[: most - 1]}…",
                    self.left,
                    self.top - 6,
                    8.5,
                    "start",
                    ' font-weight="bold"',
                ),
                "</svg>",
            ]
        )

    @ignoring_float_errors
    def _along(self, axis: Axis, values: Array, are_shares: bool = False) -> Array:
        start, end = (self.left, self.right) if axis is self.canvas.x else (self.bottom, self.top)
        if not are_shares:
            scaled = np.append(axis.view, values)
            scaled = np.log(np.maximum(scaled, 1e-300)) if axis.scale == "log" else scaled
            values = (scaled[2:] - scaled[0]) / (scaled[1] - scaled[0])
        return np.clip(start + (end - start) * values, -_FAR, _FAR)

    def _placed(self, mark: Mark) -> tuple[Array, Array]:
        x, y = self.canvas.x, self.canvas.y
        return self._along(x, mark.x, mark.spans == "x"), self._along(y, mark.y, mark.spans == "y")

    def _ticks(self, axis: Axis) -> tuple[list[tuple[float, str]], str]:
        low, high = axis.view
        labels, factor = ticks.numbers(low, high) if axis.ticks is None else (axis.ticks, "")
        shown = {value: label for value, label in labels.items() if low <= value <= high}
        places = self._along(axis, np.array(list(shown))).tolist()
        return list(zip(places, shown.values(), strict=True)), axis.label + factor

    def _scales(self) -> Iterator[str]:
        (across, x_name), (up, y_name) = self._ticks(self.canvas.x), self._ticks(self.canvas.y)
        grid = "".join(f"M{x:.1f} {self.top:.1f}V{self.bottom:.1f}" for x, _ in across)
        grid += "".join(f"M{self.left:.1f} {y:.1f}H{self.right:.1f}" for y, _ in up)
        edges = f"M{self.left:.1f} {self.top:.1f}V{self.bottom:.1f}H{self.right:.1f}"
        for path, colour in [(grid, "#e8ebee"), (edges, GREY)]:
            yield f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="0.6"/>'
        labelled, size = _side_by_side(across)
        yield from (_text(label, x, self.bottom + 10, size) for x, label in labelled)
        yield from (_text(label, self.left - 3.5, y + 2.5, _SMALL, "end") for y, label in up)
        yield _text(x_name, (self.left + self.right) / 2, self.bottom + 24)
        yield _text(
            y_name, -(self.top + self.bottom) / 2, self.left - 37, more=' transform="rotate(-90)"'
        )

    def _legend(self) -> Iterator[str]:
        marks, labels = self.canvas.get_legend_handles_labels()
        if not self.canvas.key:
            return
        place, columns = self.canvas.key
        labels = [label.strip()[:30] for label in labels]
        needs = [24 + _SMALL * _LETTER_WIDTH * len(label) for label in labels]
        for count in range(min(columns, len(marks)), 0, -1):
            widths = [max(needs[at::count]) for at in range(count)]
            if sum(widths) <= self.right - self.left:
                break
        height = _LINE * -(-len(marks) // count) + 3
        x = self.left + 2 if "left" in place else self.right - sum(widths)
        y = self.top if "upper" in place else self.bottom - height - 1
        yield (
            f'<rect x="{x:.1f}" y="{y:.1f}" width="{sum(widths):.1f}" height="{height}" '
            'fill="#fff" opacity="0.8"/>'
        )
        for at, (mark, label) in enumerate(zip(marks, labels, strict=True)):
            left, middle = x + sum(widths[: at % count]) + 2, y + _LINE * (at // count) + 6
            if mark.is_area:
                yield _shape(
                    mark, left + np.array([0, 13, 13, 0]), middle + np.array([-3, -3, 3, 3])
                )
            else:
                reach = np.array([6.5] if mark.look.get("linestyle") == "" else [0, 13])
                yield _shape(mark, left + reach, middle + 0 * reach)
            yield _text(label, left + 17, middle + 2.5, _SMALL, "start")


def _shape(mark: Mark, x: Array, y: Array) -> str:
    look, known = mark.look, np.isfinite(x + y)
    colour, width = look.get("color", INK), look.get("linewidth", 1.3)
    points = [f"{a:.1f} {b:.1f}" for a, b in zip(x[known].tolist(), y[known].tolist(), strict=True)]
    if not points:
        return ""
    if mark.is_area:
        return f'<path d="M{" ".join(points)}Z" fill="{colour}" opacity="{look.get("alpha", 1)}"/>'
    drawn, dash = "", look.get("linestyle", "-")
    if dash:
        lifts = np.diff(np.flatnonzero(known), prepend=-2) > 1
        path = "".join(
            ("M" if lift else " ") + point
            for lift, point in zip(lifts.tolist(), points, strict=True)
        )
        pattern = " ".join(f"{width * part:.1f}" for part in _DASHES.get(dash, ())) or "none"
        drawn = (
            f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width}" '
            f'stroke-dasharray="{pattern}" stroke-linejoin="round"/>'
        )
    return drawn + (_markers(points, look, colour) if "marker" in look else "")


def _markers(points: list[str], look: dict[str, Any], colour: str) -> str:
    """A dot is the round end of a line of almost no length, which is the shortest to write."""
    size = look.get("markersize", 6)
    half = size * 0.6
    stroke, width, cap = {
        "o": ("h.01", size, "round"),
        "s": ("h.01", size, "square"),
        "D": ("l.01 .01", size, "square"),
        "_": (f"m{-half:.1f} 0h{2 * half:.1f}", 1, "butt"),
        "|": (f"m0 {-half:.1f}v{2 * half:.1f}", 1, "butt"),
    }[look["marker"]]
    path = "".join(f"M{point}{stroke}" for point in points)
    return f'<path d="{path}" stroke="{colour}" stroke-width="{width}" stroke-linecap="{cap}"/>'
