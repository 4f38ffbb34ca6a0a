import pytest
from pytest import approx

DATED = "Holdings as of 2026-12-18\n"
LEVERED = (
    DATED + "Ticker,Description,Shares/Contracts,Exposure Value (Notional + G/L),Market Value\n"
    "AAPL,APPLE,100,,20000\n"
    ",Broad 500 Index SWAP Big Bank,12,60000,\n"
    ",BROAD 500 E-MINI 19/MAR/2027 ESH7 INDEX,2,500000,\n"
)


@pytest.mark.parametrize("column", ["symbol", "proxy"])
def test_a_stated_exposure_is_the_size_and_is_not_in_the_net_value(read, column):
    reading = read(LEVERED, f"line,{column}\nkind:swap,SPY\n")
    assert sorted(reading.values.values()) == approx([20_000, 60_000, 500_000])
    assert reading.book.net == approx(20_000) and not reading.warnings


def test_a_refusal_counts_a_swap_by_its_exposure(read):
    assert "is a swap" in read(LEVERED).error and "10% of the gross" in read(LEVERED).error


def test_an_exposure_without_a_value_is_a_derivative_whatever_its_name(read):
    content = "Ticker,Name,Shares,Notional Value,Market Value\nAAPL,,1,,200\n,Basket 7,3,900,\n"
    reading = read(content, "line,symbol\nBasket 7,SPY\n")
    assert reading.values["SPY"] == approx(900) and reading.book.net == approx(200)


def test_a_future_keeps_its_notional_under_a_series_at_another_level(read):
    reading = read(LEVERED, "line,symbol\nkind:swap,exclude\nkind:future,SPY\n")
    assert reading.values["SPY"] == approx(500_000)
    priced = read("Symbol,Qty,Mark\nKO,1,60\n/ES,-2,5000\n", "line,symbol\n/ES,SPY\n")
    assert priced.values["SPY"] == approx(-500_000)


@pytest.mark.parametrize(
    "mapping", ["line,symbol\nkind:swap,SPY\n", "line,proxy\nkind:swap,SPY\n", None]
)
def test_a_swap_that_is_valued_at_its_notional_is_not_in_the_net_value(read, mapping):
    content = (
        "Ticker,Name,Shares,Price,Market Value,Weight\n"
        "AAPL,Apple,500,200,100000,100\n,CHIPS SWAP ASSET LEG,100,2000,200000,200\n"
    )
    reading = read(content, mapping, unpriced="skip")
    assert reading.book.net == approx(100_000)
    assert sum(reading.values.values()) == approx(300_000 if mapping else 100_000)


def test_a_swap_of_unknown_size_is_refused_until_the_mapping_states_it(read):
    content = "Ticker,Name,Shares,Market Value\nAAPL,Apple,5,1000\n,INDEX SWAP,-40,70\n"
    assert "its multiplier or its exposure" in read(content, "line,symbol\nINDEX SWAP,SPY\n").error
    for column, figure, size in (("exposure", 9000, -9000), ("multiplier", 1, -20_000)):
        reading = read(content, f"line,symbol,{column}\nINDEX SWAP,SPY,{figure}\n")
        assert reading.values["SPY"] == approx(size) and reading.book.net == approx(1070)


def test_one_exposure_is_not_given_to_several_rows(read):
    content = "Ticker,Name,Shares\nKO,,1\n,A SWAP,1\n,B SWAP,2\n"
    assert "is 2 rows" in read(content, "line,proxy,exposure\nkind:swap,SPY,5\n").error


def test_in_a_book_of_weights_an_option_needs_its_exposure(read):
    content = "Symbol,Weight\nKO,0.99\nSPY 270319C00500000,0.01\n"
    assert "as a weight" in read(content, "line,proxy,delta\nkind:option,SPY,0.5\n").error
    reading = read(content, "line,proxy,delta,exposure\nkind:option,SPY,0.5,0.4\n")
    assert sorted(holding.weight for holding in reading.book.holdings) == approx([0.2, 0.99])


@pytest.mark.parametrize("mapping", [None, "line,symbol\n/ES,ES=F\n"])
def test_a_future_without_its_month_has_its_multiplier(read, mapping):
    reading = read("Symbol,Quantity\nSPY,100\n/ES,-2\n", mapping)
    assert reading.values["ES=F"] == approx(-500_000)
    assert reading.book.net == approx(50_000) and not reading.warnings


