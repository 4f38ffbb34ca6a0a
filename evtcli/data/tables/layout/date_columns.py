"""The choice of the columns that give each row its date and its time of day."""

import re

import numpy as np

from evtcli.data.settings import DataSettings
from evtcli.data.tables.cells import dates
from evtcli.data.tables.cells.vocabulary import Role, normalize_words, role_of
from evtcli.data.tables.formats.grid import CellKind
from evtcli.data.tables.layout.columns import find_named, is_row_counter
from evtcli.data.tables.layout.samples import sample_cells, sample_values
from evtcli.data.tables.layout.table import Column, Table
from evtcli.errors import DataError

_YEAR_HEADERS = ("year", "yr", "yyyy", "yy", "jahr", "annee", "ano", "anno", "rok", "年")
_MONTH_HEADERS = ("month", "mon", "mo", "mm", "mth", "monat", "mois", "mes", "mese", "月")
_DAY_HEADERS = ("day", "dd", "dy", "tag", "jour", "dia", "giorno", "日")
_EPOCH_1904_OFFSET = np.timedelta64(1462, "D")
"""The time from 1899-12-30 to 1904-01-01, which are day 0 of Excel's two date systems."""
_PACKED_TIME = r"[0-2]\d[0-5]\d00"
"""HHMMSS on a whole minute."""
_INDEX_HEADER = re.compile(r"level_\d|Unnamed: \d|the index")
"""What pandas, or the reader of frames, calls a level of an index that has no name."""
_QUARTERS = 4
"""A column beside the years that goes no higher than this may hold quarters, and not months."""

# These limits are set by hand, not fitted.
_DATE_PART_RANGES = ((1600, 2200), (1, 12), (1, 31))
"""The least and the greatest value in an unnamed column of years, of months and of days."""
_MAX_DATE_PART_COLUMNS = 20
"""The number of leading columns among which a year, a month and a day are sought."""
_MAX_UNNAMED_CANDIDATES = 4
"""The number of columns without a known header that are tried as dates."""
_MIN_MONOTONICITY = 0.9
"""Numbers count as dates only if |steps up − steps down| is this share of the steps."""


def find_date_column(table: Table, settings: DataSettings) -> Column | None:
    """Return the column of dates, or None if the table is undated.

    In order of preference, it is the one that --date-column names; one whose cells are written as
    dates; the year, where year and month have separate columns; one whose header names a date or
    a time; or one whose numbers read as dates in order.
    """
    if settings.date_column:
        return find_named(table.columns, settings.date_column, "--date-column")[0]
    written_as_dates = [column for column in table.columns if column.kind is CellKind.DATE]
    if written_as_dates:
        named_as_dates = (column for column in written_as_dates if column.role is Role.DATE)
        return next(named_as_dates, written_as_dates[0])
    if parts := date_part_columns(table):
        return parts[0]
    if sum(column.kind is not CellKind.MISSING for column in table.columns) == 1:
        return None

    candidates = [
        column
        for column in table.columns
        if column.kind is not CellKind.TIME
        and not is_row_counter(table, column)
        and not _is_period_counter(table, column)
    ]
    for role in (Role.DATE, Role.TIME):
        for column in candidates:
            if column.role is role and column.kind is not CellKind.MISSING:
                return column
    unnamed = [column for column in candidates if column.role is None]
    for column in unnamed[:_MAX_UNNAMED_CANDIDATES]:
        if _reads_as_dates(table, column, settings.date_format):
            return column
    return None


def date_part_columns(table: Table) -> list[Column]:
    """Return the columns of the year, the month and perhaps the day, if dates are split that way.

    They are known by their headers, or else by the ranges of their values.
    """
    by_header = {
        normalize_words(column.header): column for column in table.columns[:_MAX_DATE_PART_COLUMNS]
    }

    def first_with(headers: tuple[str, ...]) -> Column | None:
        return next((by_header[header] for header in headers if header in by_header), None)

    year, month, day = map(first_with, (_YEAR_HEADERS, _MONTH_HEADERS, _DAY_HEADERS))
    if year and month:
        return [year, month, day] if day else [year, month]

    for start in range(min(len(table.columns) - 1, _MAX_DATE_PART_COLUMNS)):
        if parts := _date_parts_from(table, start):
            return parts
    return []


