import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import signal, stats

from evtcli.core.adaptive.method import AdaptiveEstimator
from evtcli.core.history import History, Horizon, Windows
from evtcli.core.numerics import ewm
from tests.support import clustered, codes, student, write_column

LOSSES = clustered(3000)
BARS = np.array([np.maximum(LOSSES, 0) + 0.004, np.minimum(LOSSES, 0) - 0.004])


def backtest(losses, bars=None, periods=1):
    windows = Windows(History(losses, bars=bars), 300, 20, True, Horizon(periods))
    return AdaptiveEstimator().forecasts(windows, [0.99]).var[0], windows.realised_losses


def test_exponentially_weighted_means_are_those_of_pandas():
    assert ewm.means(LOSSES, 7) == approx(pd.Series(LOSSES).ewm(halflife=7).mean().to_numpy())


@pytest.mark.parametrize("periods", [1, 10])
@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_the_unit_does_not_matter(unit, periods):
    plain = backtest(LOSSES, BARS, periods)[0]
    assert backtest(unit * LOSSES, unit * BARS, periods)[0] == approx(unit * plain, rel=1e-9)


@pytest.mark.parametrize("periods", [1, 10])
def test_later_losses_and_bars_change_no_earlier_forecast(periods):
    early = backtest(LOSSES[:1500], BARS[:, :1500], periods)[0]
    assert backtest(LOSSES, BARS, periods)[0][: early.size] == approx(early, rel=1e-12)


@pytest.mark.parametrize("periods", [1, 10])
def test_exceptions_are_as_frequent_as_the_level_says(periods):
    var, losses = backtest(clustered(60_000, 1), periods=periods)
    assert stats.binomtest(int((losses > var).sum()), var.size, 0.01).pvalue > 0.01


def test_the_mean_follows_autocorrelation():
    losses = signal.lfilter([1], [1, -0.4], student(20_000))
    var, later = backtest(losses)
    is_exception = later > var
    assert np.mean(is_exception[1:][later[:-1] > 0.015]) < 0.02


@pytest.mark.parametrize("bad", [(0, 0), (-0.01, 0.01), (np.inf, -0.01), (0.01, -0.15)])
def test_a_bad_bar_counts_as_a_missing_one(bad):
    spoilt, missing = BARS.copy(), BARS.copy()
    spoilt[:, -1], missing[:, -1] = bad, np.nan
    fits = [
        AdaptiveEstimator().fit_latest(History(LOSSES, bars=b)) for b in (spoilt, missing, BARS)
    ]
    assert fits[0].var(0.99) == fits[1].var(0.99) == approx(fits[2].var(0.99), rel=0.15)
    assert fits[0].details()["bad_bars"] == fits[2].details()["bad_bars"] + 1


def test_bars_that_begin_part_way_cause_no_jump_in_the_forecast():
    late = np.where(np.arange(LOSSES.size) < 2000, np.nan, BARS)
    ratio = backtest(LOSSES, late)[0] / backtest(LOSSES)[0]
    assert ratio[:1700] == approx(1) and ratio[1700:1760].mean() == approx(1, abs=0.1)


def test_a_series_that_it_misreads_is_warned_of(result):
    rng = np.random.default_rng(0)
    pegged = student(1500) * np.where(rng.random(1500) < 0.1, 1, 1e-3) * (rng.random(1500) < 0.9)
    options = "var --kind log-returns --method adaptive-evt"
    assert "tied_losses" in codes(result(options, write_column("peg.csv", "Return", pegged)))
    falls = student(600) - 0.1 * (np.arange(600) % 20 == 0) * (np.arange(600) > 300)
    assert "poor_record" in codes(result(options, write_column("falls.csv", "Return", falls)))
    assert not codes(result(options, write_column("plain.csv", "Return", -LOSSES)))
