"""Applies what-if trades to a priced book, and pays for them from its cash."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from evtcli.data import currencies, periods
from evtcli.data.book import Holding
from evtcli.data.portfolios.assembly import BookedTrade, PricedBook
from evtcli.data.portfolios.instruments import Instrument, InstrumentFinder
from evtcli.data.portfolios.trading_days import MAX_HOLIDAY_DAYS
from evtcli.data.symbols import symbol_key
from evtcli.errors import DataError, Notice
from evtcli.options.trade import Trade
from evtcli.text import short_list

_CASH_NAME = re.compile(r"cash(?:[ _](?P<after>[a-z]{3}))?|(?P<before>[a-z]{3})[ _]cash", re.I)
_CLOSED = 1e-12
"""What remains of a holding is rounding if it is below this fraction of what was held."""


def after_trades(book: PricedBook, trades: Sequence[Trade], finder: InstrumentFinder) -> PricedBook:
    """The book after the trades, which keeps the one before them in `before_trades`.

    Trades in one symbol add up, and each percentage refers to the holding before any of them.
    """
    day = book.last_day()
    for trade in trades:
        if row_of(book, trade.symbol) is None:
            if trade.unit == "percent":
                raise _not_held(book, trade.symbol)
            _check_is_in_money(book, trade)
            instrument = new_instrument(book, finder, trade.symbol, trade.currency)
            book = with_line(book, instrument, trade.group)
    amounts: dict[str, float] = {}
    booked = {}
    for trade in trades:
        row = tradable_row(book, trade.symbol)
        holding, path = book.holdings[row], book.paths[row]
        if trade.group and trade.group not in holding.groups:
            raise DataError(
                f"{holding.symbol} is not in the group {trade.group}; leave its Group blank"
            )
        unit_value = (
            None if path and path.is_cash else finder.unit_value(holding, book.currency, day)
        )
        amount = amounts.get(holding.symbol, 0) + _amount(book, holding, trade, unit_value)
        amounts[holding.symbol] = amount
        booked[holding.symbol] = BookedTrade(
            symbol=holding.symbol,
            amount=None if holding.value is None else amount,
            quantity=amount / unit_value if unit_value else None,
            before=holding.size,
            after=_size_after(holding, amount),
        )
    after = traded(book, amounts)
    if not after.has_risk:
        raise DataError("the trades close every position, which leaves no risk to measure")
    notices = (*map(_dated_share, after.notices), *_notices(book, after))
    return replace(after, notices=notices, before_trades=book, trades=tuple(booked.values()))


def traded(book: PricedBook, amounts: dict[str, float]) -> PricedBook:
    """The book with an amount added to each named line, and their cost taken from its cash.

    Amounts are values, or weights for a book of weights. A future costs nothing.
    """
    changed = [holding for holding in book.holdings if holding.symbol in amounts]
    sizes = {holding.symbol: _size_after(holding, amounts[holding.symbol]) for holding in changed}
    cost = sum(amounts[holding.symbol] for holding in changed if not holding.is_future)
    if cost:
        book, cash = _with_cash(book)
        sizes[cash.symbol] = cash.size - cost
    return book.resized(sizes)


def new_instrument(
    book: PricedBook, finder: InstrumentFinder, symbol: str, currency: str | None = None
) -> Instrument:
    """Price a symbol that the book lacks. The code of one of its currencies is no ticker."""
    code = symbol.upper()
    held = {currencies.major(holding.currency) for holding in book.holdings if holding.currency}
    if code in held | {book.currency} and not finder.has_source(symbol):
        if code == book.currency:
            raise _pays_for_trades(symbol)
        raise DataError(
            f"{symbol} is a currency; trade {_pair_advice(book, code)}, or write yahoo:{code} for "
            "a stock"
        )
    # The mapping has already said what a proxy is quoted in.
    mapped = (h.currency for h in book.holdings if symbol_key(h.proxy or "") == symbol_key(symbol))
    return finder.instrument(symbol, book.currency, currency or next(mapped, None))


def with_line(book: PricedBook, instrument: Instrument, group: str | None = None) -> PricedBook:
    """The book with a line of size 0 for a new symbol, where a holdings file would put it."""
    _check_is_current(book, instrument)
    holding = instrument.empty_holding(group)
    row = sum(
        symbol_key(other.symbol) < symbol_key(holding.symbol)
        for other, path in zip(book.holdings, book.paths, strict=True)
        if path and not path.is_cash
    )
    return replace(
        book,
        holdings=(*book.holdings[:row], holding, *book.holdings[row:]),
        paths=(*book.paths[:row], instrument.path, *book.paths[row:]),
        notices=tuple(dict.fromkeys([*book.notices, *instrument.notices])),
        input_dates={**book.input_dates, **instrument.input_dates},
    )


def row_of(book: PricedBook, symbol: str) -> int | None:
    """The row of a symbol, or None if it is new. A line that is not modelled is an error."""
    keys = [symbol_key(holding.symbol) for holding in book.holdings]
    if symbol_key(symbol) in keys:
        return keys.index(symbol_key(symbol))
    if any(symbol_key(line.line) == symbol_key(symbol) for line in book.unpriced):
        raise DataError(
            f"{symbol} is an unpriced line, so the effect of trading it is not known; give it a "
            "symbol or a proxy with --mapping"
        )
    if cash := _CASH_NAME.fullmatch(symbol):
        code = (cash["after"] or cash["before"] or "").upper()
        if code in ("", book.currency):
            raise _pays_for_trades(symbol)
        if symbol_key(f"Cash {code}") in keys:
            return keys.index(symbol_key(f"Cash {code}"))
        raise DataError(f"the book has no cash in {code}; trade {_pair_advice(book, code)}")
    # Bare ROG is another company than the book's ROG.SW, and must not be bought in its place.
    listings = [
        holding.symbol
        for holding in book.holdings
        if currencies.infer_from_ticker(holding.symbol)
        and symbol_key(holding.symbol.rpartition(".")[0]) == symbol_key(symbol)
    ]
    if listings and not symbol.casefold().startswith("yahoo:"):
        raise DataError(
            f"the book holds {listings[0]} but not {symbol}; write {listings[0]} to trade that "
            f"holding, or yahoo:{symbol} for the other listing"
        )
    return None


def tradable_row(book: PricedBook, symbol: str) -> int:
    """The row of a line that has prices."""
    row = row_of(book, symbol)
    if row is None:
        raise _not_held(book, symbol)
    if book.paths[row] is None:
        raise _pays_for_trades(symbol)
    return row


def _pays_for_trades(symbol: str) -> DataError:
    return DataError(f"{symbol} is the cash that pays for trades; name a security")


def _pair_advice(book: PricedBook, code: str) -> str:
    pair = f"{code}{book.currency or 'USD'}"
    return f"a pair, such as {pair} in the sources or {pair}=X at Yahoo"


def _size_after(holding: Holding, amount: float) -> float:
    size = holding.size + amount
    return 0.0 if abs(size) <= _CLOSED * abs(amount) else size


def _amount(book: PricedBook, holding: Holding, trade: Trade, unit_value: float | None) -> float:
    if trade.unit == "percent":
        if not holding.size:
            raise _not_held(book, trade.symbol)
        return holding.size * (trade.size / 100)
    _check_is_in_money(book, trade)
    if trade.unit == "money":
        return trade.size
    if not unit_value:
        raise DataError(f"the value of one unit of {trade.symbol} is not known; trade it in money")
    return trade.size * unit_value


def _check_is_in_money(book: PricedBook, trade: Trade) -> None:
    if not book.is_in_money:
        raise DataError(
            f"the holdings are weights, so {trade.symbol} cannot be traded in {trade.unit}; trade "
            "a percentage of a holding, or give the holdings values or quantities"
        )


def _not_held(book: PricedBook, symbol: str) -> DataError:
    held = [h.symbol for h, path in zip(book.holdings, book.paths, strict=True) if path and h.size]
    way_out = "trade an amount of money, or " if book.is_in_money else ""
    return DataError(
        f"{symbol} is not held, so it has no percentage; {way_out}choose from {short_list(held)}"
    )


def _check_is_current(book: PricedBook, instrument: Instrument) -> None:
    """Refuse prices that have ended, which would take the whole book back to their last date."""
    days, last_day = instrument.path.days, book.last_day()
    grace_days = max(MAX_HOLIDAY_DAYS, int(periods.median_step_days(days)) - 1)
    if days[-1] < last_day - np.timedelta64(grace_days, "D"):
        raise DataError(
            f"the prices of {instrument.symbol} end on {days[-1]} and the book's on {last_day}; "
            f"update them, or give --end {days[-1]}"
        )


def _cash_line(book: PricedBook) -> Holding | None:
    lines = zip(book.holdings, book.paths, strict=True)
    return next((h for h, path in lines if not path and h.symbol.startswith("Cash")), None)


def _with_cash(book: PricedBook) -> tuple[PricedBook, Holding]:
    """The book and its line of cash in its own currency, which is added if there is none."""
    if cash := _cash_line(book):
        return book, cash
    cash = Holding(symbol="Cash", weight=0, value=0.0 if book.is_in_money else None)
    return replace(book, holdings=(*book.holdings, cash), paths=(*book.paths, None)), cash


def _dated_share(notice: Notice) -> Notice:
    """Mark the unpriced lines' share as an earlier one, since trades change the gross value."""
    if notice.code not in ("unpriced", "unpriced_minor"):
        return notice
    return Notice(notice.code, f"{notice.message} That share is the one before the trades.")


def _notices(before: PricedBook, after: PricedBook) -> Iterator[Notice]:
    """Warn of borrowing, and of a change in the book's last date."""
    cash_before, cash_after = (
        cash.size if (cash := _cash_line(book)) else 0 for book in (before, after)
    )
    if cash_after < min(cash_before, 0):
        amount = f"{cash_after:,.0f}" if after.is_in_money else f"{cash_after:.1%}"
        message = f"The trades take the cash to {amount}, which is borrowed at no cost."
        yield Notice("trade_borrows", message)
    if (day := after.last_day()) != before.last_day():
        yield Notice(
            "trade_moves_date",
            f"The book ends on {before.last_day()} before the trades and on {day} after them, so "
            f"part of the change is the market's; give --end {min(day, before.last_day())}.",
        )
