"""--trend and --covariate through the commands, study files and the library."""

import csv
import io
import json
import sys
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import evtcli
from evtcli.data.yahoo import cache
from evtcli.data.yahoo.history import FIELDS, PriceHistory
from tests.support import business_days, clustered, codes, prices_of, student, write, write_table

pytestmark = pytest.mark.filterwarnings("ignore::evtcli.EvtWarning")

SIZE = 1500
DAYS = business_days(SIZE + 1)
FEAR = 20 + 6 * np.sin(np.arange(SIZE + 1) / 40) + np.random.default_rng(1).normal(size=SIZE + 1)
LOSSES = student(SIZE) * np.exp(0.08 * (FEAR[:-1] - 20))
PRICES = pd.Series(prices_of(LOSSES), pd.to_datetime(DAYS), name="Close")
COVARIATE = pd.Series(FEAR, PRICES.index, name="Fear")
MONTHS = PRICES.index[1:].to_period("M")


@pytest.fixture(autouse=True)
def files(isolated, quick_tests_of_fit):
    write_table("p.csv", Close=PRICES.to_numpy(), Fear=FEAR)
    write_table("fear.csv", FEAR=FEAR)


def fitted(function=evtcli.gev, source="p.csv", covariate="Fear", **options):
    """The covariate's values, as the fit was given them."""
    regression = function(source, covariate=covariate, **options).regression
    return next(iter(regression.fit.covariates.values()))


def slopes(regression):
    return [term["estimate"]["value"] for term in regression["terms"]]


@pytest.fixture
def ibm_on_vix(shared, result):
    def run(command, *words):
        # The first loss is that of 1 February, so the first price is that of the day before.
        words = (
            *words,
            "--covariate",
            shared / "data/vix.csv",
            "--start 1990-01-31 --end 2019-12-31",
        )
        return result(f"fit-{command}", shared / "data/ibm.csv", *words)[command]["regression"]

    return run


@pytest.mark.parametrize(
    ("where", "loglik", "expected", "intercepts", "xi"),
    [
        ("location", 1004.7540, [0.0005005], [0.011301, -4.51629], 0.24242),
        ("both", 1006.6521, [0.0005682, 0.01340], [0.009973, -4.78184], 0.24701),
    ],
)
def test_ibm_maxima_on_the_vix(ibm_on_vix, where, loglik, expected, intercepts, xi):
    fit = ibm_on_vix("gev", "--covariate-in", where)
    assert (fit["used"], fit["lost"]) == (359, 0)
    assert (fit["loglik"], fit["stationary_loglik"]) == pytest.approx((loglik, 987.9504), abs=1e-3)
    assert slopes(fit) == pytest.approx(expected, rel=1e-3)
    assert [r["estimate"]["value"] for r in fit["intercepts"]] == pytest.approx(
        intercepts, rel=1e-4
    )
    assert fit["xi"]["value"] == pytest.approx(xi, abs=1e-4)


def test_ibm_exceedances_on_the_vix(ibm_on_vix):
    fit = ibm_on_vix("gpd", "--threshold 0.025")
    logliks = fit["loglik"], fit["stationary_loglik"], fit["comparisons"][1]["loglik"]
    assert logliks == pytest.approx((1279.7905, 1279.3172, -1472.3986), abs=1e-3)
    assert slopes(fit) == pytest.approx([0.00476, 0.06143], rel=1e-3)
    intercepts = [row["estimate"]["value"] for row in fit["intercepts"]]
    assert [*intercepts, fit["xi"]["value"]] == pytest.approx(
        [-4.49992, -4.19688, 0.13468], abs=1e-4
    )


@pytest.mark.parametrize("more", ["", "--block 1", "--column SeaLevel"])
def test_fremantle_works_as_it_is(shared, result, more):
    words = "--kind losses --trend --covariate SOI --covariate-lag 0 --covariate-in location"
    answer = result("fit-gev", shared / "data/fremantle.csv", words, more)
    fit = answer["gev"]["regression"]
    assert (fit["loglik"], fit["stationary_loglik"]) == pytest.approx(
        (53.89875, 43.56663), abs=1e-4
    )
    assert slopes(fit) == pytest.approx([0.0021140, 0.05452], rel=1e-3)
    errors = [term["estimate"]["se"] for term in fit["terms"]]
    assert errors == pytest.approx([0.000519, 0.0196], rel=5e-3)
    assert not codes(answer)


