"""Tail dependence between the largest holdings of a book, pair by pair."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from evtcli.analysis.constituents import risky_rows
from evtcli.core.numerics.arrays import Array
from evtcli.core.portfolio import tail_dependence
from evtcli.data.book import Book
from evtcli.data.portfolios.closing_times import find_lags, synchronised_returns

# Both constants were set by hand, not fitted.
_MAX_HOLDINGS = 15
"""Pairs are formed among this many holdings, those with the largest absolute weights."""
_MIN_SHARED_PERIODS = 100
"""A pair that traded together in fewer periods is left out."""


@dataclass(frozen=True)
class TailDependence:
    """How often two positions, each long or short as it is held, have large losses together."""

    symbol: str
    other: str
    chance: float
    """The probability that one is in its worst 5% of periods, given that the other is."""
    normal_chance: float
    """The same probability under a bivariate normal distribution with their `correlation`."""
    correlation: float
    """The Pearson correlation of their simple losses."""
    periods: int
    """The number of periods that the figures rest on."""


def pairwise_tail_dependence(book: Book) -> list[TailDependence]:
    """Return the tail dependence of each pair of the largest holdings, the strongest first.

    The returns are synchronised first, or markets that close at different hours would have their
    worst days on different dates.
    """
    book = replace(book, returns=synchronised_returns(book, find_lags(book)))
    rows = risky_rows(book)
    largest_first = rows[np.argsort(-np.abs(book.weights[rows]), kind="stable")]
    pairs = []
    for first, second in combinations(largest_first[:_MAX_HOLDINGS].tolist(), 2):
        losses = _shared_losses(book, first, second)
        period_count = losses.shape[1]
        if period_count < _MIN_SHARED_PERIODS or not losses.std(axis=1).all():
            continue
        correlation = float(np.corrcoef(losses)[0, 1])
        pairs.append(
            TailDependence(
                symbol=book.holdings[first].symbol,
                other=book.holdings[second].symbol,
                chance=tail_dependence.empirical(losses[0], losses[1]),
                normal_chance=tail_dependence.bivariate_normal(correlation),
                correlation=correlation,
                periods=period_count,
            )
        )
    return sorted(pairs, key=lambda pair: -pair.chance)


def _shared_losses(book: Book, first: int, second: int) -> Array:
    """Return two rows of simple losses, for the periods in which both holdings really traded.

    That leaves out the periods in which either market was closed or a proxy filled in.
    """
    rows = [first, second]
    is_shared = book.is_open[first] & book.is_open[second]
    proxied_periods = max(len(book.proxy_returns.get(row, ())) for row in rows)
    is_shared[:proxied_periods] = False
    return -np.sign(book.weights[rows, None]) * book.returns[rows][:, is_shared]
