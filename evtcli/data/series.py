"""Observations become one loss series that knows its unit, dates and origin."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from evtcli.core.numerics.arrays import Array, count_distinct
from evtcli.data import periods, quality
from evtcli.data.book import Book
from evtcli.data.cleaning import observe, place
from evtcli.data.raw import RawSeries
from evtcli.data.settings import FREQUENCIES, DataSettings
from evtcli.data.tables.cells.vocabulary import is_profit
from evtcli.data.units import Unit
from evtcli.errors import DataError, Notice

_OTHER_KINDS = "--kind returns, percent-returns, log-returns, pnl or losses"
_LOSS_OF_KIND = {"losses": "given", "pnl": "money"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LossSeries:
    observed: RawSeries
    kind: str
    missing: int
    unit: Unit
    period: str
    all_losses: Array
    """One for each period, gains included."""
    all_days: Array | None
    all_per_year: float
    losses_only: bool
    bars: Array | None = None
    """Two rows: each period's loss at its worst and at its best moment, NaN where unknown."""
    book: Book | None = None

    @property
    def forecasts(self) -> dict[str, Array]:
        """The supplied columns, with an entry for each loss. The first price ends none."""
        return {k: values[-self.all_losses.size :] for k, values in self.observed.forecasts.items()}

    @property
    def name(self) -> str:
        return self.observed.name

    @property
    def notices(self) -> tuple[Notice, ...]:
        return self.observed.notices

    @property
    def losses(self) -> Array:
        """The losses that are analysed."""
        return self.all_losses[self._counted]

    @property
    def days(self) -> Array | None:
        return None if self.all_days is None else self.all_days[self._counted]

    @property
    def per_year(self) -> float:
        """How many of the analysed losses make a year."""
        return self.all_per_year * self.losses.size / self.all_losses.size

    @property
    def counted(self) -> str:
        """What one analysed loss is: a day, a losing day, a week."""
        return f"losing {self.period}" if self.losses_only else self.period

    @property
    def possible_losses(self) -> tuple[float, float]:
        """The range of a loss. Leverage can pass the usual one, and claims are never gains."""
        least, most = self.unit.possible
        lowest, highest = self.all_losses.min(), self.all_losses.max()
        if self.losses_only or (self.kind == "losses" and lowest >= 0):
            least = 0.0
        return least if lowest >= least else -np.inf, most if highest <= most else np.inf

    def with_all_periods(self) -> "LossSeries":
        return replace(self, losses_only=False)

    def part(self, periods: slice) -> "LossSeries":
        days = None if self.all_days is None else self.all_days[periods]
        bars = None if self.bars is None else self.bars[:, periods]
        losses, book = self.all_losses[periods], self.book and self.book.part(periods)
        return replace(self, all_losses=losses, all_days=days, bars=bars, book=book)

    def place_of(self, counted: int) -> int:
        """Where one of the analysed losses stands among all."""
        return int(np.arange(self.all_losses.size)[self._counted][counted])

    @property
    def _counted(self) -> Array | slice:
        return self.all_losses > 0 if self.losses_only else slice(None)


def to_series(raw: RawSeries, settings: DataSettings) -> LossSeries:
    observed, missing = checked(raw, settings)
    kind, days = settings.kind, observed.days
    unit = Unit(_LOSS_OF_KIND.get(kind, settings.loss), settings.percent, settings.side)
    period = "observation" if kind == "losses" and not _is_periodic(days) else "day"
    ends = np.arange(observed.values.size)
    if days is not None and period != "observation":
        period, observed = _period(observed, days, settings)
        if settings.frequency or count_distinct(days) < days.size:
            ends = periods.last_of_each(days, period)
    elif settings.frequency not in (None, "daily"):
        raise DataError("it has no dates; drop --frequency, or give --date-column")

    if observed.forecasts and ends.size < observed.values.size:
        raise DataError("it has several rows a day; --var-column needs one row for each period")
    losses = _losses(observed, ends, unit, kind)
    _check_varied(losses, observed, settings)
    per_year = settings.periods_per_year or periods.TRADING_DAYS_A_YEAR
    if days is not None and not settings.periods_per_year:
        per_year = periods.per_year(days[ends], skip_holes=period != "observation")
    dates = None if days is None else days[ends][-losses.size :]
    return LossSeries(
        observed=observed,
        kind=kind,
        missing=missing,
        unit=unit,
        period=period,
        all_losses=losses,
        all_days=dates,
        all_per_year=per_year,
        losses_only=settings.losses_only,
        bars=_bars(observed, ends, unit),
        book=None if observed.book is None or dates is None else observed.book.on(dates),
    )


def checked(raw: RawSeries, settings: DataSettings) -> tuple[RawSeries, int]:
    """The observations with their quality warnings, and the count of missing values."""
    observed, missing = observe(raw, settings)
    if settings.kind == "prices" and settings.loss != "diff":
        _check_positive(observed)
    return observed.noting(*quality.notices(observed, settings)), missing


def days_since_last(observed: RawSeries) -> int | None:
    if observed.days is None:
        return None
    return int((np.datetime64(date.today()) - observed.days[-1]).astype(int))


def log_returns(observed: RawSeries, kind: str) -> Array:
    """One for each return, or for each price after the first."""
    values = observed.values
    if kind == "prices":
        return np.diff(np.log(values))
    if kind == "log-returns":
        return values
    return np.log1p(_simple_returns(observed, kind, may_ruin=False))


