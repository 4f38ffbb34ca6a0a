"""Backtests of the conditional methods' 99% VaR over non-overlapping periods of 10 days.

Each cell gives the mean over the held-out markets and, in brackets, over all of them.
"""

from common import halves, in_parallel, market, show  # isort: skip

import numpy as np

from evtcli.analysis.backtest.run import run_backtests
from evtcli.analysis.context import Context
from evtcli.analysis.risk.methods import METHODS
from evtcli.analysis.settings import Settings

MULTI_DAY_METHODS = [method for method in METHODS.values() if method.has_horizon]


def backtest(path):
    """Per method: quantile loss relative to the first, exceptions ÷ expected, and if it passed."""
    tests = run_backtests(
        Context(market(path), Settings()), MULTI_DAY_METHODS, [0.99], 10
    ).backtests
    return [(t.quantile_loss / tests[0].quantile_loss, t.ratio, not t.faults) for t in tests]


if __name__ == "__main__":
    development, held_out = (np.array(in_parallel(backtest, half.values())) for half in halves())
    heading = ("quantile loss at 99%", "breaches ÷ expected", "no fault found")
    show("method", *heading, heading=True)
    pairs = zip(held_out.mean(axis=0), np.vstack([development, held_out]).mean(axis=0), strict=True)
    for method, (held_out_means, overall_means) in zip(MULTI_DAY_METHODS, pairs, strict=True):
        cells = zip(held_out_means, overall_means, (".3f", ".2f", ".0%"), strict=True)
        show(method.name, *(f"{one:{form}} ({other:{form}})" for one, other, form in cells))
