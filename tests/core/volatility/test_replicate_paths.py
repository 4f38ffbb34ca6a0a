from dataclasses import replace

import numpy as np
import pytest

from evtcli.core.history import Horizon
from evtcli.core.tails.baselines import Empirical
from evtcli.core.volatility.garch import Garch
from evtcli.core.volatility.garch_paths import simulate_horizon
from evtcli.core.volatility.replicate_paths import simulate_replicates
from evtcli.core.volatility.residuals import ResidualTail

LEVELS = [0.5, 0.99, 0.999]


def batch(fraction, unit=0.01):
    """Three models, of which the last has ties that shrink its tail."""
    residuals = np.random.default_rng(0).standard_t(5, (3, 600)) * 0.6**0.5
    residuals[2] = np.round(residuals[2], 1)
    rows = [[-0.05, 0.02, 0.02, 0.12, 0.9], [0, 0.3, 0.1, 0.3, 0.5], [0.1, 0.01, 0, 0.06, 0.96]]
    models = Garch(*(np.array(rows) * [unit, unit**2, 1, 1, 1]).T)
    return models, unit * np.array([1, 2, 0.5]), ResidualTail(fraction).fit(residuals), residuals


def compound(earlier, later):
    return 1 - (1 - earlier) * (1 - later)


@pytest.mark.parametrize("fraction", [0.1, None])
@pytest.mark.parametrize(
    ("periods", "combine", "unit"),
    [(2, np.add, 0.01), (40, compound, 0.01), (10, np.add, 1e20), (10, np.add, 1e-20)],
)
def test_a_batch_gives_the_figures_of_each_model_alone(fraction, periods, combine, unit):
    models, volatility, innovations, residuals = batch(fraction, unit)
    horizon = Horizon(periods, 12_000, combine, seed=3)
    together = simulate_replicates(models, volatility, innovations, residuals, horizon)
    for row, losses in enumerate(together):
        alone = simulate_horizon(
            models.take([row]), volatility[row], innovations.single(row), residuals[row], horizon
        )
        difference = Empirical(losses).var_and_es(LEVELS) - Empirical(alone).var_and_es(LEVELS)
        assert np.abs(difference).max() < 1e-3 * alone.std()


def test_a_failed_refit_spoils_no_other():
    models, volatility, innovations, residuals = batch(0.1)
    horizon = Horizon(5, 2000)
    sound = simulate_replicates(models, volatility, innovations, residuals, horizon)
    failure = np.array([1, np.nan, 1])
    tails = replace(innovations, xi=innovations.xi * failure, rate=innovations.rate * failure)
    losses = simulate_replicates(models, volatility * failure, tails, residuals, horizon)
    assert Empirical(losses).is_fitted().tolist() == [True, False, True]
    assert np.array_equal(losses[::2], sound[::2])
