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


def test_money_on_a_short_position(result):
    output = result("var", IBM, "--side short --level 99 --position 100")
    (row,) = output["risk"]
    assert row["var_money"]["value"] == approx(100 * np.expm1(row["var"]["value"]))
    assert row["es_money"]["value"] is None and "no_es" in codes(output)
