"""Where the figures came from, and how to repeat them. Nothing here varies with place or time."""

from collections.abc import Iterator, Sequence
from dataclasses import fields
from datetime import date
from pathlib import PurePath
from typing import Any

from evtcli import system
from evtcli.analysis.settings import Settings
from evtcli.data import frames
from evtcli.data.series import LossSeries
from evtcli.reports import cells
from evtcli.reports.document import Block, Command, Facts, Paragraph
from evtcli.version import __version__

_LEFT_OUT = (
    "offline",
    "max_age",
    "stale_after",
    "symbol",
    "wants_bars",
    "wants_hedges",
    "wants_change",
    "shocked",
    "named_limits",
)
"""Settings that change no figure, or that `_changed` works out from the series itself."""


def source_name(source: str) -> str:
    """Return a source without its folder, so that a report is the same wherever it is made."""
    return PurePath(source).name or source


def options(series: LossSeries, settings: Settings) -> list[str]:
    """Return every setting that differs from its default, as it is typed."""
    words = []
    for name, value in _changed(series, settings).items():
        flag = f"--{name.replace('_', '-')}"
        for single in value if isinstance(value, tuple) else [value]:
            typed = str(single).removesuffix(".0") if isinstance(single, float) else str(single)
            words += [flag] if single is True else [flag, typed]
    return words


def command(series: LossSeries, settings: Settings, sources: Sequence[str]) -> str:
    """Return the command line, or the library call, that repeats a report."""
    used = sources if settings.weights or settings.holdings else [series.observed.source]
    if any(source in frames.SOURCE_NAMES for source in used):
        keywords = [f"{name}={value!r}" for name, value in _changed(series, settings).items()]
        return f"evtcli.report({', '.join(['data', *keywords])})"
    return system.command_line(
        ["evtcli", "report", *map(source_name, used), *options(series, settings)]
    )


def _changed(series: LossSeries, settings: Settings) -> dict[str, Any]:
    changed = {
        item.name: str(value) if isinstance(value, date) else value
        for item in fields(settings)
        if (value := getattr(settings, item.name)) != item.default and item.name not in _LEFT_OUT
    }
    if settings.weights:
        changed["weights"] = ",".join(f"{name}={weight}" for name, weight in settings.weights)
    observed = series.observed
    changed |= {
        key: source_name(changed[key])
        for key in ("holdings", "trades", "previous", "mapping", "benchmark")
        if key in changed
    }
    for key in ("covariate", "factor", "limits"):
        if key in changed:
            changed[key] = tuple(map(source_name, changed[key]))
    if observed.label != observed.source:
        changed["symbol"] = observed.symbol
    if "origin" in observed.choices and observed.days is not None and not settings.end:
        changed["end"] = str(observed.days[-1])
    return changed


def blocks(series: LossSeries, settings: Settings, sources: Sequence[str]) -> Iterator[Block]:
    """Yield the last section of a report: its source, hash and command."""
    observed = series.observed
    yield Facts(
        "",
        [
            ("Source", source_name(observed.source)),
            ("Column", observed.column),
            ("Losses", cells.series_subtitle(series)),
            ("SHA-256", observed.sha256),
            *((f"SHA-256 of {each.name}", each.sha256) for each in observed.covariates),
            ("Program", f"evtcli {__version__}"),
            ("Seed", str(settings.seed)),
        ],
    )
    yield Paragraph("This command, with every setting that was changed, repeats the report:")
    yield Command(command(series, settings, sources))
