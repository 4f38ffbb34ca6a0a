"""The value of each covariate for each block or period, as it was known at the time."""

from dataclasses import dataclass

import numpy as np

from evtcli.analysis.settings import Settings
from evtcli.core.numerics.arrays import Array, count_distinct
from evtcli.data import periods
from evtcli.data.raw import RawSeries
from evtcli.data.series import LossSeries
from evtcli.errors import DataError, Notice

TREND = "trend"
"""The name of the covariate that --trend adds: the decimal year, or the position if undated."""

_REGULAR_STEP_SHARE = 0.8
"""A covariate is monthly, say, if this share of its steps are one month. It is set by hand."""
_NO_DATE = np.datetime64("NaT", "D")


@dataclass(frozen=True, eq=False)
class Spans:
    """The blocks or single periods that need a value of each covariate."""

    first: Array
    """The index of each one's first loss among the analysed losses."""
    last: Array
    calendar: str | None = None
    """The calendar period that each one is, if they are calendar blocks."""


@dataclass(frozen=True, eq=False)
class Aligned:
    """One covariate, with a value for each span, or NaN where none was known."""

    name: str
    values: Array
    latest: float
    latest_date: str | None
    notices: tuple[Notice, ...] = ()
    is_end_dated: bool = False
    """Whether its dates begin their periods, and each value was taken as known at the end."""


def align(series: LossSeries, spans: Spans, settings: Settings) -> list[Aligned]:
    """Return the trend, if it was asked for, and then each covariate at --covariate-lag."""
    aligned = [_trend(series, spans)] if settings.trend else []
    for covariate in series.observed.covariates:
        match = _by_row if covariate.days is None else _by_date
        aligned.append(match(covariate, series, spans, settings.covariate_lag))
    names = [each.name.casefold() for each in aligned]
    for each in aligned:
        if names.count(each.name.casefold()) > 1:
            raise DataError(f"two covariates are named {each.name}; drop or rename one")
    return aligned


def decimal_years(days: Array) -> Array:
    """Return each date as its year plus the fraction of that year which lies before it."""
    years = days.astype("datetime64[Y]")
    start, end = years.astype("datetime64[D]"), (years + 1).astype("datetime64[D]")
    return 1970 + years.astype(int) + (days - start) / (end - start)


def _trend(series: LossSeries, spans: Spans) -> Aligned:
    """Return the time at which each span begins. The latest value is that of the last loss."""
    days = series.days
    if days is None:
        positions = _period_indices(series) + 1.0
        return Aligned(TREND, positions[spans.first], float(positions[-1]), None)
    years = decimal_years(days)
    starts = years[spans.first]
    if spans.calendar:
        numbers = periods.period_numbers(days[spans.first], spans.calendar)
        starts = 1970 + numbers * periods.MONTHS_IN[spans.calendar] / 12
    return Aligned(TREND, starts, float(years[-1]), str(days[-1]))


def _by_row(covariate: RawSeries, series: LossSeries, spans: Spans, lag: int) -> Aligned:
    """Match an undated covariate, which has a value for each row of the series."""
    # With prices, the first row ends no period.
    rows = _period_indices(series) + covariate.values.size - series.all_losses.size
    chosen = rows[spans.last] if lag == 0 else _shifted(rows[spans.first] - 1, lag - 1, -1)
    values = np.where(chosen >= 0, covariate.values[chosen], np.nan)
    present = covariate.values[~np.isnan(covariate.values)]
    latest = float(present[-1]) if present.size else np.nan
    return Aligned(covariate.name, values, latest, None, covariate.notices)


def _by_date(covariate: RawSeries, series: LossSeries, spans: Spans, lag: int) -> Aligned:
    """Take the last value that was known by each span's cut-off date, unless it was stale."""
    assert covariate.days is not None
    start_dated = _period_begun_by(covariate.days)
    known_on = _last_days(covariate.days, start_dated) if start_dated else covariate.days
    cutoffs = _cutoffs(series, spans, lag, start_dated)
    rows = np.searchsorted(known_on, cutoffs, side="right") - 1
    is_usable = ~np.isnat(cutoffs) & (rows >= 0)
    is_usable[is_usable] = _is_current(known_on, rows[is_usable], cutoffs[is_usable])
    return Aligned(
        covariate.name,
        np.where(is_usable, covariate.values[rows], np.nan),
        float(covariate.values[-1]),
        str(covariate.days[-1]),
        covariate.notices,
        is_end_dated=start_dated is not None,
    )


