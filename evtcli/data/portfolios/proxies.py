"""Proxy returns for the years before a holding was listed, so that the book keeps its crises."""

from dataclasses import dataclass, replace

import numpy as np

from evtcli.core.numerics.arrays import Array, ignoring_float_errors
from evtcli.core.portfolio.lead_lag import dimson_regression
from evtcli.data import periods
from evtcli.data.book import Book
from evtcli.data.portfolios.closing_times import is_daily
from evtcli.errors import DataError, Notice
from evtcli.text import percent, short_list

# The limits below were set by hand, not fitted.
MIN_RETURNS = 20
"""A holding needs this many returns, or half as many as the longest history if that is fewer."""
_MAX_CANDIDATES = 40
"""A proxy is chosen among this many of the largest older holdings, and the mean of them all."""
_MAX_LATE_PERIODS = {"day": 10, "week": 2}
"""A holding that begins within two weeks gets no proxy, and counts as closed until then."""
_MIN_PROXY_RETURN = -0.99
"""A floor that keeps a large β from taking a price to zero or below."""
_MAX_NAMED = 3
"""The warning describes the proxies of this many holdings, the largest first."""


@dataclass(frozen=True, eq=False)
class Proxy:
    """The regression of a holding's returns on those of the series that stands in for it."""

    name: str
    beta: float
    returns: Array
    """β times its return, in every period of the book."""
    residuals: Array
    """One for each period of the regression, with a mean of 0."""


def backfill(book: Book) -> tuple[Book, list[Notice]]:
    """Fill in the returns of each holding before its listing, and warn that they are estimates.

    The holding's returns r_t are regressed on those of each candidate x_t, over the periods in
    which it traded: r_t = α + β x_t + e_t. The candidate with the highest R² is its proxy. Its
    return in an earlier period s is then β x_s + e_s, where the residuals e are reused in their
    order, and repeated if they are too few. They keep the holding's specific risk, and α is left
    out. This draws on later data, so a backtest of those years is a little optimistic. A proxy
    that clearly closes at another hour counts with its day before or after too.

    A line of size 0 neither gets a proxy nor serves as one, so that it changes no figure.
    The arrays `returns` and `is_open` of the given book are filled in place.
    """
    is_held = book.exposures != 0
    _check_enough_returns(book, is_held)
    first_periods = book.is_open.argmax(axis=1)
    max_delay = _MAX_LATE_PERIODS.get(periods.infer_period(book.days), 0)
    is_late = first_periods > max(max_delay, first_periods[is_held].min())
    late_rows = np.flatnonzero(is_held & is_late)
    if not late_rows.size:
        return book, []

    candidates = _candidates(book, np.flatnonzero(is_held & ~is_late))
    has_days = is_daily(book)
    holdings = list(book.holdings)
    systematic = {}
    for row in late_rows.tolist():
        first = int(first_periods[row])
        proxy = _best_of(candidates, book.returns[row], book.is_open[row], has_days)
        systematic[row] = proxy.returns[:first].copy()
        with_residuals = systematic[row] + np.resize(proxy.residuals, first)
        book.returns[row, :first] = np.maximum(with_residuals, _MIN_PROXY_RETURN)
        book.is_open[row, :first] = True
        description = f"{proxy.beta:.2f} × {proxy.name} before {holdings[row].first}"
        holdings[row] = replace(holdings[row], stand_in=description)
    filled = replace(book, holdings=tuple(holdings), proxy_returns=systematic)
    return filled, [_proxy_notice(filled, late_rows)]


def best_proxy(book: Book, row: int, candidate_rows: Array, is_observed: Array) -> Proxy:
    """The candidate that best explains a holding's returns in the periods marked as observed."""
    return _best_of(
        _candidates(book, candidate_rows), book.returns[row], is_observed, is_daily(book)
    )


def _candidates(book: Book, rows: Array) -> tuple[list[str], Array]:
    """The names and returns of the largest of these holdings, and of the mean of them all."""
    largest = _largest_first(book, rows)[:_MAX_CANDIDATES]
    names = [book.holdings[row].proxy or book.holdings[row].symbol for row in largest]
    returns = np.vstack([book.returns[largest], book.returns[rows].mean(axis=0)])
    return [*names, "the older holdings' mean"], returns


def _best_of(
    candidates: tuple[list[str], Array], returns: Array, is_observed: Array, has_days: bool
) -> Proxy:
    names, candidate_returns = candidates
    if has_days and (retimed := _retimed_candidate(candidate_returns, returns, is_observed)):
        index, retimed_returns = retimed
        names = [*names, f"{names[index]} over two days"]
        candidate_returns = np.vstack([candidate_returns, retimed_returns])
    best, beta, residuals = _best_regression(
        returns[is_observed], candidate_returns[:, is_observed]
    )
    explained = np.maximum(beta * candidate_returns[best], _MIN_PROXY_RETURN)
    return Proxy(names[best], beta, explained, residuals)


@ignoring_float_errors
def _retimed_candidate(
    candidates: Array, returns: Array, is_observed: Array
) -> tuple[int, Array] | None:
    """The candidate that a holding most nearly follows or leads by a day, if it clearly does.

    It is given as its row, and its returns moved to the holding's closing time. Those are scaled
    so that the holding's slope on them is its Dimson beta.
    """
    observed = returns * is_observed
    lagged = np.abs([candidates[:, :-1] @ observed[1:], candidates[:, 1:] @ observed[:-1]])
    scales = np.sqrt(np.einsum("ij,ij,j->i", candidates, candidates, is_observed))
    index = int(np.nan_to_num(lagged.max(axis=0) / scales).argmax())
    factor = candidates[[index]]
    fit = dimson_regression(np.log1p(returns), np.log1p(factor), is_observed, factor != 0)
    if not (fit.previous.any() or fit.following.any()):
        return None
    return index, fit.fitted(factor) / fit.betas[0]


def _check_enough_returns(book: Book, is_held: Array) -> None:
    counts = book.is_open.sum(axis=1)
    short_rows = np.flatnonzero(is_held & (counts < min(MIN_RETURNS, counts[is_held].max() / 2)))
    if short_rows.size:
        symbols = short_list([book.holdings[row].symbol for row in short_rows])
        raise DataError(
            f"{symbols} has under {MIN_RETURNS} returns, too few to know its risk; put an older "
            "symbol that moves like it in its place"
        )


def _largest_first(book: Book, rows: Array) -> Array:
    """The rows in descending order of absolute exposure."""
    return rows[np.argsort(-np.abs(book.exposures[rows]), kind="stable")]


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


def _proxy_notice(book: Book, late_rows: Array) -> Notice:
    exposures = np.abs(book.exposures)
    proxied_share = exposures[late_rows].sum() / exposures.sum()
    named = [book.holdings[row] for row in _largest_first(book, late_rows)[:_MAX_NAMED]]
    proxies = "; ".join(f"{holding.symbol} is {holding.stand_in}" for holding in named)
    if late_rows.size > _MAX_NAMED:
        proxies += f"; and {late_rows.size - _MAX_NAMED:,} more"
    message = (
        f"Proxies fill the early years of {percent(proxied_share)} of the book: {proxies}. Each "
        "has the holding's later residual returns added to it, so figures for those years are "
        "estimates."
    )
    return Notice("stand_in", message)
