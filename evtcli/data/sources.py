"""Loads what a command analyses: each series of its sources, or the portfolio that they make.

The modules for portfolios are imported only when one is asked for, to keep start-up short.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, TypeAlias

from evtcli.data import origins
from evtcli.data.raw import Failure, RawSeries
from evtcli.data.settings import DataSettings
from evtcli.data.tables.formats.detect import to_grid
from evtcli.data.yahoo.tickers import Downloader
from evtcli.errors import DataError, EvtError
from evtcli.text import short_list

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
    covariates = None
    if settings.covariate:
        from evtcli.data.covariates import CovariateLoader

        covariates = CovariateLoader(settings, loader.downloader)
        items = covariates.read_sources(sources)
    else:
        items = origins.read_sources(sources, settings, loader.downloader, for_export)
    if settings.benchmark:
        items = loader.look_for_benchmark(items, settings.benchmark)
    if settings.holdings:
        items = _catch_failure(settings.holdings, loader.load_book(settings.holdings, items))
    elif loader.rates:
        from evtcli.data.rates.in_base_currency import convert_each

        items = convert_each(items, loader.rates, settings)
    if settings.weights:
        from evtcli.data.portfolios import weights

        items = weights.combine(items, settings)
    if settings.benchmark:
        items = loader.attach_benchmark(items, settings.benchmark)
    return covariates.attach(items) if covariates else items


def _catch_failure(source: str, items: Items) -> Items:
    """Pass the items on, and end with a `Failure` if producing them raises."""
    try:
        yield from items
    except Exception as error:
        yield Failure.from_error(source, error)


class _Loader:
    """The stages of `load`, which share the downloader, the exchange rates and the benchmark."""

    def __init__(self, settings: DataSettings, downloader: Downloader, for_export: bool) -> None:
        self.settings = settings
        self.downloader = downloader
        self.for_export = for_export
        self.rates: ExchangeRates | None = None
        if base := settings.base_currency:
            from evtcli.data.rates import conversion

            self.rates = conversion.ExchangeRates(base, settings, self._read_ticker)
        self._benchmark: RawSeries | None = None

    def load_book(self, path: str, items: Items) -> Items:
        """Yield the portfolio of a holdings file, priced from the items or else from Yahoo."""
        from evtcli.data.portfolios import headers, holdings, lines
        from evtcli.data.portfolios.positions import symbol_key

        # The other options for reading, such as --sheet, are meant for the files of prices.
        file_settings = DataSettings(decimal=self.settings.decimal)
        grid = to_grid(origins.read_bytes(path), file_settings, headers.detect_delimiter)
        holdings_file = lines.read_holdings(grid, self.settings.decimal)
        lots = {symbol_key(lot.symbol): lot for lot in holdings_file.lots}

        prices: dict[str, RawSeries] = {}
        failures = []
        for item in items:
            if isinstance(item, Failure):
                failures.append(item)
                continue
            if self.rates:
                self.rates.add_if_rate(item)
            key = symbol_key(item.name)
            if key in prices:
                raise DataError(f"several series are named {item.name}; give each source once")
            if key in lots:
                prices[key] = item

        unpriced = {
            key: lot.symbol for key, lot in lots.items() if key not in prices and not lot.is_cash
        }
        # A source that failed is an error even if the others price the book: it may be the one
        # that was meant to, and Yahoo must not silently take its place.
        yield from failures
        if unpriced and failures:
            raise DataError(
                f"{short_list(list(unpriced.values()))} cannot be priced; mend the source"
            )
        prices |= self._download_prices(unpriced)
        if self.for_export:
            yield from prices.values()
            return
        name = origins.series_name(path)
        portfolio = holdings.build_portfolio(name, holdings_file, prices, self.rates, self.settings)
        yield replace(portfolio, source=str(path))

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

    def _download_prices(self, symbols: dict[str, str]) -> dict[str, RawSeries]:
        """Get each symbol from Yahoo, under the same key. One error names all that fail."""
        prices = {}
        errors = {}
        tickers = {key: symbol.upper().removeprefix("YAHOO:") for key, symbol in symbols.items()}
        if self.settings.kind == "prices":
            self.downloader.prefetch(tickers.values())
        for key, symbol in symbols.items():
            try:
                if self.settings.kind != "prices":
                    raise DataError("Yahoo has prices only; add a source that holds it")
                prices[key] = self._read_ticker(tickers[key])
            except EvtError as error:
                errors[symbol] = error
        if errors:
            first_error = next(iter(errors.values()))
            reason = str(first_error).removeprefix("no such file, and ")
            names = short_list(list(errors), 20)
            raise type(first_error)(f"{names} cannot be priced: no SOURCE has it, and {reason}")
        return prices

    def _read_ticker(self, symbol: str) -> RawSeries:
        return self._read_single_series(f"yahoo:{symbol}")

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
