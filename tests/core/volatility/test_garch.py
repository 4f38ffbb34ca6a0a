import numpy as np
import pytest
from arch import arch_model
from scipy import stats

from evtcli.core.volatility import garch
from evtcli.core.volatility.garch_methods import GarchEstimator
from evtcli.core.volatility.residuals import ResidualTail
from evtcli.errors import FitError
from tests.core.simulations import gjr_garch
from tests.support import BAC, IBM, clustered, losses_of, write_prices


@pytest.mark.parametrize("path", [BAC, IBM])
def test_agrees_with_arch_in_any_unit(path):
    losses = losses_of(path, percent=True)
    oracle = arch_model(-losses, p=1, o=1, q=1).fit(disp="off", tol=1e-10)
    mean, omega, a, g, b = oracle.params
    for scale in (1e-6, 0.01, 1, 1e5):
        fitted = garch.fit(losses[None] * scale)
        unscaled = fitted.parameter_matrix[0] / [scale, scale**2, 1, 1, 1]
        assert unscaled == pytest.approx([-mean, omega, a, a + g, b], rel=2e-3)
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
    assert fitted.parameter_matrix[1] == pytest.approx(garch.fit(rows[1:]).parameter_matrix[0])


def test_a_price_that_stops_moving_is_refused():
    with pytest.raises(FitError, match="stands still"):
        GarchEstimator().fit(np.append(clustered(200), np.zeros(400)))


def test_the_command_recovers_the_weights_of_gains_and_losses(result):
    residuals = np.random.default_rng(0).normal(size=6000)
    losses, volatility = gjr_garch(residuals, after_gain=0.02, after_loss=0.18)
    options = "--method garch-normal --level 99 --ci none"
    (row,) = result("var", write_prices("prices.csv", losses), options)["risk"]
    weights = [row["model"][name] for name in ("after_gain", "after_loss", "b")]
    assert weights == pytest.approx([0.02, 0.18, 0.87], abs=0.03)
    assert row["var"]["value"] == pytest.approx(stats.norm.ppf(0.99) * volatility, rel=0.1)
