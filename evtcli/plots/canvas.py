"""The few calls of a matplotlib Axes that our panels use, recorded as marks for `svg`.

matplotlib takes two fifths of a report's time to draw its fifty panels, and this a twentieth.
"""

from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any

import numpy as np

from evtcli.core.numerics.arrays import Array, Values


@dataclass(frozen=True, eq=False)
class Mark:
    x: Array
    y: Array
    look: dict[str, Any]
    is_area: bool = False
    spans: str = ""
    """The axis, if any, on which 0 and 1 stand for the panel's edges."""


@dataclass
class Axis:
    margin: float
    label: str = ""
    scale: str = "linear"
    limits: tuple[float, float] | None = None
    ticks: dict[float, str] | None = None
    seen: list[float] = field(default_factory=list)

    def see(self, values: Array) -> None:
        if (finite := values[np.isfinite(values)]).size:
            self.seen += [float(finite.min()), float(finite.max())]

    @property
    def data(self) -> tuple[float, float]:
        return (min(self.seen), max(self.seen)) if self.seen else (0.0, 1.0)

    @property
    def view(self) -> tuple[float, float]:
        low, high = self.limits or self.data
        if not (np.isfinite(high - low) and high - low > 1e-12 * abs(high)):
            middle = low if np.isfinite(low) else 1.0
            return middle - (abs(middle) / 20 or 1), middle + (abs(middle) / 20 or 1)
        room = 0 if self.limits else self.margin * (high - low)
        return low - room, high + room


def _numbers(values: Values) -> Array:
    found = np.atleast_1d(values)
    return (found.astype("datetime64[D]").astype(int) if found.dtype.kind == "M" else found).astype(
        float
    )


class Canvas:
    def __init__(self) -> None:
        self.x, self.y = Axis(0.025), Axis(0.05)
        self.marks: list[Mark] = []
        self.key: tuple[str, int] | None = None
        """Where the legend stands, and in how many columns."""

    def plot(self, x: Values, y: Values, **look: Any) -> None:
        self._add(x, y, look)

    def step(self, x: Array, y: Array, where: str, **look: Any) -> None:
        self._add(np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1], look)

    def fill_between(self, x: Values, one: Values, other: Values, **look: Any) -> None:
        x, one, other = np.broadcast_arrays(_numbers(x), one, other)
        at = np.flatnonzero(np.isfinite(x + one + other))
        self._add(np.append(x[at], x[at[::-1]]), np.append(one[at], other[at[::-1]]), look, True)

    def stairs(self, heights: Array, edges: Array, baseline: float = 0, **look: Any) -> None:
        self.fill_between(np.repeat(edges, 2)[1:-1], np.repeat(heights, 2), baseline, **look)

    def bar(
        self, places: Values, sizes: Array, width: float, color: list[str], **look: Any
    ) -> None:
        for at, size, own in zip(places, sizes, color, strict=True):
            self.fill_between([at - width / 2, at + width / 2], size, 0, color=own, **look)

    def barh(
        self, places: Values, sizes: Array, width: float, color: list[str], **look: Any
    ) -> None:
        for at, size, own in zip(places, sizes, color, strict=True):
            self.fill_between([0, size], at - width / 2, at + width / 2, color=own, **look)

    def axhline(self, y: float, **look: Any) -> None:
        self._add([0, 1], [y, y], look, spans="x")

    def axvline(self, x: Values, **look: Any) -> None:
        self._add([x, x], [0, 1], look, spans="y")

    def axhspan(self, low: float, high: float, **look: Any) -> None:
        self._add([0, 1, 1, 0], [low, low, high, high], look, True, "x")

    def axvspan(self, low: Values, high: Values, **look: Any) -> None:
        self._add([low, low, high, high], [0, 1, 1, 0], look, True, "y")

    def set(self, **settings: Any) -> None:
        for name, value in settings.items():
            axis, what = getattr(self, name[0]), name[1:]
            setattr(axis, {"lim": "limits"}.get(what, what), value)

    def set_xlabel(self, label: str) -> None:
        self.x.label = label

    def set_ylabel(self, label: str) -> None:
        self.y.label = label

    def set_xlim(self, low: float, high: float) -> None:
        self.x.limits = low, high

    def set_ylim(self, low: float, high: float) -> None:
        self.y.limits = low, high

    def set_xticks(self, places: list[float], labels: list[str]) -> None:
        self.x.ticks = dict(zip(places, labels, strict=True))

    def set_yticks(self, places: list[float], labels: list[str]) -> None:
        self.y.ticks = dict(zip(places, labels, strict=True))

    def get_ylim(self) -> tuple[float, float]:
        return self.y.view

    def get_yscale(self) -> str:
        return self.y.scale

    @property
    def dataLim(self) -> SimpleNamespace:
        return SimpleNamespace(intervalx=self.x.data, intervaly=self.y.data)

    def get_legend_handles_labels(self) -> tuple[list[Mark], list[str]]:
        named = [mark for mark in self.marks if mark.look.get("label")]
        return named, [mark.look["label"] for mark in named]

    def legend(self, loc: str, ncols: int) -> None:
        self.key = loc, ncols

    def _add(
        self, x: Values, y: Values, look: dict[str, Any], is_area: bool = False, spans: str = ""
    ) -> None:
        self.marks.append(mark := Mark(_numbers(x), _numbers(y), look, is_area, spans))
        for name in {"x", "y"} - {spans}:
            getattr(self, name).see(getattr(mark, name))
