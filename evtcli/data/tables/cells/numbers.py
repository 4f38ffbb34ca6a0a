"""Cells become numbers, whatever their decimal mark, grouping and currency."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from evtcli.core.numerics.arrays import Array, ignoring_float_errors
from evtcli.data.tables.cells.shapes import by_shape, shape_of

_MISSING = re.compile(
    r"[-–—.?*\s]*|#[a-z/0!?._ ]*|<?n\.?[/ ]?[adv]\.?>?|-?nan|nat|null|none|nil|missing|no data"
    r"|undefined|holiday|closed|k\.a\.|b/d|н/д|\\n",
    re.IGNORECASE,
)
_CURRENCY = r"(?:[A-Z]{0,3}[$¢£¤¥₠-⃀]|[A-Z]{3}|GBp|zł|Kč|kr\.?|Ft|Fr\.|Rs\.?|lei|руб\.?|р\.)"
_NUMBER = re.compile(
    rf"""(?:="|')?(?:{_CURRENCY}\s*(?=\())?(?P<bracket>\()?(?P<before>[-+−–])?\s*{_CURRENCY}?\s*(?P<after>[-+−–])?
    (?P<digits>[.,]?0(?:[0.,'’ ]*0)?\.?)(?P<exponent>[eE][-+]?0{{1,3}})?
    \s*(?:(?P<percent>%)|{_CURRENCY}|p)?(?(bracket)\))(?P<trailing>-)?"?""",
    re.VERBOSE,
)
_GROUPED = r"(?:0*|0{{1,3}}(?:[{0}'’ ]0{{2,3}})*[{0}'’ ]000)(?:[{1}]0*)?"
_DIGITS = {".": re.compile(_GROUPED.format(",", ".")), ",": re.compile(_GROUPED.format(".", ","))}
_ABBREVIATED = re.compile(r"[0.,]+ ?[KMBT]")


@dataclass(frozen=True, eq=False, repr=False)
class Numbers:
    values: Array
    """NaN where a cell is missing or unreadable."""
    unreadable: Array
    has_percent_sign: Array


def is_missing(shape: str) -> bool:
    return _MISSING.fullmatch(shape) is not None


def is_number(shape: str) -> bool:
    return bool(_marks(shape) or _ABBREVIATED.fullmatch(shape))


@lru_cache(maxsize=4096)
def _marks(shape: str) -> str:
    """The decimal marks under which this shape is a number."""
    match = _NUMBER.fullmatch(shape)
    # USD100 could be money, but ABC1 is a name.
    if not match or re.fullmatch("[A-Z]{3}0+", shape):
        return ""
    return "".join(mark for mark, digits in _DIGITS.items() if digits.fullmatch(match["digits"]))


@ignoring_float_errors
def parse(cells: Array, decimal: str) -> Numbers:
    values = np.full(cells.size, np.nan)
    unreadable, has_percent_sign = np.zeros((2, cells.size), dtype=bool)
    for shape, at, codes in by_shape(cells):
        match = _NUMBER.fullmatch(shape)
        if not match or decimal not in _marks(shape):
            unreadable[at] = not is_missing(shape)
            continue
        kept = [i for i in range(*match.span("digits")) if shape[i] in ("0", decimal)]
        plain = codes[:, [*kept, *range(*match.span("exponent"))]].astype(np.uint8, order="C")
        plain[plain == ord(",")] = ord(".")
        signs = [match[name] for name in ("bracket", "before", "after", "trailing")]
        sign = -1 if any(mark and mark != "+" for mark in signs) else 1
        values[at] = sign * plain.view(f"S{plain.shape[1]}")[:, 0].astype(float)
        has_percent_sign[at] = bool(match["percent"])
    unreadable |= np.isinf(values)
    return Numbers(np.where(unreadable, np.nan, values), unreadable, has_percent_sign)


def proven_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first cells that can be read in one way only."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        marks = _marks(shape_of(cell))
        # Nobody groups thousands as 0.123.
        if len(marks) == 2 and (leading := re.search(r"(?<![\d.,])0([.,])\d", cell)):
            marks = leading[1]
        if len(marks) == 1:
            votes[marks] += 1
            if votes[marks] == 9:
                break
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


@ignoring_float_errors
def smoother_mark(cells: Array) -> str | None:
    """The mark under which 998 and 1,002 are neighbours, if the other one tears the series."""
    roughness = {}
    for mark in ".,":
        sizes = np.log10(np.abs(parse(cells, mark).values))
        roughness[mark] = np.abs(np.diff(sizes[np.isfinite(sizes)])).sum()
    if abs(roughness["."] - roughness[","]) < 2:
        return None
    return min(roughness, key=roughness.__getitem__)
