"""What a table shows about currencies: that of its prices, and whether a series may be a rate."""

from dataclasses import replace

import numpy as np

from evtcli.data import currencies
from evtcli.data.raw import LastBar, RawSeries
from evtcli.data.tables.cells.vocabulary import normalize_words
from evtcli.data.tables.formats.grid import CellKind
from evtcli.data.tables.layout.table import Column, Table
from evtcli.errors import Notice
from evtcli.text import short_list

_HEADERS = ("currency", "ccy", "crncy", "curcdd", "wahrung", "devise", "moneda", "valuta", "waluta")


def may_be_rate(name: str, last_bar: LastBar | None) -> bool:
    """Tell whether a series is named after a pair, or has bars without volume, as a rate has."""
    return bool(currencies.parse_pair(name) or (last_bar and not last_bar.has_volume))


def find_currency_column(table: Table) -> Column | None:
    """Return the column of text that is headed Currency, if there is exactly one."""
    found = [
        column
        for column in table.columns
        if column.kind is CellKind.TEXT and normalize_words(column.header) in _HEADERS
    ]
    return found[0] if len(found) == 1 else None


def with_currency(series: RawSeries, table: Table, column: Column) -> RawSeries:
    """Give a series the currency of its rows in `table`, or a warning if they have several.

    A column that names the series, as in a list of coins or of rates, is not its currency.
    """
    cells = table.cells(column)[np.isfinite(series.values)]
    distinct = cells[:1] if (cells == cells[:1]).all() else np.unique(cells)
    codes = {currencies.parse_code(cell) for cell in distinct.tolist() if cell != series.symbol}
    known = sorted(
        code for code in codes if code and currencies.major(code) in currencies.ALL_CODES
    )
    if len({(currencies.major(code), currencies.unit_size(code)) for code in known}) > 1:
        message = (
            f"The prices are in several currencies ({short_list(known)}) and are used as they "
            "stand; convert them, or give --start."
        )
        return series.with_notes(Notice("mixed_currencies", message))
    if not known:
        return series
    return replace(series, currency=known[0]).with_notes(
        currency=f"{known[0]}, from {column.label}"
    )
