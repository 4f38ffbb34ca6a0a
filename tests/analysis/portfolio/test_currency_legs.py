"""Foreign futures, currency pairs and mapped lines, against their profits worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import evtcli
from tests.support import write

pytestmark = pytest.mark.filterwarnings("ignore::evtcli.errors.EvtWarning")

DAYS = pd.bdate_range("2020-01-01", periods=600)
FIRST, LAST = "2020-06-01", "2021-09-01"
NAMES = ["US", "EU", "DAX", "EURUSD", "GBPUSD"]
RETURNS = np.random.default_rng(0).standard_t(5, (600, 5)) * [0.01, 0.01, 0.01, 0.006, 0.006]
PRICES = pd.DataFrame(np.cumprod(1 + RETURNS, axis=0) * [50, 50, 900, 1.1, 1.3], DAYS, NAMES)
PRICES["EURGBP"] = PRICES.EURUSD / PRICES.GBPUSD
PRICES["USDGBP"] = 1 / PRICES.GBPUSD
NOW = PRICES.iloc[-1]
DAILY = PRICES.pct_change().iloc[1:]
REPLAYED = PRICES.loc[LAST] / PRICES.loc[FIRST] - 1
STOCK = ("EU", 20_000, "EUR", "Equity", None)
IN_STOCK = 20_000 * NOW.EU * NOW.EURUSD
US_STOCK = ("US", 10_000, "USD", "Equity", None)


def book(*lines):
    columns = ["Symbol", "Quantity", "Currency", "Class", "Multiplier"]
    return {"holdings": pd.DataFrame(lines, columns=columns)}


def run(command, prices=PRICES, **options):
    result = command(prices, base_currency="USD", offline=True, **options)
    return result.to_dict()["results"][0]


def var(**options):
    return run(evtcli.var, method="historical", level=0.99, ci="none", loss="simple", **options)


def scenarios(**options):
    return run(evtcli.stress, scenario=f"{FIRST}:{LAST}", **options)["stress"]["scenarios"]


def check(options, profit, exposures):
    """`profit` takes the returns of the series, and must explain the VaR and a replay."""
    result = var(**options)
    expected = np.quantile(-profit(DAILY), 0.99)
    assert result["risk"][0]["var_money"]["value"] == approx(expected, rel=1e-6)
    assert {c["currency"]: c["exposure"] for c in result["currencies"]} == approx(exposures)
    assert scenarios(**options)[0]["loss_money"] == approx(-profit(REPLAYED))


def in_stock(r):
    return IN_STOCK * ((1 + r.EU) * (1 + r.EURUSD) - 1)


def test_a_foreign_future_has_currency_risk_only_on_its_profit():
    options = book(STOCK, ("DAX", -40, "EUR", "Future", 25))
    notional = -1000 * NOW.DAX * NOW.EURUSD
    check(options, lambda r: in_stock(r) + notional * r.DAX * (1 + r.EURUSD), {"EUR": IN_STOCK})
    shocked = scenarios(**options, shock=["EUR=-10%", "DAX=-20%", "EU=0%"])[-1]
    assert shocked["loss_money"] == approx(0.1 * IN_STOCK + 0.2 * 0.9 * notional)
    assert shocked["translation_loss"] == approx(0.1)


@pytest.mark.parametrize("pair", ["EURUSD", "EURGBP", "USDGBP"])
@pytest.mark.parametrize("is_traded", [False, True])
def test_a_pair_is_long_one_currency_and_short_the_other(pair, is_traded):
    amount, bought, sold = -400_000, pair[:3], pair[3:]
    quantity = amount / NOW.get(f"{bought}USD", 1)
    options = book(STOCK, (pair, quantity, None, None, None))
    if is_traded:
        options = book(STOCK) | {"trade": {pair: amount}}
    legs = {"EUR": 0, bought: amount, sold: -amount}
    legs.pop("USD", None)

    def profit(r):
        return in_stock(r) + sum(size * r[f"{code}USD"] for code, size in legs.items())

    check(options, profit, legs | {"EUR": legs["EUR"] + IN_STOCK})
    shocked = scenarios(**options, shock=["EURUSD=-10%", "GBP=+5%", "EU=0%"])[-1]
    loss = -profit(pd.Series({"EU": 0, "EURUSD": -0.1, "GBPUSD": 0.05}))
    assert shocked["loss_money"] == approx(loss)
    assert shocked["translation_loss"] == approx(loss / IN_STOCK)


def test_the_side_of_a_pair_that_is_not_shocked_follows_as_cash_does():
    pair = book(US_STOCK, ("EURGBP", 1e6, None, None, None))
    cash = book(
        US_STOCK,
        ("EUR cash", 1e6, "EUR", "Cash", None),
        ("GBP cash", -1e6 * NOW.EURGBP, "GBP", "Cash", None),
    )
    first, second = (scenarios(**one, shock="GBP=-10%")[-1]["loss_money"] for one in (pair, cash))
    assert first == approx(second)


def test_a_currency_future_is_a_position_in_its_currency():
    prices = PRICES.assign(**{"6E=F": PRICES.EURUSD})
    result = var(prices=prices, **book(STOCK), trade="6E=F=-400000")
    assert result["currencies"][0]["exposure"] == approx(IN_STOCK - 400_000)


def test_a_rate_can_be_shocked_either_way_round():
    shocked = scenarios(**book(STOCK), shock=["USDEUR=+25%", "EU=0%"])[-1]
    assert shocked["loss"] == approx(0.2)


def mapped(beta):
    holdings = pd.DataFrame({"Symbol": ["Euro Fund"], "Value": [1e6], "Currency": ["EUR"]})
    write("map.csv", f"line,proxy,beta,currency\nEuro Fund,EU,{beta},EUR\n")
    return {"holdings": holdings, "mapping": "map.csv"}


@pytest.mark.parametrize("beta", [0.5, 2, -1])
def test_a_beta_scales_the_proxy_and_not_the_currency(beta):
    value = 1e6 * NOW.EURUSD
    check(mapped(beta), lambda r: value * ((1 + beta * r.EU) * (1 + r.EURUSD) - 1), {"EUR": value})
    assert scenarios(**mapped(beta), shock=["EUR=-10%", "EU=0%"])[-1]["loss"] == approx(0.1)
    both = scenarios(**mapped(beta), shock=["EUR=-10%", "Euro Fund=-20%"])[-1]
    assert both["loss"] == approx(1 - 0.9 * 0.8)


def test_a_traded_proxy_has_the_currency_that_the_mapping_gives_it():
    result = var(**mapped(0.5), trade="EU=-100000")
    assert result["currencies"][0]["exposure"] == approx(1e6 * NOW.EURUSD - 100_000)


def test_a_beta_too_small_to_carry_the_currency_is_warned_of():
    assert any("most of the currency risk" in w["message"] for w in var(**mapped(0.02))["warnings"])


def test_a_hedge_in_a_new_currency_is_judged_as_its_trade_is():
    limits = [{"measure": "stress", "scenario": "EUR=-10%, EU=0%, GBP=+5%", "max": "5%"}]
    options = book(STOCK) | {"limits": limits, "method": "historical"}
    (hedge,) = run(evtcli.hedge, **options, with_="EURGBP")["hedges"]
    assert hedge["amount"] == approx(-IN_STOCK / 3, rel=0.002)


def test_the_currency_of_a_factor_is_not_assumed_in_silence():
    def warnings(factor):
        result = var(**book(STOCK, US_STOCK), factor=factor)
        found = [w["message"] for w in result["warnings"] if w["code"] == "mixed_currencies"]
        return result["factors"][0]["reading"], found

    reading, (message,) = warnings("DAX")
    assert "taken to be in USD" in reading and message.startswith("DAX")
    assert warnings("EU") == ("returns of a price, converted from EUR to USD", [])