def test_annual_maxima_with_missing_years():
    years = np.delete(np.arange(1950, 2000), [10, 11, 30])
    rows = zip(years, np.random.default_rng(0).gumbel(9, 1, years.size), years % 7, strict=True)
    write("m.csv", "Year,Level,Index\n" + "".join(f"{a},{b},{c}\n" for a, b, c in rows))
    options = {"kind": "losses", "covariate": "Index", "covariate_in": "location"}
    answer = evtcli.gev("m.csv", **options, return_period=100)
    after_a_year = years[np.isin(years - 1, years)]
    assert answer.regression.fit.covariates["Index"].tolist() == ((after_a_year - 1) % 7).tolist()
    assert answer.regression.lost == 3
    level = answer.tables["return_levels"]["level"].item()
    assert level == pytest.approx(stats.genextreme.isf(0.01, -answer.xi, answer.mu, answer.sigma))


def test_each_lag_takes_the_value_that_it_promises():
    month_ends = COVARIATE.iloc[1:].groupby(MONTHS).last().to_numpy()
    kept = {"keep_partial": True}
    assert fitted(**kept, covariate_lag=0) == pytest.approx(month_ends)
    # The first month began before the covariate did.
    assert fitted(**kept) == pytest.approx(month_ends[:-1])
    assert fitted(**kept, covariate_lag=2) == pytest.approx(month_ends[:-2])
    assert fitted(block=20) == pytest.approx(FEAR[:-1:20])
    assert fitted(evtcli.gpd) == pytest.approx(FEAR[:-1])
    assert fitted(evtcli.gpd, covariate_lag=0) == pytest.approx(FEAR[1:])
    losing = fitted(evtcli.gpd, covariate_lag=3, losses_only=True)
    assert losing == pytest.approx(FEAR[:-3][LOSSES[2:] > 0])
    fridays = COVARIATE.resample("W").last().to_numpy()
    weekly = fitted(evtcli.gpd, frequency="weekly", tail_fraction=0.2, end=DAYS[-2])
    assert weekly == pytest.approx(fridays[:-2])
    first = fitted(start="2002-01-02")[0]
    assert first == pytest.approx(COVARIATE["2001-12-31"])


def test_a_value_dated_by_its_month_is_not_known_until_the_month_ends():
    monthly = COVARIATE.resample("MS").mean()
    values = fitted(evtcli.gpd, covariate=monthly)
    expected = monthly.to_period("M").shift().reindex(PRICES.index[:-1].to_period("M"))
    is_mid_month = (PRICES.index[:-1].day < 28)[-values.size :]
    assert values[is_mid_month] == pytest.approx(expected.to_numpy()[-values.size :][is_mid_month])


def test_a_weekend_value_is_not_used_for_mondays_loss():
    every_day = pd.date_range(DAYS[0], DAYS[-1])
    numbers = pd.Series(np.arange(every_day.size) % 50, every_day)
    assert fitted(evtcli.gpd, covariate=numbers) == pytest.approx(numbers[PRICES.index[:-1]])


def test_periods_without_the_covariate_are_counted(result):
    write_table("late.csv", DAYS[300:1200], FEAR=FEAR[300:1200])
    answer = result("fit-gpd p.csv --covariate late.csv")
    fit = answer["gpd"]["regression"]
    # The last value stands for two more weeks.
    assert (fit["used"], fit["lost"]) == (910, 590)
    assert any("leaves out 590 of 1,500 days" in w["message"] for w in answer["warnings"])


def test_every_way_to_give_a_covariate_gives_the_same_fit(result, monkeypatch):
    expected = result("fit-gpd p.csv --covariate Fear")["gpd"]["regression"]["loglik"]
    write_table("wide.csv", AAA=PRICES.to_numpy(), BBB=PRICES.to_numpy(), FEAR=FEAR)
    write("in/p.csv", Path("p.csv").read_bytes())
    write("in/study.toml", 'source = "p.csv"\ncovariate = "Fear"\ncovariate-at = {Fear = 25}')
    write("in/file.toml", 'source = "p.csv"\ncovariate = ["../wide.csv:FEAR"]')
    write("book.csv", "Symbol,Weight\nAAA,0.5\nBBB,0.5\n")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path("p.csv").read_bytes())))
    for words in [
        "p.csv --covariate fear.csv",
        "p.csv --covariate wide.csv:FEAR",
        "p.csv fear.csv --covariate FEAR",
        "wide.csv --symbol AAA --covariate FEAR",
        "wide.csv --holdings book.csv --covariate FEAR",
        "- --covariate Fear",
        "--config in/study.toml",
        "--config in/file.toml",
    ]:
        assert result("fit-gpd", words)["gpd"]["regression"]["loglik"] == pytest.approx(expected)
    for source, covariate in [
        (PRICES, COVARIATE),
        (PRICES, {"fear": COVARIATE}),
        (pd.concat([PRICES, COVARIATE], axis=1), "Fear"),
        (PRICES.to_numpy(), FEAR),
    ]:
        assert evtcli.gpd(source, covariate=covariate).regression.loglik == pytest.approx(expected)
    both = evtcli.gpd("wide.csv", covariate="FEAR").tables["regression"]
    assert dict(zip(both["series"], both["loglik"], strict=True)) == pytest.approx(
        {"AAA": expected, "BBB": expected}
    )


