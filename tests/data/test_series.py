"""Losses from prices, portfolios, and the warnings about suspect data."""

from datetime import date

import numpy as np
import pytest
from pytest import approx

from tests.support import (
    BAC,
    IBM,
    business_days,
    codes,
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
    days, prices = (
        np.datetime64("2024-01-01") + np.arange(700),
        100 * np.exp(np.cumsum(student(700))),
    )
    path = write_prices("p.csv", prices=prices, days=days)
    assert losses_of(path, frequency="weekly") == approx(-np.diff(np.log(prices[6::7])))
    assert result("describe", path)["series"]["periods_per_year"] == approx(365.25)
    assert result("describe", IBM)["series"]["periods_per_year"] == approx(252, abs=1)


def test_what_is_no_price_names_the_way_out(refusal, result):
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


@pytest.mark.parametrize(
    ("code", "span", "factor"),
    [
        ("possible_split", slice(200, None), 0.5),
        ("unit_change", slice(200, None), 100),
        ("spike", slice(200, 201), 1.6),
    ],
)
def test_a_suspect_jump_is_dated_and_left_alone(result, code, span, factor):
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
    found = cli("describe --format json", *(shared / f"data/{name}.csv" for name in names)).json[
        "results"
    ]
    alarmed = [
        r["series"]["name"] for r in found if codes(r) & {"possible_split", "unit_change", "spike"}
    ]
    assert len(found) == 94 and len(alarmed) <= 9 and not set(alarmed) & set(names)


@pytest.mark.parametrize("frequency", ["", "--frequency monthly"])
def test_a_portfolio_is_pandas_weighted_returns(result, frequency):
    import pandas as pd

    closes = [pd.read_csv(path, index_col=0, parse_dates=True)["Adj Close"] for path in (BAC, IBM)]
    joined = pd.concat(closes, axis=1, join="inner")
    joined = joined.resample("ME").last() if frequency else joined
    losses = -np.log1p(joined.pct_change().dropna().to_numpy() @ [0.6, 0.4])
    found = result("describe", BAC, IBM, "--weights BAC=0.6,IBM=0.4", frequency)
    assert found["series"]["n"] == losses.size
    assert (found["summary"]["max"], found["summary"]["mean"]) == approx(
        (losses.max(), losses.mean())
    )


def test_a_portfolio_needs_all_its_symbols(refusal):
    assert "MSFT" in refusal(1, "var", BAC, IBM, "--weights BAC=0.6,MSFT=0.4")


@pytest.mark.parametrize("target", ["all.csv", "folder/"])
def test_fetched_files_read_back(cli, target):
    assert cli("fetch", BAC, IBM, "-o", target).status == 0
    for path in (BAC, IBM):
        place, symbol = (f"folder/{path.name}", ()) if "/" in target else (target, (path.stem,))
        assert losses_of(place, symbol=symbol).tolist() == losses_of(path).tolist()
