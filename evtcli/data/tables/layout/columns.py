"""The choice of the columns that hold the series, from the options, the headers and the values."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from evtcli.data.settings import DataSettings, volatility_column
from evtcli.data.tables.cells.vocabulary import (
    Role,
    event_kind,
    is_pnl_header,
    normalize_words,
    split_symbol,
)
from evtcli.data.tables.formats.grid import CellKind, kind_of
from evtcli.data.tables.layout import realised, unnamed_bars
from evtcli.data.tables.layout.samples import sample_cells, sample_values
from evtcli.data.tables.layout.table import Column, Table, ValueColumn
from evtcli.errors import DataError
from evtcli.text import short_list

UNADJUSTED_PRICE_ROLES = (Role.CLOSE, Role.LAST)
PRICE_ROLES = (Role.ADJUSTED, *UNADJUSTED_PRICE_ROLES)
"""The roles of a price, the most preferred first."""
_PREFERRED_ROLES_BY_KIND = {
    "prices": (*PRICE_ROLES, Role.VALUE),
    "losses": (Role.LOSS, Role.VALUE),
    "pnl": (Role.VALUE, Role.RETURN),
}
_PREFERRED_ROLES_FOR_RETURNS = (Role.RETURN, Role.VALUE)

_GUESSED_BY_ELIMINATION = "the only one whose header names no other field"
GUESSED_REASONS = (
    _GUESSED_BY_ELIMINATION,
    unnamed_bars.GUESSED_ADJUSTED_CLOSE,
    unnamed_bars.GUESSED_CLOSE,
)
"""The reasons for a choice that are weak enough to need a warning."""
_CUMULATIVE = re.compile(r"\b(cum\w*|running|[ymq]td)\b")

# These thresholds are set by hand, not fitted.
_FILL_SAMPLE_ROWS = 100
_MIN_RELATIVE_FILL = 0.9
"""A price column is passed over if it has fewer prices than this share of the fullest one's."""
_MIN_RELATIVE_FILL_ADJUSTED = 0.5
"""The same share for an adjusted close, which is worth having even with gaps."""
MAX_TICKER_LENGTH = 4
"""A field name in capitals that is no longer than this may be a ticker."""
_MAX_FIRST_ROW_NUMBER = 1500
"""An unnamed counter may start anywhere below this. From here on, it could be a year."""
_MIN_UNIT_STEP_SHARE = 0.8
"""In a column of row numbers, more than this share of the steps are 1 or −1."""


def find_named(columns: list[Column], name: str, flag: str) -> list[Column]:
    """Return the columns that the value of an option such as --column refers to.

    `name` is tried as an exact header, then without regard to case, and then as a number from 1.
    If nothing matches, a `DataError` lists the values that `flag` accepts.
    """
    matches = (
        [column for column in columns if column.header == name]
        or [column for column in columns if column.header.casefold() == name.strip().casefold()]
        or [column for column in columns if str(column.index + 1) == name]
    )
    if not matches:
        options = short_list(list(dict.fromkeys(map(_option_value, columns))))
        raise DataError(f"it has no column {name!r}; give {flag} one of {options}")
    return matches


def _option_value(column: Column) -> str:
    return column.header or str(column.index + 1)


def forecast_columns(table: Table, settings: DataSettings) -> dict[str, Column]:
    """Return the columns of supplied VaR and ES forecasts, by the names that the user gave.

    The volatility that --forecasts writes beside a VaR is included, if the table has it.
    """
    forecasts = {}
    for name in settings.var_column:
        forecasts[name] = find_named(table.columns, name, "--var-column")[0]
    for name in settings.es_column:
        forecasts[name] = find_named(table.columns, name, "--es-column")[0]
    volatility_headers = set(map(volatility_column, settings.var_column))
    for column in table.columns:
        if column.header in volatility_headers:
            forecasts[column.header] = column
    return forecasts


