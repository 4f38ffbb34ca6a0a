"""The values of one symbol as its source gave them, or the failure to get them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from typing import TYPE_CHECKING, Self

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.events import EventColumn
from evtcli.data.risk_factor import RiskFactors
from evtcli.errors import EvtError, Notice, describe_unexpected_error

if TYPE_CHECKING:
    from evtcli.data.book import Book

LAST_BAR_ROWS = 61
"""The last bar is compared with about three months of earlier ones; set by hand."""


@dataclass(frozen=True, eq=False, repr=False)
class LastBar:
    """The range and the volume of a source's last daily bar, with those of the days before it."""

    day: np.datetime64
    ranges: Array
    """High − low, oldest first, and NaN where it is not known. The last entry is that of `day`."""
    volumes: Array
    """The volumes of the same days, and NaN where one is not known."""
    has_volume: bool = False
    """Whether any row of the source has a volume, however long ago."""

    @classmethod
    def from_rows(cls, days: Array, highs: Array, lows: Array, volumes: Array) -> Self:
        """The last bar of rows that are sorted oldest first."""
        recent = slice(-LAST_BAR_ROWS, None)
        ranges = highs[recent] - lows[recent]
        return cls(days[-1], ranges, volumes[recent].astype(float), bool((volumes > 0).any()))


@dataclass(frozen=True, eq=False, repr=False)
class ForecastsWithoutOutcome:
    """The periods for which a column has a forecast, but the series has no value."""

    times: Array
    """Their dates in order, or their rows from 0 if the source has no dates."""
    trailing: int
    """How many of them come after the series' last value."""


