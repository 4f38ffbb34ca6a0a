"""The reader's entry points, which run the steps that the package's docstring lists."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.raw import Failure, RawSeries, series_label
from evtcli.data.settings import DataSettings
from evtcli.data.tables.cells.dates import UTC_MIDNIGHTS, UTC_MIDNIGHTS_NOTICE, times_of_day
from evtcli.data.tables.formats.detect import to_grid
from evtcli.data.tables.layout import (
    columns,
    data_warnings,
    date_columns,
    date_pairs,
    dead_columns,
    missing_codes,
    rows,
    symbol_columns,
)
from evtcli.data.tables.layout.currency_columns import (
    find_currency_column,
    may_be_rate,
    with_currency,
)
from evtcli.data.tables.layout.event_columns import EventColumns
from evtcli.data.tables.layout.ohlc import OhlcColumns
from evtcli.data.tables.layout.table import Column, Table, ValueColumn
from evtcli.data.tables.layout.values import read_forecasts, read_leniently, read_values
from evtcli.data.tables.selection import select_tables
from evtcli.errors import DataError, Notice
from evtcli.text import short_list

_ALL_ROWS = slice(None)


def read(
    data: bytes, name: str, source: str, settings: DataSettings
) -> Iterator[RawSeries | Failure]:
    """Yield the raw series of each symbol in the bytes of a file.

    `name` is given to a series that has no symbol, and `source` names the file in messages. A
    symbol whose column cannot be read yields a `Failure`, and the others are still read. A fault
    of the whole file or table raises a `DataError`.
    """
    sha256 = hashlib.sha256(data).hexdigest()
    grid = to_grid(data, settings)
    # The bytes of a large file take much memory, and the grid has all that is needed of them.
    del data
    for chosen in select_tables(grid, settings, partial(_list_symbols, settings=settings)):
        choices = chosen.choices | {"header": _describe_header(chosen.table)}
        for outcome in read_table(chosen.table, choices, sha256, name, source, chosen.settings):
            yield outcome.with_notes(*chosen.notices) if isinstance(outcome, RawSeries) else outcome


def _list_symbols(table: Table, settings: DataSettings) -> list[str]:
    blank = RawSeries(name="", source="", column="", sha256="", values=np.empty(0))
    layouts = (_identify_layout(part, blank, settings) for part in _blocks_to_read(table, settings))
    return [location.symbol for layout in layouts for location in layout.locations]


def read_table(
    table: Table,
    choices: dict[str, str],
    sha256: str,
    name: str,
    source: str,
    settings: DataSettings,
) -> Iterator[RawSeries | Failure]:
    """Yield the raw series of each symbol in a table that has already been located.

    `choices` holds the decisions made so far, and `sha256` is the digest of the source. Both are
    copied to every series. The other parameters and the failures are those of `read`.
    """
    template = RawSeries(
        name=name, source=source, column="", sha256=sha256, values=np.empty(0), choices=choices
    )
    layouts = [
        _identify_layout(block, template, settings) for block in _blocks_to_read(table, settings)
    ]
    symbols = [location.symbol for layout in layouts for location in layout.locations]
    selected = _select_symbols(symbols, settings.symbol)
    for layout in layouts:
        for symbol in layout.dead_symbols if settings.has_limits else ():
            message = (
                "its column has no values, so no limit can pass; export it again, or remove it"
            )
            yield Failure(series_label(source, symbol), message, DataError)
        for location in layout.locations:
            if location.symbol not in selected:
                continue
            try:
                yield layout.read_series(location)
            except DataError as error:
                yield Failure.from_error(series_label(source, location.symbol), error)


def read_parsed_table(table: Table, template: RawSeries, settings: DataSettings) -> RawSeries:
    """Return the one series of a table whose grid holds `numbers` and no text.

    The first column stands for the dates, which `template` already has.
    """
    value_columns = columns.value_columns(table, table.columns[:1], False, settings)
    (location,) = _locate_series(table, None, value_columns)
    return _Layout(table, template, settings, [location], {}, None).read_series(location)


class _SeriesLocation(NamedTuple):
    """Where the values of one series stand in a table."""

    symbol: str
    """Empty if the table does not name the series."""
    positions: Array | slice
    """Which of the table's rows belong to the series."""
    column: Column
    reason: str
    """Why the column was chosen."""


