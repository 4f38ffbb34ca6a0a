"""Refusals name a way out that works, and no advice leads to an error."""

import pytest

import evtcli
from tests.analysis.decisions.books import BOOK, OF_BOOK, VAR, write_book, write_market
from tests.support import codes, prices_of, student, write, write_table

HEDGE = f"hedge {OF_BOOK} --method historical"


@pytest.fixture(autouse=True)
def prices():
    write_market()
    write_book(BOOK | {"F.DE": 200_000})


@pytest.mark.parametrize(
    ("trade", "advice"),
    [
        ("EUR=-1000", "EURUSD in the sources"),
        ("GBP_cash=+1000", "GBPUSD=X"),
        ("USD=+1000", "pays for trades"),
        ("cash=+1000", "pays for trades"),
        ("USDEUR=+1000", "as EURUSD"),
        ("index.csv=-1000", "add it as a SOURCE"),
    ],
)
def test_what_is_no_ticker_is_not_looked_for_at_yahoo(refusal, trade, advice):
    write_table("index.csv", Close=prices_of(student(700, 3)))
    assert advice in refusal(1, VAR, f"--offline --trade {trade}")


@pytest.mark.parametrize("name", ["EUR cash", "cash eur", "Cash EUR"])
@pytest.mark.filterwarnings("ignore::evtcli.errors.EvtWarning")
def test_foreign_cash_is_traded_under_any_of_its_names(name):
    write("book.csv", "Symbol,Value,Currency,Class\nS0,9000,USD,\nEUR cash,1000,EUR,Cash\n")
    options = {"holdings": "book.csv", "base_currency": "USD", "offline": True, "ci": "none"}
    trades = evtcli.var("prices.csv", **options, trade=f"{name}=-100%").tables["trades"]
    assert (trades.symbol.tolist(), trades.after.tolist()) == (["Cash EUR"], [0])


def test_closing_the_only_holding_is_not_offered_for_a_check(cli):
    write_book({"S0": 400_000})
    printed = " ".join(cli(HEDGE).out.split())
    assert "closes the book" in printed and "--with" in printed and "Check it" not in printed


def test_a_target_out_of_reach_gets_a_first_step(cli):
    printed = " ".join(cli(HEDGE, "--target 1").out.split())
    assert "A first step is to sell" in printed and "run hedge again with --trade" in printed
    assert "that reach the target" not in printed


@pytest.mark.filterwarnings("ignore::evtcli.errors.EvtWarning")
def test_the_trades_of_several_candidates_are_not_taken_for_one():
    options = {"holdings": "book.csv", "base_currency": "USD", "method": "historical"}
    hedges = evtcli.hedge("prices.csv", **options, with_=["S0", "S1"])
    with pytest.raises(evtcli.EvtError, match="alternatives"):
        evtcli.var("prices.csv", **options, trade=hedges.trade)
    after = evtcli.var("prices.csv", **options, level=0.99, trade=hedges.trade.iloc[0])
    assert after.es_money == pytest.approx(hedges.es_money.iloc[0])


def test_one_study_file_serves_several_commands_but_no_limit_is_passed_over(result, refusal):
    write("study.toml", 'method = "historical"\n')
    assert "unused_option" in codes(result("stress", OF_BOOK, "--config study.toml"))
    write("study.toml", "fail-above = 0.01\n")
    assert "can check" in refusal(2, "stress", OF_BOOK, "--config study.toml")
