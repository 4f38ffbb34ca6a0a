"""Where the year, the month, the day and the time of day stand in one shape of date.

A shape (see `shapes`) such as 00/00/0000 does not say whether the day or the month comes first.
This module lists every order that a shape allows, and `dates` chooses among them.
"""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.tables.cells.shapes import Span, read_integers
from evtcli.data.tables.cells.vocabulary import normalize_words

YEAR_FIRST = "year-month-day"
DAY_FIRST = "day-month-year"
MONTH_FIRST = "month-day-year"
YEAR_AND_MONTH = "year-month"
ORDERS = (YEAR_FIRST, DAY_FIRST, MONTH_FIRST, YEAR_AND_MONTH)
NOT_A_DATE = np.datetime64("NaT", "D")

# The range of years that are accepted is set by hand.
_MIN_YEAR = 1600
_MAX_YEAR = 2400
_TAIWAN_YEAR_OFFSET = 1911
"""Taiwan's Minguo calendar counts 1912 as year 1, so its years now have three digits."""

_MONTH_NAMES = [
    normalize_words(names).split()
    for names in (
        "january januari jänner janvier enero gennaio janeiro styczeń stycznia leden ledna января",
        "february februari février febrero febbraio fevereiro luty lutego února февраля февраль",
        "march märz mrz mars marzo março maart mrt marzec marca březen března марта",
        "april avril abril aprile kwiecień kwietnia duben dubna апреля апрель",
        "mayo maio maggio mei maja květen května мая май",
        "june juni juin junio giugno junho czerwiec czerwca červen června июня июнь",
        "july juli juillet julio luglio julho lipiec lipca červenec července июля июль",
        "augustus augusti août agosto sierpień sierpnia srpen srpna августа",
        "september septembre septiembre settembre setembro wrzesień września září сентября",
        "october oktober octobre octubre ottobre outubro października říjen října октября",
        "november novembre noviembre novembro listopada listopadu ноября",
        "december dezember décembre diciembre dicembre dezembro grudzień grudnia prosince декабря",
    )
]
_IGNORED_WORDS = normalize_words(
    """monday tuesday wednesday thursday friday saturday sunday montag dienstag mittwoch donnerstag
    freitag samstag sonntag lundi mardi mercredi jeudi vendredi samedi dimanche lunes martes
    miércoles jueves viernes sábado domingo st nd rd th er of de года 年 月 日 년 월 일 t z utc"""
).split()
"""Weekdays, ordinal suffixes and other words that may stand in a date without changing it."""
_TIME = re.compile(
    r"""
    (?<!0)(?P<hour>00?):(?P<minute>00)
    (?::(?P<second>00)(?:[.,](?P<millisecond>000)?0*)?)?
    \s*(?:(?P<am_pm>[ap])\.?m\b\.?)?
    \s*(?:[a-z]{1,4}(?![a-z]))?             # the name of a zone, such as EST, which is ignored
    \s*(?:(?P<zone_sign>[-+])(?P<zone_hour>00):?(?P<zone_minute>00)?)?
    (?:\s*[(\[].*)?                         # a remark, such as [Europe/Paris]
    """,
    re.VERBOSE | re.IGNORECASE,
)


class DateFields(NamedTuple):
    """For each part of a date, the span of its digits, or its value if the shape fixes that."""

    year: Span
    month: Span | int
    day: Span | int


@dataclass(frozen=True, eq=False, repr=False)
class DatePattern:
    """How to read the cells of one shape as dates."""

    fields_by_order: dict[str, DateFields]
    """An entry for each of `ORDERS` that the shape allows.

    An unambiguous shape has the same fields under every order, so it can be mixed with any other.
    """
    time: re.Match[str] | None = None
    """The match of a time of day with colons, such as 09:30."""
    packed_time: Span | None = None
    """The span of a time of day without colons, such as 0930 or 093000."""
    months_per_period: int = 1
    """3 where the field for the month holds a quarter."""


@lru_cache(maxsize=4096)
def pattern_of(shape: str) -> DatePattern | None:
    """Return the ways to read a shape as a date, or None if it cannot be one."""
    time = _TIME.search(shape)
    if time:
        # Blanking the time, rather than cutting it out, keeps the offsets of the other fields.
        shape = shape[: time.start()] + " " * len(time[0]) + shape[time.end() :]
    if re.fullmatch(r"0+\.0", shape):
        # A date that was stored as a float, such as 20240311.0.
        shape = shape[:-2]
    digit_runs = [match.span() for match in re.finditer("0+", shape)]
    if re.fullmatch("0000[- ]?[Qq]0", shape):
        year, quarter = digit_runs
        return DatePattern(_in_any_order(year, quarter, 1), months_per_period=3)

    named_month = None
    for word in normalize_words(shape).split():
        if month := month_number(word):
            named_month = month
        elif not any(ignored.startswith(word) for ignored in _IGNORED_WORDS):
            return None

    digit_runs, packed_time = _split_off_packed_time(digit_runs)
    if named_month:
        fields = _fields_with_month_name(digit_runs, named_month)
    else:
        fields = _numeric_fields(digit_runs)
    return DatePattern(fields, time, packed_time) if fields else None


def month_number(word: str) -> int | None:
    """Return the month, 1 to 12, whose name starts with a normalised word of 3 letters or more."""
    for number, names in enumerate(_MONTH_NAMES, 1):
        if len(word) > 2 and any(name.startswith(word) for name in names):
            return number
    return None


def _lengths(spans: list[Span]) -> list[int]:
    return [end - start for start, end in spans]


def _in_any_order(year: Span, month: Span | int, day: Span | int) -> dict[str, DateFields]:
    return dict.fromkeys(ORDERS, DateFields(year, month, day))


