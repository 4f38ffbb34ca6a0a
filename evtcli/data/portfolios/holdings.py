"""Values the positions of a holdings file, and hands them to the assembly of its portfolio."""

from collections.abc import Mapping

from evtcli.data.portfolios.assembly import PricedBook
from evtcli.data.portfolios.converted_paths import path_in_book_currency
from evtcli.data.portfolios.currencies import ExchangeRates
from evtcli.data.portfolios.lines import HoldingsFile
from evtcli.data.portfolios.positions import (
    book_currency,
    currency_notices,
    group_lots,
)
from evtcli.data.portfolios.trading_days import trading_days
from evtcli.data.portfolios.valuation import value_position
from evtcli.data.raw import RawSeries
from evtcli.data.settings import DataSettings


def build_portfolio(
    name: str,
    holdings_file: HoldingsFile,
    prices_by_key: Mapping[str, RawSeries],
    rates: ExchangeRates | None,
    settings: DataSettings,
) -> RawSeries:
    """The history of today's holdings as one series, which carries the `Book` behind it.

    The positions are valued on the book's last day. `prices_by_key` has the prices of every lot
    but cash, under the `symbol_key` of its symbol.
    """
    positions = group_lots(holdings_file.lots, prices_by_key)
    currency = book_currency(positions, rates)
    notices = [*holdings_file.notices, *currency_notices(positions, currency)]
    paths = [
        path_in_book_currency(p.symbol, p.prices, p.currency, rates, settings) for p in positions
    ]
    held_paths = [
        path
        for position, path in zip(positions, paths, strict=True)
        if path and any(lot.quantity or lot.value or lot.weight for lot in position.lots)
    ]
    days, _ = trading_days(held_paths or [path for path in paths if path], settings)

    holdings = []
    for position in positions:
        holding, value_notices = value_position(position, days[-1], rates, settings)
        holdings.append(holding)
        notices += value_notices
    input_dates = {}
    if rates:
        notices += rates.notices
        input_dates = rates.input_dates(holding.currency for holding in holdings)
    return PricedBook(
        name=name,
        holdings=tuple(holdings),
        paths=tuple(paths),
        settings=settings,
        currency=currency,
        notices=tuple(notices),
        choices=holdings_file.choices,
        input_dates=input_dates,
    ).portfolio()
