"""Finds the candidates for a hedge that close at another hour than the book's holdings."""

from dataclasses import dataclass

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.core.portfolio.lead_lag import clearly_follows
from evtcli.data.book import Book
from evtcli.data.portfolios.closing_times import has_own_return, is_daily

# Both limits were set by hand.
_MAX_HOLDINGS = 100
"""Lags are looked for among this many of the largest holdings."""
_MIN_SHARE = 0.1
"""A lag counts if the holdings that have it make this share of their gross exposure."""


@dataclass(frozen=True)
class Lag:
    """Whether a material part of a book reacts a day after a candidate, or a day before it."""

    book_follows: bool = False
    book_leads: bool = False

    def __bool__(self) -> bool:
        return self.book_follows or self.book_leads


def lags_of(book: Book, returns: Array, is_open: Array) -> list[Lag]:
    """The lag of each of k candidates, given their simple returns on the book's dates: (k, n)."""
    if not is_daily(book):
        return [Lag()] * len(returns)
    sizes = np.abs(book.exposures)
    rows = np.argsort(-sizes, kind="stable")[: min(_MAX_HOLDINGS, np.count_nonzero(sizes))]
    is_own = has_own_return(book, rows)
    held, candidates = np.log1p(book.returns[rows]) * is_own, np.log1p(returns)
    shares = sizes[rows] / sizes[rows].sum()
    following = shares @ clearly_follows(held, candidates, is_own, is_open)
    leading = clearly_follows(candidates, held, is_open, is_own) @ shares
    return [
        Lag(bool(follows >= _MIN_SHARE), bool(leads >= _MIN_SHARE))
        for follows, leads in zip(following, leading, strict=True)
    ]
