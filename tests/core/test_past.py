import numpy as np

from evtcli.core.past import Past, Windows
from evtcli.core.tails.gpd import GpdEstimator
from evtcli.core.tails.thresholds import Fixed
from tests.support import student


def test_a_failed_window_keeps_the_last_model():
    losses = np.concatenate([student(100) / 100, student(600, 1), student(600, 2) / 100])
    found = GpdEstimator(Fixed(0.005)).forecasts(Windows(Past(losses), 100, 50), [0.99])
    var = found.var[0]
    assert np.isnan(var[:50]).all() and np.isfinite(var[100:]).all()
    assert np.ptp(var[700:]) == 0
    assert (found.failed.size, found.failed.sum() >= 11) == (24, True)
