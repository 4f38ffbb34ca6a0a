import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import evtcli
from tests.support import IBM, business_days, clustered, codes, prices_of, write_table

LOSSES = clustered(1300)
VAR = 2.6 * np.sqrt(pd.Series(LOSSES**2).ewm(alpha=0.06).mean().shift(fill_value=1e-4).to_numpy())
PAIR = "--var-column VaR --es-column ES"
TEST_KEYS = ("days", "breaches", "kupiec_p", "es_p", "duration_p", "dq_p", "calibration_p", "es_z2")


@pytest.fixture
def desk(result):
    def backtest(options="", pnl=-LOSSES, var=VAR, kind="pnl"):
        path = write_table(
            "desk.csv", **{"PnL" if kind == "pnl" else "X": pnl}, VaR=var, ES=1.3 * var
        )
        output = result("backtest", path, PAIR, "--kind", kind, options)
        return output | output["backtests"][0]

    return backtest


def outcomes(output):
    return [output[key] for key in TEST_KEYS]


def test_the_tests_match_the_r_packages(shared, result):
    folder = shared / "forecast-records"
    reference = json.loads((folder / "backtest_reference.json").read_text())
    for name, options in {
        "tstests_garch_forecast": "--kind log-returns --column actual --var-column q05 --level 95",
        "esback_risk_forecasts": "--kind percent-returns --column r --var-column q --es-column e "
        "--level 97.5",
    }.items():
        (output,), expected = (
            result("backtest", folder / f"{name}.csv", options)["backtests"],
            reference[name],
        )
        coverage, duration = expected["tstests_coverage"], expected["tstests_duration"]
        statistics = [coverage["uc_lr_stat"], coverage["cci_lr_stat"], duration["lr_stat"]]
        assert list(output["statistics"].values())[:4] == approx(
            [*statistics, expected["GAS"]["DQ"][0]]
        )
        keys = ("kupiec_p", "independence_p", "conditional_coverage_p", "duration_p", "dq_p")
        p_values = [*coverage["p_value"], duration["p_value"], expected["GAS"]["DQ"][1]]
        assert [output[key] for key in keys] == approx(p_values, rel=1e-4)
    assert output["fz0_loss"] == approx(expected["GAS_FZ0"])
    assert output["calibration_p"] == approx(expected["esback_cc"]["pvalue_twosided_simple"])


def test_unit_sign_and_kind_change_no_test(desk):
    plain = desk()
    assert plain["breaches"] == (LOSSES > VAR).sum() and not codes(plain)
    assert (plain["method"], plain["column"]) == ("supplied", "VaR")
    negative = desk(var=-VAR)
    assert "negative" in negative["readings"][0]
    for other in [
        negative,
        desk(pnl=-1e6 * LOSSES, var=1e6 * VAR),
        desk(pnl=LOSSES, kind="losses"),
        desk(kind="returns"),
        desk(pnl=-100 * LOSSES, var=100 * VAR, kind="percent-returns"),
        desk(pnl=prices_of(LOSSES), var=np.append(np.nan, VAR), kind="prices"),
        desk("--side short", pnl=LOSSES),
    ]:
        assert outcomes(other) == approx(outcomes(plain))
    assert desk("--loss log", kind="returns")["breaches"] == plain["breaches"]


@pytest.mark.parametrize("size, exceptions", [(250, 0), (250, 1), (250, 250), (100_000, 1000)])
def test_extreme_exception_counts_get_an_answer(desk, size, exceptions):
    rng = np.random.default_rng(0)
    pnl = rng.uniform(-0.9, 0.9, size) - 2 * rng.permutation(np.arange(size) < exceptions)
    output = desk(pnl=pnl, var=np.ones(size))
    assert output["breaches"] == exceptions and output["dq_p"] > -1 < output["calibration_p"]
    assert ("too many" in output["verdict"]) == (exceptions == size)
    assert ("too short" in output["verdict"]) == (exceptions < 2)


def test_the_advice_on_a_misdated_column_mends_it(desk):
    early = np.append(VAR[1:], np.nan)
    assert "--var-lag 1" in str(desk(var=early)["warnings"])
    mended = desk("--var-lag 1", var=early)
    assert mended["breaches"] == (LOSSES > VAR)[1:].sum()
    assert codes(mended) == {"missing_forecasts"}
    assert "--var-lag 0" in str(desk("--var-lag 1")["warnings"])


def test_a_misdated_historical_simulation_is_detected(desk):
    simulated_var = pd.Series(LOSSES).rolling(250).quantile(0.99).to_numpy()
    assert "misaligned_forecasts" in codes(desk(var=simulated_var))
    assert "misaligned_forecasts" not in codes(desk("--var-lag 1", var=simulated_var))


def test_another_unit_or_level_is_warned_of(desk):
    assert "unit" in str(desk(var=100 * VAR)["warnings"])
    assert "--level 0.95" in str(desk(var=VAR * np.quantile(LOSSES / VAR, 0.95))["warnings"])


