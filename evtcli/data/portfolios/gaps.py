"""Estimates what a holding did while it had no prices, for scenarios that begin or end then.

In the book's history a holding without a price stands still, and its whole move falls on the day
that it trades again. That is how a suspended stock is marked, so VaR and ES keep it. A scenario
cannot: the holding would lose nothing in a crisis that falls inside the gap.
"""

from dataclasses import dataclass

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.book import Book
from evtcli.data.portfolios import proxies

_MIN_OPEN_SHARE = 0.5
"""A proxy must have traded in this share of the periods of a gap; set by hand, not fitted."""


@dataclass(frozen=True)
class Gap:
    """The consecutive periods `first` to `stop` − 1, in which the holding in `row` has no price."""

    row: int
    first: int
    stop: int
    """The period in which it trades again, or the number of periods if it never does."""
    days: int
    """The calendar days between the closes on either side."""


def gaps_of(book: Book, row: int, longer_than: float = 0) -> list[Gap]:
    """The holding's gaps of more than `longer_than` calendar days, oldest first."""
    edges = np.flatnonzero(np.diff(book.is_open[row], prepend=True, append=True))
    firsts, stops = edges[::2], edges[1::2]
    before = book.days[np.maximum(firsts - 1, 0)]
    after = book.days[np.minimum(stops, book.days.size - 1)]
    spans = (after - before).astype(int)
    long_enough = np.transpose([firsts, stops, spans])[spans > longer_than]
    return [Gap(row, first, stop, days) for first, stop, days in long_enough.tolist()]


def bridged(book: Book, gap: Gap, returns: Array) -> Array:
    """A copy of the holding's `returns` in which the move across a gap is spread over it.

    In each period the holding moves by β times its proxy, which is chosen as `proxies.backfill`
    does, among the holdings that traded during the gap. What that leaves of the observed log move
    across the gap is spread evenly, which is the mean of a Brownian bridge. The estimate therefore
    meets the real prices at both ends.
    """
    is_open = book.is_open[gap.row]
    traded_share = book.is_open[:, gap.first : gap.stop].mean(axis=1)
    rows = np.flatnonzero((book.exposures != 0) & (traded_share >= _MIN_OPEN_SHARE))
    explained = np.zeros(returns.size)
    if rows.size:
        # A return that ends a gap spans several periods, and so says nothing about β.
        is_single = is_open & np.append(True, is_open[:-1])
        is_single[: len(book.proxy_returns.get(gap.row, ()))] = False
        explained = proxies.best_proxy(book, gap.row, rows, is_single).returns

    filled = returns.copy()
    is_listed = gap.first > 0 or str(book.holdings[gap.row].first) < str(book.days[0])
    if is_listed and gap.stop < returns.size:
        span = slice(gap.first, gap.stop + 1)
        log_explained = np.log1p(explained[span])
        filled[span] = np.expm1(log_explained + np.mean(np.log1p(returns[span]) - log_explained))
    else:
        filled[gap.first : gap.stop] = explained[gap.first : gap.stop]
    return filled
