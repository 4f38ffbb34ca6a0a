"""Figures and users' text as people read them."""

import math
import re
from collections.abc import Iterable

ABSENT = "n/a"
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """One line, without what would steer a terminal or break XML."""
    # Under the C locale, UTF-8 on the command line arrives as one surrogate a byte.
    text = re.sub(
        "[\udc80-\udcff]+",
        lambda run: run[0].encode(errors="surrogateescape").decode(errors="replace"),
        text,
    )
    return _UNPRINTABLE.sub("\ufffd", re.sub(r"[\t\r\n]+", " ", text))


def fixed(value: float | None, decimals: int) -> str:
    if value is None or not math.isfinite(value):
        return ABSENT
    if decimals > 8 or abs(value) >= 10.0 ** min(12, 9 - decimals):
        return f"{value:.3g}"
    return f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}"


def capped(value: float | None, decimals: int) -> str:
    """As `fixed`, but a value far from its neighbours gets at least two digits and at most four."""
    if value and math.isfinite(value):
        first = -math.floor(math.log10(abs(value)))
        decimals = min(max(decimals, first + 1), first + 3)
    return fixed(value, decimals)


def decimals_for(values: Iterable[float | None], digits: int = 3) -> int:
    """Enough for so many digits of the smallest value, or one more where it starts with 1."""
    sizes = [abs(value) for value in values if value and math.isfinite(value)]
    if not sizes:
        return digits
    least = max(min(sizes), sorted(sizes)[len(sizes) // 2] / 30)
    return digits - 1 - math.floor(math.log10(least / 2))


def number(value: float | None, digits: int = 3) -> str:
    return fixed(value, decimals_for([value], digits))


def short(value: float) -> str:
    """Four digits at most, but money whole rather than as 3.431e+04."""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"


def percent(share: float | None, digits: int = 2) -> str:
    if share is None or not math.isfinite(share):
        return ABSENT
    return f"{fixed(100 * share, digits - 1 - math.floor(math.log10(abs(100 * share) or 1)))}%"


def level(chance: float) -> str:
    return f"{100 * chance:.10g}%"


def p_value(p: float | None) -> str:
    return "<0.001" if p is not None and p < 0.001 else fixed(p, 3)


def duration(years: float | None) -> str:
    if years is None:
        return ABSENT
    if years >= 1e6:
        return "over a million years"
    for unit, length in [("years", 1), ("months", 1 / 12), ("days", 1 / 365.25)]:
        if years >= 2 * length or unit == "days":
            amount = float(f"{years / length:.2g}")
            return f"{amount:,g} {unit}"
    raise AssertionError("the last unit always serves")


def counted(count: int, noun: str) -> str:
    plural = f"{noun}es" if noun.endswith(("s", "ch")) else f"{noun}s"
    return f"{count:,} {noun if count == 1 else plural}"


def listed(names: list[str], most: int = 8) -> str:
    shown = ", ".join(name if len(name) < 40 else name[:37] + "…" for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")


def joined(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
