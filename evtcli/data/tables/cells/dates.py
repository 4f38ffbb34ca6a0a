"""The parsing of a column of dates.

A single cell such as 03/04/2024 is ambiguous, but a column seldom is. Every possible reading is
tried on the whole column. The reading that parses most cells wins, and among equals the one whose
dates look most like a calendar. If no reading is clearly ahead, the column is refused.
"""

import re
from dataclasses import dataclass, replace
from datetime import date, datetime

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.tables.cells import date_patterns, numbers
from evtcli.data.tables.cells.date_patterns import DAY_FIRST, MONTH_FIRST, NOT_A_DATE, YEAR_FIRST
from evtcli.data.tables.cells.shapes import group_by_shape, read_integers
from evtcli.errors import DataError, Notice

SERIAL_NUMBERS = "spreadsheet serial numbers"
UTC_MIDNIGHTS = "in UTC, moved to the days that these midnights begin east of Greenwich"
UTC_MIDNIGHTS_NOTICE = Notice(
    "guessed_dates",
    "The times are in UTC and fall on Sundays but not on Fridays, as midnights east of Greenwich "
    "do, so each is taken for the start of the next day. Write plain dates to be sure.",
)
_SECONDS_PER_DAY = 86_400
_SERIAL_OF_UNIX_EPOCH = 25_569
"""1970-01-01 as spreadsheets store it, in days since 1899-12-30."""
_UTC_MARK = re.compile(r"\d ?(Z|UTC|GMT|\+00:?00)$")
_STRPTIME_LETTERS = {YEAR_FIRST: "ymd", DAY_FIRST: "dmy", MONTH_FIRST: "mdy"}
_DECIMAL_MONTH = re.compile(r"(?P<year>\d{4})[.,](?P<month>0[1-9]|1[0-2]|[1-9])")
_MAX_PACKED_TIME_DIGITS = len("HHMMSSmmm")

# These thresholds are set by hand, not fitted.
_MIN_SCORE_LEAD = 0.1
"""The lead in `_calendar_score` that one reading needs over the next."""
_CALENDAR_STEPS = ((7, 1), (30, 4), (91, 4), (365, 4))
"""The length and the tolerance, in days, of a week, a month, a quarter and a year."""
_DECIMAL_MARK_SAMPLE = 50
"""The number of cells from which the decimal mark of numeric dates is taken."""
_EARLIEST_MIDNIGHT = 11 * 3600
"""Midnight in New Zealand's summer, in seconds after midnight in UTC."""
_MAX_TIMES_OF_MIDNIGHT = 4
"""One zone's midnight has a time for winter and one for summer, and the zone may have changed."""
_MIN_WEEKEND_SHARE = 0.1
"""Eastern midnights put a fifth of the rows on a Sunday. Half of that is required."""
_MAX_WEEKENDS_LEFT = 0.6
"""A market that trades on Sundays keeps half of its weekend rows when they are moved."""
_MIN_SERIAL = 3000
_MAX_SERIAL = 100_000
"""Numbers whose median lies between these two (the years 1908 and 2173) are serial dates."""
_MIN_UNIX_TIME = 1e8
"""A column of Unix times reaches at least this size, which is 1973 in seconds."""
_MAX_UNIX_SECONDS = 1e10
"""The year 2286. Larger Unix times count milliseconds, microseconds or nanoseconds."""
_UNIX_UNIT_LIMITS = (_MAX_UNIX_SECONDS, 1e13, 1e16)
_MIN_UNAMBIGUOUS_UNIX_TIME = 5e8
"""If all Unix times are above this (1985 in seconds), the size of each one gives its unit."""


@dataclass(frozen=True, eq=False, repr=False)
class Dates:
    """One reading of a column of dates. Each array has one entry for each cell."""

    days: Array
    """The dates as written, whatever the time zone. NaT where a cell is not a date."""
    seconds: Array
    """The time of day, which orders the rows of one date. It is 0 where there is none."""
    description: str
    """How the cells were read, in the words that `describe` shows."""


def parse(cells: Array, date_format: str | None) -> Dates:
    """Return the best reading of the cells, even if it leaves some of them unread.

    `date_format` is a format for `strptime`, and replaces all inference. Without it, a
    `DataError` is raised if two readings give different dates and are about equally plausible.
    """
    if date_format:
        return _read_with_format(cells, date_format)
    cells = _normalize_decimal_months(cells)
    readings = _calendar_readings(cells)
    if _count_valid(readings[0]) <= cells.size / 2:
        readings += _elapsed_time_readings(cells)

    most_valid = max(map(_count_valid, readings))
    candidates: list[Dates] = []
    for reading in readings:
        is_duplicate = any(
            np.array_equal(reading.days, candidate.days, equal_nan=True) for candidate in candidates
        )
        if _count_valid(reading) == most_valid and not is_duplicate:
            candidates.append(reading)
    best = candidates[0] if len(candidates) == 1 else _most_like_a_calendar(candidates, cells)
    return _with_local_dates(best, cells)


