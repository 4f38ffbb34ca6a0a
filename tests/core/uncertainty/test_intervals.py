from operator import attrgetter

import numpy as np
import pytest
from scipy import stats

from evtcli import fit_gev
from evtcli.core.tails.baselines import HistoricalEstimator, NormalEstimator
from evtcli.core.tails.gpd import GpdEstimator
from evtcli.core.tails.thresholds import Fixed
from evtcli.core.uncertainty.intervals import IntervalRequest, estimate, profile_curves
from tests.support import student


@pytest.mark.parametrize("kind", ["basic", "percentile", "bca"])
def test_bootstrap_intervals_are_scipys(kind):
    sample = np.random.default_rng(0).lognormal(size=120)
    estimates = estimate(
        NormalEstimator().fit(sample),
        {"sd": attrgetter("sd")},
        IntervalRequest(kind, resamples=40_000),
    )
    oracle = stats.bootstrap(
        (sample,), lambda x, axis: x.std(axis=axis, ddof=1), n_resamples=40_000, method=kind, rng=1
    )
    figure = estimates.figures["sd"]
    assert (figure.lower, figure.upper) == pytest.approx(oracle.confidence_interval, rel=0.02)


def test_resampling_in_order_is_resampling():
    fit = HistoricalEstimator().fit(np.arange(20.0))
    rows = fit.resample(np.random.default_rng(0), 20_000)
    assert stats.chisquare(np.bincount(rows.astype(int).ravel())).pvalue > 0.01
    assert rows.mean(axis=1).var() == pytest.approx(np.arange(20).var() / 20, rel=0.04)


def test_failed_resamples_are_counted():
    losses = student(400)
    fit = GpdEstimator(Fixed(np.sort(losses)[-13])).fit(losses)
    estimates = estimate(
        fit, {"xi": attrgetter("xi")}, IntervalRequest("percentile", resamples=2000)
    )
    assert estimates.failed_resamples / 2000 == pytest.approx(
        stats.binom.cdf(9, 400, 12 / 400), abs=0.03
    )
    assert [notice.code for notice in estimates.notices] == ["failed_resamples"]


def test_a_profile_curve_meets_an_interval_that_it_was_not_built_from():
    fit = fit_gev(stats.genextreme.rvs(-0.3, size=60, random_state=0))
    statistics = {"level": lambda model: model.return_level(100)}
    curve = profile_curves(fit, statistics)["level"]
    figure = estimate(fit, statistics, IntervalRequest("profile", 0.9)).figures["level"]
    logliks = np.interp([figure.lower, figure.upper], curve.x, curve.y)
    assert logliks == pytest.approx([-stats.chi2.ppf(0.9, 1) / 2] * 2, abs=0.02)
