import numpy as np
import pytest

from evtcli.core.volatility.garch_likelihood import loglik_derivatives
from tests.support import clustered


def test_derivatives_match_finite_differences():
    losses, backcast = np.tile(100 * clustered(400), (5, 1)), np.ones(5)
    params, steps = np.tile([0.1, 0.1, 0.05, 0.1, 0.9], (5, 1)), 1e-6 * np.eye(5)
    _, gradient, hessian = loglik_derivatives(params, losses, backcast)
    up, down = (loglik_derivatives(params + sign * steps, losses, backcast) for sign in (1, -1))
    assert gradient[0] == pytest.approx((up[0] - down[0]) / 2e-6, abs=1e-7)
    assert hessian[0] == pytest.approx((up[1] - down[1]) / 2e-6, abs=1e-6)
