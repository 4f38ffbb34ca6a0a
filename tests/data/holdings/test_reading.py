from datetime import date

import openpyxl
import pytest
from pytest import approx

from evtcli.data.holdings.reading.reader import read_holdings
from evtcli.data.settings import DataSettings

BOOK = {"AAPL": 2000, "KO": -1200}


def lines_of(content):
    snapshot = read_holdings(content.encode(), DataSettings()).snapshot()
    assert not snapshot.problems
    return snapshot.lines


@pytest.mark.parametrize(
    "content",
    [
        "Symbol,Quantity,Side\nAAPL,10,Buy\nKO,20,Sell Short\n",
        "Symbol,Quantity,Type,Long/Short Indicator\nAAPL,10,Equity,L\nKO,20,Equity,S\n",
        "Symbol,Position,Shares\nAAPL,Long,10\nKO,Short,20\n",
        "Symbol,Shares,Stance\nAAPL,10,Long\nKO,20,Short\n",
        "Symbol,Shares,Term\nAAPL,10,Short\nKO,-20,Long\n",
        "Sector,Symbol,Quantity\n#N/A,AAPL,10\n# a comment,,\nFood,KO,-20\n",
        "Symbol,Market Value (000s)\nAAPL,2\nKO,-1.2\n",
        "Symbol,Quantity,Multiplier\nAAPL,1,10\nKO,-20,1\n",
        "As of,Symbol,Quantity\n2026-11-30,AAPL,7\n2026-12-18,AAPL,10\n2026-12-18,KO,-20\n",
        "Symbol,Qty,Value\nAAPL,10,2000\n 03/04/2024,4,800\n 08/19/2025,6,1200\nKO,-20,-1200\n",
        "Symbol,Qty\nAAPL,10\nKO,-20\n\nTrade Date,Action,Symbol,Qty\n2026-01-05,Buy,AAPL,10\n",
        "Cash account\nSymbol,Qty\nAAPL,4\n\nPension account\nQty,Symbol\n6,AAPL\n-20,KO\n",
        "Symbol,Qty,Date\nAAPL,10,2024-01-15\nKO,-20,2025-06-16\n",
        "Instrument,Position,Last,Market Value\nAAPL,10,200,2000\nKO,-20,60,-1200\n",
        "Fund,Holding,Shares\nXYZ,AAPL,10\nXYZ,KO,-20\n",
        "Holdings:,As of 18-Dec-2026\n\nTicker,Shares\nAAPL,10\nKO,-20\n\nTotal may not add up.\n",
    ],
)
def test_one_book_in_many_layouts(read, content):
    reading = read(content)
    assert reading.values == approx(BOOK) and not reading.warnings
    filled = [number for number, row in enumerate(content.splitlines(), 1) if row]
    assert [entry.row for entry in reading.account.rows] == filled


@pytest.mark.parametrize(
    ("row", "kind"),
    [
        ("COP,,,USD,10,,", "security"),
        ("COP,COP CASH,Cash,COP,10,,", "cash"),
        ("QAR,QAR CASH,Cash,QAR,10,27,2.7", "cash"),
        ("CASH,PATHWARD FINANCIAL,,USD,10,75,750", "security"),
        ("CASH,,,,10,,", "cash"),
        ("SPAXX**,HELD IN MONEY MARKET,,,,,500", "cash"),
        (",SOME GOVT PORTFOLIO,,,500,,500", "cash"),
        ("-,US DOLLAR,,,500,,", "cash"),
        ("NA,NATIONAL BANK OF CANADA,Equity,CAD,10,,", "security"),
        ("AAPL,APPLE MTN,Fixed Income,USD,1000,98,980", "bond"),
        ("AAPL,APPLE INC 3.25 02/23/2036,,USD,1000,,", "bond"),
        ("TLT,,Fixed Income,USD,10,,", "security"),
        ("XYZ,SOME BOND ETF,Fixed Income,USD,10,,", "security"),
        ("AAPL  270319C00220000,,,,1,,", "option"),
        ("-AAPL270319C220,,,,1,,", "option"),
        ("AAPL 19MAR27 220 C,,,,1,,", "option"),
        ("TWTR Feb 15 '19 $41 Call,,,,1,,", "option"),
        ("AAPL,,Put,,1,,", "option"),
        ("QYLD,GLOBAL X NASDAQ 100 COVERED CALL ETF,,,10,,", "security"),
        ("DBMF,,Managed Futures,,10,,", "security"),
        ("ESH7,S&P500 EMINI MAR 27,,,1,,", "future"),
        ("EUR,EUR/USD,FX,USD,-500,1,3", "forward"),
        ("LEHMQ,,,,5,0,0", "worthless"),
    ],
)
def test_a_row_is_classified(row, kind):
    (line,) = lines_of(f"Symbol,Name,Asset Class,Currency,Quantity,Price,Value\n{row}\n")
    assert line.kind == kind