def times_of_day(cells: Array) -> Array:
    """Read a column of times (09:30, 9:30 AM or 093000) as numbers that sort in time order.

    A time with colons becomes seconds since midnight. One without keeps its digits as a number.
    """
    times = np.zeros(cells.size)
    for shape, positions, code_points in group_by_shape(cells):
        if shape.isdigit() and len(shape) <= _MAX_PACKED_TIME_DIGITS:
            times[positions] = read_integers(code_points, (0, len(shape)))
        else:
            time = date_patterns.match_time(shape)
            times[positions] = date_patterns.read_clock(time, code_points)
    return times


def _count_valid(reading: Dates) -> int:
    return int((~np.isnat(reading.days)).sum())


def _normalize_decimal_months(cells: Array) -> Array:
    """Rewrite months such as 1871.01 as 1871-01, if the middle cell is of that form.

    Stored as a number, 1871.10 becomes 1871.1. So in a column in which any month has a leading
    zero, .1 is October rather than January.
    """
    if not (cells.size and _DECIMAL_MONTH.fullmatch(cells[cells.size // 2])):
        return cells
    texts = cells.tolist()
    matches = [_DECIMAL_MONTH.fullmatch(text) for text in texts]
    width = 2 if any(match and match["month"].startswith("0") for match in matches) else 1
    rewritten = [
        f"{match['year']}-{match['month'].ljust(width, '0')}" if match else text
        for match, text in zip(matches, texts, strict=True)
    ]
    return np.array(rewritten, cells.dtype)


def _calendar_readings(cells: Array) -> list[Dates]:
    """Read the cells in each order of year, month and day. The one that parses most comes first."""
    days_by_order = {order: np.full(cells.size, NOT_A_DATE) for order in date_patterns.ORDERS}
    seconds = np.zeros(cells.size)
    latest_year = date.today().year + 1
    order_matters = False
    for shape, positions, code_points in group_by_shape(cells):
        pattern = date_patterns.pattern_of(shape)
        if pattern is None:
            continue
        seconds[positions] = date_patterns.read_seconds(pattern, code_points)
        # Orders that place the fields alike are read only once.
        days_by_fields: dict[date_patterns.DateFields, Array] = {}
        for order, fields in pattern.fields_by_order.items():
            if fields not in days_by_fields:
                days = date_patterns.read_days(pattern, order, code_points, latest_year)
                days_by_fields[fields] = days
            days_by_order[order][positions] = days_by_fields[fields]
        order_matters |= len(days_by_fields) > 1
    readings = [
        Dates(days, seconds, order if order_matters else "as written")
        for order, days in days_by_order.items()
    ]
    return sorted(readings, key=_count_valid, reverse=True)


def _elapsed_time_readings(cells: Array) -> list[Dates]:
    """Read the cells as spreadsheet serial numbers or Unix time, if their size suits either."""
    decimal = numbers.unambiguous_decimal_mark(cells[:_DECIMAL_MARK_SAMPLE]) or "."
    elapsed = numbers.parse(cells, decimal).values
    if np.isnan(elapsed).all():
        return []
    sizes = np.abs(elapsed)
    is_serial = _MIN_SERIAL < np.nanmedian(sizes) < _MAX_SERIAL
    if is_serial:
        unix_seconds = np.round((elapsed - _SERIAL_OF_UNIX_EPOCH) * _SECONDS_PER_DAY)
        description = SERIAL_NUMBERS
    elif np.nanmax(sizes) >= _MIN_UNIX_TIME:
        # Some exports change from milliseconds to microseconds midway.
        has_unit_per_cell = np.nanmin(elapsed) > _MIN_UNAMBIGUOUS_UNIX_TIME
        deciding_size = sizes if has_unit_per_cell else np.nanmax(sizes)
        unix_seconds = elapsed / 1000.0 ** np.digitize(deciding_size, _UNIX_UNIT_LIMITS)
        description = "Unix time, in UTC"
    else:
        return []

    is_valid = np.abs(unix_seconds) < _MAX_UNIX_SECONDS
    day_numbers, seconds = np.divmod(np.where(is_valid, unix_seconds, 0), _SECONDS_PER_DAY)
    days = np.where(is_valid, day_numbers.astype(int).astype("datetime64[D]"), NOT_A_DATE)
    if not is_serial and (local_days := local_dates_of_midnights(days, seconds)) is not None:
        return [Dates(local_days, seconds, "Unix time, at midnight east of Greenwich")]
    return [Dates(days, seconds, description)]


def local_dates_of_midnights(days: Array, seconds: Array) -> Array | None:
    """Return the trading days, if daily times in UTC are local midnights east of Greenwich.

    Such a midnight falls late on the day before, so the week seems to begin on a Sunday. The same
    hour may be a market's close, so the times count as midnights only if there are few different
    ones, and if moving them to the next day takes most rows off the weekend. Otherwise the result
    is None.
    """
    is_dated = ~np.isnat(days)
    is_late = is_dated & (seconds >= _EARLIEST_MIDNIGHT)
    if not is_late.any() or np.unique(seconds[is_dated]).size > _MAX_TIMES_OF_MIDNIGHT:
        return None
    local_days = days + is_late.astype("timedelta64[D]")
    before, after = (np.sum(~np.is_busday(dates[is_late])) for dates in (days, local_days))
    is_usual = before >= _MIN_WEEKEND_SHARE * is_late.sum()
    return local_days if is_usual and after <= _MAX_WEEKENDS_LEFT * before else None


def _with_local_dates(reading: Dates, cells: Array) -> Dates:
    """Move written times that are marked as UTC, and are eastern midnights, to their own day."""
    if not (cells.size and _UTC_MARK.search(cells[cells.size // 2])):
        return reading
    local_days = local_dates_of_midnights(reading.days, reading.seconds)
    return reading if local_days is None else Dates(local_days, reading.seconds, UTC_MIDNIGHTS)


def _read_with_format(cells: Array, date_format: str) -> Dates:
    days = np.full(cells.size, NOT_A_DATE)
    seconds = np.zeros(cells.size)
    for row, cell in enumerate(cells.tolist()):
        # A format for the date alone also reads a cell that has a time after it.
        for text in (cell, cell.partition(" ")[0]):
            try:
                moment = datetime.strptime(text, date_format)
            except ValueError:
                continue
            if "%y" in date_format and moment.year > date.today().year + 1:
                moment = moment.replace(year=moment.year - 100)
            days[row] = moment.date()
            seconds[row] = (moment.hour * 60 + moment.minute) * 60 + moment.second
            break
    if not seconds.any():
        # Times that the format does not cover still order the rows of one date.
        seconds = _calendar_readings(cells)[0].seconds
    return Dates(days, seconds, f"in the format {date_format}")


def _most_like_a_calendar(candidates: list[Dates], cells: Array) -> Dates:
    """Choose among readings that parse equally many cells, or refuse if none is clearly ahead."""
    scores = {candidate: _calendar_score(candidate.days) for candidate in candidates}
    best, second = sorted(candidates, key=lambda candidate: -scores[candidate])[:2]
    # One lucky step in a handful of rows proves nothing, so few rows need a larger lead.
    required_lead = max(_MIN_SCORE_LEAD, 2 / _count_valid(best))
    if scores[best] - scores[second] < required_lead:
        row = np.flatnonzero((best.days != second.days) & ~np.isnat(best.days))[0]
        example = _example_format(cells[row], best.description)
        raise DataError(
            f"the date {cells[row]!r} could be {best.days[row]} or {second.days[row]}; "
            f"settle it with --date-format, such as '{example}'"
        )
    return replace(best, description=f"{best.description}, by the order and spacing of the rows")


def _calendar_score(days: Array) -> float:
    """Score how much dates look like a calendar, as monotonicity + regularity − holes.

    Each term lies between 0 and 1. Monotonicity is |steps up − steps down| over the steps that
    change the date, in the order of the file. Regularity is the share of gaps between distinct
    sorted dates that are one period long, for the period that fits best: a business day, day,
    week, month, quarter or year. Holes is the share of the whole span that lies in gaps longer
    than both a week and five median gaps.
    """
    days = days[~np.isnat(days)]
    distinct = np.unique(days)
    if distinct.size < 2:
        return 0.0
    directions = np.sign(np.diff(days).astype(int))
    monotonicity = abs(directions.sum()) / np.count_nonzero(directions)

    gaps = np.diff(distinct).astype(int)
    is_weekday = np.is_busday(distinct)
    business_day_gaps = np.busday_count(distinct[:-1], distinct[1:])
    is_one_period = [
        (business_day_gaps == 1) & is_weekday[:-1] & is_weekday[1:],
        gaps == 1,
        *(np.abs(gaps - length) <= tolerance for length, tolerance in _CALENDAR_STEPS),
    ]
    regularity = max(matches.mean() for matches in is_one_period)
    holes = gaps[gaps > max(7, 5 * np.median(gaps))].sum() / gaps.sum()
    return float(monotonicity + regularity - holes)


def _example_format(cell: str, order: str) -> str:
    """Return the `strptime` format that reads this cell in this order, for an error message."""
    if order not in _STRPTIME_LETTERS:
        return "%Y%m"
    date_text = cell.partition(" ")[0] if ":" in cell else cell
    letters = iter(_STRPTIME_LETTERS[order])

    def directive(field: re.Match[str]) -> str:
        letter = next(letters, "")
        if field[0].isalpha():
            return "%b" if len(field[0]) == 3 else "%B"
        return "%Y" if len(field[0]) == 4 else f"%{letter}"

    field_pattern = r"\d\d" if date_text.isdigit() else r"\d+|[^\W\d]+"
    return re.sub(field_pattern, directive, date_text)
