import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import evtcli
from tests.support import business_days, codes, losses_of, prices_of, student, write, write_table

LOSSES = student(600) / 2
TOTAL = prices_of(LOSSES)
ROWS = np.arange(TOTAL.size)
IS_EVENT = ROWS % 60 == 30


def quoted(payouts):
    """Prices whose total return is that of TOTAL, with each payout taken off on its row."""
    prices = [100.0]
    for growth, payout in zip(np.exp(-LOSSES), payouts[1:], strict=True):
        prices.append(prices[-1] * growth - payout)
    return np.array(prices)


def saved(name="a.csv", **columns):
    frame = pd.DataFrame(columns, pd.DatetimeIndex(business_days(TOTAL.size), name="Date"))
    frame.rename(columns=lambda header: header.replace("_", " ")).to_csv(name)
    return name


DIVIDENDS = 1.5 * IS_EVENT
CLOSE = quoted(DIVIDENDS)


@pytest.mark.parametrize("header", ["Dividends", "divCash", "Ex-Dividend", "Ausschüttung (EUR)"])
def test_dividends_are_added_back(result, header):
    path = saved(Close=CLOSE, **{header: np.where(IS_EVENT, 1.5, np.nan)})
    assert losses_of(path) == approx(LOSSES)
    output = result("describe", path)
    assert codes(output) == {"adjusted_prices"}
    assert output["series"]["last_value"] == approx(CLOSE[-1])
    assert losses_of(path, uncorrected=("dividends",)) == approx(-np.diff(np.log(CLOSE)))
    assert losses_of(path, loss="diff") == approx(-np.diff(CLOSE) - DIVIDENDS[1:])


def test_dividends_are_not_added_twice(result):
    for columns, expected in [
        ({"Close": TOTAL}, {"unused_events"}),
        ({"Close": TOTAL, "Stock_Splits": 0 * TOTAL}, set()),
        ({"Close": CLOSE, "Adj_Close": TOTAL}, set()),
    ]:
        path = saved(**columns, Dividends=DIVIDENDS)
        assert losses_of(path) == approx(LOSSES)
        assert codes(result("describe", path)) == expected


def test_the_moves_overrule_the_headers_of_yfinance():
    path = saved(Close=CLOSE, Dividends=DIVIDENDS, Stock_Splits=0 * TOTAL)
    assert losses_of(path) == approx(LOSSES)


def test_a_yearly_rate_is_not_added(result):
    path = saved(Close=TOTAL, Dividend=3 + 0 * TOTAL)
    assert losses_of(path) == approx(LOSSES)
    assert codes(result("describe", path)) == {"unused_events"}


def test_a_close_chosen_over_the_adjusted_one_stays_and_the_advice_works(result):
    path = saved(Close=CLOSE, Adj_Close=TOTAL, Dividends=DIVIDENDS)
    (warning,) = result("describe", path, "--column Close")["warnings"]
    assert "--column 'Adj Close'" in warning["message"]
    assert losses_of(path, column="Adj Close") == approx(LOSSES)


def test_a_dividend_may_have_a_row_of_its_own_in_any_order():
    days = business_days(TOTAL.size)
    rows = [f"{day},{price}," for day, price in zip(days, CLOSE, strict=True)]
    rows += [f"{day},,1.5" for day in days[IS_EVENT]]
    path = write("a.csv", "\n".join(["Date,Close,Dividend", *sorted(rows, reverse=True)]))
    assert losses_of(path) == approx(LOSSES)


def test_a_file_without_dates_is_adjusted_too():
    pd.DataFrame({"Close": CLOSE, "Dividend": DIVIDENDS}).to_csv("a.csv", index=False)
    assert losses_of("a.csv") == approx(LOSSES)


def test_a_ticker_named_div_is_no_dividend():
    path = saved(SPY=CLOSE, DIV=DIVIDENDS + 1e-9)
    assert losses_of(path, column="SPY") == approx(-np.diff(np.log(CLOSE)))


