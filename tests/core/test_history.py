import numpy as np
import pytest

from evtcli.core.history import History, Windows
from evtcli.core.tails.gpd import GpdEstimator
from evtcli.core.tails.thresholds import Fixed, TopFraction
from tests.support import student


def test_a_failed_window_keeps_the_last_model():
    losses = np.concatenate([student(100) / 100, student(600, 1), student(600, 2) / 100])
    forecasts = GpdEstimator(Fixed(0.005)).forecasts(Windows(History(losses), 100, 50), [0.99])
    var = forecasts.var[0]
    assert np.isnan(var[:50]).all() and np.isfinite(var[100:]).all()
    assert np.ptp(var[700:]) == 0
    assert (forecasts.failed.size, forecasts.failed.sum() >= 11) == (24, True)


@pytest.mark.parametrize("decimals", [3, 12])
def test_expanding_windows_in_a_batch_are_each_fitted_as_alone(decimals):
    losses, estimator = student(4000).round(decimals), GpdEstimator(TopFraction())
    windows = Windows(History(losses), 1000, 70, is_expanding=True)
    alone = [estimator.fit(losses[:end]).var(0.999) for end in windows.ends]
    assert estimator.forecasts(windows, [0.999]).var[0, ::70] == pytest.approx(alone, rel=1e-5)