def _cutoffs(series: LossSeries, spans: Spans, lag: int, covariate_period: str | None) -> Array:
    """Return the last date whose value each span may use, or NaT if that precedes the series.

    At lag 0 it is the end of the span, at lag 1 the end of the period before the span, and each
    further lag goes back by one more span.
    """
    starts, ends, period = _period_bounds(series, covariate_period)
    indices = _period_indices(series)
    if lag == 0:
        return ends[indices[spans.last]]
    is_single = spans.calendar is None and np.array_equal(spans.first, spans.last)
    if is_single and period is None:
        # Under --losses-only the lag still counts every period.
        return _shifted(starts, lag - 1, _NO_DATE)[indices[spans.first]]
    cutoffs = starts[indices[spans.first]]
    calendar = spans.calendar or (period if is_single else None)
    if calendar is None:
        return _shifted(cutoffs, lag - 1, _NO_DATE)
    return np.minimum(cutoffs, _last_days(ends[indices[spans.first]], calendar, -lag))


def _period_bounds(
    series: LossSeries, covariate_period: str | None
) -> tuple[Array, Array, str | None]:
    """Return the last date before each period, and its own last date, for all periods.

    The third result is the calendar period in which lags are counted, or None to count rows.
    """
    days, observed_days = series.all_days, series.observed.days
    assert days is not None and observed_days is not None
    if series.kind == "prices":
        # A loss begins at the previous price. A price that is dated on the first of a month may be
        # from that day or from the month's end, so it is moved only along with a like covariate.
        before_first = observed_days[observed_days <= _last_days(days[0], series.period, -1)]
        starts = np.append(before_first.max(initial=observed_days[0]), days[:-1])
        if covariate_period and _period_begun_by(days) == covariate_period:
            return _last_days(starts, covariate_period), _last_days(days, covariate_period), None
        return starts, days, None
    period = periods.infer_period(days)
    if count_distinct(periods.period_numbers(days, period)) < days.size:
        period = "day"
    ends = _last_days(days, period) if _period_begun_by(days) else days
    starts = _last_days(days, period, -1)
    if series.period == "day":
        return np.append(starts[0], days[:-1]), ends, None
    return starts, ends, period


def _is_current(known_on: Array, rows: Array, cutoffs: Array) -> Array:
    """Whether the value in each row still stood at its cut-off, with no gap in the covariate.

    A monthly or rarer value stands until the next period has ended. Any other stands for as long
    as a holiday can last.
    """
    period = periods.infer_period(known_on)
    numbers = periods.period_numbers(known_on, period)
    if period in periods.MONTHS_IN and np.mean(np.diff(numbers) == 1) >= _REGULAR_STEP_SHARE:
        return periods.period_numbers(cutoffs + 1, period) - numbers[rows] <= 1
    return (cutoffs - known_on[rows]).astype(int) <= periods.gap_threshold_days(known_on)


def _period_begun_by(days: Array) -> str | None:
    """Return the period, a week or longer, whose first day every date is, if there is one.

    Such dates name whole periods, as 1990 or 1990-01 do, whose values are known only at the end.
    """
    period = periods.infer_period(days)
    is_first = periods.period_numbers(days - 1, period) != periods.period_numbers(days, period)
    return period if period != "day" and is_first.all() else None


def _last_days(days: Array, period: str, shift: int = 0) -> Array:
    """Return the last day of each date's calendar period, or of the period `shift` after it."""
    following = periods.period_numbers(days, period) + shift + 1
    if period in periods.MONTHS_IN:
        months = (following * periods.MONTHS_IN[period]).astype("datetime64[M]")
        return months.astype("datetime64[D]") - 1
    # Week 0 begins on Monday, three days before day 0.
    return (7 * following - 3 if period == "week" else following).astype("datetime64[D]") - 1


def _period_indices(series: LossSeries) -> Array:
    """Return the index of each analysed loss among all the periods."""
    indices = np.arange(series.all_losses.size)
    return indices[series.all_losses > 0] if series.losses_only else indices


def _shifted(values: Array, steps: int, filler: object) -> Array:
    """Return the values moved `steps` places later, with the filler in the places left empty."""
    return np.append(np.full(steps, filler, values.dtype), values)[: values.size]
