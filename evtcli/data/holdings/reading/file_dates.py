"""Finds the dates in a holdings file: in its titles, and in a column."""

import re
from datetime import date

import numpy as np

from evtcli.data.holdings.spellings.lookup import any_phrase, words_of
from evtcli.data.tables.cells import dates
from evtcli.data.tables.formats.grid import TEXT_DTYPE, CellKind, kind_of
from evtcli.errors import DataError

_AS_OF = any_phrase(
    """as of, as at, as on, per, date, dated, stand, stichtag, au, al, period, positions, holdings,
    fondsposition"""
)
_OTHER_DATE = any_phrase("inception, launch, auflage, auflegung, auflegungsdatum, opened, maturity")
_DATE = re.compile(
    r"\b(\d{4}[-/.]\d\d?[-/.]\d\d?(?!\d)|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d\b"
    r"|\d\d?[-/. ]+[^\W\d]{3,9}[-/., ]+\d{4}|[^\W\d]{3,9}[-. ]+\d\d?[-, ]+\d{4})"
)


def written_in_titles(rows: list[list[str]]) -> str:
    """The date of the holdings as a title writes it, or "" if none does."""
    for row in rows:
        text = " ".join(cell for cell in row if cell)
        words = words_of(text)
        if _AS_OF.search(words) and not _OTHER_DATE.search(words):
            # Of a period, the end counts.
            for written in reversed(_DATE.findall(text)):
                if kind_of(written) is CellKind.DATE:
                    return str(written)
    return ""


def both_readings(written: str) -> tuple[date, ...]:
    """The two dates that one such as 03/04/2026 may be, or none if it is not of that form."""
    if not (match := re.match(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)\b", written)):
        return ()
    first, second, year = map(int, match.groups())
    year += 2000 if year < 100 else 0
    if not (1 <= first <= 12 and 1 <= second <= 12):
        return ()
    return date(year, first, second), date(year, second, first)


def parse_dates(cells: list[str], date_format: str | None) -> dict[str, date | None]:
    """The date in each distinct cell, or None. Several that are ambiguous are an error.

    A single date such as 03/04/2026 orders nothing, so it is left for the prices to settle.
    """
    distinct = [cell for cell in dict.fromkeys(cells) if cell]
    unknown: dict[str, date | None] = dict.fromkeys(cells)
    if not distinct:
        return unknown
    column = np.array(distinct, TEXT_DTYPE)
    try:
        # --date-format may be meant for the prices alone.
        days = dates.parse(column, date_format).days
        if date_format and np.isnat(days).any():
            days = dates.parse(column, None).days
    except DataError:
        if len(distinct) > 1:
            raise
        return unknown
    return unknown | dict(zip(distinct, days.tolist(), strict=True))
