"""The 10-day record of the conditional methods, on stretches that do not overlap."""

from common import halves, in_parallel, market, show  # isort: skip

import numpy as np

from evtcli.analysis.backtest.run import run_backtests
from evtcli.analysis.context import Context
from evtcli.analysis.risk.methods import METHODS
from evtcli.analysis.settings import Settings

CHOSEN = [method for method in METHODS.values() if method.has_horizon]


def record(path):
    tests = run_backtests(Context(market(path), Settings()), CHOSEN, [0.99], 10).backtests
    return [(t.quantile_loss / tests[0].quantile_loss, t.ratio, not t.faults) for t in tests]


if __name__ == "__main__":
    shaping, judging = (np.array(in_parallel(record, half.values())) for half in halves())
    heading = ("quantile loss at 99%", "breaches ÷ expected", "no fault found")
    show("method", *heading, heading=True)
    pairs = zip(judging.mean(axis=0), np.vstack([shaping, judging]).mean(axis=0), strict=True)
    for method, (own, every) in zip(CHOSEN, pairs, strict=True):
        cells = zip(own, every, (".3f", ".2f", ".0%"), strict=True)
        show(method.name, *(f"{one:{form}} ({other:{form}})" for one, other, form in cells))
