import csv
import io
from datetime import date

import pytest
from pytest import approx

import evtcli
from evtcli.data import sources
from evtcli.data.holdings.lines import BASE_CURRENCY, Line
from evtcli.data.holdings.loader import BookLoader
from evtcli.data.holdings.pricing.candidates import candidates_of
from evtcli.data.holdings.pricing.mapping import Mapping
from evtcli.data.holdings.pricing.market_data import MarketData
from evtcli.data.holdings.reading.reader import read_holdings
from evtcli.data.settings import DataSettings
from evtcli.data.yahoo.tickers import Downloader
from tests.support import ROOT, write

DATED = "Holdings as of 2026-12-18\n"


@pytest.mark.parametrize(
    ("symbol", "details", "ticker"),
    [
        ("ROG", {"exchange": "SIX Swiss Exchange"}, "ROG.SW"),
        ("MC", {"exchange": "Nyse Euronext - Euronext Paris"}, "MC.PA"),
        ("NOVO B", {"exchange": "Omx Nordic Exchange Copenhagen A/S"}, "NOVO-B.CO"),
        ("NDA SE", {"exchange": "Nasdaq Omx Nordic"}, "NDA-SE.ST"),
        ("BP.", {"exchange": "XLON"}, "BP.L"),
        ("700", {"country": "HK"}, "0700.HK"),
        ("5930", {"currency": "KRW"}, "005930.KS"),
        ("SAN", {"currency": "EUR", "country": "Spain"}, "SAN.MC"),
        ("TSM", {"country": "Taiwan"}, "TSM"),
        ("AZN LN Equity", {}, "AZN.L"),
        ("LON:AZN", {}, "AZN.L"),
        ("NESN.S", {}, "NESN.SW"),
        ("AAPL UW", {}, "AAPL"),
        ("BRKB", {}, "BRK-B"),
        ("BF.B", {}, "BF-B"),
        ("BTC", {"is_crypto": True}, "BTC-USD"),
    ],
)
def test_the_ticker_that_yahoo_is_asked_for(symbol, details, ticker):
    found = candidates_of(Line(label=symbol, symbol=symbol, **details), None)
    assert next(candidate.name for candidate in found if candidate.is_for_yahoo) == ticker


def test_a_price_tells_namesakes_apart(read):
    reading = read("Symbol,Shares,Price\nROG,10,270\n")
    assert reading.values == approx({"ROG.SW": 2700}) and "holdings_assumed" in reading.warnings
    for options in ({"exchange": "Zurich"}, {"exchange": ".SW"}, {"exchange": "XSWX"}):
        reading = read("Symbol,Shares\nROG,10\n", **options)
        assert reading.values == approx({"ROG.SW": 2700}) and not reading.warnings
    assert "not a known market" in read("Symbol,Shares\nROG,1\n", exchange="Mars").error


def test_a_country_is_only_a_hint(read):
    rows = "Ticker,Country,Weight\nROG,Switzerland,0.5\n{}\n"
    guessed = read(rows.format("AAPL,US,0.5"))
    assert "ROG as ROG" in guessed.warnings["holdings_assumed"]
    assert list(read(rows.format("7203,Japan,0.5"), base_currency="USD").values) == [
        "7203.T",
        "ROG.SW",
    ]


def test_a_price_that_disagrees_is_never_used_in_silence(read):
    rows = "Symbol,Shares,Price\nAAPL,10,200\nKO,10,{}\n"
    assert "KO closed at 60" in read(DATED + rows.format(137)).error
    for content in (DATED + rows.format(70), rows.format(137)):
        assert read(content).values["KO"] == approx(600)
        assert "KO closed at 60" in read(content).warnings["holdings_mismatch"]
    confirmed = read(DATED + rows.format(137), mapping="line,symbol\nKO,KO\n")
    assert "holdings_mismatch" in confirmed.warnings
    assert "--exchange" in read("Symbol,Shares,Price\nAAPL,1,4100\nKO,1,1700\n").error


