import numpy as np
import pytest
from pytest import approx
from scipy.special import ndtri

from evtcli.core.numerics.arrays import count_distinct, distinct, normal_quantile, quantile


@pytest.mark.parametrize("size", [1, 2, 501])
def test_quantile_and_distinct_agree_with_numpy(size):
    values = np.random.default_rng(size).standard_normal(size).round(1)
    assert np.array_equal(distinct(values), np.unique(values))
    for probability in (0, 0.3, 0.5, 0.99, 1):
        assert quantile(values, probability) == approx(np.quantile(values, probability), abs=1e-14)


def test_missing_values():
    assert np.isnan(quantile(np.array([1, np.nan, 2, 3]), 0.1))
    assert count_distinct(np.array(["2020-01-01", "NaT", "2020-01-01", "NaT"], "M8[D]")) == 3
    assert count_distinct(np.array([])) == 0


def test_normal_quantile_agrees_with_scipy():
    tails = np.geomspace(1e-15, 0.5, 200)
    for probability in [1e-300, *tails, *(1 - tails)]:
        assert normal_quantile(probability) == approx(ndtri(probability), rel=1e-14, abs=1e-15)
    assert normal_quantile(0.5) == 0
