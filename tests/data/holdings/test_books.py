from datetime import UTC, datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

import evtcli
from evtcli.data.yahoo import cache
from evtcli.data.yahoo.history import FIELDS, PriceHistory
from tests.support import business_days, codes, market, prices_of, student, write, write_table

PRICES = market(3, 600)
DAYS = business_days(601)


@pytest.fixture
def book(result):
    def described(content, options="", sources=None):
        path = content if hasattr(content, "suffix") else write("book.csv", content)
        sources = write_table("prices.csv", **PRICES) if sources is None else sources
        output = result("describe --loss simple --offline", sources, "--holdings", path, options)
        return output | {"weights": {h["symbol"]: h["weight"] for h in output["holdings"]}}

    return described


@pytest.mark.parametrize(
    "content",
    [
        "Symbol,Weight\nS0,0.75\nS1,0.5\nS2,-0.25\n",
        "Ticker;Gewicht (%)\ns2;-25,0\nS0;75,0\nS1;50,0\nSumme;100,0\n",
        "S0,75%\nS1,50%\nS2,(25%)\n",
        "My fund\nAs of: today\n\nName,Ticker,Market Value ($)\n"
        'A,S0,"$7,500.00"\nB,S1,"$5,000.00"\n'
        'C,S2,"($2,500.00)"\nTotal,,"$10,000.00"\nPrices are not guaranteed.\n',
        "Symbol\tSide\tValue\nS0\tLong\t500\nS0\tLong\t250\nS1\tLong\t500\nS2\tShort\t250\n",
        "Symbol,Value\nS0,75\nS1,50\n,125\nS2,-25\n,100\n",
    ],
)
def test_a_book_is_read_as_people_keep_it(book, content):
    output = book(content)
    assert output["weights"] == approx({"S0": 0.75, "S1": 0.5, "S2": -0.25}) and not codes(output)


def test_a_workbook_with_percent_cells(book, tmp_path):
    workbook = openpyxl.Workbook()
    for row in [["Symbol", "Weight %"], ["S0", 0.6], ["S1", 0.4]]:
        workbook.active.append(row)
    workbook.active["B2"].number_format = workbook.active["B3"].number_format = "0%"
    workbook.save("book.xlsx")
    assert book(tmp_path / "book.xlsx")["weights"] == approx({"S0": 0.6, "S1": 0.4})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Symbol,Weight\nS0,0.5\nGONE,0.5\n", "GONE cannot be priced"),
        ("Fund,Value\nS0,5\nTotal Bond,7\nS1,1\n", "Total Bond cannot be priced"),
        ("Symbol,Weight\nS0,0.5\nS1,\n", "S1 in row 3 has no weight"),
        ("Symbol,Value\nS0,5\nS1,7\n,3\n", "row 4 has no symbol"),
        ("Symbol;Quantity\nS0;1.500\n", "--decimal"),
        ("Symbol,Position\nS0,1500\n", "money or shares"),
        ("Symbol,Weight\nS0,50%\nS1,0.5\n", "percent sign"),
        ("Symbol,Value,Currency\nS0,1,USD\nS1,1,EUR\n", "--base-currency"),
        ("Symbol,Value\nS0,0\nCash,100\n", "nothing but cash"),
        ("Symbol,Value\nCash,100\n", "nothing but cash"),
        ("A,B\nS0,100\n", "name the columns"),
    ],
)
def test_what_is_unclear_is_refused(refusal, content, message):
    prices = write_table("prices.csv", **PRICES)
    assert message in refusal(1, "var --offline", prices, "--holdings", write("book.csv", content))


def test_quantities_are_valued_at_the_unadjusted_close(book, result):
    bars = dict.fromkeys(FIELDS, (2 * PRICES["S0"]).tolist()) | {"Adj Close": PRICES["S0"].tolist()}
    cache.store(PriceHistory("ACME", datetime.now(UTC), DAYS.astype(str).tolist(), bars, "USD"))
    output = book("Symbol,Shares\nACME,10\nUSD,500\n", sources="")
    assert [h["value"] for h in output["holdings"]] == approx([20 * PRICES["S0"][-1], 500])
    row = result("var --holdings book.csv --loss simple")["risk"][0]
    assert row["var_money"]["value"] == approx(row["var"]["value"] * (20 * PRICES["S0"][-1] + 500))


