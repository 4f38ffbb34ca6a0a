"""What a command analyses: each series of its SOURCEs, or the one portfolio that they make."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, TypeAlias

from evtcli.data import origins
from evtcli.data.portfolios import currencies
from evtcli.data.portfolios.currencies import Rates
from evtcli.data.raw import Failure, RawSeries
from evtcli.data.settings import DataSettings
from evtcli.data.yahoo.tickers import Downloader
from evtcli.errors import DataError, EvtError
from evtcli.text import listed

if TYPE_CHECKING:
    from evtcli.data.frames import Frame

Items: TypeAlias = Iterator[RawSeries | Failure]


def load(
    sources: "Iterable[str | Frame]",
    settings: DataSettings,
    downloader: Downloader | None = None,
    for_export: bool = False,
) -> Items:
    """One that fails does not stop the rest."""
    loader = _Loader(settings, downloader or Downloader(settings), for_export)
    items = origins.each(sources, settings, loader.downloader, for_export)
    if settings.benchmark:
        items = loader.watching(items)
    if settings.holdings:
        items = _guarded(settings.holdings, loader.book(settings.holdings, items))
    elif loader.rates:
        items = loader.converted(items, loader.rates)
    if settings.weights:
        from evtcli.data.portfolios import weights

        items = weights.combine(items, settings)
    return loader.with_benchmark(items, settings.benchmark) if settings.benchmark else items


def _guarded(source: str, items: Items) -> Items:
    try:
        yield from items
    except EvtError as error:
        yield Failure.of(source, error)
    except Exception as error:
        yield Failure.unexpected(source, error)


class _Loader:
    def __init__(self, settings: DataSettings, downloader: Downloader, for_export: bool) -> None:
        self.settings, self.downloader, self.for_export = settings, downloader, for_export
        base = settings.base_currency
        self.rates = Rates(base, settings, self._ticker) if base else None
        self._benchmark: RawSeries | None = None

    def book(self, path: str, items: Items) -> Items:
        from evtcli.data.portfolios import holdings, lines
        from evtcli.data.tables.formats.detect import to_grid

        plain = DataSettings(decimal=self.settings.decimal)
        grid = to_grid(origins.bytes_of(path), plain, lines.delimiter_of)
        found = lines.read(grid, self.settings.decimal)
        wanted = {holdings.key_of(lot.symbol): lot for lot in found.lots}
        priced, failures = dict[str, RawSeries](), []
        for item in items:
            if isinstance(item, Failure):
                failures.append(item)
                continue
            if self.rates:
                self.rates.offer(item)
            if (key := holdings.key_of(item.name)) in priced:
                raise DataError(f"several series are named {item.name}; give each source once")
            if key in wanted:
                priced[key] = item
        lacking = {
            k: lot.symbol for k, lot in wanted.items() if k not in priced and not lot.is_cash
        }
        if lacking and failures:
            # Yahoo must not stand in silently for a source that could not be read.
            yield from failures
            raise DataError(f"{listed(list(lacking.values()))} cannot be priced; mend the source")
        priced |= self._from_yahoo(lacking)
        if self.for_export:
            yield from priced.values()
            return
        book = holdings.assemble(origins.name_of(path), found, priced, self.rates, self.settings)
        yield replace(book, source=str(path))

    def converted(self, items: Items, rates: Rates) -> Items:
        # A rate may come after the prices that need it.
        others = [i for i in items if isinstance(i, Failure) or not rates.offer(i)]
        for item in others:
            if isinstance(item, Failure):
                yield item
            else:
                yield from _guarded(item.label, self._in_base(item, rates))

    def watching(self, items: Items) -> Items:
        """The benchmark may be one of the series in the sources."""
        for item in items:
            name = str(self.settings.benchmark).casefold()
            if isinstance(item, RawSeries) and item.name.casefold() == name:
                self._benchmark = item
            yield item

    def with_benchmark(self, items: Items, source: str) -> Items:
        loaded = list(items)
        try:
            benchmark = self._benchmark or self._only(source)
            if self.rates and (benchmark.currency or currencies.of_ticker(benchmark.name)):
                (benchmark,) = self._in_base(benchmark, self.rates)
        except EvtError as error:
            yield Failure.of(f"--benchmark {source}", error)
            return
        for item in loaded:
            yield replace(item, benchmark=benchmark) if isinstance(item, RawSeries) else item

    def _in_base(self, series: RawSeries, rates: Rates) -> Iterator[RawSeries]:
        currency = series.currency or currencies.of_ticker(series.name)
        if currency is None:
            raise DataError("its currency is not known; list it in --holdings, with a Currency")
        converted = rates.converted(series, currency)
        yield converted.noting(*rates.notices, currency=f"{currency}, converted to {rates.base}")

    def _from_yahoo(self, symbols: dict[str, str]) -> dict[str, RawSeries]:
        found, errors = {}, {}
        for key, symbol in symbols.items():
            try:
                if self.settings.kind != "prices":
                    raise DataError("Yahoo has prices only; add a source that holds it")
                found[key] = self._ticker(symbol.upper().removeprefix("YAHOO:"))
            except EvtError as error:
                errors[symbol] = error
        if errors:
            first = next(iter(errors.values()))
            reason = str(first).removeprefix("no such file, and ")
            names = listed(list(errors), 20)
            raise type(first)(f"{names} cannot be priced: no SOURCE has it, and {reason}")
        return found

    def _ticker(self, symbol: str) -> RawSeries:
        return self._only(f"yahoo:{symbol}")

    def _only(self, source: str) -> RawSeries:
        kind = "prices" if origins.ticker_of(source) else self.settings.kind
        settings = self.settings.for_other_source(kind)
        first, *others = origins.one(source, settings, self.downloader, self.for_export)
        if isinstance(first, Failure):
            raise first.kind(first.message)
        if others:
            raise DataError("it holds several series; add it as a SOURCE, and name one of them")
        return first
