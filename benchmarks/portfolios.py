"""Backtest adaptive-evt on random portfolios of eight markets.

Its VaR is compared with that of garch-evt, and its split of the tail among the holdings with the
split by a 250-day covariance. The markets are the held-out ones; give "development" for the others.
"""

from common import halves, in_parallel, show  # isort: skip

import sys
import tempfile
from pathlib import Path

import numpy as np

from evtcli.analysis import constituents
from evtcli.analysis.backtest.run import run_backtests
from evtcli.analysis.context import Context
from evtcli.analysis.risk import methods
from evtcli.analysis.settings import Settings
from evtcli.core.adaptive.method import filtered_holdings
from evtcli.core.portfolio import contributions
from evtcli.data import sources
from evtcli.data.series import to_loss_series

PORTFOLIOS = 25
HOLDINGS = 8
SHORT_HOLDINGS = 3
COVARIANCE_DAYS = 250
SPLIT_LEVEL = 0.975
VAR_LEVEL = 0.99
MARKETS = halves()[0 if "development" in sys.argv else 1]
NAMES = [name for name in MARKETS if not name.startswith(("yield", "crypto"))]


def random_portfolio(seed, has_shorts):
    """The context of a portfolio with random markets and weights."""
    rng = np.random.default_rng([seed, has_shorts])
    names = rng.choice(NAMES, HOLDINGS, replace=False)
    weights = rng.dirichlet(np.full(HOLDINGS, 3))
    if has_shorts:
        weights[:SHORT_HOLDINGS] *= -1
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "book.csv")
        rows = (f"{name},{weight}\n" for name, weight in zip(names, weights, strict=True))
        path.write_text("Symbol,Weight\n" + "".join(rows))
        settings = Settings(holdings=str(path))
        (raw,) = sources.load([str(MARKETS[name]) for name in names], settings)
    # The history starts at the last listing, since a proxy for earlier days draws on later data.
    series = to_loss_series(raw, settings)
    first = max((proxied.size for proxied in series.book.proxy_returns.values()), default=0)
    return Context(series.select_periods(slice(first, None)), settings)


def share_errors(context, exception_days):
    """The mean squared error of the holdings' forecast shares of the loss on these days.

    The first figure is that of adaptive-evt, and the second that of the covariance.
    """
    book = context.series.book
    holdings = filtered_holdings(context.history)
    losses = constituents.exposures(book, context.series.unit)[:, None] * book.returns
    errors = []
    for day in exception_days:
        residuals = holdings.residuals[:, max(day - contributions.RECENT_PERIODS, 0) : day]
        scenarios = holdings.exposures[:, day - 1 : day] * residuals
        scenario_weights = contributions.conditional_weights(scenarios.sum(axis=0), SPLIT_LEVEL)
        adaptive_shares = contributions.es_shares(scenarios, scenario_weights)[0]
        covariances = np.cov(losses[:, day - COVARIANCE_DAYS : day]).sum(axis=1)
        forecast_shares = np.array([adaptive_shares, covariances / covariances.sum()])
        realised_shares = losses[:, day] / losses[:, day].sum()
        errors.append(np.mean((forecast_shares - realised_shares) ** 2, axis=1))
    return np.mean(errors, axis=0)


def scores(case):
    """The columns of the table for one portfolio."""
    context = random_portfolio(*case)
    compared = methods.chosen(["adaptive-evt", "garch-evt"])
    backtests = run_backtests(context, compared, [SPLIT_LEVEL, VAR_LEVEL]).backtests
    at_split_level, adaptive, _, garch = backtests
    exception_days = at_split_level.origins[at_split_level.losses > at_split_level.var]
    adaptive_error, covariance_error = share_errors(context, exception_days)
    return (
        adaptive.quantile_loss / garch.quantile_loss,
        adaptive.ratio,
        adaptive.kupiec_p >= 0.05,
        garch.kupiec_p >= 0.05,
        adaptive_error / covariance_error,
    )


if __name__ == "__main__":
    show(
        "portfolios",
        "quantile loss at 99% ÷ garch-evt's",
        "exceptions ÷ expected",
        "pass Kupiec",
        "garch-evt passes",
        "error of the shares ÷ a covariance's",
        heading=True,
    )
    for has_shorts, name in enumerate(["long", "long and short"]):
        rows = in_parallel(scores, [(seed, has_shorts) for seed in range(PORTFOLIOS)])
        show(name, *map(format, np.mean(rows, axis=0), (".3f", ".2f", ".0%", ".0%", ".2f")))
