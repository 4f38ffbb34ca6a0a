import csv
import io
from pathlib import Path

import numpy as np
import pytest

import evtcli
from tests.support import BAC, IBM, business_days, market, student, write, write_table

PRICES = market(3, 900)
DAYS = business_days(901, "2006-01-02")
BOOK = "prices.csv --holdings book.csv --benchmark S2"
NET = 800_000


@pytest.fixture(autouse=True)
def book(isolated):
    write_table("prices.csv", DAYS, **PRICES)
    lines = "S0,500000,Banks\nS1,-100000,Banks\nS2,300000,Oil\nCash,100000,\n"
    write("book.csv", f"Symbol,Value,Group\n{lines}")


def limits_file(*limits):
    tables = [
        "[[limit]]\n" + "".join(f"{key} = {value!r}\n" for key, value in limit.items())
        for limit in limits
    ]
    return "--limits", write("limits.toml", "\n".join(tables))


def checks(outcome):
    return outcome.json["results"][0]["limits"]


def test_every_measure_is_the_figure_that_its_own_command_gives(cli, result):
    var = result("var", BOOK, "--method adaptive-evt --level 99")
    row, (s0, s1, *_) = var["risk"][0], var["contributions"]
    ten_days = result("var", BOOK, "--method ewma --level 97.5 --horizon 10")["risk"][0]
    start, end = np.searchsorted(DAYS, np.array(["2008-09-12", "2008-11-20"], "datetime64[D]"))
    values = {"S0": 5e5, "S1": -1e5, "S2": 3e5}
    lehman = {s: value * (1 - PRICES[s][end] / PRICES[s][start]) for s, value in values.items()}
    stress = "stress prices.csv --holdings book.csv --shock S2=-20%"
    *crises, shock = [one["loss_money"] for one in result(stress)["stress"]["scenarios"]]
    expected = [
        ({"measure": "var"}, row["var_money"]["value"]),
        ({"measure": "var", "max": "50%"}, row["var_money"]["value"] / NET),
        ({"measure": "es"}, row["es_money"]["value"]),
        (
            {"measure": "es", "method": "ewma", "level": 97.5, "horizon": 10},
            ten_days["es_money"]["value"],
        ),
        ({"measure": "contribution", "symbol": "s1"}, s1["es_money"]),
        ({"measure": "contribution", "group": "banks"}, s0["es_money"] + s1["es_money"]),
        ({"measure": "contribution"}, max(one["es_money"] for one in var["contributions"])),
        ({"measure": "contribution", "symbol": "S0", "max": "99% of ES"}, s0["share"]["value"]),
        ({"measure": "stress"}, max(crises)),
        ({"measure": "stress", "scenario": "Lehman"}, sum(lehman.values())),
        ({"measure": "stress", "scenario": 2008, "group": "Oil"}, lehman["S2"]),
        ({"measure": "exposure"}, 900_000),
        ({"measure": "exposure", "group": "Banks", "max": "200%"}, 600_000 / NET),
        ({"measure": "exposure", "symbol": "S1"}, 100_000),
        ({"measure": "ratio", "max": 9}, var["benchmark"][0]["ratio"]),
        ({"measure": "stress", "scenario": "S2=-20%"}, shock),
    ]
    option = limits_file(*({"max": 1e7} | limit for limit, _ in expected))
    for command in ("var", "stress", "report --brief"):
        outcome = cli(command, BOOK, *option, "--format json")
        assert outcome.status == 0, outcome.err
        judged = [check["value"] for check in checks(outcome)]
        assert judged == pytest.approx([value for _, value in expected], rel=1e-9), command
    worst = cli(stress.replace("-20%", "-99%"), *limits_file({"measure": "stress", "max": 1e7}))
    assert "scenario S2=-99% (the worst of" in " ".join(worst.out.split())


