"""What the commands answer, and how they refuse."""

import csv
import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from evtcli.analysis.methods import METHODS
from evtcli.analysis.settings import INTERVALS
from tests.support import (
    BAC,
    IBM,
    clustered,
    codes,
    losses_of,
    spawn,
    student,
    write,
    write_losses,
    write_prices,
)

COMMANDS = ["describe", "fit-gev", "fit-gpd", "hill", "fit-mixture", "var", "backtest"]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_format_states_its_scope(cli, command):
    table = cli(command, IBM, "--percent --losses-only --plot figure.png")
    assert table.status == 0
    assert (
        "2000-03-01 to 2013-03-01 · losing days only" in table.out
        and "log loss in percent" in table.out
    )
    assert max(map(len, table.out.splitlines())) <= 88
    assert Path("figure.png").read_bytes().startswith(b"\x89PNG")
    row = next(csv.DictReader(io.StringIO(cli(command, IBM, "--format csv").out)))
    assert (row["name"], row["unit"], row["counts"], row["last"]) == (
        "IBM",
        "log loss",
        "all days",
        "2013-03-01",
    )
    whole = cli(command, IBM, "--format json").json
    assert (whole["schema"], whole["command"], whole["errors"]) == (1, command, [])
    assert "Example:\n" in cli(command, "--help").out


def test_standard_input():
    done = spawn("var - --format csv", input=IBM.read_text())
    assert done.stdout.splitlines()[1].startswith("stdin,")
    assert "warning: Large losses cluster" in done.stderr


@pytest.mark.parametrize(
    ("words", "absent"),
    [(["--help"], ["numpy"]), (["var", str(IBM)], ["matplotlib", "yfinance", "scipy", "pandas"])],
)
def test_heavy_modules_stay_unloaded(words, absent):
    script = f"import sys; from evtcli.cli.main import run; print(run({words}), *sys.modules)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    status, *loaded = done.stdout.splitlines()[-1].split()
    assert status == "0" and "click" in loaded
    assert not set(absent) & set(loaded)


@pytest.mark.parametrize(
    ("status", "words", "said"),
    [
        (1, "var missing.csv", "no such file"),
        (1, "var prices.cvs", "no such file"),
        (1, "var empty.csv", "is empty"),
        (1, "var flat.csv", "constant"),
        (1, "var few.csv", "too few"),
        (1, "fit-gev few.csv", "too few"),
        (1, "fit-gev few.csv --block 500", "too few"),
        (1, "hill good.csv --k 5000", "--k"),
        (1, "fit-mixture few.csv", "too few"),
        (1, "backtest good.csv", "--window"),
        (1, "backtest good.csv --window 100 --method gev --block 500", "--window"),
        (1, "fit-gpd good.csv --threshold 5", "largest is"),
        (1, "var good.csv --start 2030-01-01", "--start"),
        (1, "report few.csv --split 1990-01-01", "--split"),
        (2, "var", "SOURCE"),
        (2, "var good.csv --level 1", "between 0 and 1"),
        (2, "var good.csv --level 1.5", "between 0 and 1"),
        (2, "var good.csv --level 0", "between 0 and 1"),
        (2, "var good.csv --level nan", "between 0 and 1"),
        (2, "var good.csv --k 50 --threshold 0.01", "only one"),
        (2, "var good.csv --resamples 100001", "100,000"),
        (2, "var good.csv --method historical --ci profile", "does not apply"),
        (2, "fit-gpd good.csv --method pwm --ci profile", "does not apply"),
        (2, "var good.csv --horizon 10", "garch-evt"),
        (2, "var good.csv --method garch-evt --losses-only", "--losses-only"),
        (2, "var good.csv --position 1e6 --fail-above 50000", "--fail-above-money"),
        (2, "var good.csv --plot x.bmp", ".png"),
        (2, "var good.csv -o good.csv", "overwritten"),
        (2, "report good.csv -o x.docx", ".html"),
        (2, "report good.csv few.csv -o x.html", "folder"),
    ],
)
def test_bad_input_gets_one_line(refusal, status, words, said):
    write("empty.csv", "")
    write_prices("flat.csv", prices=[5.0] * 300)
    write_prices("few.csv", student(8))
    before = write_prices("good.csv", student(600)).read_bytes()
    assert said in refusal(status, words)
    assert Path("good.csv").read_bytes() == before


def test_debug_shows_the_traceback(cli):
    assert "Traceback" in cli("var missing.csv --debug").err


def test_a_level_has_three_spellings(result):
    assert [
        row["level"]
        for row in result("var", IBM, "--level 0.999 --level 99.9 --level 99.9%")["risk"]
    ] == [0.999]


def test_levels_below_the_threshold(result):
    found = result("var", IBM, "--level 0.93 --level 0.9")
    assert [row["var"]["value"] is None for row in found["risk"]] == [False, True]
    assert {"below_threshold", "no_figure"} <= codes(found)


