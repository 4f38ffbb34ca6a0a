"""Makes a book's warnings few, and puts first those that bear on today's figure."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from evtcli.errors import Notice
from evtcli.text import short_list

_CORRECTED = ("rate_realigned", "bad_tick", "adjusted_prices", "filled_days", "rebuilt_bars")
"""Warnings that tell of a correction, after which nothing is left to do."""
_RECENT = np.timedelta64(365, "D")
"""A fault that is older than this hardly moves a conditional forecast. Set by hand."""
_AFTER_EVERY_DATE = "9999"
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_OPENING_WORDS = 4
"""Warnings of one code that open with the same words, apart from figures, say the same thing."""


def condensed(notices: Iterable[Notice], last_day: np.datetime64) -> list[Notice]:
    """The warnings in order of importance, with one for all the series that share a warning.

    First come those about the book itself, then those about a series that are undated or recent,
    then older faults, and last the corrections.
    """
    recent = str(last_day - _RECENT)

    def rank(notice: Notice) -> tuple[bool, bool, bool]:
        return notice.code in _CORRECTED, _latest(notice) < recent, bool(notice.subject)

    return sorted(merged(notices), key=rank)


def merged(notices: Iterable[Notice]) -> list[Notice]:
    """One warning for each group of like ones: the most recent in full, with the others' names."""
    groups = defaultdict[tuple[str, ...], list[Notice]](list)
    for notice in dict.fromkeys(notices):
        words = re.findall(r"\b[A-Za-z]+\b", _text(notice))[:_OPENING_WORDS]
        groups[(notice.code, *(words if notice.subject else [notice.message]))].append(notice)
    return [_as_one(sorted(group, key=_latest, reverse=True)) for group in groups.values()]


def _as_one(group: list[Notice]) -> Notice:
    first, *others = group
    if not others:
        return first
    if first.message.startswith(f"{first.subject}: ") and len(set(map(_text, group))) == 1:
        names = short_list([notice.subject for notice in group])
        return replace(first, message=f"{names}{_text(first)}")
    names = short_list([_name_and_date(notice) for notice in others])
    return replace(first, message=f"{first.message} Likewise for {names}.")


def _name_and_date(notice: Notice) -> str:
    dates = [notice.last_date] if notice.last_date else _DATE.findall(notice.message)
    return f"{notice.subject} ({max(dates)})" if dates else notice.subject


def _text(notice: Notice) -> str:
    return notice.message.removeprefix(notice.subject)


def _latest(notice: Notice) -> str:
    return notice.last_date or _AFTER_EVERY_DATE