@dataclass(eq=False, repr=False)
class _Layout:
    """A table whose dates, symbols, columns of values and rows of data have been identified.

    `locations` lists its series, whose values are parsed only when `read_series` asks for them.
    `template` is a series without values, which holds the dates, the choices and the warnings that
    all of them share.
    """

    table: Table
    template: RawSeries
    settings: DataSettings
    locations: list[_SeriesLocation]
    forecast_columns: dict[str, Column]
    date_column: Column | None
    dead_symbols: Sequence[str] = ()
    """The symbols that would have been series if their columns had any values."""

    @cached_property
    def ohlc_columns(self) -> OhlcColumns:
        """The columns that go with the table's prices."""
        return OhlcColumns(self.table)

    @cached_property
    def event_columns(self) -> EventColumns:
        """The columns of dividends, splits, cash flows and contracts."""
        prices = {location.column for location in self.locations}
        return EventColumns(self.table, prices, self.date_column)

    @cached_property
    def currency_column(self) -> Column | None:
        """The column that gives the currency of the prices."""
        return find_currency_column(self.table)

    def read_series(self, location: _SeriesLocation) -> RawSeries:
        """Parse the values of one series, and the forecasts, closes and bars that go with it."""
        symbol, positions, column, reason = location
        template, settings = self.template, self.settings
        table = replace(self.table, rows=self.table.rows[positions])

        values, mark = read_values(table, column, settings)
        read_column = partial(read_leniently, table, mark=mark)
        code_choices, notices = missing_codes.blank_missing_codes(
            values, table, column, read_column, settings
        )
        notices += data_warnings.column_warnings(table, column, reason, settings)
        choices = {"column": f"{column.label}, {reason}", "decimal_mark": mark.description}
        choices |= code_choices

        forecasts = {
            name: read_forecasts(table, forecast_column, settings)
            for name, forecast_column in self.forecast_columns.items()
        }
        unadjusted = bars = opens = last_bar = None
        name = symbol or template.name
        days = None if template.days is None else template.days[positions]
        if settings.holdings and (close_column := self.ohlc_columns.unadjusted_close(column)):
            unadjusted = read_column(close_column)
        if settings.kind == "prices":
            if days is not None:
                last_bar = self.ohlc_columns.last_bar(table, column, values, days, mark)
            # Only its bars show when an exchange rate's closes were taken.
            if settings.wants_bars or may_be_rate(name, last_bar):
                bars, opens = self.ohlc_columns.bars_and_opens(column, values, read_column)
            if returns_column := self.ohlc_columns.returns(column):
                choices["returns"] = returns_column.label

        series = replace(
            template,
            name=name,
            symbol=symbol,
            column=column.label,
            values=values,
            days=days,
            seconds=None if template.seconds is None else template.seconds[positions],
            forecasts=forecasts,
            unadjusted=unadjusted,
            bars=bars,
            opens=opens,
            last_bar=last_bar,
        )
        if settings.kind == "prices":
            series = self.event_columns.attach(series, table, column, read_column)
            if self.currency_column:
                series = with_currency(series, table, self.currency_column)
        return series.with_notes(*notices, **choices)


