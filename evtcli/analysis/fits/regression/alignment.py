"""The value of each covariate for each block or period, as it was known at the time."""

from dataclasses import dataclass

import numpy as np

from evtcli.analysis.fits.regression import timing
from evtcli.analysis.settings import Settings
from evtcli.core.numerics.arrays import Array, count_distinct
from evtcli.data import periods
from evtcli.data.raw import RawSeries
from evtcli.data.series import LossSeries
from evtcli.errors import DataError, Notice

TREND = "trend"
"""The name of the covariate that --trend adds: the decimal year, or the position if undated."""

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
    period: str | None = None
    """The calendar period, a week or longer, at whose end each value was taken as known."""
    closes_later: bool = False
    """Whether each value was taken as known only after the series' close of the same date."""


def align(series: LossSeries, spans: Spans, settings: Settings) -> list[Aligned]:
    """Return the trend, if it was asked for, and then each covariate at --covariate-lag."""
    aligned = [_trend(series, spans)] if settings.trend else []
    for covariate in series.observed.covariates:
        if covariate.days is None:
            aligned.append(_by_row(covariate, series, spans, settings.covariate_lag))
        else:
            aligned.append(_by_date(covariate, series, spans, settings))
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


def _by_date(covariate: RawSeries, series: LossSeries, spans: Spans, settings: Settings) -> Aligned:
    """Take the last value that was known by each span's cut-off date, unless it was stale."""
    assert covariate.days is not None
    lag, notices = settings.covariate_lag, covariate.notices
    period = timing.calendar_period(covariate.days)
    known_on = timing.known_on(covariate.days, period)
    starts, ends, lag_period = _period_bounds(series, timing.period_begun_by(covariate.days))
    cutoffs = _cutoffs(series, spans, lag, starts, ends, lag_period)
    closes_later = lag > 0 and period is None and timing.closes_later(covariate, series)
    if closes_later:
        cutoffs = cutoffs - 1
    elif period and lag == 0:
        cutoffs = timing.last_days(cutoffs, period)
    elif period and (calendar := _calendar_of(series, spans)):
        first = _period_indices(series)[spans.first]
        if timing.follows_calendar(starts[first], ends[first], calendar):
            cutoffs = timing.last_days(ends[first], calendar, -lag)
            if lag == 1 and series.period == "week" and calendar != "week":
                notices = (*notices, _straddling_week_notice(covariate.name, calendar))

    rows = np.searchsorted(known_on, cutoffs, side="right") - 1
    is_usable = ~np.isnat(cutoffs) & (rows >= 0)
    is_usable[is_usable] = timing.is_current(known_on, period, rows[is_usable], cutoffs[is_usable])
    count = int((known_on <= np.datetime64(settings.end or known_on[-1], "D")).sum())
    if not count:
        raise DataError(f"no {period} of {covariate.name} is over by --end; give a later one")
    latest = count - 1
    if period and latest and timing.is_under_way(covariate.days[latest], period, ends[-1]):
        latest -= 1
    return Aligned(
        covariate.name,
        np.where(is_usable & (rows < count), covariate.values[rows], np.nan),
        float(covariate.values[latest]),
        str(covariate.days[latest]),
        notices,
        period,
        closes_later,
    )


def _straddling_week_notice(name: str, calendar: str) -> Notice:
    message = (
        f"The first weekly loss of a {calendar} can begin before the value of {name} that it is "
        "given was known; --covariate-lag 2 rules that out."
    )
    return Notice("covariate_overlap", message)


def _calendar_of(series: LossSeries, spans: Spans) -> str | None:
    """Return the calendar period, a week or longer, that each span is, if there is one."""
    is_single = np.array_equal(spans.first, spans.last)
    is_long = series.period not in ("day", "observation")
    return spans.calendar or (series.period if is_single and is_long else None)


def _cutoffs(
    series: LossSeries, spans: Spans, lag: int, starts: Array, ends: Array, period: str | None
) -> Array:
    """Return the last date whose value each span may use, or NaT if that precedes the series.

    At lag 0 it is the end of the span, at lag 1 the end of the period before the span, and each
    further lag goes back by one more span. The last three arguments are from `_period_bounds`.
    """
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
    return np.minimum(cutoffs, timing.last_days(ends[indices[spans.first]], calendar, -lag))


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
        before_first = observed_days[observed_days <= timing.last_days(days[0], series.period, -1)]
        starts = np.append(before_first.max(initial=observed_days[0]), days[:-1])
        if covariate_period and timing.period_begun_by(days) == covariate_period:
            return (
                timing.last_days(starts, covariate_period),
                timing.last_days(days, covariate_period),
                None,
            )
        return starts, days, None
    period = periods.infer_period(days)
    if count_distinct(periods.period_numbers(days, period)) < days.size:
        period = "day"
    ends = timing.last_days(days, period) if timing.period_begun_by(days) else days
    starts = timing.last_days(days, period, -1)
    if series.period == "day":
        return np.append(starts[0], days[:-1]), ends, None
    return starts, ends, period


def _period_indices(series: LossSeries) -> Array:
    """Return the index of each analysed loss among all the periods."""
    indices = np.arange(series.all_losses.size)
    return indices[series.all_losses > 0] if series.losses_only else indices


def _shifted(values: Array, steps: int, filler: object) -> Array:
    """Return the values moved `steps` places later, with the filler in the places left empty."""
    return np.append(np.full(steps, filler, values.dtype), values)[: values.size]
