from dataclasses import asdict, replace
from datetime import UTC, datetime

import numpy as np
import pytest

from evtcli.data.settings import DataSettings
from evtcli.data.tables import reader
from evtcli.data.ticker_series import to_raw_series
from evtcli.data.yahoo.history import FIELDS, PriceHistory
from evtcli.errors import DataError

FAULTS = {
    "none": [],
    "null rows": [(FIELDS, slice(5, 200, 9), np.nan)],
    "no adjusted close": [(["Adj Close"], slice(None), np.nan)],
    "a short adjusted close": [(["Adj Close"], slice(200), np.nan)],
    "no close": [(["Close"], slice(None), np.nan)],
    "no bars": [(["Open", "High", "Low"], slice(None), np.nan)],
    "bars of zeros": [(["Open", "High", "Low", "Volume"], slice(250), 0)],
    "suspended days": [(FIELDS, slice(40, 44), 0)],
    "a code": [(["Adj Close"], 30, -99.99)],
    "negative": [(["Adj Close"], slice(9), -1.5)],
    "an infinite high": [(["High"], 7, np.inf)],
}


def history_with(faults):
    rng = np.random.default_rng(0)
    closes = (50 * np.exp(rng.normal(0, 0.01, 300).cumsum())).astype("f4").astype(float)
    factors = [1.002, 1.01, 0.99, 1, np.linspace(0.8, 1, 300)]
    columns = [*(closes * factor for factor in factors), rng.integers(1e5, 1e9, 300) * 1.0]
    bars = dict(zip(FIELDS, columns, strict=True))
    for fields, rows, value in faults:
        for field in fields:
            bars[field][rows] = value
    days = np.busday_offset("2020-01-01", np.arange(300))
    return PriceHistory("ACME", datetime.now(UTC), days, bars)


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(
    "options",
    [{}, {"holdings": "book.csv"}, {"wants_bars": False}, {"column": "open"}, {"column": "7"}],
)
def test_a_ticker_is_the_series_that_its_fetched_file_gives(fault, options):
    history, settings = history_with(FAULTS[fault]), DataSettings(**options)
    (from_file,) = reader.read(history.to_csv().encode(), "ACME", "ACME", settings)
    from_arrays = to_raw_series(history, "ACME", settings)
    assert from_arrays.choices["column"] == from_file.choices["column"]
    np.testing.assert_equal(
        asdict(replace(from_arrays, symbol="", choices={})), asdict(replace(from_file, choices={}))
    )


def test_an_unknown_column_lists_the_fields():
    with pytest.raises(DataError, match="one of Open, High"):
        to_raw_series(history_with([]), "ACME", DataSettings(column="Bid"))
