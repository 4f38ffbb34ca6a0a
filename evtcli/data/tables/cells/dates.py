"""A column becomes dates. Of the possible readings, the one that makes a calendar wins."""

import re
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.tables.cells import date_spellings, numbers
from evtcli.data.tables.cells.shapes import by_shape, integers
from evtcli.errors import DataError

_DAY = 86_400
SERIALS = "spreadsheet serial numbers"
_CLEAR_LEAD = 0.1
_NAT = np.datetime64("NaT", "D")
_FIELD_ORDERS = {"year-month-day": "ymd", "day-month-year": "dmy", "month-day-year": "mdy"}


@dataclass(frozen=True, eq=False, repr=False)
class Dates:
    days: Array
    """As written, whatever the time zone. NaT where the cell is no date."""
    seconds: Array
    reading: str


def parse(cells: Array, date_format: str | None) -> Dates:
    """The best reading of the cells, even if it leaves some of them unread."""
    if date_format:
        return _with_format(cells, date_format)
    cells = _with_months_spelled(cells)
    readings = _spelled(cells)
    if not _count_valid(readings[0]) > cells.size / 2:
        readings += _counted(cells)
    most = max(map(_count_valid, readings))
    rivals: list[Dates] = []
    for reading in readings:
        is_new = not any(np.array_equal(reading.days, r.days, equal_nan=True) for r in rivals)
        if _count_valid(reading) == most and is_new:
            rivals.append(reading)
    if len(rivals) == 1:
        return rivals[0]
    (lead, best), (second_lead, second) = sorted(
        ((_plausibility(rival.days), rival) for rival in rivals), key=lambda pair: -pair[0]
    )[:2]
    # One lucky step in a handful of rows proves nothing.
    if lead - second_lead < max(_CLEAR_LEAD, 2 / most):
        at = np.flatnonzero((best.days != second.days) & ~np.isnat(best.days))[0]
        example = _example_format(cells[at], best.reading)
        raise DataError(
            f"the date {cells[at]!r} could be {best.days[at]} or {second.days[at]}; "
            f"settle it with --date-format, such as '{example}'"
        )
    return Dates(best.days, best.seconds, f"{best.reading}, by the order and spacing of the rows")


def _with_months_spelled(cells: Array) -> Array:
    """Stored as a number, 1871.10 is 1871.1, which beside 1871.09 is October."""
    month = re.compile(r"(\d{4})[.,](0[1-9]|1[0-2]|[1-9])")
    if not (cells.size and month.fullmatch(cells[cells.size // 2])):
        return cells
    found = [month.fullmatch(cell) for cell in cells.tolist()]
    width = 2 if any(own and own[2].startswith("0") for own in found) else 1
    spelled = [
        f"{m[1]}-{m[2]:0<{width}}" if m else c for m, c in zip(found, cells.tolist(), strict=True)
    ]
    return np.array(spelled, cells.dtype)


def _example_format(cell: str, reading: str) -> str:
    """The format that reads this very cell in this order."""
    written = cell.partition(" ")[0] if ":" in cell else cell
    if reading not in _FIELD_ORDERS:
        return "%Y%m"
    fields = iter(_FIELD_ORDERS[reading])

    def directive(part: re.Match[str]) -> str:
        field = next(fields, "")
        if part[0].isalpha():
            return "%b" if len(part[0]) == 3 else "%B"
        return "%Y" if len(part[0]) == 4 else f"%{field}"

    return re.sub(r"\d\d" if written.isdigit() else r"\d+|[^\W\d]+", directive, written)


def times_of_day(cells: Array) -> Array:
    """Seconds from a column of times of its own: 09:30, 9:30 AM or 093000."""
    seconds = np.zeros(cells.size)
    for shape, at, codes in by_shape(cells):
        if shape.isdigit() and len(shape) <= 9:
            seconds[at] = integers(codes, (0, len(shape)))
        else:
            seconds[at] = date_spellings.clock(date_spellings.time_in(shape), codes)
    return seconds


def _count_valid(reading: Dates) -> int:
    return int((~np.isnat(reading.days)).sum())


def _spelled(cells: Array) -> list[Dates]:
    """A reading for each order of the fields, the one that reads most cells first."""
    days = {order: np.full(cells.size, _NAT) for order in date_spellings.ORDERS}
    seconds, latest_year, order_matters = np.zeros(cells.size), date.today().year + 1, False
    for shape, at, codes in by_shape(cells):
        if spelling := date_spellings.spelling_of(shape):
            seconds[at] = date_spellings.seconds(spelling, codes)
            orders = {fields: order for order, fields in spelling.fields.items()}
            order_matters |= len(orders) > 1
            read = {
                f: date_spellings.days(spelling, o, codes, latest_year) for f, o in orders.items()
            }
            for order, fields in spelling.fields.items():
                days[order][at] = read[fields]
    readings = [Dates(days[o], seconds, o if order_matters else "as written") for o in days]
    return sorted(readings, key=lambda reading: -_count_valid(reading))


def _counted(cells: Array) -> list[Dates]:
    """Unix time, or the days since 1899-12-30 that spreadsheets keep."""
    counts = numbers.parse(cells, numbers.proven_mark(cells[:50]) or ".").values
    if np.isnan(counts).all():
        return []
    size = np.abs(counts)
    if 3000 < np.nanmedian(size) < 100_000:
        seconds, reading = np.round((counts - 25_569) * _DAY), SERIALS
    elif np.nanmax(size) >= 1e8:
        # Some exports change from milliseconds to microseconds midway.
        deciding = size if np.nanmin(counts) > 5e8 else np.nanmax(size)
        seconds = counts / 1000.0 ** np.digitize(deciding, [1e10, 1e13, 1e16])
        reading = "Unix time, in UTC"
    else:
        return []
    known = np.abs(seconds) < 1e10
    days, rest = np.divmod(np.where(known, seconds, 0), _DAY)
    weekdays = set(((days[known] + 3) % 7).tolist())
    if weekdays == {6, 0, 1, 2, 3} and rest[known].min() >= _DAY / 2 and "Unix" in reading:
        days, reading = days + 1, "Unix time, at midnight east of Greenwich"
    return [Dates(np.where(known, days.astype(int).astype("datetime64[D]"), _NAT), rest, reading)]


def _with_format(cells: Array, date_format: str) -> Dates:
    days, seconds = np.full(cells.size, _NAT), np.zeros(cells.size)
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
        seconds = _spelled(cells)[0].seconds
    return Dates(days, seconds, f"in the format {date_format}")


def _plausibility(days: Array) -> float:
    """High for dates that come in order, step by one calendar unit, and leave no holes."""
    days = days[~np.isnat(days)]
    steps = np.sign(np.diff(days).astype(int))
    distinct = np.unique(days)
    if distinct.size < 2:
        return 0.0
    in_order = abs(steps.sum()) / np.count_nonzero(steps)
    gaps = np.diff(distinct).astype(int)
    on_weekdays = np.is_busday(distinct)
    calendars = [
        (np.busday_count(distinct[:-1], distinct[1:]) == 1) & on_weekdays[:-1] & on_weekdays[1:],
        gaps == 1,
        *(np.abs(gaps - length) <= slack for length, slack in [(7, 1), (30, 4), (91, 4), (365, 4)]),
    ]
    holes = gaps[gaps > max(7, 5 * np.median(gaps))].sum() / gaps.sum()
    return float(in_order + max(regular.mean() for regular in calendars) - holes)
