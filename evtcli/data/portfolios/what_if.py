"""Prepares a book for what-if questions: books its trades, and prices the candidates of a hedge."""

from collections.abc import Callable
from dataclasses import replace

from evtcli.data.portfolios.assembly import PricedBook
from evtcli.data.portfolios.instruments import Instrument, InstrumentFinder
from evtcli.data.portfolios.trades import after_trades, new_instrument, row_of
from evtcli.data.portfolios.trades_file import read_trades
from evtcli.data.symbols import symbol_key
from evtcli.errors import DataError
from evtcli.options.trade import trade_of


def prepared(
    book: PricedBook, finder: InstrumentFinder, read_bytes: Callable[[str], bytes]
) -> PricedBook:
    """The book after --trade and --trades, with the candidates of --with and each share's value."""
    settings = book.settings
    trades = [trade for word in settings.trade if (trade := trade_of(word))]
    if settings.trades:
        try:
            trades += read_trades(read_bytes(settings.trades), settings, book.currency)
        except DataError as error:
            reason = str(error).partition(", or write yahoo:")[0]
            raise DataError(f"--trades {settings.trades}: {reason}") from None
    if trades:
        book = after_trades(book, trades, finder)

    day = book.last_day()
    candidates: list[Instrument | str] = []
    unit_values = {}
    for symbol in {symbol_key(symbol): symbol for symbol in settings.hedge_with}.values():
        if row_of(book, symbol) is None:
            instrument = new_instrument(book, finder, symbol)
            candidates.append(instrument)
            unit_values[instrument.symbol] = finder.unit_value(
                instrument.empty_holding(), book.currency, day
            )
        else:
            candidates.append(symbol)
    for holding, path in zip(book.holdings, book.paths, strict=True):
        if path and not path.is_cash:
            unit_values[holding.symbol] = finder.unit_value(holding, book.currency, day)
    return replace(book, candidates=tuple(candidates), unit_values=unit_values)
