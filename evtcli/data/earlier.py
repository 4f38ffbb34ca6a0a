"""Builds a portfolio as it stood on earlier dates, for the change in its VaR.

Nothing is stored between runs. An earlier portfolio goes through the same steps as today's, with
--end on the earlier date, and so is the one that a run on that date analysed.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import date
from functools import partial
from typing import TYPE_CHECKING

from evtcli.data.portfolios import weights
from evtcli.data.raw import EarlierBook, Failure, RawSeries
from evtcli.data.series import previous_close, to_loss_series
from evtcli.data.settings import DataSettings
from evtcli.errors import EvtError

if TYPE_CHECKING:
    from evtcli.data.holdings.loader import BookLoader


def with_earlier_weights(
    items: Iterable[RawSeries | Failure],
    constituents: Iterable[RawSeries | Failure],
    settings: DataSettings,
) -> Iterator[RawSeries | Failure]:
    """Pass the items on, with the earlier states of the portfolio of --weights among them."""
    readable = [series for series in constituents if isinstance(series, RawSeries)]

    def build(day: date) -> EarlierBook:
        (then,) = weights.combine(readable, replace(settings, end=day, since=None))
        if isinstance(then, Failure):
            raise then.kind(then.message)
        return EarlierBook(then)

    for item in items:
        yield _attach(item, settings, build, build) if isinstance(item, RawSeries) else item


def with_earlier_holdings(
    portfolio: RawSeries,
    current: "BookLoader",
    previous: "BookLoader | None",
    has_trades: bool = False,
) -> RawSeries:
    """Attach the earlier states of a book, from the file of --previous or else from its own file.

    `has_trades` says that `portfolio` includes trades which its file does not list.
    """
    settings = current.market.settings
    from_own_file = partial(_earlier_holdings, current, has_trades)
    from_previous = partial(_earlier_holdings, previous, True) if previous else from_own_file
    return _attach(portfolio, settings, from_previous, from_own_file)


def _earlier_holdings(loader: "BookLoader", differs: bool, day: date) -> EarlierBook:
    """The book of a file on `day`, and also at today's prices if today's book is another one."""
    end = loader.market.settings.end or date.max
    dates = loader.file.dates
    has_later_snapshot = len(dates) > 1 and any(day < dated <= end for dated in dates)
    then = replace(loader, market=loader.market.until(day)).priced().portfolio()
    if not (differs or has_later_snapshot):
        return EarlierBook(then)
    return EarlierBook(then, loader.priced(as_of=day).portfolio())


def _attach(
    portfolio: RawSeries,
    settings: DataSettings,
    build_since: Callable[[date], EarlierBook],
    build_previous: Callable[[date], EarlierBook],
) -> RawSeries:
    """Build the book of --since and that of the previous close, keeping a failure as a value."""
    try:
        previous_day = previous_close(to_loss_series(portfolio, settings))
    except EvtError:
        return portfolio  # The analysis meets the same error, and reports it.
    assert previous_day is not None
    builders = {previous_day: build_previous, settings.since or previous_day: build_since}
    earlier: dict[date, EarlierBook | Failure] = {}
    for day, build in builders.items():
        try:
            earlier[day] = build(day)
        except EvtError as error:
            earlier[day] = Failure.from_error(portfolio.name, error)
    return replace(portfolio, earlier_books=earlier)