def _identify_layout(table: Table, template: RawSeries, settings: DataSettings) -> _Layout:
    """Find the dates, the symbols, the columns of values and the rows of data of a table."""
    date_column = date_columns.find_date_column(table, settings)
    time_column = date_columns.find_time_column(table, date_column) if date_column else None
    table, notices = rows.drop_truncated_row(table)
    dates = date_columns.read_dates(table, date_column, settings) if date_column else None

    forecast_columns = columns.forecast_columns(table, settings)
    date_parts = date_columns.date_part_columns(table)
    reserved = [date_column, time_column, *date_parts, *forecast_columns.values()]
    days = dates.days if dates else None
    symbol_column = symbol_columns.find_symbol_column(table, days, reserved, settings)
    value_columns = columns.value_columns(
        table, [*reserved, symbol_column], symbol_column is not None, settings
    )

    first_column = value_columns[0].column
    is_data = rows.data_row_mask(table, first_column, date_column, dates)
    is_dated = date_column is not None
    notices += data_warnings.table_warnings(table, is_data, first_column, is_dated, settings)
    table = replace(table, rows=table.rows[is_data])

    choices = {}
    if skipped := int((~is_data).sum()):
        choices["other_rows"] = f"{skipped:,} skipped, such as notes, totals or repeated headers"
    if date_column and dates:
        choices["dates"] = f"{date_column.label}, {dates.description}"
        if dates.description == UTC_MIDNIGHTS:
            notices.append(UTC_MIDNIGHTS_NOTICE)
        seconds = times_of_day(table.cells(time_column)) if time_column else dates.seconds[is_data]
        template = replace(template, days=dates.days[is_data], seconds=seconds)
    else:
        choices["dates"] = "none, so the rows are taken as oldest first"

    locations = _locate_series(table, symbol_column, value_columns)
    dead_symbols = []
    is_chosen = settings.column or settings.symbol or settings.holdings or settings.weights
    is_wide = symbol_column is None and all(location.symbol for location in locations)
    if is_wide and not (is_chosen or settings.var_column):
        used = [*reserved, *(location.column for location in locations)]
        dead_symbols = dead_columns.dead_symbols(table, used)
    if dead_symbols and not settings.has_limits:
        message = f"The file has no values for {short_list(dead_symbols)}."
        notices.append(Notice("empty_column", message))
    template = template.with_notes(*notices, **choices)
    return _Layout(
        table, template, settings, locations, forecast_columns, date_column, dead_symbols
    )


def _describe_header(table: Table) -> str:
    header = "none" if table.header_row is None else f"row {table.header_row + 1}"
    return f"{header}; the data start in row {table.rows[0] + 1}"


def _blocks_to_read(table: Table, settings: DataSettings) -> list[Table]:
    """Split series that have their own dates into tables, and keep those that hold --column."""
    if settings.date_column:
        return [table]
    blocks = date_pairs.split_side_by_side(table)
    if not settings.column or len(blocks) == 1:
        return blocks
    requested = columns.find_named(table.columns, settings.column, "--column")
    indices = {column.index for column in requested}
    return [block for block in blocks if any(column.index in indices for column in block.columns)]


def _locate_series(
    table: Table, symbol_column: Column | None, value_columns: list[ValueColumn]
) -> list[_SeriesLocation]:
    """List a series for each pair of a symbol in the rows and a column of values."""
    has_several_columns = len(value_columns) > 1
    row_groups: dict[str, Array | slice] = {"": _ALL_ROWS}
    if symbol_column is not None:
        rows_by_symbol = symbol_columns.rows_by_symbol(table, symbol_column)
        is_one_numeric_code = len(rows_by_symbol) == 1 and next(iter(rows_by_symbol)).isdigit()
        # One stock's code says nothing about the other columns beside it.
        if not (is_one_numeric_code and has_several_columns):
            row_groups = dict(rows_by_symbol)

    locations = []
    for row_symbol, positions in row_groups.items():
        for column, reason in value_columns:
            if row_symbol and has_several_columns:
                symbol = f"{row_symbol} {column.symbol}"
            else:
                symbol = row_symbol or column.symbol
            locations.append(_SeriesLocation(symbol, positions, column, reason))
    return locations


def _select_symbols(symbols: list[str], requested: tuple[str, ...]) -> set[str]:
    """Return the symbols that --symbol asks for, without regard to case, or all if it is absent."""
    folded = {symbol.casefold() for symbol in requested}
    selected = {symbol for symbol in symbols if not requested or symbol.casefold() in folded}
    if not selected:
        available = [symbol for symbol in symbols if symbol]
        advice = f"give --symbol one of {short_list(available)}" if available else "drop --symbol"
        raise DataError(f"it has no symbol {short_list(list(requested))}; {advice}")
    return selected