@pytest.mark.parametrize(
    "rows",
    [
        DATED + "Symbol,Shares,Price,Value\nAAPL,10,200,2000\nKO,5,240,1200\n",
        "Symbol,Shares,Price,Value\nAAPL,10,200,2000\nKO,2,60,1200\n",
    ],
    ids=["split", "multiplier"],
)
def test_a_split_or_a_multiplier_corrects_the_quantity(read, rows):
    reading = read(rows)
    assert reading.values == approx({"AAPL": 2000, "KO": 1200})
    assert "multiplied by" in reading.warnings["holdings_mismatch"]


def test_the_prices_settle_an_ambiguous_date(read):
    reading = read("Date,Symbol,Shares,Value\n12/11/2026,AAPL,10,2000\n12/11/2026,KO,5,1200\n")
    assert reading.values["KO"] == approx(1200, rel=0.05)


def test_values_in_thousands_show_in_the_quantities(read):
    reading = read("Symbol,Shares,Value\nAAPL,10000,2000\nKO,5000,300\nCash,,40\n")
    assert reading.values == approx({"AAPL": 2e6, "KO": 3e5, "Cash": 4e4})
    assert list(reading.warnings) == ["holdings_assumed"]


def test_values_in_the_funds_currency(read):
    rows = "Ticker,Shares,Value,Currency\n7203,100,1800,JPY\nAZN,10,1375,GBP\nJPY Cash,,40,JPY\n"
    dollars = {"7203.T": 1800, "AZN.L": 1375, "Cash JPY": 40}
    assert read(rows).values == approx(dollars) and not read(rows).warnings
    euros = {symbol: value / 1.1 for symbol, value in dollars.items()}
    assert read(rows, base_currency="EUR").values == approx(euros)
    rows = "Ticker,Value,Weight,Currency\nAAPL,200,20,USD\n7203.T,800,80,JPY\n"
    assert read(rows, base_currency="USD").values == approx({"AAPL": 200, "7203.T": 800})


def test_a_future_is_exposure_without_value(read):
    reading = read("Symbol,Type,Quantity\nAAPL,Stock,1000\nESH7,Future,-2\n")
    assert reading.values == approx({"AAPL": 200_000, "ES=F": -500_000})
    assert (reading.book.net, reading.book.gross) == approx((200_000, 700_000))
    rows = "Symbol,Type,Quantity\nAAPL,Stock,1000\nFXYZ7,Future,2\n"
    assert "multiplier is not known" in read(rows, mapping="line,symbol\nFXYZ7,SPY\n").error
    mapped = read(rows, mapping="line,symbol,multiplier\nFXYZ7,SPY,10\n")
    assert mapped.values["SPY"] == approx(10_000)


def test_small_unpriced_lines_are_left_out_and_large_ones_refused(read):
    rows = "Symbol,Value\nAAPL,9900\nGONE,{}\n"
    minor = read(rows.format(99))
    assert list(minor.warnings) == ["unpriced_minor"] and minor.book.net == 9999
    assert "1.0% of the gross value" in read(rows.format(100)).error
    skipped = read(rows.format(1100), unpriced="skip")
    assert list(skipped.warnings) == ["unpriced"] and skipped.book.coverage == approx(0.9)
    assert list(read(rows.format(1100), mapping="line,symbol\nGONE,exclude\n").warnings) == [
        "unpriced"
    ]
    assert "unknown size" in read("Symbol,Shares\nAAPL,9900\nGONE,1\n").error
    by_weight = read("Symbol,Shares,Weight\nAAPL,995,99.5\nGONE,1,0.5\n")
    assert by_weight.unpriced["GONE"].value == approx(1000)


