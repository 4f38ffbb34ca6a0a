import numpy as np
import pytest
from arch import arch_model
from scipy import stats

from evtcli.core.history import Horizon
from evtcli.core.volatility import garch
from evtcli.core.volatility.garch import Garch
from evtcli.core.volatility.garch_methods import GarchEstimator
from evtcli.core.volatility.residuals import ResidualTail
from evtcli.errors import FitError
from tests.support import BAC, IBM, clustered, losses_of


def test_derivatives_match_differences():
    x, before = np.tile(100 * clustered(400), (5, 1)), np.ones(5)
    params, steps = np.tile([0.1, 0.1, 0.05, 0.1, 0.9], (5, 1)), 1e-6 * np.eye(5)
    _, slope, curvature = garch.derivatives(params, x, before)
    up, down = (garch.derivatives(params + sign * steps, x, before) for sign in (1, -1))
    assert slope[0] == pytest.approx((up[0] - down[0]) / 2e-6, abs=1e-7)
    assert curvature[0] == pytest.approx((up[1] - down[1]) / 2e-6, abs=1e-6)


@pytest.mark.parametrize("path", [BAC, IBM])
def test_agrees_with_arch_in_any_unit(path):
    losses = losses_of(path, percent=True)
    oracle = arch_model(-losses, p=1, o=1, q=1).fit(disp="off", tol=1e-10)
    mean, omega, a, g, b = oracle.params
    for scale in (1e-6, 0.01, 1, 1e5):
        fitted = garch.fit(losses[None] * scale)
        own = fitted.table[0] / [scale, scale**2, 1, 1, 1]
        assert own == pytest.approx([-mean, omega, a, a + g, b], rel=2e-3)
        loglik = fitted.loglik(losses[None] * scale)[0] + losses.size * np.log(scale)
        assert loglik == pytest.approx(oracle.loglikelihood, abs=1e-3)
    tomorrow = oracle.forecast().variance.iloc[-1, 0] ** 0.5
    fit = GarchEstimator(ResidualTail(None)).fit(losses)
    assert fit.var(0.99) == pytest.approx(stats.norm.ppf(0.99, -mean, tomorrow), rel=1e-3)


def test_a_warm_start_ends_where_a_cold_one_does():
    losses = clustered(1500)
    first, later = losses[None, :1000], losses[None, 300:1300]
    warm, cold = garch.fit(later, garch.fit(first)), garch.fit(later)
    assert warm.loglik(later) == pytest.approx(cold.loglik(later), abs=1e-3)


def test_a_failed_row_leaves_the_others_alone():
    rows = np.stack([np.zeros(500), clustered(500)])
    fitted = garch.fit(rows)
    assert np.isnan(fitted.b[0])
    assert fitted.table[1] == pytest.approx(garch.fit(rows[1:]).table[0])


def test_a_price_that_stops_moving_is_refused():
    with pytest.raises(FitError, match="stands still"):
        GarchEstimator().fit(np.append(clustered(200), np.zeros(400)))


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


def test_a_horizon_has_the_variance_of_the_closed_form():
    fit = GarchEstimator(ResidualTail(None)).fit(clustered(2000))
    model: Garch = fit.garch
    variances = [fit.volatility**2]
    for _ in range(9):
        variances.append(model.omega[0] + model.persistence[0] * variances[-1])
    paths = fit.at_horizon(Horizon(10, 200_000, np.add)).model.ordered
    assert paths.var() == pytest.approx(sum(variances), rel=0.02)
    assert stats.kurtosis(paths) > 0.2
