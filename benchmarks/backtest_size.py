"""How often each test, and the verdict, rejects a true forecast and two wrong ones.

Losses are GARCH with Student-t(6) shocks. Give a level other than 0.99 as an argument.
"""

from common import in_parallel, show  # isort: skip

import sys

import numpy as np
from scipy import stats

from evtcli.core.checks import battery

RECORDS, PATHS, BURN_IN = 1000, 400_000, 300
LEVEL = float(sys.argv[1]) if len(sys.argv) > 1 else 0.99
TESTS = {
    **{"Kupiec": "coverage", "Christoffersen": "independence", "both": "joint"},
    **{"duration": "duration", "DQ": "dq", "Z2": "z2"},
    **{"McNeil–Frey": "shortfall", "calibration": "calibration"},
}
GRID = np.geomspace(0.05, 400, 25)


def simulate(variance, periods, rng):
    """The losses, and the variance that each had beforehand."""
    losses, variances = np.empty((2, periods, variance.size))
    for at in range(periods):
        variances[at] = variance
        losses[at] = np.sqrt(variance / 1.5) * rng.standard_t(6, variance.size)
        variance = 0.02 + 0.09 * losses[at] ** 2 + 0.89 * variance
    return losses, variances


def var_and_es(losses):
    var = np.quantile(losses, LEVEL)
    return var, losses[losses > var].mean()


def truth(horizon):
    """VaR and ES over the horizon, in volatilities, at each variance of the grid."""
    if horizon == 1:
        law = stats.t(6, scale=1.5**-0.5)
        var = law.ppf(LEVEL)
        return np.tile([[var], [law.expect(lb=var, conditional=True)]], GRID.size)
    sums = (simulate(np.full(PATHS, v), horizon, np.random.default_rng(0))[0].sum(0) for v in GRID)
    return np.transpose([var_and_es(own) for own in sums]) / np.sqrt(GRID)


def rejections(case):
    days, horizon = case
    losses, variances = simulate(np.ones(RECORDS), BURN_IN + days, np.random.default_rng(case))
    totals = losses[BURN_IN:].reshape(-1, horizon, RECORDS).sum(axis=1).T
    before = variances[BURN_IN::horizon].T
    true = [np.interp(np.log(before), np.log(GRID), row) * before**0.5 for row in truth(horizon)]
    forecasts = {
        "true": true,
        "20% too low": [0.8 * part for part in true],
        "ignores volatility": [np.full(totals.shape, part) for part in var_and_es(totals)],
    }
    rates = {}
    for name, (all_var, all_es) in forecasts.items():
        rows = []
        for own, var, es in zip(totals, all_var, all_es, strict=True):
            found = battery.run(own, var, es, var, LEVEL)
            p_values = [getattr(found, key).p for key in TESTS.values()]
            is_failed = bool(battery.faults(found, True))
            rows.append([*(p is not None and p < 0.05 for p in p_values), is_failed])
        rates[name] = np.mean(rows, axis=0)
    return rates


if __name__ == "__main__":
    cases = [(2500, 1), (250, 1), (2500, 10), (250, 10)]
    found = dict(zip(cases, in_parallel(rejections, cases), strict=True))
    show("forecast", "days", "horizon", *TESTS, "verdict", heading=True)
    for name in found[cases[0]]:
        for case in sorted(cases, key=lambda case: case[::-1]):
            show(name, f"{case[0]:,}", case[1], *(f"{100 * r:.1f}" for r in found[case][name]))
