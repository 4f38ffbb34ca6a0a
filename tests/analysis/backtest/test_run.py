import csv
from pathlib import Path

import numpy as np
import pytest

from evtcli.analysis.risk.methods import METHODS
from tests.support import (
    IBM,
    clustered,
    losses_of,
    student,
    write_prices,
)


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
    exceptions = sum(
        loss > np.quantile(window, 0.99)
        for loss, window in zip(losses[1000:], windows, strict=True)
    )
    output = result("backtest", IBM)
    tests = {test["method"]: test for test in output["backtests"]}
    assert list(tests) == [
        "normal",
        "historical",
        "gpd",
        "garch-normal",
        "garch-evt",
        "adaptive-evt",
    ]
    assert (tests["historical"]["days"], tests["historical"]["breaches"]) == (2269, exceptions)
    assert "garch-evt" in output["verdict"] and tests["garch-evt"]["kupiec_p"] > 0.05
