"""The change in VaR is checked against separate runs on the earlier date and the earlier file."""

import numpy as np
import pandas as pd
import pytest

import evtcli
from evtcli.errors import EvtError

pytestmark = pytest.mark.filterwarnings("ignore::evtcli.errors.EvtWarning")

DAYS = pd.bdate_range("2018-01-01", periods=700)
YESTERDAY, LAST_WEEK = (str(DAYS[index].date()) for index in (-2, -6))
OLD = {"A": 100, "B": 300, "C": -50}
NEW = {"A": 250, "B": 300, "D": 80}


def random_prices(seed=0):
    rng = np.random.default_rng(seed)
    returns = 0.007 * (rng.standard_t(4, (DAYS.size, 4)) + rng.standard_t(4, (DAYS.size, 1)))
    return pd.DataFrame(100 * np.exp(returns.cumsum(axis=0)), DAYS, list("ABCD"))


def book(sizes, column="Quantity"):
    return pd.DataFrame({"Symbol": list(sizes), column: list(sizes.values())})


def var(prices, method="adaptive-evt", **options):
    return evtcli.var(prices, method=method, level=0.99, ci="none", **options).to_dict()["results"][
        0
    ]


def money(result):
    return result["risk"][0]["var_money"]["value"]


@pytest.mark.parametrize(
    ("seed", "options"),
    [
        (0, {}),
        (1, {"method": "gpd"}),
        (2, {"method": "normal", "window": 250}),
        (3, {"horizon": 10}),
        (4, {"method": "historical", "position": 1e6}),
    ],
)
def test_the_three_figures_are_those_of_separate_runs_and_the_parts_add_up(seed, options):
    prices = random_prices(seed)
    result = var(prices, holdings=book(NEW), previous=book(OLD), since=LAST_WEEK, **options)
    before = money(var(prices, holdings=book(OLD), end=LAST_WEEK, **options))
    held = money(var(prices, holdings=book(OLD), **options))

    change = result["change"]
    assert (change["since"], change["before"], change["after"]) == (
        LAST_WEEK,
        before,
        money(result),
    )
    assert change["from_market"] == pytest.approx(held - before)
    assert change["from_trades"] == pytest.approx(money(result) - held)
    assert sum(change["by_holding"].values()) == pytest.approx(money(result) - before, abs=0.01)
    for part in ("before", "after", "from_market", "from_trades"):
        assert sum(row[part] for row in change["holdings"]) == pytest.approx(change[part], abs=0.01)


def test_only_traded_holdings_have_a_part_of_the_trades():
    change = var(random_prices(), holdings=book(NEW), previous=book(OLD))["change"]
    rows = {row["symbol"]: row for row in change["holdings"]}
    assert rows["B"]["from_trades"] == rows["B"]["traded"] == 0
    assert rows["A"]["traded"] == pytest.approx(150 * random_prices()["A"].iloc[-1])
    assert rows["D"]["from_market"] == rows["D"]["before"] == rows["C"]["after"] == 0


def test_a_crash_is_an_exception_and_its_holding_is_named_first():
    prices = random_prices()
    prices.iloc[-1, 1] *= 0.8
    change = var(prices, holdings=book(NEW), previous=book(OLD))["change"]
    profit = sum(size * prices[symbol].diff().iloc[-1] for symbol, size in OLD.items())
    assert change["last_period"]["pnl"] == pytest.approx(profit)
    assert change["last_period"]["var"] == change["before"]
    assert change["last_period"]["is_exception"]
    assert next(iter(change["by_holding"])) == "B"


def test_snapshots_in_one_file_equal_two_files():
    prices = random_prices()
    today = str(DAYS[-1].date())
    snapshots = pd.concat(
        [book(OLD).assign(**{"As of": LAST_WEEK}), book(NEW).assign(**{"As of": today})]
    )
    two_files = var(prices, holdings=book(NEW), previous=book(OLD))["change"]
    assert var(prices, holdings=snapshots, change=True)["change"] == two_files
    assert two_files["from_trades"] != 0


@pytest.mark.parametrize(
    "options",
    [
        {"symbol": "A"},
        {"symbol": "A", "side": "short", "position": 5000},
        {"symbol": "A", "frequency": "weekly", "method": "normal"},
        {"weights": {"A": 0.7, "B": 0.3}},
    ],
)
def test_without_holdings_all_of_the_change_is_the_markets(options):
    prices = random_prices()
    change = var(prices, change=True, **options)["change"]
    row = var(prices, end=change["since"], **options)["risk"][0]
    assert change["before"] == (row["var_money"] or row["var"])["value"]
    assert change["from_trades"] == 0
    assert change["from_market"] == change["after"] - change["before"] != 0


def test_a_report_agrees_with_the_report_of_the_day_before():
    prices, holdings = random_prices(), book(OLD)
    today = evtcli.report(prices, holdings=holdings, brief=True).to_dict()["results"][0]
    earlier = evtcli.report(prices, holdings=holdings, brief=True, end=YESTERDAY).to_dict()[
        "results"
    ][0]
    assert today["outlook"]["trend"]["previous"] == earlier["outlook"]["trend"]["now"]
    assert today["change"]["before"] == earlier["outlook"]["figures"][0]["money"]["value"]
    assert today["change"]["after"] == today["outlook"]["figures"][0]["money"]["value"]


def test_var_has_no_change_unless_asked():
    assert "change" not in var(random_prices(), symbol="A")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"symbol": "A", "since": "2030-01-01"}, "must lie between"),
        ({"symbol": "A", "since": "2018-01-04"}, "there is no VaR on 2018-01-04"),
        ({"previous": book(OLD)}, "needs `holdings`"),
        ({"holdings": book(NEW), "previous": {"A": 1.0}}, "in weights and the other in money"),
        ({"holdings": book(NEW), "previous": "absent.csv"}, "no such file"),
    ],
)
def test_an_earlier_figure_that_cannot_be_had_is_an_error(options, message):
    with pytest.raises(EvtError, match=message):
        var(random_prices(), **options)


def test_a_split_with_its_own_threshold_still_gets_the_change(result):
    random_prices()[["A"]].to_csv("p.csv", index_label="Date")
    report = result("report p.csv --section data --split 2020-01-01 --before-k 50")
    assert report["change"]["before"] > 0 and report["split"]["before"]["gpd"]["exceedances"] == 50


def test_a_split_between_the_two_dates_gets_a_warning(result):
    adjusted = random_prices()["A"]
    closes = adjusted.where(adjusted.index == DAYS[-1], 2 * adjusted)
    pd.DataFrame({"Close": closes, "Adj Close": adjusted}).to_csv("A.csv", index_label="Date")
    book({"A": 100}).to_csv("h.csv", index=False)

    def has_warning(*words):
        warnings = result("var A.csv --holdings h.csv --change", *words)["warnings"]
        return any("show a split" in warning["message"] for warning in warnings)

    assert has_warning() and not has_warning("--end", YESTERDAY)
