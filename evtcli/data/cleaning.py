"""Turns a raw series into observations: within the dates asked for, sorted, unique and complete."""

from dataclasses import replace

import numpy as np

from evtcli.data import forecast_rows, periods
from evtcli.data.raw import RawSeries
from evtcli.data.settings import DataSettings
from evtcli.data.tables.cells.vocabulary import role_of
from evtcli.data.tables.layout.columns import PRICE_ROLES
from evtcli.errors import DataError, Notice

_SECONDS_A_DAY = 86_400

# The thresholds below were set by hand, not fitted. They choose a warning or the advice in an
# error, and change no figure.
_MAX_MISSING_RATIO = 0.1
"""There is a warning if the missing prices are more than this fraction of those present."""
_PANEL_CONFLICT_SHARE = 0.2
"""If over this share of rows contradict the row before, the file may hold several series."""
_PANEL_MIN_DATES = 6
_PANEL_REGULAR_SHARE = 0.8
"""In a panel of several series, over this share of the dates have the same number of rows."""
_CLAIMS_LOG_CHANGE = 0.15
"""Values whose median absolute log change is above this are too erratic to be prices."""


def clean(raw: RawSeries, settings: DataSettings) -> tuple[RawSeries, int]:
    """Clean a raw series, and return it with the number of missing values that were dropped.

    A file of forecasts loses its closed days, and its forecasts are moved by --var-lag. The rows
    are cut to --start and --end. Missing values are dropped, the rows are sorted by time, and
    identical repeats are collapsed, except in a list of losses without forecasts. No value is
    altered. What was done is added to the choices and the warnings.
    """
    raw = forecast_rows.drop_closed_days(raw, settings)
    raw = _lag_forecasts(raw, settings.var_lag)
    raw = _select_date_range(raw, settings)
    raw = _drop_empty_weekends(raw)
    raw = forecast_rows.note_forecasts_without_outcome(raw)
    present = np.flatnonzero(~np.isnan(raw.values))
    if not present.size:
        raise DataError(
            f"{raw.column} has no values in the rows that are used; check --column, --start and "
            "--end"
        )
    missing = raw.values.size - present.size
    if missing:
        raw = raw.take(present).with_notes(missing=f"{missing:,} skipped")
    # Empty cells before a listing or after a delisting make no loss span several periods.
    interior = present[-1] - present[0] + 1 - present.size
    if interior > _MAX_MISSING_RATIO * present.size and settings.kind == "prices":
        message = (
            f"{interior:,} prices are missing; a loss across such a gap spans several periods."
        )
        raw = raw.with_notes(Notice("missing_values", message))
    if raw.days is not None:
        raw = _sort_by_time(raw, settings)
        if settings.kind != "losses" or raw.forecasts:
            raw = _drop_duplicates(raw, settings)
    return raw, missing


def _lag_forecasts(raw: RawSeries, lag: int) -> RawSeries:
    """Move each supplied forecast `lag` periods later, to the period that it is for.

    The rows need not be sorted yet. An empty row does not count as a period.
    """
    if not (lag and raw.forecasts):
        return raw
    has_content = np.isfinite([raw.values, *raw.forecasts.values()]).any(axis=0)
    raw = raw.take(np.flatnonzero(has_content))
    times = np.arange(raw.values.size)
    if raw.days is not None and raw.seconds is not None:
        times = raw.days.astype(int) * _SECONDS_A_DAY + raw.seconds
    _, row_of_period, period_of_row = np.unique(times, return_index=True, return_inverse=True)
    origin_rows = row_of_period[np.maximum(period_of_row - lag, 0)]
    lagged = {
        name: np.where(period_of_row < lag, np.nan, forecasts[origin_rows])
        for name, forecasts in raw.forecasts.items()
    }
    return replace(raw, forecasts=lagged)


def _select_date_range(raw: RawSeries, settings: DataSettings) -> RawSeries:
    """Keep the rows from --start to --end, both included."""
    if not (settings.start or settings.end):
        return raw
    days = raw.days
    if days is None:
        raise DataError("it has no dates; drop --start and --end, or give --date-column")
    start = np.datetime64(settings.start or days.min())
    end = np.datetime64(settings.end or days.max())
    is_inside = (days >= start) & (days <= end)
    if not is_inside.any():
        raise DataError(
            f"no date is in the range asked for, as it runs from {days.min()} to {days.max()}; "
            "change --start or --end"
        )
    return raw.take(is_inside)


