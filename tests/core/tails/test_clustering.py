import numpy as np
import pytest

from evtcli.core.tails import clustering
from tests.support import clustered, student


def test_the_extremal_index_of_a_moving_maximum_is_a_third():
    noise = np.random.default_rng(0).random(60_002)
    losses = np.maximum.reduce([noise[2:], noise[1:-1], noise[:-2]])
    assert clustering.extremal_index(losses, np.quantile(losses, 0.97)) == pytest.approx(
        1 / 3, abs=0.04
    )


def test_a_cluster_ends_after_a_run_below():
    losses = np.array([2, 3, 0, 5, 0, 0, 4, 0, 0, 0, 2, 2.0])
    assert clustering.cluster_peaks(losses, 1, 2).tolist() == [3, 6, 10]
    assert clustering.cluster_peaks(losses, 1, 3).tolist() == [3, 10]


def test_clustered_losses_are_told_from_independent_ones():
    assert sum(clustering.is_clustered(student(2000, seed)) for seed in range(200)) <= 4
    assert all(clustering.is_clustered(clustered(4000, seed)) for seed in range(10))