def test_a_ticker_and_a_dummy_are_covariates():
    history = dict.fromkeys(FIELDS, FEAR.tolist())
    cache.store(PriceHistory("^VIX", datetime.now(UTC), DAYS.astype(str).tolist(), history))
    assert fitted(evtcli.gpd, covariate="^VIX", offline=True) == pytest.approx(FEAR[:-1])
    assert fitted(evtcli.gpd, covariate=COVARIATE > 20) == pytest.approx(1.0 * (FEAR[:-1] > 20))


def test_undated_rows_stay_matched_across_an_empty_cell():
    losses = np.where(np.arange(SIZE) == 7, np.nan, LOSSES)
    frame = pd.DataFrame({"Loss": losses, "Fear": FEAR[1:]})
    values = fitted(evtcli.gpd, frame, kind="losses", covariate_lag=0)
    assert values == pytest.approx(np.delete(FEAR[1:], 7))


def test_figures_at_named_values_follow_the_model(result, cli):
    words = "fit-gev p.csv --trend --covariate Fear --return-period 10 --exceed 0.1"
    words += " --covariate-at 25 --covariate-at fear=40,trend=2005-01-01"
    answer = result(words)
    fit = answer["gev"]["regression"]
    latest, named, beyond = fit["scenarios"]
    assert latest["at"]["Fear"] == FEAR[-1] and named["at"] == latest["at"] | {"Fear": 25}
    assert [row["extrapolated"] for row in (named, beyond)] == [False, True]
    assert "covariate_out_of_range" in codes(answer)
    x = np.array([2005 - 2001, 40])
    intercepts = [row["estimate"]["value"] for row in fit["intercepts"]]
    mu, log_sigma = intercepts + np.reshape(slopes(fit), (2, 2)) @ x
    law = stats.genextreme(-fit["xi"]["value"], mu, np.exp(log_sigma))
    level = beyond["return_levels"][0]["level"]
    assert level["lower"] < level["value"] == pytest.approx(law.isf(1 / 120))
    assert beyond["exceed"]["probability"] == pytest.approx(law.sf(0.1))
    rows = list(csv.DictReader(io.StringIO(cli(words, "--format csv").out)))
    assert float(rows[-1]["scenario_level"]) == pytest.approx(level["value"])
    assert float(rows[0]["slope_scale_Fear"]) == pytest.approx(slopes(fit)[3])
    assert "Fear = 40, extrapolated" in cli(words).out


def test_the_unit_of_the_losses_changes_no_interval_or_test(result):
    plain, percent = (
        result("fit-gpd p.csv --covariate Fear", more)["gpd"]["regression"]
        for more in ("", "--percent")
    )
    assert percent["comparisons"][-1]["lr_p"] == pytest.approx(plain["comparisons"][-1]["lr_p"])
    assert plain["comparisons"][-1]["lr_p"] < 0.01
    var = plain["scenarios"][0]["risk"][0]["var"]
    assert percent["scenarios"][0]["risk"][0]["var"] == pytest.approx(
        {k: 100 * var[k] for k in var}
    )


def test_other_options_work_or_say_why_not(result):
    write_table("wild.csv", Close=prices_of(clustered(SIZE)))
    assert "persistent_residuals" in codes(result("fit-gpd wild.csv --trend"))
    wald = result("fit-gpd wild.csv --trend --ci wald")
    test = wald["gpd"]["regression"]["comparisons"][-1]
    assert test["lr_p"] == pytest.approx(stats.chi2.sf(test["lr"], 2))
    assert any(w["message"].startswith("With covariates") for w in wald["warnings"])
    assert "other_interval" in codes(result("fit-gev p.csv --trend --ci profile"))
    none = result("fit-gev p.csv --trend --ci none")["gev"]["regression"]
    assert none["terms"][0]["estimate"]["lower"] is None
    peaks = result("fit-gpd p.csv --covariate Fear --decluster 3")
    assert not peaks["gpd"]["regression"]["scenarios"][0]["risk"] and "no_estimate" in codes(peaks)
    low = result("fit-gpd p.csv --covariate Fear --level 0.9 --covariate-at 14")
    assert low["gpd"]["regression"]["scenarios"][1]["risk"][0]["var"]["value"] is None
    assert "below_threshold" in codes(low)
    assert "unused_option" in codes(result("fit-gpd p.csv --covariate-in scale"))


