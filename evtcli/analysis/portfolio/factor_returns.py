"""Puts risk factors on the calendar of a series, beside its holdings."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data import periods
from evtcli.data.book import Book, Holding
from evtcli.data.currency_legs import CurrencyLegs
from evtcli.data.risk_factor import RiskFactor
from evtcli.data.series import LossSeries
from evtcli.errors import DataError, Notice


def as_book(series: LossSeries) -> Book:
    """Return the book behind relative losses. A single series is a book of one holding.

    That holding has a return in every period, so without dates any will do that are in order.
    """
    if series.book:
        return series.book
    share_lost = series.unit.share_lost(series.all_losses)[None]
    days = series.all_days
    return Book(
        holdings=(Holding(symbol=series.name, weight=1, first=""),),
        days=np.arange(share_lost.size).astype("datetime64[D]") if days is None else days,
        returns=share_lost if series.unit.side == "short" else -share_lost,
        is_open=np.ones(share_lost.shape, bool),
    )


def returns_on(factor: RiskFactor, series: LossSeries) -> tuple[Array, Array]:
    """Return a factor's simple return in each period of a series, and whether it has one.

    While its market is closed the return is 0, and the move waits for its next close.
    """
    days = series.all_days
    if days is None:
        raise DataError(f"it has no dates to line {factor.name} up by; give --date-column")
    period = periods.infer_period(factor.days)
    if periods.is_longer(period, series.period):
        raise DataError(f"{factor.name} has one value a {period}; set --frequency to match")
    # Only a day's start is known from its end, so a first week or month gets no return.
    start = days[0] - np.timedelta64(int(series.period == "day"), "D")
    elapsed = np.searchsorted(factor.days, np.append(start, days), "right")
    if series.period != "day" and period == series.period:
        # Two monthly series may date one month differently, as its first and its last day.
        numbers = periods.period_numbers(days, period)
        factor_numbers = periods.period_numbers(factor.days, period)
        elapsed = np.searchsorted(factor_numbers, np.append(numbers[0] - 1, numbers), "right")
    is_open = (np.diff(elapsed) > 0) & (elapsed[:-1] > 0)
    return np.expm1(np.diff(factor.log_values[elapsed])) * is_open, is_open


def with_rows(book: Book, names: Sequence[str], rows: Sequence[tuple[Array, Array]]) -> Book:
    """Return the book with further lines of size 0, each given as `returns_on` gives it."""
    added = [Holding(symbol=name, weight=0, first="") for name in names]
    return replace(
        book,
        holdings=(*book.holdings, *added),
        returns=np.vstack([book.returns, *(returns for returns, _ in rows)]),
        is_open=np.vstack([book.is_open, *(is_open for _, is_open in rows)]),
    )


def legs_by_row(book: Book, series: LossSeries) -> dict[int, CurrencyLegs]:
    """Return the foreign currencies of each row of the series' book that has any."""
    legs = series.observed.risk_factors.legs
    return {row: legs[h.symbol] for row, h in enumerate(book.holdings) if h.symbol in legs}


def translation_returns(rate_returns: Array, is_open: Array) -> Array:
    """Return the moves of a rate as they enter a holding's returns: from one close to its next."""
    log_rates = np.cumsum(np.log1p(rate_returns))[is_open]
    returns = np.zeros(is_open.size)
    returns[is_open] = np.expm1(np.diff(log_rates, prepend=0))
    return returns


def notices_of(factor: RiskFactor, series: LossSeries) -> list[Notice]:
    """Return the warnings about a factor's data that bear on the dates of the series."""
    if factor.name in (holding.symbol for holding in as_book(series).holdings):
        return []
    first = "" if series.all_days is None else str(series.all_days[0])
    return [
        replace(notice, message=f"{factor.name}: {notice.message}")
        for notice in factor.notices
        if (notice.last_date or first) >= first
    ]
