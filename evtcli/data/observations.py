"""Readings become observations: in range, in order, one for each moment, none missing."""

import numpy as np

from evtcli.data.readings import Readings
from evtcli.data.settings import DataSettings
from evtcli.errors import DataError, Notice

_MANY_MISSING = 0.1


def observe(readings: Readings, settings: DataSettings) -> tuple[Readings, int]:
    """The observations, and how many missing values were skipped."""
    readings = _in_range(readings, settings)
    present = np.flatnonzero(~np.isnan(readings.values))
    if not present.size:
        raise DataError(f"{readings.column} has no values there; check --column, --start and --end")
    missing = readings.values.size - present.size
    # Empty cells before a listing or after a delisting join no returns.
    within = present[-1] - present[0] + 1 - present.size
    if missing:
        readings = readings.take(present).noting(missing=f"{missing:,} skipped")
    if within > _MANY_MISSING * present.size and settings.kind == "prices":
        message = f"{within:,} prices are missing; a loss across a hole spans several periods."
        readings = readings.noting(Notice("missing_values", message))
    if readings.days is not None:
        readings = _in_order(readings, settings)
        if settings.kind != "losses":
            readings = _without_repeats(readings, settings)
    return readings, missing


def place(readings: Readings, at: int) -> str:
    """Where a value stands, for a message."""
    return f"at position {at + 1}" if readings.days is None else f"on {readings.days[at]}"


def _in_range(readings: Readings, settings: DataSettings) -> Readings:
    if not (settings.start or settings.end):
        return readings
    days = readings.days
    if days is None:
        raise DataError("it has no dates; drop --start and --end, or give --date-column")
    inside = days >= np.datetime64(settings.start or days.min())
    inside &= days <= np.datetime64(settings.end or days.max())
    if not inside.any():
        raise DataError(
            f"no date is in the range asked for, as it runs from {days.min()} to {days.max()}; "
            "change --start or --end"
        )
    return readings.take(inside)


def _in_order(readings: Readings, settings: DataSettings) -> Readings:
    assert readings.days is not None and readings.seconds is not None
    steps = np.sign(np.diff(readings.days).astype(int))
    rising, falling = int((steps > 0).sum()), int((steps < 0).sum())
    order = "newest first, reversed" if falling > rising else "oldest first"
    if falling > rising:
        readings = readings.take(np.arange(readings.values.size)[::-1])
    if min(rising, falling):
        order = "mixed, sorted by date"
        if min(rising, falling) > 1 and settings.kind != "losses":
            message = (
                f"The rows were out of date order in {min(rising, falling):,} places and have "
                "been sorted; check that days and months are not swapped."
            )
            readings = readings.noting(Notice("unordered_dates", message))
    assert readings.days is not None and readings.seconds is not None
    return readings.take(np.lexsort((readings.seconds, readings.days))).noting(order=order)


def _without_repeats(readings: Readings, settings: DataSettings) -> Readings:
    days, seconds, values = readings.days, readings.seconds, readings.values
    assert days is not None and seconds is not None
    repeated = (days[1:] == days[:-1]) & (seconds[1:] == seconds[:-1])
    if not repeated.any():
        return readings
    if (conflicts := np.flatnonzero(repeated & (values[1:] != values[:-1]))).size:
        at = conflicts[0]
        noun = "prices" if settings.kind == "prices" else "returns"
        raise DataError(
            f"{days[at]} has two {noun}, {values[at]:.10g} and {values[at + 1]:.10g}; remove one, "
            "or add --kind losses if this is a list of losses"
        )
    unique = readings.take(np.append(True, ~repeated))
    return unique.noting(repeated_rows=f"{int(repeated.sum()):,} collapsed")
