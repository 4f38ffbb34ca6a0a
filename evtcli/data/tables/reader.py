"""The bytes of any ordinary export become the raw series of each symbol in it."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.raw import Failure, RawSeries, label_of
from evtcli.data.settings import DataSettings
from evtcli.data.tables.cells import dates
from evtcli.data.tables.formats import detect as formats
from evtcli.data.tables.layout import (
    calendar_grids,
    columns,
    date_pairs,
    keys,
    missing_codes,
    rows,
    stacked_tables,
)
from evtcli.data.tables.layout import data_warnings as doubts
from evtcli.data.tables.layout import values as cells
from evtcli.data.tables.layout.ohlc import Companions
from evtcli.data.tables.layout.table import Column, Table, filled_rows, find_table
from evtcli.errors import DataError
from evtcli.text import listed


def read(
    data: bytes, name: str, source: str, settings: DataSettings
) -> Iterator[RawSeries | Failure]:
    """A symbol whose column cannot be read fails alone; a fault of the table raises."""
    sha256 = hashlib.sha256(data).hexdigest()
    grid = calendar_grids.unfolded(formats.to_grid(data, settings))
    # The largest files are mostly these bytes, and the grid has all that is needed of them.
    del data
    filled, which, notices = stacked_tables.pick(grid, filled_rows(grid), settings.table)
    table = find_table(grid, filled)
    choices = grid.choices | which | {"header": _describe_header(table)}
    for item in read_table(table, choices, sha256, name, source, settings):
        yield item.noting(*notices) if isinstance(item, RawSeries) else item


def read_table(
    table: Table,
    choices: dict[str, str],
    sha256: str,
    name: str,
    source: str,
    settings: DataSettings,
) -> Iterator[RawSeries | Failure]:
    blank = RawSeries(
        name=name, source=source, column="", sha256=sha256, values=np.empty(0), choices=choices
    )
    tables = [table] if settings.date_column else date_pairs.side_by_side(table)
    if settings.column and len(tables) > 1:
        wanted = {c.index for c in columns.named(table.columns, settings.column, "--column")}
        tables = [own for own in tables if wanted & {column.index for column in own.columns}]
    layouts = [_Layout(own, blank, settings) for own in tables]
    symbols = _wanted([symbol for layout in layouts for symbol, *_ in layout.members], settings)
    for layout in layouts:
        for symbol, places, column, reason in layout.members:
            if symbol in symbols:
                try:
                    yield layout.series(symbol, places, column, reason)
                except DataError as error:
                    yield Failure.of(label_of(source, symbol), error)


class _Layout:
    """A table whose dates, symbols and columns of values are settled."""

    def __init__(self, table: Table, blank: RawSeries, settings: DataSettings) -> None:
        dated = keys.date_column(table, settings)
        timed = dated and keys.time_column(table, dated)
        table, notices = rows.without_cut_row(table)
        when = keys.read_dates(table, dated, settings) if dated else None
        self.supplied = columns.forecast_columns(table, settings)
        taken = [dated, timed, *keys.date_parts(table), *self.supplied.values()]
        stacked = keys.symbol_column(table, when.days if when else None, taken, settings)
        chosen = columns.value_columns(table, [*taken, stacked], stacked is not None, settings)

        is_data, choices = rows.data_rows(table, chosen[0][0], dated, when), {}
        notices += doubts.table_notices(table, is_data, chosen[0][0], dated is not None, settings)
        if skipped := int((~is_data).sum()):
            choices["other_rows"] = (
                f"{skipped:,} skipped, such as notes, totals or repeated headers"
            )
        table = replace(table, rows=table.rows[is_data])
        choices["dates"] = "none, so the rows are taken as oldest first"
        if dated and when:
            choices["dates"] = f"{dated.label}, {when.reading}"
            seconds = dates.times_of_day(table.cells(timed)) if timed else when.seconds[is_data]
            blank = replace(blank, days=when.days[is_data], seconds=seconds)
        self.table, self.settings, self.companions = table, settings, Companions(table)
        self.blank = blank.noting(*notices, **choices)
        stacks = _stacks(table, stacked)
        if len(stacks) == 1 < len(chosen) and next(iter(stacks)).isdigit():
            # One stock's code says nothing of the other columns beside it.
            stacks = {"": slice(None)}
        self.members = [
            (_symbol(stack, column, len(chosen)), places, column, reason)
            for stack, places in stacks.items()
            for column, reason in chosen
        ]

    def series(self, symbol: str, places: Array | slice, column: Column, reason: str) -> RawSeries:
        blank, settings, companions = self.blank, self.settings, self.companions
        own = replace(self.table, rows=self.table.rows[places])
        values, mark = cells.values(own, column, settings)
        beside = partial(cells.leniently, own, mark=mark)
        choices, notices = missing_codes.blank_out(values, own, column, beside, settings)
        is_priced = settings.kind == "prices"
        quoted = companions.unadjusted(column) if settings.holdings else None
        returns = companions.returns(column) if is_priced else None
        return replace(
            blank,
            name=symbol or blank.name,
            symbol=symbol,
            column=column.label,
            values=values,
            days=None if blank.days is None else blank.days[places],
            seconds=None if blank.seconds is None else blank.seconds[places],
            forecasts={k: cells.forecasts(own, c, settings) for k, c in self.supplied.items()},
            unadjusted=beside(quoted) if quoted else None,
            bars=companions.bars(column, values, beside)
            if is_priced and settings.wants_bars
            else None,
        ).noting(
            *notices,
            *doubts.column_notices(own, column, reason, settings),
            column=f"{column.label}, {reason}",
            decimal_mark=mark,
            **choices,
            **({"returns": returns.label} if returns else {}),
        )


def _describe_header(table: Table) -> str:
    header = "none" if table.header_row is None else f"row {table.header_row + 1}"
    return f"{header}; the data start in row {table.rows[0] + 1}"


def _stacks(table: Table, stacked: Column | None) -> dict[str, Array | slice]:
    """The rows of each symbol in a long file, in order of first appearance."""
    if stacked is None:
        return {"": slice(None)}
    places: dict[str, list[int]] = {}
    for at, symbol in enumerate(keys.labels(table, stacked)):
        places.setdefault(symbol, []).append(at)
    return {symbol: np.array(positions) for symbol, positions in places.items()}


def _symbol(stack: str, column: Column, columns_chosen: int) -> str:
    if stack and columns_chosen > 1:
        return f"{stack} {column.symbol}"
    return stack or column.symbol


def _wanted(symbols: list[str], settings: DataSettings) -> set[str]:
    names = {name.casefold() for name in settings.symbol}
    wanted = {symbol for symbol in symbols if not names or symbol.casefold() in names}
    if not wanted:
        known = [symbol for symbol in symbols if symbol]
        way_out = f"give --symbol one of {listed(known)}" if known else "drop --symbol"
        raise DataError(f"it has no symbol {listed(list(settings.symbol))}; {way_out}")
    return wanted