@pytest.mark.parametrize(
    ("bounds", "status", "exit_status"),
    [
        ({"warn": 950_000, "max": 1e6}, "ok", 0),
        ({"warn": 900_000, "max": 900_000}, "ok", 0),
        ({"warn": 800_000, "max": 1e6}, "warning", 0),
        ({"warn": "100%", "max": 1e6}, "warning", 0),
        ({"warn": 800_000}, "warning", 0),
        ({"warn": 800_000, "max": "110%"}, "breached", 3),
        ({"max": 0}, "breached", 3),
    ],
)
def test_the_status_sets_the_exit_status_and_breaks_the_silence(cli, bounds, status, exit_status):
    option = limits_file({"name": "Gross", "measure": "exposure"} | bounds)
    outcome = cli("var", BOOK, *option, "--quiet")
    assert (outcome.status, outcome.out) == (exit_status, "")
    assert outcome.err.count("'Gross'") == outcome.err.count("\n") == (status != "ok")
    assert checks(cli("var", BOOK, *option, "--format json"))[0]["status"] == status


@pytest.mark.parametrize(
    ("source", "limit", "cause"),
    [
        (BOOK, {"measure": "exposure", "group": "Bank"}, "choose from Banks, Oil"),
        (BOOK, {"measure": "contribution", "symbol": "S9"}, "choose from S0, S1, S2"),
        (BOOK, {"measure": "var", "series": "other"}, "choose from book"),
        (BOOK, {"measure": "stress", "scenario": "1987"}, "the history runs from 2006"),
        (BOOK, {"measure": "var", "method": "gpd", "level": 0.6}, "has no value"),
        (IBM, {"measure": "var"}, "give --position"),
        (IBM, {"measure": "contribution", "max": "1%"}, "give --holdings"),
        (f"{IBM} --loss diff", {"measure": "var", "max": "1%"}, "write the limit as an amount"),
        (f"{IBM} --end 2006-12-31 --start 2004-01-01", {"measure": "stress", "max": "9%"}, "dates"),
    ],
)
@pytest.mark.parametrize("command", ["var", "stress"])
def test_a_limit_that_cannot_be_checked_is_an_error(cli, command, source, limit, cause):
    outcome = cli(command, source, *limits_file({"max": 1e9} | limit), "--quiet")
    assert outcome.status == 1 and "cannot be checked" in outcome.err and cause in outcome.err


def test_a_limit_applies_to_each_series_or_to_the_one_that_it_names(cli):
    option = limits_file(
        {"name": "All", "measure": "var", "max": "50%"},
        {"name": "One", "measure": "var", "max": "0.1%", "series": "ibm"},
    )
    outcome = cli("var", BAC, IBM, *option, "--format json")
    statuses = [[check["status"] for check in one["limits"]] for one in outcome.json["results"]]
    assert (outcome.status, statuses) == (3, [["ok"], ["ok", "breached"]])
    rows = [line.split() for line in cli("var", BAC, IBM, *option).out.splitlines()]
    assert [row[:2] + row[-1:] for row in rows if row[-1:] in (["within"], ["breached"])] == [
        ["IBM", "One", "breached"],
        ["BAC", "All", "within"],
        ["IBM", "All", "within"],
    ]


def test_every_format_gives_the_value_the_utilisation_and_the_status(cli):
    option = limits_file({"name": "=Daily <b>", "measure": "var", "warn": 1000, "max": 1e5})
    as_json = cli("var", BOOK, *option, "--format json")
    (check,) = checks(as_json)
    assert list(check)[:8] == "name measure value unit warn max utilisation status".split()  # noqa: SIM905
    assert check["utilisation"] == check["value"] / 1e5
    assert as_json.json["results"][0]["risk"][-1]["var_money"]["value"] == check["value"]
    for command in ("var", "stress", "report --brief"):
        *_, row = csv.DictReader(io.StringIO(cli(command, BOOK, *option, "--format csv").out))
        assert (row["limit_name"], row["limit_status"]) == ("'=Daily <b>", "warning")
        assert float(row["limit_utilisation"]) == check["utilisation"]
    cells = [f"{check['value']:,.0f}", f"{check['utilisation']:.0%}", "warning"]
    for command in ("var", "stress", "report --brief -o brief.html"):
        assert all(cell in cli(command, BOOK, *option).out for cell in cells)
    page = Path("brief.html").read_text()
    assert "=Daily &lt;b&gt;" in page and all(f">{cell}<" in page for cell in cells)


