import numpy as np
import pytest
from pytest import approx

from evtcli.core.portfolio import lead_lag
from tests.support import student

SIZE = 3000
X, OTHER, NOISE = (student(SIZE, seed) for seed in range(3))
OPEN = np.ones(SIZE, bool)


def late(returns):
    return np.append(0, returns[:-1])


def regression(y, *factors, is_open=OPEN):
    return lead_lag.dimson_regression(
        y, np.array(factors), is_open, np.tile(OPEN, (len(factors), 1))
    )


def test_the_slopes_are_those_of_least_squares_with_only_the_clear_lag():
    y = 0.3 * X + 0.6 * late(X) + 0.5 * OTHER + 0.5 * NOISE
    fit = regression(y, X, OTHER)
    slopes = np.linalg.lstsq(np.array([X, OTHER, late(X)]).T, y)[0]
    assert [*fit.same, *fit.previous, *fit.following] == approx([*slopes, 0, 0, 0])
    assert fit.betas == approx([0.9, 0.5], abs=0.03)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_series_that_leads_its_factor(sign):
    fit = regression(sign * X, late(X) + 0.1 * NOISE)
    assert fit.following == approx([sign], abs=0.03) and fit.previous == [0]


@pytest.mark.parametrize("size", [2, 30, 250, SIZE])
def test_no_lag_is_found_among_series_that_close_together(size):
    returns = np.array([X + student(SIZE, seed) for seed in range(3, 40)] + [X, X, 0 * X])[:, :size]
    is_open = np.ones(returns.shape, bool)
    assert not lead_lag.clearly_follows(returns, returns, is_open, is_open).any()


def test_one_crash_and_a_shared_smoothing_are_no_lag():
    x, y = X.copy(), NOISE.copy()
    x[100] = y[101] = -1
    assert regression(y, x).previous == [0]
    fit = regression(X + late(X) + NOISE + late(NOISE), X + late(X))
    assert fit.previous == [0] and fit.following == [0]


def test_holidays_do_not_shrink_the_beta_nor_lose_a_move():
    is_open = np.arange(SIZE) % 20 != 7
    y = np.zeros(SIZE)
    y[is_open] = np.diff(np.cumsum(0.4 * X + 0.6 * late(X))[is_open], prepend=0)
    assert regression(y, X, is_open=is_open).betas == approx([1], abs=0.04)
    synchronised = lead_lag.synchronised(y, X, is_open, 0.6)
    assert synchronised.sum() == approx(X.sum()) and not synchronised[~is_open].any()


def test_synchronising_undoes_an_exact_lag():
    assert lead_lag.synchronised(0.4 * X + 0.6 * late(X), X, OPEN, 0.6) == approx(X)
