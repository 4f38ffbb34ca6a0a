"""What must not change a book's figures in money, over methods, horizons and commands."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from evtcli.analysis.context import Context
from evtcli.analysis.portfolio.stress import stress
from evtcli.analysis.risk.table import RiskRequest, risk_table
from evtcli.analysis.settings import Settings
from evtcli.data import sources
from evtcli.data.portfolios.assembly import PricedBook
from evtcli.data.series import to_loss_series
from tests.support import business_days, market, write, write_table

COMMANDS = [
    "var --level 99 --method gpd --method hill --method gev --method historical --method normal",
    "var --level 99 --method adaptive-evt --method ewma --method garch-evt --ci none",
    "var --level 99 --method adaptive-evt --method ewma --horizon 20",
    "var --level 99 --method garch-normal --horizon 2 --loss simple --ci none",
    "var --level 99 --method gpd --side short --ci none",
    "stress --shock S0=-10%",
    "backtest --level 95 --method historical --method adaptive-evt --window 500 --refit 100",
    "report --brief -o report.json",
]
COUNTS = ("breaches", "recent_breaches")


def write_market():
    """Four prices through 2008. S2 is listed late, and S3 also trades when the others do not."""
    prices = market(4, 700)
    prices["S2"][:100] = np.nan
    for symbol in ("S0", "S1", "S2"):
        prices[symbol][150:690:40] = np.nan
    write_table("prices.csv", business_days(701, "2007-01-01"), **prices)


def random_book(seed):
    """Long only for one seed in three, and otherwise with a net value that is thin or negative."""
    first, second, third = np.random.default_rng(seed).uniform(2e5, 1e6, 3).tolist()
    short = [second, -0.95 * (first + third), -1.5 * (first + third)][seed % 3]
    return {"S0": first, "S1": short, "S2": third}


def write_book(values):
    rows = "".join(f"{symbol},{value!r}\n" for symbol, value in values.items())
    return write("book.csv", f"Symbol,Value\n{rows}")


def money_in(document, path=""):
    """Every figure in money and every count of exceptions, by its place in the JSON."""
    if isinstance(document, list):
        rows = [row for row in document if isinstance(row, dict)]
        document = dict(enumerate(row for row in rows if row.get("symbol") not in ("Cash", "S3")))
    if isinstance(document, dict):
        return {
            place: figure
            for key, item in document.items()
            for place, figure in money_in(item, f"{path}.{key}").items()
        }
    is_wanted = "money" in path or path.endswith(COUNTS)
    return {path: document} if is_wanted and document is not None else {}


@pytest.mark.parametrize("seed, command", list(enumerate(COMMANDS * 2))[:-1])
def test_size_cash_empty_lines_and_small_changes(result, seed, command):
    def figures(values):
        return money_in(result(command, "prices.csv --holdings", write_book(values)))

    write_market()
    book = random_book(seed)
    expected = figures(book)
    assert len(expected) > 3

    doubled = {place: x if place.endswith(COUNTS) else 2 * x for place, x in expected.items()}
    assert figures({symbol: 2 * value for symbol, value in book.items()}) == approx(doubled)
    # The cash turns a negative net value into a positive one, and the loan does the opposite.
    cash = 5e6 if seed % 2 or sum(book.values()) < 0 else -5e6
    assert figures(book | {"Cash": cash, "S3": 0}) == approx(expected, rel=1e-4)

    nudged = figures(book | {"S1": book["S1"] * 1.0002})
    largest = max(map(abs, expected.values()))
    assert nudged == approx(expected, rel=0.005, abs=max(0.001 * largest, 1))


@pytest.mark.parametrize("net", [0.1, 0])
def test_nothing_jumps_as_the_net_value_becomes_thin_or_negative(result, net):
    write_market()
    figures = []
    for step in (-1, 0, 1):
        book = write_book({"S0": 5e5 * (1 + net) + step, "S1": -5e5 * (1 - net)})
        figures.append(money_in(result(COMMANDS[2], "prices.csv --holdings", book)["risk"]))
    assert figures[0] == approx(figures[1], rel=1e-4) and figures[2] == approx(figures[1], rel=1e-4)


def test_a_loss_may_exceed_the_net_value(result):
    prices = market(2, 700)
    prices["S1"][300:] *= 4
    write_table("prices.csv", **prices)
    line = "var prices.csv --method historical --level 99 --loss simple --ci none --holdings"
    (row,) = result(line, write_book({"S0": 1000, "S1": -990}))["risk"]
    returns = np.array([closes[1:] / closes[:-1] - 1 for closes in prices.values()])
    losses = np.array([-1000, 990]) @ returns
    assert row["var_money"]["value"] == approx(np.quantile(losses, 0.99))
    assert row["es_money"]["value"] == approx(np.sort(losses)[-7:].mean())
    assert row["var"]["value"] == approx(row["var_money"]["value"] / 10) and row["var"]["value"] > 1


def load(values, **options):
    settings = Settings(holdings=str(write_book(values)), **options)
    (raw,) = sources.load(["prices.csv"], settings)
    return PricedBook.of(raw.book)


def money_of(priced):
    """The net value, and the VaR and the scenarios in money."""
    settings = priced.settings
    series = to_loss_series(priced.portfolio(), settings)
    context = Context.for_series(series, settings, lambda done, total: None)
    rows = risk_table(context, RiskRequest.from_context(context)).risk
    figures = [row.var_money.value for row in rows]
    return series.book.net, figures + [row.loss_money for row in stress(context).scenarios]


def test_resizing_futures_and_proxies_against_plain_positions():
    write_market()
    options = {"method": ("gpd", "adaptive-evt"), "ci": "none", "shock": ("S1=-10%",)}
    priced = load({"S0": 300, "S1": 800}, **options)
    net, plain = money_of(load({"S0": -600, "S1": 800}, **options))
    assert money_of(priced.resized({"S0": -600})) == (net, plain)

    first, second = priced.holdings
    future = replace(first, value=-600, is_future=True)
    assert money_of(replace(priced, holdings=(future, second))) == (800, approx(plain, rel=1e-5))
    mapped = replace(first, symbol="A bond", proxy="S0", beta=-2)
    assert money_of(replace(priced, holdings=(mapped, second))) == (1100, approx(plain, rel=1e-5))


def test_a_shock_names_a_mapped_line_or_its_proxy():
    write_market()
    for shock, loss in [("Bond=-10%", 30), ("S0=-10%", 60)]:
        priced = load({"S0": 300}, shock=(shock,))
        mapped = replace(priced.holdings[0], symbol="Bond", proxy="S0", beta=2)
        _, figures = money_of(replace(priced, holdings=(mapped,)))
        assert figures[-1] == approx(loss)


def test_the_desk_cases(shared, result, monkeypatch):
    monkeypatch.chdir(shared / "desk-cases")

    def var(line):
        return result("var --level 99", line)["risk"][0]["var_money"]["value"]

    held = "pair.csv --method adaptive-evt --horizon 20 --holdings pair_net_{}k.csv"
    assert var(held.format(190)) == approx(var(held.format(175)), rel=0.01)
    assert var(held.format(190)) == approx(164_648, rel=0.1)
    historical = "--method historical --ci none"
    assert var(f"pair_one_bad_day.csv --holdings pair_net_190k.csv {historical}") == approx(
        40_084, abs=2
    )
    assert var(f"pair.csv --weights AAA=60,BBB=40 --position 1e6 {historical}") == approx(
        40_280, abs=2
    )
    output = result("stress hole_in_2008.csv --holdings hold_halves.csv --scenario 2008")
    (scenario,) = output["stress"]["scenarios"]
    # The prices that were removed cannot be known, so the loss is an estimate, and says so.
    assert scenario["loss_money"] == approx(274_729, rel=0.1) and scenario["stand_ins"] == ["BBB"]