@pytest.mark.filterwarnings("ignore::evtcli.EvtWarning")
def test_the_library_takes_a_file_or_a_list_and_keeps_its_scalars():
    limits = [{"name": "Daily", "measure": "var", "max": "1%"}]
    plain = evtcli.var(IBM, level=0.99)
    assert plain.limits.empty and "status" in plain.limits
    for source in (limits, limits_file(*limits)[1]):
        limited = evtcli.var(IBM, level=0.99, limits=source)
        assert limited.limits[["name", "status"]].to_numpy().tolist() == [["Daily", "breached"]]
        assert limited.var == plain.var and len(limited.breached_limits) == 1
        assert limited.tables["risk"]["method"].tolist() == ["gpd", "adaptive-evt"]


def test_a_percentage_that_looks_like_a_share_of_the_es_is_questioned(cli):
    option = limits_file({"measure": "contribution", "group": "Banks", "max": "40%"})
    outcome = cli("var", BOOK, *option, "--quiet")
    assert outcome.status == 0 and 'write "40% of ES"' in outcome.err


def test_profit_and_loss_needs_no_position(cli, result):
    desk = "--kind pnl", write_table("desk.csv", PnL=1e6 * student(600))
    var = result("var", *desk, "--method adaptive-evt --level 99")["risk"][0]["var"]["value"]
    (check,) = checks(
        cli("var", *desk, *limits_file({"measure": "var", "max": 1}), "--format json")
    )
    assert (check["value"], check["unit"]) == (var, "money")


def test_each_lot_counts_in_its_own_group(cli):
    write("lots.csv", "Symbol,Value,Group\nS0,400,Banks\nS1,300,Banks\nS1,-100,Hedge\n")
    measures = ("exposure", "stress", "contribution")
    option = limits_file(
        *({"measure": measure, "group": "Banks", "max": 1e6} for measure in measures),
        {"measure": "stress", "group": "Hedge", "scenario": 2008, "max": 1e6},
    )
    outcome = cli("var prices.csv --holdings lots.csv --format json", *option)
    exposure, _, contribution, hedge = (check["value"] for check in checks(outcome))
    start, end = np.searchsorted(DAYS, np.array(["2008-09-12", "2008-11-20"], "datetime64[D]"))
    assert (exposure, hedge) == pytest.approx(
        (700, -100 * (1 - PRICES["S1"][end] / PRICES["S1"][start]))
    )
    *_, banks, hedges = outcome.json["results"][0]["group_contributions"]
    assert (banks["group"], hedges["group"], hedges["weight"]) == (
        "Banks",
        "Hedge",
        pytest.approx(-1 / 6),
    )
    assert banks["es_money"] == pytest.approx(contribution) and hedges["es_money"] < 0


@pytest.mark.parametrize(
    ("groups", "warning"),
    [
        (("Banks", ""), "counts S1"),
        (("Banks", "Bank"), "but not Bank;"),
        (("Desk 11", "Desk 12"), ""),
    ],
)
def test_a_holding_that_may_have_escaped_its_group_is_named(cli, groups, warning):
    write("groups.csv", "Symbol,Value,Group\nS0,4,{}\nS1,3,{}\nCash,1,\n".format(*groups))
    option = limits_file({"measure": "exposure", "group": groups[0], "max": 5})
    outcome = cli("stress prices.csv --holdings groups.csv --quiet", *option)
    assert outcome.status == 0 and warning in outcome.err and bool(outcome.err) == bool(warning)


def test_a_stress_limit_that_rests_on_proxies_says_so(cli):
    listed_late = np.where(np.arange(DAYS.size) < 760, np.nan, PRICES["S1"])
    write_table("late.csv", DAYS, **PRICES | {"S1": listed_late})
    option = limits_file({"measure": "stress", "scenario": 2008, "max": 1e9})
    assert "proxies for S1" in cli("stress late.csv --holdings book.csv --quiet", *option).err
    assert cli("stress prices.csv --holdings book.csv --quiet", *option).err == ""


def test_every_limits_file_is_checked(cli):
    strict = write("strict.toml", '[[limit]]\nmeasure = "exposure"\nmax = 1\n')
    lenient = limits_file({"measure": "exposure", "max": 1e9})
    assert cli("stress prices.csv --holdings book.csv --limits", strict, *lenient).status == 3
