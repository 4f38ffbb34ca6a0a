"""A trade gives the figures of a holdings file that was edited to match."""

import csv
import io

import numpy as np
import pandas as pd
import pytest

import evtcli
from tests.analysis.decisions.books import BOOK, VAR, exact_book, money, write_book, write_market
from tests.support import codes, write

LIMITS = """
[[limit]]
name = "VaR"
measure = "var"
max = {}

[[limit]]
name = "Crash"
measure = "stress"
scenario = "2002-01-02:2002-06-03"
max = "90%"
"""


@pytest.fixture(autouse=True)
def prices():
    write_market()
    write_book()


@pytest.mark.parametrize("seed", range(2))
def test_a_trade_equals_editing_the_file(result, seed):
    rng = np.random.default_rng(seed)
    amounts = {symbol: round(rng.uniform(-5e5, 5e5)) for symbol in ("S0", "S3", "F.DE")}
    words = [f"--trade {symbol}={amount:+}" for symbol, amount in amounts.items()]
    options = f"{VAR} --method gpd --method adaptive-evt"
    plain = result(options)
    traded = result(options, *words, "--trade s2=-50%")

    amounts["S2"] = -BOOK["S2"] / 2
    edited = {s: BOOK.get(s, 0) + amounts.get(s, 0) for s in BOOK | amounts}
    write_book(edited | {"Cash": BOOK["Cash"] - sum(amounts.values())})
    expected = result(options)
    assert money(traded["risk"]) == pytest.approx(money(expected["risk"]), rel=1e-9)
    assert traded["book"] == pytest.approx(expected["book"])
    assert money(traded["before_trades"]) == pytest.approx(money(plain["risk"]), rel=1e-6)
    changes = np.subtract(money(expected["risk"]), money(plain["risk"]))
    assert [row["change"] for row in traded["trade_effects"]] == pytest.approx(changes, abs=0.1)


def test_limits_judge_the_book_after_the_trades(cli, result):
    var, _ = money(result(VAR, "--method adaptive-evt")["risk"])
    write("limits.toml", LIMITS.format(round(1.1 * var)))
    for command in ("var", "stress", "report --brief"):
        words = f"{command} prices.csv --holdings book.csv --limits limits.toml --format json"
        outcome = cli(words, "--trade S1=+100%")
        effects = outcome.json["results"][0]["trade_effects"]
        (limit,) = [row for row in effects if row["name"] == "VaR"]
        assert outcome.status == 3
        assert (limit["status_before"], limit["status_after"]) == ("ok", "breached")
        assert limit["before"] == pytest.approx(var, rel=1e-6)


def test_stress_losses_before_and_after(result):
    words = "stress prices.csv --holdings book.csv --scenario 2002-01-02:2002-06-03 --shock S0=-9%"
    before, after = result(words), result(words, "--trade S3=-200000")
    for key, run in {"before": before, "after": after}.items():
        losses = [row["loss_money"] for row in run["stress"]["scenarios"]]
        assert [row[key] for row in after["trade_effects"]] == pytest.approx(losses)


def test_a_future_costs_no_cash_and_a_proxy_keeps_its_beta(result):
    rows = (
        "Symbol,Quantity,Multiplier,Value,Type\nS0,,,1000,Stock\nS1,{},50,,Future\nX,,,{},Stock\n"
    )
    write("map.csv", "Line,Proxy,Beta\nX,S2,0.5\n")
    write("book.csv", rows.format(2, 4000))
    words = "var prices.csv --holdings book.csv --mapping map.csv --ci none"
    traded = result(words, "--trade S1=+50% --trade X=-1000")
    write("book.csv", rows.format(3, 3000) + "Cash,,,1000,Cash\n")
    edited = result(words)
    assert money(traded["risk"]) == pytest.approx(money(edited["risk"]))
    assert traded["book"]["net"] == pytest.approx(5000)
    assert [trade["quantity"] for trade in traded["trades"]] == [pytest.approx(1), None]


def test_a_book_of_weights_trades_in_percent_only(result, refusal):
    words = "var prices.csv --holdings book.csv --ci none --position 1000"
    write("book.csv", "Symbol,Weight\nS0,0.6\nS1,0.4\n")
    traded = result(words, "--trade S0=-50%")
    assert "are weights" in refusal(1, "var prices.csv --holdings book.csv --trade S0=+100")
    write("book.csv", "Symbol,Weight\nS0,0.3\nS1,0.4\nCash,0.3\n")
    assert money(traded["risk"]) == pytest.approx(money(result(words)["risk"]))


