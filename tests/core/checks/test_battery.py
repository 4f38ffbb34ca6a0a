import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from evtcli.core.checks import battery, forecast_tests, traffic_light
from evtcli.core.checks import monte_carlo as null_records
from evtcli.core.checks.exception_statistics import Breaches


def record(size, level, seed):
    rng = np.random.default_rng(seed)
    scale = np.exp(0.3 * rng.standard_normal(size))
    var = stats.norm.ppf(level)
    return scale * rng.standard_normal(size), scale * var, scale * stats.norm.pdf(var) / (1 - level)


@pytest.mark.parametrize("seed", range(6))
def test_the_statistics_are_those_of_the_textbook_formulas(seed):
    losses, var, es = record(60 * (seed + 1), 0.8, seed)
    breached, chance = losses > var, 0.2
    found = battery.run(losses, var, es, var, 0.8)

    hits, size = breached - chance, losses.size
    lags = [hits[4 - lag : size - lag] for lag in range(1, 5)]
    x = np.column_stack([np.ones(size - 4), var[4:], losses[3:-1] ** 2, *lags])
    fitted = x @ np.linalg.lstsq(x, hits[4:])[0]
    assert found.dq.statistic == approx(fitted @ fitted / (chance * (1 - chance)))

    errors = np.array([chance - breached, var - es + breached * (losses - var) / chance])
    total = errors.sum(axis=1)
    assert found.calibration.statistic == approx(total @ np.linalg.solve(errors @ errors.T, total))
    assert found.z2.statistic == approx(1 - (losses * breached / es).mean() / chance)

    places = np.flatnonzero(breached)
    cut = [wait for wait in (places[0] + (places[0] > 0), size - 1 - places[-1]) if wait]

    def cost(shape, scale):
        law = stats.weibull_min(shape, scale=scale)
        return -law.logpdf(np.diff(places)).sum() - law.logsf(cut).sum()

    free = optimize.minimize(lambda p: cost(*np.exp(p)), [0, 1.5]).fun
    plain = optimize.minimize(lambda p: cost(1, np.exp(p[0])), [1.5]).fun
    assert found.duration.statistic == approx(2 * (plain - free), abs=1e-5)


def test_a_batch_is_its_rows():
    losses, var, _ = record(80, 0.9, 0)
    batch = null_records.simulate(80, 0.9, 0).breaches
    for row, places in enumerate(batch.places[:20]):
        one = Breaches.of(np.isin(np.arange(80), places), 0.9)
        assert one.dynamic_quantile(losses, var) == approx(batch.dynamic_quantile(losses, var)[row])
        assert (one.duration, one.independence) == approx(
            (batch.duration[row], batch.independence[row])
        )


@pytest.mark.parametrize("count", range(9))
def test_few_breaches_get_the_exact_binomial_test(count):
    assert forecast_tests.binomial_p(count, 250, 0.01) == approx(
        stats.binomtest(count, 250, 0.01).pvalue
    )


def test_the_verdict_fails_about_one_true_record_in_twenty():
    records = (record(1200, 0.99, seed) for seed in range(400))
    failed = [battery.faults(battery.run(x, v, e, v, 0.99), True) for x, v, e in records]
    assert 0.015 < np.mean(list(map(bool, failed))) < 0.075


def test_each_fault_is_told_from_the_others():
    def faults(places, loss=2.3):
        losses, ones = np.zeros(250), np.ones(250)
        losses[places] = loss + 0.01 * np.arange(len(places))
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
    breached = np.isin(np.arange(1000), np.arange(400, 410))
    assert np.bincount(traffic_light.zones(breached, 0.99)).tolist() == [500, 10, 241]
