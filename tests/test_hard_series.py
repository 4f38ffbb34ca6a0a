"""The series on which a figure can go wrong in silence, with their right answers."""

import numpy as np
import pytest
from pytest import approx

from evtcli.analysis.risk.methods import METHODS
from tests.support import codes, nasty, write_column

NAMES_A_CAUSE = {
    *("out_of_proportion", "tied_losses", "stale_prices", "small_sample", "extrapolation"),
    *("boundary", "outlier", "negative_var", "poor_fit", "spike", "possible_split"),
    "poor_record",
}


@pytest.fixture
def hard(shared, result):
    def first_row(name, options, command="var"):
        found = result(command, shared / f"hard-series/{name}.csv", options)
        return found | found.get("risk", [{}])[0]

    return first_row


def said(found, code):
    return " ".join(w["message"] for w in found["warnings"] if w["code"] == code)


def test_figures(hard):
    flat = hard("mostly_flat", "--kind returns --method garch-evt --ci none")
    assert flat["var"]["value"] == approx(0.023, abs=0.002)
    assert flat["risk"][1]["var"]["value"] < 0.057
    for name in ("storm", "storm_old_crash"):
        storm = hard(name, "--method garch-evt --level 99 --ci none")
        assert storm["var"]["value"] == approx(0.06, abs=0.008)
    assert "2019-03-26" in said(storm, "outlier")
    simple = "--kind returns --loss simple --method historical"
    tied = hard("tied_losses", f"{simple} --level 98 --level 99")["risk"]
    assert [row["es"]["value"] for row in tied] == approx([0.033, 0.046])
    assert hard("total_loss", f"{simple} --level 99")["var"]["value"] == approx(0.02285, abs=1e-5)
    assert hard("daily_pnl", "--kind pnl --level 99")["var"]["value"] == approx(77_700, rel=1e-3)
    assert hard("monthly_returns", "--kind returns", "fit-gev")["gev"]["block"] == "quarter"


def test_adaptive_figures(hard):
    method = "--method adaptive-evt --level 99"
    flat = hard("mostly_flat", f"--kind returns {method}")
    assert 0.01 < flat["var"]["value"] < 0.057 and "zeros" in said(flat, "tied_losses")
    storms = [hard(name, method)["var"]["value"] for name in ("storm", "storm_old_crash")]
    assert storms == approx([0.06, 0.06], abs=0.012)
    assert "stale_prices" in codes(hard("halted_returns", f"--kind returns {method}"))
    assert 40_000 < hard("daily_pnl", f"--kind pnl {method}")["var"]["value"] < 160_000


def test_warnings(hard, shared, refusal):
    assert "stale_prices" in codes(hard("halted_returns", "--kind returns"))
    assert "profit" in said(hard("daily_pnl", "--kind losses"), "kind_mismatch")
    spread = hard("spread_near_zero", "--loss diff --position 1e6")
    assert "0.01, which makes 100,000,000 units" in said(spread, "units")
    late = said(hard("late_listing", "--weights OLD=0.98,NEW=0.02"), "short_overlap")
    assert late.startswith("NEW") and "70%" in late
    folder = shared / "hard-series"
    assert "--loss simple" in refusal(1, "var --kind returns", folder / "total_loss.csv")
    assert "--kind pnl" in refusal(1, "var", folder / "daily_pnl.csv")


def test_a_rounded_yield_gets_sane_forecasts(shared, cli):
    options = "--loss diff --side short --window 250 --level 99.9 --forecasts f.csv"
    assert cli("backtest", shared / "markets/yield__DGS30.csv.gz", options).status == 0
    table = np.genfromtxt("f.csv", delimiter=",", names=True)
    forecasts = [table[name] for name in table.dtype.names if name.startswith("var")]
    assert len(forecasts) >= 5 and np.nanmax(forecasts) < 10 * np.abs(table["loss"]).max()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["rounded", "flat", "pegged", "halted", "outlier", "short"])
def test_every_method_is_sane_or_says_why_not(cli, kind, seed):
    losses = nasty(kind, (300, 1500)[seed % 2], seed)
    path = write_column("nasty.csv", "Return", -losses)
    for method in METHODS:
        if method == "mixture" and seed:
            continue
        outcome = cli("var --kind log-returns --ci none --format json --method", method, path)
        assert "fault of its own" not in outcome.err
        if outcome.status:
            assert outcome.err.count("\n") == 1 and ";" in outcome.err
            continue
        (found,) = outcome.json["results"]
        for row in found["risk"]:
            var, least = row["var"]["value"], np.quantile(losses, 0.99) / 4
            if var is not None and var > 10 * np.abs(losses).max():
                assert "out_of_proportion" in codes(found), method
            elif var is not None and not least <= var <= 3 * np.abs(losses).max():
                assert codes(found) & NAMES_A_CAUSE, method
