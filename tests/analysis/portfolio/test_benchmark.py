import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.support import BAC, codes, market, write, write_table

OPTIONS = "--level 99 --ci none"


@pytest.fixture
def fund():
    """A fund whose daily return has been 2.5 times that of BAC since 2012."""
    returns = pd.read_csv(BAC, index_col=0).iloc[:, 0].pct_change()["2012":]
    (100 * (1 + 2.5 * returns).cumprod()).rename("Close").to_csv("fund.csv")
    return "fund.csv"


def test_a_young_fund_is_compared_over_its_own_years(result, fund):
    (row,) = result("var", fund, "--benchmark", BAC, OPTIONS)["benchmark"]
    assert (row["ratio"], row["first"]) == (approx(2.61, abs=0.005), "2012-01-04")
    (row,) = result("var", fund, "--benchmark", BAC, OPTIONS, "--loss simple")["benchmark"]
    assert row["ratio"] == approx(2.5, rel=1e-5)


def test_a_young_benchmark_shows_the_rows_behind_the_ratio(cli, result, fund):
    output = result("var", BAC, "--benchmark", fund, OPTIONS)
    (row,) = output["benchmark"]
    (since_2012,) = result("var", BAC, OPTIONS, "--start 2012-01-03")["risk"]
    assert row["series_var"] == approx(since_2012["var"]["value"])
    assert row["ratio"] == approx(1 / 2.61, abs=0.001)
    assert output["risk"][0]["var"]["value"] > 1.2 * row["series_var"]
    shown = cli("var", BAC, "--benchmark", fund, OPTIONS).out.partition("Against")[2]
    var, benchmark_var, ratio = map(float, re.findall(r"\d\.\d+", shown))
    assert round(var / benchmark_var, 2) == ratio and "2012-01-04" in shown


def test_a_benchmark_that_ends_early_or_never_overlaps(result, refusal):
    closes = pd.read_csv(BAC, index_col=0)
    closes[:"2007"].to_csv("old.csv")
    output = result("var", BAC, "--benchmark old.csv --method adaptive-evt", OPTIONS)
    assert output["benchmark"][0]["ratio"] == approx(1) and "stale_holding" in codes(output)
    closes["2010":].to_csv("new.csv")
    assert "shares under 10 days" in refusal(1, "var new.csv --benchmark old.csv")


@pytest.mark.parametrize("method", ["historical", "adaptive-evt --horizon 20"])
@pytest.mark.parametrize("long, short, cash", [(9, -7, 0), (19, -17, 0), (9, 0, 5), (9, -1, -6)])
def test_a_book_is_compared_by_shares_of_its_net_value(result, method, long, short, cash):
    prices, options = write_table("p.csv", **market(3, 700)), f"--method {method} {OPTIONS}"
    book = write("book.csv", f"Symbol,Value\nS0,{long}\nS1,{short}\nCash,{cash}\n")
    output = result("var", prices, "--holdings", book, "--benchmark S2", options)
    (alone,) = result("var", prices, "--symbol S2 --position 1", options)["risk"]
    share = output["risk"][0]["var_money"]["value"] / (long + short + cash)
    assert output["benchmark"][0]["ratio"] == approx(share / alone["var_money"]["value"])


def test_a_book_without_a_net_value_has_no_ratio_and_cannot_pass_a_limit(cli, result):
    line = "var", write_table("p.csv", **market(3, 700)), "--holdings book.csv --benchmark S2"
    write("book.csv", "Symbol,Value\nS0,9\nS1,-9\n")
    output = result(*line, OPTIONS)
    assert output["benchmark"][0]["ratio"] is None and "no_figure" in codes(output)
    assert np.isfinite(output["risk"][0]["var_money"]["value"])
    assert cli(*line, OPTIONS, "--fail-above-ratio 2").status == 1
