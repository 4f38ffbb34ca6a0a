"""Limits files, which hold named limits in TOML. docs/automation.md describes the format."""

import difflib
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from evtcli.errors import SettingsError
from evtcli.options import value_types
from evtcli.options.crises import crisis_of
from evtcli.options.limit import (
    FORECAST_KEYS,
    KEYS_OF_MEASURE,
    PART_KEYS,
    Bound,
    InlineLimits,
    Limit,
    ShareOfEs,
)
from evtcli.options.shocks import split_shocks
from evtcli.options.toml_file import read_toml
from evtcli.options.value_types import MIN_LIMIT_LEVEL, Percentage

_COMMON_KEYS = ("name", "measure", "warn", "max", "series")
_ALL_KEYS = (*_COMMON_KEYS, *FORECAST_KEYS, *PART_KEYS, "scenario")
_EXAMPLE = 'write [[limit]], and below it lines such as measure = "var" and max = 1_000_000'
_GROUPED_NUMBER = re.compile(r"[1-9]\d{0,2}([,'’_\s])\d{3}(\1\d{3})*(\.\d+)?")
"""A number with a mark between its thousands, such as 1,000,000 or 1 000.50."""


def read_limits(source: str) -> tuple[Limit, ...]:
    """Return the limits in a file, or raise `SettingsError` with the first mistake in it."""
    entries = source.entries if isinstance(source, InlineLimits) else _entries_of_file(source)
    if not entries:
        raise SettingsError(f"{source} has no limit; {_EXAMPLE}")
    limits = []
    for number, entry in enumerate(entries, 1):
        try:
            limits.append(_limit_of(entry, f"Limit {number}"))
        except SettingsError as error:
            raise SettingsError(f"limit {number} of {source} {error}") from None
    return tuple(limits)


def _entries_of_file(path: str) -> list[Any]:
    entries = []
    for key, value in read_toml(path).items():
        if key.casefold() not in ("limit", "limits"):
            raise SettingsError(f"{path} has {key!r} outside a limit; {_EXAMPLE}")
        entries += value if isinstance(value, list) else [value]
    return entries


def _limit_of(entry: Any, default_name: str) -> Limit:
    """Check one entry. The message of an error continues "limit 2 of FILE"."""
    if not isinstance(entry, Mapping):
        raise SettingsError(f"is {entry!r}, which is no table of keys; {_EXAMPLE}")
    given = {str(key).strip().casefold(): value for key, value in entry.items()}
    if len(given) < len(entry):
        raise SettingsError("has one key twice, in different letter case; keep one")
    for key in given:
        if key not in _ALL_KEYS:
            raise SettingsError(f"has the unknown key {key!r}; {_advice(key, _ALL_KEYS)}")

    measure = str(given.get("measure", "")).strip().casefold()
    if measure not in KEYS_OF_MEASURE:
        problem = f"the unknown measure {given['measure']!r}" if measure else "no measure"
        raise SettingsError(f"has {problem}; {_advice(measure, list(KEYS_OF_MEASURE))}")
    for key in given:
        if key not in (*_COMMON_KEYS, *KEYS_OF_MEASURE[measure]):
            takers = " or ".join(name for name, keys in KEYS_OF_MEASURE.items() if key in keys)
            raise SettingsError(
                f"has a {key}, which the measure {measure} does not take; drop it, or use {takers}"
            )
    if "group" in given and "symbol" in given:
        raise SettingsError("has both a group and a symbol; give each a limit of its own")

    values = {key: _value_of(key, value, measure) for key, value in given.items()}
    values.setdefault("name", default_name)
    values["measure"] = measure
    limit = Limit(**values)
    _check_bounds(limit.warn, limit.max)
    return limit


def _advice(word: str, choices: Sequence[str]) -> str:
    guess = difflib.get_close_matches(word, choices, 1)
    return f"did you mean {guess[0]!r}?" if guess else f"choose from {', '.join(choices)}"


def _check_bounds(warn: Bound | None, maximum: Bound | None) -> None:
    if warn is None and maximum is None:
        raise SettingsError("has neither warn nor max; give one or both")
    if isinstance(warn, ShareOfEs) != isinstance(maximum, ShareOfEs) and None not in (
        warn,
        maximum,
    ):
        raise SettingsError("gives only one of warn and max as a share of ES; give both that way")
    is_same_unit = type(warn) is type(maximum)
    if is_same_unit and warn is not None and maximum is not None and float(warn) > float(maximum):
        raise SettingsError("has its warn above its max, so that it could never warn; swap them")


def _value_of(key: str, value: Any, measure: str) -> Any:
    if isinstance(value, bool | list | tuple | Mapping) or not str(value).strip():
        raise SettingsError(f"has {key} = {value!r}, but {key} takes one value")
    word = str(value).strip()
    parsed: Any
    match key:
        case "warn" | "max":
            parsed, expected = _bound_of(word, measure), _expected_bound(measure)
        case "level":
            parsed = value_types.LEVEL.read(word.replace(",", "."))
            parsed = parsed if parsed and parsed >= MIN_LIMIT_LEVEL else None
            expected = "a level of 50% or more; for the worst 1% of periods write 0.99 or 99"
        case "horizon":
            parsed = value_types.HORIZON.read(word.removesuffix(".0"))
            expected = value_types.HORIZON.expected
        case "scenario":
            parsed, expected = _scenario_of(word), value_types.SCENARIO.expected
            expected += ", or a shock such as BAC=-20% or DGS10=+100bp"
        case "method":
            return word.casefold()
        case _:
            return word
    if parsed is None:
        raise SettingsError(f"has {key} = {value!r}, which is not {expected}")
    return parsed


def _scenario_of(word: str) -> str | None:
    """Return the name under which `stress` reports this crisis, span of dates or shock."""
    if value_types.SCENARIO.read(word) and (crisis := crisis_of(word)):
        return crisis.name
    shocks = split_shocks(word)
    return ", ".join(shocks) if all(map(value_types.SHOCK.read, shocks)) else None


def _bound_of(word: str, measure: str) -> Bound | None:
    """Read 1_000_000, "1,000,000", "1.5%" or "40% of ES", or return None."""
    digits, percent_sign, base = (part.strip().casefold() for part in word.partition("%"))
    if percent_sign:
        # No limit is thousands of percent, so this comma can only be a decimal mark.
        digits = digits.replace(",", ".")
    elif grouped := _GROUPED_NUMBER.fullmatch(digits):
        digits = digits.replace(grouped[1], "")
    try:
        number = float(digits)
    except ValueError:
        return None
    if not 0 <= number < math.inf:
        return None
    if base:
        is_share_of_es = base.split() == ["of", "es"] and measure == "contribution"
        return ShareOfEs(number) if is_share_of_es else None
    if not percent_sign:
        return number
    return number / 100 if measure == "ratio" else Percentage(number)


def _expected_bound(measure: str) -> str:
    if measure == "ratio":
        return 'a multiple such as 2 or "200%"'
    expected = 'a positive amount without a currency, such as 1_000_000, or a share such as "1.5%"'
    return expected + (' or "40% of ES"' if measure == "contribution" else "")
