import json

from evtcli.data.holdings.spellings.identifiers import is_isin, isin_of_cusip
from evtcli.data.yahoo import isins
from tests.data.yahoo.test_download import requests, run
from tests.support import market, write, write_table

APPLE, LVMH = "US0378331005", "FR0000121014"
COMMAND = "describe prices.csv --holdings book.csv"


def test_check_digits():
    assert isin_of_cusip("037833100") == APPLE and isin_of_cusip("30231G102") == "US30231G1022"
    assert is_isin(LVMH) and not is_isin("FR0000121015")


def test_an_isin_is_looked_up_once_and_then_needs_no_yahoo(result):
    write_table("prices.csv", AAPL=market(1, 60)["S0"])
    write("book.csv", f"ISIN,Value\n{APPLE},5\n")
    status, out, _ = run([{"quotes": [{"name": "a fund"}, {"symbol": "AAPL"}]}], COMMAND)
    assert status == 0 and "AAPL" in out
    assert [json.loads(request)["q"] for request in requests()] == [APPLE]
    # yfinance cannot be imported here, so these runs have only the cache.
    write("book.csv", "CUSIP,Value\n37833100,5\n")
    for option in ("", "--offline"):
        assert result(COMMAND, option)["holdings"][0]["symbol"] == "AAPL"


def test_an_outage_is_never_skipped_or_remembered():
    write_table("prices.csv", AAPL=market(1, 60)["S0"])
    write("book.csv", f"Symbol,Value\nAAPL,5\n{LVMH},5\n")
    status, _, _ = run([{"finance": {"error": "down"}}], COMMAND, "--unpriced skip")
    assert status == 4 and not isins.path_of(LVMH).exists()
    status, _, err = run([{"quotes": []}], COMMAND)
    assert status == 1 and "knows no ticker" in err and f"\n{LVMH},,," in err
