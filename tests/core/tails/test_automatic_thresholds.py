import numpy as np
import pytest
from scipy import stats

from evtcli.core.tails.automatic_thresholds import Eqd, KsDistance
from tests.support import student


def test_auto_k_minimises_the_distance_in_a_plain_loop():
    losses = student(1000)
    top, j = np.sort(losses)[::-1], np.arange(1, 151)

    def distance(k):
        xi = np.log(top[:k] / top[k]).mean()
        return np.abs(top[j] - top[k - 1] * (k / j) ** xi).max()

    assert KsDistance().count(losses) == min(range(10, 151), key=distance)


def test_eqd_finds_a_real_break_in_any_unit():
    rng, errors = np.random.default_rng(0), []
    for _ in range(15):
        tail = stats.genpareto.rvs(0.1, 1, 0.5, size=1000, random_state=rng)
        sample = np.append(rng.uniform(0.5, 1, 200), tail)
        errors.append(abs(Eqd().threshold(sample) - 1))
    # Its authors' RMSE is 0.048, made mostly of rare large errors.
    assert np.median(errors) < 0.048
    assert Eqd().threshold(sample * 1e6) == pytest.approx(1e6 * Eqd().threshold(sample))
