"""Dates that Parquet stores in a form which means nothing without the file's metadata."""

import base64
import json
from typing import TYPE_CHECKING, Any

import numpy as np

from evtcli.errors import Notice

if TYPE_CHECKING:
    import pandas as pd

_EARLIEST_MIDNIGHT = np.timedelta64(10, "h")
"""Midnight in the easternmost time zone, UTC+14, is 10:00 UTC of the day before."""
_MAX_TIMES_OF_MIDNIGHT = 3
"""A zone's midnight has one time in UTC in winter and one in summer, and may have moved once."""


def period_dates(periods: "pd.PeriodIndex") -> "pd.DatetimeIndex":
    """Date each period by its last day, or by its start if it is no longer than a day."""
    starts, last_days = periods.start_time, periods.end_time.normalize()
    is_within_a_day = starts.normalize().equals(last_days)
    return starts if is_within_a_day else last_days


def restore_dates(table: Any, metadata: Any) -> tuple[Any, list[Notice]]:
    """Return an Arrow table with its periods and INT96 times as local dates, and any warning.

    pandas stores a period as a count from 1970. INT96, the legacy timestamp of Spark, Hive and
    Impala, is a time in UTC with no zone, so midnight in Tokyo reads as 15:00 on the day before.
    """
    import pyarrow as pa

    int96_names = {column.name for column in metadata.schema if column.physical_type == "INT96"}
    notices: list[Notice] = []
    for index, field in enumerate(table.schema):
        column = table.column(index)
        if frequency := _period_frequency(field, table.schema):
            column = _from_ordinals(column, frequency)
        elif field.name not in int96_names:
            continue
        elif zone := _written_zone(field.name, metadata.metadata or {}):
            column = column.cast(pa.timestamp(field.type.unit, zone))
        else:
            column = _infer_local_dates(column, field.name, notices)
        table = table.set_column(index, field.name, column)
    return table, notices


def _period_frequency(field: Any, schema: Any) -> str | None:
    """The frequency of a column of pandas periods. Its type is known only once pandas is loaded."""
    import pyarrow as pa

    if getattr(field.type, "extension_name", "") == "pandas.period":
        return str(field.type.freq)
    notes = field.metadata or {}
    if notes.get(b"ARROW:extension:name") == b"pandas.period":
        return str(json.loads(notes[b"ARROW:extension:metadata"])["freq"])
    numpy_type = str(_pandas_notes(field.name, schema.metadata or {}).get("numpy_type"))
    if numpy_type.startswith("period[") and pa.types.is_integer(field.type):
        return numpy_type.removeprefix("period[").removesuffix("]")
    return None


def _pandas_notes(name: str, file_notes: dict[bytes, bytes]) -> dict[str, Any]:
    columns = json.loads(file_notes.get(b"pandas", b"{}")).get("columns", ())
    return next((column for column in columns if column.get("field_name") == name), {})


def _from_ordinals(column: Any, frequency: str) -> Any:
    import pandas as pd
    import pyarrow as pa

    # pandas marks a missing period by the least integer.
    ordinals = column.cast(pa.int64()).fill_null(np.iinfo(np.int64).min).to_numpy()
    # Versions before 2.2 wrote years as A, and hours, minutes and seconds as H, T and S.
    unit, dash, anchor = frequency.partition("-")
    unit = {"A": "Y", "H": "h", "T": "min", "S": "s"}.get(unit, unit)
    # A period of business days is deprecated in pandas, and counts weekdays from 1970-01-01.
    if unit == "B":
        is_missing = column.is_null().to_numpy()
        days = np.busday_offset("1970-01-01", np.where(is_missing, 0, ordinals), "forward")
        return pa.array(days, mask=is_missing)
    periods = pd.PeriodIndex.from_ordinals(ordinals, freq=unit + dash + anchor)
    return pa.array(period_dates(periods))


def _written_zone(name: str, file_notes: dict[bytes, bytes]) -> str | None:
    """The time zone that Arrow, pandas or Spark noted when it wrote a column."""
    import pyarrow as pa

    if encoded := file_notes.get(b"ARROW:schema"):
        schema = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(encoded)))
        for field in schema:
            if field.name == name and pa.types.is_timestamp(field.type):
                # A column that had no zone was written as it stood.
                return str(field.type.tz or "UTC")
    zone = (_pandas_notes(name, file_notes).get("metadata") or {}).get("timezone")
    return zone or file_notes.get(b"org.apache.spark.timeZone", b"").decode() or None


def _infer_local_dates(column: Any, name: str, notices: list[Notice]) -> Any:
    """Move daily times that are midnight east of Greenwich to the day that they begin.

    The same time may be a market's close, so they move only if that takes them off weekends.
    """
    import pyarrow as pa

    moments = column.to_numpy()
    is_known = ~np.isnat(moments)
    days = moments.astype("datetime64[D]")
    times = moments - days
    is_late = is_known & (times >= _EARLIEST_MIDNIGHT)
    if not is_late.any() or np.unique(times[is_known]).size > _MAX_TIMES_OF_MIDNIGHT:
        return column
    next_days = days + is_late.astype("timedelta64[D]")
    weekends, weekends_if_moved = (np.sum(~np.is_busday(d[is_known])) for d in (days, next_days))
    if weekends < weekends_if_moved and not weekends:
        return column
    should_move = weekends > 0 and not weekends_if_moved
    outcome = "taken as the midnights that begin the next day, which are all weekdays"
    if not should_move:
        outcome = "dated in UTC, which is a day early if they are midnights east of Greenwich"
    message = (
        f"The times in {name} have no zone, and are {outcome}; store them as plain dates to be "
        "sure."
    )
    notices.append(Notice("guessed_dates", message))
    return pa.array(next_days) if should_move else column
