"""The kind of value that each option takes, through either door. Imports nothing heavy."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from evtcli.analysis import settings
from evtcli.analysis.risk.methods import METHODS
from evtcli.analysis.settings import CALENDAR_BLOCKS
from evtcli.data.settings import FREQUENCIES, KINDS, LOSSES
from evtcli.options.crises import CRISES, crisis_of, shock_of

PLOT_SUFFIXES = (".png", ".svg", ".pdf")


@dataclass(frozen=True)
class Kind:
    name: str
    parse: Callable[[str], Any]
    """Raises `ValueError`, or returns None, for a bad word."""
    wanted: str

    def read(self, word: str) -> Any:
        """The value, or None."""
        try:
            return self.parse(word.strip())
        except ValueError:
            return None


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


def _count(least: int = 1, most: int = 10**9) -> Kind:
    span = f"of {least} or more" if most >= 10**9 else f"from {least:,} to {most:,}"
    return Kind("N", lambda word: _whole(word, least, most), f"a whole number {span}")


def _positive(name: str) -> Kind:
    return Kind(name, lambda word: _above(0, word, 1e15), "a number above 0")


_NUMBER = Kind("X", lambda word: _above(-math.inf, word), "a number")
_DAYS = Kind("DAYS", lambda word: _above(-1e-300, word), "a number of days, 0 or more")
_DATE = Kind("DATE", date.fromisoformat, "a date such as 2008-09-15")
_LEVEL = Kind("Q", _level, "a level between 0 and 1; write 0.99, 99 or 99%")
_THRESHOLD = Kind(
    "U|eqd|mixture",
    lambda word: word if word in ("eqd", "mixture") else _above(-math.inf, word),
    "a number, eqd or mixture",
)
_K = Kind(
    "K|auto", lambda word: word if word == "auto" else _whole(word), "a count above 0, or auto"
)

OF_OPTION: dict[str, Kind | tuple[str, ...] | type] = {
    **dict.fromkeys(["start", "end", "split"], _DATE),
    **dict.fromkeys(["symbol", "column", "date_column", "sheet", "date_format", "encoding"], str),
    **dict.fromkeys(["title", "scheduler", "var_column", "es_column"], str),
    **dict.fromkeys(["output", "figures", "forecasts", "config", "holdings", "benchmark"], Path),
    **dict.fromkeys(["offline", "percent", "losses_only", "keep_partial", "brief"], bool),
    **dict.fromkeys(["max_age", "stale_after"], _DAYS),
    **dict.fromkeys(["level", "confidence"], _LEVEL),
    **dict.fromkeys(["threshold", "before_threshold"], _THRESHOLD),
    **dict.fromkeys(["k", "before_k"], _K),
    **dict.fromkeys(["exceed", "fail_above"], _NUMBER),
    **dict.fromkeys(["position", "fail_above_money"], _positive("AMOUNT")),
    **dict.fromkeys(["decluster", "refit", "table"], _count()),
    "decimal": (".", ","),
    "kind": KINDS,
    "loss": LOSSES,
    "side": ("long", "short"),
    "frequency": tuple(FREQUENCIES),
    "periods_per_year": _positive("N"),
    "weights": Kind(
        "A=W,B=W", _weights, "a list such as BAC=0.6,IBM=0.4 that names each symbol once"
    ),
    "fit": settings.FITS,
    "tail_fraction": Kind("F", _fraction, "a fraction between 0 and 1; write 0.05 or 5%"),
    "estimator": settings.ESTIMATORS,
    "hill_anchor": ("k+1", "k"),
    "block": Kind(
        "|".join([*CALENDAR_BLOCKS, "N"]),
        lambda word: word if word in CALENDAR_BLOCKS else _whole(word),
        f"{', '.join(CALENDAR_BLOCKS)} or a count above 0",
    ),
    "return_period": _positive("YEARS"),
    "ci": (*settings.INTERVALS, "none"),
    "resamples": _count(10, settings.MOST_RESAMPLES),
    "seed": _count(0, 2**128),
    "var_lag": _count(0, 1000),
    "fail_above_ratio": _positive("X"),
    "base_currency": Kind(
        "CODE",
        lambda word: (
            word.upper()
            if re.fullmatch("[A-Za-z]{3}", word) and word not in ("GBp", "GBX")
            else None
        ),
        "a currency such as USD, EUR or GBP",
    ),
    "scenario": Kind(
        "NAME|FIRST:LAST",
        lambda word: word if crisis_of(word) else None,
        f"two dates such as 2008-09-12:2008-10-10, or one of {', '.join(c.name for c in CRISES)}",
    ),
    "shock": Kind(
        "SYM=-20%",
        lambda word: word if shock_of(word) else None,
        "a move such as BAC=-20%, above -100%",
    ),
    "horizon": _count(1, 1000),
    "window": Kind(
        "N|all",
        lambda word: word if word == "all" else _whole(word, 20),
        "a whole number of 20 or more, or all",
    ),
    "fail_on": ("yellow", "red"),
    "section": settings.SECTIONS,
    "as": ("html", "pdf", "json"),
    "figure_format": ("png", "svg", "pdf"),
    "plot": Kind(
        "FILE",
        lambda word: Path(word) if Path(word).suffix.lower() in PLOT_SUFFIXES else None,
        "a file name ending in .png, .svg or .pdf",
    ),
    "jobs": _count(1, 1024),
}


def method_names(command: str) -> tuple[str, ...]:
    """The choices of --method, from the table of methods as it stands now."""
    return (*METHODS, "all", *(settings.FITS if command == "report" else ()))
