"""The wildest 99.9% forecast of each method on 95 markets, as a multiple of the largest move."""

from common import in_parallel, market, show, universe  # isort: skip

import numpy as np

from evtcli.analysis.backtest.run import run_backtests
from evtcli.analysis.context import Context
from evtcli.analysis.risk import methods
from evtcli.analysis.settings import Settings

CHOSEN = [method for method in methods.METHODS.values() if not method.section]


def record(case):
    series = market(case[0])
    context = Context(series, Settings(window=case[1]))
    tests = run_backtests(context, tuple(CHOSEN), (0.999,)).backtests
    largest = np.abs(series.losses).max()
    return {t.method: (np.nanmax(t.var) / largest, t.failed_fits / t.fits) for t in tests}


if __name__ == "__main__":
    show("window", "method", "series", "largest multiple", "failed fits", heading=True)
    for window in (250, 1000):
        records = in_parallel(record, [(path, window) for path in universe("markets").values()])
        for name in (method.name for method in CHOSEN):
            multiples, failed = np.array([own[name] for own in records if name in own]).T
            show(window, name, failed.size, f"{multiples.max():.1f}", f"{failed.mean():.1%}")
