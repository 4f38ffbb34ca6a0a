"""Reads the columns of dividends, splits, cash flows and contracts that go with a price."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.events import EventColumn, EventKind, event_times
from evtcli.data.raw import RawSeries
from evtcli.data.tables.cells.vocabulary import Role, event_kind, normalize_words
from evtcli.data.tables.formats.grid import CellKind, kind_of
from evtcli.data.tables.layout.columns import MAX_TICKER_LENGTH, split_header
from evtcli.data.tables.layout.table import Column, Table
from evtcli.errors import Notice

_RATIO = re.compile(r"(\d+(?:\.\d+)?)\s*(?::|/|-?for-?)\s*(\d*[1-9]\d*(?:\.\d+)?)(?:\s.*)?")
"""A split that is written as 2:1, 1/10 or 3-for-2."""
_FLOW_KINDS = {EventKind.FLOW, EventKind.DEPOSIT, EventKind.WITHDRAWAL}
_MAX_UNKNOWN_COLUMNS = 4
"""With more columns of unknown meaning, a table is no statement of an account. Set by hand."""


class EventColumns:
    """An index of a table's columns of events, by the symbol that they belong to."""

    def __init__(self, table: Table, prices: set[Column], date_column: Column | None) -> None:
        self._prices = prices
        self._columns_by_index = {column.index: column for column in table.columns}
        self._events = defaultdict[str, list[tuple[Column, EventKind]]](list)
        self._adjusted_closes: dict[str, str] = {}
        taken = {column.index for column in (*prices, date_column) if column}
        unknown = []
        for column in table.columns:
            field = split_header(column)
            if column.index not in taken and (kind := event_kind(field.header)):
                self._events[field.symbol].append((column, kind))
            elif field.role is Role.ADJUSTED and field.kind is CellKind.NUMBER:
                self._adjusted_closes[field.symbol] = column.header
            elif column.index not in taken and not field.role and field.kind is CellKind.NUMBER:
                unknown.append((column, EventKind.UNKNOWN))
        if len(prices) == 1 and not self._events and 0 < len(unknown) <= _MAX_UNKNOWN_COLUMNS:
            self._events[""] = unknown

    def attach(
        self, series: RawSeries, table: Table, price: Column, read_column: Callable[[Column], Array]
    ) -> RawSeries:
        """Return the series of a price column with its events. `table` has the series' rows."""
        if not self._events:
            return series
        symbol, columns = self._beside(price)
        times = event_times(series.days, series.seconds, series.values)
        events = []
        for column, kind in columns:
            amounts, unreadable = _read_amounts(table.cells(column), column, kind, read_column)
            if kind is EventKind.UNKNOWN and (unreadable or not _is_occasional(amounts)):
                continue
            if unreadable:
                message = (
                    f"{column.label} has entries such as {unreadable[0][:40]!r} that cannot be "
                    f"read, so {price.label} is not adjusted for them; write them as numbers."
                )
                series = series.with_notes(Notice("unused_events", message))
            is_entry = ~np.isnan(amounts)
            if not is_entry.any():
                continue
            # This sorts the entries by time, and counts a repeated row once.
            entries = np.unique(np.column_stack([times, amounts])[is_entry], axis=0)
            is_adjusted = price.role is Role.ADJUSTED
            events.append(
                EventColumn(
                    kind=kind,
                    header=column.label,
                    times=entries[:, 0],
                    amounts=entries[:, 1],
                    is_in_prices=is_adjusted or _is_usually_in_prices(kind, columns),
                    adjusted_header="" if is_adjusted else self._adjusted_closes.get(symbol, ""),
                )
            )
        return replace(series, events=tuple(events))

    def _beside(self, price: Column) -> tuple[str, list[tuple[Column, EventKind]]]:
        """Return the symbol under which a price's events are listed, and their columns."""
        symbol = price.symbol if price.symbol in self._events else ""
        if not symbol and len(self._prices) > 1:
            return "", []
        columns = self._events.get(symbol, [])
        if not symbol and price.symbol == price.header:
            # Beside a column that is headed by its ticker, DIV and FLOW are tickers too.
            columns = [entry for entry in columns if len(entry[0].header) > MAX_TICKER_LENGTH]
        # An adjusted close holds the dividends, and net flows hold the deposits and withdrawals.
        included = {EventKind.DIVIDEND} if price.role is Role.ADJUSTED else set()
        if any(kind is EventKind.FLOW for _, kind in columns):
            included |= {EventKind.DEPOSIT, EventKind.WITHDRAWAL}
        return symbol, [(column, kind) for column, kind in columns if kind not in included]


def _is_occasional(amounts: Array) -> bool:
    """Tell whether a column stays the same on most rows, as flows and their running total do."""
    return amounts.size > 1 and bool(np.mean(np.diff(np.nan_to_num(amounts)) != 0) < 0.5)


def _is_usually_in_prices(kind: EventKind, columns: list[tuple[Column, EventKind]]) -> bool:
    """Tell whether prices under these headers mostly allow for such events already.

    yfinance writes Dividends and Stock Splits beside a Close that it has adjusted for both. The
    value of an account holds the dividends that were paid into it.
    """
    headers = {normalize_words(column.header) for column, _ in columns}
    if {"dividends", "stock splits"} <= headers:
        return True
    return kind is EventKind.DIVIDEND and any(other in _FLOW_KINDS for _, other in columns)


def _read_amounts(
    cells: Array, column: Column, kind: EventKind, read_column: Callable[[Column], Array]
) -> tuple[Array, list[str]]:
    """Return a number for each cell, or NaN, and the cells that are neither empty nor readable."""
    if kind is EventKind.CONTRACT:
        texts = cells.tolist()
        names = [name for name in dict.fromkeys(texts) if kind_of(name) is not CellKind.MISSING]
        numbers = {name: float(number) for number, name in enumerate(names)}
        return np.array([numbers.get(text, np.nan) for text in texts]), []
    amounts = read_column(column)
    unreadable = []
    for cell in dict.fromkeys(cells[np.isnan(amounts)].tolist()):
        if kind is EventKind.SPLIT and (ratio := _RATIO.fullmatch(cell.lower())):
            amounts[cells == cell] = float(ratio[1]) / float(ratio[2])
        elif kind_of(cell) is not CellKind.MISSING:
            unreadable.append(cell)
    return amounts, unreadable