def _split_off_packed_time(digit_runs: list[Span]) -> tuple[list[Span], Span | None]:
    """Separate an HHMM or HHMMSS from the eight digits of the date that it follows."""
    lengths = _lengths(digit_runs)
    if lengths in ([12], [14]):
        start, end = digit_runs[0]
        return [(start, start + 8)], (start + 8, end)
    if lengths in ([8, 4], [8, 6]):
        return digit_runs[:1], digit_runs[1]
    return digit_runs, None


def _fields_with_month_name(digit_runs: list[Span], month: int) -> dict[str, DateFields]:
    """Place the year and the day in Mar 2024, 2024 Mar 11, 11-Mar-24 or March 11, 2024."""
    lengths = _lengths(digit_runs)
    if lengths in ([4], [2]):
        return _in_any_order(digit_runs[0], month, 1)
    if lengths in ([4, 1], [4, 2]):
        return _in_any_order(digit_runs[0], month, digit_runs[1])
    if len(lengths) == 2 and lengths[0] <= 2 and lengths[1] in (2, 4):
        return _in_any_order(digit_runs[1], month, digit_runs[0])
    return {}


def _numeric_fields(digit_runs: list[Span]) -> dict[str, DateFields]:
    """Place the fields of a date that has no month name. A year or a month starts on day 1."""
    lengths = _lengths(digit_runs)
    if lengths in ([8], [6]):
        return _packed_fields(digit_runs[0])
    if lengths == [4]:
        return _in_any_order(digit_runs[0], 1, 1)
    if sorted(lengths) in ([1, 4], [2, 4]):
        year, month = digit_runs if lengths[0] == 4 else digit_runs[::-1]
        return _in_any_order(year, month, 1)
    if len(lengths) != 3 or lengths[1] > 2:
        return {}
    first, second, third = digit_runs
    if lengths[0] in (3, 4) and lengths[2] <= 2:
        return _in_any_order(first, second, third)
    fields = {}
    if lengths[0] == 2 and lengths[2] <= 2:
        fields[YEAR_FIRST] = DateFields(year=first, month=second, day=third)
    if lengths[0] <= 2 and lengths[2] in (2, 4):
        fields[DAY_FIRST] = DateFields(year=third, month=second, day=first)
        fields[MONTH_FIRST] = DateFields(year=third, month=first, day=second)
    return fields


def _packed_fields(span: Span) -> dict[str, DateFields]:
    """Place the fields of six or eight digits that have no separators, such as 20240311."""
    start, end = span
    first_pair = (start, start + 2)
    second_pair = (start + 2, start + 4)
    rest = (start + 4, end)
    fields = {
        YEAR_FIRST: DateFields(year=(start, end - 4), month=(end - 4, end - 2), day=(end - 2, end)),
        DAY_FIRST: DateFields(year=rest, month=second_pair, day=first_pair),
        MONTH_FIRST: DateFields(year=rest, month=first_pair, day=second_pair),
    }
    if end - start == 6:
        fields[YEAR_AND_MONTH] = DateFields(year=(start, start + 4), month=rest, day=1)
    return fields


def read_days(pattern: DatePattern, order: str, code_points: Array, latest_year: int) -> Array:
    """Return the date in each row of code points, or NaT where the calendar has no such date.

    A two-digit year is put in the hundred years that end with `latest_year`, and a three-digit
    year is read as Taiwan's.
    """
    fields = pattern.fields_by_order[order]

    def read_field(field: Span | int) -> Array:
        if isinstance(field, int):
            return np.full(len(code_points), field)
        return read_integers(code_points, field)

    year, period, day = map(read_field, fields)
    year_digits = fields.year[1] - fields.year[0]
    if year_digits == 2:
        year = latest_year - (latest_year - year) % 100
    elif year_digits == 3:
        year = year + _TAIWAN_YEAR_OFFSET
        year = np.where(year <= latest_year, year, 0)
    month = (period - 1) * pattern.months_per_period + 1

    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    is_valid = (year >= _MIN_YEAR) & (year <= _MAX_YEAR) & (month >= 1) & (month <= 12)
    # A day that does not exist, such as 30 February, has spilled into another month.
    is_valid &= dates.astype("datetime64[M]") == months
    return np.where(is_valid, dates, NOT_A_DATE)


def read_seconds(pattern: DatePattern, code_points: Array) -> Array:
    """Return each row's time of day in seconds, which orders the rows of one written date."""
    if not pattern.packed_time:
        return read_clock(pattern.time, code_points)
    start, end = pattern.packed_time
    seconds = np.zeros(len(code_points), np.int64)
    for offset, unit in zip(range(start, end, 2), (3600, 60, 1), strict=False):
        seconds += unit * read_integers(code_points, (offset, offset + 2))
    return seconds


def match_time(shape: str) -> re.Match[str] | None:
    """Match a shape that is a time of day and nothing else, such as 09:30 or 9:30:15 PM."""
    return _TIME.fullmatch(shape)


def read_clock(time: re.Match[str] | None, code_points: Array) -> Array:
    """Return the seconds since midnight of a matched time in each row, or zeros if there is none.

    A written UTC offset is subtracted, so the result may be negative or exceed a day.
    """
    if time is None:
        return np.zeros(len(code_points))
    hour, minute, second, millisecond, zone_hour, zone_minute = (
        read_integers(code_points, time.span(group))
        for group in ("hour", "minute", "second", "millisecond", "zone_hour", "zone_minute")
    )
    if time["am_pm"]:
        hour = hour % 12 + (12 if time["am_pm"] in "pP" else 0)
    offset_minutes = (zone_hour * 60 + zone_minute) * (-1 if time["zone_sign"] == "-" else 1)
    return (hour * 60 + minute - offset_minutes) * 60 + second + millisecond / 1000
