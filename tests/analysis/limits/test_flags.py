import csv
import io
from pathlib import Path

import numpy as np
import pytest

from tests.support import (
    BAC,
    IBM,
    clustered,
    market,
    write,
    write_prices,
    write_table,
)


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ("var --level 99 --fail-above 0.06", 0),
        ("var --level 99 --fail-above 0.04", 3),
        ("var --level 99 --position 1000 --fail-above-money 40", 3),
        ("var --level 99 --position 1000 --fail-above-money 60", 0),
        ("var --level 0.8 --fail-above 1", 1),
        ("var --fail-above 0.04 missing.csv", 1),
        ("backtest --method normal --end 2008-12-31 --fail-on red", 3),
        ("backtest --method garch-evt --end 2006-12-31 --fail-on yellow", 0),
        ("backtest --method gpd --method normal --level 0.8 --fail-on red", 1),
        ("backtest --window 5000 --fail-on red", 1),
        ("describe --stale-after 30", 3),
        ("fetch --stale-after 30", 3),
        ("report --format json --section data --level 99 --fail-above 0.04", 3),
        ("report --format json --section data --level 99 --fail-above 0.06", 0),
    ],
)
def test_limits_set_the_exit_status(cli, options, status):
    outcome = cli(options, IBM, "--quiet")
    assert (outcome.status, outcome.out, bool(outcome.err)) == (status, "", bool(status))


def test_an_old_data_warning_is_silent_for_a_conditional_limit(cli):
    losses = clustered(1500)
    losses[200] = np.log(2)
    line = "var --quiet --fail-above 0.9", write_prices("old.csv", losses)
    assert cli(*line, "--method adaptive-evt").err == "" and "split" in cli(*line).err
    assert "split" in cli(*line, "--method adaptive-evt --end 2002-06-01").err


@pytest.mark.parametrize("command", ["var", "report --brief"])
def test_a_report_judges_the_window_that_var_uses(cli, command):
    options = "--end 2009-03-31 --method historical --level 99 --window 250 --fail-above 0.15"
    outcome = cli(command, BAC, options, "--format json")
    (check,) = outcome.json["results"][0]["limits"]
    assert (outcome.status, check["status"]) == (3, "breached")
    assert check["value"] == pytest.approx(0.269, abs=5e-4)
    assert "the last 250 days" in check["figure"]


def test_a_report_judges_a_supplied_var_at_its_horizon(cli):
    pnl = 1000 * np.random.default_rng(1).standard_normal(3000)
    # This VaR is far too high for one day, and too low for ten.
    desk = write_table("desk.csv", PnL=pnl, VaR=np.full(pnl.size, 4000.0))
    options = "--kind pnl --var-column VaR --horizon 10 --fail-on red --format json"
    backtest, report = (cli(command, desk, options) for command in ("backtest", "report --brief"))
    assert (backtest.status, report.status) == (3, 3)
    rows = [outcome.json["results"][0]["backtests"][0] for outcome in (backtest, report)]
    assert rows[0] == rows[1] and "too many" in rows[1]["outcome"]


@pytest.mark.parametrize(
    "options",
    [
        "var --level 99 --position 1000 --fail-above-money 40 --fail-above-money 60",
        "var --level 99 --fail-above 0.04 --fail-above 0.06",
        f"var --level 99 --benchmark {IBM} --fail-above-ratio 0.9 --fail-above-ratio 2",
        "backtest --method historical --end 2008-09-30 --fail-on yellow --fail-on red",
        "describe --stale-after 30 --stale-after 99999",
    ],
)
def test_every_value_of_a_repeated_limit_is_checked(cli, options):
    outcome = cli(options, IBM, "--format json")
    statuses = [check["status"] for check in outcome.json["results"][0]["limits"]]
    assert (outcome.status, statuses) == (3, ["breached", "ok"])


@pytest.mark.parametrize("gate", ["backtest --fail-on red", "var --fail-above 0.05"])
def test_a_level_at_which_no_limit_could_fail_is_refused(refusal, gate):
    assert "give --level 0.99" in refusal(2, gate, IBM, "--level 0.01 --quiet")


def test_a_source_that_is_missing_fails_a_book_that_the_others_can_price(cli):
    prices, book = write_table("prices.csv", **market(2)), write("b.csv", "Symbol,Value\nS0,9\n")
    outcome = cli("var", prices, "./gone.csv --holdings", book, "--fail-above 0.5 --quiet")
    assert outcome.status == 1 and "gone.csv" in outcome.err


