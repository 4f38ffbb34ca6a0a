from pytest import approx

from evtcli.core.history import History, Windows
from evtcli.core.volatility.garch_methods import GarchEstimator
from tests.support import clustered, student


def ending_in_high_volatility(seed):
    losses = clustered(1500, seed)
    losses[-30:] *= 3
    return losses


def test_one_old_crash_does_not_switch_the_filter_off():
    warned = 0
    for seed in range(8):
        ordinary, crashed = ending_in_high_volatility(seed), ending_in_high_volatility(seed)
        crashed[800] = 0.9
        plain, hit = GarchEstimator().fit(ordinary), GarchEstimator().fit(crashed)
        assert hit.volatility == approx(plain.volatility, rel=0.35)
        assert "outlier" not in [notice.code for notice in plain.notices]
        warned += any("position 801" in notice.message for notice in hit.notices)
    assert warned >= 4


def test_one_old_crash_does_not_switch_the_filter_off_in_a_backtest():
    def last_volatility(losses):
        return GarchEstimator().forecasts(Windows(History(losses), 1000, 100), [0.99]).scale[-1]

    for seed in range(8):
        ordinary, crashed = ending_in_high_volatility(seed), ending_in_high_volatility(seed)
        crashed[800] = 0.9
        assert last_volatility(crashed) == approx(last_volatility(ordinary), rel=0.35)


def test_a_filter_on_its_boundary_says_so():
    fits = [GarchEstimator().fit(student(600, seed)) for seed in range(12)]
    flat = [fit for fit in fits if max(fit.garch.after_gain, fit.garch.after_loss) < 1e-6]
    assert flat and all("boundary" in [notice.code for notice in fit.notices] for fit in flat)
