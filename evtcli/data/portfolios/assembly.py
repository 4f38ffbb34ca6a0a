"""Builds a portfolio from valued positions and their price paths."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.book import Book, Holding, UnpricedLine
from evtcli.data.portfolios import proxies, weighing
from evtcli.data.portfolios.alignment import (
    AlignmentCache,
    Calendar,
    PricePath,
    constituent_notices,
    portfolio_series,
    weight_sum_notices,
)
from evtcli.data.portfolios.book_notices import condensed
from evtcli.data.portfolios.closing_times import closing_time_notices
from evtcli.data.portfolios.instruments import Instrument
from evtcli.data.portfolios.late_prices import estimate_late_prices
from evtcli.data.portfolios.trading_days import NO_OVERLAP, first_covered_day, trading_days
from evtcli.data.raw import RawSeries
from evtcli.data.row_account import RowAccount
from evtcli.data.settings import DataSettings
from evtcli.errors import DataError, Notice


@dataclass(frozen=True, kw_only=True)
class BookedTrade:
    """The sum of the trades in one symbol. The fields are JSON keys."""

    symbol: str
    amount: float | None
    """The money bought or, if negative, sold. It is None for a book of weights."""
    quantity: float | None
    before: float
    """The holding's value, or its weight in a book of weights."""
    after: float


@dataclass(frozen=True, eq=False, kw_only=True)
class PricedBook:
    """Everything that a portfolio is built from, once its file has been read and priced."""

    name: str
    holdings: tuple[Holding, ...]
    """Each has a `value` in the book's currency, or else all have a `weight` and no value."""
    paths: tuple[PricePath | None, ...]
    """The prices of each holding or of its proxy. Cash in the book's currency has None."""
    settings: DataSettings
    currency: str | None = None
    unpriced: tuple[UnpricedLine, ...] = ()
    notices: tuple[Notice, ...] = ()
    """The warnings from reading and valuing the positions."""
    choices: Mapping[str, str] = field(default_factory=dict)
    input_dates: Mapping[str, Array] = field(default_factory=dict)
    """The latest dates of the inputs other than the paths, such as exchange rates."""
    account: RowAccount | None = None
    """What became of each row of the holdings file."""
    trades: tuple[BookedTrade, ...] = ()
    """The what-if trades that `holdings` include."""
    before_trades: "PricedBook | None" = None
    candidates: tuple[Instrument | str, ...] = ()
    """The symbols of --with. Those that the book has no line for are priced."""
    unit_values: Mapping[str, float | None] = field(default_factory=dict)
    """For hedges, the value of one share or contract of each symbol."""

    @classmethod
    def of(cls, book: Book) -> Self:
        """What a book was built from, so that it can be built again with other sizes."""
        if not isinstance(book.priced, cls):
            raise DataError("only a book of --holdings can be changed")
        return book.priced

    @property
    def is_in_money(self) -> bool:
        """Whether the holdings have values, and not only weights."""
        return any(holding.value is not None for holding in self.holdings)

    @property
    def has_risk(self) -> bool:
        """Whether anything is held but cash in the book's currency."""
        return bool(self._held_paths())

    def last_day(self) -> np.datetime64:
        """The date of the closes at which the positions are valued."""
        return trading_days(self._held_paths(), self.settings)[0][-1]

    def _held_paths(self) -> list[PricePath]:
        lines = zip(self.holdings, self.paths, strict=True)
        return [path for holding, path in lines if path and holding.size * holding.beta]

    def resized(self, sizes: Mapping[str, float]) -> Self:
        """The same book with other sizes for the given symbols: values, or else weights.

        Nothing is read or cleaned again, and the portfolio is exactly that of a file with these
        sizes. No cash is paid for the change, so the net value moves with it.
        """
        if unknown := sizes.keys() - {holding.symbol for holding in self.holdings}:
            raise DataError(f"the book has no line for {', '.join(sorted(unknown))}")
        holdings = [
            _with_size(holding, sizes[holding.symbol]) if holding.symbol in sizes else holding
            for holding in self.holdings
        ]
        return replace(self, holdings=tuple(holdings))

    def portfolio(self) -> RawSeries:
        """The history of the positions as one series, which carries the `Book` behind it.

        The weights are held constant through the history, and proxies fill the periods for which
        a holding has no prices. A line of size 0 has no say in the dates.
        """
        series, notices = self._assemble(None)
        assert series.book is not None
        # Several lines may be mapped to one proxy, whose warnings are given once.
        paths = list({path.name: path for path in self.paths if path}.values())
        all_notices = (
            *self.notices,
            *notices,
            *closing_time_notices(series.book),
            *(() if series.book.value else weight_sum_notices(series.book.weights)),
            *constituent_notices(paths),
        )
        return series.with_notes(
            *condensed(all_notices, series.book.days[-1]),
            **self.choices,
            book=_describe(series.book),
            calendar="every day that a holding traded; one that did not keeps its last price",
        )

    def trial_portfolio(self, alignments: AlignmentCache) -> RawSeries:
        """The same series without its warnings, for a search that builds many of them."""
        return self._assemble(alignments)[0]

    def _assemble(self, alignments: AlignmentCache | None) -> tuple[RawSeries, list[Notice]]:
        dated = [
            replace(holding, first=str(path.days[0]) if path else None)
            for holding, path in zip(self.holdings, self.paths, strict=True)
        ]
        if not any(holding.value or holding.weight for holding in dated):
            raise DataError("every holding has a size of 0; check the file")
        holdings, value = weighing.weigh(dated, self.unpriced)
        days, stale_notices = trading_days(self._held_paths(), self.settings)
        days = days[days >= first_covered_day(holdings, self.paths)]
        if days.size < 3:
            raise DataError(NO_OVERLAP)
        calendar = Calendar.from_days(days, days[0], self.settings)
        book = replace(
            calendar.align(holdings, self.paths, alignments),
            value=value,
            net=value and weighing.net_value(holdings, self.unpriced),
            currency=self.currency,
            as_of=str(days[-1]),
            unpriced=weighing.with_shares(self.unpriced, holdings),
            priced=self,
        )
        book, proxy_notices = proxies.backfill(book)
        late_notices = estimate_late_prices(book, self.paths)
        series = portfolio_series(self.name, book, calendar, self.paths)
        input_dates = series.input_dates | dict(self.input_dates)
        series = replace(series, currency=self.currency, input_dates=input_dates)
        return series, [*stale_notices, *late_notices, *proxy_notices]


def _with_size(holding: Holding, size: float) -> Holding:
    if holding.value is None:
        return replace(holding, weight=size)
    quantity = None
    if holding.quantity and holding.value:
        quantity = holding.quantity * size / holding.value
    return replace(holding, value=size, quantity=quantity)


def _describe(book: Book) -> str:
    description = "weights as given, held constant"
    if book.value:
        description = (
            f"net value {book.net:,.0f} and gross {book.gross:,.0f}; weights and losses are "
            f"shares of the {'net' if book.has_net_value else 'gross'}"
        )
    return f"{description}, in {book.currency}" if book.currency else description
