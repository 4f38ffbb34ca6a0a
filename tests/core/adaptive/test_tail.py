import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from evtcli.core.adaptive.forecast import prior_tail
from evtcli.core.adaptive.tail import AdaptiveTail, running_tail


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
