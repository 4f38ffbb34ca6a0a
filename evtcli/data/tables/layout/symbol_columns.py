"""The column of symbols in a long-format table, which has a row for each date and symbol."""

import re
from collections.abc import Sequence

import numpy as np

from evtcli.core.numerics.arrays import Array, count_distinct
from evtcli.data.settings import DataSettings
from evtcli.data.tables.cells.vocabulary import Role, normalize_words
from evtcli.data.tables.formats.grid import CellKind
from evtcli.data.tables.layout.samples import sample_cells
from evtcli.data.tables.layout.table import Column, Table

# These thresholds are set by hand, not fitted.
_MAX_DISTINCT_DATE_SHARE = 0.75
"""With fewer distinct dates for each row than this, the table may hold several series."""
_MIN_DISTINCT_PAIR_SHARE = 0.99
"""A column of symbols leaves more distinct pairs of symbol and date for each row than this."""
_MIN_PANEL_FILL = 0.9
"""Desks' losses fill this share of the pairs of desk and date, and claims by their cause do not."""
_DESK_HEADERS = ("desk", "book", "portfolio", "fund", "strategy", "model")
"""Beside forecasts, these name the series even if there are no repeated dates to show it."""
_MAX_CANDIDATES = 20
"""The number of leading columns that are tried when no header names the symbols."""


def find_symbol_column(
    table: Table, days: Array | None, reserved: Sequence[Column | None], settings: DataSettings
) -> Column | None:
    """Return the column that says which series each row belongs to, or that names the only one.

    `days` has the date of each row, if the table is dated, and `reserved` holds the columns that
    have another use. Undated rows and lists of losses, in which a name or a code may describe a
    single event, are split only by a column headed Symbol or Ticker. But losses beside forecasts
    are one for each period, and so are those in which each name has a row on nearly every date.
    """
    candidates = [
        column
        for column in table.columns
        if column.kind in (CellKind.TEXT, CellKind.NUMBER) and column not in reserved
    ]
    may_be_long_format = bool(settings.var_column) or (
        days is not None and settings.kind != "losses"
    )
    dates_repeat = days is not None and count_distinct(days) < _MAX_DISTINCT_DATE_SHARE * days.size
    named = [
        column
        for column in candidates
        if column.role is Role.SYMBOL
        and (may_be_long_format or normalize_words(column.header) in ("symbol", "ticker"))
        and (column.kind is CellKind.TEXT or _holds_numeric_codes(table, column))
    ]
    if named:
        return _choose_among_named(table, named, settings.symbol, dates_repeat)
    inferred = None
    if days is not None:
        inferred = _infer_from_cells(table, candidates[:_MAX_CANDIDATES], days, dates_repeat)
        if inferred and not may_be_long_format:
            return inferred if _is_full_panel(table, inferred, days) else None
    if inferred or not settings.var_column:
        return inferred
    desks = (column for column in candidates if normalize_words(column.header) in _DESK_HEADERS)
    return next((column for column in desks if column.kind is CellKind.TEXT), None)


def _is_full_panel(table: Table, column: Column, days: Array) -> bool:
    """Tell whether several symbols each have a row on nearly every date of their own span."""
    dates = np.unique(days[~np.isnat(days)])
    symbol_rows = [rows for symbol, rows in rows_by_symbol(table, column).items() if symbol]
    spans = sum(
        ((dates >= np.nanmin(days[rows])) & (dates <= np.nanmax(days[rows]))).sum()
        for rows in symbol_rows
        if not np.isnat(days[rows]).all()
    )
    return len(symbol_rows) > 1 and sum(map(len, symbol_rows)) >= _MIN_PANEL_FILL * spans


def rows_by_symbol(table: Table, symbol_column: Column) -> dict[str, Array]:
    """Return the positions in `table.rows` of each symbol's rows, in order of first appearance."""
    positions_by_symbol: dict[str, list[int]] = {}
    for position, symbol in enumerate(_read_symbols(table, symbol_column)):
        positions_by_symbol.setdefault(symbol, []).append(position)
    return {symbol: np.array(positions) for symbol, positions in positions_by_symbol.items()}


def _read_symbols(table: Table, column: Column) -> list[str]:
    """Return a column's cells without the apostrophe that guards leading zeros in a spreadsheet."""
    return np.strings.lstrip(table.cells(column), "'").tolist()


def _choose_among_named(
    table: Table, columns: list[Column], requested_symbols: tuple[str, ...], dates_repeat: bool
) -> Column:
    """Choose among identifiers such as PERMNO and TICKER. One that --symbol refers to wins."""
    requested = {symbol.casefold() for symbol in requested_symbols}
    if requested and len(columns) > 1:
        for column in columns:
            if requested & {symbol.casefold() for symbol in _read_symbols(table, column)}:
                return column
    if not dates_repeat:
        # A single stock is better known by its ticker, unless that changed along the way.
        for column in columns:
            if column.kind is CellKind.TEXT and len(set(_read_symbols(table, column))) == 1:
                return column
    return columns[0]


def _infer_from_cells(
    table: Table, columns: list[Column], days: Array, dates_repeat: bool
) -> Column | None:
    """Find a column of symbols that no header announces, trying text before numeric codes.

    It either tells apart the rows that share a date, or is an unnamed first column that holds one
    name throughout.
    """
    for column in sorted(columns, key=lambda column: column.kind is not CellKind.TEXT):
        if column.kind is CellKind.TEXT:
            is_candidate = dates_repeat or not column.header
        else:
            has_unknown_header = bool(column.header) and column.role is None
            is_candidate = (
                dates_repeat and has_unknown_header and _holds_numeric_codes(table, column)
            )
        if not is_candidate:
            continue
        symbols = _read_symbols(table, column)
        if len(set(symbols)) == 1 and not column.header and column.index == 0:
            return column
        if dates_repeat and _separates_dates(symbols, days):
            return column
    return None


def _separates_dates(symbols: list[str], days: Array) -> bool:
    """Tell whether symbols seldom repeat on one date, and average more than two rows each."""
    distinct_pairs = len(set(zip(symbols, days.astype(int).tolist(), strict=True)))
    return distinct_pairs > _MIN_DISTINCT_PAIR_SHARE * days.size > 2 * len(set(symbols))


def _holds_numeric_codes(table: Table, column: Column) -> bool:
    """Tell whether a column holds whole numbers that occur at least twice each, on average.

    They may have an exchange's suffix, since a ticker such as 7203.T reads as a number too.
    """
    cells = np.strings.lstrip(sample_cells(table, column), "'")
    cells = np.array([re.sub(r"\.[A-Z]+$", "", cell) for cell in cells.tolist()], cells.dtype)
    if not (cells.size and np.strings.isdigit(cells).all()):
        return False
    return 2 * len(set(table.cells(column).tolist())) <= table.rows.size
