"""The columns that go with a price: its bar, its unadjusted close and its returns."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from evtcli.core.numerics.arrays import Array, ignoring_float_errors
from evtcli.data.raw import LAST_BAR_ROWS, LastBar
from evtcli.data.tables.cells.vocabulary import Role, bar_field, normalize_words
from evtcli.data.tables.formats.grid import CellKind
from evtcli.data.tables.layout.columns import PRICE_ROLES, UNADJUSTED_PRICE_ROLES, split_header
from evtcli.data.tables.layout.table import Column, Table
from evtcli.data.tables.layout.values import DecimalMark, read_leniently

_RETURN_HEADERS = ("ret", "retx", "dlyret", "mthret", "return", "returns", "total return")

# These thresholds are set by hand, not fitted.
_ROUNDING_TOLERANCE = 1e-3
"""A price may lie outside its bar by this share of its size, and still count as inside."""
_MIN_INSIDE_SHARE = 0.5
"""Bars are used only if more prices lie inside them than this share of the bars with a range."""


class OhlcColumns:
    """An index of the columns that go with a table's prices, by the symbol they belong to."""

    def __init__(self, table: Table) -> None:
        self._columns_by_index = {column.index: column for column in table.columns}
        self._fields_by_symbol = defaultdict[str, dict[str, Column]](dict)
        for column in map(split_header, table.columns):
            if column.kind is not CellKind.NUMBER:
                continue
            fields = self._fields_by_symbol[column.symbol]
            if normalize_words(column.header) in _RETURN_HEADERS:
                fields.setdefault("returns", column)
            is_close = column.role in UNADJUSTED_PRICE_ROLES
            field = "close" if is_close else bar_field(column.header)
            # The first column of a field wins, except that a close replaces a last price.
            if field and (field not in fields or column.role is Role.CLOSE):
                fields[field] = column

    def unadjusted_close(self, price: Column) -> Column | None:
        """Return the column of quoted closes that stands beside an adjusted close, if any."""
        return self._fields_beside(price).get("close") if price.role is Role.ADJUSTED else None

    def returns(self, price: Column) -> Column | None:
        """Return the column of returns beside an unadjusted price, if any.

        Those returns may well allow for the splits and dividends that the price does not.
        """
        return None if price.role is Role.ADJUSTED else self._fields_beside(price).get("returns")

    @ignoring_float_errors
    def bars_and_opens(
        self, price: Column, prices: Array, read_column: Callable[[Column], Array]
    ) -> tuple[Array | None, Array | None]:
        """Return the highs and lows, of shape (2, rows), and the opens, on the scale of `prices`.

        Beside an adjusted close, quoted prices are multiplied by adjusted close ÷ close. Both
        results are None if there are no highs and lows, or if they seldom enclose the price.
        """
        fields = self._fields_beside(price)

        def read(*names: str) -> Array:
            return np.array([read_column(fields[name]) for name in names if name in fields])

        if price.role is Role.ADJUSTED and {"adjusted high", "adjusted low"} <= fields.keys():
            quotes = read("adjusted high", "adjusted low", "adjusted open")
        elif {"high", "low"} <= fields.keys():
            quotes = read("high", "low", "open")
            close = fields.get("close")
            if close and close.index != price.index and price.role in (Role.ADJUSTED, None):
                # A day without a close may have an open, which a rate's previous day needs.
                quotes *= np.where(np.isnan(prices), 1, prices / read_column(close))
            if not _enclose(quotes[0], quotes[1], prices):
                return None, None
        else:
            return None, None
        return quotes[:2], quotes[2] if len(quotes) > 2 else None

    @ignoring_float_errors
    def last_bar(
        self, table: Table, price: Column, prices: Array, days: Array, mark: DecimalMark
    ) -> LastBar | None:
        """Return the ranges and volumes of the latest rows with a price, reading only those."""
        fields = self._fields_beside(price)
        names = ("high", "low", "volume")
        columns = [fields.get(name) or fields.get(f"adjusted {name}") for name in names]
        if not any(columns):
            return None
        rows = np.flatnonzero(~np.isnan(prices))
        rows = rows[np.argsort(days[rows], kind="stable")[-LAST_BAR_ROWS:]]
        if not rows.size:
            return None
        # A row that is repeated counts once.
        rows = rows[np.append(days[rows][1:] != days[rows][:-1], True)]
        latest = replace(table, rows=table.rows[rows])
        highs, lows, volumes = (
            read_leniently(latest, column, mark) if column else np.full(rows.size, np.nan)
            for column in columns
        )
        bar = LastBar.from_rows(days[rows], highs, lows, volumes)
        if (volume_column := columns[-1]) and not bar.has_volume:
            # A thinly traded stock can go for months without a trade.
            all_volumes = read_leniently(table, volume_column, mark)
            return replace(bar, has_volume=bool((all_volumes > 0).any()))
        return bar

    def _fields_beside(self, price: Column) -> dict[str, Column]:
        """Return the columns of the same symbol as a price, by field name."""
        if price.close_index is not None:
            close = price.close_index
            indices = {"open": close - 3, "high": close - 2, "low": close - 1, "close": close}
            return {
                field: self._columns_by_index[index]
                for field, index in indices.items()
                if index in self._columns_by_index
            }
        # Where the header is the symbol, the neighbouring columns are other series.
        if price.role not in PRICE_ROLES or price.symbol == price.header:
            return {}
        return self._fields_by_symbol[split_header(self._columns_by_index[price.index]).symbol]


def _enclose(highs: Array, lows: Array, prices: Array) -> bool:
    """Tell whether bars mostly enclose the prices, as those of another series or scale do not."""
    tolerance = _ROUNDING_TOLERANCE * np.abs(prices)
    is_inside = (prices <= highs + tolerance) & (prices >= lows - tolerance)
    bars_with_range = (highs > lows).sum()
    return bool(bars_with_range and is_inside.sum() > _MIN_INSIDE_SHARE * bars_with_range)
