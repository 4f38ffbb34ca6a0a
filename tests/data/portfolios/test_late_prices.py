import numpy as np
import pytest
from pytest import approx

from tests.data.rates.quotes import message, read
from tests.support import business_days, codes, prices_of, student, write, write_table

LOSSES = np.append(student(799), 0.07)
INDEX = prices_of(LOSSES)
FUND = prices_of(1.2 * LOSSES + 0.1 * student(800, 1))
DAYS = business_days(801)
VAR = "var p.csv --method adaptive-evt --level 99 --ci none"


def write_book(fund=FUND, days_late=1, index_value=100):
    write("h.csv", f"Symbol,Value\nINDEX,{index_value}\nFUND,900\n")
    write_table("p.csv", INDEX=INDEX, FUND=np.where(DAYS[-1 - days_late] < DAYS, np.nan, fund))


@pytest.mark.parametrize("days_late", [1, 3])
def test_a_late_price_is_named_and_its_move_estimated(result, days_late):
    write_book(days_late=0)
    complete = result(VAR, "--holdings h.csv")
    write_book(days_late=days_late)
    late = result(VAR, "--holdings h.csv")
    assert late["risk"][0]["var"]["value"] == approx(complete["risk"][0]["var"]["value"], rel=0.03)
    assert f"{DAYS[-1]} for FUND, 90% of" in message(late, "late_price")
    assert "late_price" not in codes(complete)


def test_a_market_that_follows_takes_the_move_of_the_day_before():
    write_book(prices_of(np.append(0, LOSSES[:-1])))
    book = read("p.csv", holdings="h.csv").book
    assert np.log1p(book.returns[0, -1]) == approx(-LOSSES[-2], abs=1e-4)


def test_weights_end_at_the_last_shared_date_and_say_so(result):
    write_book()
    output = result(VAR, "--weights INDEX=0.1,FUND=0.9")
    assert message(output, "late_price").endswith(f"so the book ends on {DAYS[-2]}.")


def test_a_week_keeps_the_last_price_and_a_line_of_size_0_has_no_say(result):
    write_book()
    weekly = result("describe p.csv --holdings h.csv --frequency weekly")
    assert "The last price of FUND is kept" in message(weekly, "late_price")
    write_book(index_value=0)
    assert "late_price" not in codes(result("describe p.csv --holdings h.csv"))


@pytest.mark.parametrize("how", ["--quiet --fail-above 0.9", "--format csv", "-o out.json"])
def test_a_holiday_sends_no_mail(cli, how):
    write_book()
    outcome = cli(VAR, "--holdings h.csv", how)
    assert (outcome.status, outcome.err) == (0, "")


def test_a_holding_that_the_others_do_not_explain_keeps_its_price(result):
    write_book(prices_of(student(800, 2)))
    assert "last price of FUND is kept" in message(result(VAR, "--holdings h.csv"), "late_price")
    assert not read("p.csv", holdings="h.csv").book.is_open[0, -1]