def value_columns(
    table: Table, reserved: Sequence[Column | None], has_symbol_column: bool, settings: DataSettings
) -> list[ValueColumn]:
    """Return the column of each series in the table, with the reason for the choice.

    `reserved` holds the columns that have another use, such as the dates. The first of these rules
    that applies decides, and a `DataError` is raised if none does.

    1. --column names the column.
    2. With --var-column, only what was realised is a series: see `_realised_columns`.
    3. Under --kind pnl, exactly one header names profit and loss that is not cumulative.
    4. The headers are symbols, so each column is a series, unless they behave as bars.
    5. For each symbol, the header with the most preferred role for this --kind wins.
    6. No header has such a role, and `_choose_without_field_names` finds the column.
    """
    available = [column for column in table.columns if column not in reserved]
    if settings.column:
        return _requested_columns(available, settings.column)

    numeric = [
        column
        for column in available
        if _holds_numbers(table, column) and not is_row_counter(table, column)
    ]
    if not numeric:
        raise DataError("no column beside the dates holds numbers; name one with --column")
    if settings.var_column:
        return _realised_columns(table, numeric, settings)
    if settings.kind == "prices":
        numeric = [column for column in numeric if not _lists_events(table, column)] or numeric
    if settings.kind == "pnl":
        profits = [column for column in numeric if _is_profit_per_period(column.header)]
        if len(profits) == 1:
            return [ValueColumn(profits[0], "by its header")]

    roles = _PREFERRED_ROLES_BY_KIND.get(settings.kind, _PREFERRED_ROLES_FOR_RETURNS)
    is_long_format = has_symbol_column and any(column.role in roles for column in numeric)
    if not is_long_format and _headers_are_symbols(numeric):
        close = unnamed_bars.find_close(table, numeric)
        return [close] if close else _one_series_per_column(numeric)

    if not any(column.role in PRICE_ROLES for column in numeric):
        numeric = [split_header(column) for column in numeric]
    columns_by_symbol: dict[str, list[Column]] = {}
    for column in numeric:
        columns_by_symbol.setdefault(column.symbol, []).append(column)
    best_by_symbol = [_choose_by_role(table, group, roles) for group in columns_by_symbol.values()]
    chosen = [best for best in best_by_symbol if best]
    return chosen or _choose_without_field_names(table, available, numeric, settings.kind)


def _realised_columns(
    table: Table, numeric: list[Column], settings: DataSettings
) -> list[ValueColumn]:
    """Return the column that supplied forecasts are tested against, or ask for --column.

    There are several only for actual and hypothetical P&L, or if --symbol names their headers.
    """
    symbols = {symbol.casefold() for symbol in settings.symbol}
    named = [column for column in numeric if column.header.casefold() in symbols]
    plausible = named or realised.candidates(table, numeric, settings.kind)
    if named or (len(plausible) > 1 and realised.are_actual_and_hypothetical(plausible)):
        return [
            ValueColumn(replace(column, symbol=column.header), "by its header")
            for column in plausible
        ]
    if settings.kind == "prices":
        fields = [split_header(column) for column in plausible]
        prices = [column for column in fields if column.role in PRICE_ROLES]
        if len({column.symbol for column in prices}) == 1:
            return list(filter(None, [_choose_by_role(table, prices, PRICE_ROLES)]))
    if len(plausible) == 1:
        return [ValueColumn(_with_ticker_as_symbol(plausible[0]), "the only realised one")]
    if len(numeric) == 1 and not realised.is_derived(numeric[0]):
        return [ValueColumn(_with_ticker_as_symbol(numeric[0]), "the only candidate")]
    options = short_list([_option_value(column) for column in plausible or numeric])
    raise DataError(
        f"it is not clear which column holds the realised values; give --column one of {options}"
    )