def test_a_percentage_is_a_share_of_the_position_in_any_unit(cli, result):
    options = "var --level 99 --side short --position 100 --ci none"
    share = result(options, BAC)["risk"][0]["var_money"]["value"]
    for unit in ("", "--percent", "--loss log10"):
        statuses = [
            cli(options, BAC, unit, f"--fail-above {share * factor}%").status
            for factor in (0.999, 1.001)
        ]
        assert statuses == [3, 0]


def test_a_percentage_needs_relative_losses(refusal):
    assert "unit of the losses" in refusal(2, "var --loss diff --fail-above 5%", IBM)


def test_a_page_shows_a_limit_in_the_unit_of_the_figure_beside_it(cli):
    options = "--end 2009-03-31 --side short --method adaptive-evt --level 99 --fail-above 0.30"
    outcome = cli("report --brief -o brief.html", BAC, options)
    headline = outcome.out.partition("more than ")[2].split()[0]
    (row,) = [line.split() for line in outcome.out.splitlines() if line.startswith("VaR limit")]
    value, maximum, _, status = row[-4:]
    assert (value, maximum, status) == (headline, f"{np.expm1(0.3):.1%}", "within")
    assert maximum in Path("brief.html").read_text()


def test_a_value_and_its_limit_never_look_equal_unless_they_are(cli, result):
    var = result("var --level 99 --loss simple --ci none", IBM)["risk"][0]["var"]["value"]
    shown = cli(f"var --level 99 --loss simple --ci none --fail-above {var - 1e-8}", IBM).out
    (row,) = [line.split() for line in shown.splitlines() if line.startswith("--fail")]
    assert row[2] > row[3] and row[4:] == [">100%", "breached"]


def test_csv_keeps_its_rows_and_gives_each_the_limit_that_judged_it(cli):
    rows = list(csv.DictReader(io.StringIO(cli("var --fail-above 0.06 --format csv", IBM).out)))
    assert [row["limit_status"] for row in rows] == ["ok", "breached"]
    assert [row["limit_value"] for row in rows] == [row["var"] for row in rows]


def test_a_book_without_a_positive_net_value_has_only_limits_in_money(cli):
    prices = write_table("prices.csv", **market(2))
    line = "var", prices, "--holdings", write("b.csv", "Symbol,Value\nS0,100\nS1,-150\n")
    outcome = cli(*line, "--fail-above 90%")
    assert outcome.status == 1 and "--fail-above-money" in outcome.err
    assert cli(*line, "--fail-above-money 90").status == 0


def test_the_columns_of_a_limit_follow_those_of_every_method(cli):
    line = "var --method gpd --method ewma --format csv", IBM
    plain, limited = (cli(*line, gate).out.partition("\n")[0] for gate in ("", "--fail-above 0.5"))
    assert limited.startswith(f"{plain},limit_name,")


@pytest.mark.parametrize("cell", ["", "#N/A", "#N/A Invalid Security"])
def test_a_symbol_without_values_fails_a_limit_and_is_otherwise_warned_of(cli, cell):
    header, *rows = write_table("wide.csv", **market(2, 300)).read_text().splitlines()
    write("wide.csv", f"{header},DEAD,Notes\n" + "".join(f"{row},{cell},\n" for row in rows))
    limited = cli("var wide.csv --level 99 --fail-above 0.5 --format json")
    assert limited.status == 1 and len(limited.json["results"]) == 2
    assert [error["source"] for error in limited.json["errors"]] == ["wide.csv:DEAD"]
    plain = cli("var wide.csv")
    assert plain.status == 0 and "no values for DEAD." in plain.out


@pytest.mark.parametrize(("gaps", "status"), [("quiet", 0), ("exceptions", 1), ("latest", 1)])
def test_a_zone_cannot_pass_on_forecasts_that_are_missing_where_it_matters(cli, gaps, status):
    pnl = np.random.default_rng(0).uniform(-1, 1, 400)
    pnl[-100::10] = -3 if gaps == "exceptions" else 0.5
    var = np.full(pnl.size, 2.0)
    var[slice(-30, None) if gaps == "latest" else slice(-100, None, 10)] = np.nan
    desk = write_table("desk.csv", PnL=pnl, VaR=var)
    outcome = cli("backtest --kind pnl --var-column VaR --fail-on yellow --quiet", desk)
    assert outcome.status == status and ("cannot pass" in outcome.err) == bool(status)