def test_a_derivative_counts_by_its_notional(read):
    rows = "Symbol,Type,Quantity,Strike,Value\nAAPL,Stock,1000,,200000\nAAPL,Put,-5,{},-10\n"
    assert "is an option" in read(rows.format(190)).error
    skipped = read(rows.format(190), unpriced="skip")
    assert skipped.values == approx({"AAPL": 200_000})
    assert skipped.unpriced["AAPL 190 Put"].share == approx(95 / 295)
    assert read(rows.format(""), unpriced="skip").unpriced["AAPL Put"].share is None


def test_an_option_is_mapped_by_its_delta_only(read):
    rows = "Symbol,Type,Quantity,Strike,Value\nKO,Stock,100,,6000\nAAPL,Put,-5,190,-700\n"
    for cells in ("AAPL,,", ",AAPL,"):
        mapping = f"line,symbol,proxy,delta\nAAPL 190 Put,{cells}\n"
        assert "needs a proxy and a delta" in read(rows, mapping=mapping).error
    reading = read(rows, mapping="line,proxy,delta\nAAPL 190 Put,AAPL,-0.3\n")
    assert reading.values["AAPL 190 Put"] == approx(5 * 100 * 0.3 * 200)
    assert reading.book.net == approx(5300) and "delta_approximation" in reading.warnings


def test_a_proxy_moves_a_line_by_its_beta(read):
    rows = "Symbol,Type,Quantity,Price\nAAPL,Stock,10,200\nAAPL,Bond,5000,98\n"
    mapped = read(rows, mapping="line,proxy,beta\nkind:bond,TLT,0.4\n").book
    direct = read("Symbol,Value\nAAPL,2000\nTLT,1960\n").book
    assert mapped.net == approx(6900)
    profits = [book.value * book.exposures @ book.returns for book in (mapped, direct)]
    assert profits[0] == approx(profits[1])


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ("from,to\nA,B\n", "lacks the header"),
        ("line,proxy,betta\nKO,SPY,2\n", "has a column 'betta'"),
        ("line,symbol,proxy\nKO,A,B\n", "both a symbol and a proxy"),
        ("line,beta\nKO,2\n", "needs a proxy"),
        ("line,proxy,delta\nKO,SPY,35\n", "from -1 to 1"),
        ("line,symbol\nKO,A\nko,B\n", "twice"),
        ("line,symbol\nKO,GONE\n", "no SOURCE has GONE"),
    ],
)
def test_a_faulty_mapping_is_refused(read, mapping, message):
    assert message in read("Symbol,Value\nKO,5\n", mapping=mapping).error


def test_a_mapping_may_have_a_title_and_columns_of_its_own(read):
    mapping = "Our mapping, March\n\nLine;Proxy;Beta;Owner\nKO;SPY;0,5;Desk 2\n"
    assert read("Symbol,Value\nKO,5\n", mapping).book.holdings[0].beta == 0.5


def test_fetch_leaves_out_small_lines_too(cli, prices):
    write("book.csv", "Symbol,Value\nKO,9990\nGONE,10\n")
    outcome = cli("fetch --offline", prices, "--holdings book.csv")
    assert outcome.status == 0 and "GONE" in outcome.err and outcome.out.count("\n") == 42
    assert "yahoo" not in cli("fetch --offline", prices, "--holdings missing.csv").err


def test_a_rule_for_no_line_is_reported(read):
    assert "unused_mapping" in read("Symbol,Value\nKO,5\n", "line,symbol\nK0,cash\n").warnings


