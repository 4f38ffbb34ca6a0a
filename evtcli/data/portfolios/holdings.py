"""Builds the portfolio of a holdings file: its positions, its calendar and its returns."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data import periods
from evtcli.data.book import Holding
from evtcli.data.portfolios import proxies
from evtcli.data.portfolios.alignment import (
    Calendar,
    PricePath,
    constituent_notices,
    portfolio_series,
    weight_sum_notices,
)
from evtcli.data.portfolios.currencies import ExchangeRates
from evtcli.data.portfolios.lines import HoldingsFile
from evtcli.data.portfolios.positions import (
    book_currency,
    currency_notices,
    group_lots,
    path_in_book_currency,
)
from evtcli.data.portfolios.valuation import assign_weights, value_position
from evtcli.data.raw import RawSeries
from evtcli.data.settings import FREQUENCIES, DataSettings
from evtcli.errors import DataError, Notice
from evtcli.text import short_list

_NO_OVERLAP = "its holdings hardly overlap in time; check their dates, --start and --end"

# The limits below were set by hand, not fitted.
_MIN_COVERAGE = 0.2
"""The book begins once holdings with this share of its gross exposure have prices."""
_MAX_HOLIDAY_DAYS = 6
"""A holding's prices may end this many days before the others' without ending the book."""
_WEEKEND_SHARE = 0.05
"""A holding trades at weekends if more than this share of its dates are Saturdays or Sundays."""


def build_portfolio(
    name: str,
    holdings_file: HoldingsFile,
    prices_by_key: Mapping[str, RawSeries],
    rates: ExchangeRates | None,
    settings: DataSettings,
) -> RawSeries:
    """The history of today's holdings as one series, which carries the `Book` behind it.

    The positions are valued on the book's last day, and the resulting weights are held constant
    through the history. Holdings that were listed late are extended back by proxies.
    `prices_by_key` has the prices of every lot but cash, under the `symbol_key` of its symbol.
    """
    positions = group_lots(holdings_file.lots, prices_by_key)
    currency = book_currency(positions, rates)
    notices = [*holdings_file.notices, *currency_notices(positions, currency)]
    paths = [path_in_book_currency(position, rates, settings) for position in positions]
    risky_paths = [path for path in paths if path]
    if not risky_paths:
        raise DataError("it holds nothing but cash, which has no risk; check its symbols")

    days = _trading_days(risky_paths, settings)
    days, stale_notices = _end_at_stale_holding(days, risky_paths)
    notices += stale_notices
    if not days.size:
        raise DataError(_NO_OVERLAP)

    holdings = []
    for position, path in zip(positions, paths, strict=True):
        holding, value_notices = value_position(position, days[-1], rates, settings)
        holdings.append(replace(holding, first=str(path.days[0]) if path else None))
        notices += value_notices
    holdings, book_value, description = assign_weights(holdings)
    if not any(holding.weight and holding.first for holding in holdings):
        raise DataError("it holds nothing but cash, which has no risk; check its sizes")

    days = days[days >= _first_covered_day(holdings, paths)]
    if days.size < 3:
        raise DataError(_NO_OVERLAP)
    calendar = Calendar.from_days(days, days[0], settings)
    book = replace(calendar.align(holdings, paths), value=book_value)
    book, proxy_notices = proxies.backfill(book)
    notices += proxy_notices
    if not book_value:
        notices += weight_sum_notices(book.weights)
    if rates:
        notices += rates.notices
    notices += constituent_notices(risky_paths)

    portfolio = portfolio_series(name, book, calendar, risky_paths, "--holdings")
    input_dates = portfolio.input_dates
    if rates:
        input_dates |= rates.input_dates(holding.currency for holding in holdings)
    return replace(portfolio, currency=currency, input_dates=input_dates).with_notes(
        *notices,
        **holdings_file.choices,
        book=f"{description}, in {currency}" if currency else description,
        calendar="every day that a holding traded; one that did not keeps its last price",
    )


def _trading_days(paths: Sequence[PricePath], settings: DataSettings) -> Array:
    """Every date on which any holding has a price, or the last in each week or longer period."""
    period = _longest_period(paths, settings)
    # Marking the dates in a range is a union that needs no sort of every holding's dates.
    first = min(path.days[0] for path in paths)
    last = max(path.days[-1] for path in paths)
    is_traded = np.zeros((last - first).astype(int) + 1, bool)
    for path in paths:
        is_traded[(path.days - first).astype(int)] = True
    days = first + np.flatnonzero(is_traded).astype("timedelta64[D]")
    if period != "day":
        return days[periods.period_ends(days, period)]
    if all(np.mean(~np.is_busday(path.days)) > _WEEKEND_SHARE for path in paths):
        return days
    # Beside stocks, a coin's weekend joins its Monday, or two days in seven would look calm.
    return days[np.is_busday(days)]


def _longest_period(paths: Sequence[PricePath], settings: DataSettings) -> str:
    """The period of the holding with the sparsest prices. A mix needs a --frequency as long."""
    name_with_period = {
        periods.infer_period(path.days): path.name for path in paths if path.days.size > 2
    }
    longest = "day"
    for period in name_with_period:
        if periods.is_longer(period, longest):
            longest = period
    requested = FREQUENCIES[settings.frequency] if settings.frequency else "day"
    if len(name_with_period) > 1 and periods.is_longer(longest, requested):
        raise DataError(
            f"{name_with_period[longest]} has one price a {longest} and others have more; give "
            f"--frequency {'weekly' if longest == 'week' else 'monthly'}"
        )
    return longest


def _end_at_stale_holding(days: Array, paths: Sequence[PricePath]) -> tuple[Array, list[Notice]]:
    """Cut the dates, with a warning, if a holding's prices end well before the others' do."""
    grace_days = max(_MAX_HOLIDAY_DAYS, int(periods.median_step_days(days)) - 1)
    cutoff = days[-1] - np.timedelta64(grace_days, "D")
    stale = sorted((path.days[-1], path.name) for path in paths if path.days[-1] < cutoff)
    if not stale:
        return days, []
    end, _ = stale[0]
    message = (
        f"The book ends on {end}, and not on {days[-1]}, for lack of later prices of "
        f"{short_list([name for _, name in stale])}; update or remove it."
    )
    return days[days <= end], [Notice("stale_holding", message)]


def _first_covered_day(
    holdings: Sequence[Holding], paths: Sequence[PricePath | None]
) -> np.datetime64:
    """The first day by which holdings with `_MIN_COVERAGE` of the gross exposure have prices."""
    listings = sorted(
        (path.days[0], abs(holding.weight))
        for holding, path in zip(holdings, paths, strict=True)
        if path
    )
    covered = np.cumsum([exposure for _, exposure in listings])
    # The last factor lets exactly the required share pass despite rounding.
    is_enough = covered >= _MIN_COVERAGE * covered[-1] * (1 - 1e-9)
    first_day, _ = listings[int(np.argmax(is_enough))]
    return first_day
