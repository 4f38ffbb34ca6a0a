"""Nets a ledger of purchases and sales into the positions that it leaves."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

from evtcli.data import currencies
from evtcli.data.holdings.lines import Kind, Line
from evtcli.data.holdings.reading import kinds
from evtcli.data.holdings.reading.line_parser import parse_line
from evtcli.data.holdings.reading.records import Record
from evtcli.data.holdings.spellings import sides
from evtcli.data.row_account import RowEntry
from evtcli.errors import DataError, Notice
from evtcli.text import pluralise

_CASH_SIGNS = {"buy": -1, "sell": 1, "deposit": 1, "withdrawal": -1, "income": 1, "expense": -1}
_TRANSFERS = ("deposit", "withdrawal")
_DUST = 1e-9
"""What is left of a position, as a share of its largest trade, is rounding if it is below this."""
_ADVICE = "export the positions instead"


@dataclass(frozen=True)
class Entry:
    """One row of a ledger."""

    row: int
    label: str
    day: date | None
    action: str
    trade: Line | None
    """The signed quantity that was bought or sold."""
    cash: float | None
    """The signed amount, if the row gives one."""
    currency: str | None
    opens_short: bool
    is_cash_from_price: bool = False
    """Whether `cash` is quantity × price, and so in the currency in which the share trades."""


def parse_entry(record: Record, day: date | None) -> Entry:
    """The entry in a row. One that moves shares in a way that is not understood is an error."""
    written = record.text("action")
    action = sides.entry_of(written)
    quantity = record.numbers.get("quantity")
    is_unmarked_lot = bool(quantity) and not written
    if quantity and is_unmarked_lot:
        action = "buy" if quantity > 0 else "sell"
    if action is None and quantity:
        raise DataError(
            f"it is a history of trades, and {written[:30]!r} in row {record.row} is neither a "
            f"purchase nor a sale; {_ADVICE}"
        )
    trade = None
    if action in ("buy", "sell"):
        if quantity is None:
            raise DataError(f"the trade in row {record.row} has no quantity; {_ADVICE}")
        # The side and the amount describe the trade, and not the position that it leaves.
        columns = replace(
            record.columns, possible_sides=[], several=record.columns.several | {"side": []}
        )
        bare = replace(
            record, columns=columns, numbers=record.numbers | {"quantity": abs(quantity)}
        )
        trade = replace(
            parse_line(bare, None, ""),
            quantity=abs(quantity) * (1 if action == "buy" else -1),
            value=None,
            price=None,
            weight=None,
        )
    amount = record.numbers.get("total", record.numbers.get("value"))
    if amount is None and action in _TRANSFERS and _is_cash(record):
        amount = quantity
    elif action in _TRANSFERS and quantity and not _is_cash(record):
        raise DataError(f"row {record.row} is a transfer of shares, and no trade; {_ADVICE}")
    if amount is not None and action:
        amount = abs(amount) * _CASH_SIGNS[action]
    is_cash_from_price = amount is None and trade is not None and not is_unmarked_lot
    if amount is None and trade:
        # A lot that is not marked as a trade was held before the history of the cash begins.
        amount = 0.0 if is_unmarked_lot else _proceeds(record, trade)
    if action is None and (described := sides.entry_of(record.text("name"))) in _TRANSFERS:
        # The code may name only the channel, such as ACH, and the amount then has its own sign.
        action = described
    amount_column = record.columns.index.get("total", record.columns.index.get("value", -1))
    beside = "".join(record.cells[amount_column + 1 : amount_column + 2])
    currency = beside if beside in currencies.CODES else record.text("currency") or None
    # Under Side, a sale without a purchase is a short position, and no gap in the history.
    is_side = record.columns.index["action"] in record.columns.several.get("side", ())
    opens_short = is_side or "short" in written.casefold() or "open" in written.casefold()
    return Entry(
        record.row,
        record.label,
        day,
        action or "",
        trade,
        amount,
        currency,
        opens_short,
        is_cash_from_price,
    )


def _is_cash(record: Record) -> bool:
    symbol = record.text("symbol")
    return not symbol or kinds.classify(record, symbol, None).kind is Kind.CASH


def _proceeds(record: Record, trade: Line) -> float | None:
    """−quantity × price − fee for a trade in shares, if the row has the price that was paid."""
    if trade.kind is not Kind.SECURITY or "trade_price" not in record.numbers:
        return None
    cost = (trade.quantity or 0) * record.numbers["trade_price"]
    return -cost - abs(record.numbers.get("fee", 0))


def net(
    entries: Sequence[Entry], end: date | None
) -> tuple[list[Line], list[RowEntry], list[Notice], list[str]]:
    """The positions after the entries up to `end`, with the other rows, a warning and any faults.

    Cash is counted only if the ledger has deposits, since it is otherwise incomplete.
    """
    used = [entry for entry in entries if not (end and entry.day and entry.day > end)]
    by_label = defaultdict(list)
    for entry in used:
        if entry.trade:
            by_label[entry.trade.label].append(entry)
    lines, problems = [], []
    for label, own in by_label.items():
        trades = [entry.trade for entry in own if entry.trade]
        quantities = [trade.quantity or 0 for trade in trades]
        held = sum(quantities)
        if abs(held) <= _DUST * max(map(abs, quantities)):
            continue
        if held < 0 and not any(entry.opens_short for entry in own):
            problems.append(
                f"it is a history of trades that sells more {label} than it buys; {_ADVICE}, or "
                "write Sell Short for a short sale"
            )
        lines.append(replace(trades[0], quantity=held))
    if gap := _gap_in_cash(used):
        about_cash = f"Cash is left out, as {gap}, so percentages are of the positions alone."
    else:
        lines += _cash_balances(used)
        about_cash = "Cash is the net of its deposits and other entries."

    kept_rows = {line.row for line in lines}
    used_rows = {entry.row for entry in used}
    rows = [
        RowEntry(
            row=entry.row,
            line=entry.label,
            treatment="trade" if entry.row in used_rows else "other date",
            detail=entry.action or None,
        )
        for entry in entries
        if entry.row not in kept_rows
    ]
    count = pluralise(sum(map(len, by_label.values())), "trade")
    message = (
        f"The file is a history of {count}, which are netted. The book is right only if none is "
        f"missing and no share has been split since. {about_cash}"
    )
    return lines, rows, [Notice("holdings_assumed", message)], problems


def _gap_in_cash(entries: Sequence[Entry]) -> str:
    """Why the entries do not give the balance of cash, or "" if they do."""
    if not any(entry.action == "deposit" for entry in entries):
        return "it has no deposits"
    if any(entry.cash is None and (entry.trade or entry.action in _TRANSFERS) for entry in entries):
        return "some entries have no amount"
    listing_currencies = {
        currencies.infer_from_ticker(entry.trade.symbol)
        for entry in entries
        if entry.trade and entry.is_cash_from_price and not entry.currency
    }
    if len(listing_currencies) > 1 or any(map(currencies.is_minor_unit, listing_currencies)):
        return "the currency of its trades is not stated"
    return ""


def _cash_balances(entries: Sequence[Entry]) -> list[Line]:
    by_currency = defaultdict(list)
    for entry in entries:
        if entry.cash is not None:
            by_currency[entry.currency].append(entry)
    return [
        Line(
            label="Cash",
            row=next((entry.row for entry in own if not entry.trade), 0),
            kind=Kind.CASH,
            currency=currency and currencies.parse_code(currency),
            quantity=sum(entry.cash or 0 for entry in own),
        )
        for currency, own in by_currency.items()
    ]