def _date_parts_from(table: Table, start: int) -> list[Column]:
    """Return the year, the month and perhaps the day that stand side by side from a column on.

    When pandas groups by year and month, it heads both with the name of the dates, or with none.
    """
    parts: list[Column] = []
    for column, (least, greatest) in zip(table.columns[start:], _DATE_PART_RANGES, strict=False):
        header = re.sub(r"\.\d$", "", column.header)
        is_unnamed = not header and (start == 0 or bool(parts))
        is_generic = _INDEX_HEADER.fullmatch(header) or role_of(header) is Role.DATE
        is_other_unit = normalize_words(header) in ("week", "period")
        if column.kind is not CellKind.NUMBER or not (is_unnamed or is_generic) or is_other_unit:
            break
        if not np.isin(sample_values(table, column), np.arange(least, greatest + 1)).all():
            break
        parts.append(column)
    # One column must be left for the values.
    parts = parts[: len(table.columns) - 1]
    if len(parts) == 2 and sample_values(table, parts[1]).max() <= _QUARTERS:
        return []
    return parts if len(parts) > 1 else []


def _is_ticker(table: Table, column: Column) -> bool:
    """Tell whether a header such as ORA, which is Italian for the time, stands over prices."""
    if column.kind is not CellKind.NUMBER or not column.header.isupper() or column.header == "TIME":
        return False
    return not all(
        re.fullmatch(r"(\d{4,9}|0)(\.0)?|", cell) for cell in sample_cells(table, column)
    )


def find_time_column(table: Table, date_column: Column) -> Column | None:
    """Return a separate column with the time of day, known by its cells or by its header."""
    for column in table.columns:
        if column == date_column:
            continue
        if column.kind is CellKind.TIME or (
            column.role is Role.TIME and not _is_ticker(table, column)
        ):
            return column
        is_unnamed_neighbour = column.index == date_column.index + 1 and not column.header
        if is_unnamed_neighbour and all(
            re.fullmatch(_PACKED_TIME, cell) for cell in sample_cells(table, column)
        ):
            return column
    return None


def read_dates(table: Table, date_column: Column, settings: DataSettings) -> dates.Dates:
    """Parse the date of every row, joining year, month and day if they have separate columns."""
    parts = date_part_columns(table)
    if date_column in parts:
        cells = table.cells(parts[0])
        for part in parts[1:]:
            cells = cells + "-" + table.cells(part)
    else:
        cells = table.cells(date_column)
    parsed = dates.parse(cells, settings.date_format)
    if table.grid.uses_1904_epoch and parsed.description.startswith(dates.SERIAL_NUMBERS):
        description = f"{dates.SERIAL_NUMBERS} from 1904"
        return dates.Dates(parsed.days + _EPOCH_1904_OFFSET, parsed.seconds, description)
    return parsed


def _reads_as_dates(table: Table, column: Column, date_format: str | None) -> bool:
    """Tell whether a column's first cells fit --date-format, or are numeric dates in order."""
    cells = sample_cells(table, column)
    if date_format:
        return cells.size > 0 and not np.isnat(dates.parse(cells, date_format).days).any()
    if column.kind is not CellKind.NUMBER or cells.size < 2:
        return False
    if not all(re.fullmatch(r"-?\d{4,}(\.0)?", cell) for cell in cells.tolist()):
        return False
    try:
        days = dates.parse(cells, None).days
    except DataError:
        # The cells are dates in more than one way, which the whole column may yet settle.
        return True
    if np.isnat(days).any():
        return False
    directions = np.sign(np.diff(days.astype(int)))
    return abs(directions.sum()) >= _MIN_MONOTONICITY * np.count_nonzero(directions)


def _is_period_counter(table: Table, column: Column) -> bool:
    """Tell whether this is the column `period` of the undated file that --forecasts writes."""
    first_headers = [other.header for other in table.columns[:3]]
    return first_headers == ["name", "period", "loss"] and column.index == 1
