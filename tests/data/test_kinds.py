"""Profit and loss, the checks that returns get, and advice that leads to the right figure."""

import re

import numpy as np
import pytest
from pytest import approx

import evtcli
from tests.support import business_days, clustered, codes, student, write, write_column

RETURNS = -clustered(1500)
HISTORICAL = "var --method historical --level 99 --ci none"


def var_of(output):
    return output["risk"][0]["var"]["value"]


def test_profit_and_loss_is_in_money(result, cli, refusal):
    path = write_column("desk.csv", "Daily P&L", 1e6 * RETURNS)
    output = result(HISTORICAL, path, "--kind pnl")
    expected = np.quantile(-1e6 * RETURNS, 0.99)
    assert var_of(output) == output["risk"][0]["var_money"]["value"] == approx(expected)
    assert (output["series"]["unit"], codes(output)) == ("loss in money", set())
    weekly = result("describe --kind pnl --frequency weekly", path)
    assert weekly["summary"]["max"] == approx(-1e6 * RETURNS.reshape(-1, 5).sum(axis=1).min())
    assert cli("var --kind pnl --fail-above-money 100", path).status == 3
    assert "money already" in refusal(2, "var --kind pnl --position 5", path)
    assert "--kind pnl" in refusal(1, "var", path)
    assert "kind_mismatch" in codes(result("var --kind losses", path))
    assert cli("fetch --kind pnl", path).out.startswith("Date,PnL\n")


@pytest.mark.parametrize(
    ("header", "values", "wrong", "true_losses"),
    [
        ("x", np.append(RETURNS, -1), "--kind returns", -np.append(RETURNS, -1)),
        ("x", 100 * RETURNS, "--kind returns", -np.log1p(RETURNS)),
        ("x", 100 * RETURNS, "--kind returns --loss simple", -RETURNS),
        ("x", RETURNS, "--kind percent-returns", -np.log1p(RETURNS)),
        ("x", 1e6 * RETURNS, "--kind returns", -1e6 * RETURNS),
        ("pnl", 1e6 * RETURNS, "--kind losses", -1e6 * RETURNS),
        ("return", RETURNS, "--kind losses", -np.log1p(RETURNS)),
        ("loss", -RETURNS, "--kind pnl", -RETURNS),
        ("pnl", np.cumsum(RETURNS - RETURNS.mean()), "", RETURNS.mean() - RETURNS[1:]),
    ],
)
def test_following_the_advice_gives_the_right_figure(
    cli, result, header, values, wrong, true_losses
):
    path = write_column("series.csv", header, values)
    first = cli(HISTORICAL, path, wrong, "--format csv")
    advice = re.search(r"use (--[a-z]+ [a-z-]+)", first.err)[1]
    corrected = result(HISTORICAL, path, wrong, advice)
    assert var_of(corrected) == approx(np.quantile(true_losses, 0.99))
    assert "kind_mismatch" not in codes(corrected)


def test_the_example_of_a_date_format_reads_the_file(refusal, result):
    path = write("few.csv", "Date,Close\n01.02.03,10\n05.06.07,11\n08.09.10,10.5\n")
    example = re.search("such as ('.*')", refusal(1, "describe", path))[1]
    assert result("describe", path, "--date-format", example)["series"]["observations"] == 3


@pytest.mark.parametrize("kind", ["returns", "log-returns", "pnl"])
def test_a_halt_reaches_the_user_of_a_limit(cli, kind):
    path = write_column("halt.csv", "x", np.append(RETURNS, np.zeros(6)))
    line = f"var --kind {kind} --method garch-evt --ci none"
    for delivery in ("--quiet", "-o out.txt"):
        outcome = cli(line, path, "--fail-above 0.9", delivery)
        assert outcome.status == 0 and "stands still for 7 periods" in outcome.err
    assert cli(line, path, "--quiet").err == ""
    with pytest.warns(evtcli.EvtWarning, match="stands still"):
        evtcli.var(path, kind=kind, fail_above=0.9)


def test_returns_get_the_checks_of_prices(result):
    returns = RETURNS.copy()
    returns[[300, 301, 900]] = 1, -0.5, -0.5
    output = result("describe --kind returns", write_column("r.csv", "x", returns))
    assert codes(output) == {"spike", "possible_split"}


def test_differences_are_checked_as_differences(result):
    levels = 0.3 + np.abs(np.cumsum(student(1500)))
    levels[700] += 2
    (warning,) = result("describe --loss diff", write_column("y.csv", "Rate", levels))["warnings"]
    assert warning["code"] == "spike" and "%" not in warning["message"]


def test_a_late_listing_and_a_spread_near_zero_are_warned_of(result):
    prices = 100 * np.exp(np.cumsum(RETURNS))
    old = write_column("OLD.csv", "Close", prices)
    new = write_column("NEW.csv", "Close", prices[:600], business_days(1500)[900:])
    (warning,) = result("describe --weights OLD=0.9,NEW=0.1", old, new)["warnings"]
    assert warning["message"].startswith("NEW lacks") and "60%" in warning["message"]
    spread = write_column("spread.csv", "Value", prices - prices[-1] + 0.5)
    assert "units" in codes(result("var --loss diff --position 1000", spread))
    assert "units" not in codes(result("var --loss diff --position 1000", old))


def test_blocks_of_one_value_and_partial_blocks(result):
    months = np.arange("2000-01", "2020-01", dtype="datetime64[M]").astype("datetime64[D]")
    path = write_column("monthly.csv", "x", 4 * student(240), months)
    assert result("fit-gev --kind returns", path)["gev"]["blocks"] == 80
    assert "single_blocks" in codes(result("fit-gev --kind returns --block month", path))
    daily = write_column("daily.csv", "x", RETURNS[:1003])
    assert "partial_block" in codes(result("var --kind returns --method gev --block 20", daily))


def test_describe_draws_bands_at_the_confidence_asked_for(cli):
    path = write_column("r.csv", "x", RETURNS)
    for confidence in (50, 99):
        cli(f"describe --kind returns --confidence {confidence} --plot {confidence}.svg", path)
    assert path.with_name("50.svg").read_text() != path.with_name("99.svg").read_text()
