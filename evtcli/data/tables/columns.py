"""Choose the columns that hold the dates, the symbols and the values."""

import re
from dataclasses import replace

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.settings import DataSettings, volatility_column
from evtcli.data.tables import dates, numbers
from evtcli.data.tables.grid import Cell, kind_of
from evtcli.data.tables.layout import Column, Table
from evtcli.data.tables.vocabulary import Role, fold, is_profit, split_symbol
from evtcli.errors import DataError
from evtcli.text import listed

PRICE_ROLES = (Role.ADJUSTED, Role.CLOSE, Role.LAST)
_WANTED = {
    "prices": (*PRICE_ROLES, Role.VALUE),
    "losses": (Role.LOSS, Role.VALUE),
    "pnl": (Role.VALUE, Role.RETURN),
}
_RUNNING = re.compile(r"\b(cum\w*|running|[ymq]td)\b")
_SAMPLE_ROWS = 300


def named(columns: list[Column], wanted: str, flag: str) -> list[Column]:
    """The columns with this header, or the one with this number."""
    found = [column for column in columns if column.header == wanted]
    found = found or [c for c in columns if c.header.casefold() == wanted.strip().casefold()]
    found = found or [column for column in columns if str(column.index + 1) == wanted]
    if not found:
        options = listed(list(dict.fromkeys(c.header or str(c.index + 1) for c in columns)))
        raise DataError(f"it has no column {wanted!r}; give {flag} one of {options}")
    return found


def date_column(table: Table, settings: DataSettings) -> Column | None:
    if settings.date_column:
        return named(table.columns, settings.date_column, "--date-column")[0]
    spelled = [column for column in table.columns if column.kind is Cell.DATE]
    if spelled:
        return next((column for column in spelled if column.role is Role.DATE), spelled[0])
    if sum(column.kind is not Cell.MISSING for column in table.columns) == 1:
        return None
    candidates = [
        c
        for c in table.columns
        if c.kind is not Cell.TIME and not _counts_rows(table, c) and not _counts_periods(table, c)
    ]
    for role in (Role.DATE, Role.TIME):
        for column in candidates:
            if column.role is role and column.kind is not Cell.MISSING:
                return column
    unnamed = [column for column in candidates if column.role is None][:4]
    return next((c for c in unnamed if _reads_as_dates(table, c, settings.date_format)), None)


def time_column(table: Table, dated: Column) -> Column | None:
    for column in table.columns:
        follows_date = column.index == dated.index + 1 and not column.header
        is_packed = follows_date and all(
            re.fullmatch(r"[0-2]\d[0-5]\d00", cell) for cell in _head(table, column)
        )
        if column != dated and (column.kind is Cell.TIME or column.role is Role.TIME or is_packed):
            return column
    return None


def symbol_column(table: Table, days: Array | None, settings: DataSettings) -> Column | None:
    """The column that stacks several series, or that names the only one."""
    texts = [column for column in table.columns if column.kind in (Cell.TEXT, Cell.NUMBER)]
    repeats = days is not None and np.unique(days).size < 0.75 * days.size
    for column in texts:
        is_ticker = fold(column.header) in ("symbol", "ticker")
        can_stack = is_ticker or (days is not None and settings.kind != "losses")
        if column.role is Role.SYMBOL and can_stack and (column.kind is Cell.TEXT or repeats):
            return column
    if days is None or settings.kind == "losses":
        return None
    for column in texts:
        if column.kind is Cell.TEXT and (repeats or not column.header):
            labels = table.cells(column).tolist()
            pairs = set(zip(labels, days.astype(int).tolist(), strict=True))
            is_constant = len(set(labels)) == 1
            separates = repeats and len(pairs) > 0.99 * days.size > 2 * len(set(labels))
            if (is_constant and not column.header and column.index == 0) or separates:
                return column
    return None


def forecast_columns(table: Table, settings: DataSettings) -> dict[str, Column]:
    found = {name: named(table.columns, name, "--var-column")[0] for name in settings.var_column}
    found |= {name: named(table.columns, name, "--es-column")[0] for name in settings.es_column}
    scales = set(map(volatility_column, settings.var_column))
    return found | {column.header: column for column in table.columns if column.header in scales}


