"""Filtering each holding tracks a portfolio's volatility better than filtering their sum."""

import numpy as np
import pytest
from pytest import approx

from evtcli.core.adaptive.portfolio_volatility import FilteredHoldings
from evtcli.core.history import Constituent, History
from tests.core.simulations import (
    command_var,
    core_var,
    stochastic_volatility,
    tracking_error,
)
from tests.support import write_table

HOLDINGS, DAYS = 16, 2000


def market():
    """Independent losses with one volatility, so each day gives many readings of it, not one."""
    rng = np.random.default_rng(0)
    volatility = stochastic_volatility(DAYS, rng)
    return volatility, volatility * rng.normal(size=(HOLDINGS, DAYS))


def test_holdings_track_the_true_volatility_better_than_their_sum():
    volatility, losses = market()
    holdings = [Constituent(1 / HOLDINGS, row, np.ones(DAYS, bool), None, False) for row in losses]
    total = losses.mean(axis=0)
    by_holding = core_var(History(total, constituents=lambda: holdings))
    direct = core_var(History(total))
    assert tracking_error(by_holding, volatility) < 0.96 * tracking_error(direct, volatility)


def test_the_backtest_command_filters_each_holding(result):
    volatility, losses = market()

    def prices(simple_losses):
        return 100 * np.cumprod(np.append(1, 1 - simple_losses))

    holdings = write_table("book.csv", **{f"S{i}": prices(row) for i, row in enumerate(losses)})
    weights = ",".join(f"S{i}={1 / HOLDINGS}" for i in range(HOLDINGS))
    by_holding = command_var(result, holdings, "--weights", weights)
    direct = command_var(result, write_table("fund.csv", Close=prices(losses.mean(axis=0))))
    assert tracking_error(by_holding, volatility) < 0.96 * tracking_error(direct, volatility)


@pytest.mark.parametrize("correlation", [-0.8, 0, 0.6, 1])
def test_normal_holdings_diversify_as_their_correlation_says(correlation):
    covariance = [[1, correlation], [correlation, 1]]
    residuals = np.random.default_rng(0).multivariate_normal([0, 0], covariance, 5000).T
    exposures = np.repeat([[3.0], [1.0]], 5000, axis=1)
    volatility = FilteredHoldings(exposures, residuals, []).portfolio_volatility()
    assert volatility[300:].mean() == approx(np.sqrt(9 + 1 + 6 * correlation), rel=0.02)
