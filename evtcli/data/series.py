"""Turns observations into a series of losses that knows its unit, its dates and its origin."""

from dataclasses import dataclass, replace
from datetime import date
from typing import TYPE_CHECKING

import numpy as np

from evtcli.core.numerics.arrays import Array, count_distinct
from evtcli.data import periods, quality
from evtcli.data.cleaning import clean
from evtcli.data.corrections import correct
from evtcli.data.corrections.partial_periods import whole_periods
from evtcli.data.quality import kinds
from evtcli.data.raw import RawSeries
from evtcli.data.settings import FREQUENCIES, DataSettings
from evtcli.data.units import Unit
from evtcli.errors import DataError, Notice

if TYPE_CHECKING:
    from evtcli.data.book import Book

_LOSS_OF_KIND = {"losses": "given", "pnl": "money"}
"""The kinds of input that fix the definition of a loss, so that --loss does not apply."""

# The limits below were set by hand, not fitted.
_STEP_SLACK_DAYS = 3
"""A regular step may be this much longer than the median step, as it is over a long weekend."""
_REGULAR_STEP_SHARE = 0.97
"""A dated list of losses has one loss a period if more than this share of its steps are regular."""
_MAX_LOSS = 1e70
"""The fourth power of a loss below this is still a finite float."""
_CONSTANT_TOLERANCE = 1e-12
"""Losses are all equal if their range is within this fraction of the largest in size."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LossSeries:
    """The losses of one symbol or portfolio, oldest first, in which a gain is a negative loss.

    The `all_` fields cover all n periods. The properties `losses`, `days` and `per_year` cover the
    periods that are analysed, which under --losses-only are just those with a positive loss.
    """

    observed: RawSeries
    """The cleaned values that the losses were computed from."""
    kind: str
    """What those values are, as --kind names it."""
    missing: int
    """How many missing values were dropped."""
    unit: Unit
    period: str
    """What one loss spans: "day", "week" and so on, or "observation" in a list of events."""
    all_losses: Array
    """One loss for each period, gains included."""
    all_days: Array | None
    """The last day of each period, or None if the source has no dates."""
    all_per_year: float
    """The number of periods in a year."""
    losses_only: bool
    bars: Array | None = None
    """Each period's loss at its worst and at its best price, of shape (2, n); NaN if unknown."""
    book: "Book | None" = None
    """The holdings over the same periods, if the series is a portfolio."""

    @property
    def forecasts(self) -> dict[str, Array]:
        """The supplied VaR and ES columns, with one entry for each of `all_losses`.

        The row of the first price is left out, because no loss ends there.
        """
        n = self.all_losses.size
        return {name: values[-n:] for name, values in self.observed.forecasts.items()}

    @property
    def name(self) -> str:
        """The symbol, or else the name of the file or the portfolio."""
        return self.observed.name

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The warnings about the data."""
        return self.observed.notices

    @property
    def losses(self) -> Array:
        """The losses that are analysed."""
        return self.all_losses[self._analysed]

    @property
    def days(self) -> Array | None:
        """The date of each analysed loss, or None if the source has no dates."""
        return None if self.all_days is None else self.all_days[self._analysed]

    @property
    def per_year(self) -> float:
        """The mean number of analysed losses in a year."""
        return self.all_per_year * self.losses.size / self.all_losses.size

    @property
    def period_noun(self) -> str:
        """The noun for the period of one analysed loss, such as "week" or "losing day"."""
        return f"losing {self.period}" if self.losses_only else self.period

    @property
    def loss_bounds(self) -> tuple[float, float]:
        """The lower and the upper bound of a loss, which may be infinite.

        They are the bounds of the unit, except that the lower one is 0 under --losses-only and for
        a list of losses without gains, such as claims. A bound that the data have crossed, as a
        leveraged position can, is dropped.
        """
        lower, upper = self.unit.bounds
        smallest, largest = self.all_losses.min(), self.all_losses.max()
        if self.losses_only or (self.kind == "losses" and smallest >= 0):
            lower = 0.0
        return (lower if smallest >= lower else -np.inf), (upper if largest <= upper else np.inf)

    def with_all_periods(self) -> "LossSeries":
        """The same series without --losses-only."""
        return replace(self, losses_only=False)

    def select_periods(self, periods: slice) -> "LossSeries":
        """The series over a slice of `all_losses`. `observed` and `all_per_year` are unchanged."""
        return replace(
            self,
            all_losses=self.all_losses[periods],
            all_days=None if self.all_days is None else self.all_days[periods],
            bars=None if self.bars is None else self.bars[:, periods],
            book=None if self.book is None else self.book.select_periods(periods),
        )

    def period_index(self, index: int) -> int:
        """The index in `all_losses` of the analysed loss `losses[index]`."""
        return int(np.arange(self.all_losses.size)[self._analysed][index])

    @property
    def _analysed(self) -> Array | slice:
        return self.all_losses > 0 if self.losses_only else slice(None)


def to_loss_series(raw: RawSeries, settings: DataSettings) -> LossSeries:
    """Clean and check a raw series, and compute one loss for each period.

    The period is that of --frequency, or else that of the data, and at least a day. Within a period
    the last price is used, returns are compounded, and profits are summed. A list of losses is
    never aggregated. n prices give n − 1 losses, and n values of any other kind give n.
    """
    observed = _check(clean_and_correct(raw, settings), settings)
    if settings.wants_change and not raw.book:
        observed = replace(observed, uncut=raw)
    kind, days = settings.kind, observed.days
    leverage = observed.book.leverage if observed.book else 1.0
    unit = Unit(_LOSS_OF_KIND.get(kind, settings.loss), settings.percent, settings.side, leverage)

    is_event_list = kind == "losses" and not _is_regularly_spaced(days)
    period = "observation" if is_event_list else "day"
    period_ends = np.arange(observed.finished().values.size)
    if days is not None and not is_event_list:
        period, spacing = _choose_period(days, settings)
        observed = observed.with_notes(spacing=spacing)
        if settings.frequency or count_distinct(days) < days.size:
            period_ends = periods.period_ends(days[period_ends], period)
    elif settings.frequency not in (None, "daily"):
        raise DataError("it has no dates; drop --frequency, or give --date-column")
    if observed.forecasts and period_ends.size < observed.values.size:
        raise DataError("it has several rows a day; --var-column needs one row for each period")
    if kind != "losses" and not observed.forecasts and settings.corrects("partial-periods"):
        observed, period_ends = whole_periods(observed, period_ends, period, kind)
        days = observed.days
    in_periods = observed.take(slice(period_ends[-1] + 1))

    losses = _period_losses(in_periods, period_ends, unit, kind)
    _check_losses(losses, observed, settings)
    if settings.periods_per_year:
        per_year = settings.periods_per_year
    elif days is None:
        per_year = periods.TRADING_DAYS_A_YEAR
    else:
        per_year = periods.observations_per_year(days[period_ends], skip_gaps=not is_event_list)
    loss_days = None if days is None else days[period_ends][-losses.size :]
    book = None
    if observed.book is not None and loss_days is not None:
        book = observed.book.select_days(loss_days)
    return LossSeries(
        observed=observed,
        kind=kind,
        missing=observed.missing,
        unit=unit,
        period=period,
        all_losses=losses,
        all_days=loss_days,
        all_per_year=per_year,
        losses_only=settings.losses_only,
        bars=_high_low_losses(in_periods, period_ends, unit),
        book=book,
    )


def previous_close(series: LossSeries) -> date | None:
    """The last day of the period before the latest one, or None if there is no such date."""
    if series.all_days is None:
        return None
    earlier = series.all_days[series.all_days < series.all_days[-1]]
    return earlier[-1].item() if earlier.size else None


def clean_and_check(raw: RawSeries, settings: DataSettings) -> tuple[RawSeries, int]:
    """The cleaned and corrected series with its warnings, and the number of missing values."""
    checked = _check(clean_and_correct(raw, settings), settings)
    return checked.finished(), checked.missing


def _check(observed: RawSeries, settings: DataSettings) -> RawSeries:
    if settings.kind == "prices" and settings.loss != "diff":
        kinds.check_positive_prices(observed)
    return observed.with_notes(*quality.data_warnings(observed, settings))


def clean_and_correct(raw: RawSeries, settings: DataSettings) -> RawSeries:
    """The cleaned and corrected series. A second call keeps what the first one found."""
    observed, missing = clean(raw, settings)
    choices = raw.choices if raw.is_corrected else observed.choices
    return correct(replace(observed, missing=raw.missing + missing, choices=choices), settings)


def log_returns(observed: RawSeries, kind: str) -> Array:
    """The natural-log returns: one for each return, or for each price after the first."""
    if kind == "prices":
        return np.diff(np.log(observed.values))
    if kind == "log-returns":
        return observed.values
    return np.log1p(_simple_returns(observed, kind, allow_total_loss=False))


def _simple_returns(observed: RawSeries, kind: str, allow_total_loss: bool) -> Array:
    """Simple returns as fractions.

    A return of −100% or less is an error if it is not allowed, and also if the size of the values
    suggests that --kind is wrong.
    """
    values = observed.values
    returns = values / 100 if kind == "percent-returns" else values
    total_losses = np.flatnonzero(returns <= -1)
    if not total_losses.size:
        return returns
    row = total_losses[0]
    cause = f"the return {values[row]:g} {observed.describe_row(row)} loses everything or more"
    if advice := kinds.advice_for_large_returns(observed, kind):
        raise DataError(f"{cause}; {advice}")
    if not allow_total_loss:
        raise DataError(f"{cause}, so its log loss is undefined; if it is real, use --loss simple")
    return returns


def _is_regularly_spaced(days: Array | None) -> bool:
    """Whether a list of losses has one for each period, rather than one for each event."""
    if days is None or days.size < 3:
        return False
    steps = periods.steps_in_days(days)
    is_regular = steps <= periods.median_step_days(days) + _STEP_SLACK_DAYS
    return bool(steps.min() > 0 and np.mean(is_regular) > _REGULAR_STEP_SHARE)


def _choose_period(days: Array, settings: DataSettings) -> tuple[str, str]:
    """The period of one loss, and a description of the data's spacing for the user."""
    data_period = periods.infer_period(days)
    period = FREQUENCIES[settings.frequency] if settings.frequency else data_period
    if periods.is_longer(data_period, period):
        raise DataError(
            f"it has one value a {data_period}, too few for --frequency {settings.frequency}"
        )
    is_intraday = count_distinct(days) < days.size
    spacing = "several values a day" if is_intraday else f"one value a {data_period}"
    if is_intraday or period != data_period:
        aggregations = {"prices": "the last price of", "pnl": "the sum over"}
        aggregation = aggregations.get(settings.kind, "returns compounded over")
        spacing += f"; losses use {aggregation} each {period}"
    return period, spacing