def value_columns(
    table: Table, taken: list[Column | None], settings: DataSettings
) -> list[tuple[Column, str]]:
    """One column for each symbol, with the reason for the choice."""
    free = [column for column in table.columns if column not in taken]
    if settings.column:
        split = [part for part in map(with_symbol, free) if part.symbol]
        fields = [c for c in split if c.header.casefold() == settings.column.casefold()]
        chosen = fields or named(free, settings.column, "--column")
        if len({column.symbol for column in chosen}) < len(chosen):
            raise DataError(
                f"several columns are named {settings.column!r}; give --column a number"
            )
        return [(_named_by_header(column), "set by --column") for column in chosen]

    numeric = [c for c in free if _holds_numbers(table, c) and not _counts_rows(table, c)]
    if not numeric:
        raise DataError("no column beside the dates holds numbers; name one with --column")
    profits = [c for c in numeric if is_profit(c.header) and not _RUNNING.search(fold(c.header))]
    if settings.kind == "pnl" and len(profits) == 1:
        return [(profits[0], "by its header")]
    if _is_one_column_a_symbol(numeric):
        return _by_position(table, numeric) or _as_symbols(numeric)
    if not any(column.role in PRICE_ROLES for column in numeric):
        numeric = [with_symbol(column) for column in numeric]
    groups: dict[str, list[Column]] = {}
    for column in numeric:
        groups.setdefault(column.symbol, []).append(column)
    wanted = _WANTED.get(settings.kind, (Role.RETURN, Role.VALUE))
    best = [found for group in groups.values() if (found := _best(group, wanted))]
    if best:
        return best
    unknown = [column for column in numeric if column.role is None] or numeric
    if len(unknown) == 1 and (len(numeric) == 1 or unknown[0].header):
        return [(_named_by_header(unknown[0]), "the only candidate")]
    if settings.kind == "prices" and (found_by_position := _by_position(table, numeric)):
        return found_by_position
    options = listed([column.header or str(column.index + 1) for column in numeric])
    raise DataError(f"it is not clear which column to use; give --column one of {options}")


def _best(group: list[Column], wanted: tuple[Role, ...]) -> tuple[Column, str] | None:
    for role in wanted:
        found = [column for column in group if column.role is role]
        if len(found) > 1 and len({fold(column.header) for column in found}) < len(found):
            options = listed([f"{column.index + 1} ({column.header})" for column in found])
            raise DataError(f"several columns could be the series; give --column one of {options}")
        if found:
            return found[0], "the adjusted close" if role is Role.ADJUSTED else "by its header"
    return None


def with_symbol(column: Column) -> Column:
    parts = None if column.symbol or column.role else split_symbol(column.header)
    return replace(column, symbol=parts[0], header=parts[1]) if parts else column


def _named_by_header(column: Column) -> Column:
    """A header that is no field name, such as MSFT, names the series."""
    is_name = not column.symbol and column.role is None and column.header.isupper()
    return replace(column, symbol=column.header) if is_name else column


def _is_one_column_a_symbol(columns: list[Column]) -> bool:
    """Tickers such as LOW, NAV and PRC must not pass for field names."""
    unknown = sum(bool(c.header) and not with_symbol(c).role for c in columns)
    are_tickers = all(c.header.isascii() and c.header == c.header.upper() for c in columns)
    if are_tickers and len(columns) == 2:
        # No table of bars has a low, an open or a bid as its only field.
        unknown += any(column.role is Role.OTHER and len(column.header) <= 4 for column in columns)
    if unknown < 2 or any(column.symbol for column in columns):
        return False
    prices = [c for c in map(with_symbol, columns) if c.role in (*PRICE_ROLES, Role.LOSS)]
    return not prices or (are_tickers and all(len(price.header) <= 4 for price in prices))


def _as_symbols(columns: list[Column]) -> list[tuple[Column, str]]:
    symbols = [c for c in columns if c.header and (c.role is None or c.header.isupper())]
    return [(replace(column, symbol=column.header), "one column a symbol") for column in symbols]


