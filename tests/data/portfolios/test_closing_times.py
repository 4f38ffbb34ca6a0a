import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.data.rates.quotes import message
from tests.support import business_days, codes, market, prices_of, student, write, write_table

DAYS = business_days(1501, "2015-06-01")
LOSSES = student(1500)
WEST = prices_of(LOSSES)
EAST = prices_of(np.append(0, LOSSES[:-1]) + 0.2 * student(1500, 1))
VAR = "--method historical --level 99 --ci none"


@pytest.fixture
def book():
    write("h.csv", "Symbol,Value\nWEST,500\nEAST,500\n")
    return f"{write_table('p.csv', DAYS, WEST=WEST, EAST=EAST)} --holdings h.csv"


@pytest.mark.parametrize("shocked", ["WEST", "EAST"])
def test_a_shock_reaches_the_other_market_either_way(result, book, shocked):
    shock = result("stress", book, f"--shock {shocked}=-10%")["stress"]["scenarios"][-1]
    assert shock["loss"] == approx(0.1, rel=0.04)


def test_a_crisis_runs_one_close_later_in_the_east_but_a_span_does_not(result, book):
    output = result("stress", book, "--scenario 2020 --scenario 2020-02-19:2020-03-23")
    crisis, span = output["stress"]["scenarios"]
    first, last = np.searchsorted(DAYS, np.array(["2020-02-19", "2020-03-23"], DAYS.dtype))
    west = (1 - WEST[last] / WEST[first]) / 2
    for scenario, end in [(crisis, last + 1), (span, last)]:
        east = (1 - EAST[end] / EAST[first]) / 2
        assert scenario["by_holding"] == approx({"WEST": west, "EAST": east})
    assert (crisis["one_close_later"], span["one_close_later"]) == (["EAST"], [])


def test_a_single_market_is_told_of_a_crash_just_after_a_crisis(result):
    prices = WEST * np.where(np.datetime64("2020-03-23") < DAYS, 0.7, 1)
    output = result("stress --scenario 2020", write_table("n.csv", DAYS, Close=prices))
    assert "--scenario 2020-02-19:2020-03-24" in message(output, "closing_times")


def volatility_change(output):
    percent, direction = re.search(r"(\d+)% (\w+)", message(output, "closing_times")).groups()
    return int(percent) * (1 if direction == "higher" else -1)


def test_the_var_is_that_of_reported_closes_and_the_tails_are_synchronised(result, book):
    output = result("var", book, VAR)
    reported = (WEST[1:] / WEST[:-1] + EAST[1:] / EAST[:-1]) / 2
    assert output["risk"][0]["var"]["value"] == approx(np.quantile(-np.log(reported), 0.99), 0.03)
    assert volatility_change(output) == approx(41, abs=4)
    assert output["crash_together"][0]["chance"] > 0.75
    assert volatility_change(result("var p.csv --weights WEST=1,EAST=-1", VAR)) < -70


def test_no_lag_in_weeks_in_one_market_or_through_a_line_of_size_0(result, book):
    assert "closing_times" not in codes(result("var", book, VAR, "--frequency weekly"))
    write("h.csv", "Symbol,Value\nWEST,0\nEAST,500\n")
    assert "closing_times" not in codes(result("stress", book))
    write("h.csv", "Symbol,Value\nS0,1\nS1,1\nS2,1\n")
    write_table("p.csv", **market(3))
    assert "closing_times" not in codes(result("var", book, VAR))


def test_the_nikkei_follows_the_sp500(shared, result):
    closes = {
        name: pd.read_csv(shared / path, index_col=0).rename(columns=str.lower).close
        for name, path in [("SP", "data/sp500_2011_2026.csv"), ("N", "markets/index__N225.csv.gz")]
    }
    pd.DataFrame(closes).sort_index().loc["2011-04":"2026-03-16"].to_csv(
        "p.csv", index_label="Date"
    )
    write("h.csv", "Symbol,Value\nSP,500\nN,500\n")
    shock = result("stress p.csv --holdings h.csv --shock SP=-20%")["stress"]["scenarios"][-1]
    assert 0.7 < shock["by_holding"]["N"] / shock["by_holding"]["SP"] < 1
    returns = np.log(pd.read_csv("p.csv", index_col=0).dropna()).diff().dropna()
    # 0.55 is the slope of the Nikkei on the S&P 500's previous day, by least squares.
    reported = returns.SP + returns.N
    expected = 100 * ((reported + 0.55 * returns.SP.diff()).std() / reported.std() - 1)
    assert volatility_change(result("var p.csv --holdings h.csv", VAR)) == approx(expected, abs=1)


def test_the_desk_case(shared, result, monkeypatch):
    monkeypatch.chdir(shared / "desk-cases")
    output = result("stress east_west.csv --holdings hold_east_west.csv --shock WEST=-10%")
    assert output["stress"]["scenarios"][-1]["loss_money"] == approx(96_923, rel=0.02)


@pytest.mark.parametrize(("listed_late", "older"), [("EAST", "WEST"), ("WEST", "EAST")])
def test_a_proxy_in_another_time_zone_keeps_its_whole_beta(result, book, listed_late, older):
    prices = {"WEST": WEST, "EAST": EAST}
    prices[listed_late] = np.where(np.arange(1501) < 700, np.nan, prices[listed_late])
    write_table("p.csv", DAYS, **prices)
    (proxy,) = [h["stand_in"] for h in result("describe", book)["holdings"] if h["stand_in"]]
    beta, name = proxy.split(" × ")
    assert float(beta) == approx(1, abs=0.1) and name.startswith(f"{older} over two days")
