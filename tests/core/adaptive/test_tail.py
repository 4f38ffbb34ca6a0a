import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from evtcli.core.adaptive.forecast import prior_tail
from evtcli.core.adaptive.tail import AdaptiveTail, running_tail
from evtcli.core.history import History
from tests.core.simulations import command_var, core_var
from tests.support import write_prices


@pytest.mark.parametrize("rate", [0.005, 0.06])
@pytest.mark.parametrize("level", [0.85, 0.95, 0.99, 0.999])
def test_shortfall_is_the_mean_of_the_quantiles_beyond(rate, level):
    model = AdaptiveTail(0.2, 0.7, 2.0, rate, 0.8, 1.3)
    mean = integrate.quad(model.inverse_survival, 0, 1 - level, limit=300)[0] / (1 - level)
    assert model.expected_shortfall(level) == approx(mean, rel=1e-5)
    assert model.tail_probability(model.var(level)) == approx(1 - level)


@pytest.mark.parametrize("law", [stats.t(3), stats.t(8), stats.norm(scale=1.25)])
def test_the_running_tail_learns_the_true_quantiles(law):
    residuals = law.rvs((20, 10_000), random_state=0)
    tails = running_tail(residuals, np.ones(residuals.shape, bool), prior_tail(1)).model
    for level, tolerance in [(0.9, 0.05), (0.99, 0.04), (0.999, 0.08)]:
        assert tails.var(level)[:, -1].mean() == approx(law.ppf(level), rel=tolerance)


@pytest.mark.parametrize("through", ["core", "command"])
@pytest.mark.parametrize("law", [stats.norm(0, 0.01), stats.t(2.5, 0, 0.01)], ids=["thin", "heavy"])
def test_the_forecast_learns_a_tail_unlike_a_typical_markets(result, law, through):
    losses = law.rvs(8000, random_state=0)
    if through == "core":
        var = core_var(History(losses), level=0.999)
    else:
        var = command_var(result, write_prices("prices.csv", losses), level=0.999)
    exception_probability = law.sf(var[-4000:]).mean()
    assert 0.0005 < exception_probability < 0.0015


def test_the_stretch_lets_the_far_quantile_reach_rare_jumps():
    """One normal residual in 50 has four times the spread of the others."""
    rng = np.random.default_rng(0)
    residuals = rng.normal(0, 1.25, (20, 10_000)) * np.where(rng.random((20, 10_000)) < 0.02, 4, 1)
    tails = running_tail(residuals, np.ones(residuals.shape, bool), prior_tail(1)).model
    true_quantile = stats.norm.isf(0.001 / 0.02, scale=4 * 1.25)
    assert tails.latest().var(0.999).mean() == approx(true_quantile, rel=0.06)
