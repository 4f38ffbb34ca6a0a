"""Proxy returns for the years before a holding was listed, so that the book keeps its crises."""

from dataclasses import replace

import numpy as np

from evtcli.core.numerics.arrays import Array, ignoring_float_errors
from evtcli.data.book import Book
from evtcli.errors import DataError, Notice
from evtcli.text import percent, short_list

# The limits below were set by hand, not fitted.
_MIN_RETURNS = 20
"""A holding needs this many returns, or half as many as the longest history if that is fewer."""
_MAX_CANDIDATES = 40
"""A proxy is chosen among this many of the largest older holdings, and the mean of them all."""
_MAX_LATE_PERIODS = 10
"""A holding that begins within this many periods gets no proxy, and counts as closed until then."""
_MIN_PROXY_RETURN = -0.99
"""A floor that keeps a large β from taking a price to zero or below."""
_MAX_NAMED = 3
"""The warning describes the proxies of this many holdings, the largest first."""


def backfill(book: Book) -> tuple[Book, list[Notice]]:
    """Fill in the returns of each holding before its listing, and warn that they are estimates.

    The holding's returns r_t are regressed on those of each candidate x_t, over the periods in
    which it traded: r_t = α + β x_t + e_t. The candidate with the highest R² is its proxy. Its
    return in an earlier period s is then β x_s + e_s, where the residuals e are reused in their
    order, and repeated if they are too few. They keep the holding's specific risk, and α is left
    out. This draws on later data, so a backtest of those years is a little optimistic.

    The arrays `returns` and `is_open` of the given book are filled in place.
    """
    has_prices = np.array([holding.first is not None for holding in book.holdings])
    _check_enough_returns(book, has_prices)
    first_periods = book.is_open.argmax(axis=1)
    is_late = first_periods > _MAX_LATE_PERIODS
    late_rows = np.flatnonzero(has_prices & is_late)
    if not late_rows.size:
        return book, []

    older_rows = np.flatnonzero(has_prices & ~is_late)
    candidate_rows = _largest_first(book, older_rows)[:_MAX_CANDIDATES]
    candidates = np.vstack([book.returns[candidate_rows], book.returns[older_rows].mean(axis=0)])
    candidate_names = [book.holdings[row].symbol for row in candidate_rows]
    candidate_names.append("the older holdings' mean")

    holdings = list(book.holdings)
    systematic = {}
    for row in late_rows.tolist():
        first = int(first_periods[row])
        is_open = book.is_open[row, first:]
        best, beta, residuals = _best_regression(
            book.returns[row, first:][is_open], candidates[:, first:][:, is_open]
        )
        systematic[row] = np.maximum(beta * candidates[best, :first], _MIN_PROXY_RETURN)
        with_residuals = systematic[row] + np.resize(residuals, first)
        book.returns[row, :first] = np.maximum(with_residuals, _MIN_PROXY_RETURN)
        book.is_open[row, :first] = True
        description = f"{beta:.2f} × {candidate_names[best]} before {holdings[row].first}"
        holdings[row] = replace(holdings[row], stand_in=description)
    filled = replace(book, holdings=tuple(holdings), proxy_returns=systematic)
    return filled, [_proxy_notice(filled, late_rows, has_prices)]


def _check_enough_returns(book: Book, has_prices: Array) -> None:
    counts = book.is_open.sum(axis=1)
    short_rows = np.flatnonzero(has_prices & (counts < min(_MIN_RETURNS, counts.max() / 2)))
    if short_rows.size:
        symbols = short_list([book.holdings[row].symbol for row in short_rows])
        raise DataError(
            f"{symbols} has under {_MIN_RETURNS} returns, too few to know its risk; put an older "
            "symbol that moves like it in its place"
        )


def _largest_first(book: Book, rows: Array) -> Array:
    """The rows in descending order of absolute weight."""
    return rows[np.argsort(-np.abs(book.weights[rows]), kind="stable")]


@ignoring_float_errors
def _best_regression(returns: Array, candidates: Array) -> tuple[int, float, Array]:
    """Regress n returns on each row of `candidates`, (k, n), by least squares with an intercept.

    The result is the row with the highest R², its slope β, and its n residuals.
    """
    centred = candidates - candidates.mean(axis=1, keepdims=True)
    cross_products = centred @ returns
    sums_of_squares = np.einsum("ij,ij->i", centred, centred)
    # A constant candidate gives 0 / 0, and explains nothing. Rounding gives a tie to the first.
    explained_squares = np.nan_to_num(cross_products**2 / sums_of_squares).round(12)
    best = int(explained_squares.argmax())
    beta = float(np.nan_to_num(cross_products[best] / sums_of_squares[best]))
    residuals = returns - beta * candidates[best]
    return best, beta, residuals - residuals.mean()


def _proxy_notice(book: Book, late_rows: Array, has_prices: Array) -> Notice:
    exposures = np.abs(book.weights)
    proxied_share = exposures[late_rows].sum() / exposures[has_prices].sum()
    named = [book.holdings[row] for row in _largest_first(book, late_rows)[:_MAX_NAMED]]
    proxies = "; ".join(f"{holding.symbol} is {holding.stand_in}" for holding in named)
    if late_rows.size > _MAX_NAMED:
        proxies += f"; and {late_rows.size - _MAX_NAMED:,} more"
    message = (
        f"Stand-ins fill the early years of {percent(proxied_share)} of the book: {proxies}. Each "
        "has the holding's own later noise added, so figures for those years are estimates."
    )
    return Notice("stand_in", message)
