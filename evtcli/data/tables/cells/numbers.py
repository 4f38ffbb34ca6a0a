"""The parsing of numbers, whatever their decimal mark, digit grouping, sign and currency.

The patterns here are matched against shapes (see `shapes`), so a 0 in them stands for any digit.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from evtcli.core.numerics.arrays import Array, ignoring_float_errors
from evtcli.data.tables.cells.shapes import group_by_shape, shape_of

_MISSING = re.compile(
    r"[-–—.?*\s]*|#[a-z/0!?._ ]*|<?n\.?[/ ]?[adv]\.?>?|-?nan|nat|null|none|nil|missing|no data"
    r"|undefined|holiday|closed|k\.a\.|b/d|н/д|\\n",
    re.IGNORECASE,
)
_CURRENCY = r"(?:[A-Z]{0,3}[$¢£¤¥₠-⃀]|[A-Z]{3}|GBp|zł|Kč|kr\.?|Ft|Fr\.|Rs\.?|lei|руб\.?|р\.)"
_NUMBER = re.compile(
    rf"""
    (?:="|')?                               # a spreadsheet's mark for text
    (?:{_CURRENCY}\s*(?=\())?               # the currency of $(14.75)
    (?P<bracket>\()?                        # an accountant's minus sign
    (?P<before>[-+−–])?\s*{_CURRENCY}?\s*(?P<after>[-+−–])?     # -$5 or $-5
    (?P<digits>[.,]?0(?:[0.,'’ ]*0)?\.?)
    (?P<exponent>[eE][-+]?0{{1,3}})?
    \s*(?:(?P<percent>%)|{_CURRENCY}|p)?    # a unit, where p is pence
    (?(bracket)\))
    (?P<trailing>-)?
    "?
    """,
    re.VERBOSE,
)
_SIGN_GROUPS = ("bracket", "before", "after", "trailing")
# Groups of two digits are allowed before the last group, as in India's 12,34,567.
_GROUPED_DIGITS = r"(?:0*|0{{1,3}}(?:[{group}'’ ]0{{2,3}})*[{group}'’ ]000)(?:[{decimal}]0*)?"
_DIGITS_BY_DECIMAL_MARK = {
    ".": re.compile(_GROUPED_DIGITS.format(group=",", decimal=".")),
    ",": re.compile(_GROUPED_DIGITS.format(group=".", decimal=",")),
}
_ABBREVIATED = re.compile(r"[0.,]+ ?[KMBT]")

# These thresholds are set by hand, not fitted.
_DECISIVE_VOTES = 9
"""The number of unambiguous cells that settles the decimal mark without a look at the rest."""
_MIN_ROUGHNESS_GAP = 2
"""How much smoother one reading must be, in powers of ten. One misread cell jumps by three."""


@dataclass(frozen=True, eq=False, repr=False)
class ParsedNumbers:
    """A parsed column. Each array has one entry for each cell."""

    values: Array
    """The numbers as written, so 5% is 5. NaN where a cell is missing or unreadable."""
    unreadable: Array
    """True where a cell is neither a finite number nor a known word for a missing value."""
    has_percent_sign: Array


def is_missing(shape: str) -> bool:
    """Tell whether a shape is blank or marks a missing value, as NA, null, #N/A and a dot do."""
    return _MISSING.fullmatch(shape) is not None


def is_number(shape: str) -> bool:
    """Tell whether a shape is a number under either decimal mark.

    An abbreviated volume such as 1.2M counts as a number, although `parse` does not read it.
    """
    return bool(_possible_decimal_marks(shape) or _ABBREVIATED.fullmatch(shape))


@lru_cache(maxsize=4096)
def _possible_decimal_marks(shape: str) -> str:
    """Return the decimal marks under which a shape is a number: none, one, or both."""
    match = _NUMBER.fullmatch(shape)
    # USD100 could be money, but ABC1 is a name.
    if not match or re.fullmatch("[A-Z]{3}0+", shape):
        return ""
    digits = match["digits"]
    return "".join(
        mark for mark, pattern in _DIGITS_BY_DECIMAL_MARK.items() if pattern.fullmatch(digits)
    )


@ignoring_float_errors
def parse(cells: Array, decimal: str) -> ParsedNumbers:
    """Read a one-dimensional array of strings as numbers, with "." or "," as the decimal mark.

    Grouping marks and currencies are ignored. Parentheses, or a minus sign before or after the
    digits, make a number negative. A bad cell raises nothing, and is flagged as unreadable.
    """
    values = np.full(cells.size, np.nan)
    unreadable = np.zeros(cells.size, bool)
    has_percent_sign = np.zeros(cells.size, bool)
    for shape, positions, code_points in group_by_shape(cells):
        match = _NUMBER.fullmatch(shape)
        if not match or decimal not in _possible_decimal_marks(shape):
            unreadable[positions] = not is_missing(shape)
            continue
        is_negative = any(match[group] not in (None, "+") for group in _SIGN_GROUPS)
        magnitudes = _magnitudes(match, code_points, decimal)
        values[positions] = -magnitudes if is_negative else magnitudes
        has_percent_sign[positions] = bool(match["percent"])
    unreadable |= np.isinf(values)
    return ParsedNumbers(np.where(unreadable, np.nan, values), unreadable, has_percent_sign)


def _magnitudes(match: re.Match[str], code_points: Array, decimal: str) -> Array:
    """Convert cells of one shape to floats, from their digits, decimal mark and exponent alone."""
    shape = match.string
    mantissa = [
        offset for offset in range(*match.span("digits")) if shape[offset] in ("0", decimal)
    ]
    exponent = range(*match.span("exponent"))
    characters = code_points[:, [*mantissa, *exponent]].astype(np.uint8, order="C")
    characters[characters == ord(",")] = ord(".")
    byte_strings = characters.view(f"S{characters.shape[1]}")[:, 0]
    return byte_strings.astype(float)


def unambiguous_decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark of the first cells that can be read in one way only.

    1,234.5 and 12.5 each vote for the point, while 1,234 could be read either way and has no
    vote. The majority wins, and the result is None if no cell votes.
    """
    votes = {".": 0, ",": 0}
    for cell in cells:
        marks = _possible_decimal_marks(shape_of(cell))
        # Nobody groups thousands as 0.123.
        if len(marks) == 2 and (leading_zero := re.search(r"(?<![\d.,])0([.,])\d", cell)):
            marks = leading_zero[1]
        if len(marks) == 1:
            votes[marks] += 1
            if votes[marks] == _DECISIVE_VOTES:
                break
    return max(votes, key=lambda mark: votes[mark]) if any(votes.values()) else None


@ignoring_float_errors
def mark_by_continuity(cells: Array) -> str | None:
    """Return the decimal mark that makes the series clearly smoother, or None if neither does.

    Roughness is the total variation of log10|x|. After 998, the cell 1,002 is a small step if
    the decimal mark is the point, and a fall by a factor of a thousand if it is the comma.
    """
    roughness = {}
    for mark in ".,":
        log_sizes = np.log10(np.abs(parse(cells, mark).values))
        roughness[mark] = np.abs(np.diff(log_sizes[np.isfinite(log_sizes)])).sum()
    if abs(roughness["."] - roughness[","]) < _MIN_ROUGHNESS_GAP:
        return None
    return min(roughness, key=lambda mark: roughness[mark])
