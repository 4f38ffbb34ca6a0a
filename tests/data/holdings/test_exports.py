import pytest
from pytest import approx

from evtcli.data.holdings.lines import Line
from evtcli.data.holdings.pricing.candidates import candidates_of

LOTS = "Symbol,Current Price,Trade Date,Purchase Price,Quantity,Commission,Transaction Type\n"
TRANSFERS = "$$CASH_TX,,20260105,,5000,,DEPOSIT\n$$CASH_TX,,20260227,,500,,WITHDRAWAL\n"


def test_a_withdrawal_is_taken_from_the_cash(read):
    reading = read(LOTS + TRANSFERS + "KO,60,20260203,50,10,0,\n")
    assert reading.values == approx({"KO": 600, "Cash": 4500})
    undated = read("Symbol,Quantity,Type\nKO,10,\nCash,900,Deposit\nCash,200,Withdrawal\n")
    assert undated.values["Cash"] == approx(700)


def test_trades_without_an_amount_move_the_cash_by_their_price(read):
    reading = read(LOTS + TRANSFERS + "KO,60,20260203,50,10,2,BUY\nKO,60,20260303,55,4,1,SELL\n")
    assert reading.values == approx({"KO": 360, "Cash": 4500 - 502 + 219})


def test_a_ledger_says_when_its_cash_is_left_out(read):
    reading = read(LOTS + TRANSFERS + "KO,60,20260203,,10,,BUY\n")
    assert reading.values == approx({"KO": 600})
    assert "Cash is left out, as some entries have no" in reading.warnings["holdings_assumed"]


def test_a_deposit_may_be_named_only_in_the_description(read):
    reading = read(
        "Activity Date,Instrument,Description,Trans Code,Quantity,Amount\n"
        "2026-01-02,,ACH Deposit,ACH,,$5000.00\n2026-01-05,KO,Cola,Buy,10,($500.00)\n"
        "2026-02-02,,ACH Withdrawal,ACH,,($100.00)\n"
    )
    assert reading.values == approx({"KO": 600, "Cash": 4400})


def test_unmarked_lots_are_held_and_a_watched_symbol_is_not(read):
    rows = "KO,60,20240105,50,100,0,\nAAPL,200,,,,,\n"
    assert "AAPL has a quote and no lot" in read(LOTS + rows).warnings["holdings_assumed"]
    assert read(LOTS + rows + "KO,60,20250105,50,60,0,SELL\n").values == approx({"KO": 2400})


def test_cash_above_the_table_is_counted(read):
    table = "\nCode,Units held,Value\nKO,10,600\n"
    confirmed = read("Total cash:,250.00\nTotal value:,850.00\n" + table)
    assert confirmed.values == approx({"KO": 600, "Cash": 250}) and not confirmed.warnings
    assert [entry.row for entry in confirmed.account.rows] == [1, 2, 4, 5]
    assert "row 1" in read("Cash balance,250.00\n" + table).warnings["holdings_assumed"]
    assert read("Total cash:,250.00\n" + table + "Cash,,250\n").values["Cash"] == approx(250)


def test_several_funds_are_not_added_up_unasked(read):
    content = "Fund Ticker,Security Ticker,Shares\nAAA,KO,10\nBBB,AAPL,1\nBBB,KO,1\n"
    assert "--holdings-account AAA" in read(content).error
    assert read(content, holdings_account="aaa").values == approx({"KO": 600})
    assert read(content, holdings_account="all").values == approx({"KO": 660, "AAPL": 200})
    assert "give one of AAA" in read(content, holdings_account="CCC").error
    loose = read(content.replace("Fund Ticker", "Fund"))
    assert "adds up the holdings of 2 funds" in loose.warnings["holdings_assumed"]


def test_an_account_is_picked_by_its_title(read):
    content = "Pension plan\nSymbol,Shares\nKO,10\n\nJoint account\nSymbol,Shares\nAAPL,1\n"
    assert read(content, holdings_account="Joint account").values == approx({"AAPL": 200})


def test_values_whose_currency_nothing_confirms_are_warned_of(read):
    content = "Ticker,{},Market Value,Currency\nAAPL,11,2000,USD\nMC.PA,2,1300,EUR\n"
    doubtful = read(content.format("Lot Count"), base_currency="EUR")
    assert "currency=none" in doubtful.warnings["holdings_assumed"]
    known = read(content.format("Volym"), base_currency="EUR")
    assert known.book.net == approx(3300) and not known.warnings


def test_a_value_that_is_off_by_an_exchange_rate_does_not_confirm_a_currency(read):
    reading = read("Slice,Value,Owned quantity\nAAPL,1600,10\nAZN.L,110,1\n")
    assert "AAPL is taken to be in GBP" in reading.warnings["mixed_currencies"]


def test_a_plain_label_above_the_table_gives_the_currency(read):
    content = "Währung,EUR\n\nTicker,Währung,Gewichtung\nAAPL,USD,0.5\nMC.PA,EUR,0.5\n"
    assert read(content).book.currency == "EUR"


def test_a_row_that_omits_its_name_is_moved_back(read):
    reading = read(
        "Symbol,Description,Quantity,Price,Beginning Value,Ending Value,Cost Basis\n"
        "KO,Cola,10,60,550,600,500\nCASH,1500.25,1,2100,1500.25,N/A,\n"
    )
    assert reading.values == approx({"KO": 600, "Cash": 1500.25})
    assert "Row 3 lacks its Description" in reading.warnings["holdings_assumed"]


@pytest.mark.parametrize(
    ("symbol", "exchange", "ticker"), [("VODl", "LSE", "VOD.L"), ("Shel", "LSE", "SHEL.L")]
)
def test_a_small_letter_for_the_venue_is_no_part_of_the_ticker(symbol, exchange, ticker):
    assert (
        candidates_of(Line(label=symbol, symbol=symbol, exchange=exchange), None)[0].name == ticker
    )


def test_a_price_that_disagrees_is_compared_with_the_close_of_the_file_s_date(read):
    for price in (13, 137):
        content = f"Holdings as of 2026-12-18\nSymbol,Shares,Price\nAAPL,10,200\nKO,10,{price}\n"
        assert "closed at 60 on 2026-12-18" in read(content).error


def test_headers_that_all_begin_with_constituent(read):
    reading = read(
        "ShareClass ISIN;Constituent Ticker;Constituent Currency ISO Code;Constituent Weighting;"
        "Constituent Main Exchange Name\nLU0;MC;EUR;0.9;Euronext Paris\nLU0;EUR cash;EUR;0.1;\n"
    )
    weights = {holding.symbol: holding.weight for holding in reading.book.holdings}
    assert weights == approx({"MC.PA": 0.9, "Cash EUR": 0.1})


def test_a_series_is_found_under_the_name_that_the_file_writes():
    found = candidates_of(Line(label="small_cap", symbol="small_cap"), None)
    assert "small_cap" in [candidate.name for candidate in found]
