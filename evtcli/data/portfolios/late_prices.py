"""Estimates the last day's move of the holdings whose price for that day has not arrived.

A mutual fund's price can come hours after the close. If it were taken as unchanged, a crash would
look like a calm day, and the forecast would miss it. A holiday cannot be told from a late price
until the next one arrives, and needs no telling: the move is then still to come.
"""

from collections.abc import Sequence

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.core.portfolio.lead_lag import clearly_follows, fit_lead_lag
from evtcli.data import periods
from evtcli.data.book import Book
from evtcli.data.portfolios.alignment import PricePath
from evtcli.data.portfolios.closing_times import is_daily, standardised_mean
from evtcli.data.portfolios.trading_days import MAX_HOLIDAY_DAYS
from evtcli.errors import Notice
from evtcli.text import percent, short_list

# The limits below were set by hand, not fitted.
_WINDOW = 500
"""The regression uses about the last two years."""
_MIN_PERIODS = 40
_MIN_EXPLAINED = 0.5
"""A fit that explains less of the variance is used only for a move that is larger than usual."""
_MAX_PREDICTORS = 5
"""It is on this many of the largest holdings that have a price, and on the mean of them all."""


def estimate_late_prices(book: Book, paths: Sequence[PricePath | None]) -> list[Notice]:
    """Fill in the returns after each late holding's last price, and say which those are.

    A late holding's log returns are regressed on those of the holdings that have the last date,
    with the day before where it clearly follows them. Its missing returns are the fitted values.
    `returns` and `is_open` of the book are filled in place.
    """
    rows = np.flatnonzero(book.exposures)
    rows = rows[np.argsort(-np.abs(book.exposures[rows]), kind="stable")]
    is_late = np.array([_ends_before(paths[row], book.days[-1]) for row in rows.tolist()])
    if not is_late.any():
        return []
    late_rows = rows[is_late]
    estimates = np.zeros(late_rows.size)
    is_estimated = np.zeros(late_rows.size, bool)
    if is_daily(book) and not is_late.all():
        factors, factors_are_open = _predictors(book, rows[~is_late])
        for index, row in enumerate(late_rows.tolist()):
            log_returns = _missing_returns(book, row, factors, factors_are_open)
            if log_returns.size:
                book.returns[row, -log_returns.size :] = np.expm1(log_returns)
                book.is_open[row, -log_returns.size :] = True
                estimates[index], is_estimated[index] = np.expm1(log_returns.sum()), True
    return [_notice(book, late_rows, estimates, is_estimated)]


def early_end_notices(book: Book, paths: Sequence[PricePath]) -> list[Notice]:
    """For a book on the dates that all its holdings share, say which of them end it early."""
    newest = max(path.days[-1] for path in paths)
    rows = np.flatnonzero([_ends_before(path, newest) for path in paths])
    if not rows.size:
        return []
    is_stale = (newest - book.days[-1]).astype(int) > MAX_HOLIDAY_DAYS
    message = f"{_lacking(book, rows, newest)}, so the book ends on {book.days[-1]}."
    return [Notice("stale_holding" if is_stale else "late_price", message)]


def _ends_before(path: PricePath | None, day: np.datetime64) -> bool:
    """Whether daily prices end before a day. Weeks and months may end on any of their days.

    Foreign cash keeps its last rate, as the holdings that are converted by that rate do.
    """
    if path is None or path.is_cash:
        return False
    return bool(path.days[-1] < day and periods.infer_period(path.days) == "day")


def _predictors(book: Book, rows: Array) -> tuple[Array, Array]:
    """The log returns that late holdings are regressed on, and the periods in which each traded."""
    is_open = book.is_open[rows, -_WINDOW:]
    returns = np.log1p(book.returns[rows, -_WINDOW:])
    # A recent listing would shorten the regression for all.
    counts = is_open.sum(axis=1)
    chosen = np.flatnonzero(counts >= 0.8 * counts.max())[:_MAX_PREDICTORS]
    if rows.size == chosen.size:
        return returns, is_open
    mean = standardised_mean(returns, is_open) * returns[chosen].std()
    return np.vstack([returns[chosen], mean]), np.vstack([is_open[chosen], is_open.any(axis=0)])


def _missing_returns(book: Book, row: int, factors: Array, factors_are_open: Array) -> Array:
    """The fitted log returns after a holding's last price, or none if they say too little.

    A poor fit gives values near 0, which would pass for a calm day and lower the forecast.
    """
    returns, is_open = np.log1p(book.returns[row, -_WINDOW:]), book.is_open[row, -_WINDOW:]
    is_shared = is_open & factors_are_open.all(axis=0)
    if is_shared.sum() < _MIN_PERIODS:
        return np.empty(0)
    (follows,) = clearly_follows(returns[None], factors, is_open[None], factors_are_open)
    fit = fit_lead_lag(returns, factors, is_shared, follows, np.zeros_like(follows))
    first = np.flatnonzero(is_open)[-1] + 1
    fitted = fit.fitted(factors)
    observed, residuals = returns[is_shared], (returns - fitted)[is_shared]
    is_good_fit = residuals @ residuals <= (1 - _MIN_EXPLAINED) * (observed @ observed)
    is_large_move = abs(fitted[first:].sum()) > np.abs(observed).mean()
    return fitted[first:] if is_good_fit or is_large_move else np.empty(0)


def _lacking(book: Book, rows: Array, day: np.datetime64) -> str:
    exposures = np.abs(book.exposures)
    symbols = short_list([book.holdings[row].symbol for row in rows], 5)
    share = percent(exposures[rows].sum() / exposures.sum())
    return f"There is no price on {day} for {symbols}, {share} of the gross exposure"


def _notice(book: Book, late_rows: Array, estimates: Array, is_estimated: Array) -> Notice:
    symbols = [book.holdings[row].symbol for row in late_rows]
    message = f"{_lacking(book, late_rows, book.days[-1])}; it is late, or the market was closed."
    if is_estimated.any():
        message += (
            " The move since the last price is estimated from the other holdings, and adds "
            f"{book.exposures[late_rows] @ estimates:+.2%} to the book's return."
        )
    if not is_estimated.all():
        unchanged = [symbol for symbol, done in zip(symbols, is_estimated, strict=True) if not done]
        message += (
            f" The last price of {short_list(unchanged, 5)} is kept, so any move since then is "
            "left out."
        )
    return Notice("late_price", message, str(book.days[-1]))