def test_a_cash_account_makes_nothing_cash():
    rows = "Symbol,Quantity,Value,Type\nAAPL,1,200,Cash\n12345X108,5,70,Cash\nSavings,,9,Cash\n"
    assert [line.kind for line in lines_of(rows)] == ["security", "security", "cash"]


@pytest.mark.parametrize("symbol", ["COIN", "SUM", "Total Bond", "Bonds"])
def test_a_holding_that_equals_the_one_above_is_no_total(symbol):
    assert len(lines_of(f"Symbol,Value\nAAPL,50\n{symbol},50\n")) == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Name,Symbol,Value\nApple,AAPL,1\nJP Morgan Chase,JPM,\n", "JPM in row 3 has no value"),
        ("Symbol,Quantity,Sector\nAAPL,10,Tech\nJPM,12", "breaks off in row 3"),
        ("Symbol,Quantity\nAAPL,1,500\nKO,7\n", "row 2 has more cells"),
        ("Symbol,Value,Sector\nAAPL,200,000,Tech\nKO,7,Food\n", "row 2 has more cells"),
        ("Symbol,Value\nAAPL,200.000\nKO,150000\n", "--decimal"),
        ("Symbol,Quantity,Side\nAAPL,1,Hedge\n", "'Hedge' for a side"),
        ("Symbol,Quantity\n#N/A,5\nKO,7\n", "row 2 has no symbol"),
        ("Date,Action,Symbol,Qty\n2026-01-05,Buy,KO,5\n2026-01-06,Split,KO,5\n", "neither a"),
        ("Date,Action,Symbol,Qty\n2026-01-05,Buy,KO,5\n2026-01-06,Sell,KO,9\n", "sells more KO"),
    ],
)
def test_a_faulty_row_is_refused(read, content, message):
    assert message in read(content).error


def test_a_refusal_lists_every_problem(read):
    rows = "Symbol,Value,Currency\nAAPL,,USD\nKO,abc,USD\nGONE,5,USD\nJPM,5,USD\nMC.PA,5,EUR\n"
    error = read(rows).error
    assert all(part in error for part in ("row 2", "Row 3", "GONE", "--base-currency")), error


def test_columns_can_be_named(read):
    rows = "Paper,Position\nAAPL,10\nKO,-20\n"
    assert "--holdings-column" in read(rows).error
    assert read(rows, holdings_column=("symbol=paper", "quantity=2")).values == approx(BOOK)
    assert read("AAPL,10\nKO,-20\n", holdings_column=("symbol=1", "quantity=2")).values == BOOK
    assert "no column 'Nope'" in read("Symbol,Qty\nKO,1\n", holdings_column=("group=Nope",)).error


def test_amount_beside_a_price_is_shares_with_a_warning(read):
    rows = "Ticker,Amount,Price\nAAPL,10,200\nKO,-20,60\n"
    assert read(rows).values == approx(BOOK) and "holdings_assumed" in read(rows).warnings
    settled = read(rows, holdings_column=("value=Amount",))
    assert settled.values == {"AAPL": 10, "KO": -20} and not settled.warnings


@pytest.mark.parametrize(
    ("rows", "values"),
    [
        ("Symbol,Amount,Price\nAAPL,5000,200\nKO,2500,60\n", {"AAPL": 5000, "KO": 2500}),
        ("Symbol,Type,Value\nAAPL,Stock,5\nKO,Bond,7\n", {"AAPL": 5, "KO": 7}),
        ("Symbol,Qty,Side,Trade Date\nKO,2,Sell,2026-01-05\n", {"KO": -120}),
    ],
)
def test_doubtful_files_that_version_0_2_read_still_open_with_a_warning(read, rows, values):
    assert read(rows).values == approx(values) and "holdings_assumed" in read(rows).warnings


