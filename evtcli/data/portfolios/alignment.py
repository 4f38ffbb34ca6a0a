"""Puts the constituents of a portfolio on one calendar, and sums their weighted returns."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from evtcli.core.numerics.arrays import Array, ignoring_float_errors
from evtcli.data import periods
from evtcli.data.book import Book, Holding
from evtcli.data.quality.quotes import until_frozen
from evtcli.data.rates.lookup import unchecked_timing
from evtcli.data.raw import RawSeries, latest_dates
from evtcli.data.series import clean_and_check, log_returns
from evtcli.data.settings import FREQUENCIES, DataSettings
from evtcli.errors import DataError, Notice

_START_VALUE = 100.0
"""The first price of a portfolio. It is arbitrary, and cancels out of every return."""

_WEIGHT_SUM_TOLERANCE = 1e-3
"""Set by hand."""


@dataclass(frozen=True, eq=False)
class PricePath:
    """The cumulative log return of one constituent over its n trading days."""

    name: str
    sha256: str
    days: Array
    log_values: Array
    """Of shape (n + 1,): 0 before the first day, and then the log value at the end of each day.

    For prices the second entry is 0 too, because no return leads to the first price.
    """
    bars: Array | None
    """Each day's high and low as multiples of its close, of shape (2, n)."""
    notices: tuple[Notice, ...]
    is_cash: bool = False
    """Whether it is the exchange rate of foreign cash."""

    @cached_property
    def period(self) -> str:
        """The period at which it is sampled, such as "day"."""
        return periods.infer_period(self.days)

    @cached_property
    def latest_dates(self) -> Array:
        """Its last few dates, for the check of --stale-after."""
        return latest_dates(until_frozen(self.days, np.diff(self.log_values)))

    @cached_property
    def day_numbers(self) -> Array:
        """Its dates as days since 1970."""
        return self.days.astype("datetime64[D]").view(np.int64)


AlignmentCache: TypeAlias = dict[tuple[PricePath, int], tuple[Array, Array, Array | None]]
"""The results of `Calendar.returns_of`, by the path and a hash of the calendar."""


@ignoring_float_errors
def price_path(constituent: RawSeries, settings: DataSettings) -> PricePath:
    """Clean and check a constituent, and accumulate its log returns to the end of each day."""
    try:
        observed, _ = clean_and_check(constituent, settings)
        if observed.days is None:
            raise DataError("it has no dates to line it up by; give --date-column")
        cumulative = np.cumsum(log_returns(observed, settings.kind))
    except DataError as error:
        raise DataError(f"{constituent.name}: {error}") from None
    if settings.kind == "prices":
        cumulative = np.append(0, cumulative)
    day_ends = periods.period_ends(observed.days, "day")
    is_intraday = day_ends.size < observed.values.size
    return PricePath(
        name=constituent.name,
        sha256=constituent.sha256,
        days=observed.days[day_ends],
        log_values=np.append(0, cumulative[day_ends]),
        bars=None if observed.bars is None or is_intraday else observed.bars / observed.values,
        notices=(*observed.notices, *unchecked_timing(observed)),
    )


