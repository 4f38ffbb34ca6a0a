import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from evtcli.data.currencies import parse_pair
from tests import support
from tests.data.rates.quotes import message, read, store, true_bars
from tests.support import business_days, codes, write, write_table

STOCK = true_bars(seed=1, level=50)["Close"]
YEN = true_bars(seed=2, level=150)["Close"]
RAND = true_bars(seed=3, level=18)["Close"]
VAR = "--offline --method historical --level 99 --ci none"


@pytest.fixture
def value(result):
    """The value of 1,000 shares in a currency, and the whole description."""

    def invoke(symbol, currency, base, *files):
        write("h.csv", f"Symbol,Quantity,Currency\n{symbol},1000,{currency}\n")
        output = result("describe --offline --holdings h.csv --base-currency", base, *files)
        return output["holdings"][0]["value"], output

    return invoke


@pytest.mark.parametrize(
    "name", ["JPY=X", "usdjpy", "USD/JPY", "USDJPY=X", "JPY per USD", "USDJPY Curncy", "fx_USDJPY"]
)
def test_names_for_yen_per_dollar(name):
    assert parse_pair(name) == ("USD", "JPY")


@pytest.mark.parametrize("name", ["JPY", "BTC-USD", "GOOGLE", "SPY_X", "Price per USD"])
def test_names_of_other_things(name):
    assert parse_pair(name) is None


@pytest.mark.parametrize(("ticker", "power"), [("JPYUSD=X", -1), ("USDJPY=X", 1), ("JPY=X", 1)])
def test_any_of_yahoos_tickers_serves(value, ticker, power):
    store(ticker, YEN**power)
    amount, output = value("S", "JPY", "USD", write_table("S.csv", Close=STOCK))
    assert amount == approx(1000 * STOCK[-1] / YEN[-1]) and not codes(output)


@pytest.mark.parametrize("leg_in_file", [True, False])
def test_a_cross_goes_through_the_dollar(value, leg_in_file):
    store("JPY=X", YEN)
    files = [write_table("S.csv", Close=STOCK)]
    if leg_in_file:
        files.append(write_table("ZARUSD.csv", Close=1 / RAND))
    else:
        store("USDZAR=X", RAND)
        store("JPYZAR=X", (RAND / YEN)[-3:], days=business_days(400)[-3:])
    _, output = value("S", "JPY", "ZAR", *files)
    in_rand = STOCK * RAND / YEN
    assert output["holdings"][0]["value"] == approx(1000 * in_rand[-1])
    assert output["summary"]["sd"] == approx(np.diff(np.log(in_rand)).std(ddof=1))


def test_the_advice_names_both_ways_round(refusal):
    write("h.csv", "Symbol,Quantity,Currency\nS,1,JPY\n")
    error = refusal(
        1, "var --holdings h.csv --base-currency USD", VAR, write_table("S.csv", Close=STOCK)
    )
    assert (
        "JPYUSD if it is the price of one JPY in USD, or USDJPY if it is the price of one USD"
        in error
    )


def test_a_rate_upside_down_is_turned_and_one_per_hundred_is_warned_of(value):
    amount, output = value("S", "JPY", "USD", write_table("p.csv", S=STOCK, JPYUSD=YEN))
    assert amount == approx(1000 * STOCK[-1] / YEN[-1])
    assert "name it USDJPY" in message(output, "rate_direction")
    _, output = value("S", "JPY", "USD", write_table("p.csv", S=STOCK, JPYUSD=100 / YEN))
    assert "check its unit" in message(output, "rate_direction")


def test_yahoos_closes_without_bars_are_warned_of(value):
    path = write_table("p.csv", business_days(400, "2020-01-01"), S=STOCK, **{"JPY=X": YEN})
    assert "a day late" in message(value("S", "JPY", "USD", path)[1], "rate_timing")


def test_a_change_of_unit_in_a_rate_is_warned_of(value):
    rate = YEN * np.where(np.arange(400) < 200, 100, 1)
    _, output = value("S", "JPY", "USD", write_table("p.csv", S=STOCK, USDJPY=rate))
    assert any(w["message"].startswith("USDJPY: The price changes") for w in output["warnings"])


@pytest.mark.parametrize(("unit", "base", "size"), [("USX", "USD", 0.01), ("KWF", "KWD", 0.001)])
def test_minor_units(value, unit, base, size):
    store("ZC=F", STOCK, unit)
    assert value("ZC=F", base, base)[0] == approx(1000 * STOCK[-1] * size)


def test_a_stated_currency_beats_the_suffix_and_a_fetched_one_is_kept(value, cli):
    store("VUSD.L", STOCK)
    assert value("VUSD.L", "USD", "USD")[0] == approx(1000 * STOCK[-1])
    store("VUSA.L", STOCK, "GBP")
    store("VOD.L", STOCK, "GBp")
    assert cli("fetch --offline VUSA.L -o VUSA.L.csv").status == 0
    assert cli("fetch --offline VUSD.L VUSA.L VOD.L -o all.csv").status == 0
    header = Path("VUSA.L.csv").read_text().splitlines()[0]
    assert header == "Date,Open,High,Low,Close,Adj Close,Volume,Currency"
    assert Path("all.csv").read_text().splitlines()[0].endswith(",Currency")
    assert value("VUSA.L", "", "GBP", "VUSA.L.csv")[0] == approx(1000 * STOCK[-1])
    assert value("VOD.L", "GBP", "GBP", "all.csv")[0] == approx(10 * STOCK[-1])
    assert read("all.csv", symbol=("VUSD.L",)).currency is None


