import json

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import evtcli
from evtcli.core.portfolio import tail_dependence
from evtcli.core.portfolio.contributions import conditional_weights, es_shares
from tests.support import IBM, ROOT, market, prices_of, write, write_table

METHODS = "--method gpd --method historical --method normal --method adaptive-evt --method ewma"


def holdings(rows):
    return write("book.csv", "Symbol,Value,Group\n" + "".join(f"{s},{v},{g}\n" for s, v, g in rows))


def test_gaussian_contributions_are_those_of_performance_analytics(shared, result):
    folder = shared / "forecast-records"
    reference = json.loads((folder / "component_reference.json").read_text())["gaussian_ES"]
    names = ["Convertible Arbitrage", "CTA Global", "Distressed Securities", "Emerging Markets"]
    book = holdings((name, 1, "") for name in names)
    options = "--kind returns --loss simple --method normal --level 95 --holdings"
    rows = result("var", folder / "edhec4.csv", options, book)["contributions"]
    assert [row["es"] for row in rows] == approx(reference["contribution"])
    assert [row["share"]["value"] for row in rows] == approx(reference["pct_contrib_ES"])


@pytest.mark.parametrize("seed", range(3))
def test_contributions_add_up_whatever_the_order_or_the_lots(result, seed):
    rng, prices = np.random.default_rng(seed), market(4, 900, seed)
    rows = list(zip(prices, [*rng.uniform(500, 900, 3), -200], "AABB", strict=True))
    options = write_table("prices.csv", **prices), METHODS, "--level 97.5 --holdings"
    output = result("var", *options, holdings(rows))
    for risk in output["risk"]:
        for key in ("contributions", "group_contributions"):
            method_rows = [row for row in output[key] if row["method"] == risk["method"]]
            assert sum(row["es_money"] for row in method_rows) == approx(risk["es_money"]["value"])
            assert sum(row["share"]["value"] for row in method_rows) == approx(1)
            assert sum(row["diversification"] for row in method_rows) > 0
    assert all(row["es"] < 0 for row in output["contributions"] if row["symbol"] == "S3")
    symbol, value, group = rows[0]
    lots = [*rows[:0:-1], (symbol, value / 4, group), (symbol, 3 * value / 4, group)]
    again = result("var", *options, holdings(lots))
    for key in ("es", "standalone_es"):
        assert [r[key] for r in again["contributions"]] == approx(
            [r[key] for r in output["contributions"]]
        )


@pytest.mark.parametrize("more", ["", "--side short --loss simple", "--horizon 10"])
def test_a_book_of_one_holding_is_that_series(result, more):
    methods = "--method adaptive-evt" if "horizon" in more else METHODS
    standalone = result("var", IBM, methods, more, "--position 100")["risk"]
    output = result("var", IBM, methods, more, "--holdings", holdings([("IBM", 100, "")]))
    for single, row, contribution in zip(
        standalone, output["risk"], output["contributions"], strict=True
    ):
        assert row["var"] == approx(single["var"], rel=1e-5)
        assert [contribution["es_money"], 100 * contribution["standalone_es"]] == approx(
            [single["es_money"]["value"]] * 2, rel=1e-4
        )


def test_historical_contributions_are_the_means_of_the_worst_days(result):
    prices = market(2, 1000)
    losses = -0.5 * np.array([closes[1:] / closes[:-1] - 1 for closes in prices.values()])
    worst = np.argsort(losses.sum(axis=0))[-10:]
    options = "--weights S0=0.5,S1=0.5 --loss simple --method historical --level 99"
    rows = result("var", write_table("prices.csv", **prices), options)["contributions"]
    assert [row["es"] for row in rows] == approx(losses[:, worst].mean(axis=1))
    assert [row["standalone_es"] for row in rows] == approx(np.sort(losses)[:, -10:].mean(axis=1))