def test_a_tail_without_a_mean_has_no_es(result):
    path = write_losses("wild.csv", stats.pareto.rvs(0.6, size=3000, random_state=0))
    found = result("var", path, "--kind losses")
    assert found["risk"][0]["es"]["value"] is None and "no_es" in codes(found)


def test_the_baselines_are_numpys_and_scipys(result):
    losses = losses_of(IBM)
    historical, normal = result("var", IBM, "--method historical --method normal --level 99")[
        "risk"
    ]
    quantile = np.quantile(losses, 0.99)
    assert (historical["var"]["value"], historical["es"]["value"]) == approx(
        (quantile, losses[losses > quantile].mean())
    )
    assert normal["var"]["value"] == approx(stats.norm.ppf(0.99, losses.mean(), losses.std(ddof=1)))


@pytest.mark.parametrize("unit", ["--loss log", "--loss log10 --percent"])
def test_money_is_the_mean_cost_over_the_tail(result, unit):
    gpd = result("fit-gpd", IBM)["gpd"]
    tail = stats.genpareto(gpd["xi"]["value"], gpd["threshold"], gpd["beta"]["value"])
    var = tail.isf(0.01 * 3269 / gpd["exceedances"])
    (row,) = result("var", IBM, unit, "--level 99 --position 1e6")["risk"]
    assert row["var_money"]["value"] == approx(-1e6 * np.expm1(-var))
    mean = tail.expect(lambda loss: -np.expm1(-loss), lb=var, conditional=True)
    assert row["es_money"]["value"] == approx(1e6 * mean, rel=1e-5)


def test_money_on_a_short_position(result):
    found = result("var", IBM, "--side short --level 99 --position 100")
    (row,) = found["risk"]
    assert row["var_money"]["value"] == approx(100 * np.expm1(row["var"]["value"]))
    assert row["es_money"]["value"] is None and "no_es" in codes(found)


def test_exceed_inverts_the_return_level(result):
    for command, key in [("fit-gev", "gev"), ("fit-gpd", "gpd"), ("fit-gpd --decluster 5", "gpd")]:
        level = result(command, IBM, "--return-period 20")[key]["return_levels"][0]["level"]
        assert result(command, IBM, "--exceed", level["value"])[key]["exceed"][
            "waiting_years"
        ] == approx(20)


def test_a_dropped_block_that_holds_the_record_is_named(result):
    found = result("fit-gev --block 20", write_prices("p.csv", np.append(student(600), 0.2)))
    assert found["gev"]["blocks"] == 30 and "largest loss" in found["warnings"][-1]["message"]


def test_declustering_fits_the_peaks(result):
    plain, peaks = (result("fit-gpd", IBM, more)["gpd"] for more in ("", "--decluster 5"))
    assert peaks["exceedances"] == plain["clusters"] < plain["exceedances"] == peaks["losses_above"]


@pytest.mark.parametrize("method", METHODS)
def test_every_interval_works_or_says_why_not(cli, method):
    # On independent losses every kind should give much the same interval.
    path = write_prices("prices.csv", student(1200))
    resamples = 12 if method == "mixture" else 100
    worked = []
    for kind in INTERVALS:
        outcome = cli(
            f"var --level 99 --format json --method {method} --ci {kind} --resamples {resamples}",
            path,
        )
        if outcome.status:
            assert outcome.status == 2 and "does not apply" in outcome.err
            continue
        (row,) = outcome.json["results"][0]["risk"]
        var = row["var"]
        assert (
            row["ci"] == kind
            and 0.5 * var["value"] < var["lower"] < var["upper"] < 2 * var["value"]
        )
        assert row["es"]["value"] >= var["value"]
        worked.append(kind)
    assert "garch" in worked and len(worked) >= (2 if method.startswith("garch") else 5)


def test_a_seed_repeats_and_another_differs(result):
    first, again, other = (
        result("var", IBM, "--ci bca --resamples 200 --seed", seed) for seed in (1, 1, 2)
    )
    assert first == again != other


def test_clustering_is_warned_of_and_widens_the_garch_interval(result):
    def width(found):
        return found["risk"][0]["var"]["upper"] - found["risk"][0]["var"]["lower"]

    path = write_prices("storms.csv", clustered(4000))
    for counting in ("", "--losses-only"):
        usual, allowing = (
            result("var", path, counting),
            result("var", path, counting, "--ci garch --resamples 200"),
        )
        assert "clustering" in codes(usual) - codes(allowing)
        assert width(allowing) > 1.5 * width(usual)
    assert "clustering" not in codes(result("var", write_prices("calm.csv", student(4000))))


