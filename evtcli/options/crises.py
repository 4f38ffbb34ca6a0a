"""The crises that `stress` knows by name, and how a scenario is written."""

from datetime import date
from typing import NamedTuple


class Crisis(NamedTuple):
    """A span of history to replay, from the close on `first` to the close on `last`."""

    name: str
    title: str
    first: str
    last: str


# A span runs from a peak of the S&P 500, or the last close before an event, to the next trough.
CRISES = [
    Crisis("1987", "Black Monday", "1987-10-02", "1987-10-19"),
    Crisis("1990", "Gulf crisis", "1990-07-16", "1990-10-11"),
    Crisis("1994", "Bond sell-off", "1994-02-02", "1994-04-04"),
    Crisis("1997", "Asian crisis", "1997-10-07", "1997-10-27"),
    Crisis("1998", "Russia and LTCM", "1998-07-17", "1998-08-31"),
    Crisis("2000-02", "Dot-com bust", "2000-03-24", "2002-10-09"),
    Crisis("2001", "11 September", "2001-09-10", "2001-09-21"),
    Crisis("2007-09", "Financial crisis", "2007-10-09", "2009-03-09"),
    Crisis("2008", "Lehman", "2008-09-12", "2008-11-20"),
    Crisis("2011", "Euro debt crisis", "2011-07-22", "2011-10-03"),
    Crisis("2015", "Yuan devaluation", "2015-08-10", "2015-08-25"),
    Crisis("2018", "Late 2018", "2018-09-20", "2018-12-24"),
    Crisis("2020", "Covid, March 2020", "2020-02-19", "2020-03-23"),
    Crisis("2022", "Rate rises", "2022-01-03", "2022-10-12"),
    Crisis("2025", "Tariffs", "2025-04-02", "2025-04-08"),
]
_ALIASES = {"dotcom": "2000-02", "gfc": "2007-09", "lehman": "2008", "covid": "2020"}


def crisis_of(word: str) -> Crisis | None:
    """Return the crisis with this name, or the span written FIRST:LAST; None if it is neither.

    A bad date raises `ValueError`.
    """
    first, colon, last = word.partition(":")
    if colon:
        start, end = date.fromisoformat(first), date.fromisoformat(last)
        return Crisis(word, "", str(start), str(end)) if start < end else None
    name = _ALIASES.get(word.casefold(), word.replace("–", "-"))
    return next((crisis for crisis in CRISES if crisis.name == name), None)
