"""Where the figures came from, and how to repeat them. Nothing here varies with place or time."""

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import fields
from pathlib import PurePath

from evtcli import __version__
from evtcli.analysis.settings import Settings
from evtcli.data.series import LossSeries
from evtcli.reports.document import Block, Command, Facts, Paragraph

_NO_BEARING = ("offline", "max_age", "stale_after", "symbol")


def source_name(source: str) -> str:
    return PurePath(source).name or source


def options(series: LossSeries, settings: Settings) -> list[str]:
    """Every setting that differs from its default, as it is typed."""
    words = []
    for item in fields(settings):
        value, flag = getattr(settings, item.name), f"--{item.name.replace('_', '-')}"
        if value == item.default or item.name in _NO_BEARING:
            continue
        if item.name == "weights":
            value = ",".join(f"{name}={weight}" for name, weight in value)
        for single in value if isinstance(value, tuple) else [value]:
            typed = str(single).removesuffix(".0") if isinstance(single, float) else str(single)
            words += [flag] if single is True else [flag, typed]
    observed = series.observed
    if observed.label != observed.source:
        words += ["--symbol", observed.symbol]
    if "origin" in observed.choices and observed.days is not None and not settings.end:
        words += ["--end", str(observed.days[-1])]
    return words


def command(series: LossSeries, settings: Settings, sources: Sequence[str]) -> str:
    used = sources if settings.weights else [series.observed.source]
    return shlex.join(["evtcli", "report", *map(source_name, used), *options(series, settings)])


def blocks(series: LossSeries, settings: Settings, sources: Sequence[str]) -> Iterator[Block]:
    observed = series.observed
    yield Facts(
        "",
        [
            ("Source", source_name(observed.source)),
            ("Column", observed.column),
            ("SHA-256", observed.sha256),
            ("Program", f"evtcli {__version__}"),
            ("Seed", str(settings.seed)),
            ("Settings", shlex.join(options(series, settings)) or "all at their defaults"),
        ],
    )
    yield Paragraph("This command repeats the report from the same data:")
    yield Command(command(series, settings, sources))
