import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.support import codes, losses_of, student

DAYS = pd.bdate_range("2010-01-01", "2015-06-30")
RETURNS = pd.Series(student(DAYS.size), DAYS)
PRICES = 100 * np.exp(RETURNS.cumsum())


def saved(values, header="Close", name="a.csv"):
    values.rename(header).rename_axis("Date").to_csv(name)
    return name


def monthly(last):
    return -np.diff(np.log(PRICES[:last].resample("ME").last()))


@pytest.mark.parametrize(
    ("frequency", "rule", "last", "whole"),
    [
        ("monthly", "ME", "2015-06-01", "2015-05-31"),
        ("monthly", "ME", "2015-06-24", "2015-06-24"),
        ("weekly", "W", "2015-06-01", "2015-05-31"),
        ("weekly", "W", "2015-06-04", "2015-06-04"),
    ],
)
def test_a_last_period_counts_once_it_is_half_over(frequency, rule, last, whole):
    expected = -np.diff(np.log(PRICES[:whole].resample(rule).last()))
    assert losses_of(saved(PRICES[:last]), frequency=frequency) == approx(expected)


def test_the_series_is_as_recent_as_its_last_row(result):
    path = saved(PRICES[:"2015-06-01"])
    output = result("describe", path, "--frequency monthly")
    assert (output["series"]["last"], codes(output)) == ("2015-06-01", {"partial_period"})
    counted = losses_of(path, frequency="monthly", uncorrected=("partial-periods",))
    assert counted == approx(monthly("2015-06-01"))


def test_a_crash_in_the_new_month_is_kept(result):
    prices = PRICES[:"2015-06-01"].copy()
    prices.iloc[-1] = 0.7 * prices.iloc[-2]
    output = result("describe", saved(prices), "--frequency monthly")
    assert output["summary"]["max"] == approx(-np.log(0.7))
    assert "partial_period" in codes(output)


def test_a_monthly_file_may_begin_and_end_with_a_few_days():
    ends = PRICES[:"2015-05-31"].resample("BME").last()
    prices = pd.concat([PRICES["2010-01-27":"2010-01-27"], ends, PRICES["2015-06-01":"2015-06-01"]])
    assert losses_of(saved(prices)) == approx(monthly("2015-05-31"))


def test_a_short_first_month_of_returns_is_left_out_of_a_series_and_a_book(result):
    returns = RETURNS["2010-01-27":]
    expected = -RETURNS["2010-02":].resample("ME").sum().to_numpy()
    path = saved(returns, "Return")
    assert losses_of(path, kind="log-returns", frequency="monthly") == approx(expected)
    pd.DataFrame({"AAA": returns, "BBB": returns}).rename_axis("Date").to_csv("b.csv")
    book = result("describe b.csv --weights AAA=.5,BBB=.5 --kind log-returns --frequency monthly")
    assert book["summary"]["mean"] == approx(expected.mean())
    assert "partial_first_period" in codes(book)


def test_the_first_hour_of_a_day_is_no_day():
    hours = pd.date_range("2020-01-01", periods=24 * 40 + 1, freq="h")
    prices = pd.Series(100 * np.exp(student(hours.size).cumsum()), hours)
    expected = -np.diff(np.log(prices[:-1].resample("D").last()))
    assert losses_of(saved(prices)) == approx(expected)


@pytest.mark.parametrize("frequency", ["", "--frequency monthly"])
def test_a_book_of_monthly_returns_keeps_its_first_month(result, frequency):
    returns = RETURNS.resample("ME").sum()
    pd.DataFrame({"AAA": returns, "BBB": returns}).rename_axis("Date").to_csv("b.csv")
    book = result("describe b.csv --weights AAA=.5,BBB=.5 --kind log-returns", frequency)
    assert (book["series"]["n"], codes(book)) == (returns.size, set())