def test_borrowing_is_a_warning(result):
    assert "trade_borrows" in codes(result(VAR, "--trade S0=+100001"))
    assert "trade_borrows" not in codes(result(VAR, "--trade S0=+100000"))


@pytest.mark.parametrize(
    ("status", "words", "reason"),
    [
        (2, "--trade S0=50%", "such as JPM=+150000"),
        (2, "--trade S0=nan", "such as JPM=+150000"),
        (2, "--trade S0=+5 --position 9", "--position rescales"),
        (2, "--trade S0=+5 --side short", "--side short"),
        (1, "--trade S3=-50%", "S3 is not held"),
        (1, "--trade Cash=-50%", "the cash that pays for trades"),
        (1, "--trade S0=-100% --trade S1=-100% --trade S2=-100%", "close every position"),
        (1, "--trades none.csv", "--trades none.csv: no such file"),
        (1, "--trade NONE=+5 --offline", "NONE cannot be priced"),
    ],
)
def test_bad_trades_get_one_line(refusal, status, words, reason):
    assert reason in refusal(status, VAR, words)


def test_weights_on_the_command_line_cannot_be_traded(refusal):
    assert "needs --holdings" in refusal(2, "var prices.csv --weights S0=1 --trade S0=-5%")


@pytest.mark.parametrize(
    "content",
    [
        "Symbol,Trade\nS0,-50%\nS3,+1500.5\n",
        "Orders\n\nTicker;Amount\nS0;-50 %\n# next\nS3;1.500,5\n",
        'Symbol,Side,Amount\nS0,Sell,"200,000"\nS3,Buy,1000.5\nS3,buy,500\n',
    ],
)
def test_a_trades_file(result, content):
    write("trades.csv", content)
    trades = result(VAR, "--trades trades.csv")["trades"]
    assert {row["symbol"]: row["amount"] for row in trades} == {"S0": -200_000, "S3": 1500.5}


def test_shares_are_valued_at_the_last_close_in_the_books_currency(result):
    write("trades.csv", "Symbol,Quantity\nF.DE,-10\n")
    last = pd.read_csv("prices.csv").ffill().iloc[-1]
    (trade,) = result(VAR, "--trades trades.csv")["trades"]
    assert trade["amount"] == pytest.approx(-10 * last["F.DE"] * last["EURUSD"])


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ("S0,5\n", "needs the headers"),
        ("Symbol,Trade\n", "no trade"),
        ("Symbol,Trade\nS0,\n", "row 2: a trade needs"),
        ("Symbol,Trade\nS0,5k\n", "5k is not a trade size"),
        ("Symbol,Trade\nS0,1,500\n", "more cells"),
        ("Symbol;Trade\nS0;1.500\n", "--decimal"),
        ("Symbol,Trade,Group\nS0,5,Banks\n", "not in the group"),
        ("Symbol,Side,Trade\nS0,Buy,-5\n", "not clear"),
        ("Symbol,Trade,Currency\nF.DE,5,EUR\n", "could be in EUR"),
    ],
)
def test_a_bad_trades_file_gets_one_line(refusal, content, reason):
    write("trades.csv", content)
    assert reason in refusal(1, VAR, "--trades trades.csv")


def test_csv_and_the_library_give_the_same_effects(cli):
    rows = list(csv.DictReader(io.StringIO(cli(VAR, "--trade S0=-50% --format csv").out)))
    changes = [float(row["trade_change"]) for row in rows if row["trade_change"]]
    options = {"holdings": "book.csv", "base_currency": "USD", "level": 0.99, "ci": "none"}
    frame = pd.DataFrame({"Symbol": ["S0"], "Trade": [-200_000]})
    for trades in ({"trade": {"S0": "-50%"}}, {"trade": {"S0": -2e5}}, {"trades": frame}):
        effects = evtcli.var("prices.csv", **options, **trades).tables["trade_effects"]
        assert effects["change"].tolist() == pytest.approx(changes) and len(changes) == 2


def test_incremental_es_meets_the_closed_form(result):
    words, _, es_per_sd = exact_book((2e6, 1e6), (0.05, 0.12), correlation=0, level=0.95)
    rows = result("var", words, "--incremental")["contributions"]
    savings = [1.65 / es_per_sd * row["incremental_es_money"] for row in rows]
    assert savings == pytest.approx([59_738, 92_738], rel=2e-5)


def test_incremental_es_is_the_effect_of_closing_the_holding(result):
    options = f"{VAR} --method adaptive-evt"
    for row in result(options, "--incremental")["contributions"][:3]:
        _, es = result(options, f"--trade {row['symbol']}=-100%")["trade_effects"]
        assert row["incremental_es_money"] == pytest.approx(-es["change"], abs=0.1)
