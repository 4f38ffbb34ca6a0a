from datetime import date

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import evtcli
from tests.support import bars_for, business_days, clustered, codes, prices_of, write_table

VAR = "--method adaptive-evt --level 99 --ci none"


def bars(seed=0):
    close = prices_of(clustered(400, seed))
    high, low = bars_for(close, seed)
    volume = np.random.default_rng(seed).uniform(8e5, 12e5, close.size).round()
    return {"High": high, "Low": low, "Close": close, "Volume": volume}


def with_last(columns, move=1e-4, width=2e-4, volume=5000):
    close = columns["Close"][-1] * (1 + move)
    last = {"High": close * (1 + width), "Low": close * (1 - width), "Close": close}
    return {name: np.append(v, last.get(name, volume)) for name, v in columns.items()}


@pytest.mark.parametrize("dropped", [(), ("Volume",), ("High", "Low")])
@pytest.mark.parametrize("method", [VAR, "--method ewma"])
def test_an_unfinished_bar_changes_no_figure(result, dropped, method):
    sound = {name: values for name, values in bars().items() if name not in dropped}
    twin = result("var", write_table("a.csv", **sound), method)
    output = result("var", write_table("b.csv", **with_last(sound)), method)
    assert output["risk"][0]["var"] == twin["risk"][0]["var"]
    assert codes(output) - codes(twin) == {"unfinished_bar"}
    counted = result("var b.csv --uncorrected last-bar", method)
    assert counted["risk"][0]["var"]["value"] < twin["risk"][0]["var"]["value"]


def test_the_table_dates_the_forecast_by_the_last_finished_bar(cli):
    table = cli("var", write_table("a.csv", **with_last(bars())), VAR).out
    assert f"volatility on {business_days(401)[-1]}" in table


def test_a_crash_at_the_open_is_kept(result):
    output = result("describe", write_table("a.csv", **with_last(bars(), move=-0.12)))
    assert output["summary"]["max"] == approx(-np.log(0.88))
    assert "unfinished_bar" in codes(output)


def test_a_narrow_bar_on_the_usual_volume_is_finished(result):
    path = write_table("a.csv", **with_last(bars(), volume=1e6))
    assert not codes(result("describe", path))


def test_a_bar_before_the_last_is_finished(result):
    path = write_table("a.csv", **with_last(with_last(bars()), 0.01, 0.01, 1e6))
    assert not codes(result("describe", path, "--end", str(business_days(402)[-1])))


def test_less_evidence_is_needed_today(result):
    columns = with_last(bars(), width=0.01, volume=4e5)
    days = np.datetime64(date.today()) - np.arange(402)[::-1]
    assert codes(result("describe", write_table("a.csv", days, **columns))) == {"unfinished_bar"}
    assert not codes(result("describe", write_table("b.csv", days - 1, **columns)))


def test_a_book_and_a_frame_leave_it_out_too(result):
    for name, seed in [("A", 1), ("B", 2)]:
        write_table(f"sound/{name}.csv", **bars(seed))
        write_table(f"{name}.csv", **with_last(bars(seed)))
    twin = result("var sound/A.csv sound/B.csv --weights A=0.5,B=0.5", VAR)
    output = result("var A.csv B.csv --weights A=0.5,B=0.5", VAR)
    assert output["risk"][0]["var"] == twin["risk"][0]["var"]
    assert "unfinished_bar" in codes(output)
    newest_first = pd.read_csv("A.csv", index_col=0, parse_dates=True)[::-1]
    options = {"method": "ewma", "level": 0.99}
    with pytest.warns(UserWarning, match="looks unfinished"):
        var = evtcli.var(newest_first, **options).var
    assert var == approx(evtcli.var("sound/A.csv", **options).var)