def test_days_without_a_forecast_are_counted_and_never_filled(desk):
    holes = np.where(np.arange(VAR.size) % 10 == 3, np.nan, VAR)
    holes[5] = 0
    output = desk(var=holes)
    assert (output["days"], output["missing_days"]) == (1169, 131)
    assert "missing_forecasts" in codes(output)
    beside = desk("--method ewma --method historical --window 300", var=holes)["comparison"]
    assert [test["days"] for test in beside] == [900] * 3
    assert sorted(test["rank"] for test in beside) == [1, 2, 3]
    assert [test["against_best_p"] is None for test in beside] == [t["rank"] == 1 for t in beside]


def test_a_method_changes_nothing_in_the_verdict_on_a_supplied_column(desk, cli):
    poor_at_first = np.where(np.arange(VAR.size) < 250, VAR / 2, VAR)
    alone = desk(var=poor_at_first)
    beside = desk("--method ewma --window 300 --forecasts f.csv", var=poor_at_first)
    own, method = beside["backtests"]
    assert own | {"rank": 1, "against_best_p": None} == alone["backtests"][0]
    assert own["worst_stretch"]["zone"] == "red" and beside["verdict"].startswith(alone["verdict"])
    assert (own["scope"], method["scope"]) == ("whole history", "common days")
    compared = beside["comparison"][0]
    assert (compared["days"], compared["breaches"]) == (1000, (LOSSES > VAR)[300:].sum())
    assert beside["comparison"][1] == method and compared["rank"] == own["rank"]
    written = pd.read_csv("f.csv")
    assert written["loss"].to_numpy() == approx(LOSSES)
    assert written.filter(like="breach").sum().tolist() == [own["breaches"], method["breaches"]]
    shown = cli("backtest desk.csv --kind pnl --var-column VaR --method ewma --window 300").out
    assert "over 1,300 forecasts" in shown and "over 1,000 forecasts, on common days" in shown


@pytest.mark.parametrize("window", [1295, 1200])
def test_a_method_that_cannot_be_compared_fails_alone(cli, window):
    write_table("desk.csv", PnL=-LOSSES, VaR=np.where(np.arange(VAR.size) < 1200, VAR, np.nan))
    options = f"--kind pnl --var-column VaR --method ewma --window {window} --format json"
    outcome = cli("backtest desk.csv", options)
    assert outcome.status == 1 and "smaller --window" in outcome.err
    assert [test["days"] for test in outcome.json["results"][0]["backtests"]] == [1200]


def test_a_row_tells_when_its_forecasts_and_its_losses_end(desk):
    days = business_days(VAR.size)
    for options in ("", "--horizon 7"):
        output = desk(options, var=np.where(np.arange(VAR.size) < 500, VAR, np.nan))
        assert output["last_forecast_date"] == str(days[499])
        assert output["last_loss_date"] == str(days[-1])


def test_a_horizon_tests_forecasts_that_do_not_overlap(desk):
    output = desk("--horizon 10", var=VAR * 10**0.5)
    sums = LOSSES.reshape(-1, 10).sum(axis=1)
    assert (output["days"], output["breaches"]) == (130, (sums > VAR[::10] * 10**0.5).sum())


@pytest.mark.parametrize("options", ["", "--horizon 5"])
def test_written_forecasts_give_the_same_results(result, options):
    original = result("backtest", IBM, options, "--level 97.5 --forecasts f.csv")["backtests"]
    pairs = [f"--{k}-column {k}_{test['method']}_0.975" for test in original for k in ("var", "es")]
    again = result("backtest f.csv --kind losses --level 97.5", *pairs)
    assert not codes(again) - {"short_zone"}
    for one, other in zip(original, again["backtests"], strict=True):
        keys = one.keys() - {"method", "column", "window", "fits", "horizon", "breach_list"}
        # Over a horizon, a written row is dated on the first of its periods.
        keys -= {"last_loss_date"} if options else set()
        assert {k: one[k] for k in keys} == {k: other[k] for k in keys}


def test_bad_requests_are_refused(refusal):
    mixed = write_table("mixed.csv", PnL=-LOSSES, VaR=VAR * np.where(LOSSES > 0.02, -1, 1))
    assert "one sign" in refusal(1, "backtest --kind pnl --var-column VaR", mixed)
    assert "--var-column one of" in refusal(1, "backtest --kind pnl --var-column V", mixed)
    assert "need --var-column" in refusal(2, "backtest --es-column ES", mixed)
    assert "--level once" in refusal(2, "backtest --var-column A --level 95 --level 99", mixed)


def test_limits_plots_the_library_and_the_report_take_it(cli, result):
    path = write_table("desk.csv", PnL=-LOSSES[:250], VaR=VAR[:250] / 2)
    options = "--kind pnl --var-column VaR"
    outcome = cli("backtest", path, options, "--fail-on red --plot p.png --format csv")
    assert (
        outcome.status == 3
        and "VaR at 99% is in the red zone" in outcome.err
        and Path("p.png").exists()
    )
    frame = pd.read_csv(path, index_col=0)
    assert "too many" in str(evtcli.backtest(frame, kind="pnl", var_column="VaR"))
    report = result("report", path, options, "--section backtest -o r.html")
    assert "VaR" in [test["column"] for test in report["backtests"]]
    assert "too many" in Path("r.html").read_text()
