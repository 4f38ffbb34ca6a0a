"""Threshold rules against a known truth, and the size of the Anderson–Darling test."""

from common import in_parallel, show  # isort: skip

from operator import methodcaller

import numpy as np
from scipy import stats

from evtcli import fit_gev, fit_gpd
from evtcli.core.checks.goodness_of_fit import anderson_darling
from evtcli.core.tails.automatic_thresholds import Eqd
from evtcli.core.tails.gpd import GpdEstimator
from evtcli.core.tails.thresholds import TopFraction
from evtcli.core.uncertainty.intervals import IntervalRequest, estimate

RULES = {"top 5%": TopFraction(0.05), "top 10%": TopFraction(0.1), "EQD": Eqd()}


def eqd_threshold(seed):
    """EQD's threshold on Murphy, Tawn and Varty's first case, where the true one is 1."""
    rng = np.random.default_rng(seed)
    tail = stats.genpareto.rvs(0.1, 1, 0.5, size=1000, random_state=rng)
    return Eqd(seed).threshold(np.append(rng.uniform(0.5, 1, 200), tail))


def student_var(seed):
    """Each rule's 99.99% VaR and its profile interval, for 5,000 Student-t(3) losses."""
    losses, rows = np.random.default_rng(seed).standard_t(3, 5000), []
    for rule in RULES.values():
        fit, statistic = GpdEstimator(rule).fit(losses), methodcaller("var", 0.9999)
        var = estimate(fit, {"var": statistic}, IntervalRequest("profile")).figures["var"]
        rows.append([var.value, var.lower, var.upper or np.inf])
    return rows


def p_values(seed):
    """The Anderson–Darling p-values of a GPD and a GEV fit to samples from those very models."""
    rng = np.random.default_rng([1, seed])
    gpd = fit_gpd(stats.genpareto.rvs(0.2, size=200, random_state=rng), threshold=0)
    gev = fit_gev(stats.genextreme.rvs(-0.2, size=100, random_state=rng))
    return [anderson_darling(fit, seed).p_value for fit in (gpd, gev)]


if __name__ == "__main__":
    errors = np.array(in_parallel(eqd_threshold, range(2000))) - 1
    rmse = np.sqrt(np.mean(errors**2))
    error = stats.sem(errors**2) / (2 * rmse)
    print(f"EQD's threshold on its authors' first case: RMSE {rmse:.3f} ± {error:.3f}")
    rejected = np.mean(np.array(in_parallel(p_values, range(2000))) < 0.05, axis=0)
    print(f"Anderson–Darling rejects {rejected[0]:.1%} of GPD and {rejected[1]:.1%} of GEV samples")
    show("threshold", "RMSE of log VaR", "bias", "coverage", heading=True)
    ratios = np.array(in_parallel(student_var, range(400))) / stats.t.ppf(0.9999, 3)
    for name, (value, lower, upper) in zip(RULES, ratios.transpose(1, 2, 0), strict=True):
        error, covered = np.log(value), np.mean((lower <= 1) & (upper >= 1))
        show(
            name,
            f"{np.sqrt(np.mean(error**2)):.2f}",
            f"{np.expm1(error.mean()):+.0%}",
            f"{covered:.0%}",
        )
