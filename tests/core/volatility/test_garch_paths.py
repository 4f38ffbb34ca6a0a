import numpy as np
import pytest
from scipy import stats

from evtcli.core.history import Horizon
from evtcli.core.volatility.garch import Garch
from evtcli.core.volatility.garch_methods import GarchEstimator
from evtcli.core.volatility.residuals import ResidualTail
from tests.support import clustered


def test_a_horizon_has_the_variance_of_the_closed_form():
    fit = GarchEstimator(ResidualTail(None)).fit(clustered(2000))
    model: Garch = fit.garch
    variances = [fit.volatility**2]
    for _ in range(9):
        variances.append(model.omega[0] + model.persistence[0] * variances[-1])
    paths = fit.at_horizon(Horizon(10, 200_000, np.add)).model.ordered
    assert paths.var() == pytest.approx(sum(variances), rel=0.02)
    assert stats.kurtosis(paths) > 0.2
