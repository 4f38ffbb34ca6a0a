"""Loads what a command analyses: each series of its sources, or the portfolio that they make.

The modules for portfolios are imported only when one is asked for, to keep start-up short.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, TypeAlias

from evtcli.data import origins
from evtcli.data.raw import Failure, RawSeries
from evtcli.data.settings import DataSettings
from evtcli.data.yahoo.tickers import Downloader
from evtcli.errors import DataError, EvtError

if TYPE_CHECKING:
    from evtcli.data.frames import Frame
    from evtcli.data.rates.conversion import ExchangeRates

Items: TypeAlias = Iterator[RawSeries | Failure]


def load(
    sources: "Iterable[str | Frame]",
    settings: DataSettings,
    downloader: Downloader | None = None,
    for_export: bool = False,
) -> Items:
    """Yield the raw series to analyse. One that fails gives a `Failure` and stops no other.

    With --holdings or --weights the series are combined into one portfolio. With --base-currency
    they are converted, and with --benchmark each carries the benchmark's series. `for_export` is
    for `fetch`: tickers carry their CSV, and a holdings file gives the prices of its holdings.
    """
    loader = _Loader(settings, downloader or Downloader(settings), for_export)
    sources = list(sources)
    covariates = factors = None
    if settings.covariate:
        from evtcli.data.covariates import CovariateLoader

        covariates = CovariateLoader(settings, loader.downloader)
        items = covariates.read_sources(sources)
    else:
        items = origins.read_sources(sources, settings, loader.downloader, for_export)
    may_be_foreign = settings.holdings or settings.base_currency
    if (settings.factor or settings.shocked or may_be_foreign) and not for_export:
        from evtcli.data.factors import FactorLoader

        factors = FactorLoader(sources, settings, loader.downloader, loader.read_ticker)
        items = factors.look_at(items)
    if settings.benchmark:
        items = loader.look_for_benchmark(items, settings.benchmark)
    if settings.holdings:
        items = _catch_failure(settings.holdings, loader.load_book(settings.holdings, items))
    elif loader.rates:
        from evtcli.data.rates.in_base_currency import convert_each

        items = convert_each(items, loader.rates, settings)
    if settings.weights:
        from evtcli.data.portfolios import weights

        constituents = list(items)
        items = weights.combine(constituents, settings)
        if settings.wants_change:
            from evtcli.data.earlier import with_earlier_weights

            items = with_earlier_weights(items, constituents, settings)
    if settings.benchmark:
        items = loader.attach_benchmark(items, settings.benchmark)
    if factors:
        items = factors.attach(items)
    return covariates.attach(items) if covariates else items


def _catch_failure(source: str, items: Items) -> Items:
    """Pass the items on, and end with a `Failure` if producing them raises."""
    try:
        yield from items
    except Exception as error:
        yield Failure.from_error(source, error)


def _read_file(path: str) -> bytes:
    """The content of a file for which, unlike for a source, no ticker can stand."""
    try:
        return origins.read_bytes(path)
    except DataError as error:
        cause, _, advice = str(error).partition("; ")
        if "yahoo:" not in advice:
            raise
        raise DataError(f"{cause}; check the path") from None


class _Loader:
    """The stages of `load`, which share the downloader, the exchange rates and the benchmark."""

    def __init__(self, settings: DataSettings, downloader: Downloader, for_export: bool) -> None:
        self.settings = settings
        self.downloader = downloader
        self.for_export = for_export
        self.rates: ExchangeRates | None = None
        if base := settings.base_currency:
            from evtcli.data.rates import conversion

            self.rates = conversion.ExchangeRates(base, settings, self.read_ticker)
        self._tickers: dict[str, RawSeries] = {}
        self._benchmark: RawSeries | None = None

    def load_book(self, path: str, items: Items) -> Items:
        """Yield the portfolio of a holdings file, priced from the items or else from Yahoo."""
        from evtcli.data.holdings.loader import BookLoader
        from evtcli.data.holdings.pricing import mapping
        from evtcli.data.holdings.pricing.market_data import MarketData
        from evtcli.data.holdings.reading.reader import read_holdings

        settings = self.settings
        content = _read_file(path)
        try:
            rules = mapping.Mapping()
            if settings.mapping:
                rules = mapping.read_mapping(_read_file(settings.mapping))
        except DataError as error:
            yield Failure.from_error(f"--mapping {settings.mapping}", error)
            return
        loaded = list(items)
        sources = [item for item in loaded if isinstance(item, RawSeries)]
        # A source that failed is an error even if the others price the book.
        yield from (item for item in loaded if isinstance(item, Failure))
        has_failed = len(sources) < len(loaded)
        market = MarketData(sources, settings, self.downloader, self.read_ticker, has_failed)
        has_workbook = any("sheet" in series.choices for series in sources)
        holdings_file = read_holdings(content, settings, is_sheet_for_prices=has_workbook)
        loader = BookLoader(origins.series_name(path), holdings_file, market, rules)
        if self.for_export:
            yield from loader.series()
            return
        priced = loader.priced()
        if priced.currency and (self.rates or priced.input_dates):
            # A benchmark is converted too, even if the file itself gave the base currency.
            self.rates = market.rates(priced.currency)
        if settings.has_trades or settings.wants_hedges:
            from evtcli.data.portfolios import instruments, what_if

            finder = instruments.InstrumentFinder(sources, settings, market.ticker_series)
            priced = what_if.prepared(priced, finder, origins.read_bytes)
        portfolio = replace(priced.portfolio(), source=str(path))
        if settings.wants_change:
            from evtcli.data.earlier import with_earlier_holdings

            previous = None
            if settings.previous:
                try:
                    content = origins.read_bytes(settings.previous)
                    previous = replace(loader, file=read_holdings(content, settings, has_workbook))
                except DataError as error:
                    yield Failure.from_error(f"--previous {settings.previous}", error)
                    return
            portfolio = with_earlier_holdings(portfolio, loader, previous, settings.has_trades)
        yield portfolio

    def look_for_benchmark(self, items: Items, name: str) -> Items:
        """Pass the items on, and remember the benchmark if it is one of them."""
        for item in items:
            if isinstance(item, RawSeries) and item.name.casefold() == name.casefold():
                self._benchmark = item
            yield item

    def attach_benchmark(self, items: Items, source: str) -> Items:
        """Give each series the benchmark, which is read as a source if it was not among them."""
        from evtcli.data.rates.in_base_currency import benchmark_for

        # Reading the items to their end is what runs `look_for_benchmark`.
        loaded = list(items)
        try:
            benchmark = self._benchmark or self._read_single_series(source)
            loaded = [
                replace(item, benchmark=benchmark_for(item, benchmark, self.rates, self.settings))
                if isinstance(item, RawSeries)
                else item
                for item in loaded
            ]
        except EvtError as error:
            yield Failure.from_error(f"--benchmark {source}", error)
            return
        yield from loaded

    def read_ticker(self, symbol: str) -> RawSeries:
        """Return a ticker's series, which is read only once however many stages need it."""
        if symbol not in self._tickers:
            self._tickers[symbol] = self._read_single_series(f"yahoo:{symbol}")
        return self._tickers[symbol]

    def _read_single_series(self, source: str) -> RawSeries:
        """Read a source other than the command's, which must hold exactly one series."""
        kind = "prices" if origins.ticker_of(source) else self.settings.kind
        settings = self.settings.for_other_source(kind)
        first, *others = origins.read_source(source, settings, self.downloader, self.for_export)
        if isinstance(first, Failure):
            raise first.kind(first.message)
        if others:
            raise DataError("it holds several series; add it as a SOURCE, and name one of them")
        return first
