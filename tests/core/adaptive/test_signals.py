"""The filter responds differently to falls and to rises, where the true process does."""

import numpy as np
import pytest

from evtcli.core.adaptive.method import AdaptiveEstimator
from evtcli.core.history import History
from tests.core.simulations import gjr_garch
from tests.support import write_prices

STOCK = {"after_gain": 0.0, "after_loss": 0.2}
COMMODITY = {"after_gain": 0.2, "after_loss": 0.0}


@pytest.fixture(params=["core", "command"])
def forecast_volatility(request, result):
    """Tomorrow's volatility for one side, from the losses of a long position."""

    def from_core(losses, side):
        is_short = side == "short"
        history = History(-losses if is_short else losses, is_short=is_short)
        return AdaptiveEstimator().fit_latest(history).details()["volatility"]

    def from_command(losses, side):
        path = write_prices("prices.csv", losses)
        (row,) = result("var", path, "--method adaptive-evt --level 99 --side", side)["risk"]
        return row["model"]["volatility"]

    return from_core if request.param == "core" else from_command


def share_of_true_asymmetry(forecast_volatility, process, days, side):
    """ln(volatility after four falls / after four rises): the forecast's over the true one."""
    forecast = truth = 0
    for seed in range(3):
        residuals = np.random.default_rng(seed).normal(size=days)
        for sign in (1, -1):
            losses, volatility = gjr_garch(np.append(residuals, [1.5 * sign] * 4), **process)
            forecast += sign * np.log(forecast_volatility(losses, side))
            truth += sign * np.log(volatility)
    return forecast / truth


@pytest.mark.parametrize("side", ["long", "short"])
def test_in_a_short_history_falls_raise_volatility_as_for_a_stock(forecast_volatility, side):
    assert 0.5 < share_of_true_asymmetry(forecast_volatility, STOCK, 80, side) < 1.3


@pytest.mark.parametrize("process", [STOCK, COMMODITY], ids=["stock", "commodity"])
def test_a_long_history_teaches_which_direction_raises_volatility(forecast_volatility, process):
    assert 0.5 < share_of_true_asymmetry(forecast_volatility, process, 4000, "long") < 1.3
