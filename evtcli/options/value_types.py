"""The types of value that options take, and how each is parsed from text."""

import math
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from evtcli.options.crises import CRISES, crisis_of
from evtcli.options.shocks import shock_of

CALENDAR_BLOCKS = ("month", "quarter", "half-year", "year")
PLOT_SUFFIXES = (".png", ".svg", ".pdf")
MIN_LIMIT_LEVEL = 0.5
"""A VaR below this level is a gain, on which no limit can fail."""
HOLDINGS_ROLES = (
    *("symbol", "name", "isin", "cusip", "quantity", "value", "weight", "price", "multiplier"),
    *("notional", "currency", "value_currency", "exchange", "country", "group", "class", "side"),
    *("put_call", "strike", "expiry", "maturity", "account", "as_of", "date", "trade_date"),
    "action",
)
_NO_UPPER_BOUND = 10**9


@dataclass(frozen=True, repr=False)
class Percentage:
    """A limit that was written with a percent sign, and so is a share of the position."""

    percent: float

    def __float__(self) -> float:
        return float(f"{self.percent / 100:.14g}")

    def __str__(self) -> str:
        return f"{self.percent:.12g}%"

    def __repr__(self) -> str:
        return repr(str(self))


class ValueType(NamedTuple):
    """How a value is written on the command line, in a study file and in Python."""

    metavar: str
    """Its placeholder in `--help`."""
    parse: Callable[[str], Any]
    """Returns the value of a word. For a bad word it raises `ValueError` or returns None."""
    expected: str
    """Completes the message "'x' is not ..."."""
    annotation: str
    """The type of the library's keyword."""
    choices: tuple[str, ...] = ()
    is_path: bool = False
    """Whether a study file's value is relative to that file, and the shell may complete it."""
    is_source: bool = False
    """Whether the value may be a ticker instead of a path."""

    def read(self, word: str) -> Any:
        """Return the value of a word, or None if the word is not of this type."""
        is_verbatim = self.is_path or self.parse is str
        try:
            return self.parse(word if is_verbatim else word.strip())
        except ValueError:
            return None


def choice(*choices: str) -> ValueType:
    """Return the type whose values are exactly these words."""
    quoted = ", ".join(map(repr, choices))
    return ValueType(
        f"[{'|'.join(choices)}]",
        lambda word: word if word in choices else None,
        f"one of {quoted}",
        f"Literal[{quoted}]",
        choices,
    )


def whole_number(least: int = 1, most: int = _NO_UPPER_BOUND) -> ValueType:
    """Return the type of the integers from `least` to `most`, both included."""
    span = f"of {least} or more" if most >= _NO_UPPER_BOUND else f"from {least:,} to {most:,}"
    return ValueType("N", lambda word: _integer(word, least, most), f"a whole number {span}", "int")


def positive_number(metavar: str) -> ValueType:
    """Return the type of the numbers above 0."""
    return ValueType(metavar, lambda word: _between(word, 0, 1e15), "a number above 0", "float")


def text(metavar: str = "TEXT", annotation: str = "str") -> ValueType:
    """Return the type of free text, which is taken as it is written."""
    return ValueType(metavar, str, "text", annotation)


def _between(word: str, above: float = -math.inf, below: float = math.inf) -> float | None:
    return float(word) if above < float(word) < below else None


def _integer(word: str, least: int = 1, most: int = _NO_UPPER_BOUND) -> int | None:
    return int(word) if least <= int(word) <= most else None


def _level(word: str) -> float | None:
    number = float(word.removesuffix("%"))
    # A bare 1.5 is more likely a slip than a level of 1.5%, so only 50 and up count as percent.
    is_percent = word.endswith("%") or number >= 50
    level = float(f"{number / 100:.14g}") if is_percent else number
    return level if 1e-9 <= level <= 1 - 1e-12 else None


