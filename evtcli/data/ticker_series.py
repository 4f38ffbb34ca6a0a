"""Turns a ticker's price history into a raw series, without writing its numbers as text.

The arrays are presented to the file reader as a table that is already parsed. So the rules that
choose the column, scale the bars and find missing values are the reader's own, and a ticker gives
the same series as the file that `fetch` writes for it.
"""

from dataclasses import replace

import numpy as np

from evtcli.data.raw import RawSeries
from evtcli.data.settings import DataSettings
from evtcli.data.tables import reader
from evtcli.data.tables.formats.grid import TEXT_DTYPE, CellKind, Grid
from evtcli.data.tables.layout.table import Column, Table
from evtcli.data.yahoo.history import PriceHistory
from evtcli.errors import Notice
from evtcli.text import short_list


def to_raw_series(history: PriceHistory, source: str, settings: DataSettings) -> RawSeries:
    """The adjusted closes of a history, or the field that --column names."""
    template = RawSeries(
        name=history.symbol,
        source=source,
        column="",
        sha256=history.sha256,
        values=np.empty(0),
        days=history.dates,
        seconds=np.zeros(history.dates.size),
    )
    table_settings = replace(settings.for_other_source(), column=settings.column)
    series = reader.read_parsed_table(_to_table(history), template, table_settings)
    choices = {"origin": "Yahoo Finance", "column": series.choices["column"]}
    series = replace(series, symbol=history.symbol, choices=choices, currency=history.currency)
    if infinite_dates := history.infinite_dates:
        days = short_list(infinite_dates, 3)
        message = f"Yahoo's adjusted close is infinite on {days}, so those days are left out."
        series = series.with_notes(Notice("missing_values", message))
    return series


def _to_table(history: PriceHistory) -> Table:
    """The bars in the columns that `fetch` gives them, so that --column numbers them alike."""
    row_count = history.dates.size
    numbers = np.array([np.full(row_count, np.nan), *history.bars.values()]).T
    numbers[np.isinf(numbers)] = np.nan
    is_empty = np.isnan(numbers).all(axis=0)
    columns = [Column(0, "Date", CellKind.DATE)]
    for index, field in enumerate(history.bars, 1):
        kind = CellKind.MISSING if is_empty[index] else CellKind.NUMBER
        columns.append(Column(index, field, kind))
    no_text = np.broadcast_to(np.array("", TEXT_DTYPE), numbers.shape)
    grid = Grid(no_text, np.full(row_count, len(columns)), numbers=numbers)
    return Table(grid, np.arange(row_count), columns, None)
