"""Values the positions of a book on its last day."""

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
_MIN_VALUE_RATIO = 0.75
_MAX_VALUE_RATIO = 1.33
"""Quantity times price, divided by the stated value, gets a warning unless it is between these."""


def value_position(
    position: Position, day: np.datetime64, rates: ExchangeRates | None, settings: DataSettings
) -> tuple[Holding, list[Notice]]:
    """The holding that a position makes on `day`, with any warnings about its value.

    If the file gives weights, the holding has their sum and no value. Otherwise it has a value in
    the book's currency, and a weight of 0 until it is weighed. A lot is worth its quantity times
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