@np.errstate(all="ignore")
def _period_losses(observed: RawSeries, period_ends: Array, unit: Unit, kind: str) -> Array:
    """The loss of each period, given the row on which each period ends."""
    if kind == "losses":
        return unit.from_changes(-observed.values)
    if kind == "prices":
        prices = observed.values[period_ends]
        return _price_change_losses(np.diff(prices), prices[:-1], unit)
    period_starts = np.append(0, period_ends[:-1] + 1)
    if kind == "pnl":
        return unit.from_changes(np.add.reduceat(observed.values, period_starts))
    if kind in ("returns", "percent-returns") and unit.loss == "simple":
        # These are compounded without logarithms, so that a return of −100% can be kept.
        returns = _simple_returns(observed, kind, allow_total_loss=True)
        if period_starts.size < returns.size:
            returns = np.multiply.reduceat(np.maximum(1 + returns, 0), period_starts) - 1
        return unit.from_changes(returns)
    return unit.from_log_returns(np.add.reduceat(log_returns(observed, kind), period_starts))


def _price_change_losses(changes: Array, previous_closes: Array, unit: Unit) -> Array:
    if unit.loss == "diff":
        return unit.from_changes(changes)
    return unit.from_log_returns(np.log1p(changes / previous_closes))


@np.errstate(all="ignore")
def _high_low_losses(observed: RawSeries, period_ends: Array, unit: Unit) -> Array | None:
    """The losses from the previous close to each period's worst and best price, as two rows."""
    if observed.bars is None:
        return None
    highs, lows = observed.bars
    is_valid = (highs >= lows) & ((lows > 0) | (unit.loss == "diff"))
    # The NaN of one invalid bar spreads to its whole week or month.
    highs, lows = np.where(is_valid, observed.bars, np.nan)
    period_starts = period_ends[:-1] + 1
    period_lows = np.minimum.reduceat(lows, period_starts)
    period_highs = np.maximum.reduceat(highs, period_starts)
    previous_closes = observed.values[period_ends[:-1]]
    changes = np.array([period_lows, period_highs]) - previous_closes
    losses = _price_change_losses(changes, previous_closes, unit)
    # A short position is at its worst at the high.
    return losses[::-1] if unit.side == "short" else losses


def _check_losses(losses: Array, observed: RawSeries, settings: DataSettings) -> None:
    """Refuse losses that are too few, too large or all the same."""
    if losses.size < 2:
        raise DataError(
            f"too few values: {observed.values.size} make {losses.size} "
            f"loss{'' if losses.size == 1 else 'es'}, and a fit needs at least 10"
        )
    largest = np.abs(losses).max()
    if np.isnan(largest) or largest >= _MAX_LOSS:
        raise DataError("the values span too many orders of magnitude; check --column and --kind")
    if np.ptp(losses) <= _CONSTANT_TOLERANCE * largest:
        is_constant_price = settings.kind == "prices" and losses[0] == 0
        cause = "prices are constant" if is_constant_price else "losses are all equal"
        raise DataError(f"the {cause}, so there is no tail to study; check --column")
    if settings.losses_only and (losses > 0).sum() < 2:
        raise DataError("too few periods have a loss; drop --losses-only or change --side")
