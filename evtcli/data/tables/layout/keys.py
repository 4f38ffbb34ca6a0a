"""Choose the columns that say which date and which symbol a row is of."""

import re
from collections.abc import Sequence

import numpy as np

from evtcli.core.numerics.arrays import Array, count_distinct
from evtcli.data.settings import DataSettings
from evtcli.data.tables.cells import dates
from evtcli.data.tables.cells.vocabulary import Role, fold
from evtcli.data.tables.formats.grid import Cell
from evtcli.data.tables.layout.columns import counts_rows, head, head_values, named
from evtcli.data.tables.layout.table import Column, Table
from evtcli.errors import DataError

_DATE_PARTS = [
    ("year", "yr", "yyyy", "yy", "jahr", "annee", "ano", "anno", "rok", "年"),
    ("month", "mon", "mo", "mm", "mth", "monat", "mois", "mes", "mese", "月"),
    ("day", "dd", "dy", "tag", "jour", "dia", "giorno", "日"),
]


def date_parts(table: Table) -> list[Column]:
    """Year, month and perhaps day, where each has a column."""
    by_name = {fold(column.header): column for column in table.columns[:20]}
    found = [
        next((by_name[name] for name in names if name in by_name), None) for names in _DATE_PARTS
    ]
    if found[0] and found[1]:
        return [column for column in found if column]
    first = table.columns[:3]
    if len(table.columns) < 4 or any(c.header or c.kind is not Cell.NUMBER for c in first):
        return []
    ranges = zip(first, (1600, 1, 1), (2200, 12, 31), strict=True)
    is_date = all(
        np.isin(head_values(table, c), np.arange(low, high + 1)).all() for c, low, high in ranges
    )
    return first if is_date else []


def read_dates(table: Table, dated: Column, settings: DataSettings) -> dates.Dates:
    cells, parts = table.cells(dated), date_parts(table)
    if dated in parts:
        cells = table.cells(parts[0])
        for part in parts[1:]:
            cells = cells + "-" + table.cells(part)
    found = dates.parse(cells, settings.date_format)
    if table.grid.counts_from_1904 and found.reading.startswith(dates.SERIALS):
        return dates.Dates(found.days + 1462, found.seconds, f"{dates.SERIALS} from 1904")
    return found


def date_column(table: Table, settings: DataSettings) -> Column | None:
    if settings.date_column:
        return named(table.columns, settings.date_column, "--date-column")[0]
    spelled = [column for column in table.columns if column.kind is Cell.DATE]
    if spelled:
        return next((column for column in spelled if column.role is Role.DATE), spelled[0])
    if parts := date_parts(table):
        return parts[0]
    if sum(column.kind is not Cell.MISSING for column in table.columns) == 1:
        return None
    candidates = [
        c
        for c in table.columns
        if c.kind is not Cell.TIME and not counts_rows(table, c) and not _counts_periods(table, c)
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
            re.fullmatch(r"[0-2]\d[0-5]\d00", cell) for cell in head(table, column)
        )
        if column != dated and (column.kind is Cell.TIME or column.role is Role.TIME or is_packed):
            return column
    return None


def symbol_column(
    table: Table, days: Array | None, taken: Sequence[Column | None], settings: DataSettings
) -> Column | None:
    """The column that stacks several series, or that names the only one."""
    free = [c for c in table.columns if c.kind in (Cell.TEXT, Cell.NUMBER) and c not in taken]
    distinct = 0 if days is None else count_distinct(days)
    may_stack = days is not None and settings.kind != "losses"
    repeats = days is not None and distinct < 0.75 * days.size
    keys = [
        column
        for column in free
        if column.role is Role.SYMBOL
        and (may_stack or fold(column.header) in ("symbol", "ticker"))
        and (column.kind is Cell.TEXT or _holds_codes(table, column))
    ]
    wanted = {symbol.casefold() for symbol in settings.symbol}
    for column in keys if wanted and len(keys) > 1 else ():
        if wanted & {label.casefold() for label in labels(table, column)}:
            return column
    if keys:
        # A lone stock is better known by its ticker, unless that changed on the way.
        names = (c for c in keys if c.kind is Cell.TEXT and len(set(labels(table, c))) == 1)
        return keys[0] if repeats else next(names, keys[0])
    if days is None or not may_stack:
        return None
    for column in sorted(free[:20], key=lambda column: column.kind is not Cell.TEXT):
        is_code = repeats and column.header and column.role is None and _holds_codes(table, column)
        if is_code or (column.kind is Cell.TEXT and (repeats or not column.header)):
            own = labels(table, column)
            pairs = set(zip(own, days.astype(int).tolist(), strict=True))
            separates = repeats and len(pairs) > 0.99 * days.size > 2 * len(set(own))
            if (len(set(own)) == 1 and not column.header and column.index == 0) or separates:
                return column
    return None


def labels(table: Table, column: Column) -> list[str]:
    """An apostrophe in front keeps a spreadsheet from dropping a code's zeros."""
    return np.strings.lstrip(table.cells(column), "'").tolist()


def _holds_codes(table: Table, column: Column) -> bool:
    """Whole numbers, of which the same few come again and again."""
    cells = np.strings.lstrip(head(table, column), "'")
    if not (cells.size and np.strings.isdigit(cells).all()):
        return False
    return 2 * len(set(table.cells(column).tolist())) <= table.rows.size


def _reads_as_dates(table: Table, column: Column, date_format: str | None) -> bool:
    cells = head(table, column)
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


def _counts_periods(table: Table, column: Column) -> bool:
    """As in the undated file that --forecasts writes."""
    return [c.header for c in table.columns[:3]] == ["name", "period", "loss"] and column.index == 1
