"""A panel is one plot: a title, a name and a function that draws on matplotlib axes."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from evtcli.errors import SettingsError

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
else:
    Axes: TypeAlias = Any

_Draw = TypeVar("_Draw", bound=Callable[..., None])
_NAMES: dict[Callable[..., None], str | Callable[..., str]] = {}
"""What `named` has recorded for each drawing function."""


@dataclass(frozen=True, eq=False, repr=False)
class Panel:
    """One plot, which is not drawn until a page, a file or a caller needs it."""

    title: str
    draw: Callable[[Axes], None]
    """A drawing function of this package, with its data bound by `functools.partial`."""
    wide: bool = False
    """Whether the panel takes a whole row. Other panels stand two abreast."""

    @property
    def name(self) -> str:
        """The slug by which a caller asks for this panel, such as "qq" or "return-levels".

        It comes from the drawing function's `named` decorator, or else from the title.
        """
        draw = partial(self.draw)
        name = _NAMES.get(draw.func, self.title)
        return _slug(name if isinstance(name, str) else name(**draw.keywords))


def named(name: str | Callable[..., str]) -> Callable[[_Draw], _Draw]:
    """Name the panels that a function draws, whatever their titles say.

    A callable `name` is given the keyword arguments that the panel binds.
    """

    def record(draw: _Draw) -> _Draw:
        _NAMES[draw] = name
        return draw

    return record


def by_name(panels: Iterable[Panel]) -> dict[str, Panel]:
    """The panels of a figure under their names. A repeated name gains "-2", "-3" and so on."""
    counts: Counter[str] = Counter()
    result = {}
    for panel in panels:
        counts[panel.name] += 1
        suffix = f"-{counts[panel.name]}" if counts[panel.name] > 1 else ""
        result[panel.name + suffix] = panel
    return result


def chosen(panels: Iterable[Panel], names: Sequence[str]) -> dict[str, Panel]:
    """The panels that --panel asks for, under their names; "all" asks for every one."""
    available = by_name(panels)
    check_names(names, available)
    return {name: panel for name, panel in available.items() if name in names or "all" in names}


def check_names(names: Sequence[str], available: Iterable[str]) -> None:
    """Raise `SettingsError` for a name that is neither "all" nor that of an available panel."""
    choices = list(dict.fromkeys(available))
    for name in names:
        if name not in (*choices, "all"):
            listed = ", ".join(map(repr, choices))
            raise SettingsError(f"there is no panel {name!r}; choose from {listed}")


def _slug(words: str) -> str:
    spelled = words.lower().replace("ξ", "xi").replace("α", "alpha")
    return "-".join(re.findall(r"[a-z0-9]+(?:\.[0-9]+)?", spelled)) or "plot"
