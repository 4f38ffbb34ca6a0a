import numpy as np
import pytest
from scipy import stats

from evtcli.core.checks import forecast_tests, traffic_light


def with_breaches(days, count):
    return np.arange(days) < count


@pytest.mark.parametrize(
    ("days", "count"), [(250, 0), (250, 250), (250, 5), (1000, 10), (20_000, 240), (20_000, 0)]
)
def test_kupiec_is_the_ratio_of_binomial_likelihoods(days, count):
    ratio = 2 * (
        stats.binom.logpmf(count, days, count / days) - stats.binom.logpmf(count, days, 0.01)
    )
    assert forecast_tests.kupiec(with_breaches(days, count), 0.99) == pytest.approx(ratio, abs=1e-8)
    for degrees in (1, 2, 7):
        assert forecast_tests.chi_square_p(abs(ratio), degrees) == pytest.approx(
            stats.chi2.sf(ratio, degrees)
        )


@pytest.mark.parametrize("days", [300, 20_000])
def test_christoffersen_is_the_g_test_of_the_transitions(days):
    breached = np.random.default_rng(1).random(days) < 0.1
    table = stats.contingency.crosstab(breached[:-1], breached[1:]).count
    expected = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood").statistic
    assert forecast_tests.christoffersen(breached) == pytest.approx(expected)


@pytest.mark.parametrize("count", [0, 250])
def test_a_uniform_record_shows_no_dependence(count):
    assert forecast_tests.christoffersen(with_breaches(250, count)) == 0


def zone(breached, level):
    return traffic_light.ZONES[traffic_light.zones(breached, level)[-1]]


def test_the_basel_zones():
    zones = [zone(with_breaches(250, count), 0.99) for count in range(12)]
    assert zones == ["green"] * 5 + ["yellow"] * 5 + ["red"] * 2
    assert zone(with_breaches(250, 250), 0.99) == "red"
    assert zone(with_breaches(1000, 700), 0.99) == "green"
    assert zone(with_breaches(250, 0), 0.9999) == "green"


def test_quantile_loss_by_hand():
    loss = forecast_tests.quantile_loss(np.array([1.0, 5.0]), np.array([2.0, 2.0]), 0.9)
    assert loss == pytest.approx((0.1 * 1 + 0.9 * 3) / 2)


def test_each_test_rejects_about_five_percent_of_true_forecasts():
    rng, p_values = np.random.default_rng(0), []
    for _ in range(3000):
        breached = rng.random(5000) < 0.05
        count, runs = forecast_tests.kupiec(breached, 0.95), forecast_tests.christoffersen(breached)
        ratios = [(count, 1), (runs, 1), (count + runs, 2)]
        p_values.append([forecast_tests.chi_square_p(*ratio) for ratio in ratios])
    assert np.mean(np.array(p_values) < 0.05, axis=0) == pytest.approx([0.05] * 3, abs=0.015)


def test_the_es_test_has_its_size_and_some_power():
    overshoots = np.random.default_rng(0).standard_exponential((600, 50)) - 1
    assert np.mean(
        [forecast_tests.shortfall_p(row, 0) < 0.05 for row in overshoots]
    ) == pytest.approx(0.05, abs=0.02)
    assert forecast_tests.shortfall_p(overshoots[0] + 1, 0) < 0.001
    assert forecast_tests.shortfall_p(overshoots[0, :4], 0) is None
