"""The simple return of each holding's prices in a historical scenario, or under a shock."""

from collections.abc import Collection, Mapping

import numpy as np

from evtcli.analysis.constituents import risky_rows
from evtcli.analysis.portfolio import factor_returns
from evtcli.core.numerics.arrays import Array
from evtcli.core.portfolio.stress import propagate_shocks
from evtcli.data import periods
from evtcli.data.book import Book
from evtcli.data.currency_legs import converted_return, local_return
from evtcli.data.portfolios.closing_times import has_own_return, is_daily
from evtcli.data.portfolios.gaps import Gap, bridged, gaps_of
from evtcli.data.series import LossSeries
from evtcli.errors import DataError

# Both limits were set by hand, not fitted.
_MAX_CLOSURE_DAYS = 7
"""A holding whose closes are at most this far apart was on holiday, and keeps its last price."""
_MIN_SHOCK_PERIODS = 20
"""Other holdings are regressed on the shocked ones only if those share this many returns."""


def replayed_returns(
    book: Book,
    start: int,
    end: int,
    next_day_rows: Collection[int] = (),
    rates: Mapping[int, tuple[Array, float]] | None = None,
) -> tuple[Array, list[int]]:
    """Return each holding's return over the periods `start` to `end` − 1, and the estimated rows.

    A return is estimated if the holding was not yet listed, or if the scenario begins or ends in a
    gap in its prices. A gap that lies inside the scenario does not affect its return.
    The holdings in `next_day_rows` run on to their next close. `rates` is `rates_for_replay`.
    """
    totals = np.prod(1 + book.returns[:, start:end], axis=1) - 1
    estimated = []
    for row in risky_rows(book).tolist():
        returns, replayed = book.returns[row], list(range(start, end))
        gaps = _gaps_at_ends(book, row, start, end)
        if gaps or start < len(book.proxy_returns.get(row, ())):
            returns = book.scenario_returns(row)
            for gap in gaps:
                returns = bridged(book, gap, returns)
            estimated.append(row)
        elif row in next_day_rows and (next_period := _next_trade(book, row, end)) is not None:
            replayed.append(next_period)
        totals[row] = _compounded(returns, replayed, rates.get(row) if rates else None)
    return totals, estimated


def rates_for_replay(series: LossSeries) -> dict[int, tuple[Array, float]]:
    """Return the rate's returns and the principal of each foreign future, pair and mapped line.

    Unlike a security's, their returns in the book's currency do not compound.
    """
    book, rates = factor_returns.as_book(series), {}
    for row, legs in factor_returns.legs_by_row(book, series).items():
        if legs.quote and legs.principal != 1:
            rate = series.observed.risk_factors.rates[legs.quote]
            returns, _ = factor_returns.returns_on(rate, series)
            returns = factor_returns.translation_returns(returns, book.is_open[row])
            rates[row] = returns, legs.principal
    return rates


def _compounded(returns: Array, periods: list[int], rate: tuple[Array, float] | None) -> float:
    """A holding's return over some periods. Its quotes and their currency compound separately."""
    if rate is None:
        return float(np.prod(1 + returns[periods])) - 1
    rate_returns, principal = rate[0][periods], rate[1]
    local = np.prod(1 + local_return(returns[periods], rate_returns, principal)) - 1
    return converted_return(float(local), float(np.prod(1 + rate_returns)) - 1, principal)


def _next_trade(book: Book, row: int, period: int) -> int | None:
    """The first period from this one on in which a holding trades, unless a gap comes first."""
    days_later = (book.days[period:] - book.days[period - 1]).astype(int)
    trades = np.flatnonzero(book.is_open[row, period:] & (days_later <= _MAX_CLOSURE_DAYS))
    return period + int(trades[0]) if trades.size else None


def _gaps_at_ends(book: Book, row: int, start: int, end: int) -> list[Gap]:
    """The gaps that hide a holding's price at the first or last close of a scenario.

    A holiday counts only if the holding does not trade at all during the scenario.
    """
    # Close i ends period i − 1. Close 0 is unknown if the first period is missing.
    edges = [max(start - 1, 0), end - 1]
    if book.is_open[row, edges].all():
        return []
    min_days = _MAX_CLOSURE_DAYS if book.is_open[row, start:end].any() else 0
    gaps = gaps_of(book, row, min_days)
    return [gap for gap in gaps if any(gap.first <= edge < gap.stop for edge in edges)]


def shocked_returns(book: Book, shock_of_row: Mapping[int, float]) -> Array:
    """Return each holding's return when some rows move by the given simple returns.

    The others move by their regression on the shocked holdings' most extreme periods. It uses only
    periods in which every shocked holding traded, without a proxy. The long gaps of the others are
    bridged, since a price that stands still would pull their betas towards 0. A market that
    closes at another hour adds its response on the date after or before.
    """
    is_usable = np.ones(book.days.size, bool)
    for row in shock_of_row:
        is_usable[: len(book.proxy_returns.get(row, ()))] = False
        is_usable &= book.is_open[row]

    returns = book.returns.copy()
    gap_days = periods.gap_threshold_days(book.days)
    for row in {*risky_rows(book).tolist(), *shock_of_row}:
        for gap in gaps_of(book, row, gap_days):
            if row not in shock_of_row:
                returns[row] = bridged(book, gap, returns[row])
            elif gap.first:
                # The return that ends a gap spans all of it, and is no move of one period.
                is_usable[gap.stop : gap.stop + 1] = False
    if is_usable.sum() < min(_MIN_SHOCK_PERIODS, book.days.size / 2):
        raise DataError(
            f"the shocked symbols share only {is_usable.sum()} returns, too few to say how the "
            "other holdings follow; shock a symbol with a longer history"
        )
    log_shocks = np.log1p(list(shock_of_row.values()))
    is_open = has_own_return(book, np.arange(len(returns))) if is_daily(book) else None
    return np.expm1(propagate_shocks(returns, list(shock_of_row), log_shocks, is_usable, is_open))