@dataclass(frozen=True, eq=False)
class Calendar:
    """The n periods that all the holdings of a portfolio share."""

    boundaries: Array
    """Of shape (n + 1,): the day that the portfolio starts from, and the end of each period."""
    kind: str
    """What the constituents' values are, as --kind names it."""

    @classmethod
    def from_days(cls, days: Array, first: np.datetime64, settings: DataSettings) -> "Calendar":
        """The calendar whose periods end on `days`, or on the last of them in each --frequency.

        Prices start from the first of those days. Returns start from the day before `first`, so
        that the return on `first` is counted.
        """
        if settings.frequency:
            days = days[periods.period_ends(days, FREQUENCIES[settings.frequency])]
        if settings.kind != "prices":
            days = np.append(first - np.timedelta64(1, "D"), days)
        return cls(days, settings.kind)

    def align(
        self,
        holdings: Sequence[Holding],
        paths: Sequence[PricePath | None],
        cache: AlignmentCache | None = None,
    ) -> Book:
        """The book with each holding's simple return in each period. Cash has None for its path.

        A holding whose market is closed keeps its last price, and its whole move falls in the
        period in which it trades again. Highs and lows are kept only for the periods in which a
        holding has exactly one trading day.
        """
        returns = np.zeros((len(paths), self.boundaries.size - 1))
        is_open = np.zeros(returns.shape, bool)
        bars = {}
        calendar_hash = hash(self.boundaries.tobytes())
        if cache and next(iter(cache))[1] != calendar_hash:
            cache.clear()
        for row, path in enumerate(paths):
            if path is None:
                continue
            aligned = (cache or {}).get((path, calendar_hash)) or self.returns_of(path)
            if cache is not None:
                cache[path, calendar_hash] = aligned
            returns[row], is_open[row], high_low_returns = aligned
            if high_low_returns is not None:
                bars[row] = high_low_returns
        return Book(
            holdings=tuple(holdings),
            days=self.boundaries[1:],
            returns=returns,
            is_open=is_open,
            bars=bars,
        )

    def returns_of(self, path: PricePath) -> tuple[Array, Array, Array | None]:
        """One path's returns, whether it has one in each period, and those to its high and low."""
        # The number of its trading days up to each boundary is an index into `log_values`.
        days_elapsed = np.searchsorted(path.days, self.boundaries, "right")
        days_in_period = np.diff(days_elapsed)
        returns = np.expm1(np.diff(path.log_values[days_elapsed]))
        is_open = days_in_period > 0
        if self.kind == "prices":
            # A return needs a price at the start of its period too.
            is_open &= days_elapsed[:-1] > 0
        if path.bars is None:
            return returns, is_open, None
        high_low_returns = path.bars[:, days_elapsed[1:] - 1] * (1 + returns) - 1
        return returns, is_open, np.where(days_in_period == 1, high_low_returns, np.nan)


def portfolio_series(
    name: str, book: Book, calendar: Calendar, paths: Sequence[PricePath | None]
) -> RawSeries:
    """The book as one series of the same kind as its constituents.

    Its simple return is the profit of the positions as a share of the model's base,
    r_t = Σ e_i r_it / λ, with the exposures e_i and the leverage λ of `Book.model_base`. That
    return is above −1, and depends on neither cash nor the net value. `paths` has one entry for
    each holding.
    """
    book = replace(book, leverage=book.model_base())
    returns = book.exposures @ book.returns / book.leverage
    if calendar.kind == "prices":
        values = _START_VALUE * np.cumprod(np.append(1, 1 + returns))
    elif calendar.kind == "log-returns":
        values = np.log1p(returns)
    elif calendar.kind == "percent-returns":
        values = 100 * returns
    else:
        values = returns
    # Holdings reach their highs at different times, so only a book of one has known highs and lows.
    bars = None
    held_rows = np.flatnonzero(book.exposures).tolist()
    if len(held_rows) == 1 and book.exposures.sum() > 0 and held_rows[0] in book.bars:
        bars = np.hstack([np.full((2, 1), np.nan), (1 + book.bars[held_rows[0]]) * values[:-1]])
    checksums = "".join(path.sha256 for path in paths if path)
    return RawSeries(
        name=name,
        source=name,
        column="the holdings",
        sha256=hashlib.sha256(checksums.encode()).hexdigest(),
        values=values,
        days=calendar.boundaries[-values.size :],
        seconds=np.zeros(values.size),
        start=_start_of(calendar, [path for row in held_rows if (path := paths[row])]),
        bars=bars,
        book=book,
        input_dates={
            f"the price of {path.name}": path.latest_dates
            for row in held_rows
            if (path := paths[row])
        },
    )


def _start_of(calendar: Calendar, paths: Sequence[PricePath]) -> np.datetime64:
    """The day from which the first period runs. A first return covers one usual step."""
    if calendar.kind == "prices":
        return calendar.boundaries[0]
    step = max(periods.median_step_days(path.days) for path in paths)
    return calendar.boundaries[0] - np.timedelta64(int(step) - 1, "D")


def constituent_notices(paths: Sequence[PricePath]) -> list[Notice]:
    """The constituents' data warnings, each with the name of its series."""
    return [notice.about(path.name) for path in paths for notice in path.notices]


def weight_sum_notices(weights: Array) -> Iterator[Notice]:
    """Yield a warning if the weights do not sum to 1, since the rest is then taken to be cash."""
    if abs(weights.sum() - 1) > _WEIGHT_SUM_TOLERANCE:
        rest = "the rest is cash that earns nothing"
        if weights.sum() > 1:
            rest = (
                "the excess is borrowed at no cost. If they are percentages, write them with a "
                "sign, as in 6%"
            )
        yield Notice("weights_sum", f"The weights sum to {weights.sum():g}; {rest}.")
