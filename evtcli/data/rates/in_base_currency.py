"""Puts single series and benchmarks into the base currency, or says why one is not in it."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from evtcli.data import currencies
from evtcli.data.rates.conversion import ExchangeRates
from evtcli.data.raw import Failure, RawSeries
from evtcli.data.series import clean_and_correct
from evtcli.data.settings import DataSettings
from evtcli.errors import DataError, Notice


def convert_each(
    items: Iterable[RawSeries | Failure], rates: ExchangeRates, settings: DataSettings
) -> Iterator[RawSeries | Failure]:
    """Yield each series in the base currency, leaving out the rates that only serve to convert.

    A rate is analysed too if --weights names it, or if there is nothing but rates. Under --weights,
    a series that has no weight is passed on as it is.
    """
    # All items are read first, because a rate may come after the prices that need it.
    loaded = [(item, isinstance(item, RawSeries) and rates.add_if_rate(item)) for item in items]
    weighted = {name.casefold() for name, _ in settings.weights}
    only_rates = all(is_rate for _, is_rate in loaded)
    for item, is_rate in loaded:
        if isinstance(item, Failure) or (weighted and item.name.casefold() not in weighted):
            yield item
        elif weighted or only_rates or not is_rate:
            try:
                yield convert_one(item, _currency_of(item), rates, settings)
            except Exception as error:
                yield Failure.from_error(item.label, error)


def benchmark_for(
    series: RawSeries, benchmark: RawSeries, rates: ExchangeRates | None, settings: DataSettings
) -> RawSeries:
    """The benchmark in the base currency, or else with a warning if it may be in another one.

    There is no warning if neither currency is known, as when both come from plain files.
    """
    holdings = series.book.holdings if series.book else ()
    stated = [h.currency for h in holdings if h.symbol.casefold() == benchmark.name.casefold()]
    currency = _currency_of(benchmark, *stated[:1])
    if rates and currency:
        kind = "prices" if benchmark.is_from_yahoo else settings.kind
        return convert_one(benchmark, currency, rates, settings.for_other_source(kind))

    held = currencies.group_by_currency({holding.symbol: holding.currency for holding in holdings})
    series_currency = rates.base if rates else _currency_of(series)
    if series_currency is None and len(held) == 1:
        (series_currency,) = held
    own, other = (code and currencies.major(code) for code in (currency, series_currency))
    if own == other:
        return benchmark
    if own and other:
        message = (
            f"It is in {own} and {series.name} in {other}, so the ratio leaves out the moves of "
            f"the exchange rate; give --base-currency {other}."
        )
    elif other:
        message = (
            f"Its currency is not known, and is taken to be {other}; to state it, give its file "
            "a column headed Currency."
        )
    else:
        message = (
            f"It is in {own}, and {series.name} is taken to be in {own} too; to state its "
            "currency, give its file a column headed Currency."
        )
    return benchmark.with_notes(Notice("mixed_currencies", message))


def _currency_of(series: RawSeries, stated: str | None = None) -> str | None:
    pair = currencies.parse_pair(series.name)
    if pair and not series.book:
        return series.currency or pair.quote
    return currencies.quote_currency(series.name, series.currency, stated)


def convert_one(
    series: RawSeries, currency: str | None, rates: ExchangeRates, settings: DataSettings
) -> RawSeries:
    """A series that is quoted in `currency`, corrected and then put in the base currency."""
    if currency is None:
        raise DataError(
            "its currency is not known; give its file a column headed Currency, or list it in "
            "--holdings with one"
        )
    is_guess = not (series.currency or currencies.parse_pair(series.name))
    if not series.forecasts:
        # Repeated prices and listed dividends show only in the currency of the quotes. Forecasts
        # would be moved by --var-lag a second time.
        series = clean_and_correct(series, settings)
    # The CSV of a ticker holds its prices as they were quoted.
    converted = replace(rates.convert(series, currency), export_csv="")
    if series.name.upper().endswith("=F") and currencies.major(currency) != rates.base:
        message = (
            f"{series.name} is a future, and is converted as if its notional had been paid in "
            f"{currency}, which overstates its currency risk; list it in --holdings to avoid that."
        )
        converted = converted.with_notes(Notice("future_converted", message))
    source = " going by its symbol" if is_guess else ""
    return converted.with_notes(currency=f"{currency}{source}, converted to {rates.base}")