def _by_position(table: Table, columns: list[Column]) -> list[tuple[Column, str]]:
    """The close among unnamed columns that behave as open, high, low and close."""
    if not 4 <= len(columns) <= 14:
        return []
    values = [_head_values(table, column) for column in columns]
    for at in range(len(columns) - 3):
        opening, high, low, close = values[at : at + 4]
        known = ~np.isnan(opening + high + low + close)
        in_range = (high >= np.maximum(opening, close)) & (low <= np.minimum(opening, close))
        if (
            known.sum() < 2
            or in_range[known].mean() < 0.9
            or np.median((high - low)[known]) > np.median(np.abs(close[known])) / 4
        ):
            continue
        for later, column in list(zip(values, columns, strict=True))[at + 4 : at + 6]:
            if _tracks(later, close):
                return [
                    (
                        replace(column, close_at=columns[at + 3].index),
                        "it follows the close as an adjusted close does",
                    )
                ]
        if not columns[0].header or _tracks(opening[1:], close[:-1], 0.02):
            return [
                (
                    replace(columns[at + 3], close_at=columns[at + 3].index),
                    "the last of open, high, low and close",
                )
            ]
    return []


@np.errstate(all="ignore")
def _tracks(one: Array, other: Array, slack: float = 0.002) -> bool:
    steps = np.abs(np.diff(np.log(one / other)))
    steps = steps[np.isfinite(steps)]
    moves = np.nanmean(np.abs(np.diff(other)) / np.abs(other[1:])) if steps.size else 0
    return bool(steps.size and np.median(steps) <= min(slack, moves * (1 if slack > 0.01 else 0.2)))


def _head(table: Table, column: Column) -> Array:
    cells = table.grid.cells[table.rows[:_SAMPLE_ROWS], column.index]
    return cells[[kind_of(cell) is column.kind for cell in cells.tolist()]]


def _head_values(table: Table, column: Column) -> Array:
    cells = table.grid.cells[table.rows[:_SAMPLE_ROWS], column.index]
    return numbers.parse(cells, numbers.proven_mark(cells) or ".").values


def _holds_numbers(table: Table, column: Column) -> bool:
    if column.kind is Cell.MISSING and column.header:
        return any(kind_of(cell) is Cell.NUMBER for cell in set(table.cells(column).tolist()))
    # A price column full of words is still the price column, and its cells get the blame.
    return column.kind is Cell.NUMBER or column.role in (Role.ADJUSTED, Role.CLOSE)


def _counts_rows(table: Table, column: Column) -> bool:
    if column.kind is not Cell.NUMBER or len(table.columns) == 1 or column.role in PRICE_ROLES:
        return False
    if column.index not in (0, len(table.columns) - 1) or not all(
        map(str.isdigit, _head(table, column))
    ):
        return False
    values = _head_values(table, column)
    values = values[~np.isnan(values)]
    if values.size < 2 or (column.index and values[0] > 1):
        return False
    steps = np.diff(values)
    is_unnamed = column.index == 0 and fold(column.header) in ("", "unnamed", "index")
    starts_low = values[0] <= 1 or (is_unnamed and values.min() < 1500)
    return bool(starts_low and np.mean(np.abs(steps) == 1) > 0.8)


def _counts_periods(table: Table, column: Column) -> bool:
    """As in the undated file that --forecasts writes."""
    return [c.header for c in table.columns[:3]] == ["name", "period", "loss"] and column.index == 1


def _reads_as_dates(table: Table, column: Column, date_format: str | None) -> bool:
    cells = _head(table, column)
    if date_format:
        return cells.size > 0 and not np.isnat(dates.parse(cells, date_format).days).any()
    if column.kind is not Cell.NUMBER or cells.size < 2:
        return False
    if not all(re.fullmatch(r"-?\d{4,}(\.0)?", cell) for cell in cells.tolist()):
        return False
    try:
        days = dates.parse(cells, None).days
    except DataError:
        return True
    steps = np.sign(np.diff(days.astype(int)))
    return not np.isnat(days).any() and abs(steps.sum()) >= 0.9 * np.count_nonzero(steps)
