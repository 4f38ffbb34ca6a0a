"""The size and power of the backtests: how often each rejects a true and two wrong forecasts.

Losses are GARCH with Student-t(6) shocks. Give a level other than 0.99 as an argument.
"""

from common import in_parallel, show  # isort: skip

import sys

import numpy as np
from scipy import stats

from evtcli.core.checks import battery

BACKTESTS = 1000
"""Simulated backtests of each case."""
PATHS = 400_000
"""Simulated paths behind each true multi-day VaR."""
BURN_IN = 300
LEVEL = float(sys.argv[1]) if len(sys.argv) > 1 else 0.99
TESTS = {
    **{"Kupiec": "coverage", "Christoffersen": "independence", "both": "conditional_coverage"},
    **{"duration": "duration", "DQ": "dq", "Z2": "z2"},
    **{"McNeil–Frey": "mcneil_frey", "calibration": "calibration"},
}
VARIANCE_GRID = np.geomspace(0.05, 400, 25)


def simulate(variance, periods, rng):
    """GARCH(1,1) losses and their conditional variances, each of shape (periods, paths).

    `variance` holds each path's first variance. A Student-t(6) has variance 1.5, so the shocks are
    scaled by it.
    """
    losses, variances = np.empty((2, periods, variance.size))
    for at in range(periods):
        variances[at] = variance
        losses[at] = np.sqrt(variance / 1.5) * rng.standard_t(6, variance.size)
        variance = 0.02 + 0.09 * losses[at] ** 2 + 0.89 * variance
    return losses, variances


def var_and_es(losses):
    """The empirical VaR and ES at `LEVEL`."""
    var = np.quantile(losses, LEVEL)
    return var, losses[losses > var].mean()


def true_var_and_es(horizon):
    """The true VaR and ES over the horizon, in units of volatility, at each starting variance."""
    if horizon == 1:
        shock = stats.t(6, scale=1.5**-0.5)
        var = shock.ppf(LEVEL)
        return np.tile([[var], [shock.expect(lb=var, conditional=True)]], VARIANCE_GRID.size)
    sums = (
        simulate(np.full(PATHS, v), horizon, np.random.default_rng(0))[0].sum(0)
        for v in VARIANCE_GRID
    )
    return np.transpose([var_and_es(total) for total in sums]) / np.sqrt(VARIANCE_GRID)


def rejection_rates(case):
    """For each forecast, the share of backtests that each test, and then the verdict, rejects."""
    days, horizon = case
    losses, variances = simulate(np.ones(BACKTESTS), BURN_IN + days, np.random.default_rng(case))
    totals = losses[BURN_IN:].reshape(-1, horizon, BACKTESTS).sum(axis=1).T
    start_variances = variances[BURN_IN::horizon].T
    true = [
        np.interp(np.log(start_variances), np.log(VARIANCE_GRID), row) * start_variances**0.5
        for row in true_var_and_es(horizon)
    ]
    forecasts = {
        "true": true,
        "20% too low": [0.8 * part for part in true],
        "ignores volatility": [np.full(totals.shape, part) for part in var_and_es(totals)],
    }
    rates = {}
    for name, (all_var, all_es) in forecasts.items():
        rows = []
        for period_losses, var, es in zip(totals, all_var, all_es, strict=True):
            results = battery.run(period_losses, var, es, var, LEVEL)
            p_values = [getattr(results, key).p for key in TESTS.values()]
            is_failed = bool(battery.faults(results, True))
            rows.append([*(p is not None and p < 0.05 for p in p_values), is_failed])
        rates[name] = np.mean(rows, axis=0)
    return rates


if __name__ == "__main__":
    cases = [(2500, 1), (250, 1), (2500, 10), (250, 10)]
    rates_by_case = dict(zip(cases, in_parallel(rejection_rates, cases), strict=True))
    show("forecast", "days", "horizon", *TESTS, "verdict", heading=True)
    for name in rates_by_case[cases[0]]:
        for case in sorted(cases, key=lambda case: case[::-1]):
            show(
                name,
                f"{case[0]:,}",
                case[1],
                *(f"{100 * r:.1f}" for r in rates_by_case[case][name]),
            )