def test_fetch_writes_converted_prices_with_their_new_currency(cli):
    store("7203.T", STOCK, "JPY")
    store("JPY=X", YEN)
    assert cli("fetch --offline 7203.T --base-currency USD -o t.csv").status == 0
    assert read("t.csv").values == approx(STOCK / YEN) and read("t.csv").currency == "USD"


def with_currency(name, prices, currencies):
    cells = zip(business_days(400), prices, np.broadcast_to(currencies, 400), strict=True)
    return write(name, "Date,Close,Currency\n" + "".join(f"{d},{p},{c}\n" for d, p, c in cells))


def test_a_currency_column_that_changes_or_holds_none():
    mixed = read(with_currency("s.csv", STOCK, ["GBp"] * 200 + ["GBP"] * 200))
    assert mixed.currency is None and mixed.notices[0].code == "mixed_currencies"
    assert read(with_currency("s.csv", STOCK, "BTC")).currency is None


def test_a_rate_can_have_a_weight_under_a_base_currency(result):
    path = write_table("p.csv", USDJPY=YEN, USDZAR=RAND, unused=STOCK)
    output = result("describe --weights USDZAR=1 --base-currency JPY", path)
    assert output["summary"]["sd"] == approx(np.diff(np.log(YEN)).std(ddof=1))


@pytest.mark.parametrize(
    ("fund", "index", "base", "words"),
    [
        ("USD", "", "--base-currency USD", "not known, and is taken to be USD"),
        ("USD", "", "", "not known, and is taken to be USD"),
        ("USD", "JPY", "", "give --base-currency USD"),
        ("", "JPY", "", "fund is taken to be in JPY"),
        ("GBp", "GBP", "", None),
        ("", "", "", None),
    ],
)
def test_a_benchmark_that_may_be_in_another_currency(result, fund, index, base, words):
    files = with_currency("fund.csv", STOCK, fund), with_currency("index.csv", RAND, index)
    output = result("var", files[0], "--benchmark", files[1], base, VAR)
    if words:
        assert words in message(output, "mixed_currencies")
    else:
        assert "mixed_currencies" not in codes(output)


def test_a_benchmark_is_converted_by_its_line_in_the_holdings(result):
    write("h.csv", "Symbol,Value,Currency\nS,1000,USD\nN,0,JPY\n")
    path = write_table("p.csv", S=STOCK, N=STOCK * YEN, USDJPY=YEN)
    output = result("var --holdings h.csv --base-currency USD --benchmark N", VAR, path)
    assert output["benchmark"][0]["ratio"] == approx(1)


def test_the_desk_cases(shared, result, monkeypatch):
    monkeypatch.chdir(shared / "desk-cases")
    cases = {case["name"]: case for case in json.loads(Path("cases.json").read_text())}
    for name in ("rate named JPY=X", "rate upside down"):
        (row,) = result(cases[name]["command"], "--offline")["risk"]
        assert row["var_money"]["value"] == approx(cases[name]["right"], rel=1e-3)


@pytest.mark.parametrize(("symbol", "is_warned"), [("GC=F", True), ("GLD", False)])
def test_a_future_that_is_converted_like_a_security_says_so(result, symbol, is_warned):
    closes, rate = support.market(2, 300).values()
    days = support.business_days(closes.size)
    rows = "".join(f"{day},{close},USD\n" for day, close in zip(days, closes, strict=True))
    prices = support.write(f"{symbol}.csv", f"Date,Close,Currency\n{rows}")
    rates = support.write_prices("EURUSD.csv", prices=1.1 * (rate / 100) ** 0.2)
    warnings = support.codes(result("describe --offline --base-currency EUR", prices, rates))
    assert ("future_converted" in warnings) == is_warned


@pytest.mark.parametrize("size", ["Weight", "Value"])
@pytest.mark.parametrize("other", ["EURAUD", "ACME"])
def test_pairs_alone_give_a_book_no_currency(result, size, other):
    first, second = support.market(2, 400).values()
    prices = support.write_table("p.csv", **{"EURZAR": first / 5, other: second / 60})
    book = support.write("b.csv", f"Symbol,{size}\nEURZAR,0.5\n{other},0.5\n")
    options = "var --offline --method normal --loss simple --level 99 --ci none", prices
    held = result(*options, "--holdings", book)
    weighted = result(*options, f"--weights EURZAR=0.5,{other}=0.5")
    assert held["book"]["currency"] is None and "mixed_currencies" in support.codes(held)
    assert held["risk"][0]["var"]["value"] * (held["book"]["net"] or 1) == pytest.approx(
        weighted["risk"][0]["var"]["value"]
    )
