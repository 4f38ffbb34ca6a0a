import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

from tests.data.tables.support import read, warnings_of
from tests.support import spawn, write

# These span the start of summer time in Europe.
DAYS = pd.bdate_range("2024-03-18", periods=20, name="Date")
CLOSES = {"Close": 100.0 + np.arange(20)}


@pytest.mark.parametrize(
    ("frequency", "first"),
    [("D", "2001-03-05"), ("W", "2001-03-11"), ("M", "2001-03-31"), ("Q-JAN", "2001-04-30")],
)
def test_periods_are_dated_by_their_last_day(frequency, first):
    frame = pd.DataFrame(CLOSES, pd.period_range("2001-03-05", periods=20, freq=frequency))
    assert str(read(frame.to_parquet())[0].days[0]) == first


def test_periods_are_known_in_a_process_that_has_not_loaded_pandas():
    frame = pd.DataFrame(CLOSES, pd.period_range("2001-03", periods=20, freq="M"))
    assert "2001-03-31,100" in spawn("fetch", write("p", frame.to_parquet()).resolve()).stdout


def int96(moments, notes=None, **options):
    table, buffer = pa.table({"Date": pa.array(moments), **CLOSES}), io.BytesIO()
    with parquet.ParquetWriter(
        buffer, table.schema, use_deprecated_int96_timestamps=True, **options
    ) as writer:
        writer.write_table(table)
        if notes:
            writer.add_key_value_metadata(notes)
    (series,) = read(buffer.getvalue())
    return series.days.tolist(), set(warnings_of(series))


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "Europe/London", "Asia/Kolkata", "Etc/GMT+5"])
def test_int96_times_keep_their_local_date(zone):
    midnights, dates = DAYS.tz_localize(zone), DAYS.date.tolist()
    assert int96(midnights) == (dates, set())
    guessed = set() if zone == "Etc/GMT+5" else {"guessed_dates"}
    assert int96(midnights, store_schema=False) == (dates, guessed)
    spark = {"org.apache.spark.timeZone": zone}
    assert int96(midnights, spark, store_schema=False) == (dates, set())


def test_closing_times_stay_and_times_that_may_be_either_are_warned_of():
    closes = DAYS + pd.Timedelta(hours=15)
    assert int96(closes, store_schema=False) == (DAYS.date.tolist(), set())
    every_day = pd.date_range("2024-03-18 15:00", periods=20)
    assert int96(every_day, store_schema=False) == (every_day.date.tolist(), {"guessed_dates"})
