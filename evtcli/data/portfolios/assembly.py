"""Builds a portfolio from valued positions and their price paths."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

from evtcli.core.numerics.arrays import Array
from evtcli.data.book import Book, Holding, UnpricedLine
from evtcli.data.portfolios import proxies, weighing
from evtcli.data.portfolios.alignment import (
    Calendar,
    PricePath,
    constituent_notices,
    portfolio_series,
    weight_sum_notices,
)
from evtcli.data.portfolios.closing_times import closing_time_notices
from evtcli.data.portfolios.late_prices import estimate_late_prices
from evtcli.data.portfolios.trading_days import NO_OVERLAP, first_covered_day, trading_days
from evtcli.data.raw import RawSeries
from evtcli.data.row_account import RowAccount
from evtcli.data.settings import DataSettings
from evtcli.errors import DataError, Notice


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

    @classmethod
    def of(cls, book: Book) -> Self:
        """What a book was built from, so that it can be built again with other sizes."""
        if not isinstance(book.priced, cls):
            raise DataError("only a book of --holdings can be changed")
        return book.priced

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
        dated = [
            replace(holding, first=str(path.days[0]) if path else None)
            for holding, path in zip(self.holdings, self.paths, strict=True)
        ]
        if not any(holding.value or holding.weight for holding in dated):
            raise DataError("every holding has a size of 0; check the file")
        holdings, value = weighing.weigh(dated, self.unpriced)
        held_paths = [
            path
            for holding, path in zip(holdings, self.paths, strict=True)
            if path and holding.weight * holding.beta
        ]
        days, stale_notices = trading_days(held_paths, self.settings)
        days = days[days >= first_covered_day(holdings, self.paths)]
        if days.size < 3:
            raise DataError(NO_OVERLAP)
        calendar = Calendar.from_days(days, days[0], self.settings)
        book = replace(
            calendar.align(holdings, self.paths),
            value=value,
            net=value and weighing.net_value(holdings, self.unpriced),
            currency=self.currency,
            as_of=str(days[-1]),
            unpriced=weighing.with_shares(self.unpriced, holdings),
            priced=self,
        )
        book, proxy_notices = proxies.backfill(book)
        late_notices = estimate_late_prices(book, self.paths)

        # Several lines may be mapped to one proxy, whose warnings are given once.
        paths = list({path.name: path for path in self.paths if path}.values())
        series = portfolio_series(self.name, book, calendar, self.paths)
        input_dates = series.input_dates | dict(self.input_dates)
        return replace(series, currency=self.currency, input_dates=input_dates).with_notes(
            *self.notices,
            *stale_notices,
            *late_notices,
            *proxy_notices,
            *closing_time_notices(book),
            *(() if value else weight_sum_notices(book.weights)),
            *constituent_notices(paths),
            **self.choices,
            book=_describe(book),
            calendar="every day that a holding traded; one that did not keeps its last price",
        )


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
