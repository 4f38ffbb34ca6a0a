import numpy as np
from pytest import approx
from scipy import stats

from tests.support import (
    IBM,
    clustered,
    codes,
    losses_of,
    student,
    write_losses,
    write_prices,
)


def test_levels_below_the_threshold(result):
    output = result("var", IBM, "--level 0.93 --level 0.9")
    assert [row["var"]["value"] is None for row in output["risk"]] == [False, True]
    assert {"below_threshold", "no_figure"} <= codes(output)


def test_a_tail_without_a_mean_has_no_es(result):
    path = write_losses("wild.csv", stats.pareto.rvs(0.6, size=3000, random_state=0))
    output = result("var", path, "--kind losses")
    assert output["risk"][0]["es"]["value"] is None and "no_es" in codes(output)


def test_the_baselines_are_numpys_and_scipys(result):
    losses = losses_of(IBM)
    historical, normal = result("var", IBM, "--method historical --method normal --level 99")[
        "risk"
    ]
    quantile = np.quantile(losses, 0.99)
    assert (historical["var"]["value"], historical["es"]["value"]) == approx(
        (quantile, losses[losses > quantile].mean())
    )
    assert normal["var"]["value"] == approx(stats.norm.ppf(0.99, losses.mean(), losses.std(ddof=1)))


def test_a_conditional_var_follows_the_latest_volatility(cli, result):
    calm = clustered(1500)
    paths = [
        write_prices("calm.csv", np.append(calm, [0.001] * 9)),
        write_prices("storm.csv", np.append(calm, [0.06] * 2)),
    ]
    quiet, stormy = (result("var --method garch-evt --ci none", path)["risk"][0] for path in paths)
    assert quiet["basis"] == "conditional" and stormy["var"]["value"] > 2 * quiet["var"]["value"]
    table = cli("var --method gpd --method garch-evt --ci none", paths[0]).out
    assert "Unconditional risk" in table and "next day, given the volatility" in table


def test_a_horizon_is_simulated_in_any_unit(result):
    def var(*more):
        return result("var", IBM, "--method garch-evt --level 99", *more)["risk"][0]["var"]

    day, log = var("--ci none"), var("--horizon 10 --resamples 30")
    assert 2.5 < log["value"] / day["value"] < 5 and log["lower"] < log["value"] < log["upper"]
    simple = var("--horizon 10 --ci none --loss simple --percent")
    assert simple["value"] == approx(-100 * np.expm1(-log["value"]), rel=0.04)
    mixed = result("var", IBM, "--method all --horizon 10 --ci none --level 99")
    assert [row["method"] for row in mixed["risk"] if row["var"]["value"]] == [
        "garch-evt",
        "garch-normal",
        "adaptive-evt",
        "ewma",
    ]


def test_a_named_method_that_fails_is_an_error_and_the_rest_stand(cli):
    outcome = cli(
        "var --method normal --method gpd --format json", write_prices("p.csv", student(60))
    )
    assert outcome.status == 1 and "too few" in outcome.json["errors"][0]["message"]
    assert [row["var"]["value"] is None for row in outcome.json["results"][0]["risk"]] == [
        False,
        False,
        True,
        True,
    ]
