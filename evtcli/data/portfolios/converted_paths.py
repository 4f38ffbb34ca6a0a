"""The price path of a holding in the currency of its book."""

from dataclasses import replace

import numpy as np

from evtcli.data import currencies
from evtcli.data.currency_legs import converted_return
from evtcli.data.portfolios.alignment import PricePath, price_path
from evtcli.data.rates.conversion import ExchangeRates
from evtcli.data.raw import RawSeries
from evtcli.data.settings import DataSettings
from evtcli.errors import DataError


def path_in_book_currency(
    name: str,
    prices: RawSeries | None,
    currency: str | None,
    rates: ExchangeRates | None,
    settings: DataSettings,
    principal: float = 1.0,
) -> PricePath | None:
    """The path of a position's value, with the moves of its exchange rate if it is foreign.

    `prices` is None for cash. Foreign cash follows the exchange rate alone, under the given `name`,
    and cash in the book's currency has no path. The warnings about a rate go to `rates.notices`.
    `principal` is that of `converted_return`.
    """
    if not rates or not currency or currencies.major(currency) == rates.base:
        return price_path(prices, settings) if prices else None
    if prices is None:
        path = price_path(replace(rates.rate_series(currency), name=name, notices=()), settings)
        rates.factors(currency, path.days)
        return replace(path, is_cash=True)
    # The prices are checked before conversion, since splits and stale quotes show as quoted.
    local_path = price_path(prices, settings)
    log_rates = np.log(rates.factors(currency, local_path.days))
    log_rates = np.append(0, log_rates - log_rates[0])
    if principal == 1:
        return replace(local_path, log_values=local_path.log_values + log_rates)
    local, rate = np.expm1(np.diff([local_path.log_values, log_rates]))
    returns = converted_return(local, rate, principal)
    if returns.min() <= -1:
        raise DataError(
            f"on {local_path.days[returns.argmin()]} its loss in {rates.base} exceeds its whole "
            "exposure; give a later --start"
        )
    return replace(local_path, log_values=np.append(0, np.cumsum(np.log1p(returns))))
