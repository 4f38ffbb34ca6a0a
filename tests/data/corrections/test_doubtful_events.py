"""Events that the prices show only in part, and sound prices that look like events."""

import numpy as np
import pytest
from pytest import approx

from evtcli.data.series import to_loss_series
from evtcli.data.settings import DataSettings
from tests.data.rates.quotes import read
from tests.support import losses_of, write_table

RETURNS = np.random.default_rng(0).normal(0, 0.01, 600)
PRICES = 100 * np.cumprod(1 + RETURNS)
ROWS = np.arange(600)


def codes_of(path):
    return {notice.code for notice in to_loss_series(read(path), DataSettings()).notices}


def test_dividends_are_added_if_quotes_fall_by_only_part_of_them():
    is_paid = ROWS % 100 == 50
    quotes = (100 * np.cumprod(np.where(is_paid, 0.98, 1 + RETURNS))).round(2)
    listed = {"Dividends": is_paid * 0.045 * quotes, "Stock Splits": 0 * ROWS}
    losses = losses_of(write_table("a.csv", Close=quotes, **listed))
    assert losses == approx(-np.log((quotes + listed["Dividends"])[1:] / quotes[:-1]))
    assert not codes_of(write_table("b.csv", Close=PRICES.round(2), **listed))


def test_a_running_total_of_flows_is_used_or_reported_whatever_its_header():
    flows = (ROWS % 40 == 20) * 0.1
    values = PRICES * np.cumprod(1 / (1 - flows))
    total = 100 + np.cumsum(flows * values)
    known = losses_of(write_table("a.csv", **{"Market Value": values, "Invested": total}))
    assert known == approx(-np.log1p(RETURNS[1:]))
    for column, expected in ((total, {"unused_events"}), (np.roll(total, 7), set())):
        path = write_table("b.csv", **{"Market Value": values, "Put aside": column})
        assert codes_of(path) == expected
        assert losses_of(path) == approx(-np.diff(np.log(values)))


@pytest.mark.parametrize(("row", "factor"), [(300, 1.5), (300, 1 / 1.5), (299, 1.5)])
def test_a_spike_at_a_split_is_not_made_to_last(row, factor):
    closes = PRICES * np.where(row == ROWS, factor, 1)
    path = write_table("a.csv", Close=closes, Split=(ROWS == 300) * 1.5)
    assert losses_of(path).sum() == approx(np.log(PRICES[0] / PRICES[-1]))
    assert codes_of(path) == {"spike"}


@pytest.mark.parametrize(
    ("name", "lists_splits", "factor", "is_suspect"),
    [
        ("ACME", False, 2 / 3, True),
        ("ACME", True, 2 / 3, False),
        ("ACME", True, 1 / 2, True),
        ("DOGE-USD", False, 4, False),
        ("EURISK", False, 1 / 2, False),
        ("EURISK", False, 1 / 10, True),
    ],
)
def test_a_split_is_suspected_only_where_there_can_be_one(name, lists_splits, factor, is_suspect):
    listed = {"Stock Splits": 0 * ROWS} if lists_splits else {}
    path = write_table(f"{name}.csv", Close=PRICES * np.where(ROWS < 300, 1, factor), **listed)
    assert ("possible_split" in codes_of(path)) == is_suspect


def test_a_peg_is_a_price_and_returns_around_one_are_not():
    values = 1 + RETURNS / 50
    assert not codes_of(write_table("USDC-USD.csv", Close=values))
    assert not codes_of(write_table("a.csv", Close=values, High=values + 1e-3, Low=values - 1e-3))
    assert codes_of(write_table("b.csv", Close=values)) == {"not_like_prices"}
