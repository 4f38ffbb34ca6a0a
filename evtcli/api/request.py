"""The options of one run, sorted into what is computed and where it goes."""

import os
from collections.abc import Collection
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evtcli.analysis.risk import methods
from evtcli.analysis.settings import FITS, Settings
from evtcli.errors import SettingsError

if TYPE_CHECKING:
    from evtcli.data.frames import Frame

PLAIN_SCREEN = (88, False)
_TAIL_OPTIONS = ("threshold", "k", "tail_fraction")
_READ_BARS = ("fetch", "report")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Request:
    command: str
    sources: "tuple[str | Frame, ...]"
    settings: Settings
    format: str | None = None
    """What the command line will print. The library has none, and keeps the fits instead."""
    screen: tuple[int, bool] = PLAIN_SCREEN
    """The width of a table, and whether it has colour."""
    output: tuple[str, ...] = ()
    plot: Path | None = None
    forecasts: str | None = None
    folder_kinds: tuple[str, ...] = ("html",)
    figures: str | None = None
    figure_format: str = "png"
    config: str | None = None
    jobs: int = 1
    scheduler: str | None = None

    @classmethod
    def of(cls, command: str, given: dict[str, Any], stated: Collection[str]) -> "Request":
        """`stated` names the options that were given directly, and not by a study file."""
        given = {name: value for name, value in given.items() if value not in (None, ())}
        if "holdings" in given:
            given.setdefault("sources", ())
        if "sources" not in given:
            raise SettingsError("name a SOURCE: a price file, a Yahoo ticker, or - for a pipe")
        for name in ("k", "block", "output", "level"):
            if name in given and not isinstance(given[name], tuple):
                given[name] = (given[name],)
        if "as" in given:
            given["folder_kinds"] = given["as"]
        if fits := [name for name in given.get("method", ()) if name in FITS]:
            given |= {"fit": fits[0], "method": tuple(n for n in given["method"] if n not in FITS)}
        named, is_supplied = given.get("method", ()), "var_column" in given
        chosen = {
            "var": methods.for_var(named),
            "backtest": methods.for_backtest(named, is_supplied),
        }.get(command, ())
        if is_supplied and given.get("kind") in ("returns", "percent-returns"):
            # Supplied forecasts are judged in their own unit, unless another is asked for.
            given = {"loss": "simple"} | given
            if given["kind"] == "percent-returns" and "percent" not in stated:
                given["percent"] = True
        one_tail = command == "fit-gpd" or bool(chosen and not any(m.prefers_k for m in chosen))
        given["wants_bars"] = command in _READ_BARS or any(method.uses_bars for method in chosen)
        settings = Settings(**_those_of(Settings, _without_clashing_tails(given, stated, one_tail)))
        if chosen:
            methods.check_any_applies(chosen, settings)
        return cls(command=command, settings=settings, **_those_of(cls, given))

    @property
    def source_names(self) -> tuple[str, ...]:
        return tuple(map(str, self.sources))

    def without_data(self) -> "Request":
        """What a task needs to know, small enough to send with each."""
        return replace(self, sources=self.source_names)

    def refuse_overwriting(self, *paths: Path | None) -> None:
        """No output may replace a source, or another output."""
        outputs = [path for path in paths if path]
        if len({path.resolve() for path in outputs}) < len(outputs):
            raise SettingsError("two outputs have the same name; give each its own")
        for path in filter(Path.is_file, outputs):
            inputs = (
                *self.source_names,
                self.settings.holdings,
                self.settings.benchmark,
                self.config,
            )
            if any(_is_same(source, path) for source in inputs if source):
                raise SettingsError(
                    f"{path} is a source and would be overwritten; choose another name"
                )


def _without_clashing_tails(
    given: dict[str, Any], stated: Collection[str], one_tail: bool
) -> dict[str, Any]:
    """With `one_tail`, --threshold and --k exclude each other, as they serve one model."""
    given = dict(given)
    tails = [name for name in _TAIL_OPTIONS if name in given]
    direct = [name for name in tails if name in stated]
    for name in tails:
        if direct and name not in direct and (one_tail or "tail_fraction" in (name, *direct)):
            del given[name]
    if one_tail and "threshold" in given and "k" in given:
        raise SettingsError("give only one of --threshold, --k and --tail-fraction")
    return given


def _those_of(kind: Any, given: dict[str, Any]) -> dict[str, Any]:
    return {item.name: given[item.name] for item in fields(kind) if item.name in given}


def _is_same(source: str, path: Path) -> bool:
    try:
        return (
            os.path.samestat(path.stat(), os.fstat(0)) if source == "-" else path.samefile(source)
        )
    except OSError:
        return False


def is_folder(name: str) -> bool:
    """Whether -o means a folder: one that exists, or a new name with a slash or with no suffix."""
    path = Path(name)
    return path.is_dir() or name.endswith(("/", "\\")) or not (path.suffix or path.exists())
