"""A hedge is the best or the smallest trade, and --trade gives the figures that it promises."""

import numpy as np
import pytest

import evtcli
from evtcli.analysis.decisions import search
from tests.analysis.decisions.books import OF_BOOK, VAR, exact_book, money, write_book, write_market
from tests.support import clustered, codes, prices_of, write, write_table

HEDGE = f"hedge {OF_BOOK}"
ADAPTIVE = f"{VAR} --method adaptive-evt"


@pytest.fixture(autouse=True)
def prices():
    write_market()
    write_book()


def write_limits(**limits):
    entries = [f'[[limit]]\nname = "{name}"\n{keys}\n' for name, keys in limits.items()]
    write("limits.toml", "".join(entries))


def test_the_best_hedge_meets_the_closed_form(result):
    words, z, _ = exact_book((10e6, 5e6), (0.02, 0.01), correlation=0.3, level=0.99)
    found = result("hedge", words, "--with A")
    to_ten_days = 2.33 * np.sqrt(10) / z
    assert to_ten_days * found["unhedged"]["var_money"] == pytest.approx(1_622_657, rel=1e-6)
    assert found["hedges"][0]["amount"] == -10_750_000
    assert to_ten_days * found["hedges"][0]["var_money"] == pytest.approx(351_436, rel=2e-6)
    assert result("hedge", words)["hedges"][0]["trade"] == "A=-100%"


def test_the_smallest_trade_meets_the_closed_form(result):
    words, z, _ = exact_book((10e6, 5e6), (0.02, 0.01), correlation=0.3, level=0.99)
    a, b = result("hedge", words, "--target 2%")["hedges"]
    exact = -10.75e6 + np.sqrt((300_000 / z) ** 2 - 50_000**2 * (1 - 0.3**2)) / 0.02
    assert a["reaches_target"] and 1 <= a["amount"] / exact < 1.002
    assert (b["symbol"], b["reaches_target"]) == ("B", False)


@pytest.mark.parametrize("options", ["--method adaptive-evt --horizon 5", "--method historical"])
def test_trading_a_hedge_gives_the_figures_promised(result, options):
    hedges = result(HEDGE, options, "--with F.DE --with s1")["hedges"]
    assert [row["es_money"] for row in hedges] == sorted(row["es_money"] for row in hedges)
    for row in hedges:
        rerun = result(VAR, options, f"--trade {row['symbol']}={row['amount']}")
        assert money(rerun["risk"]) == pytest.approx([row["var_money"], row["es_money"]], rel=1e-6)
        assert rerun["trades"][0]["quantity"] == pytest.approx(row["quantity"])


def test_a_cure_cures_and_a_smaller_trade_does_not(cli, result):
    var, es = money(result(ADAPTIVE)["risk"])
    write_limits(VaR=f'measure = "var"\nmax = {0.8 * var}', ES=f'measure = "es"\nmax = {0.7 * es}')
    outcome = cli(HEDGE, "--limits limits.toml --with F.DE --format json")
    assert outcome.status == 3
    for row in outcome.json["results"][0]["hedges"]:
        assert row["cures"] == ["VaR", "ES"] and not row["leaves_breached"]
        assert cli(VAR, "--limits limits.toml --trade", row["trade"]).status == 0
        smaller = f"{row['symbol']}={0.99 * row['amount']}"
        assert cli(VAR, "--limits limits.toml --trade", smaller).status == 3


def test_other_limits_are_cured_left_or_newly_breached(cli):
    write_limits(
        Name='measure = "exposure"\nsymbol = "S1"\nmax = 300_000',
        Short='measure = "exposure"\nsymbol = "S2"\nmax = 0.001',
    )
    words = f"{HEDGE} --limits limits.toml --method normal --format json"
    hedges = {row["symbol"]: row for row in cli(words).json["results"][0]["hedges"]}
    assert hedges["S1"]["amount"] == pytest.approx(-200_000, rel=1e-3)
    assert (hedges["S1"]["cures"], hedges["S1"]["leaves_breached"]) == (["Name"], ["Short"])
    assert hedges["S2"]["trade"] == "S2=-100%" and not hedges["S0"]["cures"]

    write_limits(Gross='measure = "exposure"\nmax = 1_000_001')
    (row,) = cli(words, "--with S3").json["results"][0]["hedges"]
    assert row["newly_breached"] == ["Gross"]


