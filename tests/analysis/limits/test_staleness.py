import csv
from datetime import date
from pathlib import Path

import numpy as np
import pytest

from tests.support import market, student, write, write_losses, write_prices, write_table

SIZE = 400
PRICES = market(3, SIZE - 1)


def days_until(days_ago):
    return np.datetime64(date.today()) - (days_ago + np.arange(SIZE)[::-1]).astype("timedelta64[D]")


def without_last(values, count):
    return np.append(values[:-count], np.full(count, np.nan))


def statuses(cli, *line, age):
    """The exit statuses with a limit of one day less than `age`, and of `age`."""
    return [cli(*line, "--quiet --stale-after", limit).status for limit in (age - 1, age)]


def test_the_age_is_counted_in_calendar_days(cli):
    path = write_prices("fresh.csv", prices=PRICES["S0"], days=days_until(2))
    assert statuses(cli, "describe", path, age=2) == [3, 0]


def test_undated_data_cannot_pass(cli):
    path = write_losses("losses.csv", student(50))
    assert cli("describe --kind losses --stale-after 9", path).status == 1


def test_one_old_holding_is_stale_and_is_named(cli):
    prices = write_table("p.csv", days_until(0), S0=without_last(PRICES["S0"], 7), S1=PRICES["S1"])
    line = "var", prices, "--holdings", write("book.csv", "Symbol,Value\nS0,99\nS1,1\n")
    assert statuses(cli, *line, age=7) == [3, 0]
    assert "S0" in cli(*line, "--stale-after 3").err


def test_a_date_mistyped_into_the_future_makes_nothing_fresh(cli):
    days = days_until(20)
    days[-1] += np.timedelta64(3650, "D")
    path = write_prices("typo.csv", prices=PRICES["S0"], days=days)
    assert statuses(cli, "var", path, age=21) == [3, 0]
    assert "has not come yet" in cli("var --quiet --stale-after 30", path).err


def test_a_month_may_be_labelled_by_its_last_day(cli):
    months = np.datetime64(date.today(), "M") + np.arange(-SIZE + 2, 2).astype("timedelta64[M]")
    days = months.astype("datetime64[D]") - np.timedelta64(1, "D")
    path = write_prices("monthly.csv", prices=PRICES["S0"], days=days)
    outcome = cli("describe --quiet --stale-after 31", path)
    assert (outcome.status, outcome.err) == (0, "")


def test_an_old_benchmark_is_stale(cli):
    fund = write_prices("fund.csv", prices=PRICES["S0"], days=days_until(0))
    index = write_prices("index.csv", prices=PRICES["S1"], days=days_until(40))
    assert statuses(cli, "var --level 99", fund, "--benchmark", index, age=40) == [3, 0]


def test_an_old_exchange_rate_is_stale(cli):
    rate = without_last(PRICES["S1"] / 100, 9)
    prices = write_table("p.csv", days_until(0), S0=PRICES["S0"], EURUSD=rate)
    book = write("book.csv", "Symbol,Value,Currency\nS0,100,EUR\n")
    line = "var", prices, "--holdings", book, "--base-currency USD"
    assert statuses(cli, *line, age=9) == [3, 0]


@pytest.mark.parametrize("filler", [np.nan, 0.0])
@pytest.mark.parametrize("command", ["backtest", "report --brief --format json"])
def test_forecasts_that_stopped_before_the_profits_did_are_stale(cli, command, filler):
    var = np.append(np.full(SIZE - 30, 0.04), np.full(30, filler))
    desk = write_table("desk.csv", days_until(0), PnL=student(SIZE), VaR=var)
    assert statuses(cli, command, desk, "--kind pnl --var-column VaR", age=30) == [3, 0]


def test_stale_data_and_a_risk_breach_are_told_apart(cli):
    write_prices("old.csv", prices=PRICES["S0"], days=days_until(30))
    write_prices("risky.csv", prices=PRICES["S2"] ** 5, days=days_until(0))
    gates = "--level 99 --fail-above 0.08 --stale-after 5"
    outcome = cli("report old.csv risky.csv --brief -o out/ --format json", gates)
    breached = {
        result["series"]["name"]: [
            check["measure"] for check in result["limits"] if check["status"] == "breached"
        ]
        for result in outcome.json["results"]
    }
    assert breached == {"old": ["staleness"], "risky": ["var"]}
    rows = csv.DictReader(Path("out/summary.csv").read_text().splitlines())
    assert {row["name"]: (row["limit"], row["risk_limit"], row["stale"]) for row in rows} == {
        "old": ("breached", "ok", "True"),
        "risky": ("breached", "breached", "False"),
    }
    index = Path("out/index.html").read_text()
    assert index.count("Stale data: ") == index.count("Limit breached: ") == 1


def test_a_price_that_a_dead_feed_repeats_is_as_old_as_its_last_move(cli):
    frozen = np.append(PRICES["S0"][:-8], np.full(8, PRICES["S0"][-9]))
    prices = write_table("p.csv", days_until(0), S0=frozen, S1=PRICES["S1"])
    book = write("book.csv", "Symbol,Value\nS0,1\nS1,9\n")
    for choice in ("--symbol S0", f"--holdings {book}", "--symbol S1 --benchmark index.csv"):
        write_prices("index.csv", prices=frozen, days=days_until(0))
        assert statuses(cli, "var", prices, choice, age=8) == [3, 0], choice