def _drop_empty_weekends(raw: RawSeries) -> RawSeries:
    """Drop the weekends if none of them has a value, so that they do not count as missing."""
    is_missing = np.isnan(raw.values)
    if raw.days is None or not is_missing.any() or is_missing.all():
        return raw
    is_weekday = np.is_busday(raw.days)
    return raw.take(is_weekday) if is_missing[~is_weekday].all() else raw


def _sort_by_time(raw: RawSeries, settings: DataSettings) -> RawSeries:
    """Sort the rows oldest first, with a warning if they were shuffled."""
    assert raw.days is not None
    steps = periods.steps_in_days(raw.days)
    forward_steps = int((steps > 0).sum())
    backward_steps = int((steps < 0).sum())
    order = "oldest first"
    if backward_steps > forward_steps:
        # The sort is stable, so rows with the same date and time are reversed only by this.
        raw = raw.take(np.arange(raw.values.size)[::-1])
        order = "newest first, reversed"
    out_of_order = min(forward_steps, backward_steps)
    if out_of_order:
        order = "mixed, sorted by date"
    if out_of_order > 1 and settings.kind != "losses":
        message = (
            f"The rows were out of date order in {out_of_order:,} places and have "
            "been sorted; check that days and months are not swapped."
        )
        raw = raw.with_notes(Notice("unordered_dates", message))
    assert raw.days is not None and raw.seconds is not None
    return raw.take(np.lexsort((raw.seconds, raw.days))).with_notes(order=order)


def _drop_duplicates(raw: RawSeries, settings: DataSettings) -> RawSeries:
    """Keep one row for each date and time. Two different values for the same one are an error."""
    days, seconds, values = raw.days, raw.seconds, raw.values
    assert days is not None and seconds is not None
    is_repeat = (days[1:] == days[:-1]) & (seconds[1:] == seconds[:-1])
    if not is_repeat.any():
        return raw
    conflicts = np.flatnonzero(is_repeat & (values[1:] != values[:-1]))
    if conflicts.size:
        row = conflicts[0]
        noun = {"prices": "prices", "pnl": "profits", "losses": "losses"}.get(
            settings.kind, "returns"
        )
        if _looks_like_claims(raw) and not raw.forecasts:
            advice = "remove one, or add --kind losses if this is a list of losses"
        elif conflicts.size > _PANEL_CONFLICT_SHARE * values.size:
            advice = "if the file holds several series, name the column of their symbols Symbol"
        else:
            advice = "remove one"
        raise DataError(
            f"{days[row]} has two {noun}, {values[row]:.10g} and {values[row + 1]:.10g}; {advice}"
        )
    for name, forecasts in raw.forecasts.items():
        filled = np.nan_to_num(forecasts)
        if (conflicts := np.flatnonzero(is_repeat & (filled[1:] != filled[:-1]))).size:
            raise DataError(
                f"{days[conflicts[0]]} has two different forecasts in {name}; remove one, or if "
                "the file holds several models or levels, head the column that names them Symbol"
            )
    unique = raw.take(np.append(True, ~is_repeat))
    return unique.with_notes(repeated_rows=f"{int(is_repeat.sum()):,} collapsed")


def _looks_like_claims(raw: RawSeries) -> bool:
    """Whether the values are like insurance claims: positive, erratic and on irregular dates."""
    assert raw.days is not None
    if raw.values.min() <= 0 or role_of(raw.column) in PRICE_ROLES:
        return False
    _, rows_per_date = np.unique(raw.days, return_counts=True)
    median_rows = np.median(rows_per_date)
    is_panel = (
        rows_per_date.size >= _PANEL_MIN_DATES
        and median_rows > 1
        and np.mean(rows_per_date == median_rows) > _PANEL_REGULAR_SHARE
    )
    if is_panel:
        return False
    log_changes = np.diff(np.log(raw.values))
    return bool(np.median(np.abs(log_changes)) > _CLAIMS_LOG_CHANGE)
