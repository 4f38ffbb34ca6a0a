"""The options of one run, sorted into what is computed and how it is delivered."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from evtcli.analysis.settings import Settings
from evtcli.errors import SettingsError

_TAIL_OPTIONS = ("threshold", "k", "tail_fraction")


@dataclass(frozen=True)
class Request:
    command: str
    sources: tuple[str, ...]
    settings: Settings
    format: str = "table"
    plot: Path | None = None
    quiet: bool = False
    jobs: int = 1
    scheduler: str | None = None
    debug: bool = False

    @classmethod
    def of(cls, given: dict[str, Any], one_tail: bool = False) -> "Request":
        """With `one_tail`, --threshold and --k exclude each other, as they serve one model."""
        ctx = click.get_current_context()
        given = {name: value for name, value in given.items() if value not in (None, ())}
        if "sources" not in given:
            raise SettingsError("name a SOURCE: a price file, a Yahoo ticker, or - for a pipe")
        tails = [name for name in _TAIL_OPTIONS if name in given]
        typed = [n for n in tails if ctx.get_parameter_source(n) is ParameterSource.COMMANDLINE]
        for name in tails:
            clashes = one_tail or "tail_fraction" in (name, *typed)
            if typed and name not in typed and clashes:
                del given[name]
        if one_tail and "threshold" in given and "k" in given:
            raise SettingsError("give only one of --threshold, --k and --tail-fraction")
        for name in ("k", "block"):
            if name in given and not isinstance(given[name], tuple):
                given[name] = (given[name],)
        settings = Settings(**_those_of(Settings, given))
        return cls(command=str(ctx.command.name), settings=settings, **_those_of(cls, given))

    def refuse_overwriting(self, *paths: Path | None) -> None:
        """No output may replace a source, or another output."""
        outputs = [path for path in paths if path]
        if len({path.resolve() for path in outputs}) < len(outputs):
            raise SettingsError("two outputs have the same name; give each its own")
        for path in filter(Path.is_file, outputs):
            if any(_is_same(source, path) for source in self.sources):
                raise SettingsError(
                    f"{path} is a source and would be overwritten; choose another name"
                )


def _those_of(kind: Any, given: dict[str, Any]) -> dict[str, Any]:
    return {item.name: given[item.name] for item in fields(kind) if item.name in given}


def _is_same(source: str, path: Path) -> bool:
    try:
        return path.samefile(source)
    except OSError:
        return False


def is_folder(name: str) -> bool:
    """Whether -o means a folder: one that exists, or a new name with a slash or with no suffix."""
    path = Path(name)
    return path.is_dir() or name.endswith(("/", "\\")) or not (path.suffix or path.exists())