def test_filling_in_the_printed_mapping_gives_the_book(cli, prices, result):
    write(
        "book.csv",
        "Product,Symbol/ISIN,Amount,Closing,Local value,,Value in EUR\n"
        'CASH (EUR),,,,EUR,"400,00","400,00"\n'
        '"=APPLE, INC",US0378331005,22,"200,00",USD,"4400,00","4000,00"\n'
        'LVMH,FR0000121014,2,"650,00",EUR,"1300,00","1300,00"\n',
    )
    command = ["describe --offline", prices, "--holdings book.csv"]
    outcome = cli(*command)
    message, _, draft = outcome.err.partition("\n")
    assert outcome.status == 1 and "--mapping FILE" in message and ',"=' not in draft
    header, *rows = csv.reader(io.StringIO(draft))
    for row, symbol in zip(rows, ["AAPL", "MC.PA"], strict=True):
        row[header.index("symbol")] = symbol
    with open("mapping.csv", "w") as file:  # noqa: PTH123
        csv.writer(file).writerows([header, *rows])
    output = result(*command, "--mapping mapping.csv")
    values = {holding["symbol"]: holding["value"] for holding in output["holdings"]}
    assert values == approx({"AAPL": 4000, "MC.PA": 1300, "Cash EUR": 400})
    assert all(check["agrees"] for check in output["reconciliations"]) and not output["warnings"]


def test_a_small_delisted_line_does_not_end_the_book(read, prices):
    rows = prices.read_text().splitlines()
    ora = rows[0].split(",").index("ORA")
    for number in range(-12, 0):
        cells = rows[number].split(",")
        rows[number] = ",".join([*cells[:ora], "", *cells[ora + 1 :]])
    write(prices, "\n".join(rows) + "\n")
    reading = read("Symbol,Value\nAAPL,9950\nORA,50\n")
    assert reading.book.as_of == "2026-12-18" and reading.unpriced["ORA"].value == 50
    assert "stale_holding" in read("Symbol,Value\nAAPL,5000\nORA,5000\n").warnings


def test_extra_lines_join_a_snapshot(prices):
    settings = DataSettings(offline=True)
    market = MarketData(
        list(sources.load([str(prices)], settings)), settings, Downloader(settings), None
    )
    rows = b"As of,Symbol,Shares\n2026-11-30,KO,1\n2026-12-18,KO,10\n"
    loader = BookLoader("book", read_holdings(rows, settings), market, Mapping())
    trades = [
        Line(label=symbol, symbol=symbol, value=value, value_currency=BASE_CURRENCY)
        for symbol, value in (("KO", -100), ("SPY", 50))
    ]
    assert [holding.value for holding in loader.priced(extra=trades).holdings] == approx([500, 50])
    assert loader.priced(date(2026, 12, 1)).holdings[0].value == approx(60)


def test_the_options_reach_the_library_and_study_files(prices, result):
    write("book.csv", "Paper,Size\nROG,10\nX,1\nY,1\n")
    write("map.csv", "line,symbol\nX,exclude\n")
    options = {"exchange": "SIX", "mapping": "map.csv", "unpriced": "skip", "offline": True}
    columns = {"symbol": "Paper", "quantity": 2}
    output = evtcli.describe(prices, holdings="book.csv", holdings_column=columns, **options)
    assert output.tables["rows"]["treatment"].tolist() == ["header", "position", *["unpriced"] * 2]
    write(
        "study.toml",
        'holdings = "book.csv"\nmapping = "map.csv"\nexchange = "SIX"\nunpriced = "skip"\n'
        'holdings-column = ["symbol=Paper", "quantity=2"]\n',
    )
    assert result("describe --offline --config study.toml", prices)["book"]["net"] == approx(2700)


@pytest.mark.parametrize("name", ["fund", "broker"])
def test_the_sample_files_add_up(result, name):
    folder = ROOT / "sample_data/book"
    mapping = ["--mapping", folder / "broker-mapping.csv"] if name == "broker" else []
    output = result(
        "describe --offline --start 2022-06-01",
        *[folder / "prices.csv", "--holdings", folder / f"{name}.csv", *mapping],
    )
    assert output["book"]["net"] == approx({"fund": 35_849_400, "broker": 222_192}[name], rel=1e-4)
    assert output["reconciliations"] and all(row["agrees"] for row in output["reconciliations"])
