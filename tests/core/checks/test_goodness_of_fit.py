import numpy as np
import pytest
from scipy import stats

from evtcli import fit_gev, fit_gpd
from evtcli.core.checks import goodness_of_fit


def bimodal():
    rng = np.random.default_rng(0)
    return rng.permutation(np.append(rng.normal(3, 0.3, 150), np.linspace(6, 7, 100)))


def test_the_anderson_darling_statistic_is_scipys():
    sample = np.random.default_rng(0).standard_exponential(80)
    known = {"loc": 0, "scale": 1}
    oracle = stats.goodness_of_fit(stats.expon, sample, known_params=known, n_mc_samples=2)
    assert goodness_of_fit.a_squared(sample) == pytest.approx(oracle.statistic)


def test_anderson_darling_accepts_the_family_and_rejects_another():
    rows = stats.genpareto.rvs(0.2, size=(100, 60), random_state=0)
    p_values = [
        goodness_of_fit.anderson_darling(fit_gpd(row, 0), seed).p_value
        for seed, row in enumerate(rows)
    ]
    assert stats.kstest(p_values, "uniform").pvalue > 0.01
    assert goodness_of_fit.anderson_darling(fit_gev(bimodal()), 0).p_value < 0.01
    assert goodness_of_fit.anderson_darling(fit_gpd(bimodal(), 0), 0).p_value < 0.01


def test_rounding_alone_does_not_reject_the_family():
    tails = stats.genpareto.rvs(0.05, 0.095, 0.03, size=(20, 300), random_state=0).round(2)
    maxima = stats.genextreme.rvs(-0.05, 0.08, 0.03, size=(20, 400), random_state=0).round(2)
    for fits in ([fit_gpd(row, 0.095) for row in tails], [fit_gev(row) for row in maxima]):
        assert sum(goodness_of_fit.anderson_darling(fit, 0).p_value < 0.05 for fit in fits) <= 3
    assert goodness_of_fit.anderson_darling(fit_gev(bimodal().round(1)), 0).p_value < 0.01
