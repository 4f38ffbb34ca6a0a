"""The choice among the tables of a file: its sheets, a page's tables, or tables stacked in one.

Each format has a default, which is the longest sheet or table of a page, and the first of stacked
tables. The default gives way if it lacks what --symbol or --column names, or if it has no dates
and another table has. --sheet and --table are always obeyed.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import TypeAlias

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.settings import DataSettings
from evtcli.data.tables.cells.vocabulary import Role, role_of
from evtcli.data.tables.formats.grid import CellKind, Grid
from evtcli.data.tables.layout import calendar_grids, columns, date_columns, stacked_tables
from evtcli.data.tables.layout.locate import NoNumbersError, find_filled_rows, find_table
from evtcli.data.tables.layout.table import Table
from evtcli.errors import DataError, Notice

SymbolsOf: TypeAlias = Callable[[Table], list[str]]
"""Lists the symbol of each series in a table. A series without one has the empty string."""

# These limits are set by hand, not fitted.
_MIN_HISTORY_ROWS = 30
"""Dated prices of this length are preferred even to a longer table that has no dates."""
_DATE_SAMPLE_ROWS = 300


@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """A table to read, with the settings for it, and what the user is told of the choice."""

    table: Table
    settings: DataSettings
    choices: dict[str, str]
    notices: list[Notice]


@dataclass(repr=False)
class _Candidate:
    """Some rows of a grid that may hold the series."""

    grid: Grid
    rows: Array
    choices: dict[str, str]
    notices: list[Notice]

    @cached_property
    def table(self) -> Table:
        return find_table(self.grid, self.rows)

    @property
    def name(self) -> str:
        parts = [f"{key} {self.choices[key]}" for key in ("sheet", "table") if key in self.choices]
        return ", ".join(parts)

    def select(self, settings: DataSettings, *notices: Notice) -> Selection:
        return Selection(self.table, settings, self.choices, [*self.notices, *notices])


def select_tables(grid: Grid, settings: DataSettings, symbols_of: SymbolsOf) -> list[Selection]:
    """Return the table to read, or several if the symbols of --symbol are spread over them."""
    default, *stacked = _candidates_in(grid, settings)
    others = chain(stacked, _candidates_elsewhere(grid, settings))
    if not (stacked or grid.others or grid.sheet_name):
        return [default.select(settings)]
    if settings.symbol:
        return _find_symbols(default, others, settings, symbols_of)
    if (settings.holdings or settings.weights) and grid.sheet_name and grid.others:
        elsewhere = list(_candidates_elsewhere(grid, settings))
        others = chain(stacked, elsewhere)
        if len(by_sheet := _sheets_as_symbols([default, *elsewhere], settings, symbols_of)) > 1:
            # The default sheet also keeps the file's name, by which a holding may refer to it.
            return [default.select(settings), *by_sheet]
    if settings.column and not _has_column(default, settings.column):
        holders = (other for other in others if _has_column(other, settings.column))
        return [next(holders, default).select(settings)]
    if (stacked or grid.others) and _is_dated(default, settings) is False:
        for other in others:
            if _is_better_history(other, default, settings):
                message = f"The default table has no dates, so {other.name} is read; "
                notice = Notice("several_tables", message + "--sheet or --table picks another.")
                return [other.select(settings, notice)]
    return [default.select(settings)]


def _candidates_in(grid: Grid, settings: DataSettings) -> list[_Candidate]:
    """Return the stacked tables of a grid from the top, or only the one that --table names."""
    grid = calendar_grids.unpivot(grid, settings)
    tables = stacked_tables.list_tables(grid, find_filled_rows(grid), settings.table)
    return [
        _Candidate(grid, rows, grid.choices | choices, [*grid.notices, *notices])
        for rows, choices, notices in tables
    ]


def _candidates_elsewhere(grid: Grid, settings: DataSettings) -> Iterator[_Candidate]:
    """Load the file's other sheets or tables one by one, passing over those that cannot be read."""
    for load in grid.others:
        with suppress(DataError):
            yield from _candidates_in(load(), settings)


