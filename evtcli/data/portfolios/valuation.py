"""Values the positions of a book on its last day, and turns the values into weights."""

from dataclasses import replace

import numpy as np

from evtcli.data.book import Holding
from evtcli.data.portfolios import currencies
from evtcli.data.portfolios.currencies import ExchangeRates
from evtcli.data.portfolios.lines import BASE_CURRENCY
from evtcli.data.portfolios.positions import Position
from evtcli.data.raw import RawSeries
from evtcli.data.settings import DataSettings
from evtcli.errors import DataError, Notice

# The limits below were set by hand, not fitted.
_MIN_NET_SHARE = 0.1
"""Weights are shares of the net value only if that is at least this fraction of the gross."""
_MIN_VALUE_RATIO = 0.75
_MAX_VALUE_RATIO = 1.33
"""Quantity times price, divided by the stated value, gets a warning unless it is between these."""


def value_position(
    position: Position, day: np.datetime64, rates: ExchangeRates | None, settings: DataSettings
) -> tuple[Holding, list[Notice]]:
    """The holding that a position makes on `day`, with any warnings about its value.

    If the file gives weights, the holding has their sum and no value. Otherwise it has a value in
    the book's currency, and a weight of 0 until `assign_weights`. A lot is worth its quantity times
    the last unadjusted close where both are known, and else its stated value. Cash is worth its
    stated value, and else its quantity.
    """
    lots, symbol, currency = position.lots, position.symbol, position.currency
    groups = sorted({lot.group for lot in lots if lot.group})
    holding = Holding(symbol=symbol, group=" + ".join(groups) or None, weight=0, currency=currency)
    # Lots are summed in sorted order, so that the order of the file cannot change the rounding.
    if lots[0].weight is not None:
        return replace(holding, weight=sum(sorted(lot.weight or 0 for lot in lots))), []

    def to_book_currency(amount: float, amount_currency: str | None) -> float:
        if amount_currency is None or amount_currency == BASE_CURRENCY:
            return amount
        if rates:
            return amount * float(rates.factors(amount_currency, np.array([day]))[0])
        if currency and currencies.major(amount_currency) != currencies.major(currency):
            raise DataError(
                f"{symbol} is valued in {amount_currency} and priced in {currency}; "
                "give --base-currency"
            )
        return amount * currencies.unit_size(amount_currency)

    quantities = [lot.quantity for lot in lots if lot.quantity is not None]
    price = None
    if position.prices and quantities and settings.kind == "prices":
        price = _last_close(position.prices, day)
    is_cash = position.prices is None

    values = []
    notices = []
    for lot in lots:
        stated_value = None
        if lot.value is not None:
            stated_value = to_book_currency(lot.value, lot.value_currency or lot.currency)
            if not lot.value_currency and currencies.is_minor_unit(lot.currency) and not price:
                message = f"The value of {symbol} is taken in {lot.currency}, which are hundredths."
                notices.append(Notice("mixed_currencies", message))
        if lot.quantity is not None and price:
            value = to_book_currency(lot.quantity * price, currency)
            if stated_value and not _MIN_VALUE_RATIO < value / stated_value < _MAX_VALUE_RATIO:
                message = (
                    f"{symbol} is worth {value:,.0f} by its quantity, which is used, and "
                    f"{stated_value:,.0f} by the file; check for a split, a multiplier or the "
                    "currency."
                )
                notices.append(Notice("holdings_mismatch", message))
        elif stated_value is not None:
            value = stated_value
        elif lot.quantity is not None and is_cash:
            value = to_book_currency(lot.quantity, currency)
        else:
            raise DataError(f"the quantity of {symbol} needs prices; give weights or values")
        values.append(value)
    quantity = sum(quantities) if price else None
    return replace(holding, value=sum(sorted(values)), price=price, quantity=quantity), notices


def _last_close(prices: RawSeries, day: np.datetime64) -> float:
    """The latest close on or before `day` in a raw series, unadjusted if the source has that."""
    assert prices.days is not None and prices.seconds is not None
    closes = prices.values
    if prices.unadjusted is not None:
        closes = np.where(prices.unadjusted > 0, prices.unadjusted, closes)
    rows = np.flatnonzero(np.isfinite(prices.values) & (prices.days <= day))
    if not rows.size:
        raise DataError(f"{prices.name} has no price by {day}; check its dates")
    time_order = np.lexsort((prices.seconds[rows], prices.days[rows]))
    return float(closes[rows[time_order[-1]]])


def assign_weights(holdings: list[Holding]) -> tuple[list[Holding], float | None, str]:
    """The holdings with weights, the money that a weight of 1 stands for, and a description of it.

    A weight is the holding's value divided by the net value of the book. The gross value is used
    instead if the net is small or negative, as in a long-short book. Holdings that were given as
    weights keep them, and then stand for no money.
    """
    values = np.array([holding.value or 0 for holding in holdings])
    if not values.any():
        if not any(holding.weight for holding in holdings):
            raise DataError("every holding has a size of 0; check the file")
        return holdings, None, "weights as given, held constant"
    net = float(values.sum())
    gross = float(np.abs(values).sum())
    uses_net = net >= _MIN_NET_SHARE * gross
    book_value = net if uses_net else gross
    weighted = [
        replace(holding, weight=value / book_value)
        for holding, value in zip(holdings, values.tolist(), strict=True)
    ]
    description = (
        f"net value {net:,.0f} and gross {gross:,.0f}; weights and losses are shares of the "
        f"{'net' if uses_net else 'gross'}"
    )
    return weighted, book_value, description
