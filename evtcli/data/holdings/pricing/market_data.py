"""The prices and rates that a book can draw on: the command's sources, and then Yahoo."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from dataclasses import replace
from datetime import date
from functools import cached_property

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data import currencies
from evtcli.data.holdings.spellings import markets
from evtcli.data.rates.conversion import ExchangeRates
from evtcli.data.raw import RawSeries
from evtcli.data.settings import DataSettings
from evtcli.data.symbols import symbol_key
from evtcli.data.yahoo import isins
from evtcli.data.yahoo.tickers import Downloader
from evtcli.errors import DataError, EvtError


class Quotes:
    """A series of prices, with its closes as they were quoted, in the order of time."""

    def __init__(self, series: RawSeries) -> None:
        self.series = series

    @cached_property
    def _sorted(self) -> tuple[Array, Array]:
        series = self.series
        if series.days is None or series.seconds is None:
            raise DataError(f"{series.name} has no dates to line it up by; give --date-column")
        closes = series.values
        if series.unadjusted is not None:
            closes = np.where(series.unadjusted > 0, series.unadjusted, closes)
        rows = np.flatnonzero(np.isfinite(series.values) & ~np.isnat(series.days))
        if not rows.size:
            raise DataError(f"{series.name} has no prices; check its source")
        rows = rows[np.lexsort((series.seconds[rows], series.days[rows]))]
        return series.days[rows], closes[rows]

    @property
    def days(self) -> Array:
        """The dates of the closes."""
        return self._sorted[0]

    @property
    def closes(self) -> Array:
        """The closes, which are not adjusted for dividends if the source has such."""
        return self._sorted[1]

    def row_of(self, day: np.datetime64) -> int:
        """The index of the latest close on or before a day, or −1 if there is none."""
        return int(np.searchsorted(self.days, day, "right")) - 1

    def close_on(self, day: np.datetime64) -> float:
        """The latest close on or before a day, or the first close if there is none by then."""
        return float(self.closes[max(self.row_of(day), 0)])


class MarketData:
    """Finds series by name, and asks Yahoo for each ticker or ISIN at most once.

    `read_ticker` gives a ticker's series. If a source has failed, Yahoo is not asked: that source
    may be the one that was meant to price the book.
    """

    def __init__(
        self,
        sources: Sequence[RawSeries],
        settings: DataSettings,
        downloader: Downloader,
        read_ticker: Callable[[str], RawSeries],
        has_failed_source: bool = False,
    ) -> None:
        self.settings = settings
        self._sources = sources
        self._downloader = downloader
        self._read_ticker = read_ticker
        self._refusal = None
        if has_failed_source:
            self._refusal = DataError("a source could not be read; correct that first")
        elif settings.kind != "prices":
            self._refusal = DataError(
                "Yahoo has only prices, which do not match --kind; add a source that holds it"
            )
        self._by_key: dict[str, list[Quotes]] = defaultdict(list)
        self._by_stem: dict[str, list[str]] = defaultdict(list)
        for series in sources:
            self._by_key[symbol_key(series.name)].append(Quotes(series))
            stem, _, suffix = series.name.upper().rpartition(".")
            if stem and suffix in markets.YAHOO_SUFFIXES:
                self._by_stem[symbol_key(stem)].append(series.name)
        self._downloads: dict[str, Quotes | EvtError] = {}
        self._tickers_of_isin: dict[str, list[str] | EvtError] = {}
        self._rates_for_checks: dict[str, ExchangeRates] = {}
        self._factors: dict[tuple[str, str, np.datetime64], float | None] = {}

    def until(self, end: date) -> "MarketData":
        """The same series and downloads, for a book whose history stops on an earlier date."""
        earlier = copy(self)
        earlier.settings = replace(self.settings, end=end, since=None)
        return earlier

    def in_sources(self, name: str) -> Quotes | None:
        """The series of the sources that has a name."""
        found = self._by_key.get(symbol_key(name), [])
        if len(found) > 1:
            raise DataError(
                f"several series are named {found[0].series.name}; give each source once"
            )
        return found[0] if found else None

    def names_with_stem(self, stem: str) -> list[str]:
        """The names in the sources that are this ticker with the suffix of some market."""
        return self._by_stem.get(symbol_key(stem), [])

    def prefetch(self, tickers: Iterable[str]) -> None:
        """Download many tickers together, which is quicker than one by one."""
        if not self._refusal:
            self._downloader.prefetch(tickers)

    def from_yahoo(self, ticker: str) -> Quotes | EvtError:
        """A ticker's series, or the reason why there is none."""
        if ticker not in self._downloads:
            try:
                self._downloads[ticker] = self._refusal or Quotes(self._read_ticker(ticker))
            except EvtError as error:
                self._downloads[ticker] = error
        return self._downloads[ticker]

    def ticker_series(self, ticker: str) -> RawSeries:
        """A ticker's series, or the error that `from_yahoo` gives."""
        quotes = self.from_yahoo(ticker)
        if isinstance(quotes, EvtError):
            raise quotes
        return quotes.series

    def look_up(self, wanted: Iterable[str]) -> None:
        """Look many ISINs up together."""
        if new := [isin for isin in wanted if isin not in self._tickers_of_isin]:
            self._tickers_of_isin |= isins.look_up(new, self._downloader, self.settings.offline)

    def tickers_of(self, isin: str) -> list[str] | EvtError:
        """Yahoo's tickers for an ISIN, or the reason why there are none."""
        self.look_up([isin])
        return self._tickers_of_isin[isin]

    def rates(self, base: str, settings: DataSettings | None = None) -> ExchangeRates:
        """A new set of rates to a currency, which has no warnings yet."""
        rates = ExchangeRates(base, settings or self.settings, self._read_ticker)
        for series in self._sources:
            rates.add_if_rate(series)
        return rates

    def factor(self, source: str | None, target: str | None, day: np.datetime64) -> float | None:
        """What one unit of a currency is in another on a day, or None if no rate says.

        It is for checking a file's figures, so it adds no warning about the rate and ignores --end.
        A currency that is not known is taken to be the other one's major unit.
        """
        units = currencies.unit_size(source) / currencies.unit_size(target)
        if not source or not target or currencies.major(source) == currencies.major(target):
            return units
        code, base = currencies.major(source), currencies.major(target)
        if (code, base, day) not in self._factors:
            if base not in self._rates_for_checks:
                self._rates_for_checks[base] = self.rates(base, replace(self.settings, end=None))
            try:
                rate = float(self._rates_for_checks[base].factors(code, np.array([day]))[0])
            except EvtError:
                rate = None
            self._factors[code, base, day] = rate
        rate = self._factors[code, base, day]
        return rate and rate * units
