from pytest import approx
from scipy import stats

from evtcli.core.history import Horizon
from evtcli.core.volatility.ewma import EwmaEstimator
from tests.support import clustered

LOSSES = clustered(3000)


def test_ewma_is_riskmetrics():
    variance = LOSSES[0] ** 2
    for loss in LOSSES:
        variance = 0.94 * variance + 0.06 * loss**2
    fit = EwmaEstimator().fit(LOSSES)
    assert fit.var(0.99) == approx(stats.norm.ppf(0.99) * variance**0.5)
    assert fit.at_horizon(Horizon(4)).var(0.99) == approx(2 * fit.var(0.99))
