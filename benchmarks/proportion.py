"""The largest 99.9% forecast of each method on 95 markets, as a multiple of the largest move."""

from common import in_parallel, market, show, universe  # isort: skip

import numpy as np

from evtcli.analysis.backtest.run import run_backtests
from evtcli.analysis.context import Context
from evtcli.analysis.risk import methods
from evtcli.analysis.settings import Settings

COMPARED = [method for method in methods.METHODS.values() if not method.section]


def largest_forecasts(case):
    """By method: the largest VaR ÷ the largest absolute loss, and the share of failed fits."""
    path, window = case
    series = market(path)
    context = Context(series, Settings(window=window))
    tests = run_backtests(context, tuple(COMPARED), (0.999,)).backtests
    largest = np.abs(series.losses).max()
    return {t.method: (np.nanmax(t.var) / largest, t.failed_fits / t.fits) for t in tests}


if __name__ == "__main__":
    show("window", "method", "series", "largest multiple", "failed fits", heading=True)
    for window in (250, 1000):
        cases = [(path, window) for path in universe("markets").values()]
        results = in_parallel(largest_forecasts, cases)
        for name in (method.name for method in COMPARED):
            multiples, failed = np.array([row[name] for row in results if name in row]).T
            show(window, name, failed.size, f"{multiples.max():.1f}", f"{failed.mean():.1%}")
