"""Rates as their publishers name them, and the warnings of a book that needs several."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from evtcli.data import sources
from evtcli.data.currencies import parse_pair
from evtcli.data.settings import DataSettings
from tests.data.rates.quotes import as_yahoo, message, read, store, true_bars
from tests.support import business_days, write, write_table

PER_EURO = {"USD": 1.1, "JPY": 160, "GBP": 0.85, "CHF": 0.95, "CAD": 1.5, "AUD": 1.6, "CYP": 0.58}
RATES = {
    code: true_bars(seed=seed, level=level)["Close"]
    for seed, (code, level) in enumerate(PER_EURO.items())
}
YEN_PRICES = true_bars(seed=20, level=3000)["Close"]
BOOK = "SONY.csv --holdings h.csv --base-currency EUR --offline"


@pytest.fixture(autouse=True)
def book(cli):
    write_table("SONY.csv", Close=YEN_PRICES)
    write("h.csv", "Symbol,Quantity,Currency\nSONY,100,JPY\n")


@pytest.mark.parametrize(
    "name", ["GBP_USD Historical Data", "gbpusd_d", "GBPUSD=X_1d", "GBPUSD=X (1)", "DEXUSUK"]
)
def test_a_rate_is_known_by_the_name_of_its_download(name):
    assert parse_pair(name) == ("GBP", "USD")


def test_other_names():
    assert parse_pair("DEXSZUS") == ("USD", "CHF") and parse_pair("DEXCHUS") == ("USD", "CNY")
    assert not any(map(parse_pair, ["EURUSD 1M", "EURUSD vol", "DEXTERS", "BTC-USD_1d"]))


@pytest.mark.parametrize("power", [1, -1])
def test_a_table_headed_by_currencies_converts_either_way_round(power):
    write_table("bank.csv", **{code: rates**power for code, rates in RATES.items()})
    write_table("6758.T.csv", Close=YEN_PRICES)
    settings = DataSettings(base_currency="EUR", offline=True)
    (raw,) = sources.load(["6758.T.csv", "bank.csv"], settings)
    assert raw.values == approx(YEN_PRICES / RATES["JPY"])
    assert [notice.code for notice in raw.notices] == ["rate_direction"]


def test_a_table_that_could_be_per_several_currencies_is_not_guessed_at(cli, result):
    write_table("bank.csv", **{code: RATES[code] for code in ("USD", "JPY", "GBP")})
    refusal = cli("describe bank.csv", BOOK).err
    assert "the series JPY is not used as a rate" in refusal and "--mapping" not in refusal
    store("EURJPY=X", RATES["JPY"])
    assert "comes from Yahoo" in message(result("describe bank.csv", BOOK), "rate_direction")


def test_fetch_converts_the_prices_of_a_book(cli):
    write_table("EURJPY.csv", Close=RATES["JPY"])
    assert cli("fetch EURJPY.csv", BOOK, "-o out.csv").status == 0
    assert pd.read_csv("out.csv").Price.to_numpy() == approx(YEN_PRICES / RATES["JPY"])
    assert read("out.csv").currency == "EUR"


def test_a_book_gives_a_shared_warning_once_and_an_open_fault_first(result):
    for seed, code in enumerate(["JPY", "USD", "GBP"]):
        write_table(f"EUR{code}.csv", **as_yahoo(true_bars(seed=seed, level=PER_EURO[code])))
    write_table("SONY.csv", Close=YEN_PRICES * np.where(np.arange(400) == 390, 1.5, 1))
    write("h.csv", "Symbol,Quantity,Currency\nSONY,100,JPY\nCash,900,USD\nCash,900,GBP\n")
    output = result(
        "describe EURJPY.csv EURUSD.csv EURGBP.csv", BOOK, f"--end {business_days(400)[-2]}"
    )
    assert [warning["code"] for warning in output["warnings"]] == ["spike", "rate_realigned"]
    assert all(f"EUR{code}" in message(output, "rate_realigned") for code in ("JPY", "USD", "GBP"))
