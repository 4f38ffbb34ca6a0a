"""Joins a holdings file, its mapping and the prices, so that its book can be built for any date."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from evtcli.data.holdings.lines import Line
from evtcli.data.holdings.pricing.book import price_book, series_of
from evtcli.data.holdings.pricing.mapping import Mapping
from evtcli.data.holdings.pricing.market_data import MarketData
from evtcli.data.holdings.reading.holdings_file import HoldingsFile
from evtcli.data.portfolios.assembly import PricedBook
from evtcli.data.raw import RawSeries


@dataclass(frozen=True)
class BookLoader:
    """What it takes to price a holdings file. No series is read twice for several books."""

    name: str
    file: HoldingsFile
    market: MarketData
    mapping: Mapping

    def priced(self, as_of: date | None = None, extra: Iterable[Line] = ()) -> PricedBook:
        """The book of the last snapshot up to `as_of`, or to --end, with any further lines.

        It is valued at the last closes up to --end. `file.dates` lists the snapshots.
        """
        snapshot = self.file.snapshot(as_of or self.market.settings.end).with_lines(extra)
        return price_book(self.name, snapshot, self.market, self.mapping)

    def series(self) -> list[RawSeries]:
        """The prices of the book's lines."""
        return series_of(self.file.snapshot(self.market.settings.end), self.market, self.mapping)