def test_a_threshold_that_matters_is_warned_of(result):
    rng = np.random.default_rng(0)
    kinked = np.append(rng.random(3900), 1 + 3 * rng.random(100))
    assert "threshold_sensitive" in codes(
        result("var --kind losses", write_losses("a.csv", kinked))
    )
    smooth = write_losses("b.csv", rng.standard_exponential(4000))
    assert "threshold_sensitive" not in codes(result("var --kind losses", smooth))


def test_automatic_thresholds(result):
    assert "rival_threshold" in codes(result("fit-gpd", IBM, "--threshold mixture"))
    implied = result("fit-mixture", BAC)["mixture"]["implied_thresholds"][1]
    assert implied["epsilon"] == 0.001
    assert result("fit-gpd", BAC, "--threshold mixture")["gpd"]["threshold"] == approx(
        implied["threshold"]
    )
    assert (
        result("fit-gpd", IBM, "--threshold eqd")["gpd"]["threshold"]
        >= np.quantile(losses_of(IBM), 0.8) - 1e-12
    )
    assert 10 <= result("hill", IBM, "--k auto")["tail_index"][0]["k"] <= 0.15 * 3269


def test_tomorrow_follows_the_latest_volatility(cli, result):
    calm = clustered(1500)
    paths = [
        write_prices("calm.csv", np.append(calm, [0.001] * 9)),
        write_prices("storm.csv", np.append(calm, [0.06] * 2)),
    ]
    quiet, stormy = (result("var --method garch-evt --ci none", path)["risk"][0] for path in paths)
    assert quiet["basis"] == "conditional" and stormy["var"]["value"] > 2 * quiet["var"]["value"]
    table = cli("var --method gpd --method garch-evt --ci none", paths[0]).out
    assert "Long-run risk" in table and "next day, given the volatility" in table


def test_a_horizon_is_simulated_in_any_unit(result):
    def var(*more):
        return result("var", IBM, "--method garch-evt --level 99", *more)["risk"][0]["var"]

    day, log = var("--ci none"), var("--horizon 10 --resamples 30")
    assert 2.5 < log["value"] / day["value"] < 5 and log["lower"] < log["value"] < log["upper"]
    simple = var("--horizon 10 --ci none --loss simple --percent")
    assert simple["value"] == approx(-100 * np.expm1(-log["value"]), rel=0.04)
    mixed = result("var", IBM, "--method all --horizon 10 --ci none --level 99")
    assert [row["method"] for row in mixed["risk"] if row["var"]["value"]] == [
        "garch-evt",
        "garch-normal",
    ]


def test_a_named_method_that_fails_is_an_error_and_the_rest_stand(cli):
    outcome = cli(
        "var --method normal --method gpd --format json", write_prices("p.csv", student(60))
    )
    assert outcome.status == 1 and "too few" in outcome.json["errors"][0]["message"]
    assert [row["var"]["value"] is None for row in outcome.json["results"][0]["risk"]] == [
        False,
        False,
        True,
        True,
    ]


def forecasts(cli, path, *more):
    methods = " ".join(f"--method {name}" for name in METHODS if name != "mixture")
    assert (
        cli("backtest", path, methods, "--window 500 --refit 7 --forecasts f.csv", *more).status
        == 0
    )
    return list(csv.DictReader(Path("f.csv").read_text().splitlines()))


@pytest.mark.parametrize("changed", [503, 700, 1100])
def test_a_later_price_changes_no_earlier_forecast(cli, changed):
    prices = 100 * np.exp(-np.cumsum(np.append(0, clustered(1200))))
    plain = forecasts(cli, write_prices("p.csv", prices=prices))
    prices[changed:] *= np.exp(3 * student(prices.size - changed))
    altered = forecasts(cli, write_prices("p.csv", prices=prices))
    # Price i ends loss i, whose own forecast must stand too.
    last = changed - 501
    assert plain[:last] == altered[:last] and plain[last]["loss"] != altered[last]["loss"]
    columns = [name for name in plain[0] if name.startswith(("var_", "es_"))]
    assert [plain[last][name] for name in columns] == [altered[last][name] for name in columns]
    assert plain[last + 1]["var_garch-evt_0.99"] != altered[last + 1]["var_garch-evt_0.99"]


def test_the_backtest_counts_what_a_plain_loop_counts(result):
    losses = losses_of(IBM)
    windows = [losses[day - day % 20 - 1000 : day - day % 20] for day in range(1000, losses.size)]
    breaches = sum(
        loss > np.quantile(w, 0.99) for loss, w in zip(losses[1000:], windows, strict=True)
    )
    found = result("backtest", IBM)
    tests = {test["method"]: test for test in found["backtests"]}
    assert list(tests) == ["normal", "historical", "gpd", "garch-normal", "garch-evt"]
    assert (tests["historical"]["days"], tests["historical"]["breaches"]) == (2269, breaches)
    assert "garch-evt" in found["verdict"] and tests["garch-evt"]["kupiec_p"] > 0.05
