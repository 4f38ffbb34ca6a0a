"""How a shock is written, and the prefixes that say what a name stands for."""

import re
from typing import NamedTuple

_PREFIXES = ("price", "yield", "group", "currency")
_MAX_BASIS_POINTS = 10_000
_SEPARATOR = re.compile(r"(?<=[\d%ps])\s*,\s*(?=[^=]+=)")


class Shock(NamedTuple):
    """One move of a price, a group, a currency or a yield."""

    name: str
    move: float
    """A simple return, or the change in a yield as a fraction."""
    is_basis_points: bool = False
    prefix: str = ""

    @property
    def kind(self) -> str:
        """What the user said that the name is, by a prefix or by "bp"; else empty."""
        return "yield" if self.is_basis_points else self.prefix


def split_prefix(word: str) -> tuple[str, str]:
    """Split yield:NAME and the like into the kind and the name. The kind is empty if unstated."""
    prefix, _, name = word.partition(":")
    return (prefix.casefold(), name) if name and prefix.casefold() in _PREFIXES else ("", word)


def shock_of(word: str) -> Shock | None:
    """Read a shock such as BAC=-20%, BAC=-0.2 or DGS10=+100bp.

    A bare 20 could be 20% or 2,000%, so it gives None. A bad number raises `ValueError`.
    """
    target, _, size = word.replace("−", "-").rpartition("=")
    prefix, name = split_prefix(target.strip())
    size = size.strip().casefold()
    if not name:
        return None
    if size.endswith(("bp", "bps")):
        basis_points = float(size.partition("bp")[0])
        is_valid = abs(basis_points) <= _MAX_BASIS_POINTS and prefix in ("", "yield")
        return Shock(name, basis_points / 1e4, True, prefix) if is_valid else None
    move = float(size.removesuffix("%")) / (100 if size.endswith("%") else 1)
    is_unambiguous = -1 < move < (100 if size.endswith("%") else 1)
    return Shock(name, move, False, prefix) if is_unambiguous and prefix != "yield" else None


def split_shocks(scenario: str) -> tuple[str, ...]:
    """The shocks of a scenario that is written as "SP500=-20%, DGS10=-50bp"."""
    words: list[str] = []
    for part in _SEPARATOR.split(scenario):
        if words and "=" not in words[-1]:
            words[-1] += f", {part}"  # The comma was part of a name.
        else:
            words.append(part)
    return tuple(words)