def _requested_columns(columns: list[Column], name: str) -> list[ValueColumn]:
    """Return what --column names: that field of every symbol, or else the one column."""
    fields_of_symbols = [
        column
        for column in map(split_header, columns)
        if column.symbol and column.header.casefold() == name.casefold()
    ]
    chosen = fields_of_symbols or find_named(columns, name, "--column")
    if len({column.symbol for column in chosen}) < len(chosen):
        raise DataError(f"several columns are named {name!r}; give --column a number")
    return [ValueColumn(_with_ticker_as_symbol(column), "set by --column") for column in chosen]


def _choose_by_role(
    table: Table, columns: list[Column], roles: tuple[Role, ...]
) -> ValueColumn | None:
    """Return the column of one symbol whose role comes first in `roles`, if any has such a role."""
    candidates = [column for column in columns if column.role in roles]
    # CRSP's RETX leaves out dividends, so it comes after RET.
    candidates.sort(key=lambda column: normalize_words(column.header) == "retx")
    if len(candidates) > 1 and roles[0] in PRICE_ROLES:
        candidates = _without_sparse_prices(table, candidates)
    for role in roles:
        matches = [column for column in candidates if column.role is role]
        if len({normalize_words(column.header) for column in matches}) < len(matches):
            options = short_list([f"{column.index + 1} ({column.header})" for column in matches])
            raise DataError(f"several columns could be the series; give --column one of {options}")
        if matches:
            reason = "the adjusted close" if role is Role.ADJUSTED else "by its header"
            return ValueColumn(matches[0], reason)
    return None


def _without_sparse_prices(table: Table, columns: list[Column]) -> list[Column]:
    """Leave out the price columns that are much emptier than the fullest one."""
    counts = [_count_prices(table, column) for column in columns]
    kept = []
    for column, count in zip(columns, counts, strict=True):
        is_adjusted = column.role is Role.ADJUSTED
        min_fill = _MIN_RELATIVE_FILL_ADJUSTED if is_adjusted else _MIN_RELATIVE_FILL
        if count >= min_fill * max(counts):
            kept.append(column)
    return kept


def _count_prices(table: Table, column: Column) -> int:
    """Count the cells that are neither missing nor zero, in evenly spaced rows."""
    step = table.rows.size // _FILL_SAMPLE_ROWS + 1
    if table.grid.numbers is not None:
        return int(np.sum(np.abs(table.grid.numbers[table.rows[::step], column.index]) > 0))
    cells = table.grid.cells[table.rows[::step], column.index].tolist()
    return sum(kind_of(cell) is not CellKind.MISSING and bool(cell.strip("0.,")) for cell in cells)


def _choose_without_field_names(
    table: Table, available: list[Column], numeric: list[Column], kind: str
) -> list[ValueColumn]:
    """Choose by elimination or by position, when no numeric column's header names the series."""
    symbols = {column.symbol for column in numeric if column.symbol and not column.role}
    if len(symbols) == len(numeric):
        return [ValueColumn(column, "the only one of its symbol") for column in numeric]
    empty_prices = [column for column in available if column.role in PRICE_ROLES]
    if empty_prices and kind == "prices":
        label = empty_prices[0].label
        raise DataError(f"{label} holds no prices; export it again, or give --column")
    if len(numeric) == 1:
        return [ValueColumn(_with_ticker_as_symbol(numeric[0]), "the only candidate")]
    unknown = [column for column in numeric if column.role is None]
    if len(unknown) == 1 and unknown[0].header:
        return [ValueColumn(_with_ticker_as_symbol(unknown[0]), _GUESSED_BY_ELIMINATION)]
    if kind == "prices" and (close := unnamed_bars.find_close(table, numeric)):
        return [close]
    options = short_list([_option_value(column) for column in numeric])
    raise DataError(f"it is not clear which column to use; give --column one of {options}")


def split_header(column: Column) -> Column:
    """Return the column with a header such as AAPL.Close split into its symbol and its field.

    A column that already has a symbol, or whose whole header is a field name, is left as it is.
    """
    if column.symbol or column.role or event_kind(column.header):
        return column
    if not (parts := split_symbol(column.header)):
        return column
    symbol, field = parts
    return replace(column, symbol=symbol, header=field)


