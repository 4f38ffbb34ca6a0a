"""Highs and lows reveal volatility that closes alone do not."""

import numpy as np

from evtcli.core.history import History
from tests.core.simulations import (
    command_var,
    core_var,
    stochastic_volatility,
    tracking_error,
)
from tests.support import prices_of, write_prices, write_table

STEPS_A_DAY = 50


def random_walk_days(volatility, rng):
    """Each day's loss, and its bar: the loss at the worst and the best step of the day."""
    steps = rng.normal(size=(volatility.size, STEPS_A_DAY)) / STEPS_A_DAY**0.5
    paths = volatility[:, None] * np.cumsum(steps, axis=1)
    return paths[:, -1], np.array([paths.max(axis=1), paths.min(axis=1)])


def write_bars(name, losses, bars):
    closes = prices_of(losses)
    low, high = np.hstack([np.full((2, 1), np.nan), closes[:-1] * np.exp(-bars)])
    return write_table(name, High=high, Low=low, Close=closes)


def market():
    rng = np.random.default_rng(0)
    volatility = stochastic_volatility(3000, rng)
    return volatility, *random_walk_days(volatility, rng)


def test_bars_track_the_true_volatility_better_than_closes():
    volatility, losses, bars = market()
    with_bars = tracking_error(core_var(History(losses, bars=bars)), volatility)
    with_closes = tracking_error(core_var(History(losses)), volatility)
    assert with_bars < 0.87 * with_closes


def test_the_backtest_command_gains_from_high_and_low_columns(result):
    volatility, losses, bars = market()
    with_bars = command_var(result, write_bars("bars.csv", losses, bars))
    with_closes = command_var(result, write_prices("closes.csv", losses))
    assert tracking_error(with_bars, volatility) < 0.87 * tracking_error(with_closes, volatility)


def test_the_var_command_sees_a_rise_in_volatility_that_the_closes_hide(result):
    """The volatility doubles for ten days, each of which happens to close near where it opened."""

    def log_var(path):
        (row,) = result("var", path, "--method adaptive-evt --level 99")["risk"]
        return np.log(row["var"]["value"])

    rises = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        calm_losses, calm_bars = random_walk_days(np.full(500, 0.01), rng)
        losses, bars = random_walk_days(np.full(200, 0.02), rng)
        quiet_closes = np.flatnonzero(np.abs(losses) < 0.016)[:10]
        losses = np.append(calm_losses, losses[quiet_closes])
        bars = np.hstack([calm_bars, bars[:, quiet_closes]])
        with_closes = log_var(write_prices("closes.csv", losses))
        rises.append(log_var(write_bars("bars.csv", losses, bars)) - with_closes)
    # The true rise is ln 2, of which a filter that smooths its readings should see a good part.
    assert 0.25 < np.mean(rises) / np.log(2) < 1
