"""The command's adaptive-evt forecasts are those that the manual specifies."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.core.adaptive.manual_oracle import forecasts
from tests.support import BAC, clustered, nasty, write_prices

# The 90% VaR lies below the GPD's threshold, and the 99.9% VaR in the stretched tail.
LEVELS = (0.9, 0.975, 0.99, 0.999)
OPTIONS = "--method adaptive-evt " + " ".join(f"--level {level}" for level in LEVELS)
SIDES = {"long": 1, "short": -1}
TOLERANCE = 1e-9


def read_columns(path):
    header, *rows = np.loadtxt(path, dtype=str, delimiter=",")
    return dict(zip(header, np.transpose(rows), strict=True))


def read_losses(path):
    """The dates and the log losses of a long position, from a file of dates and prices."""
    dates, prices = read_columns(path).values()
    prices = prices.astype(float)
    return dates[1:], -np.log(prices[1:] / prices[:-1])


def assert_backtest_matches(result, path, side):
    dates, losses = read_losses(path)
    var, es, _ = forecasts(SIDES[side] * losses, LEVELS, SIDES[side])
    result("backtest", path, OPTIONS, "--side", side, "--forecasts forecasts.csv")
    columns = read_columns("forecasts.csv")
    assert list(columns["date"]) == list(dates[1000:])
    for level in LEVELS:
        for measure, expected in (("var", var), ("es", es)):
            actual = columns[f"{measure}_adaptive-evt_{level}"].astype(float)
            assert_allclose(actual, expected[level][999:-1], rtol=TOLERANCE)


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize("count", [60, 100, 240, 8312])
def test_the_next_forecast_and_its_model(result, side, count):
    dates, losses = read_losses(BAC)
    var, es, model = forecasts(SIDES[side] * losses[:count], LEVELS, SIDES[side])
    rows = result("var", BAC, OPTIONS, f"--side {side} --end {dates[count - 1]}")["risk"]
    for level, row in zip(LEVELS, rows, strict=True):
        assert_allclose(row["var"]["value"], var[level][-1], rtol=TOLERANCE)
        assert_allclose(row["es"]["value"], es[level][-1], rtol=TOLERANCE)
        for key, path in model.items():
            assert_allclose(row["model"][key], path[-1], rtol=TOLERANCE, err_msg=key)


@pytest.mark.parametrize("side", SIDES)
def test_every_forecast_of_a_backtest(result, side):
    assert_backtest_matches(result, BAC, side)


@pytest.mark.parametrize("kind", ["flat", "pegged", "halted", "outlier"])
def test_troubled_series_reach_the_caps_and_clips(result, kind):
    assert_backtest_matches(result, write_prices("prices.csv", nasty(kind, 1500, 1)), "long")


def test_the_warm_up_waits_for_the_price_to_move(result):
    losses = np.append(np.zeros(50), clustered(1450))
    assert_backtest_matches(result, write_prices("prices.csv", losses), "long")


def test_even_moves_with_rare_jumps(result):
    # So few residuals exceed 2 that K falls below it, and one huge excess clips the shape at 0.8.
    losses = 0.01 * np.random.default_rng(0).choice([-1, 1], 1500)
    losses[[100, 300, 500, 700, 1200]] = 0.02
    losses[1100] = 0.3
    assert_backtest_matches(result, write_prices("prices.csv", losses), "long")
