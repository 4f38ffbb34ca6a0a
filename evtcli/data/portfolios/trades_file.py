"""Reads the table of --trades: a symbol and a size in each row, under a row of headers."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from evtcli.data import currencies
from evtcli.data.settings import DataSettings
from evtcli.data.tables.cells import numbers
from evtcli.data.tables.cells.shapes import shape_of
from evtcli.data.tables.formats.detect import to_grid
from evtcli.data.tables.formats.grid import TEXT_DTYPE, Grid
from evtcli.errors import DataError
from evtcli.options.trade import MAX_SIZE, Trade

_HEADERS = {
    "symbol": ("symbol", "ticker", "instrument", "security"),
    "money": ("trade", "amount", "value", "change", "notional", "market value"),
    "shares": ("quantity", "qty", "shares", "units", "contracts"),
    "percent": ("percent", "%"),
    "side": ("side", "action", "direction", "buy/sell", "b/s", "type", "transaction type"),
    "currency": ("currency", "ccy"),
    "group": ("group", "sector"),
}
_ROLE_OF_HEADER = {header: role for role, headers in _HEADERS.items() for header in headers}
_SIGN_OF_SIDE = dict.fromkeys(["buy", "b", "cover", "buy to cover"], 1) | dict.fromkeys(
    ["sell", "s", "short", "sell short"], -1
)
_DELIMITERS = ",;\t|"
_PLAIN_NUMBER = re.compile(r"[-+−(\d\s.,'’)]+([eE][-+]?\d+)?\s*%?")
"""A currency or a suffix such as k would change the meaning, so neither is passed over."""


def read_trades(content: bytes, settings: DataSettings, book_currency: str | None) -> list[Trade]:
    """The trades of a file. Every row below the headers must be a trade, a comment or blank."""
    grid = to_grid(content, DataSettings(decimal=settings.decimal), _delimiter_of)
    rows = [[cell.strip() for cell in row] for row in grid.cells.tolist()]
    start = next((index for index, row in enumerate(rows) if _is_header(row)), None)
    if start is None:
        raise DataError("it needs the headers Symbol and Trade, over rows such as JPM,-50%")
    columns = _columns(rows[start])
    body = [
        index
        for index in range(start + 1, len(rows))
        if any(rows[index]) and not rows[index][0].startswith(("#", "```"))
    ]
    if not body:
        raise DataError("it lists no trade; add a row such as JPM,-50%")
    size_columns = [columns[role] for role in ("shares", "money", "percent") if role in columns]
    decimal = settings.decimal or numbers.unambiguous_decimal_mark(
        rows[index][column] for index in body for column in size_columns
    )
    width = max(column for column, header in enumerate(rows[start]) if header) + 1
    trades = []
    for index in body:
        try:
            if any(rows[index][width:]):
                raise DataError("it has more cells than there are headers; write 1500, not 1,500")
            trades.append(_trade(grid, index, columns, decimal, book_currency))
        except DataError as error:
            raise DataError(f"row {index + 1}: {error}") from None
    return trades


def _role_of(header: str) -> str | None:
    return _ROLE_OF_HEADER.get(header.strip(' "').casefold())


def _is_header(row: Sequence[str]) -> bool:
    roles = set(map(_role_of, row))
    return "symbol" in roles and bool(roles & {"money", "shares", "percent"})


def _delimiter_of(text: str) -> str | None:
    lines = text.splitlines()
    return next(
        (mark for line in lines for mark in _DELIMITERS if _is_header(line.split(mark))), None
    )


def _columns(headers: Sequence[str]) -> dict[str, int]:
    columns: dict[str, int] = {}
    for column, header in enumerate(headers):
        if (role := _role_of(header)) and columns.setdefault(role, column) != column:
            raise DataError(f"{headers[columns[role]]} and {header} mean the same; remove one")
    return columns


def _trade(
    grid: Grid, row: int, columns: dict[str, int], decimal: str | None, book_currency: str | None
) -> Trade:
    cells = {role: str(grid.cells[row, column]).strip() for role, column in columns.items()}
    # Beside a quantity, an amount is its value at some other price than the last close.
    role = next((role for role in ("shares", "money", "percent") if cells.get(role)), None)
    if not (cells["symbol"] and role):
        raise DataError("a trade needs a symbol and a size; complete the row, or remove it")
    written, place = cells[role], (row, columns[role])
    is_stored = grid.stored_as_number is not None and grid.stored_as_number[place]
    size = _number(written, "." if is_stored else decimal)
    is_percent = role == "percent" or written.endswith("%")
    if grid.shown_as_percent is not None and grid.shown_as_percent[place]:
        is_percent, size = True, size * (1 if written.endswith("%") else 100)

    if side := cells.get("side"):
        sign = _SIGN_OF_SIDE.get(side.casefold())
        if sign is None or (sign > 0 > size) or is_percent:
            raise DataError(
                f"{side} {written} is not clear; write Buy or Sell beside an amount or a quantity, "
                "or leave the side blank and give the size a sign"
            )
        size = sign * abs(size)
    elif "side" in columns and size > 0 and not written.startswith("+"):
        raise DataError("its side is blank; write Buy or Sell")
    currency = currencies.parse_code(cells["currency"]) if cells.get("currency") else None
    if cells.get("currency") and not currency:
        raise DataError(f"{cells['currency']} is not a currency; write a code such as USD")
    trade = Trade(cells["symbol"], size, "money", currency, cells.get("group") or None)
    if is_percent or role == "shares":
        return replace(trade, unit="percent" if is_percent else "shares")
    if currency and book_currency and currency != book_currency:
        raise DataError(
            f"the amount could be in {currency} or in the book's {book_currency}; give a Quantity, "
            f"or an amount in {book_currency} and no Currency"
        )
    return trade


def _number(written: str, decimal: str | None) -> float:
    """The number in a cell. Without a known decimal mark, it must be the same under both."""
    bare = written.removesuffix("%").strip()
    readings = set()
    if _PLAIN_NUMBER.fullmatch(written) and numbers.is_number(shape_of(bare)):
        cell = np.array([bare], TEXT_DTYPE)
        readings = {float(numbers.parse(cell, mark).values[0]) for mark in decimal or ".,"}
    sizes = [size for size in readings if abs(size) < MAX_SIZE]
    if len(sizes) > 1:
        raise DataError(
            f"{written} has a mark that could be decimal or group thousands; give --decimal . or "
            "--decimal ,"
        )
    if not sizes:
        raise DataError(f"{written} is not a trade size; write a number such as +150000, or -50%")
    return sizes[0]
