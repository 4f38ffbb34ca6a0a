import numpy as np
from pytest import approx
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from evtcli.data.quality.smoothing import horizon_factor
from tests.support import codes, prices_of, student, write_prices, write_table

SMOOTHED = lfilter([0.5], [1, -0.5], student(1500))
NEW_CODES = {"smoothed_prices", "autocorrelated_losses"}


def test_the_factor_is_that_of_the_covariance_matrix():
    assert horizon_factor(0.4, 10) == approx(np.sqrt(toeplitz(0.4 ** np.arange(10)).sum() / 10))


def test_smoothed_prices_are_named_and_so_is_a_horizon_that_misses_it(result):
    path = write_prices("a.csv", SMOOTHED)
    assert codes(result("var", path, "--method ewma")) & NEW_CODES == {"smoothed_prices"}
    for command in ("var", "backtest"):
        assert codes(result(command, path, "--method ewma --horizon 10")) >= NEW_CODES


def test_independent_losses_with_a_crash_of_two_days_get_neither(result):
    losses = student(1500)
    losses[700:702] = 0.4
    output = result("var", write_prices("a.csv", losses), "--method ewma --horizon 10")
    assert not codes(output) & NEW_CODES


def test_a_smoothed_holding_is_named(result):
    path = write_table("a.csv", FUND=prices_of(SMOOTHED), STOCK=prices_of(student(1500, 1)))
    warnings = result("describe", path, "--weights FUND=0.2,STOCK=0.8")["warnings"]
    assert [w["message"][:5] for w in warnings if w["code"] == "smoothed_prices"] == ["FUND:"]


def test_a_limit_on_such_a_figure_does_not_pass_in_silence(cli):
    path = write_prices("a.csv", SMOOTHED)
    gate = "--method ewma --level 99 --fail-above 0.9 --quiet"
    assert "autocorrelation" in cli("var", path, gate, "--horizon 10").err
    assert cli("var", path, gate).err == ""
