import math

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from evtcli.core.checks import battery, forecast_tests, monte_carlo, traffic_light
from evtcli.core.checks.exception_statistics import ExceptionSequences


def true_forecasts(size, level, seed):
    """Normal losses with a changing scale, and their true VaR and ES."""
    rng = np.random.default_rng(seed)
    scale = np.exp(0.3 * rng.standard_normal(size))
    var = stats.norm.ppf(level)
    return scale * rng.standard_normal(size), scale * var, scale * stats.norm.pdf(var) / (1 - level)


@pytest.mark.parametrize("seed", range(6))
def test_the_statistics_are_those_of_the_textbook_formulas(seed):
    losses, var, es = true_forecasts(60 * (seed + 1), 0.8, seed)
    is_exception, probability = losses > var, 0.2
    outcomes = battery.run(losses, var, es, var, 0.8)

    hits, size = is_exception - probability, losses.size
    lags = [hits[4 - lag : size - lag] for lag in range(1, 5)]
    x = np.column_stack([np.ones(size - 4), var[4:], losses[3:-1] ** 2, *lags])
    fitted = x @ np.linalg.lstsq(x, hits[4:])[0]
    assert outcomes.dq.statistic == approx(fitted @ fitted / (probability * (1 - probability)))

    identification = np.array(
        [probability - is_exception, var - es + is_exception * (losses - var) / probability]
    )
    total = identification.sum(axis=1)
    assert outcomes.calibration.statistic == approx(
        total @ np.linalg.solve(identification @ identification.T, total)
    )
    assert outcomes.z2.statistic == approx(1 - (losses * is_exception / es).mean() / probability)

    positions = np.flatnonzero(is_exception)
    censored = [
        wait for wait in (positions[0] + (positions[0] > 0), size - 1 - positions[-1]) if wait
    ]

    def cost(shape, scale):
        weibull = stats.weibull_min(shape, scale=scale)
        return -weibull.logpdf(np.diff(positions)).sum() - weibull.logsf(censored).sum()

    weibull_cost = optimize.minimize(lambda p: cost(*np.exp(p)), [0, 1.5]).fun
    exponential_cost = optimize.minimize(lambda p: cost(1, np.exp(p[0])), [1.5]).fun
    assert outcomes.duration.statistic == approx(2 * (exponential_cost - weibull_cost), abs=1e-5)


def test_a_batch_is_its_rows():
    losses, var, _ = true_forecasts(80, 0.9, 0)
    batch = monte_carlo.simulate(80, 0.9, 0).exceptions
    for row, positions in enumerate(batch.positions[:20]):
        one = ExceptionSequences.from_indicators(np.isin(np.arange(80), positions), 0.9)
        assert one.dynamic_quantile(losses, var) == approx(batch.dynamic_quantile(losses, var)[row])
        assert (one.duration, one.independence) == approx(
            (batch.duration[row], batch.independence[row])
        )


@pytest.mark.parametrize("count", range(9))
def test_few_exceptions_get_the_exact_binomial_test(count):
    # Whole numbers: each is a binomial probability at 1%, times 100 ** 250.
    weights = [math.comb(250, k) * 99 ** (250 - k) for k in range(251)]
    exact = sum(weight for weight in weights if weight <= weights[count]) / 100**250
    losses, ones = 2.0 * (np.arange(250) < count), np.ones(250)
    outcomes = battery.run(losses, ones, np.full(250, np.nan), ones, 0.99)
    assert outcomes.coverage.p == approx(exact, rel=1e-10)


def test_the_verdict_fails_about_one_true_forecast_in_twenty():
    backtests = (true_forecasts(1200, 0.99, seed) for seed in range(400))
    failed = [battery.faults(battery.run(x, v, e, v, 0.99), True) for x, v, e in backtests]
    assert 0.015 < np.mean(list(map(bool, failed))) < 0.075


def test_each_fault_is_told_from_the_others():
    def faults(positions, loss=2.3):
        losses, ones = np.zeros(250), np.ones(250)
        losses[positions] = loss + 0.01 * np.arange(len(positions))
        return battery.faults(battery.run(losses, 2 * ones, 2.4 * ones, ones, 0.99), True)

    assert faults([10, 45, 60, 110, 125, 170, 200, 215]) == ["too many breaches", "ES too low"]
    assert faults([100, 101, 102]) == ["breaches in bunches"]
    assert faults([50, 90, 200], 12) == ["ES too low"]
    assert faults([50, 90, 200]) == []


def test_diebold_mariano_has_its_size():
    rows = np.random.default_rng(0).standard_normal((2000, 500))
    assert np.mean([forecast_tests.diebold_mariano_p(row) < 0.05 for row in rows]) == approx(
        0.05, abs=0.015
    )
    assert forecast_tests.diebold_mariano_p(rows[0] + 0.3) < 1e-4


def test_the_traffic_light_runs_through_time():
    is_exception = np.isin(np.arange(1000), np.arange(400, 410))
    assert np.bincount(traffic_light.zones(is_exception, 0.99)).tolist() == [500, 10, 241]
