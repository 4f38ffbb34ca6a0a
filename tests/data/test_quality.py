"""The warnings about suspect data."""

import numpy as np
import pytest
from pytest import approx

from tests.support import (
    business_days,
    codes,
    losses_of,
    student,
    write_prices,
)


@pytest.mark.parametrize(
    ("code", "span", "factor"),
    [
        ("possible_split", slice(200, None), 0.5),
        ("unit_change", slice(200, None), 100),
        ("spike", slice(200, 201), 1.6),
    ],
)
def test_a_suspect_jump_is_dated_and_left_unchanged(result, code, span, factor):
    prices = 100 * np.exp(np.cumsum(student(400)))
    assert not result("describe", write_prices("p.csv", prices=prices))["warnings"]
    prices[span] *= factor
    (warning,) = result("describe", write_prices("p.csv", prices=prices))["warnings"]
    assert warning["code"] == code and str(business_days(400)[200]) in warning["message"]
    assert losses_of("p.csv") == approx(-np.diff(np.log(prices)))


def test_gaps_stale_runs_and_coarse_prices(result):
    prices, days = 100 * np.exp(np.cumsum(student(400))), business_days(460)
    gapped = write_prices("p.csv", prices=prices, days=np.delete(days, slice(100, 160)))
    assert codes(result("describe", gapped)) == {"gap"}
    assert "coarse_prices" in codes(
        result("describe", write_prices("p.csv", prices=np.round(prices / 200, 2)))
    )
    prices[100:130] = prices[130]
    assert "stale_prices" in codes(result("describe", write_prices("p.csv", prices=prices)))


def test_real_crashes_raise_few_alarms(shared, cli):
    names = ["ibm", "bac", "nasdaq", "btc", "djia", "usdchf", "att", "us_stocks"]
    paths = [shared / f"data/{name}.csv" for name in names]
    results = cli("describe --format json", *paths).json["results"]
    alarmed = [
        r["series"]["name"]
        for r in results
        if codes(r) & {"possible_split", "unit_change", "spike"}
    ]
    assert len(results) == 94 and len(alarmed) <= 9 and not set(alarmed) & set(names)