SHARES = np.where(ROWS >= 200, 4, 1) * np.where(ROWS >= 400, 0.1, 1)
RATIOS = SHARES / np.append(1, SHARES[:-1])


@pytest.mark.parametrize(
    "entries",
    [
        RATIOS,
        np.where(RATIOS == 1, 0, 1 / RATIOS),
        SHARES[-1] / SHARES,
        np.select([ROWS == 200, ROWS == 400], ["4:1", "1-for-10"], ""),
    ],
)
def test_splits_are_undone_however_they_are_written(result, entries):
    path = saved(Close=TOTAL / SHARES, Split=entries)
    assert losses_of(path) == approx(LOSSES)
    assert codes(result("describe", path)) == {"adjusted_prices"}
    assert losses_of(path, loss="diff") == approx(-np.diff(TOTAL) / SHARES[-1])


def test_only_the_splits_that_show_are_undone():
    assert losses_of(saved(Close=TOTAL, Split=RATIOS)) == approx(LOSSES)
    assert losses_of(saved(Close=TOTAL / np.where(ROWS >= 400, 0.1, 1), Split=RATIOS)) == approx(
        LOSSES
    )


def test_an_unreadable_entry_gets_a_warning(result):
    path = saved(Close=TOTAL, Split=np.where(ROWS == 200, "two for one", ""))
    assert codes(result("describe", path)) == {"unused_events"}


FLOWS = np.where(IS_EVENT, np.where(ROWS % 120 == 30, 12.0, -9.0), 0)


@pytest.mark.parametrize(
    "columns",
    [
        {"Net_Deposits": FLOWS},
        {"Cash_Flow": -FLOWS},
        {"Net_Deposits": 100 + FLOWS.cumsum()},
        {"Flows": np.roll(FLOWS, -1)},
        {"Deposits": FLOWS.clip(0), "Withdrawals": -FLOWS.clip(None, 0)},
        {"Deposits": FLOWS.clip(0), "Withdrawals": FLOWS.clip(None, 0), "Net_Flow": FLOWS},
    ],
)
def test_cash_flows_are_no_returns(columns):
    assert losses_of(saved(Balance=quoted(-FLOWS), **columns)) == approx(LOSSES)


def test_flows_beside_a_unit_price_are_not_used():
    assert losses_of(saved(NAV=TOTAL, Net_Flows=FLOWS)) == approx(LOSSES)


CONTRACTS = [f"CL{number}" for number in IS_EVENT.cumsum()]


def test_moves_between_contracts_are_left_out(result):
    path = saved(Settle=TOTAL * 0.95 ** IS_EVENT.cumsum(), Contract=CONTRACTS)
    assert losses_of(path) == approx(LOSSES[~IS_EVENT[1:]])
    assert codes(result("describe", path)) == {"adjusted_prices"}
    assert losses_of(path, uncorrected=("rolls",)).size == LOSSES.size
    path = saved(Settle=TOTAL - 5 * IS_EVENT.cumsum(), Contract=CONTRACTS)
    assert losses_of(path, loss="diff") == approx(-np.diff(TOTAL)[~IS_EVENT[1:]])


def test_a_back_adjusted_future_keeps_every_move():
    assert losses_of(saved(Settle=TOTAL, Contract=CONTRACTS)) == approx(LOSSES)


def test_holdings_are_adjusted_and_valued_as_quoted(result):
    days = business_days(TOTAL.size)
    frames = [
        pd.DataFrame({"Date": days, "Symbol": symbol, "Close": close, "Dividend": paid})
        for symbol, close, paid in [("AAA", CLOSE, DIVIDENDS), ("BBB", TOTAL, 0)]
    ]
    pd.concat(frames).to_csv("a.csv", index=False)
    write("book.csv", "Symbol,Quantity\nAAA,100\nBBB,50\n")
    output = result("describe a.csv --holdings book.csv")
    assert output["summary"]["sd"] == approx(LOSSES.std(ddof=1))
    assert output["holdings"][0]["value"] == approx(100 * CLOSE[-1])


