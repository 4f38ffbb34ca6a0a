"""Members with dates of their own are put on one calendar, and summed."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from evtcli.core.numerics.arrays import Array, ignoring_float_errors
from evtcli.data import periods
from evtcli.data.book import Book, Holding
from evtcli.data.raw import RawSeries
from evtcli.data.series import checked, log_returns
from evtcli.data.settings import FREQUENCIES, DataSettings
from evtcli.errors import DataError, Notice
from evtcli.text import listed

_START_VALUE = 100.0
_MOST_SAID = 3


@dataclass(frozen=True, eq=False)
class PricePath:
    name: str
    sha256: str
    days: Array
    logs: Array
    """The log value before the first day, and at the end of each."""
    bars: Array | None
    """Each day's high and low, as multiples of its close."""
    notices: tuple[Notice, ...]


@ignoring_float_errors
def path_of(member: RawSeries, settings: DataSettings) -> PricePath:
    try:
        observed, _ = checked(member, settings)
        if observed.days is None:
            raise DataError("it has no dates to line it up by; give --date-column")
        logs = np.append(0, np.cumsum(log_returns(observed, settings.kind)))
    except DataError as error:
        raise DataError(f"{member.name}: {error}") from None
    ends = periods.last_of_each(observed.days, "day")
    bars = None
    if observed.bars is not None and ends.size == observed.values.size:
        bars = observed.bars / observed.values
    logs = np.append(0, logs[ends + (settings.kind != "prices")])
    return PricePath(member.name, member.sha256, observed.days[ends], logs, bars, observed.notices)


@dataclass(frozen=True, eq=False)
class Calendar:
    marks: Array
    """The day that the book starts from, and the end of each period."""
    kind: str

    @classmethod
    def of(cls, days: Array, first: np.datetime64, settings: DataSettings) -> "Calendar":
        if settings.frequency:
            days = days[periods.last_of_each(days, FREQUENCIES[settings.frequency])]
        return cls(days if settings.kind == "prices" else np.append(first - 1, days), settings.kind)

    def book(self, holdings: Sequence[Holding], paths: Sequence[PricePath | None]) -> Book:
        """A closed market keeps its last price, and its move comes when it opens again."""
        returns = np.zeros((len(paths), self.marks.size - 1))
        is_open, bars = np.zeros(returns.shape, bool), {}
        for row, path in enumerate(paths):
            if path is None:
                continue
            seen = np.searchsorted(path.days, self.marks, "right")
            returns[row], steps = np.expm1(np.diff(path.logs[seen])), np.diff(seen)
            is_open[row] = (steps > 0) & ((seen[:-1] > 0) | (self.kind != "prices"))
            if path.bars is not None:
                reach = path.bars[:, seen[1:] - 1] * (1 + returns[row]) - 1
                bars[row] = np.where(steps == 1, reach, np.nan)
        return Book(
            holdings=tuple(holdings),
            days=self.marks[1:],
            returns=returns,
            is_open=is_open,
            bars=bars,
        )


def series_of(
    name: str, book: Book, calendar: Calendar, paths: Sequence[PricePath], flag: str
) -> RawSeries:
    """The book, rebalanced to its weights each period, in the kind of its sources."""
    returns, kind = book.weights @ book.returns, calendar.kind
    if (ruin := np.flatnonzero(returns <= -1)).size:
        raise DataError(f"it loses everything on {book.days[ruin[0]]}; use less leverage in {flag}")
    values = {
        "prices": _START_VALUE * np.cumprod(np.append(1, 1 + returns)),
        "log-returns": np.log1p(returns),
        "percent-returns": 100 * returns,
    }.get(kind, returns)
    bars = None
    if book.weights.tolist() == [1] and book.bars:
        bars = np.hstack([np.full((2, 1), np.nan), (1 + book.bars[0]) * values[:-1]])
    return RawSeries(
        name=name,
        source=name,
        column="the holdings",
        sha256=hashlib.sha256("".join(path.sha256 for path in paths).encode()).hexdigest(),
        values=values,
        days=calendar.marks[-values.size :],
        seconds=np.zeros(values.size),
        bars=bars,
        book=book,
    )


def gathered(paths: Sequence[PricePath]) -> list[Notice]:
    """The members' warnings. One that many share is said for the first few, and names the rest."""
    notices, others = [], defaultdict[str, list[str]](list)
    found = [(path.name, notice) for path in paths for notice in path.notices]
    latest: dict[str, str | None] = {}
    for name, notice in sorted(found, key=lambda pair: pair[1].last or "9", reverse=True):
        others[notice.code].append(name)
        if len(others[notice.code]) <= _MOST_SAID:
            notices.append(replace(notice, message=f"{name}: {notice.message}"))
        else:
            latest.setdefault(notice.code, notice.last)
    for code, names in others.items():
        if rest := names[_MOST_SAID:]:
            what = code.replace("_", " ")
            message = f"The warning of {what} is also for {listed(rest)}; describe shows each."
            notices.append(Notice(code, message, latest[code]))
    return notices


def sum_notices(weights: Array) -> Iterator[Notice]:
    if abs(weights.sum() - 1) > 1e-3:
        message = f"The weights sum to {weights.sum():g}; the rest is cash that earns nothing."
        yield Notice("weights_sum", message)
