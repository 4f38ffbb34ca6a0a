import math
from statistics import NormalDist

import numpy as np
import pytest
from scipy import integrate
from scipy.special import ndtri, owens_t

from evtcli.core.portfolio import tail_dependence


@pytest.mark.parametrize("correlation", [-0.9, -0.5, 0, 0.3, 0.6, 0.95])
def test_the_normal_value_matches_an_integral_of_the_conditional_distribution(correlation):
    normal = NormalDist()
    cutoff = normal.inv_cdf(0.05)

    def density_with_both_below(x):
        conditional = NormalDist(correlation * x, math.sqrt(1 - correlation**2))
        return normal.pdf(x) * conditional.cdf(cutoff)

    joint_probability = integrate.quad(density_with_both_below, -12, cutoff, epsabs=1e-13)[0]
    expected = joint_probability / 0.05
    assert tail_dependence.bivariate_normal(correlation) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(("correlation", "expected"), [(-1, 0), (1, 1), (1 + 1e-15, 1)])
def test_perfect_correlations(correlation, expected):
    assert tail_dependence.bivariate_normal(correlation) == pytest.approx(expected, abs=1e-12)


def test_the_quadrature_agrees_with_scipys_owens_t():
    for correlation in np.linspace(-0.9999, 1, 101):
        a = np.sqrt((1 - correlation) / (1 + correlation))
        expected = 1 - 2 * owens_t(ndtri(0.05), a) / 0.05
        assert tail_dependence.bivariate_normal(correlation) == pytest.approx(expected, abs=1e-13)
