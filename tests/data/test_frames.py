"""pandas objects and arrays, in the shapes that people hold them."""

import numpy as np
import pandas as pd
import pytest

from evtcli.data.cleaning import clean
from evtcli.data.frames import Frame
from evtcli.data.settings import DataSettings
from tests.support import business_days, student

DAYS = pd.DatetimeIndex(business_days(40))
CLOSE = pd.Series(100 * np.exp(np.cumsum(student(40))), DAYS)
BARS = pd.DataFrame({"Open": CLOSE + 1, "Close": 2 * CLOSE, "Adj Close": CLOSE, "Volume": 7})


def read(data):
    return [clean(raw, DataSettings())[0] for raw in Frame(data).read(DataSettings())]


DATED = {
    "naive": CLOSE,
    "east of Greenwich": CLOSE.tz_localize("Pacific/Auckland"),
    "evening in the west": CLOSE.shift(freq="22h").tz_localize("America/Los_Angeles"),
    "newest first": CLOSE[::-1],
    "dates": CLOSE.set_axis(DAYS.date),
    "periods": CLOSE.to_period("D"),
    "text": CLOSE.set_axis(DAYS.strftime("%d/%m/%Y")),
    "packed": CLOSE.set_axis(DAYS.strftime("%Y%m%d").astype(int)),
    "NaN": CLOSE.asfreq("D"),
    "pd.NA": CLOSE.asfreq("D").astype("Float64"),
    "objects": CLOSE.astype(object),
    "bars": BARS,
    "a column of dates": BARS.reset_index(),
    "an empty field": BARS.assign(Close=CLOSE, **{"Adj Close": np.nan}),
}


@pytest.mark.parametrize("kind", DATED)
def test_dated_data_are_read_exactly(kind):
    (series,) = read(DATED[kind])
    assert (series.days.tolist(), series.values.tolist()) == (list(DAYS.date), CLOSE.tolist())


@pytest.mark.parametrize(
    "data",
    [
        CLOSE.to_numpy(),
        CLOSE.tolist(),
        CLOSE.set_axis(range(40_000, 40_040)),
        np.ma.masked_less(np.append(CLOSE, -1), 0),
    ],
)
def test_undated_data_stay_undated(data):
    (series,) = read(data)
    assert (series.days, series.values.tolist()) == (None, CLOSE.tolist())


@pytest.mark.parametrize(
    "data",
    [
        pd.DataFrame({"IBM": CLOSE, "LOW": 3 * CLOSE}),
        pd.DataFrame({"IBM": CLOSE, "LOW": 3 * CLOSE}).stack(),
        pd.concat({"IBM": BARS, "LOW": 3 * BARS}),
        pd.concat({"IBM": BARS, "LOW": 3 * BARS}, axis=1),
        pd.concat({"IBM": BARS, "LOW": 3 * BARS}, axis=1).swaplevel(axis=1),
    ],
)
def test_several_symbols(data):
    values = {raw.name: raw.values.tolist() for raw in read(data)}
    assert values == {"IBM": CLOSE.tolist(), "LOW": (3 * CLOSE).tolist()}


def test_a_month_is_dated_by_its_end():
    (series,) = read(CLOSE.set_axis(pd.period_range("2020-01", periods=40, freq="M")))
    assert str(series.days[1]) == "2020-02-29"
