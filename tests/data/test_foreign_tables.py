import pandas as pd
import pyarrow as pa
import pytest

import evtcli
from evtcli.errors import DataError
from tests.data.tables.support import DAYS, PRICES

COLUMNS = {"Date": DAYS, "Close": PRICES, "Volume": [900, 700, 950, 800, 850, 750]}


def polars(kind="DataFrame"):
    return getattr(pytest.importorskip("polars"), kind)(COLUMNS)


class ArrowStream:
    def __arrow_c_stream__(self, requested_schema=None):
        return pa.table(COLUMNS).__arrow_c_stream__(requested_schema)


TABLES = {
    "Arrow table": lambda: pa.table(COLUMNS),
    "Arrow batch": lambda: pa.record_batch(COLUMNS),
    "Arrow stream": ArrowStream,
    "Arrow from an index in Tokyo": lambda: pa.table(
        pd.DataFrame({"Close": PRICES}, pd.DatetimeIndex(DAYS, tz="Asia/Tokyo"))
    ),
    "record array": lambda: pd.DataFrame(COLUMNS).to_records(index=False),
    "polars": polars,
    "lazy polars": lambda: polars("LazyFrame"),
}


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("wrap", [lambda table: table, lambda t: [t], lambda t: {"AAA": t}])
def test_a_table_keeps_its_dates_and_headers(name, wrap):
    (result,) = evtcli.describe(wrap(TABLES[name]())).to_dict()["results"]
    series = result["series"]
    assert (series["first"], series["last_value"]) == (str(DAYS[0]), PRICES[-1])


def test_dates_alone_are_no_prices():
    with pytest.raises(DataError, match="not a series of numbers"):
        evtcli.describe(pd.DatetimeIndex(DAYS).to_numpy())
