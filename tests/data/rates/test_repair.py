import json
import time
from datetime import UTC, date, datetime

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import evtcli
from evtcli.data.yahoo import cache
from tests.data.rates.quotes import as_yahoo, message, read, store, true_bars
from tests.data.yahoo.test_download import chart, run
from tests.support import business_days, codes, write, write_table

TRUE = true_bars()
YAHOO = as_yahoo(TRUE)
DAYS = business_days(400)


def notice_codes(raw):
    return [notice.code for notice in raw.notices]


@pytest.mark.parametrize("wants_bars", [True, False])
@pytest.mark.parametrize("name", ["GBPUSD.csv", "cable.csv"])
@pytest.mark.parametrize("fields", [["Open", "High", "Low", "Close"], ["High", "Low", "Close"]])
def test_early_closes_go_back_a_day_whatever_the_name_and_the_method(wants_bars, name, fields):
    raw = read(write_table(name, **{key: YAHOO[key] for key in fields}), wants_bars=wants_bars)
    assert raw.values == approx(TRUE["Close"][:-1], rel=1e-12)
    assert (raw.days == DAYS[:-1]).all() and notice_codes(raw) == ["rate_realigned"]
    assert raw.bars[0] == approx(TRUE["High"][:-1], rel=1e-12)


@pytest.mark.parametrize("seed", range(5))
def test_only_the_stretch_with_early_closes_moves(seed):
    true = true_bars(seed=seed)
    raw = read(write_table("GBPUSD.csv", **as_yahoo(true, 120, 300)))
    is_wrong = np.abs(raw.values / true["Close"] - 1) > 3e-4
    assert is_wrong.sum() <= 2 and not is_wrong[np.r_[:117, 123:297, 303:400]].any()


@pytest.mark.parametrize("seed", range(5))
def test_true_closes_stay_even_if_the_opens_are_copies_of_them(seed):
    true = true_bars(seed=seed)
    for bars in (true, true | {"Open": true["Close"]}):
        raw = read(write_table("GBPUSD.csv", **bars))
        assert (raw.values == true["Close"]).all() and not raw.notices


def test_the_order_of_rows_repeats_and_filled_weekends_do_not_matter():
    frame = pd.DataFrame(YAHOO, pd.DatetimeIndex(DAYS, name="Date"))
    for variant in (frame[::-1], pd.concat([frame, frame[-1:]]), frame.asfreq("D").ffill()):
        variant.to_csv("GBPUSD.csv")
        assert read("GBPUSD.csv").values == approx(TRUE["Close"][:-1], rel=1e-12)


def test_a_close_is_not_taken_from_across_a_gap():
    kept = np.r_[:200, 230:400]
    raw = read(write_table("GBPUSD.csv", DAYS[kept], **{k: v[kept] for k, v in YAHOO.items()}))
    assert raw.values == approx(TRUE["Close"][np.r_[:199, 230:399]], rel=1e-12)


def test_a_backtest_gives_what_it_gives_on_true_closes():
    true = true_bars(700)
    write_table("a/GBPUSD.csv", **as_yahoo(true))
    write_table("b/GBPUSD.csv", **true)
    options = {"method": "adaptive-evt", "level": 0.99, "end": str(business_days(700)[-2])}
    realigned = evtcli.backtest("a/GBPUSD.csv", **options).forecasts()
    sound = evtcli.backtest("b/GBPUSD.csv", **options).forecasts()
    pd.testing.assert_frame_equal(realigned, sound, rtol=1e-9)


def test_the_cache_is_unchanged_and_every_fetched_file_is_shifted_once(cli):
    store("GBPUSD=X", YAHOO, "USD")
    store("OTHER", TRUE, "USD")
    for line in (
        "GBPUSD=X -o 1.csv",
        "1.csv -o 2.csv",
        "2.csv -o 3.csv",
        "GBPUSD=X OTHER -o 4.csv",
    ):
        assert cli("fetch --offline", line).status == 0
    stacked = read("4.csv", symbol=("GBPUSD=X",))
    for raw in (*map(read, ["GBPUSD=X", "1.csv", "2.csv", "3.csv"]), stacked):
        assert raw.values == approx(TRUE["Close"][:-1], rel=1e-12) and raw.currency == "USD"
    assert (cache.load("GBPUSD=X").bars["Close"] == YAHOO["Close"]).all()