def _find_symbols(
    default: _Candidate, others: Iterator[_Candidate], settings: DataSettings, symbols_of: SymbolsOf
) -> list[Selection]:
    """Take each symbol of --symbol from the first table that has it."""
    missing = {symbol.casefold(): symbol for symbol in settings.symbol}
    selections = []
    notices = []
    for candidate in chain([default], others):
        # Beside a dated table, an undated one that names the symbol is a summary.
        is_summary = candidate is not default and not _is_dated(candidate, settings)
        if is_summary and _is_dated(default, settings):
            continue
        try:
            symbols = symbols_of(candidate.table)
        except DataError as error:
            if candidate is default and not isinstance(error, NoNumbersError):
                cause = str(error).partition(";")[0]
                message = f"Another table is read for --symbol, because in {default.name}: {cause}."
                notices.append(Notice("several_tables", message))
            continue
        if symbols == [""] and candidate.grid.sheet_name.casefold() in missing:
            symbols = [candidate.grid.sheet_name]
            candidate.table = _named_after_sheet(candidate)
        held = [missing.pop(key) for key in {*map(str.casefold, symbols)} & missing.keys()]
        if held:
            selections.append(candidate.select(replace(settings, symbol=tuple(held)), *notices))
        if not missing:
            break
    # Reading the default table is what raises the error that lists its symbols.
    return selections or [default.select(settings)]


def _named_after_sheet(candidate: _Candidate) -> Table:
    symbol = candidate.grid.sheet_name
    named = [replace(column, symbol=symbol) for column in candidate.table.columns]
    return replace(candidate.table, columns=named)


def _sheets_as_symbols(
    candidates: list[_Candidate], settings: DataSettings, symbols_of: SymbolsOf
) -> list[Selection]:
    """Select each sheet that is the dated history of one unnamed series, under the sheet's name."""
    selections: dict[str, Selection] = {}
    for candidate in candidates:
        with suppress(DataError):
            is_history = candidate.rows.size > _MIN_HISTORY_ROWS and _is_dated(candidate, settings)
            if is_history and symbols_of(candidate.table) == [""]:
                named = replace(candidate.select(settings), table=_named_after_sheet(candidate))
                selections.setdefault(candidate.grid.sheet_name, named)
    return list(selections.values())


def _has_column(candidate: _Candidate, name: str) -> bool:
    """Tell whether --column names a column of the table, or a field of its symbols."""
    try:
        table_columns = candidate.table.columns
    except NoNumbersError:
        return False
    except DataError:
        # The table is damaged, which the user must hear of.
        return True
    with suppress(DataError):
        fields = [*table_columns, *map(columns.split_header, table_columns)]
        return bool(columns.find_named(fields, name, "--column"))
    return False


def _is_dated(candidate: _Candidate, settings: DataSettings) -> bool | None:
    """Tell whether a table has numbers and dates, or return None if it is too damaged to say."""
    try:
        table = replace(candidate.table, rows=candidate.table.rows[:_DATE_SAMPLE_ROWS])
        column = date_columns.find_date_column(table, settings)
        if column is None or column.kind is CellKind.DATE:
            return column is not None
        return not np.isnat(date_columns.read_dates(table, column, settings).days).all()
    except NoNumbersError:
        # Under a header of dates this is a failed export, which no other table may stand in for.
        top_cells = candidate.grid.cells[candidate.rows[0]].tolist()
        return None if Role.DATE in map(role_of, top_cells) else False
    except DataError:
        return None


def _is_better_history(other: _Candidate, undated: _Candidate, settings: DataSettings) -> bool:
    """Tell whether a table should be read instead of one that has no dates.

    Losses and returns often have no dates, so they give way only to a longer table.
    """
    is_history = settings.kind == "prices" and other.rows.size > _MIN_HISTORY_ROWS
    if not (is_history or other.rows.size > undated.rows.size):
        return False
    has_column = not settings.column or _has_column(other, settings.column)
    return has_column and bool(_is_dated(other, settings))
