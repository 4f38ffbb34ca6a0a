"""Losses from prices."""

from datetime import date

import numpy as np
import pytest
from pytest import approx

from tests.support import (
    IBM,
    losses_of,
    student,
    write,
    write_losses,
    write_prices,
)

PRICES = np.array([100, 110, 99, 99, 120, 90.0])


RATIOS = PRICES[1:] / PRICES[:-1]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, -np.log(RATIOS)),
        ({"loss": "simple", "percent": True}, 100 * (1 - RATIOS)),
        ({"loss": "log10"}, -np.log10(RATIOS)),
        ({"loss": "diff"}, -np.diff(PRICES)),
        ({"loss": "simple", "side": "short"}, RATIOS - 1),
        ({"losses_only": True}, -np.log(RATIOS[RATIOS < 1])),
        ({"start": date(2001, 1, 2), "end": date(2001, 1, 4)}, -np.log(RATIOS[1:3])),
    ],
)
def test_units_sides_and_dates(settings, expected):
    assert losses_of(write_prices("p.csv", prices=PRICES), **settings) == approx(expected)


@pytest.mark.parametrize(
    ("kind", "values"),
    [
        ("returns", RATIOS - 1),
        ("percent-returns", 100 * (RATIOS - 1)),
        ("log-returns", np.log(RATIOS)),
        ("losses", -np.log(RATIOS)),
    ],
)
def test_every_kind_gives_the_same_losses(kind, values):
    assert losses_of(write_losses("v.csv", values), kind=kind) == approx(-np.log(RATIOS))


def test_weeks_end_on_sunday_and_a_year_is_measured(result):
    days = np.datetime64("2024-01-01") + np.arange(700).astype("timedelta64[D]")
    prices = 100 * np.exp(np.cumsum(student(700)))
    path = write_prices("p.csv", prices=prices, days=days)
    assert losses_of(path, frequency="weekly") == approx(-np.diff(np.log(prices[6::7])))
    assert result("describe", path)["series"]["periods_per_year"] == approx(365.25)
    assert result("describe", IBM)["series"]["periods_per_year"] == approx(252, abs=1)


def test_values_that_are_not_prices_are_refused_with_advice(refusal, result):
    assert "--kind" in refusal(1, "var", write_prices("r.csv", prices=student(300)))
    path = write_prices("oil.csv", prices=[*range(20, 40), -3, 21])
    message = refusal(1, "describe", path)
    assert "2001-01-29" in message and "--loss diff" in message
    assert result("describe --loss diff", path)["summary"]["max"] == 42


def test_dates_may_repeat_in_a_list_of_losses():
    path = write(
        "claims.csv", "Date,Loss\n2020-01-03,5\n2020-01-03,5\n2020-01-03,7\n2020-02-01,1\n"
    )
    assert losses_of(path, kind="losses").tolist() == [5, 5, 7, 1]