def _simple_returns(observed: RawSeries, kind: str, may_ruin: bool) -> Array:
    values = observed.values
    simple = values / 100 if kind == "percent-returns" else values
    if not (ruinous := np.flatnonzero(simple <= -1)).size:
        return simple
    fault = (
        f"the return {values[ruinous[0]]:g} {place(observed, ruinous[0])} loses everything or more"
    )
    if way_out := quality.larger_kind(observed, kind):
        raise DataError(f"{fault}; {way_out}")
    if not may_ruin:
        raise DataError(f"{fault}, which no log loss can show; if it is real, use --loss simple")
    return simple


def _is_periodic(days: Array | None) -> bool:
    """Whether a list of losses has one for each period, rather than one for each event."""
    if days is None or days.size < 3:
        return False
    steps = np.diff(days).astype(int)
    return bool(steps.min() > 0 and np.mean(steps <= periods.usual_step(days) + 3) > 0.97)


def _period(observed: RawSeries, days: Array, settings: DataSettings) -> tuple[str, RawSeries]:
    native = periods.period_of(days)
    period = FREQUENCIES[settings.frequency] if settings.frequency else native
    if periods.is_longer(native, period):
        raise DataError(
            f"it has one value a {native}, too few for --frequency {settings.frequency}"
        )
    spacing = (
        "several values a day" if count_distinct(days) < days.size else f"one value a {native}"
    )
    if spacing != f"one value a {period}":
        ways = {"prices": "the last price of", "pnl": "the sum over"}
        how = ways.get(settings.kind, "returns compounded over")
        spacing += f"; losses use {how} each {period}"
    return period, observed.noting(spacing=spacing)


@np.errstate(all="ignore")
def _losses(observed: RawSeries, ends: Array, unit: Unit, kind: str) -> Array:
    if kind == "losses":
        return unit.from_changes(-observed.values)
    starts = np.append(0, ends[:-1] + 1)
    if kind == "pnl":
        return unit.from_changes(np.add.reduceat(observed.values, starts))
    if kind in ("returns", "percent-returns") and unit.loss == "simple":
        simple = _simple_returns(observed, kind, may_ruin=True)
        if starts.size < simple.size:
            simple = np.multiply.reduceat(np.maximum(1 + simple, 0), starts) - 1
        return unit.from_changes(simple)
    if kind != "prices":
        return unit.from_log_returns(np.add.reduceat(log_returns(observed, kind), starts))
    prices = observed.values[ends]
    if unit.loss == "diff":
        return unit.from_changes(np.diff(prices))
    return unit.from_log_returns(np.log1p(np.diff(prices) / prices[:-1]))


@np.errstate(all="ignore")
def _bars(observed: RawSeries, ends: Array, unit: Unit) -> Array | None:
    if observed.bars is None:
        return None
    high, low = observed.bars
    # One bad bar spoils its week or month.
    is_sound = (high >= low) & ((low > 0) | (unit.loss == "diff"))
    high, low = np.where(is_sound, observed.bars, np.nan)
    starts, before = ends[:-1] + 1, observed.values[ends[:-1]]
    moves = np.array([np.minimum.reduceat(low, starts), np.maximum.reduceat(high, starts)]) - before
    if unit.loss == "diff":
        losses = unit.from_changes(moves)
    else:
        losses = unit.from_log_returns(np.log1p(moves / before))
    return losses[::-1] if unit.side == "short" else losses


def _check_positive(observed: RawSeries) -> None:
    values = observed.values
    if not (bad := np.flatnonzero(values <= 0)).size:
        return
    if "origin" in observed.choices and observed.days is not None:
        later = observed.days[min(bad[-1] + 1, values.size - 1)]
        other = "--column Close" if observed.column == "Adj Close" else "--loss diff"
        raise DataError(
            f"Yahoo's {observed.column} is at or below zero on {bad.size:,} days, the last being "
            f"{observed.days[bad[-1]]}; give --start {later}, or {other}"
        )
    is_level = quality.is_running_total(values)
    if np.mean(values < 0) > 0.15 or ((values < 0).sum() > 2 and not is_level):
        way_out = f"add {_OTHER_KINDS} (or --loss diff for a spread)"
        if is_level:
            way_out = "for a spread or a running total use --loss diff, for profits --kind pnl"
        elif is_profit(observed.column):
            way_out = "for profit and loss add --kind pnl"
        raise DataError(
            f"{bad.size:,} of {values.size:,} values are at or below zero, so these are no "
            f"prices; {way_out}"
        )
    raise DataError(
        f"the price {place(observed, bad[0])} is {values[bad[0]]:g}, and a return needs prices "
        "above zero; if it is real use --loss diff, else empty the cell or leave it out with "
        "--start or --end"
    )


def _check_varied(losses: Array, observed: RawSeries, settings: DataSettings) -> None:
    if losses.size < 2:
        raise DataError(
            f"too few values: {observed.values.size} make {losses.size} "
            f"loss{'' if losses.size == 1 else 'es'}, and a fit needs at least 10"
        )
    if not np.abs(losses).max() < 1e70:
        raise DataError("the values span too many orders of magnitude; check --column and --kind")
    if np.ptp(losses) <= 1e-12 * np.abs(losses).max():
        what = (
            "prices are constant"
            if settings.kind == "prices" and not losses[0]
            else "losses are all equal"
        )
        raise DataError(f"the {what}, so there is no tail to study; check --column")
    if settings.losses_only and (losses > 0).sum() < 2:
        raise DataError("too few periods have a loss; drop --losses-only or change --side")