def test_it_says_when_no_trade_reaches_the_target_or_none_is_needed(cli, result):
    assert "no_hedge" in codes(result(HEDGE, "--with S3 --target 1"))
    printed = " ".join(cli(HEDGE, "--with S3 --target 1").out.split())
    assert "No single trade" in printed and "liquidity are not modelled" in printed
    met = result(HEDGE, "--with S3 --target 90%")
    assert "target_met" in codes(met)
    assert (met["hedges"][0]["amount"], met["hedges"][0]["reaches_target"]) == (0, True)


@pytest.mark.parametrize(("held", "candidate"), [("East", "West"), ("West", "East")])
def test_a_hedge_across_closing_times_allows_for_the_lag(result, held, candidate):
    west = clustered(1501, 1)
    east = 0.3 * west[1:] + 0.6 * west[:-1] + 0.1 * clustered(1500, 2)
    write_table("two.csv", West=prices_of(west[1:]), East=prices_of(east))
    write("book.csv", f"Symbol,Value\n{held},1000\n")
    (row,) = result("hedge two.csv --holdings book.csv --with", candidate)["hedges"]
    assert row["allows_for_lag"]
    # The same day's slopes are only 0.3 and 0.65.
    assert row["amount"] == pytest.approx(-900 if held == "East" else -1400, rel=0.2)


def test_a_report_has_hedges_only_for_a_limit_that_needs_attention(cli, result):
    var, _ = money(result(ADAPTIVE)["risk"])
    words = f"report {OF_BOOK} --brief --limits limits.toml"
    write_limits(VaR=f'measure = "var"\nwarn = {1.1 * var}')
    assert "hedges" not in result(words)
    write_limits(VaR=f'measure = "var"\nwarn = {0.9 * var}')
    best = cli(words, "--format json").json["results"][0]["hedges"][0]
    assert best["var_money"] == pytest.approx(0.9 * var, rel=1e-3) and best["reaches_target"]


@pytest.mark.filterwarnings("ignore:S3 is taken to be in USD")
def test_the_library_and_the_plot(result):
    found = evtcli.hedge("prices.csv", holdings="book.csv", with_="S3", method="normal")
    (row,) = result(HEDGE, "--with S3 --method normal")["hedges"]
    assert (found.amount, found.trade) == (row["amount"], row["trade"])
    amounts, es = found.figure().axes[0].lines[0].get_data()
    assert 1000 * amounts[es.argmin()] == pytest.approx(row["amount"], rel=0.05)


def test_a_hedge_needs_a_book_in_money(refusal):
    assert "needs --holdings" in refusal(2, "hedge prices.csv")
    write("book.csv", "Symbol,Weight\nS0,1\n")
    assert "values or quantities" in refusal(1, HEDGE)


@pytest.mark.parametrize("seed", range(20))
def test_the_searches_on_hyperbolas(seed):
    centre, floor = np.random.default_rng(seed).uniform([-1e6, 1e4], [1e6, 1e5])

    def figure(amount):
        return np.hypot(amount - centre, floor)

    lowest = search.minimise(figure, [0, -3e5, 3e5])
    assert figure(lowest) == pytest.approx(floor, rel=1e-3)
    bound = (figure(0) + figure(lowest)) / 2
    exact = centre - np.sign(centre) * np.sqrt(bound**2 - floor**2)
    assert 1 <= search.smallest_within(figure, bound, lowest) / exact < 1.0021
