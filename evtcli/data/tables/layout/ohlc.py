"""The columns that go with a price: its high and low, and the close before adjustment."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from evtcli.core.numerics.arrays import Array, ignoring_float_errors
from evtcli.data.tables.cells.vocabulary import Role, extreme_of, fold
from evtcli.data.tables.formats.grid import Cell
from evtcli.data.tables.layout.columns import PRICE_ROLES, with_symbol
from evtcli.data.tables.layout.table import Column, Table

_TOTAL_RETURNS = ("ret", "retx", "dlyret", "mthret", "return", "returns", "total return")


class Companions:
    def __init__(self, table: Table) -> None:
        self._columns = {column.index: column for column in table.columns}
        self._by_symbol = defaultdict[str, dict[str, Column]](dict)
        for column in map(with_symbol, table.columns):
            name = "close" if column.role in PRICE_ROLES[1:] else extreme_of(column.header)
            fields = self._by_symbol[column.symbol]
            if fold(column.header) in _TOTAL_RETURNS and column.kind is Cell.NUMBER:
                fields.setdefault("returns", column)
            if (
                name
                and column.kind is Cell.NUMBER
                and (name not in fields or column.role is Role.CLOSE)
            ):
                fields[name] = column

    def unadjusted(self, price: Column) -> Column | None:
        return self._fields(price).get("close") if price.role is Role.ADJUSTED else None

    def returns(self, price: Column) -> Column | None:
        """Returns beside a price that is not adjusted, which may well be."""
        return None if price.role is Role.ADJUSTED else self._fields(price).get("returns")

    @ignoring_float_errors
    def bars(self, price: Column, values: Array, read: Callable[[Column], Array]) -> Array | None:
        """The highs and the lows, scaled as the price is adjusted."""
        fields = self._fields(price)
        if price.role is Role.ADJUSTED and {"adjusted high", "adjusted low"} <= fields.keys():
            return np.array([read(fields["adjusted high"]), read(fields["adjusted low"])])
        if not {"high", "low"} <= fields.keys():
            return None
        bars = np.array([read(fields["high"]), read(fields["low"])])
        close = fields.get("close")
        if close and close.index != price.index and price.role in (Role.ADJUSTED, None):
            bars *= values / read(close)
        # Without a close to scale by, bars of another series or scale seldom hold the price.
        holds = (values <= bars[0] + 1e-3 * np.abs(values)) & (
            values >= bars[1] - 1e-3 * np.abs(values)
        )
        return bars if holds.sum() > 0.5 * (bars[0] > bars[1]).sum() > 0 else None

    def _fields(self, price: Column) -> dict[str, Column]:
        if price.close_at is not None:
            names = {"high": price.close_at - 2, "low": price.close_at - 1, "close": price.close_at}
            return {name: self._columns[at] for name, at in names.items() if at in self._columns}
        if price.role not in PRICE_ROLES or price.symbol == price.header:
            return {}
        return self._by_symbol[with_symbol(self._columns[price.index]).symbol]
