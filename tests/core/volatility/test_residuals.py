import numpy as np
import pytest
from scipy import stats

from evtcli.core.volatility.garch_methods import GarchEstimator
from evtcli.core.volatility.residuals import ResidualTail
from tests.support import clustered


def test_without_its_floor_the_tail_is_mcneil_and_freys():
    fit = GarchEstimator(ResidualTail(floors_shape=False)).fit(clustered(3000))
    threshold = np.sort(fit.residuals)[-301]
    excesses = fit.residuals[fit.residuals > threshold] - threshold
    xi, _, beta = stats.genpareto.fit(excesses, floc=0)
    quantile = stats.genpareto.isf(0.01 / 0.1, xi, threshold, beta)
    assert fit.var(0.99) == pytest.approx(fit.garch.mean[0] + fit.volatility * quantile, rel=1e-3)


def test_the_floor_refits_the_scale():
    residuals = np.random.default_rng(0).normal(size=(1, 1000))
    tail = ResidualTail().fit(residuals, np.array([0.3])).single()
    excesses = residuals[residuals > tail.threshold] - tail.threshold
    assert tail.xi == 0.3
    assert tail.beta == pytest.approx(stats.genpareto.fit(excesses, f0=0.3, floc=0)[2], rel=1e-3)
