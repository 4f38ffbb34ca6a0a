"""Loads the series that --factor and --shock name, and the exchange rates of a book.

A name is the first of these that exists: a currency that the book holds, a series of the sources,
a file or FILE:COLUMN, any other currency, and a Yahoo ticker.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from evtcli.data import currencies, origins, yields
from evtcli.data.covariates import InlineCovariate
from evtcli.data.currency_legs import CurrencyLegs, foreign_side
from evtcli.data.portfolios.alignment import PricePath, price_path
from evtcli.data.portfolios.assembly import PricedBook
from evtcli.data.portfolios.converted_paths import path_in_book_currency
from evtcli.data.portfolios.instruments import InstrumentFinder
from evtcli.data.rates.conversion import ExchangeRates
from evtcli.data.raw import Failure, RawSeries, change_each
from evtcli.data.risk_factor import RiskFactor, RiskFactors
from evtcli.data.settings import DataSettings
from evtcli.data.symbols import symbol_key
from evtcli.data.yahoo.tickers import Downloader, looks_like_ticker
from evtcli.errors import DataError, EvtError, Notice
from evtcli.options.shocks import Shock, shock_of, split_prefix
from evtcli.options.value_types import split_file_and_column

if TYPE_CHECKING:
    from evtcli.data.frames import Frame


class FactorLoader:
    """Two stages of `sources.load`: `look_at` the series of the sources, and `attach` at last."""

    def __init__(
        self,
        sources: "Sequence[str | Frame]",
        settings: DataSettings,
        downloader: Downloader,
        read_ticker: Callable[[str], RawSeries],
    ) -> None:
        self._sources, self._settings = sources, settings
        self._downloader, self._read_ticker = downloader, read_ticker
        self._series: list[RawSeries] = []
        self._found: dict[str, tuple[RawSeries, str]] = {}
        self._rates: dict[str, ExchangeRates] = {}
        self._shocks = {word: shock for word in settings.shocked if (shock := shock_of(word))}

    def look_at(self, items: Iterable[RawSeries | Failure]) -> Iterator[RawSeries | Failure]:
        """Remember the series, and pass them on without the yields that are there as factors."""
        loaded = list(items)
        self._series = [item for item in loaded if isinstance(item, RawSeries)]
        uses = [split_prefix(name) for name in self._settings.factor]
        uses += [(shock.kind, shock.name) for shock in self._shocks.values()]
        kind_of = {symbol_key(name): kind for kind, name in uses}

        def is_factor_only(item: RawSeries | Failure) -> bool:
            if isinstance(item, Failure) or (kind := kind_of.get(symbol_key(item.name))) is None:
                return False
            return kind == "yield" or (not kind and yields.looks_like_yield(item))

        others = [item for item in loaded if not is_factor_only(item)]
        is_portfolio = self._settings.holdings or self._settings.weights
        yield from others if others and not is_portfolio else loaded

    def attach(self, items: Iterable[RawSeries | Failure]) -> Iterator[RawSeries | Failure]:
        """Give each series its risk factors. A --factor that cannot be read is its failure."""
        return change_each(items, lambda one: replace(one, risk_factors=self._factors_of(one)))

    def _factors_of(self, series: RawSeries) -> RiskFactors:
        base = _currency_of(series)
        legs = self._legs(series, base)
        codes = {code for own in legs.values() for code in own.amounts}
        rates = {code: self._rate(code, base) for code in sorted(codes)}
        requested = []
        for word in dict.fromkeys(self._settings.factor):
            kind, name = ("", word) if isinstance(word, InlineCovariate) else split_prefix(word)
            try:
                requested.append(self._factor(name, kind, series, rates, converts=True))
            except EvtError as error:
                raise type(error)(f"--factor {word}: {error}") from None
        shocked: dict[str, RiskFactor | str] = {}
        for word, shock in self._shocks.items():
            # A pair that is held still moves its currency, and so every holding in that.
            is_rate = series.book and foreign_side(shock.name, base) in rates
            if is_rate or not _is_about_holdings(shock, series, base):
                try:
                    shocked[word] = self._shocked(shock, series, rates)
                except EvtError as error:
                    shocked[word] = str(error)
        return RiskFactors(
            base_currency=base,
            requested=tuple(requested),
            shocked=shocked,
            rates=rates,
            legs=legs,
        )

    def _legs(self, series: RawSeries, base: str | None) -> dict[str, CurrencyLegs]:
        """The foreign currencies of each holding and each candidate for a hedge that has any."""
        legs = {}
        if base and self._settings.holdings and series.book and self._settings.kind == "prices":
            holdings = [holding for holding in series.book.holdings if not holding.is_cash]
            candidates = PricedBook.of(series.book).candidates
            holdings += [one.empty_holding() for one in candidates if not isinstance(one, str)]
            legs = {holding.symbol: CurrencyLegs.of(holding, base) for holding in holdings}
        elif base and self._settings.base_currency:
            names = [h.symbol for h in series.book.holdings] if series.book else [series.name]
            quoted = {one.name: _currency_of(one) for one in self._series if one.name in names}
            legs = {name: CurrencyLegs(code) for name, code in quoted.items() if code != base}
        return {symbol: own for symbol, own in legs.items() if own.amounts}

    def _shocked(self, shock: Shock, series: RawSeries, rates: dict[str, RiskFactor]) -> RiskFactor:
        """The series of a shock. It stays in its own currency, as the shock moves its quotes."""
        base = _currency_of(series)
        code = foreign_side(shock.name, base) if series.book else None
        if code and (code in rates or not self._is_at_hand(shock.name)):
            return rates.get(code) or self._rate(code, base)
        if shock.is_basis_points and not shock.prefix:
            quotes, _ = self._find(shock.name)
            if not yields.looks_like_yield(quotes):
                raise DataError(
                    f"it does not look like a yield; give its move in %, or write "
                    f"yield:{shock.name} if it is one"
                )
        factor = self._factor(shock.name, shock.kind, series, rates, converts=False)
        if factor.kind == "yield" and not shock.is_basis_points:
            raise DataError(
                f"it is read as a yield; give its move as in {shock.name}=+100bp, or write "
                f"price:{shock.name} if it is a price"
            )
        return factor

    def _factor(
        self, name: str, kind: str, series: RawSeries, rates: dict[str, RiskFactor], converts: bool
    ) -> RiskFactor:
        base, code = _currency_of(series), name.upper()
        is_code = code in rates or (code in currencies.CODES and not self._is_at_hand(name))
        if kind == "currency" or (is_code and not kind):
            return rates.get(code) or self._rate(code, base)
        if kind == "group":
            raise DataError("a group is not a series; name an index, a file or a ticker")
        quotes, value_kind = self._find(name)
        settings = self._settings.for_other_source(value_kind)
        holdings = series.book.holdings if series.book else ()
        is_held = quotes.name in [series.name, *(h.symbol for h in holdings if h.weight)]
        if kind == "yield" or (not (kind or is_held) and yields.looks_like_yield(quotes)):
            return yields.yield_factor(quotes, settings)

        stated = next((h.currency for h in holdings if quotes.name in (h.symbol, h.proxy)), None)
        currency = _currency_of(quotes, stated)
        is_rate = currencies.parse_pair(quotes.name) is not None
        reading = "returns" if value_kind != "prices" else "returns of a price"
        if converts and base and currency and currency != base and not is_rate:
            exchange_rates = self._rates_to(base)
            path = path_in_book_currency(quotes.name, quotes, currency, exchange_rates, settings)
            assert path is not None
            return _price_factor(path, f"{reading}, converted from {currency} to {base}")
        if is_rate:
            reading = "returns of an exchange rate, as quoted"
        elif converts and currency and not base:
            reading += f" in {currency}, not converted"
        elif converts and base and not currency:
            reading += f", taken to be in {base}"
        factor = _price_factor(price_path(quotes, settings), reading)
        if converts and base and not (currency or is_rate) and value_kind == "prices":
            message = (
                f"It is taken to be in {base}; if not, give its file a column headed Currency."
            )
            factor = replace(factor, notices=(*factor.notices, Notice("mixed_currencies", message)))
        return factor

    def _rate(self, code: str, base: str | None) -> RiskFactor:
        if base is None:
            raise DataError("the currency of the position is not known; give --base-currency")
        if code == base:
            raise DataError(f"{code} is the currency of the position; name another")
        rate = replace(self._rates_to(base).rate_series(code), name=code, notices=())
        path = price_path(rate, self._settings.for_other_source())
        # A holding in this currency has brought the warnings about its rate already.
        factor = _price_factor(replace(path, notices=()), f"returns of its price in {base}")
        return replace(factor, kind="currency", currency=code)

    def _rates_to(self, base: str) -> ExchangeRates:
        if base not in self._rates:
            finder = InstrumentFinder(self._series, self._settings, self._read_ticker)
            self._rates[base] = finder.rates_to(base)
        return self._rates[base]

    def _is_at_hand(self, name: str) -> bool:
        return isinstance(name, InlineCovariate) or bool(self._named(name)) or _is_file(name)

    def _named(self, name: str) -> list[RawSeries]:
        """The series of this name in the sources, even if --symbol or --column passed it over."""
        settings = self._settings
        named = [one for one in self._series if symbol_key(one.name) == symbol_key(name)]
        if named or not (settings.symbol or settings.column):
            return named
        sources = [source for source in self._sources if source != "-"]
        settings = replace(settings, symbol=(name,), column=None)
        items = origins.read_sources(sources, settings, self._downloader, False)
        return [item for item in items if isinstance(item, RawSeries)]

    def _find(self, name: str) -> tuple[RawSeries, str]:
        """The series that a name stands for, and what its values are, as --kind names it."""
        if name not in self._found:
            self._found[name] = self._read(name)
        return self._found[name]

    def _read(self, name: str) -> tuple[RawSeries, str]:
        kind = self._settings.kind
        # Levels are read as for --loss diff, which keeps a yield's zeros and negative values.
        settings = DataSettings(kind=kind, loss="diff" if kind == "prices" else "log")
        items: list[RawSeries | Failure]
        if isinstance(name, InlineCovariate):
            return replace(_only(name.frame.read(settings)), name=str(name)), kind
        if items := list(self._named(name)):
            return _only(items), kind
        if _is_file(name):
            file, column = split_file_and_column(name)
            settings = replace(settings, column=column)
            series = _only(origins.read_source(file, settings, self._downloader, False))
            return replace(series, name=column or series.name), kind
        ticker = origins.ticker_of(name)
        if not (ticker and looks_like_ticker(ticker)):
            raise DataError(
                "no SOURCE has such a series, and no file has that name; check the name"
            )
        try:
            return replace(self._read_ticker(ticker), name=ticker), "prices"
        except EvtError as error:
            reason = str(error).removeprefix("no such file, and ")
            raise type(error)(f"no SOURCE has it, and {reason}") from None


def _price_factor(path: PricePath, reading: str) -> RiskFactor:
    return RiskFactor(
        name=path.name,
        kind="price",
        reading=reading,
        days=path.days,
        log_values=path.log_values,
        notices=path.notices,
    )


def _is_about_holdings(shock: Shock, series: RawSeries, base: str | None) -> bool:
    """Whether a shock names what the series itself has: a holding, a group or its own currency."""
    if shock.kind == "yield":
        return False
    names = [series.name]
    if series.book:
        holdings = series.book.holdings
        names = [name for h in holdings if not h.is_cash for name in (h.symbol, h.proxy or "")]
        names += [group for holding in holdings for group in holding.groups if group]
    if shock.kind == "currency":
        names = []
    return shock.kind == "group" or shock.name.casefold() in map(str.casefold, [*names, base or ""])


def _currency_of(series: RawSeries, stated: str | None = None) -> str | None:
    if series.book:
        return series.book.currency
    pair = currencies.parse_pair(series.name)
    code = currencies.quote_currency(series.name, series.currency, pair.quote if pair else stated)
    return code and currencies.major(code)


def _is_file(name: str) -> bool:
    path = Path(split_file_and_column(name)[0])
    return path.exists() and not path.is_dir()


def _only(items: Iterable[RawSeries | Failure]) -> RawSeries:
    first, *others = items
    if isinstance(first, Failure):
        raise first.kind(first.message)
    if others:
        raise DataError("it could be any of several series; name one, or write FILE:COLUMN")
    return first