@pytest.mark.parametrize("window", [None, 400])
def test_a_books_forecast_is_the_one_that_is_backtested(window):
    path = write_table("prices.csv", **market(3, 520))
    options = {
        "holdings": {"S0": 0.8, "S1": 0.5, "S2": -0.3},
        "method": "adaptive-evt",
        "level": 0.99,
    }
    options["window"] = window
    rows = evtcli.backtest(path, refit=1, **options).forecasts()
    (row,) = evtcli.var(path, end=rows["date"].iloc[-31], **options).to_dict()["results"][0]["risk"]
    assert row["var"]["value"] == approx(rows["var_adaptive-evt_0.99"].iloc[-30], rel=1e-5)
    assert row["model"]["holdings_filtered"] == 3


@pytest.mark.parametrize("correlation", [-0.5, 0, 0.6, 0.95])
def test_tail_dependence_under_a_normal_distribution(correlation):
    normal = stats.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], seed=0)
    probability = normal.cdf([stats.norm.ppf(0.05)] * 2) / 0.05
    assert tail_dependence.bivariate_normal(correlation) == approx(probability, abs=1e-3)
    assert tail_dependence.empirical(*normal.rvs(100_000).T) == approx(probability, abs=0.02)


def test_a_benchmark_gives_a_ratio_and_a_limit(cli, result):
    prices = write_table("prices.csv", **market(3))
    options = "--method adaptive-evt --level 99 --horizon 20"
    book_var, benchmark_var = (
        result("var", prices, "--symbol", s, options)["risk"][0]["var"]["value"]
        for s in ("S2", "S0")
    )
    line = "var", prices, "--weights S2=1 --benchmark S0", options
    (row,) = result(*line)["benchmark"]
    assert (row["var"], row["ratio"]) == approx((benchmark_var, book_var / benchmark_var))
    limits = [factor * book_var / benchmark_var for factor in (0.99, 1.01)]
    statuses = [cli(*line, "--fail-above-ratio", limit).status for limit in limits]
    assert statuses == [3, 0]
    assert result("var", IBM, "--benchmark", IBM)["benchmark"][0]["ratio"] == 1


def test_a_standalone_es_is_not_raised_to_the_contribution(result):
    prices, options = (
        ROOT / "sample_data/book/prices.csv",
        "--method adaptive-evt --level 97.5 --start 2015-01-01",
    )
    output = result("var", prices, options, "--holdings", ROOT / "sample_data/book/holdings.csv")
    apple = next(row for row in output["contributions"] if row["symbol"] == "AAPL")
    value = apple["weight"] * output["book"]["net"]
    (alone,) = result("var", prices, options, "--symbol AAPL --position", value)["risk"]
    assert apple["standalone_es_money"] == approx(alone["es_money"]["value"], rel=1e-5)
    assert apple["standalone_es_money"] < apple["es_money"]
    (benefit,) = output["diversification_benefit"]
    total = sum(row["standalone_es_money"] for row in output["contributions"])
    assert benefit["benefit_money"] == approx(total - output["risk"][0]["es_money"]["value"])


def test_a_holding_with_rare_jumps_has_a_larger_share_at_a_higher_level(result):
    rng = np.random.default_rng(0)
    steady = 0.01 * rng.standard_normal(1500)
    jumpy = 0.005 * rng.standard_normal(1500) + 0.06 * (np.arange(1500) % 90 == 0)
    path = write_table("prices.csv", A=prices_of(steady), B=prices_of(jumpy))
    options = "--weights A=0.5,B=0.5 --method adaptive-evt --level 95 --level 99 --level 99.9"
    rows = result("var", path, options)["contributions"]
    shares = [row["share"]["value"] for row in rows if row["symbol"] == "B"]
    assert shares == sorted(set(shares)) and shares[-1] > shares[0] + 0.1


def test_shares_under_a_normal_distribution_are_the_covariances_at_every_level():
    rng = np.random.default_rng(0)
    samples = rng.standard_normal((200, 2, 1500)) * [[2], [1]]
    for level in (0.95, 0.999):
        shares = [
            es_shares(losses, conditional_weights(losses.sum(axis=0), level))[0][0]
            for losses in samples
        ]
        assert np.mean(shares) == approx(4 / 5, abs=0.01)
