"""Desk files as they come: closed days, holes, side columns, several desks and other horizons."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import evtcli
from tests.support import clustered, codes

SIZE = 1200
LOSSES = 1e6 * clustered(SIZE)
VAR = 2.6 * np.sqrt(pd.Series(LOSSES**2).ewm(alpha=0.06).mean().shift(fill_value=1e8).to_numpy())
EXCEPTIONS = int((LOSSES > VAR).sum())
CALENDAR = pd.bdate_range("2019-01-01", periods=1300)
DAYS = CALENDAR[np.arange(CALENDAR.size) % 27 != 13][:SIZE]
DESK = pd.DataFrame({"PnL": -LOSSES, "VaR": VAR}, index=DAYS.rename("Date"))

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture
def run(cli):
    def backtest(frame, options="--kind pnl", index=True):
        frame.to_csv("desk.csv", index=index, index_label="Date")
        outcome = cli("backtest desk.csv --var-column VaR --format json", options)
        assert (outcome.status, outcome.err) == (0, "")
        return [output | output["backtests"][0] for output in outcome.json["results"]]

    return backtest


def counts(output):
    return output["breaches"], output["days"]


def advice(output, pattern):
    return re.search(pattern, " ".join(warning["message"] for warning in output["warnings"]))[0]


def filled(frame, frequency, pnl=0.0, var="ffill"):
    full = frame.reindex(pd.date_range(frame.index[0], frame.index[-1], freq=frequency))
    full["PnL"] = full["PnL"].ffill() if pnl == "ffill" else full["PnL"].fillna(pnl)
    full["VaR"] = full["VaR"].fillna(0) if var == "zero" else getattr(full["VaR"], var)()
    return full


@pytest.mark.parametrize("frequency", ["D", "B"])
@pytest.mark.parametrize(
    "pnl, var", [(0, "ffill"), (0, "bfill"), (0, "interpolate"), (0, "zero"), ("ffill", "ffill")]
)
def test_weekends_and_holidays_are_not_days_that_passed(run, frequency, pnl, var):
    frame = filled(DESK, frequency, pnl, var)
    (output,) = run(frame)
    assert counts(output) == (EXCEPTIONS, SIZE) and codes(output) == {"closed_days"}
    assert advice(output, r"[\d,]+ rows") == f"{len(frame) - SIZE} rows"


def test_closed_days_are_found_in_any_calendar_order_and_kind(run):
    frame = filled(DESK, "D")
    prices = pd.DataFrame({"Close": 1e8 + frame["PnL"].cumsum(), "VaR": frame["VaR"]})
    for (output,) in [
        run(frame.shift(-1, freq="D")),
        run(frame[::-1]),
        run(frame, index=False),
        run(frame.rename(columns={"PnL": "Return"}) / 1e6, "--kind returns"),
        run(frame.assign(PnL=-frame["PnL"]).rename(columns={"PnL": "Loss"}), "--kind losses"),
    ]:
        assert counts(output) == (EXCEPTIONS, SIZE)
    assert counts(run(prices, "--loss diff")[0]) == ((LOSSES > VAR)[1:].sum(), SIZE - 1)
    made_the_day_before = filled(DESK.assign(VaR=DESK["VaR"].shift(-1)), "D")
    (lagged,) = run(made_the_day_before, "--kind pnl --var-lag 1")
    assert counts(lagged) == ((LOSSES > VAR)[1:].sum(), SIZE - 1)
    in_library = evtcli.backtest(frame, kind="pnl", var_column="VaR").to_dict()
    assert counts(in_library["results"][0]["backtests"][0]) == (EXCEPTIONS, SIZE)


def test_days_on_which_the_desk_traded_are_kept(run):
    unchanged = DESK.assign(PnL=DESK["PnL"].mask(np.arange(SIZE) % 101 == 7, 0))
    every_day = unchanged.set_axis(pd.date_range("2019-01-01", periods=SIZE))
    rounded = (DESK / 5000).round({"PnL": 0}).set_axis(CALENDAR[:SIZE])
    for frame in (unchanged, every_day, rounded):
        (output,) = run(frame)
        assert output["days"] == SIZE and "closed_days" not in codes(output)
    assert "zero_losses" in codes(output)
    with_accrual = filled(DESK, "D")
    with_accrual.loc["2019-08-31", "PnL"] = -1e6
    assert counts(run(with_accrual)[0]) == (EXCEPTIONS + 1, SIZE + 1)


def test_a_forecast_without_a_loss_is_counted_and_warned_of(run):
    holes = DESK.assign(PnL=DESK["PnL"].mask(LOSSES > VAR))
    for (output,) in (run(holes), run(holes, index=False)):
        assert output["missing_losses"] == EXCEPTIONS and "missing_losses" in codes(output)
    (stopped,) = run(DESK.assign(PnL=DESK["PnL"].mask(np.arange(SIZE) >= 1000)))
    assert (stopped["missing_losses"], stopped["last_loss_date"]) == (199, str(DAYS[999].date()))
    assert stopped["last_forecast_date"] == str(DAYS[-1].date())


def test_tomorrows_forecast_and_empty_weekends_are_not_missing_losses(run):
    tomorrow = DESK.assign(PnL=DESK["PnL"].mask(np.arange(SIZE) == SIZE - 1))
    (output,) = run(filled(tomorrow.set_axis(CALENDAR[:SIZE]), "D", pnl=np.nan))
    assert (output["days"], output["missing_losses"], codes(output)) == (SIZE - 1, 0, set())


SIDE_COLUMNS = {
    "VaR 95": -VAR / 1.5e6,
    "alpha(5%)": -VAR / 1.4e6,
    "HS": VAR / 1.1e6,
    "s": VAR / 2.6e6,
    "x": (LOSSES > VAR).astype(int),
    "never": np.zeros(SIZE),
    "predicted_return": np.roll(LOSSES, 1) / 1e8,
    "cum_return": -np.cumsum(LOSSES) / 1e6,
    "realized_vol": np.abs(LOSSES) / 1e6,
}


@pytest.mark.parametrize("header", ["realized", "r", "portfolio_return", "ActualReturn", "SPX"])
def test_only_the_realised_column_is_tested(run, header):
    frame = pd.DataFrame({**SIDE_COLUMNS, header: -LOSSES / 1e6, "VaR": VAR / 1e6}, index=DAYS)
    (output,) = run(frame, "--kind returns")
    assert counts(output) == (EXCEPTIONS, SIZE) and header in output["readings"][-1]


def test_the_kind_chooses_among_realised_columns(run):
    gains = -LOSSES / 1e6
    columns = {"Close": 100 + gains.cumsum(), "ret": gains, "log_ret": gains, "PnL": gains}
    frame = pd.DataFrame(SIDE_COLUMNS | columns | {"loss": -gains, "VaR": VAR / 1e6}, index=DAYS)
    kinds = ("prices", "returns", "log-returns", "pnl", "losses")
    for kind, header in zip(kinds, [*columns, "loss"], strict=True):
        (output,) = run(frame, f"--kind {kind}")
        assert output["readings"][-1].endswith(f"from {header}")


def test_an_unclear_realised_column_is_asked_for(run, refusal):
    two = DESK.rename(columns={"PnL": "Rates PnL"}).assign(**{"Credit PnL": LOSSES})
    for frame in (DESK.drop(columns="PnL").assign(sigma=VAR / 2), two):
        frame.to_csv("desk.csv")
        assert "give --column one of" in refusal(1, "backtest desk.csv --kind pnl --var-column VaR")
    assert counts(run(two, "--kind pnl --column 2")[0]) == (EXCEPTIONS, SIZE)
    both = run(two.set_axis(["Actual PnL", "VaR", "Hypothetical PnL"], axis=1))
    assert [output["series"]["name"] for output in both] == ["Actual PnL", "Hypothetical PnL"]


@pytest.mark.parametrize("kind", ["returns", "log-returns", "pnl", "losses"])
def test_a_flag_that_is_named_as_the_column_raises_no_numpy_warning(run, kind):
    frame = pd.DataFrame({"flag": SIDE_COLUMNS["x"], "VaR": VAR / 1e6}, index=DAYS)
    assert advice(run(frame, f"--kind {kind} --column flag")[0], "as a flag does")


def test_each_desk_is_a_series_under_kind_losses(run, cli, refusal):
    rates = pd.DataFrame({"Loss": LOSSES, "VaR": VAR, "Desk": "Rates"}, index=DAYS)
    desks = pd.concat([rates, rates.assign(Loss=-LOSSES, Desk="Credit")]).sort_index(kind="stable")
    expected = [(EXCEPTIONS, SIZE), ((-LOSSES > VAR).sum(), SIZE)]
    assert list(map(counts, run(desks, "--kind losses", index=False))) == expected
    assert list(map(counts, run(desks, "--kind losses"))) == expected
    without_forecasts = cli("describe desk.csv --kind losses --format json").json["results"]
    assert [output["series"]["name"] for output in without_forecasts] == ["Rates", "Credit"]
    desks.drop(columns="Desk").to_csv("desk.csv", index_label="Date")
    assert "two losses" in refusal(1, "backtest desk.csv --kind losses --var-column VaR")


def test_two_forecasts_for_one_day_are_refused(refusal):
    pd.concat([DESK, DESK.assign(VaR=VAR / 2)]).to_csv("desk.csv")
    assert "two different" in refusal(1, "backtest desk.csv --kind pnl --var-column VaR")


@pytest.mark.parametrize("horizon", [5, 10, 20])
def test_the_advice_on_a_var_of_several_days_works(run, result, horizon):
    frame = DESK.assign(VaR=VAR * np.quantile(LOSSES / VAR, 0.99) * horizon**0.5)
    (output,) = run(frame)
    # Under heavy tails a week's VaR has the size of a normal one for ten days, the likelier case.
    assert advice(output, r"--horizon \d+, or the number").startswith(
        f"--horizon {max(horizon, 10)},"
    )
    frame.rename(columns={"VaR": f"VaR {horizon}d"}).to_csv("named.csv")
    named = result(f"backtest named.csv --kind pnl --var-column 'VaR {horizon}d'")
    option = f"--horizon {horizon}"
    assert advice(named, r"--horizon \d+") == option
    assert "forecast_mismatch" not in codes(run(frame, f"--kind pnl {option}")[0])
    assert advice(run(DESK, f"--kind pnl {option}")[0], "drop --horizon")


@pytest.mark.parametrize("horizon", [2, 10, 21])
def test_the_advice_on_overlapping_pnl_works(run, horizon):
    last_days = DESK["PnL"].rolling(horizon).sum()
    frame = pd.DataFrame({"PnL": last_days.shift(1 - horizon), "VaR": VAR * horizon**0.5})
    options = advice(run(frame)[0], r"--horizon \d+ --overlapping")
    assert "overlapping_losses" in codes(run(frame, f"--kind pnl --horizon {horizon}")[0])
    (from_daily,) = run(DESK.assign(VaR=frame["VaR"]), f"--kind pnl --horizon {horizon}")
    (mended,) = run(frame, f"--kind pnl {options}")
    assert counts(mended) == counts(from_daily) and codes(mended) == codes(from_daily)
    assert mended["quantile_loss"] == pytest.approx(from_daily["quantile_loss"])

    trailing = frame.assign(PnL=last_days)
    lag = advice(run(trailing, f"--kind pnl {options}")[0], r"--var-lag \d+")
    assert lag == f"--var-lag {horizon - 1}"
    assert counts(run(trailing, f"--kind pnl {options} {lag}")[0]) == counts(from_daily)
    assert advice(run(DESK, f"--kind pnl {options}")[0], "drop --overlapping")


def test_overlapping_needs_supplied_forecasts_alone(refusal):
    command = "backtest desk.csv --kind pnl --var-column VaR --overlapping"
    assert "--horizon above 1" in refusal(2, command)
    assert "--method needs" in refusal(2, command, "--horizon 5 --method ewma")


def test_the_reference_desk_files(shared, cli, monkeypatch):
    monkeypatch.chdir(shared / "desk-cases")
    cases = json.loads((shared / "desk-cases" / "cases.json").read_text())
    warnings = {
        "P&L missing beside a VaR": "8 periods",
        "a ten-day VaR beside daily P&L": "--horizon 10",
    }
    cases = [case for case in cases if case["figure"] == "backtest"]
    assert len(cases) == 6
    for case in cases:
        outputs = cli(case["command"], "--format json").json["results"]
        if case["right"]:
            shown = ["{} of {}".format(*counts(output["backtests"][0])) for output in outputs]
            assert "; ".join(shown) == case["right"]
        else:
            assert advice(outputs[0], warnings[case["name"]])
