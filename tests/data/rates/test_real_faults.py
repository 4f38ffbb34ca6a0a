"""Faults that were first seen in Yahoo's rates, each in a small made-up file."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import evtcli
from tests.data.rates.quotes import as_yahoo, read, true_bars
from tests.support import business_days, codes, losses_of, write_table

DAYS = business_days(400)
FRIDAY = DAYS[-1]


def with_row(bars, **row):
    return {name: np.append(values, row.get(name, values[-1])) for name, values in bars.items()}


@pytest.mark.parametrize("after", [1, 2])
@pytest.mark.parametrize("fields", [["Open", "High", "Low", "Close"], ["Close"]])
def test_a_last_row_at_the_weekend_is_no_calm_day(after, fields):
    bars = {name: true_bars()[name] for name in fields}
    stub = write_table("a/USDINR.csv", np.append(DAYS, FRIDAY + after), **with_row(bars))
    options = {"method": "adaptive-evt", "level": 0.99}
    with pytest.warns(evtcli.EvtWarning, match="when this market is closed"):
        with_stub = evtcli.var(stub, **options).var
    assert with_stub == approx(evtcli.var(write_table("b/USDINR.csv", **bars), **options).var)


def test_a_real_weekend_row_counts():
    bars = with_row(true_bars() | {"Volume": np.full(400, 1e6)})
    session = write_table("NIFTY.csv", np.append(DAYS, FRIDAY + 1), **bars)
    coin = write_table("COIN.csv", FRIDAY + 1 - np.arange(401)[::-1], Close=bars["Close"])
    months = np.arange("2015-01", "2022-06", dtype="datetime64[M]").astype("datetime64[D]")
    fund = write_table("FUND.csv", months, Close=bars["Close"][: months.size])
    assert not np.is_busday(months[-1])
    sizes = [losses_of(path).size for path in (session, coin, fund)]
    assert sizes == [400, 400, months.size - 1]


def test_a_gross_tick_goes_with_the_bar_that_opens_at_it():
    bars = true_bars()
    bars["Close"][100] = bars["High"][100] = bars["Open"][101] = bars["High"][101] = 4.57
    raw = read(write_table("AUDUSD.csv", **bars))
    assert raw.values == approx(np.delete(true_bars()["Close"], 100))
    assert np.nanmax(raw.bars) < 2


@pytest.mark.parametrize("factor", [1.035, 1 / 1.035])
@pytest.mark.parametrize("fields", [["Close"], ["Open", "High", "Low", "Close"]])
def test_a_small_tick_goes_if_no_bar_leads_to_it(factor, fields):
    bars = true_bars()
    for name in fields:
        bars[name][100] *= factor
    assert (read(write_table("USDJPY.csv", **bars)).days == np.delete(DAYS, 100)).all()
    for name in fields:
        bars[name][101:] *= factor
    assert read(write_table("USDJPY.csv", **bars)).values.size == 400


def test_a_stock_that_has_not_traded_lately_is_no_rate():
    bars = as_yahoo(true_bars())
    raw = read(write_table("OTC.csv", **bars, Volume=np.where(np.arange(400) < 200, 100, 0)))
    assert (raw.values == bars["Close"]).all() and not raw.notices


@pytest.mark.parametrize("others", ["", "OTHER.csv"])
def test_a_fetched_rate_keeps_the_opens_that_showed_its_closes_to_be_true(cli, others):
    bars = true_bars()
    # In the first 100 rows, one bar in four spans the next move, and only the opens outweigh that.
    closes = bars["Close"]
    bars["High"][:100], bars["Low"][:100] = 1.1 * closes[:100], 0.9 * closes[:100]
    bars["Open"][:100] = 1.05 * closes[:100]
    for row in range(5, 100, 4):
        closes[row] = closes[row - 1] + 0.004
        closes[row + 1] = closes[row] + 0.002
        bars["Low"][row], bars["High"][row] = closes[row], closes[row + 1]
    write_table("OTHER.csv", Close=closes)
    unopened = write_table("a/USDPHP.csv", **{k: v for k, v in bars.items() if k != "Open"})
    assert (read(unopened).values != closes).any()
    assert cli("fetch", write_table("USDPHP.csv", **bars), others, "-o b/USDPHP.csv").status == 0
    assert read("b/USDPHP.csv", symbol=("USDPHP",) if others else ()).values == approx(closes)


@pytest.mark.parametrize("seed", range(5))
def test_a_fetched_rate_has_no_ticks_left(cli, result, seed):
    rng = np.random.default_rng(seed)
    bars = as_yahoo(true_bars(seed=seed))
    bars["Close"][rng.integers(5, 395, 20)] *= rng.uniform(0.92, 1.08, 20)
    assert cli("fetch", write_table("USDIDR.csv", **bars), "-o a/USDIDR.csv").status == 0
    assert not codes(result("describe a/USDIDR.csv")) & {"bad_tick", "rate_realigned"}
    assert read("a/USDIDR.csv").values == approx(pd.read_csv("a/USDIDR.csv").Price)