def _with_ticker_as_symbol(column: Column) -> Column:
    """Let a header in capitals that is not a field name, such as MSFT, name the series."""
    is_ticker = not column.symbol and column.role is None and column.header.isupper()
    return replace(column, symbol=column.header) if is_ticker else column


def _headers_are_symbols(columns: list[Column]) -> bool:
    """Tell whether the table is in wide format, with a column for each symbol.

    That takes two headers that are not field names, and none that names a price or a loss. But
    tickers such as LOW, NAV and PRC must not pass for field names.
    """
    if any(column.symbol for column in columns):
        return False
    fields = [split_header(column) for column in columns]
    symbol_count = sum(bool(field.header) and field.role in (None, Role.SYMBOL) for field in fields)
    are_all_capitals = all(
        column.header.isascii() and column.header == column.header.upper() for column in columns
    )
    if are_all_capitals and len(columns) == 2:
        # No table of bars has a low, an open or a bid as its only field.
        symbol_count += any(
            column.role is Role.OTHER and len(column.header) <= MAX_TICKER_LENGTH
            for column in columns
        )
    if symbol_count < 2:
        return False
    return all(
        are_all_capitals and len(field.header) <= MAX_TICKER_LENGTH
        for field in fields
        if field.role in (*PRICE_ROLES, Role.LOSS)
    )


def _one_series_per_column(columns: list[Column]) -> list[ValueColumn]:
    """Name a series after each header, except for known fields that are not in capitals."""
    return [
        ValueColumn(replace(column, symbol=column.header), "one column a symbol")
        for column in columns
        if column.header and (column.role in (None, Role.SYMBOL) or column.header.isupper())
    ]


def _lists_events(table: Table, column: Column) -> bool:
    """Tell whether a column is headed as one of events, and mostly stands still, as they do."""
    if column.role or not event_kind(column.header):
        return False
    if column.header.isupper() and len(column.header) <= MAX_TICKER_LENGTH:
        return False
    cells = table.cells(column)
    return bool(2 * np.sum(cells[1:] == cells[:-1]) >= cells.size)


def _is_profit_per_period(header: str) -> bool:
    return is_pnl_header(header) and not _CUMULATIVE.search(normalize_words(header))


def _holds_numbers(table: Table, column: Column) -> bool:
    if column.kind is CellKind.MISSING and column.header:
        # A short series can slip between the rows that were sampled for the column's kind.
        return any(kind_of(cell) is CellKind.NUMBER for cell in set(table.cells(column).tolist()))
    # A close that is full of words is still the price column, so the error will name its cells.
    return column.kind is CellKind.NUMBER or column.role in (Role.ADJUSTED, Role.CLOSE)


def is_row_counter(table: Table, column: Column) -> bool:
    """Tell whether the first or the last column merely numbers the rows.

    Such a column holds whole numbers that mostly step by one, and starts at 0 or 1. An unnamed
    first column may start later, as the index of a filtered DataFrame does.
    """
    if column.kind is not CellKind.NUMBER or len(table.columns) == 1 or column.role in PRICE_ROLES:
        return False
    if column.index not in (0, len(table.columns) - 1):
        return False
    if not all(map(str.isdigit, sample_cells(table, column))):
        return False
    values = sample_values(table, column)
    values = values[~np.isnan(values)]
    if values.size < 2:
        return False
    is_unnamed_index = column.index == 0 and normalize_words(column.header) in (
        "",
        "unnamed",
        "index",
    )
    starts_low = values[0] <= 1 or (is_unnamed_index and values.min() < _MAX_FIRST_ROW_NUMBER)
    return bool(starts_low and np.mean(np.abs(np.diff(values)) == 1) > _MIN_UNIT_STEP_SHARE)