def _fraction(word: str) -> float | None:
    fraction = float(word.removesuffix("%")) / (100 if word.endswith("%") else 1)
    return fraction if 0 < fraction < 1 else None


def _loss_limit(word: str) -> float | Percentage | None:
    if not word.endswith("%"):
        return _between(word)
    percent = _between(word.removesuffix("%"), 0)
    return None if percent is None else Percentage(percent)


def _target(word: str) -> float | Percentage | None:
    target = _loss_limit(word)
    return target if target is not None and float(target) > 0 else None


def _trade(word: str) -> str | None:
    from evtcli.options.trade import trade_of

    return word if trade_of(word) else None


def _days(word: str) -> float | None:
    return float(word) if 0 <= float(word) < math.inf else None


# These limits were set by hand, and are those for a column of weights in a holdings file.
_FRACTION_SUM_TOLERANCE = 0.02
"""Weights whose sum is this close to 1 are fractions."""
_MAX_GROSS_FRACTION = 20
"""Other weights are percentages if their absolute values sum to more than this."""


def _weights(words: str) -> tuple[tuple[str, float], ...] | None:
    """Parse A=0.6,B=0.4, A=60,B=40 or A=60%,B=40% into symbols with fractions."""
    entries = [entry.rpartition("=") for entry in words.split(",")]
    percent_signs = {weight.strip().endswith("%") for _, _, weight in entries}
    numbers = [float(weight.strip().removesuffix("%")) for _, _, weight in entries]
    if len(percent_signs) > 1:
        return None
    is_leveraged_fraction = abs(sum(numbers) - 1) <= _FRACTION_SUM_TOLERANCE
    is_too_large = sum(map(abs, numbers)) > _MAX_GROSS_FRACTION and not is_leveraged_fraction
    scale = 100 if True in percent_signs or is_too_large else 1
    pairs = tuple(
        (symbol.strip(), number / scale)
        for (symbol, _, _), number in zip(entries, numbers, strict=True)
    )
    symbols = {symbol.casefold() for symbol, weight in pairs if symbol and math.isfinite(weight)}
    return pairs if len(symbols) == len(pairs) else None


def _holdings_column(word: str) -> str | None:
    role, _, header = word.partition("=")
    role = role.strip().lower().replace("-", "_")
    return f"{role}={header.strip()}" if role in HOLDINGS_ROLES and header.strip() else None


def _currency(word: str) -> str | None:
    is_pence = word in ("GBp", "GBX")
    return word.upper() if re.fullmatch("[A-Za-z]{3}", word) and not is_pence else None


def split_file_and_column(word: str) -> tuple[str, str | None]:
    """Split FILE:COLUMN if that file exists, and return any other word with no column."""
    file, _, column = word.rpartition(":")
    is_pair = column and not os.path.lexists(word) and os.path.isfile(file)  # noqa: PTH113
    return (file, column) if is_pair else (word, None)


