"""Finds the holdings of a book that close before the others, and so react to them a day late."""

from dataclasses import dataclass

import numpy as np

from evtcli.core.numerics.arrays import Array, ignoring_float_errors
from evtcli.core.portfolio import lead_lag
from evtcli.data import periods
from evtcli.data.book import Book
from evtcli.errors import Notice
from evtcli.text import short_list

# Both limits were set by hand.
_MAX_LEADERS = 20
"""The markets that close last are looked for among this many of the largest holdings."""
_MIN_VOLATILITY_CHANGE = 0.05
"""There is a warning if synchronised closes change the book's volatility by this share."""


@dataclass(frozen=True, eq=False)
class Lags:
    """How the holdings that close early follow those that close last."""

    leaders: list[int]
    """The rows that others follow, and that follow none."""
    market: Array
    """The mean of the leaders' standardised log returns, of shape (n,)."""
    fits: dict[int, lead_lag.LeadLagFit]
    """The regression on `market` of each row that follows it."""

    @property
    def next_day_rows(self) -> list[int]:
        """The rows that make most of their response on the next date, as Asia does to New York."""
        return [row for row, fit in self.fits.items() if abs(fit.previous[0]) > abs(fit.same[0])]


def is_daily(book: Book) -> bool:
    """Whether the periods are days. Over weeks and months, closing times hardly matter."""
    return book.days.size > 2 and periods.infer_period(book.days) == "day"


def has_own_return(book: Book, rows: Array) -> Array:
    """Whether each of these holdings has a return from its own prices in each period."""
    is_own = book.is_open[rows]
    for index, row in enumerate(rows.tolist()):
        is_own[index, : len(book.proxy_returns.get(row, ()))] = False
    return is_own


def find_lags(book: Book) -> Lags | None:
    """The lags among the holdings, or None if none is clear. A line of size 0 has no say."""
    rows = np.flatnonzero(book.exposures)
    if rows.size < 2 or not is_daily(book):
        return None
    rows = rows[np.argsort(-np.abs(book.exposures[rows]), kind="stable")]
    is_own = has_own_return(book, rows)
    returns = np.log1p(book.returns[rows]) * is_own
    largest = slice(_MAX_LEADERS)
    follows = lead_lag.clearly_follows(returns, returns[largest], is_own, is_own[largest])
    is_follower: Array = np.any(follows, axis=1)
    leaders = np.flatnonzero(follows.any(axis=0) & ~is_follower[largest])
    if not leaders.size:
        return None

    market = standardised_mean(returns[leaders], is_own[leaders])
    market_is_open: Array = np.any(is_own[leaders], axis=0)
    # The mean has less noise than any one leader, and may show further lags.
    follows_market = lead_lag.clearly_follows(returns, market[None], is_own, market_is_open[None])
    is_follower |= follows_market[:, 0]
    is_follower[leaders] = False
    lag, no_lead = np.array([True]), np.array([False])
    fits = {
        int(rows[index]): lead_lag.fit_lead_lag(
            returns[index], market[None], is_own[index] & market_is_open, lag, no_lead
        )
        for index in np.flatnonzero(is_follower)
    }
    return Lags(rows[leaders].tolist(), market, fits)


@ignoring_float_errors
def standardised_mean(returns: Array, is_open: Array) -> Array:
    """The mean of those series that trade in each period, each in units of its volatility.

    A series that moves against the first, as an inverse fund does, counts with its sign reversed.
    """
    volatilities = np.sqrt((returns**2).sum(axis=1) / is_open.sum(axis=1))
    signs = np.where(returns @ returns[0] < 0, -1, 1)
    weights = np.where(volatilities > 0, signs / volatilities, 0)
    return weights @ returns / np.maximum(is_open.sum(axis=0), 1)


def synchronised_returns(book: Book, lags: Lags | None) -> Array:
    """The holdings' simple returns as if all closed with the leaders, of shape (m, n)."""
    if lags is None:
        return book.returns
    returns = book.returns.copy()
    for row, fit in lags.fits.items():
        (is_own,) = has_own_return(book, np.array([row]))
        log_returns = lead_lag.synchronised(
            np.log1p(returns[row]), lags.market, is_own, fit.previous[0]
        )
        returns[row, is_own] = np.expm1(log_returns[is_own])
    return returns


def closing_time_notices(book: Book) -> list[Notice]:
    """A warning if the book's daily volatility would be much different with closes at one hour."""
    lags = find_lags(book)
    if lags is None:
        return []
    reported = np.std(book.exposures @ book.returns)
    change = np.std(book.exposures @ synchronised_returns(book, lags)) / reported - 1
    if not abs(change) >= _MIN_VOLATILITY_CHANGE:
        return []
    followers = short_list([book.holdings[row].symbol for row in lags.fits], 3)
    leaders = short_list([book.holdings[row].symbol for row in lags.leaders], 3)
    message = (
        f"{followers} follow{'s' if len(lags.fits) == 1 else ''} {leaders} a day late, as a market "
        "that closes earlier does. Daily losses and their VaR are those of the reported closes; "
        f"with synchronised closes the volatility is {abs(change):.0%} "
        f"{'higher' if change > 0 else 'lower'}."
    )
    return [Notice("closing_times", message)]
