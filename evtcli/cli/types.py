"""The kinds of value that options take."""

import math
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any

import click

from evtcli.analysis.methods import METHODS
from evtcli.analysis.settings import CALENDAR_BLOCKS

PLOT_SUFFIXES = (".png", ".svg", ".pdf")


class Parsed(click.ParamType):  # type: ignore[type-arg]
    """A value read by a function that raises `ValueError` or returns None for a bad one."""

    def __init__(self, name: str, parse: Callable[[str], Any], wanted: str) -> None:
        self.name, self._parse, self._wanted = name, parse, wanted

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            parsed = self._parse(value.strip()) if isinstance(value, str) else value
        except ValueError:
            parsed = None
        if parsed is None:
            self.fail(f"{value!r} is not {self._wanted}", param, ctx)
        return parsed

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return self.name


class Methods(click.Choice):  # type: ignore[type-arg]
    """The names in the table of methods, as it stands when they are asked for."""

    case_sensitive = True

    def __init__(self, *more: str) -> None:
        self._more = more

    @property
    def choices(self) -> tuple[str, ...]:  # type: ignore[override]
        return (*METHODS, "all", *self._more)


def _above(least: float, word: str, most: float = math.inf) -> float | None:
    return float(word) if least < float(word) < most else None


def _whole(word: str, least: int = 1, most: int = 10**9) -> int | None:
    return int(word) if least <= int(word) <= most else None


def _level(word: str) -> float | None:
    number = float(word.removesuffix("%"))
    # 1.5 is more likely a slip than a level of 1.5%.
    share = float(f"{number / 100:.14g}") if word.endswith("%") or number >= 50 else number
    return share if 1e-9 <= share <= 1 - 1e-12 else None


def _fraction(word: str) -> float | None:
    number = float(word.removesuffix("%")) / (100 if word.endswith("%") else 1)
    return number if 0 < number < 1 else None


def _weights(words: str) -> tuple[tuple[str, float], ...] | None:
    parts = [part.rpartition("=") for part in words.split(",")]
    pairs = tuple((name.strip(), float(weight)) for name, _, weight in parts)
    names = {name.casefold() for name, weight in pairs if name and math.isfinite(weight)}
    return pairs if len(names) == len(pairs) else None


def whole(least: int = 1, most: int = 10**9) -> Parsed:
    span = f"of {least} or more" if most >= 10**9 else f"from {least:,} to {most:,}"
    return Parsed("N", lambda word: _whole(word, least, most), f"a whole number {span}")


def positive(name: str) -> Parsed:
    return Parsed(name, lambda word: _above(0, word, 1e15), "a number above 0")


NUMBER = Parsed("X", lambda word: _above(-math.inf, word), "a number")
DAYS = Parsed("DAYS", lambda word: _above(-1e-300, word), "a number of days, 0 or more")
DATE = Parsed("DATE", date.fromisoformat, "a date such as 2008-09-15")
LEVEL = Parsed("Q", _level, "a level between 0 and 1; write 0.99, 99 or 99%")
FRACTION = Parsed("F", _fraction, "a fraction between 0 and 1; write 0.05 or 5%")
WEIGHTS = Parsed("A=W,B=W", _weights, "a list such as BAC=0.6,IBM=0.4 that names each symbol once")
THRESHOLD = Parsed(
    "U|eqd|mixture",
    lambda word: word if word in ("eqd", "mixture") else _above(-math.inf, word),
    "a number, eqd or mixture",
)
K = Parsed(
    "K|auto", lambda word: word if word == "auto" else _whole(word), "a count above 0, or auto"
)
BLOCK = Parsed(
    "|".join([*CALENDAR_BLOCKS, "N"]),
    lambda word: word if word in CALENDAR_BLOCKS else _whole(word),
    f"{', '.join(CALENDAR_BLOCKS)} or a count above 0",
)
PLOT = Parsed(
    "FILE",
    lambda word: Path(word) if Path(word).suffix.lower() in PLOT_SUFFIXES else None,
    "a file name ending in .png, .svg or .pdf",
)
