"""Choose the columns that hold the values."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.settings import DataSettings, volatility_column
from evtcli.data.tables.cells import numbers
from evtcli.data.tables.cells.vocabulary import Role, fold, is_profit, split_symbol
from evtcli.data.tables.formats.grid import Cell, kind_of
from evtcli.data.tables.layout.table import Column, Table
from evtcli.errors import DataError
from evtcli.text import listed

PRICE_ROLES = (Role.ADJUSTED, Role.CLOSE, Role.LAST)
_WANTED = {
    "prices": (*PRICE_ROLES, Role.VALUE),
    "losses": (Role.LOSS, Role.VALUE),
    "pnl": (Role.VALUE, Role.RETURN),
}
GUESSES = (
    "the only one whose header names no other field",
    "it follows the close as an adjusted close does",
    "the last of open, high, low and close",
)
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


def forecast_columns(table: Table, settings: DataSettings) -> dict[str, Column]:
    found = {name: named(table.columns, name, "--var-column")[0] for name in settings.var_column}
    found |= {name: named(table.columns, name, "--es-column")[0] for name in settings.es_column}
    scales = set(map(volatility_column, settings.var_column))
    return found | {column.header: column for column in table.columns if column.header in scales}


def value_columns(
    table: Table, taken: Sequence[Column | None], is_stacked: bool, settings: DataSettings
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

    numeric = [c for c in free if _holds_numbers(table, c) and not counts_rows(table, c)]
    if not numeric:
        raise DataError("no column beside the dates holds numbers; name one with --column")
    profits = [c for c in numeric if is_profit(c.header) and not _RUNNING.search(fold(c.header))]
    if settings.kind == "pnl" and len(profits) == 1:
        return [(profits[0], "by its header")]
    wanted = _WANTED.get(settings.kind, (Role.RETURN, Role.VALUE))
    has_field = any(column.role in wanted for column in numeric)
    if not (is_stacked and has_field) and _is_one_column_a_symbol(numeric):
        return _by_position(table, numeric) or _as_symbols(numeric)
    if not any(column.role in PRICE_ROLES for column in numeric):
        numeric = [with_symbol(column) for column in numeric]
    groups: dict[str, list[Column]] = {}
    for column in numeric:
        groups.setdefault(column.symbol, []).append(column)
    best = [found for group in groups.values() if (found := _best(table, group, wanted))]
    if best:
        return best
    if all(symbol and len(group) == 1 and not group[0].role for symbol, group in groups.items()):
        return [(column, "the only one of its symbol") for column in numeric]
    if (empty := [c for c in free if c.role in PRICE_ROLES]) and settings.kind == "prices":
        raise DataError(f"{empty[0].label} holds no prices; export it again, or give --column")
    unknown = [column for column in numeric if column.role is None] or numeric
    if len(unknown) == 1 and (len(numeric) == 1 or unknown[0].header):
        return [
            (
                _named_by_header(unknown[0]),
                "the only candidate" if len(numeric) == 1 else GUESSES[0],
            )
        ]
    if settings.kind == "prices" and (found_by_position := _by_position(table, numeric)):
        return found_by_position
    options = listed([column.header or str(column.index + 1) for column in numeric])
    raise DataError(f"it is not clear which column to use; give --column one of {options}")


def _best(table: Table, group: list[Column], wanted: tuple[Role, ...]) -> tuple[Column, str] | None:
    # RETX leaves out dividends, so it comes after RET.
    rivals = sorted((c for c in group if c.role in wanted), key=lambda c: fold(c.header) == "retx")
    if len(rivals) > 1 and wanted[0] in PRICE_ROLES:
        fills = [_fill(table, column) for column in rivals]
        least = [0.5 if column.role is Role.ADJUSTED else 0.9 for column in rivals]
        rivals = [
            c for c, fill, low in zip(rivals, fills, least, strict=True) if fill >= low * max(fills)
        ]
    for role in wanted:
        found = [column for column in rivals if column.role is role]
        if len(found) > 1 and len({fold(column.header) for column in found}) < len(found):
            options = listed([f"{column.index + 1} ({column.header})" for column in found])
            raise DataError(f"several columns could be the series; give --column one of {options}")
        if found:
            return found[0], "the adjusted close" if role is Role.ADJUSTED else "by its header"
    return None


def _fill(table: Table, column: Column) -> int:
    """How many of a spread of rows hold a price."""
    cells = table.grid.cells[table.rows[:: table.rows.size // 100 + 1], column.index].tolist()
    return sum(kind_of(cell) is not Cell.MISSING and bool(cell.strip("0.,")) for cell in cells)


def with_symbol(column: Column) -> Column:
    parts = None if column.symbol or column.role else split_symbol(column.header)
    return replace(column, symbol=parts[0], header=parts[1]) if parts else column


def _named_by_header(column: Column) -> Column:
    """A header that is no field name, such as MSFT, names the series."""
    is_name = not column.symbol and column.role is None and column.header.isupper()
    return replace(column, symbol=column.header) if is_name else column


def _is_one_column_a_symbol(columns: list[Column]) -> bool:
    """Tickers such as LOW, NAV and PRC must not pass for field names."""
    unknown = sum(bool(c.header) and with_symbol(c).role in (None, Role.SYMBOL) for c in columns)
    are_tickers = all(c.header.isascii() and c.header == c.header.upper() for c in columns)
    if are_tickers and len(columns) == 2:
        # No table of bars has a low, an open or a bid as its only field.
        unknown += any(column.role is Role.OTHER and len(column.header) <= 4 for column in columns)
    if unknown < 2 or any(column.symbol for column in columns):
        return False
    prices = [c for c in map(with_symbol, columns) if c.role in (*PRICE_ROLES, Role.LOSS)]
    return not prices or (are_tickers and all(len(price.header) <= 4 for price in prices))


def _as_symbols(columns: list[Column]) -> list[tuple[Column, str]]:
    symbols = [
        c for c in columns if c.header and (c.role in (None, Role.SYMBOL) or c.header.isupper())
    ]
    return [(replace(column, symbol=column.header), "one column a symbol") for column in symbols]


def _by_position(table: Table, columns: list[Column]) -> list[tuple[Column, str]]:
    """The close among unnamed columns that behave as open, high, low and close."""
    if not 4 <= len(columns) <= 14:
        return []
    values = [head_values(table, column) for column in columns]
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
                        GUESSES[1],
                    )
                ]
        if not columns[0].header or _tracks(opening[1:], close[:-1], 0.02):
            return [
                (
                    replace(columns[at + 3], close_at=columns[at + 3].index),
                    GUESSES[2],
                )
            ]
    return []


@np.errstate(all="ignore")
def _tracks(one: Array, other: Array, slack: float = 0.002) -> bool:
    steps = np.abs(np.diff(np.log(one / other)))
    steps = steps[np.isfinite(steps)]
    moves = np.nanmean(np.abs(np.diff(other)) / np.abs(other[1:])) if steps.size else 0
    return bool(steps.size and np.median(steps) <= min(slack, moves * (1 if slack > 0.01 else 0.2)))


def head(table: Table, column: Column) -> Array:
    cells = table.grid.cells[table.rows[:_SAMPLE_ROWS], column.index]
    return cells[[kind_of(cell) is column.kind for cell in cells.tolist()]]


def head_values(table: Table, column: Column) -> Array:
    cells = table.grid.cells[table.rows[:_SAMPLE_ROWS], column.index]
    return numbers.parse(cells, numbers.proven_mark(cells) or ".").values


def _holds_numbers(table: Table, column: Column) -> bool:
    if column.kind is Cell.MISSING and column.header:
        return any(kind_of(cell) is Cell.NUMBER for cell in set(table.cells(column).tolist()))
    # A price column full of words is still the price column, and its cells get the blame.
    return column.kind is Cell.NUMBER or column.role in (Role.ADJUSTED, Role.CLOSE)


def counts_rows(table: Table, column: Column) -> bool:
    if column.kind is not Cell.NUMBER or len(table.columns) == 1 or column.role in PRICE_ROLES:
        return False
    if column.index not in (0, len(table.columns) - 1) or not all(
        map(str.isdigit, head(table, column))
    ):
        return False
    values = head_values(table, column)
    values = values[~np.isnan(values)]
    if values.size < 2 or (column.index and values[0] > 1):
        return False
    steps = np.diff(values)
    is_unnamed = column.index == 0 and fold(column.header) in ("", "unnamed", "index")
    starts_low = values[0] <= 1 or (is_unnamed and values.min() < 1500)
    return bool(starts_low and np.mean(np.abs(steps) == 1) > 0.8)
