"""Prices a symbol that a book need not hold, in the book's currency and on its calendar."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data import currencies, periods
from evtcli.data.book import Book, Holding
from evtcli.data.currency_legs import pair_of
from evtcli.data.portfolios.alignment import Calendar, PricePath
from evtcli.data.portfolios.converted_paths import path_in_book_currency
from evtcli.data.rates.conversion import ExchangeRates
from evtcli.data.raw import RawSeries
from evtcli.data.settings import DataSettings
from evtcli.data.symbols import symbol_key
from evtcli.errors import DataError, EvtError, Notice

_FUTURE_SUFFIX = "=F"
"""Yahoo's mark of a future, whose price is for one unit of the underlying and not a contract."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Instrument:
    """Something that could be held, with its history in the currency of a book."""

    prices: RawSeries
    """Its series as it is quoted."""
    path: PricePath
    currency: str | None
    """The currency of its quotes, if that is known."""
    notices: tuple[Notice, ...] = ()
    """The warnings about its currency and its exchange rate. `path` has those about its prices."""
    input_dates: dict[str, Array]
    """The latest dates of the exchange rate that converts it."""

    @property
    def symbol(self) -> str:
        """The name of its series."""
        return self.prices.name

    def empty_holding(self, group: str | None = None) -> Holding:
        """A line of size 0 in it, for a book of values."""
        return Holding(
            symbol=self.symbol,
            group=group,
            weight=0,
            value=0.0,
            currency=self.currency,
            is_future=_is_exposure_only(self.symbol),
            principal=_principal(self.symbol),
        )

    def returns_on(self, book: Book) -> tuple[Array, Array]:
        """Its simple return in each period of a book, and whether it traded then: two of (n,).

        A return is 0 where its market was closed, and before its listing. The book does not say
        where its first period starts, so that is taken to be one usual step before its end.
        """
        step = np.timedelta64(int(periods.median_step_days(book.days)), "D")
        calendar = Calendar(np.append(book.days[0] - step, book.days), "prices")
        aligned = calendar.align([Holding(symbol=self.symbol, weight=0)], [self.path])
        return aligned.returns[0], aligned.is_open[0]


class InstrumentFinder:
    """Finds a symbol among the sources or else, through `read_ticker`, at Yahoo."""

    def __init__(
        self,
        sources: Sequence[RawSeries],
        settings: DataSettings,
        read_ticker: Callable[[str], RawSeries],
    ) -> None:
        self._sources = sources
        self._settings = settings
        self._read_ticker = read_ticker
        self._by_key = defaultdict[str, list[RawSeries]](list)
        for series in sources:
            self._by_key[symbol_key(series.name)].append(series)
        self._by_pair = {pair_of(series.name): series.name for series in sources}
        self._rates_for_values: dict[str, ExchangeRates] = {}

    def instrument(
        self, symbol: str, book_currency: str | None, stated_currency: str | None = None
    ) -> Instrument:
        """The symbol, converted to the book's currency. `stated_currency` is the user's word."""
        prices = self.series(symbol)
        pair = currencies.parse_pair(prices.name)
        currency = currencies.quote_currency(
            prices.name, pair.quote if pair else prices.currency, stated_currency
        )
        rates = self.rates_to(book_currency) if book_currency else None
        path = path_in_book_currency(
            prices.name, prices, currency, rates, self._settings, _principal(prices.name)
        )
        assert path is not None
        notices = list(rates.notices) if rates else []
        if bool(currency) != bool(book_currency):
            unknown = "The book" if currency else prices.name
            message = (
                f"{unknown} is taken to be in {currency or book_currency}; if not, give its file "
                "a column headed Currency."
            )
            notices.append(Notice("mixed_currencies", message))
        return Instrument(
            prices=prices,
            path=path,
            currency=currency,
            notices=tuple(notices),
            input_dates=rates.input_dates([currency]) if rates else {},
        )

    def has_source(self, symbol: str) -> bool:
        """Whether a series of the sources has this name."""
        return symbol_key(symbol) in self._by_key

    def series(self, symbol: str) -> RawSeries:
        """The series of the sources that has this name, or else the ticker's, as it is quoted."""
        named = self._by_key.get(symbol_key(symbol), [])
        if len(named) > 1:
            raise DataError(f"several series are named {symbol}; give each source once")
        if named:
            return named[0]
        if (file := Path(symbol)).suffix and file.is_file():
            raise DataError(
                f"{symbol} is a file; add it as a SOURCE, and name its series, such as {file.stem}"
            )
        pair = pair_of(symbol)
        if pair and "=" not in symbol and (found := self._by_pair.get(pair.inverse)):
            raise DataError(f"the sources have {symbol} as {found}; trade that the other way")
        try:
            if self._settings.kind != "prices":
                raise DataError(
                    "Yahoo has only prices, which do not match --kind; add a source that holds it"
                )
            ticker = symbol.upper().removeprefix("YAHOO:")
            return replace(self._read_ticker(ticker), name=ticker)
        except EvtError as error:
            reason = str(error).removeprefix("no such file, and ")
            raise type(error)(
                f"{symbol} cannot be priced: no SOURCE has it, and {reason}"
            ) from None

    def unit_value(
        self, holding: Holding, book_currency: str | None, day: np.datetime64
    ) -> float | None:
        """What one share or contract of a line with prices is worth in the book's currency.

        It is None for a proxy, for a future of unknown multiplier, and for a London line that may
        be quoted in pounds or in pence.
        """
        if holding.quantity and holding.value:
            return holding.value / holding.quantity
        is_contract = holding.is_future and not pair_of(holding.symbol)
        if holding.value is None or holding.proxy or is_contract:
            return None
        currency = holding.currency
        try:
            prices = self.series(holding.symbol)
            factor = currencies.unit_size(currency)
            if currency and book_currency:
                if book_currency not in self._rates_for_values:
                    self._rates_for_values[book_currency] = self.rates_to(book_currency)
                factor = self._rates_for_values[book_currency].factors(currency, np.array([day]))[0]
        except EvtError:
            return None
        usual_unit = currencies.infer_from_ticker(prices.name)
        is_unclear = currencies.is_minor_unit(usual_unit) and currency != usual_unit
        if self._settings.kind != "prices" or (is_unclear and not prices.currency):
            return None
        close = _last_close(prices, day)
        return close and close * float(factor)

    def rates_to(self, currency: str) -> ExchangeRates:
        """The exchange rates to a currency, from the sources or else from Yahoo."""
        rates = ExchangeRates(currency, self._settings, self._read_ticker)
        for series in self._sources:
            rates.add_if_rate(series)
        return rates


def _is_exposure_only(symbol: str) -> bool:
    """Whether nothing is paid for a symbol, since it is a future or a currency pair."""
    return symbol.upper().endswith(_FUTURE_SUFFIX) or pair_of(symbol) is not None


def _principal(symbol: str) -> float:
    return 0.0 if _is_exposure_only(symbol) else 1.0


def _last_close(prices: RawSeries, day: np.datetime64) -> float | None:
    """The latest close by a day, unadjusted if the source has that."""
    assert prices.days is not None and prices.seconds is not None
    rows = np.flatnonzero(np.isfinite(prices.values) & (prices.days <= day))
    if not rows.size:
        return None
    rows = rows[prices.days[rows] == prices.days[rows].max()]
    row = rows[np.argsort(prices.seconds[rows], kind="stable")[-1]]
    is_unadjusted = prices.unadjusted is not None and prices.unadjusted[row] > 0
    closes = prices.unadjusted if is_unadjusted else None
    return float((prices.values if closes is None else closes)[row])