def test_a_live_last_quote_is_kept_and_a_wide_last_bar_without_one_is_reported():
    live = read(write_table("GBPUSD.csv", **as_yahoo(TRUE, 0, 399)))
    assert live.values == approx(TRUE["Close"], rel=2e-4)
    lows = np.append(YAHOO["Low"][:-1], 0.9 * YAHOO["Low"][-1])
    path = write_table("GBPUSD.csv", **YAHOO | {"Low": lows})
    assert notice_codes(read(path)) == ["rate_realigned", "short_rate"]
    assert notice_codes(read(path, end=DAYS[-2].item())) == ["rate_realigned"]


def reply(days, bars, kind="CURRENCY", closing=0):
    body = chart("UTC", (days.astype("datetime64[s]").astype(int) + 60).tolist(), closing)
    (result,) = body["chart"]["result"]
    result["meta"]["instrumentType"] = kind
    quote = {name.lower(): list(values) for name, values in bars.items()}
    result["indicators"] = {
        "quote": [quote | {"volume": [0] * days.size}],
        "adjclose": [{"adjclose": quote["close"]}],
    }
    return body


def test_the_open_of_an_unfinished_day_closes_the_day_before():
    today = np.datetime64(datetime.now(UTC).date())
    days = np.append(np.busday_offset(today - 1, np.arange(-398, 1), "backward"), today)
    closing = (today + 1).astype("datetime64[s]").astype(int).item()
    assert closing > time.time()
    assert run([reply(days, YAHOO, closing=closing)], "fetch GBPUSD=X -o rate.csv")[0] == 0
    for raw in (read("GBPUSD=X"), read("rate.csv")):
        assert raw.days[-1] == days[-2] and raw.values[-1] == approx(TRUE["Open"][-1])
        assert notice_codes(raw) == ["rate_realigned"]


@pytest.mark.parametrize(
    "ticks", [{100: 0.8}, {100: 1.08}, {100: 0.0}, {100: 0.85, 102: 0.8}, {100: 100, 101: 100}]
)
@pytest.mark.parametrize("is_early", [True, False])
def test_bad_ticks_are_removed_and_named(ticks, is_early):
    bars = {name: values.copy() for name, values in (YAHOO if is_early else TRUE).items()}
    for row, factor in ticks.items():
        bars["Close"][row] *= factor
    raw = read(write_table("GBPUSD.csv", **bars))
    assert raw.values == approx(TRUE["Close"][np.isin(DAYS, raw.days)], rel=1e-12)
    assert raw.values.size == 400 - len(ticks) - is_early
    assert all(str(DAYS[row]) in raw.notices[0].message for row in ticks)
    assert "bad_tick" not in notice_codes(read("GBPUSD.csv", start=DAYS[110].item()))


def test_real_jumps_stay_and_other_prices_are_not_touched():
    step = np.where(np.arange(400) < 100, 1, 0.8)
    assert read(write_table("USDCHF.csv", Close=TRUE["Close"] * step)).values.size == 400
    spike = {name: values.copy() for name, values in TRUE.items()}
    spike["Close"][100] *= 1.1
    assert read(write_table("ACME.csv", Close=spike["Close"])).values.size == 400
    spike["High"][100] = spike["High"][101] = spike["Open"][101] = spike["Close"][100]
    assert read(write_table("USDRUB.csv", **spike)).values.size == 400


def test_a_jump_on_the_last_day_is_kept_with_a_warning():
    closes = np.append(TRUE["Close"], 0.8 * TRUE["Close"][-1])
    raw = read(write_table("USDZAR.csv", Close=closes))
    assert raw.values.size == 401 and notice_codes(raw) == ["spike"]


