import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.support import bars_for, clustered, codes, prices_of, write_table

CLOSE = prices_of(clustered(700))
OPEN = np.sqrt(CLOSE * np.append(CLOSE[0], CLOSE[:-1])) * 1.0001
HIGH, LOW = bars_for(CLOSE)
VAR = "--method adaptive-evt --level 99 --ci none"


def rebuilt(name, rows, opens=OPEN, size=None, **more):
    high, low = HIGH.copy(), LOW.copy()
    high[rows], low[rows] = np.maximum(opens, CLOSE)[rows], np.minimum(opens, CLOSE)[rows]
    columns = {"High": high, "Low": low, "Close": CLOSE, **more}
    return write_table(name, **{header: values[:size] for header, values in columns.items()})


def var_of(output):
    return output["risk"][0]["var"]["value"]


@pytest.mark.parametrize("rows", [slice(-60, None), slice(None)])
def test_rebuilt_bars_count_as_missing(result, rows):
    output = result("var", rebuilt("a.csv", rows, Open=OPEN), VAR)
    high = HIGH.copy()
    high[rows] = np.nan
    twin = result("var", write_table("b.csv", High=high, Low=LOW, Close=CLOSE), VAR)
    assert var_of(output) == approx(var_of(twin), rel=0.02)
    assert "rebuilt_bars" in codes(output)


def test_they_lower_the_forecast_if_they_are_kept(result):
    path = rebuilt("a.csv", slice(-60, None), Open=OPEN)
    kept = result("var", path, VAR, "--uncorrected highs-lows")
    assert var_of(kept) < 0.9 * var_of(result("var", path, VAR))
    assert "rebuilt_bars" not in codes(kept)


def test_the_previous_close_may_stand_for_the_open(result):
    path = rebuilt("a.csv", slice(300, 330), np.append(CLOSE[0], CLOSE[:-1]))
    assert "rebuilt_bars" in codes(result("var", path, VAR))


def test_a_thin_market_keeps_its_bars(result):
    rows = np.random.default_rng(0).random(CLOSE.size) < 0.4
    assert "rebuilt_bars" not in codes(result("var", rebuilt("a.csv", rows, Open=OPEN), VAR))


def test_a_backtest_does_not_know_that_a_run_will_go_on(cli):
    for name, size in [("whole", None), ("cut", 603)]:
        path = rebuilt(f"{name}.csv", slice(600, 650), size=size, Open=OPEN)
        assert cli("backtest", path, f"--method adaptive-evt --forecasts {name}.out").status == 0
    whole, cut = (pd.read_csv(f"{name}.out").drop(columns="name") for name in ("whole", "cut"))
    pd.testing.assert_frame_equal(whole[: len(cut)], cut)