def test_snapshots_by_date(read):
    rows = "As of,Symbol,Value\n2026-11-30,AAPL,7\n2026-11-30,JPM,1\n2026-12-18,AAPL,10\n"
    holdings = read_holdings(rows.encode(), DataSettings())
    assert holdings.dates == [date(2026, 11, 30), date(2026, 12, 18)]
    assert [line.value for line in holdings.snapshot(date(2026, 12, 1)).lines] == [7, 1]
    assert read(rows, end=date(2026, 12, 10)).values == {"AAPL": 7, "JPM": 1}
    assert "first snapshot is of 2026-11-30" in read(rows, end=date(2026, 11, 27)).error


def test_a_ledger_is_netted_up_to_the_end(read):
    rows = (
        "Date,Action,Symbol,Shares,Total\n2026-01-02,Deposit,,,5000\n2026-01-05,Buy,AAPL,15,3000\n"
        "2026-01-06,Buy,KO,5,300\n2026-02-02,Dividend,KO,5,4\n2026-03-02,Sell,KO,5,310\n"
        "2026-12-17,Sell,AAPL,5,1000\n"
    )
    reading = read(rows)
    assert reading.values == approx({"AAPL": 2000, "Cash": 3014})
    assert "netted" in reading.warnings["holdings_assumed"]
    assert read(rows, end=date(2026, 12, 16)).book.holdings[0].quantity == 15


def test_a_statement_gives_its_positions_cash_and_listings(read):
    reading = read(
        "Account,Header,Field,Value\nAccount,Data,Base Currency,USD\n"
        "Net Asset Value,Header,Asset Class,Current Total\nNet Asset Value,Data,Cash,70\n"
        "Performance,Header,Symbol,Quantity\nPerformance,Data,KO,99\n"
        "Open Positions,Header,DataDiscriminator,Currency,Symbol,Quantity,Value\n"
        "Open Positions,Data,Summary,EUR,MC,2,1300\nOpen Positions,Data,Lot,EUR,MC,2,1300\n"
        "Open Positions,Total,,EUR,,,1300\nOpen Positions,Total,,USD,,,1430\n"
        "Instruments,Header,Symbol,Listing Exch\nInstruments,Data,MC,SBF\n"
    )
    assert reading.values == approx({"MC.PA": 1430, "Cash": 70}) and not reading.warnings


def test_weights_as_optimisers_write_them():
    for rows in (",0\nAAPL,0.25\nKO,0.75\n", ",AAPL,KO\n0,0.5,0.5\n1,0.25,0.75\n"):
        assert {line.symbol: line.weight for line in lines_of(rows)} == {"AAPL": 0.25, "KO": 0.75}


@pytest.mark.parametrize(
    "rows",
    [
        "Symbol,Quantity,Value\nAAPL,10,2000\nKO,10,600\nTotal,,9000\n",
        "Symbol,Quantity,Weight (%)\nAAPL,10,20\nKO,10,6\n",
    ],
)
def test_missing_holdings_show_in_a_total(read, rows):
    assert "holdings_mismatch" in read(rows).warnings


def test_the_sheet_of_the_book(read, tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active.title = "Trades"
    for row in [["Symbol", "Quantity"], *[["JPM", 1]] * 5]:
        workbook.active.append(row)
    for title, symbols in (("Value", ["KO"]), ("Growth", ["AAPL", "SPY"])):
        sheet = workbook.create_sheet(title)
        for row in [["Symbol", "Quantity"], *([symbol, 1] for symbol in symbols)]:
            sheet.append(row)
    workbook.save(path := tmp_path / "book.xlsx")
    assert list(read(path).values) == ["AAPL", "SPY"]
    assert "--holdings-sheet" in read(path).warnings["holdings_assumed"]
    for option in ("sheet", "holdings_sheet"):
        reading = read(path, **{option: "value"})
        assert list(reading.values) == ["KO"] and not reading.warnings
