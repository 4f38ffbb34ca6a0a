"""Scenarios for holdings that lack prices: gaps and late listings."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.support import business_days, codes, prices_of, student, write

DAYS = pd.Index(business_days(1500, "2006-01-02").astype(str), name="Date")


def pair(days=DAYS):
    """B moves twice as much as A, with a little noise, and both fall in the autumn of 2008."""
    is_crisis = (days[1:] > "2008-09-12") & (days[1:] <= "2008-11-30")
    losses = student(days.size - 1) + 0.3 * is_crisis / is_crisis.sum()
    follower = 2 * losses + student(days.size - 1, 1) / 20
    return pd.DataFrame({"A": prices_of(losses), "B": prices_of(follower)}, index=days)


def stressed(result, prices, options="--scenario 2008"):
    prices.to_csv("prices.csv")
    write("book.csv", "Symbol,Value\nA,500\nB,500\n")
    return result("stress prices.csv --holdings book.csv", options)


@pytest.mark.parametrize(
    "first, last",
    [
        ("2008-06-01", "2009-06-30"),
        ("2008-10-01", "2009-01-31"),
        ("2008-08-01", "2008-10-31"),
        ("2008-11-10", "2008-11-20"),
    ],
)
def test_a_gap_at_either_end_of_a_crisis_is_estimated_and_said(result, first, last):
    prices = pair()
    (whole,) = stressed(result, prices)["stress"]["scenarios"]
    prices.loc[first:last, "B"] = np.nan
    output = stressed(result, prices)
    (scenario,) = output["stress"]["scenarios"]
    assert scenario["by_holding"] == approx(whole["by_holding"], rel=0.02)
    assert scenario["stand_ins"] == ["B"] and "gap_in_scenario" in codes(output)


def test_a_gap_inside_a_crisis_needs_no_estimate(result):
    prices = pair()
    (whole,) = stressed(result, prices)["stress"]["scenarios"]
    prices.loc["2008-09-20":"2008-11-01", "B"] = np.nan
    (scenario,) = stressed(result, prices)["stress"]["scenarios"]
    assert (scenario["loss"], scenario["stand_ins"]) == (approx(whole["loss"]), [])


def test_a_gap_does_not_weaken_a_shock(result):
    prices = pair()
    prices.loc["2007-01-01":"2009-12-31", "B"] = np.nan
    shock = stressed(result, prices, "--shock A=-10%")["stress"]["scenarios"][-1]
    assert shock["by_holding"]["B"] == approx(0.5 * (1 - 0.9**2), rel=0.03)


def test_a_listing_a_few_months_late_gets_a_proxy(result):
    months = np.arange("2008-07", "2016-01", dtype="datetime64[M]").astype("datetime64[D]")
    prices = pair(pd.Index((months - np.timedelta64(1, "D")).astype(str), name="Date"))
    (whole,) = stressed(result, prices)["stress"]["scenarios"]
    prices.loc[:"2008-12-31", "B"] = np.nan
    output = stressed(result, prices)
    (scenario,) = output["stress"]["scenarios"]
    assert scenario["loss"] == approx(whole["loss"], rel=0.05)
    assert scenario["stand_ins"] == ["B"] and "stand_in" in codes(output)