@dataclass(frozen=True, eq=False, repr=False)
class EarlierBook:
    """A portfolio as it was held on an earlier date."""

    then: "RawSeries"
    """Its history up to that date, with quantities valued at that day's closes."""
    today: "RawSeries | None" = None
    """The same holdings up to today and at today's closes, or None if they are today's book."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RawSeries:
    """One symbol's prices, returns, profits or losses, before they are turned into a loss series.

    Every array has one entry for each of the n rows of the source, along its last axis. The rows
    may be in any order and may have missing values until `cleaning.clean` has been applied.
    """

    name: str
    """The symbol, or the name of the file if it gives no symbol."""
    source: str
    """The source as the user wrote it."""
    column: str
    """The label of the column that the values come from."""
    sha256: str
    """The hash of the source's content."""
    values: Array
    """NaN where a value is missing."""
    days: Array | None = None
    """The dates as datetime64[D], or None if the source has none."""
    seconds: Array | None = None
    """The time of day in seconds after midnight. It is present whenever `days` is."""
    bars: Array | None = None
    """The highs and the lows, of shape (2, n), adjusted by the same factors as the values."""
    opens: Array | None = None
    """The opening prices, adjusted as `bars` are. They are present only beside `bars`."""
    last_bar: LastBar | None = None
    """How much was traded on the source's last day, whether or not `bars` were asked for."""
    unfinished_day: np.datetime64 | None = None
    """The date of a last bar that is unfinished. It is an observation, but ends no period."""
    events: tuple[EventColumn, ...] = ()
    """The dividends, splits, cash flows and contracts that the source lists beside its prices."""
    is_corrected: bool = False
    """Whether `corrections.correct` has been applied."""
    missing: int = 0
    """How many missing values have been dropped."""
    start: np.datetime64 | None = None
    """The day from which the first return runs, if it is known, as it is for a portfolio."""
    forecasts: dict[str, Array] = field(default_factory=dict)
    """The supplied columns of VaR and ES forecasts, under the names that the user gave."""
    forecasts_without_outcome: dict[str, ForecastsWithoutOutcome] = field(default_factory=dict)
    """For each of those columns, the forecasts whose rows were dropped in cleaning."""
    unadjusted: Array | None = None
    """The closes as they were quoted, if the values are adjusted and quantities must be valued."""
    currency: str | None = None
    book: "Book | None" = None
    """The holdings, if the series is a portfolio."""
    benchmark: "RawSeries | None" = None
    """The series of --benchmark."""
    risk_factors: RiskFactors = field(default_factory=RiskFactors)
    """The series of --factor and --shock, and the exchange rates of foreign holdings."""
    earlier_books: "dict[date, EarlierBook | Failure]" = field(default_factory=dict)
    """For the change in a portfolio's VaR, its state on --since and at the previous close."""
    uncut: "RawSeries | None" = None
    """For the change in a single series' VaR, its rows before cleaning, to be cut elsewhere."""
    covariates: "tuple[RawSeries, ...]" = ()
    """The series of --covariate, cleaned. An undated one has a row for each value here."""
    input_dates: dict[str, Array] = field(default_factory=dict)
    """The latest dates of each other series that went into this one, for --stale-after.

    A key describes the input, as "the price of KO" or "the rate EUR/USD" does.
    """
    symbol: str = ""
    """Empty if the source gives no symbol."""
    choices: dict[str, str] = field(default_factory=dict)
    """What was decided in reading the source, in words for the user, by subject."""
    notices: tuple[Notice, ...] = ()
    export_csv: str = ""
    """A ticker's daily bars as CSV, which only `fetch` asks for."""

    @property
    def label(self) -> str:
        """The name under which an error reports this series."""
        return series_label(self.source, self.symbol)

    @property
    def is_from_yahoo(self) -> bool:
        """Whether the values were downloaded, in which case the user has no file to correct."""
        return "origin" in self.choices

    def describe_row(self, row: int) -> str:
        """Where a value stands, for a message: "on 2020-03-16", or "at position 7" if undated."""
        return f"at position {row + 1}" if self.days is None else f"on {self.days[row]}"

    def take(self, rows: Array | slice) -> Self:
        """A copy with the given rows of every array, as indices, a slice or a boolean mask."""

        def select(array: Array | None) -> Array | None:
            return None if array is None else array[..., rows]

        return replace(
            self,
            values=self.values[..., rows],
            days=select(self.days),
            seconds=select(self.seconds),
            bars=select(self.bars),
            opens=select(self.opens),
            unadjusted=select(self.unadjusted),
            forecasts={name: values[rows] for name, values in self.forecasts.items()},
        )

    def finished(self) -> Self:
        """The series without an unfinished last bar."""
        if self.days is None or self.unfinished_day is None:
            return self
        return self.take(self.days != self.unfinished_day)

    def without_bars(self, rows: Array) -> Self:
        """A copy in which the highs and lows of the given rows are unknown."""
        if self.bars is None:
            return self
        bars = self.bars.copy()
        bars[:, rows] = np.nan
        return replace(self, bars=bars)

    def with_notes(self, *notices: Notice, **choices: str) -> Self:
        """A copy with further warnings and further entries in `choices`."""
        return replace(self, choices=self.choices | choices, notices=self.notices + notices)


@dataclass(frozen=True)
class Failure:
    """An error of one source or series, kept as a value so that the others can go on."""

    source: str
    message: str
    kind: type[EvtError] = EvtError
    """The class of the error, which decides the exit code."""
    traceback: str = field(default="", compare=False)
    """What --debug shows."""

    @classmethod
    def from_error(cls, source: str, error: Exception) -> "Failure":
        """Record an exception. Any but an `EvtError` is reported as an unexpected fault."""
        from traceback import format_exception

        traceback = "".join(format_exception(error))
        if isinstance(error, EvtError):
            return cls(source, str(error), type(error), traceback)
        return cls(source, describe_unexpected_error(error), EvtError, traceback)


def change_each(
    items: Iterable[RawSeries | Failure], change: Callable[[RawSeries], RawSeries]
) -> Iterator[RawSeries | Failure]:
    """Apply `change` to each series. An error makes that series a failure, and stops no other."""
    for item in items:
        if isinstance(item, RawSeries):
            try:
                item = change(item)
            except Exception as error:
                item = Failure.from_error(item.label, error)
        yield item


def latest_dates(days: Array) -> Array:
    """The last few distinct dates, in order. A few are kept, as the last may be mistyped."""
    return np.unique(days[~np.isnat(days)])[-5:].copy()


def series_label(source: str, symbol: str) -> str:
    """SOURCE:SYMBOL, or just the source if there is no symbol or the source is that ticker."""
    if not symbol or source.upper().removeprefix("YAHOO:") == symbol:
        return source
    return f"{source}:{symbol}"