def test_a_known_multiplier_is_not_applied_to_another_series(read):
    content = "Symbol,Quantity\nKO,100\n/ES,-2\n"
    assert "multiplier is not known" in read(content, "line,symbol\n/ES,SPY\n").error
    assert read(content, "line,symbol,multiplier\n/ES,SPY,500\n").values["SPY"] == approx(-500_000)


def test_a_quantity_that_is_mapped_to_a_future_needs_its_kind(read):
    content = "Symbol,Quantity\nKO,100\nHEDGE,-2\n"
    assert "kind future or security" in read(content, "line,symbol\nHEDGE,ES=F\n").error
    for kind, size, net in (("future", -500_000, 6000), ("security", -10_000, -4000)):
        reading = read(content, f"line,symbol,kind\nHEDGE,ES=F,{kind}\n")
        assert (reading.values["ES=F"], reading.book.net) == approx((size, net))
    assert "write one of security" in read(content, "line,symbol,kind\nHEDGE,ES=F,fut\n").error


def test_a_contract_of_another_size_is_not_the_known_one_with_its_root(read):
    content = (
        "Ticker,Asset Class,Shares,Price,Notional Value,Market Value\nKO,Equity,10,60,600,600\n"
    )
    assert "ES=F" not in read(content + "ESH7,Futures,2,900,9000,0\n").error


def test_a_price_for_a_whole_contract_does_not_make_the_multiplier_1(read):
    content = "Ticker,Name,Price,Shares,Value\nKO,,60,1e4,6e5\n,SPY US 03/19/27 C510,400,-2,-800\n"
    assert "of unknown size" in read(content).error
    assert "its multiplier" in read(content, "line,proxy,delta\nkind:option,SPY,0.3\n").error
    reading = read(content, "line,proxy,delta,multiplier\nkind:option,SPY,0.3,100\n")
    assert min(reading.values.values()) == approx(0.3 * -2 * 100 * 500)


@pytest.mark.parametrize(
    ("symbol", "proxy", "advice"),
    [
        ("SPX 270319C05000000", "SPY", "strike of 5,000 is far"),
        ("ES 270319C05000000", "ES=F", "multiplier is not known"),
        ("MC 270319C00650000", "MC.PA", "multiplier is not known"),
    ],
)
def test_100_units_of_the_proxy_are_assumed_only_for_a_us_option_on_it(read, symbol, proxy, advice):
    mapping = f"line,proxy,delta\nkind:option,{proxy},0.5\n"
    assert advice in read(f"Symbol,Quantity\nKO,1\n{symbol},1\n", mapping).error


@pytest.mark.parametrize("row", ["KO270617C390000,", "KO270617C39000,KO 270617 390.00C"])
def test_a_strike_in_thousandths_without_its_zeros(read, row):
    reading = read(f"Symbol,Name,Quantity\nKO,,1\n{row},1\n", unpriced="skip")
    assert [line.notional for line in reading.unpriced.values()] == [39_000]


def test_rows_under_an_underlying_are_each_counted_once(read):
    reading = read(
        "Instrument,Qty,Mark,P/L Open\n"
        "/ES,+1,5000,$5.00\n"
        '"E-mini 500, Mar-27 (prev. /ESH7)",+1,5000,$5.00\n'
        "SPY,,,$9.00\n"
        "BROAD MARKET TRUST UNIT,+100,500,$4.00\n"
        "100 (Weeklys) 19 MAR 27 480 PUT,-3,5.25,$5.00\n"
        "KO,+10,60,$1.00\n"
        "100 19 MAR 27 65 CALL,-1,1.00,$1.00\n"
        "\nCash & Sweep,$700.00\nOVERALL P/L YTD,$60.75\nAVAILABLE DOLLARS,$900.00\n",
        unpriced="skip",
    )
    assert reading.values == approx({"ES=F": 250_000, "SPY": 50_000, "KO": 600, "Cash": 700})
    assert {name: line.notional for name, line in reading.unpriced.items()} == {
        "SPY 19 MAR 27 480 PUT": -144_000,
        "KO 19 MAR 27 65 CALL": -6500,
    }


def test_a_holding_without_a_size_is_no_heading(read):
    assert "KO in row 2 has no" in read("Symbol,Qty,Price\nKO,,\nSome Other Fund,5,60\n").error
