"""Formatting of numbers, lists and users' text for people to read.

The limits on digits and lengths are matters of taste, and were set by hand.
"""

import math
import re
from collections.abc import Iterable

NOT_AVAILABLE = "n/a"
"""What is shown for a figure that is None, NaN or infinite."""

_UNPRINTABLE = "[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
"""Control characters, marks that change the direction of text, surrogates and non-characters."""
_ESCAPED_BYTES = "[\udc80-\udcff]+"
"""Under the C locale, UTF-8 on the command line arrives as one such surrogate for each byte."""

_MAX_DECIMALS = 8
_MAX_DIGITS = 9
_MAX_INTEGER_DIGITS = 12
_MAX_RATIO_TO_MEDIAN = 30
"""A value that is smaller than the median by more than this factor adds no further decimals."""
_LONG_NAME = 40
"""A name in a list is cut short if it has this many characters."""


def printable(text: str) -> str:
    """The text on one line, with U+FFFD for any character that steers a terminal or breaks XML."""
    if text.isprintable():
        return text
    text = re.sub(_ESCAPED_BYTES, _decode_escaped_bytes, text)
    one_line = re.sub(r"[\t\r\n]+", " ", text)
    return re.sub(_UNPRINTABLE, "\ufffd", one_line)


def _decode_escaped_bytes(match: re.Match[str]) -> str:
    return match[0].encode(errors="surrogateescape").decode(errors="replace")


def fixed(value: float | None, decimals: int) -> str:
    """Format a value with a fixed number of decimals and with commas between thousands.

    Negative `decimals` round to tens, hundreds and so on. A value that would take too many digits
    is shown to three significant digits instead.
    """
    if value is None or not math.isfinite(value):
        return NOT_AVAILABLE
    integer_digits = min(_MAX_INTEGER_DIGITS, _MAX_DIGITS - decimals)
    if decimals > _MAX_DECIMALS or abs(value) >= 10.0**integer_digits:
        return f"{value:.3g}"
    # Adding zero turns −0.0 into 0.0.
    rounded = round(value, decimals) + 0.0
    return f"{rounded:,.{max(decimals, 0)}f}"


def fixed_bounded(value: float | None, decimals: int) -> str:
    """Format as `fixed` does, but with at least two significant digits and at most four.

    It is for a column with common decimals, in which one value may be far from the others.
    """
    if value and math.isfinite(value):
        first_digit = -math.floor(math.log10(abs(value)))
        decimals = min(max(decimals, first_digit + 1), first_digit + 3)
    return fixed(value, decimals)


def decimals_for(values: Iterable[float | None], digits: int = 3) -> int:
    """The decimals that give the smallest of the values `digits` significant digits.

    A value that starts with a 1 gets one digit more. Zeros and missing values are ignored. The
    result is negative where the values should be rounded to tens or more.
    """
    magnitudes = sorted(abs(value) for value in values if value and math.isfinite(value))
    if not magnitudes:
        return digits
    median = magnitudes[len(magnitudes) // 2]
    smallest = max(magnitudes[0], median / _MAX_RATIO_TO_MEDIAN)
    # Halving moves a value that starts with a 1 into the next lower power of ten.
    return digits - 1 - math.floor(math.log10(smallest / 2))


def number(value: float | None, digits: int = 3) -> str:
    """Format a value with `digits` significant digits, or one more if it starts with a 1."""
    return fixed(value, decimals_for([value], digits))


def compact(value: float) -> str:
    """Format a value with up to four significant digits, but write 34,310 and not 3.431e+04."""
    if 1000 <= abs(value) < 10**_MAX_INTEGER_DIGITS:
        return f"{value:,.0f}"
    return f"{value:.4g}"


def percent(share: float | None, digits: int = 2) -> str:
    """Format a fraction as a percentage with `digits` significant digits: 0.0123 is 1.2%."""
    if share is None or not math.isfinite(share):
        return NOT_AVAILABLE
    percentage = 100 * share
    exponent = math.floor(math.log10(abs(percentage) or 1))
    return f"{fixed(percentage, digits - 1 - exponent)}%"


def level(probability: float) -> str:
    """Format a confidence level as a percentage, with all of its digits: 0.999 is 99.9%."""
    return f"{100 * probability:.10g}%"


def p_value(p: float | None) -> str:
    """Format a p-value with three decimals, or as <0.001."""
    return "<0.001" if p is not None and p < 0.001 else fixed(p, 3)


def duration(years: float | None) -> str:
    """Format a time to two significant digits, in the longest unit of which it has at least two."""
    if years is None:
        return NOT_AVAILABLE
    if years >= 1e6:
        return "over a million years"
    if years >= 2:
        unit, unit_in_years = "years", 1.0
    elif years >= 2 / 12:
        unit, unit_in_years = "months", 1 / 12
    else:
        unit, unit_in_years = "days", 1 / 365.25
    amount = float(f"{years / unit_in_years:.2g}")
    return f"{amount:,g} {unit}"


def pluralise(count: int, noun: str) -> str:
    """A count with its noun in the singular or the plural: "1 loss", "1,200 losses"."""
    plural = f"{noun}es" if noun.endswith(("s", "ch")) else f"{noun}s"
    return f"{count:,} {noun if count == 1 else plural}"


def short_list(names: list[str], limit: int = 8) -> str:
    """List the first `limit` names and count the rest: "A, B and 5 more"."""
    shown = ", ".join(_truncate(name) for name in names[:limit])
    if len(names) > limit:
        return f"{shown} and {len(names) - limit:,} more"
    return shown


def _truncate(name: str) -> str:
    return name if len(name) < _LONG_NAME else name[: _LONG_NAME - 3] + "…"


def join_with_and(words: list[str]) -> str:
    """Join words as a sentence does: "A, B and C"."""
    parts = [", ".join(words[:-1]), *words[-1:]]
    return " and ".join(part for part in parts if part)
