import numpy as np
import pytest
from scipy import signal

from evtcli.core.numerics.linear_filter import LinearFilter


@pytest.mark.parametrize("length", [1, 16, 17, 300, 5000])
def test_the_filter_matches_scipy(length):
    b, inputs = np.array([0, 0.3, 0.97, 1]), np.random.default_rng(0).normal(size=(4, length))
    expected = [signal.lfilter([1], [1, -b_i], row) for b_i, row in zip(b, inputs, strict=True)]
    assert LinearFilter(b, length).forward(inputs) == pytest.approx(np.array(expected), abs=1e-10)
