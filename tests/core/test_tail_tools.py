"""Tail indices, threshold rules, clustering, the fit test, bootstraps and diagnostics."""

from operator import attrgetter

import numpy as np
import pytest
from scipy import stats

from evtcli import fit_gev, fit_gpd
from evtcli.core.checks import diagnostics, goodness
from evtcli.core.tails import clustering, tail_index
from evtcli.core.tails.automatic_thresholds import ClosestPareto, Eqd
from evtcli.core.tails.baselines import HistoricalEstimator, NormalEstimator
from evtcli.core.tails.gpd import GpdEstimator
from evtcli.core.tails.sweep import sweep
from evtcli.core.tails.thresholds import Fixed
from evtcli.core.uncertainty.intervals import IntervalRequest, estimate, profile_curves
from tests.support import clustered, student

PARETO = np.sort(stats.pareto.rvs(2, size=(1500, 2000), random_state=0), axis=1)[:, ::-1]


def test_all_k_at_once_match_the_definitions():
    top, k = PARETO[0], 37
    logs = np.log(top[:k] / top[k])
    first, second = logs.mean(), (logs**2).mean()
    expected = {
        "hill": first,
        "moment": first + 1 - 0.5 / (1 - first**2 / second),
        "pickands": np.log2((top[k - 1] - top[2 * k - 1]) / (top[2 * k - 1] - top[4 * k - 1])),
    }
    assert {name: tail_index.path(name, top)[k - 1] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize("name", ["hill", "moment", "pickands"])
def test_asymptotic_errors_match_the_spread(name):
    spread = tail_index.path(name, PARETO[:, :1000])[:, 199].std()
    assert tail_index.asymptotic_se(name, 0.5, 200) == pytest.approx(spread, rel=0.07)


def test_auto_k_is_the_least_of_a_plain_loop():
    losses = student(1000)
    top, j = np.sort(losses)[::-1], np.arange(1, 151)

    def distance(k):
        xi = np.log(top[:k] / top[k]).mean()
        return np.abs(top[j] - top[k - 1] * (k / j) ** xi).max()

    assert ClosestPareto().count(losses) == min(range(10, 151), key=distance)


def test_eqd_finds_a_real_break_in_any_unit():
    rng, misses = np.random.default_rng(0), []
    for _ in range(15):
        tail = stats.genpareto.rvs(0.1, 1, 0.5, size=1000, random_state=rng)
        sample = np.append(rng.uniform(0.5, 1, 200), tail)
        misses.append(abs(Eqd().threshold(sample) - 1))
    # Its authors' RMSE is 0.048, made mostly of rare large misses.
    assert np.median(misses) < 0.048
    assert Eqd().threshold(sample * 1e6) == pytest.approx(1e6 * Eqd().threshold(sample))


def test_a_sweep_repeats_the_single_fits():
    losses = student(3000)
    found = sweep(losses, np.array([50, 200]), 0.999)
    fits = [fit_gpd(losses, k=k) for k in (200, 50)]
    assert found.var == pytest.approx([fit.var(0.999) for fit in fits], rel=1e-6)
    assert found.xi_se == pytest.approx([fit.standard_errors["xi"] for fit in fits], rel=1e-4)


def test_the_extremal_index_of_a_moving_maximum_is_a_third():
    noise = np.random.default_rng(0).random(60_002)
    losses = np.maximum.reduce([noise[2:], noise[1:-1], noise[:-2]])
    assert clustering.extremal_index(losses, np.quantile(losses, 0.97)) == pytest.approx(
        1 / 3, abs=0.04
    )


def test_a_cluster_ends_after_a_run_below():
    losses = np.array([2, 3, 0, 5, 0, 0, 4, 0, 0, 0, 2, 2.0])
    assert clustering.cluster_peaks(losses, 1, 2).tolist() == [3, 6, 10]
    assert clustering.cluster_peaks(losses, 1, 3).tolist() == [3, 10]


def test_clustering_is_told_from_chance():
    assert sum(clustering.is_clustered(student(2000, seed)) for seed in range(200)) <= 4
    assert all(clustering.is_clustered(clustered(4000, seed)) for seed in range(10))


def test_the_anderson_darling_statistic_is_scipys():
    sample = np.random.default_rng(0).standard_exponential(80)
    known = {"loc": 0, "scale": 1}
    oracle = stats.goodness_of_fit(stats.expon, sample, known_params=known, n_mc_samples=2)
    assert goodness.statistic(sample) == pytest.approx(oracle.statistic)


def test_anderson_darling_accepts_the_family_and_rejects_another():
    rows = stats.genpareto.rvs(0.2, size=(100, 60), random_state=0)
    p_values = [
        goodness.anderson_darling(fit_gpd(row, 0), seed).p_value for seed, row in enumerate(rows)
    ]
    assert stats.kstest(p_values, "uniform").pvalue > 0.01
    humps = np.append(np.random.default_rng(0).normal(3, 0.3, 150), np.linspace(6, 7, 100))
    assert goodness.anderson_darling(fit_gev(humps), 0).p_value < 0.01
    assert goodness.anderson_darling(fit_gpd(humps, 0), 0).p_value < 0.01


@pytest.mark.parametrize("kind", ["basic", "percentile", "bca"])
def test_bootstrap_intervals_are_scipys(kind):
    sample = np.random.default_rng(0).lognormal(size=120)
    found = estimate(
        NormalEstimator().fit(sample),
        {"sd": attrgetter("sd")},
        IntervalRequest(kind, resamples=40_000),
    )
    oracle = stats.bootstrap(
        (sample,), lambda x, axis: x.std(axis=axis, ddof=1), n_resamples=40_000, method=kind, rng=1
    )
    figure = found.figures["sd"]
    assert (figure.lower, figure.upper) == pytest.approx(oracle.confidence_interval, rel=0.02)


def test_resampling_in_order_is_resampling():
    fit = HistoricalEstimator().fit(np.arange(20.0))
    rows = fit.resample(np.random.default_rng(0), 20_000)
    assert stats.chisquare(np.bincount(rows.astype(int).ravel())).pvalue > 0.01
    assert rows.mean(axis=1).var() == pytest.approx(np.arange(20).var() / 20, rel=0.04)


def test_failed_resamples_are_counted():
    losses = student(400)
    fit = GpdEstimator(Fixed(np.sort(losses)[-13])).fit(losses)
    found = estimate(fit, {"xi": attrgetter("xi")}, IntervalRequest("percentile", resamples=2000))
    assert found.failed_resamples / 2000 == pytest.approx(
        stats.binom.cdf(9, 400, 12 / 400), abs=0.03
    )
    assert [notice.code for notice in found.notices] == ["failed_resamples"]


def test_a_profile_curve_meets_an_interval_that_it_was_not_built_from():
    fit = fit_gev(stats.genextreme.rvs(-0.3, size=60, random_state=0))
    statistics = {"level": lambda model: model.return_level(100)}
    curve = profile_curves(fit, statistics)["level"]
    figure = estimate(fit, statistics, IntervalRequest("profile", 0.9)).figures["level"]
    heights = np.interp([figure.lower, figure.upper], curve.x, curve.y)
    assert heights == pytest.approx([-stats.chi2.ppf(0.9, 1) / 2] * 2, abs=0.02)


def test_diagnostics_by_their_definitions():
    losses = np.round(student(3000), 3)
    curve = diagnostics.mean_excess(losses, 0.95)
    assert curve.y == pytest.approx([(losses[losses > u] - u).mean() for u in curve.x])
    assert diagnostics.max_to_sum(np.array([1.0, -5, 2, 1]), 2).y == pytest.approx(
        [1, 4 / 5, 4 / 6]
    )
    assert diagnostics.record_positions(np.array([1, 3, 3, 2, 4])).tolist() == [0, 1, 4]
    assert diagnostics.expected_records(4, 0.95).y[-1] == pytest.approx(25 / 12)
    moments = diagnostics.moments(losses)
    assert (moments.skewness, moments.excess_kurtosis) == pytest.approx(
        (stats.skew(losses), stats.kurtosis(losses))
    )


@pytest.mark.parametrize(
    ("plot", "family"),
    [
        (diagnostics.normal_qq, stats.norm(3, 2)),
        (diagnostics.exponential_qq, stats.expon(0, 2)),
        (diagnostics.lognormal_qq, stats.lognorm(0.5)),
        (diagnostics.gumbel_qq, stats.gumbel_r(3, 2)),
    ],
)
def test_a_qq_plot_of_its_own_family_is_the_diagonal(plot, family):
    sample = family.ppf(np.arange(1, 50_001) / 50_001)
    curve = plot(sample)
    assert curve.x == pytest.approx(curve.y, abs=0.03)
    assert curve.x.size < 600 and curve.y[-100:] == pytest.approx(sample[-100:])
