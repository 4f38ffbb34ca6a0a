"""Backtests of each method on 87 US stocks, and of garch-evt on each half of them."""

from common import data, in_parallel, show  # isort: skip

import numpy as np

from evtcli.core.checks import forecast_tests
from evtcli.core.history import History, Windows
from evtcli.core.tails.baselines import HistoricalEstimator, NormalEstimator
from evtcli.core.tails.gpd import GpdEstimator
from evtcli.core.tails.thresholds import TopFraction
from evtcli.core.volatility.garch_methods import GarchEstimator
from evtcli.core.volatility.residuals import ResidualTail
from evtcli.data import sources
from evtcli.data.series import to_loss_series
from evtcli.data.settings import DataSettings

LEVELS = (0.99, 0.999)
WINDOW = 1000
REFIT_EVERY = 20
METHODS = {
    "normal": NormalEstimator(),
    "historical": HistoricalEstimator(),
    "gpd, top 10%": GpdEstimator(TopFraction(0.1)),
    "gpd, top 5% (default)": GpdEstimator(TopFraction()),
    "garch-normal": GarchEstimator(ResidualTail(None)),
    "garch-evt without the floor": GarchEstimator(ResidualTail(has_shape_floor=False)),
    "garch-evt": GarchEstimator(),
}


def backtest(losses):
    """A row per method: at each level, exceptions ÷ expected and whether Kupiec's test passes."""
    windows, rows = Windows(History(losses), WINDOW, REFIT_EVERY), []
    for estimator in METHODS.values():
        exceptions = losses[WINDOW:] > estimator.forecasts(windows, LEVELS).var
        for level, is_exception in zip(LEVELS, exceptions, strict=True):
            passes = (
                forecast_tests.chi_square_p(forecast_tests.kupiec(is_exception, level), 1) >= 0.05
            )
            rows += [is_exception.mean() / (1 - level), passes]
    return np.reshape(rows, (len(METHODS), 4))


def show_mean(label, rows):
    """Print the mean over stocks of one method's rows from `backtest`."""
    figures = rows.mean(axis=0)
    show(label, *(f"{value:.0%}" if at % 2 else f"{value:.2f}" for at, value in enumerate(figures)))


if __name__ == "__main__":
    settings = DataSettings()
    stocks = sources.load([str(data("us_stocks.csv"))], settings)
    losses = [to_loss_series(stock, settings).losses for stock in stocks]
    results = np.array(in_parallel(backtest, losses))
    show("method", "breaches ÷ expected, 99%", "pass", "at 99.9%", "pass", heading=True)
    for at, name in enumerate(METHODS):
        show_mean(name, results[:, at])
    show_mean("garch-evt, the 44 stocks that chose the floor", results[::2, -1])
    show_mean("garch-evt, the 43 held out", results[1::2, -1])
    show_mean("without the floor, the 43 held out", results[1::2, -2])
