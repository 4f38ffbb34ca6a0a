"""A raw series becomes observations: in range, in order, one for each moment, none missing."""

from dataclasses import replace

import numpy as np

from evtcli.data.raw import RawSeries
from evtcli.data.settings import DataSettings
from evtcli.data.tables.cells.vocabulary import role_of
from evtcli.data.tables.layout.columns import PRICE_ROLES
from evtcli.errors import DataError, Notice

_MANY_MISSING = 0.1


def observe(raw: RawSeries, settings: DataSettings) -> tuple[RawSeries, int]:
    """The observations, and how many missing values were skipped."""
    raw = _without_weekends(_in_range(_with_lag(raw, settings.var_lag), settings))
    present = np.flatnonzero(~np.isnan(raw.values))
    if not present.size:
        raise DataError(f"{raw.column} has no values there; check --column, --start and --end")
    missing = raw.values.size - present.size
    # Empty cells before a listing or after a delisting join no returns.
    within = present[-1] - present[0] + 1 - present.size
    if missing:
        raw = raw.take(present).noting(missing=f"{missing:,} skipped")
    if within > _MANY_MISSING * present.size and settings.kind == "prices":
        message = f"{within:,} prices are missing; a loss across a hole spans several periods."
        raw = raw.noting(Notice("missing_values", message))
    if raw.days is not None:
        raw = _in_order(raw, settings)
        if settings.kind != "losses":
            raw = _without_repeats(raw, settings)
    return raw, missing


def place(raw: RawSeries, at: int) -> str:
    """Where a value stands, for a message."""
    return f"at position {at + 1}" if raw.days is None else f"on {raw.days[at]}"


def _without_weekends(raw: RawSeries) -> RawSeries:
    """Rows for weekends that never hold a value are no holes."""
    is_missing = np.isnan(raw.values)
    if raw.days is None or not is_missing.any() or is_missing.all():
        return raw
    is_weekday = np.is_busday(raw.days)
    return raw.take(is_weekday) if is_missing[~is_weekday].all() else raw


def _with_lag(raw: RawSeries, lag: int) -> RawSeries:
    """Each forecast moves on to the period that it is for. An empty row is no period."""
    if not (lag and raw.forecasts):
        return raw
    raw = raw.take(np.flatnonzero(np.isfinite([raw.values, *raw.forecasts.values()]).any(axis=0)))
    moments = np.arange(raw.values.size)
    if raw.days is not None and raw.seconds is not None:
        moments = raw.days.astype(int) * 86_400 + raw.seconds
    _, firsts, periods = np.unique(moments, return_index=True, return_inverse=True)
    made_in = firsts[np.maximum(periods - lag, 0)]
    moved = {k: np.where(periods < lag, np.nan, v[made_in]) for k, v in raw.forecasts.items()}
    return replace(raw, forecasts=moved)


def _in_range(raw: RawSeries, settings: DataSettings) -> RawSeries:
    if not (settings.start or settings.end):
        return raw
    days = raw.days
    if days is None:
        raise DataError("it has no dates; drop --start and --end, or give --date-column")
    inside = days >= np.datetime64(settings.start or days.min())
    inside &= days <= np.datetime64(settings.end or days.max())
    if not inside.any():
        raise DataError(
            f"no date is in the range asked for, as it runs from {days.min()} to {days.max()}; "
            "change --start or --end"
        )
    return raw.take(inside)


def _in_order(raw: RawSeries, settings: DataSettings) -> RawSeries:
    assert raw.days is not None and raw.seconds is not None
    steps = np.sign(np.diff(raw.days).astype(int))
    rising, falling = int((steps > 0).sum()), int((steps < 0).sum())
    order = "newest first, reversed" if falling > rising else "oldest first"
    if falling > rising:
        raw = raw.take(np.arange(raw.values.size)[::-1])
    if min(rising, falling):
        order = "mixed, sorted by date"
        if min(rising, falling) > 1 and settings.kind != "losses":
            message = (
                f"The rows were out of date order in {min(rising, falling):,} places and have "
                "been sorted; check that days and months are not swapped."
            )
            raw = raw.noting(Notice("unordered_dates", message))
    assert raw.days is not None and raw.seconds is not None
    return raw.take(np.lexsort((raw.seconds, raw.days))).noting(order=order)


def _without_repeats(raw: RawSeries, settings: DataSettings) -> RawSeries:
    days, seconds, values = raw.days, raw.seconds, raw.values
    assert days is not None and seconds is not None
    repeated = (days[1:] == days[:-1]) & (seconds[1:] == seconds[:-1])
    if not repeated.any():
        return raw
    if (conflicts := np.flatnonzero(repeated & (values[1:] != values[:-1]))).size:
        at = conflicts[0]
        noun = {"prices": "prices", "pnl": "profits"}.get(settings.kind, "returns")
        way_out = "remove one"
        if conflicts.size > 0.2 * values.size:
            way_out = "if the file holds several series, name the column of their symbols Symbol"
        if _are_like_claims(raw):
            way_out = "remove one, or add --kind losses if this is a list of losses"
        raise DataError(
            f"{days[at]} has two {noun}, {values[at]:.10g} and {values[at + 1]:.10g}; {way_out}"
        )
    unique = raw.take(np.append(True, ~repeated))
    return unique.noting(repeated_rows=f"{int(repeated.sum()):,} collapsed")


def _are_like_claims(raw: RawSeries) -> bool:
    """Positive, on irregular dates, and each unrelated to the last, as no prices are."""
    assert raw.days is not None
    if raw.values.min() <= 0 or role_of(raw.column) in PRICE_ROLES:
        return False
    counts = np.unique(raw.days, return_counts=True)[1]
    is_panel = (
        counts.size > 5 and np.mean(counts == np.median(counts)) > 0.8 and np.median(counts) > 1
    )
    return not is_panel and bool(np.median(np.abs(np.diff(np.log(raw.values)))) > 0.15)