def test_uncorrected_leaves_the_quotes_as_they_are():
    closes = YAHOO["Close"] * np.where(np.arange(400) == 100, 0.8, 1)
    raw = read(write_table("GBPUSD.csv", **YAHOO | {"Close": closes}), uncorrected=("all",))
    assert (raw.values == closes).all() and not raw.notices


def test_a_rate_that_converts_or_is_held_moves_with_its_fund(result):
    write_table("GBPUSD.csv", **YAHOO)
    write_table("FUND.csv", Close=100 * TRUE["Close"])
    options = f"GBPUSD.csv FUND.csv --end {DAYS[-2]} --method historical --level 99 --ci none"
    for line, base in [("GBPUSD,1000,USD", ""), ("Cash,1000,GBP", "--base-currency USD")]:
        dollars = 1000 * (TRUE["Close"][-2] if base else 1)
        write("h.csv", f"Symbol,Value,Currency\n{line}\nFUND,{-0.99 * dollars},USD\n")
        hedged = result("var --holdings h.csv", options, base)
        assert hedged["risk"][0]["var_money"]["value"] < 0.2
        assert message(hedged, "rate_realigned").startswith("GBPUSD: ")


@pytest.mark.parametrize("through", ["file", "reply"])
def test_sterling_hedged_with_its_fund(shared, result, through):
    source = shared / "yahoo-fx/GBPUSD.csv.gz"
    write("FXB.csv.gz", (shared / "markets/fx__FXB.csv.gz").read_bytes())
    fund = pd.read_csv("FXB.csv.gz", index_col=0).close
    frame = pd.read_csv(source, index_col=0)
    write("h.csv", f"Symbol,Value,Currency\nCash,1e6,GBP\nFXB,{-1e6 * frame.Close.iloc[-1]},USD\n")
    line = (
        f"var FXB.csv.gz --holdings h.csv --base-currency USD --start 2012-01-01 "
        f"--end {min(fund.index[-1], frame.index[-1])} --method historical --level 99 --ci none"
    )
    if through == "file":
        output = result(line, source)
    else:
        days = frame.index.to_numpy().astype("datetime64[D]")
        (output,) = json.loads(run([reply(days, frame)], line, "--format json")[1])["results"]
    assert output["risk"][0]["var_money"]["value"] / (1e6 * frame.Close.iloc[-1]) < 0.008
    assert "rate_realigned" in codes(output)


def test_the_ftse_in_dollars_on_the_day_of_the_brexit_result(shared):
    from evtcli.data import sources
    from evtcli.data.settings import DataSettings

    write("FTSE.L.csv.gz", (shared / "markets/index__FTSE.csv.gz").read_bytes())
    files = ["FTSE.L.csv.gz", str(shared / "yahoo-fx/GBPUSD.csv.gz")]
    (raw,) = sources.load(files, DataSettings(base_currency="USD", end=date(2016, 6, 24)))
    assert raw.values[-1] / raw.values[-2] - 1 == approx(-0.105, abs=5e-4)


def test_the_known_bad_ticks_and_no_others(shared):
    known = {
        "EURUSD": ["2008-01-08", "2008-02-08", "2008-09-08", "2008-10-08", "2008-12-08"],
        "USDZAR": ["2024-11-15", "2025-01-15", "2025-01-17"],
        # All but 2016-12-22 are closes that lie over 1% outside their own bars.
        "USDCLP": [
            *("2016-09-12", "2016-12-22", "2017-03-17", "2017-07-05", "2019-03-11"),
            *("2019-11-26", "2023-03-20", "2023-06-19", "2025-06-16"),
        ],
    }
    for path in [*shared.glob("yahoo-fx/*.gz"), *shared.glob("markets/fx__EUR*")]:
        raw = read(path)
        every, kept = (read(path, uncorrected=(name,)).days for name in ("all", "rate-closes"))
        assert np.setdiff1d(every, kept).astype(str).tolist() == known.get(raw.name, [])
        assert ("rate_realigned" in notice_codes(raw)) == (path.parent.name == "yahoo-fx")