def test_dividends_are_added_before_the_currency_is_converted(result):
    write_table("SAP.DE.csv", Close=CLOSE, Dividend=DIVIDENDS)
    write_table("EURUSD.csv", Close=3 + 0 * CLOSE)
    output = result("describe SAP.DE.csv EURUSD.csv --base-currency USD")
    assert output["summary"]["sd"] == approx(LOSSES.std(ddof=1))


def test_fetch_and_the_library_keep_the_adjustment(cli):
    path = saved(Close=CLOSE, Dividend=DIVIDENDS)
    assert cli("fetch", path, "-o b.csv").status == 0
    assert losses_of("b.csv") == approx(LOSSES)
    frame, options = pd.read_csv(path, index_col=0), {"method": "ewma", "level": 0.99}
    with pytest.warns(UserWarning, match="uncorrected='dividends'"):
        assert evtcli.var(frame, **options).var == approx(evtcli.var(TOTAL, **options).var)
    assert evtcli.var(frame, uncorrected="all", **options).var == approx(
        evtcli.var(CLOSE, **options).var
    )


def test_the_digits_tell_whether_a_small_dividend_is_in_the_prices():
    paid = np.where(ROWS == 500, 0.05, 0)
    quotes = quoted(paid).round(2)
    total = -np.log((quotes + paid)[1:] / quotes[:-1])
    assert losses_of(saved(Close=quotes, Dividend=paid)) == approx(total)
    adjusted = np.where(ROWS < 500, quotes / (1 + 0.05 / quotes[500]), quotes)
    assert losses_of(saved(Close=adjusted, Dividend=paid)) == approx(total)


def test_a_series_named_deposits_is_still_a_series(cli):
    results = cli("describe", saved(Deposits=TOTAL, Loans=CLOSE), "--format json").json["results"]
    assert [result["series"]["name"] for result in results] == ["Deposits", "Loans"]


def test_a_dividend_that_was_copied_into_the_weekend_counts_once():
    paid = 1.5 * (ROWS % 60 == 4)
    frame = pd.read_csv(saved(Close=quoted(paid), Dividend=paid), index_col=0, parse_dates=True)
    frame.asfreq("D").ffill().to_csv("b.csv")
    assert losses_of("b.csv") == approx(LOSSES)


def test_only_the_contract_of_the_price_marks_a_roll():
    contracts = 20240300 + 100 * IS_EVENT.cumsum()
    columns = {"CARRY": TOTAL, "CARRY_CONTRACT": np.roll(contracts, 7)}
    columns |= {"PRICE": TOTAL * 1.05 ** IS_EVENT.cumsum(), "PRICE_CONTRACT": contracts}
    assert losses_of(write_table("a.csv", **columns), column="PRICE") == approx(
        LOSSES[~IS_EVENT[1:]]
    )


def test_the_desk_cases(result, shared):
    cases = json.loads((shared / "desk-cases/cases.json").read_text())
    files = ("smoothed_nav", "weekends_filled", "bars_", "dividends_beside", "account_with")
    cases = [case for case in cases if case["command"].split()[1].startswith(files)]
    assert len(cases) == 6

    def run(line):
        command, name, *options = line.split()
        return result(command, shared / "desk-cases" / name, options)

    for case in cases:
        output = run(case["command"])
        if "smoothed" in case["name"]:
            assert "autocorrelated_losses" in codes(output)
            continue
        right = case["right"] or run(case["twin"])["risk"][0]["var"]["value"]
        tolerance = 0.02 if "rebuilt" in case["name"] else 1e-3
        assert output["risk"][0][case["figure"]]["value"] == approx(right, rel=tolerance)
        assert codes(output)
