import numpy as np
import pytest

import evtcli
from evtcli.core import plausibility
from evtcli.core.history import Forecasts, History, Windows
from tests.support import codes, student, write_losses


def test_an_implausible_forecast_is_a_failed_fit_and_the_last_plausible_one_stands():
    var = np.repeat([[0.03, 50, 0.04, 0.05]], 10, axis=1)
    es = np.repeat([[0.04, 60, 0.05, np.inf]], 10, axis=1)
    forecasts = Forecasts(var, es, np.ones(40), np.zeros(4, bool))
    checked = plausibility.replace_implausible(
        forecasts, 0, 0.99, Windows(History(student(290)), 250, 10), False
    )
    assert checked.var[::10].tolist() == [0.03, 0.03, 0.04, 0.04]
    assert checked.failed.tolist() == [False, True, False, True]


def test_an_implausible_figure_is_warned_of_and_a_heavy_tail_is_not(result):
    spread = write_losses("a.csv", np.append(np.full(240, 1e-9), np.geomspace(1e-8, 1, 14)))
    assert "out_of_proportion" in codes(result("var --kind losses --ci none", spread))
    assert "out_of_proportion" in codes(result("fit-gpd --kind losses --ci none", spread))
    heavy = write_losses("b.csv", np.random.default_rng(0).random(2000) ** -0.8)
    assert "out_of_proportion" not in codes(result("var --kind losses --level 99.99", heavy))


@pytest.mark.parametrize("name", ["gpd", "gev"])
def test_an_array_fit_warns_when_it_is_given_prices(name):
    prices = 100 * np.exp(np.cumsum(np.random.default_rng(0).normal(0, 0.01, 1000)))
    with pytest.warns(evtcli.EvtWarning, match=rf"use evtcli\.{name}\(prices\)") as caught:
        fit = getattr(evtcli, f"fit_{name}")(prices)
    assert fit.notices[0].code == "looks_like_prices"
    assert caught[0].filename == __file__


def test_one_negative_price_does_not_hide_a_price_series():
    prices = 50 * np.exp(np.cumsum(np.random.default_rng(1).normal(0, 0.02, 1000)))
    prices[500] = -37
    assert plausibility.looks_like_prices(prices)


@pytest.mark.parametrize("seed", range(5))
def test_losses_in_any_usual_form_are_not_taken_for_prices(seed):
    rng = np.random.default_rng(seed)
    volatility = 0.01 * np.exp(0.7 * np.sin(np.arange(5000) / 150))
    losses = volatility * rng.standard_t(4, 5000)
    positive = losses[losses > 0]
    clustered_maxima = losses.reshape(-1, 20).max(axis=1)
    claims = 1 + rng.pareto(1.5, 2000)
    ascending = np.sort(positive)
    samples = (losses, positive, clustered_maxima, claims, ascending, ascending[::-1])
    for sample in (*samples, np.ones(50), np.array([])):
        assert plausibility.warn_if_prices(sample, "fit_gpd") == []