FLAG = ValueType("", bool, "True or False", "bool")
NAME_OR_NUMBER = text("NAME|N", "str | int")
NUMBER = ValueType("X", _between, "a number", "float")
AMOUNT = positive_number("AMOUNT")
LOSS_LIMIT = ValueType("X|X%", _loss_limit, "a number, or a percentage such as 5%", "float | str")
HORIZON = whole_number(1, 1000)
DAYS = ValueType("DAYS", _days, "a number of days, 0 or more", "float")
DATE = ValueType("DATE", date.fromisoformat, "a date such as 2008-09-15", "date | str")
LEVEL = ValueType("Q", _level, "a level between 0 and 1; write 0.99, 99 or 99%", "float | str")
FRACTION = ValueType("F", _fraction, "a fraction between 0 and 1; write 0.05 or 5%", "float")
CURRENCY = ValueType("CODE", _currency, "a currency such as USD, EUR or GBP", "str")
METHOD = text("METHOD")
"""Its choices are those of the table of methods, which `api.command_options` fills in."""
THRESHOLD = ValueType(
    "U|eqd|mixture",
    lambda word: word if word in ("eqd", "mixture") else _between(word),
    "a number, eqd or mixture",
    "float | Literal['eqd', 'mixture']",
)
ORDER_COUNT = ValueType(
    "K|auto",
    lambda word: word if word == "auto" else _integer(word),
    "a count above 0, or auto",
    "int | Literal['auto']",
)
BLOCK = ValueType(
    "|".join([*CALENDAR_BLOCKS, "N"]),
    lambda word: word if word in CALENDAR_BLOCKS else _integer(word),
    f"{', '.join(CALENDAR_BLOCKS)} or a count above 0",
    f"int | {choice(*CALENDAR_BLOCKS).annotation}",
)
WINDOW = ValueType(
    "N|all",
    lambda word: word if word == "all" else _integer(word, 20),
    "a whole number of 20 or more, or all",
    "int | Literal['all']",
)
WEIGHTS = ValueType(
    "A=W,B=W",
    _weights,
    "a list such as BAC=0.6,IBM=0.4 or BAC=60%,IBM=40% that names each symbol once",
    "Mapping[str, float] | str",
)
HOLDINGS_COLUMN = ValueType(
    "ROLE=HEADER",
    _holdings_column,
    f"a role and a header, such as quantity=Position; the roles are {', '.join(HOLDINGS_ROLES)}",
    "str | Mapping[str, str | int]",
)
SCENARIO = ValueType(
    "NAME|FIRST:LAST",
    lambda word: word if crisis_of(word) else None,
    f"two dates such as 2008-09-12:2008-10-10, or one of {', '.join(c.name for c in CRISES)}",
    "str",
)
SHOCK = ValueType(
    "NAME=-20%|NAME=+100bp",
    lambda word: word if shock_of(word) else None,
    "a move such as BAC=-20%, above -100%, or DGS10=+100bp for a yield",
    "str | Mapping[str, float | str]",
)
TRADE = ValueType(
    "SYM=+X|-X%",
    _trade,
    "a trade such as JPM=+150000 or JPM=-50%",
    "str | Mapping[str, float | str]",
)
TARGET = ValueType(
    "X|X%", _target, "an amount above 0, or a percentage such as 1.5%", "float | str"
)
SYMBOL = ValueType("SYM", lambda word: word or None, "a symbol", "str")

PATH = ValueType("FILE|DIR", str, "a path", "str | PathLike[str]", is_path=True)
SOURCE = PATH._replace(metavar="SOURCE", is_source=True)
COVARIATE = SOURCE._replace(
    metavar="SOURCE|COLUMN",
    parse=lambda word: word or None,
    expected="a file, a ticker or a column",
    annotation=f"{PATH.annotation} | pd.Series[Any] | pd.DataFrame | Mapping[str, Any]",
)
FACTOR = COVARIATE._replace(metavar="SOURCE", expected="a file, a ticker or a series")
COVARIATE_VALUES = text("NAME=X", "float | str | Mapping[str, Any]")
FILE = PATH._replace(
    metavar="FILE",
    parse=lambda word: None if word and Path(word).is_dir() else word,
    expected="a file; it is a folder",
)
FOLDER = PATH._replace(
    metavar="DIR",
    parse=lambda word: None if Path(word).is_file() else word,
    expected="a folder; it is a file",
)
HOLDINGS = FILE._replace(annotation=f"{PATH.annotation} | Mapping[str, float] | pd.DataFrame")
TRADES = FILE._replace(annotation=f"{PATH.annotation} | pd.DataFrame")
LIMITS = FILE._replace(annotation=f"{PATH.annotation} | Mapping[str, float | str]")
IMAGE = FILE._replace(
    parse=lambda word: Path(word) if Path(word).suffix.lower() in PLOT_SUFFIXES else None,
    expected="a file name ending in .png, .svg or .pdf",
)
