"""Where the year, month, day and time of day stand in one shape of date."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.tables.cells.shapes import integers
from evtcli.data.tables.cells.vocabulary import fold

Span: TypeAlias = tuple[int, int]
Fields: TypeAlias = tuple[Span, Span | int, Span | int]
"""Year, month and day: where their digits are, or their value."""

ORDERS = ("year-month-day", "day-month-year", "month-day-year", "year-month")

_MONTHS = [
    fold(names).split()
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
_IGNORED = fold(
    """monday tuesday wednesday thursday friday saturday sunday montag dienstag mittwoch donnerstag
    freitag samstag sonntag lundi mardi mercredi jeudi vendredi samedi dimanche lunes martes
    miércoles jueves viernes sábado domingo st nd rd th er of de года 年 月 日 년 월 일 t z utc"""
).split()
_TIME = re.compile(
    r"""(?<!0)(?P<hour>00?):(?P<minute>00)(?::(?P<second>00)(?:[.,](?P<milli>000)?0*)?)?
    \s*(?:(?P<half>[ap])\.?m\b\.?)?\s*(?:[a-z]{1,4}(?![a-z]))?
    \s*(?:(?P<sign>[-+])(?P<zone_hour>00):?(?P<zone_minute>00)?)?(?:\s*[(\[].*)?""",
    re.VERBOSE | re.IGNORECASE,
)


@dataclass(frozen=True, eq=False, repr=False)
class Spelling:
    fields: dict[str, Fields]
    """For each order that this shape allows."""
    time: re.Match[str] | None = None
    packed_time: Span | None = None
    months_a_unit: int = 1


@lru_cache(maxsize=4096)
def spelling_of(shape: str) -> Spelling | None:
    time = _TIME.search(shape)
    if time:
        shape = shape[: time.start()] + " " * len(time[0]) + shape[time.end() :]
    if re.fullmatch(r"0+\.0", shape):
        shape = shape[:-2]
    groups = [match.span() for match in re.finditer("0+", shape)]
    sizes = [end - start for start, end in groups]
    if re.fullmatch("0000[- ]?[Qq]0", shape):
        return Spelling(dict.fromkeys(ORDERS, (groups[0], groups[1], 1)), months_a_unit=3)
    months = []
    for word in fold(shape).split():
        month = month_of(word)
        if month:
            months.append(month)
        elif not any(known.startswith(word) for known in _IGNORED):
            return None
    packed_time = None
    if sizes in ([12], [14]):
        start, end = groups[0]
        groups, sizes = [(start, start + 8), (start + 8, end)], [8, end - start - 8]
    if sizes in ([8, 4], [8, 6]):
        packed_time, groups, sizes = groups[1], groups[:1], sizes[:1]
    fields = _named(groups, sizes, months[-1]) if months else _numeric(groups, sizes)
    return Spelling(fields, time, packed_time) if fields else None


def month_of(word: str) -> int | None:
    for number, names in enumerate(_MONTHS, 1):
        if len(word) > 2 and any(name.startswith(word) for name in names):
            return number
    return None


def _named(groups: list[Span], sizes: list[int], month: int) -> dict[str, Fields]:
    if sizes in ([4], [2]):
        return dict.fromkeys(ORDERS, (groups[0], month, 1))
    if sizes in ([4, 1], [4, 2]):
        return dict.fromkeys(ORDERS, (groups[0], month, groups[1]))
    if len(sizes) == 2 and sizes[0] <= 2 and sizes[1] in (2, 4):
        return dict.fromkeys(ORDERS, (groups[1], month, groups[0]))
    return {}


def _numeric(groups: list[Span], sizes: list[int]) -> dict[str, Fields]:
    year_first, day_first, month_first, month_only = ORDERS
    if sizes in ([8], [6]):
        start, end = groups[0]
        one, two, rest = (start, start + 2), (start + 2, start + 4), (start + 4, end)
        fields: dict[str, Fields] = {
            year_first: ((start, end - 4), (end - 4, end - 2), (end - 2, end)),
            day_first: (rest, two, one),
            month_first: (rest, one, two),
        }
        return fields | ({month_only: ((start, start + 4), rest, 1)} if sizes == [6] else {})
    if sizes == [4]:
        return dict.fromkeys(ORDERS, (groups[0], 1, 1))
    if sorted(sizes) in ([1, 4], [2, 4]):
        year, month = groups if sizes[0] == 4 else groups[::-1]
        return dict.fromkeys(ORDERS, (year, month, 1))
    if len(sizes) != 3 or sizes[1] > 2:
        return {}
    first, second, third = groups
    if sizes[0] in (3, 4) and sizes[2] <= 2:
        return dict.fromkeys(ORDERS, (first, second, third))
    fields = {year_first: (first, second, third)} if sizes[0] == 2 and sizes[2] <= 2 else {}
    if sizes[0] <= 2 and sizes[2] in (2, 4):
        fields |= {day_first: (third, second, first), month_first: (third, first, second)}
    return fields


def days(spelling: Spelling, order: str, codes: Array, latest_year: int) -> Array:
    """The date of each row in this order; NaT where there is no such date."""
    fields = spelling.fields[order]
    year, month, day = (
        np.full(len(codes), field) if isinstance(field, int) else integers(codes, field)
        for field in fields
    )
    if fields[0][1] - fields[0][0] == 2:
        year = latest_year - (latest_year - year) % 100
    elif fields[0][1] - fields[0][0] == 3:
        # Taiwan counts years from 1912.
        year = np.where(year + 1911 <= latest_year, year + 1911, 0)
    month = (month - 1) * spelling.months_a_unit + 1
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + (day - 1)
    valid = (year >= 1600) & (year <= 2400) & (month >= 1) & (month <= 12)
    valid &= dates.astype("datetime64[M]") == months
    return np.where(valid, dates, np.datetime64("NaT"))


def seconds(spelling: Spelling, codes: Array) -> Array:
    """The time of day in UTC, which orders the rows of one written date."""
    if spelling.packed_time:
        start, end = spelling.packed_time
        spans = [(at, at + 2) for at in range(start, end, 2)]
        return np.sum([integers(codes, span) * 60 ** (2 - i) for i, span in enumerate(spans)], 0)
    return clock(spelling.time, codes)


def time_in(shape: str) -> re.Match[str] | None:
    return _TIME.fullmatch(shape)


def clock(time: re.Match[str] | None, codes: Array) -> Array:
    if time is None:
        return np.zeros(len(codes))
    hour, minute, second, milli, zone_hour, zone_minute = (
        integers(codes, time.span(name))
        for name in ("hour", "minute", "second", "milli", "zone_hour", "zone_minute")
    )
    if time["half"]:
        hour = hour % 12 + (12 if time["half"] in "pP" else 0)
    zone = (zone_hour * 60 + zone_minute) * (-1 if time["sign"] == "-" else 1)
    return (hour * 60 + minute - zone) * 60 + second + milli / 1000
