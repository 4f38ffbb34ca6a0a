"""The figure that `var` gives is the forecast that `backtest` tests."""

import numpy as np
import pytest
from pytest import approx

import evtcli
from evtcli.analysis.risk.methods import METHODS
from evtcli.core.volatility import garch_rolling
from tests.support import IBM

SPAN = {"start": "2011-09-01", "level": 0.99}


@pytest.mark.parametrize("window", [340, "all"])
@pytest.mark.parametrize("method", [name for name in METHODS if name != "mixture"])
def test_var_is_the_backtests_forecast(method, window):
    options = SPAN | {"method": method, "window": window}
    options |= {"start": "2012-05-01", "tail_fraction": 0.2, "block": 8} if window == "all" else {}
    rows = evtcli.backtest(IBM, refit=1, **options).forecasts()
    for index in (-1, -17):
        output = evtcli.var(IBM, end=rows["date"].iloc[index - 1], ci="none", **options).to_dict()
        (row,) = output["results"][0]["risk"]
        for key in ("var", "es"):
            assert row[key]["value"] == approx(rows[f"{key}_{method}_0.99"].iloc[index], rel=1e-4)


@pytest.mark.parametrize("horizon", [1, 5])
@pytest.mark.parametrize("more", [{}, {"side": "short"}, {"frequency": "weekly"}, {"loss": "diff"}])
def test_adaptive_evt_needs_no_option_to_be_the_same(more, horizon):
    options = {"method": "adaptive-evt", "level": 0.99, "horizon": horizon} | more
    rows = evtcli.backtest(IBM, **options).forecasts()
    step_back = np.timedelta64(5 if "frequency" in more else 1, "D")
    previous_close = np.datetime64(rows["date"].iloc[-7]) - step_back
    row = evtcli.var(IBM, end=previous_close, **options).to_dict()["results"][0]["risk"][0]
    assert row["var"]["value"] == approx(rows["var_adaptive-evt_0.99"].iloc[-7], rel=1e-9)
    assert row["model"]["uses_bars"]


def test_every_method_is_scored_on_the_same_days(result):
    tests = result("backtest", IBM)["backtests"]
    assert {test["days"] for test in tests} == {2269}
    assert [test["window"] for test in tests] == [1000] * 5 + ["all"]


def test_a_window_longer_than_the_history_is_refused(refusal):
    assert "--window all" in refusal(1, "var", IBM, "--window 5000")


def test_the_advice_on_a_short_history_works(refusal, result):
    assert "--method adaptive-evt" in refusal(1, "backtest", IBM, "--start 2012-01-01")
    assert result("backtest", IBM, "--start 2012-01-01 --method adaptive-evt")["backtests"]


@pytest.mark.parametrize(("level", "passes"), [(0.99, 1), (0.95, 2)])
def test_a_reports_gate_repeats_no_rolling_fit(level, passes, monkeypatch):
    calls = []

    def counted(name):
        original = getattr(garch_rolling, name)
        monkeypatch.setattr(
            garch_rolling, name, lambda *args: calls.append(name) or original(*args)
        )

    counted("fit_window_models")
    counted("forecasts")
    options = {"start": "2008-01-01", "window": 500, "level": level, "fail_on": "red"}
    evtcli.report(IBM, **options, resamples=20)
    assert calls.count("fit_window_models") == 1
    # garch-normal and garch-evt each need a second pass only for a level that the report lacks.
    assert calls.count("forecasts") == 2 * passes