def test_a_book_with_no_net_value_gets_money(book, result):
    book("Symbol,Value\nS0,1000\nS1,-1000\n")
    row = result("var prices.csv --holdings book.csv --method historical --loss simple")["risk"][0]
    returns = pd.DataFrame(PRICES).pct_change().dropna()
    assert row["var_money"]["value"] == approx((1000 * (returns.S1 - returns.S0)).quantile(0.99))


def test_three_currencies_give_what_pandas_gives(book):
    rates = {
        "EURUSD": prices_of(student(600, 1) / 3) / 90,
        "EURGBP": prices_of(student(600, 2) / 3) / 120,
    }
    frame = pd.DataFrame(PRICES | rates, DAYS)
    for column in range(frame.shape[1]):
        frame.iloc[5 + column :: 37, column] = np.nan
    write_table("all.csv", **frame.to_dict("list"))
    lines = "Symbol,Quantity,Currency\nS0,10,USD\nS1,20,EUR\nS2,3000,GBp\nCash,400,EUR\n"
    output = book(lines, "--base-currency USD", "all.csv")
    filled = frame.ffill()
    pounds = (frame.EURUSD.ffill() / frame.EURGBP).ffill()
    dollars = pd.DataFrame(
        {
            "S0": frame.S0,
            "S1": frame.S1 * filled.EURUSD,
            "S2": frame.S2 * pounds / 100,
            "C": frame.EURUSD,
        }
    ).ffill()
    values = dollars.iloc[-1] * [10, 20, 3000, 400]
    losses = -(dollars.pct_change().dropna() @ (values / values.sum()))
    assert [h["value"] for h in output["holdings"]] == approx(values.tolist())
    assert output["series"]["n"] == 600
    assert [output["summary"][key] for key in ("sd", "max")] == approx([losses.std(), losses.max()])


def test_one_series_and_weights_are_converted_too(result):
    rate = prices_of(student(600, 1)) / 100
    sources = write_table("SAP.DE.csv", Close=PRICES["S0"]), write_table("USDEUR.csv", Close=rate)
    sd = np.diff(np.log(PRICES["S0"] / rate)).std(ddof=1)
    for more in ("", "--weights SAP.DE=1"):
        assert result("describe --base-currency usd", *sources, more)["summary"]["sd"] == approx(sd)


def test_a_proxy_for_a_late_listing_keeps_the_books_history(book):
    late = np.where(np.arange(601) < 400, np.nan, PRICES["S2"])
    sources = write_table("late.csv", S0=PRICES["S0"], S1=PRICES["S1"], S2=late)
    lines = "Symbol,Weight\nS0,0.3\nS1,0.3\nS2,0.4\n"
    output, complete = book(lines, sources=sources), book(lines)
    assert output["series"]["n"] == 600 and "stand_in" in codes(output)
    assert output["summary"]["sd"] == approx(complete["summary"]["sd"], rel=0.15)
    assert str(DAYS[400]) in output["holdings"][2]["stand_in"]


def test_weekends_join_monday_and_a_stale_holding_ends_the_book(book):
    every_day = np.arange(DAYS[0], DAYS[-1] - np.timedelta64(30, "D"), np.timedelta64(1, "D"))
    coin = write_table("COIN.csv", every_day, Close=prices_of(student(every_day.size - 1)))
    output = book("Symbol,Weight\nS0,0.5\nCOIN,0.5\n", coin, write_table("prices.csv", **PRICES))
    assert output["series"]["n"] == (every_day[-1] >= DAYS).sum() - 1
    assert "stale_holding" in codes(output)


def test_the_library_takes_a_frame_or_a_dict():
    prices, weights = pd.DataFrame(PRICES, DAYS), {"S0": 0.3, "S1": 0.7}
    table = pd.DataFrame({"Symbol": list(weights), "Value": [30, 70]})
    options = [{"holdings": weights}, {"holdings": table}, {"weights": weights}]
    figures = [
        evtcli.var(prices, **option).to_dict()["results"][0]["risk"][0]["var"] for option in options
    ]
    assert figures[0] == approx(figures[1]) and figures[0] == approx(figures[2])


def test_the_holdings_file_is_never_overwritten(book, refusal, cli):
    book("Symbol,Weight\nS0,1\n")
    assert "overwritten" in refusal(2, "var prices.csv --holdings book.csv -o book.csv")
    assert cli("fetch prices.csv --holdings book.csv").out.count("\n") == 602
