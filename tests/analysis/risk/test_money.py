import numpy as np
import pytest
from pytest import approx
from scipy import stats

from tests.support import (
    IBM,
    codes,
)


@pytest.mark.parametrize("unit", ["--loss log", "--loss log10 --percent"])
def test_money_is_the_mean_cost_over_the_tail(result, unit):
    gpd = result("fit-gpd", IBM)["gpd"]
    tail = stats.genpareto(gpd["xi"]["value"], gpd["threshold"], gpd["beta"]["value"])
    var = tail.isf(0.01 * 3269 / gpd["exceedances"])
    (row,) = result("var", IBM, unit, "--level 99 --position 1e6")["risk"]
    assert row["var_money"]["value"] == approx(-1e6 * np.expm1(-var))
    mean = tail.expect(lambda loss: -np.expm1(-loss), lb=var, conditional=True)
    assert row["es_money"]["value"] == approx(1e6 * mean, rel=1e-5)


@pytest.mark.parametrize(
    "options", ["", "--method hill", "--method adaptive-evt --horizon 10", "--window 1000"]
)
def test_a_short_position_has_its_es_in_money_from_simple_losses(result, options):
    line = "var", IBM, "--side short --level 99 --position 100", options
    output = result(*line)
    (row,), (simple,) = output["risk"], result(*line, "--loss simple")["risk"]
    assert row["var_money"]["value"] == approx(100 * np.expm1(row["var"]["value"]))
    assert row["es_money"] == approx(simple["es_money"], rel=1e-5)
    assert row["es_money"]["value"] > row["var_money"]["value"] and "no_es" not in codes(output)


def test_a_shorts_threshold_selects_the_same_days_in_simple_losses(result):
    line = "var", IBM, "--side short --level 99 --position 100"
    (row,) = result(*line, "--percent --threshold 3")["risk"]
    (simple,) = result(*line, "--loss simple --threshold", np.expm1(0.03))["risk"]
    assert row["es_money"] == approx(simple["es_money"], rel=1e-5)


@pytest.mark.parametrize("side", ["long", "short"])
@pytest.mark.parametrize(
    "options",
    [
        "--method adaptive-evt --horizon 250",
        "--method hill --ci wald",
        "--ci basic --resamples 50",
        "--ci normal --resamples 50",
        "--ci profile",
        "--ci jackknife",
    ],
)
def test_intervals_in_money_are_the_cost_of_the_intervals(result, options, side):
    (row,) = result("var", IBM, "--level 99.9 --position 1e6 --side", side, options)["risk"]
    sign = 1 if side == "short" else -1
    for end in ("lower", "upper"):
        cost = sign * 1e6 * np.expm1(sign * row["var"][end])
        assert row["var_money"][end] == approx(cost, rel=1e-4)
        if side == "long":
            # The cost is concave, so the mean cost is a little below the cost of the mean.
            cost_of_es = -1e6 * np.expm1(-row["es"][end])
            assert 0.85 * cost_of_es < row["es_money"][end] <= cost_of_es
