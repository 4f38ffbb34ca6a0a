import numpy as np
import pytest
from scipy import stats

from evtcli.core.history import History, Windows
from evtcli.core.volatility.garch_methods import GarchEstimator
from evtcli.core.volatility.residuals import ResidualTail
from tests.core.simulations import command_var, gjr_garch
from tests.support import clustered, write_prices


def test_without_its_floor_the_tail_is_mcneil_and_freys():
    fit = GarchEstimator(ResidualTail(has_shape_floor=False)).fit(clustered(3000))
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


JUMP_PROBABILITY, JUMP_SCALE = 0.01, 4


def garch_with_jumps(seed):
    """Losses whose normal residuals are now and then four times as wide, and their volatility."""
    rng = np.random.default_rng(seed)
    is_jump = rng.random(6000) < JUMP_PROBABILITY
    residuals = rng.normal(size=6000) * np.where(is_jump, JUMP_SCALE, 1)
    losses, _ = gjr_garch(residuals, after_gain=0.04, after_loss=0.12)
    return losses, losses / residuals


def exception_probability(var, volatility):
    """The true probability of exceeding the last 3,000 forecasts, on average."""
    z = var[-3000:] / volatility[-3000:]
    ordinary, jump = stats.norm.sf(z), stats.norm.sf(z / JUMP_SCALE)
    return np.mean((1 - JUMP_PROBABILITY) * ordinary + JUMP_PROBABILITY * jump)


def test_the_floor_keeps_a_short_window_from_understating_the_far_tail():
    probabilities = {True: [], False: []}
    for seed in range(3):
        losses, volatility = garch_with_jumps(seed)
        windows = Windows(History(losses), 500, 100)
        for has_floor in probabilities:
            estimator = GarchEstimator(ResidualTail(has_shape_floor=has_floor))
            var = estimator.forecasts(windows, [0.999]).var[0]
            probabilities[has_floor].append(exception_probability(var, volatility))
    assert np.mean(probabilities[True]) == pytest.approx(0.001, rel=0.5)
    assert np.mean(probabilities[False]) > 0.002


def test_the_backtest_command_applies_the_floor(result):
    probabilities = []
    for seed in range(3):
        losses, volatility = garch_with_jumps(seed)
        words = write_prices("prices.csv", losses), "--window 500 --refit 100"
        var = command_var(result, *words, method="garch-evt", level=0.999)
        probabilities.append(exception_probability(var, volatility))
    assert np.mean(probabilities) == pytest.approx(0.001, rel=0.5)


def test_the_var_command_remembers_jumps_from_before_its_window(result):
    """The window holds only normal residuals, but the history before it has a heavy tail."""
    rng = np.random.default_rng(0)
    residuals = np.append(rng.standard_t(3, 5000) / 3**0.5, rng.normal(size=1000))
    losses, _ = gjr_garch(residuals, after_gain=0.04, after_loss=0.12)
    options = "--method garch-evt --level 99.9 --window 1000 --ci none"
    (row,) = result("var", write_prices("prices.csv", losses), options)["risk"]
    threshold, *largest = np.sort(residuals)[-301:]
    true_xi, _, _ = stats.genpareto.fit(largest - threshold, floc=0)
    assert true_xi > 0.2
    assert row["model"]["residual_xi"] == pytest.approx(true_xi, abs=0.05)