@pytest.mark.parametrize(
    ("status", "words", "cause"),
    [
        (2, "--trend --method pwm", "need maximum likelihood"),
        (2, "--covariate Fear --covariate-at VIX=3", "write it as Fear=VALUE"),
        (2, "--covariate Fear --covariate-at high", "'high' is not a number"),
        (2, "--covariate Fear --trend --covariate-at 35,2030", "trend=VALUE,Fear=VALUE"),
        (2, "--covariate fear.csv -o fear.csv", "would be overwritten"),
        (1, "--covariate Greed", "no source has such a column"),
        (1, "--covariate GREED --offline", "not in the cache"),
        (1, "--covariate Date", "use --trend"),
        (1, "--covariate Fear --covariate fear.csv", "two covariates are named"),
        (1, "--covariate Fear --covariate twice.csv", "Fear and TWICE are collinear"),
        (1, "--covariate flat.csv", "FLAT is constant"),
        (1, "--covariate old.csv", "check that the dates overlap"),
        (1, "--covariate undated.csv", "it has no dates"),
        (1, "--covariate Fear --block quarter", "too few block maxima for 5 parameters"),
    ],
)
def test_a_refusal_names_its_cause(refusal, status, words, cause):
    write_table("twice.csv", TWICE=2 * FEAR)
    write_table("flat.csv", FLAT=0 * FEAR)
    write_table("old.csv", business_days(99, "1980-01-01"), OLD=FEAR[:99])
    write("undated.csv", "1\n2\n3\n")
    assert cause in refusal(status, "fit-gev p.csv", words)


def test_a_report_has_the_fits_and_fails_without_them(cli, result):
    words = "report p.csv --section gev --section gpd --block month --covariate"
    assert cli(words, "fear.csv -o r.html -o r.json").status == 0
    (report,) = json.loads(Path("r.json").read_text())["results"]
    for model in ("gev", "gpd"):
        alone = result(f"fit-{model} p.csv --covariate fear.csv")
        assert report[model]["regression"] == alone[model]["regression"]
        assert f"{model.upper()} with covariates" in Path("r.html").read_text()
    assert "--covariate fear.csv" in report["command"]
    write_table("flat.csv", FLAT=0 * FEAR)
    failed = cli(words, "flat.csv -o r.json")
    assert failed.status == 1 and "there is no GPD with covariates: the covariate" in failed.err


def test_a_repeated_year_leaves_annual_maxima_annual(result):
    years, levels = (
        [*range(1900, 1953), *range(1952, 2000)],
        np.random.default_rng(0).gumbel(9, 1, 101),
    )
    write(
        "m.csv", "Year,Level\n" + "".join(f"{a},{b}\n" for a, b in zip(years, levels, strict=True))
    )
    answer = result("fit-gev m.csv --kind losses --trend")
    assert [answer["gev"][key] for key in ("block", "blocks", "blocks_per_year")] == [
        "year",
        100,
        1,
    ]
    assert any("several in 1952" in w["message"] for w in answer["warnings"])


def test_a_value_with_hardly_any_data_is_warned_of(result):
    words = "fit-gpd p.csv --covariate Fear --covariate-at"
    assert "covariate_rare_value" in codes(result(words, f"{np.sort(FEAR)[-5]}"))
    assert "covariate_rare_value" not in codes(result(words, "24"))


def test_each_term_has_a_p_value_that_agrees_with_its_interval(result, cli):
    words = "fit-gpd p.csv --covariate Fear --trend"
    first = result(words)["gpd"]["regression"]["terms"][0]
    at_its_p = result(words, f"--confidence {1 - first['p_value']}")["gpd"]["regression"]
    ends = [abs(at_its_p["terms"][0]["estimate"][end]) for end in ("lower", "upper")]
    assert min(ends) == pytest.approx(0, abs=1e-8)
    printed = " ".join(cli(words).out.split())
    assert "time shows no effect" in printed and "Fear has an effect" in printed


def test_long_spells_widen_the_interval_in_place_of_a_warning():
    spells = np.exp(0.6 * np.cos(np.linspace(0, 4 * np.pi, 5000) + 1))
    answer = evtcli.gpd(prices_of(student(5000) * spells), trend=True)
    fit, slope = answer.regression.fit, answer.regression.terms[-1].estimate
    time, is_above = np.arange(5000) / 5000, fit.sample > fit.threshold

    def logistic_slope(is_kept):
        def cost(b):
            logit = (b[0] + b[1] * time)[is_kept]
            return np.logaddexp(0, logit).sum() - logit @ is_above[is_kept]

        return optimize.minimize(cost, [-3, 0]).x[1] / 5000

    fifths = [logistic_slope(np.arange(5000) // 1000 != fifth) for fifth in range(5)]
    margin = stats.t.ppf(0.975, 4) * 2 * np.std(fifths)
    assert slope.upper - slope.value == pytest.approx(margin, rel=1e-3)
    assert "persistent_residuals" not in [warning.code for warning in answer.warnings]
