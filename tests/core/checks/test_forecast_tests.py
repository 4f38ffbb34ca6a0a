import math

import numpy as np
import pytest
from scipy import stats

from evtcli.core.checks import forecast_tests, traffic_light


def with_exceptions(days, count):
    return np.arange(days) < count


@pytest.mark.parametrize(
    ("days", "count"), [(250, 0), (250, 250), (250, 5), (1000, 10), (20_000, 240), (20_000, 0)]
)
def test_kupiec_is_the_ratio_of_binomial_likelihoods(days, count):
    ratio = 2 * (
        stats.binom.logpmf(count, days, count / days) - stats.binom.logpmf(count, days, 0.01)
    )
    assert forecast_tests.kupiec(with_exceptions(days, count), 0.99) == pytest.approx(
        ratio, abs=1e-8
    )


@pytest.mark.parametrize("x", [0, 0.3, 3.84, 14.07, 200])
def test_chi_square_p_values_match_their_closed_forms(x):
    one_degree = math.erfc(math.sqrt(x / 2))
    series = math.sqrt(2 * x / math.pi) * math.exp(-x / 2) * (1 + x / 3 + x**2 / 15)
    p_values = [forecast_tests.chi_square_p(x, degrees) for degrees in (1, 2, 7)]
    closed_forms = [one_degree, math.exp(-x / 2), one_degree + series]
    assert p_values == pytest.approx(closed_forms, rel=1e-10, abs=0)


def test_the_binomial_test_counts_both_of_two_equally_likely_tails():
    assert forecast_tests.binomial_p(1, 10, 0.5) == pytest.approx(22 / 1024, rel=1e-12)


@pytest.mark.parametrize("days", [300, 20_000])
def test_christoffersen_is_the_g_test_of_the_transitions(days):
    is_exception = np.random.default_rng(1).random(days) < 0.1
    table = stats.contingency.crosstab(is_exception[:-1], is_exception[1:]).count
    expected = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood").statistic
    assert forecast_tests.christoffersen(is_exception) == pytest.approx(expected)


@pytest.mark.parametrize("count", [0, 250])
def test_a_constant_sequence_shows_no_dependence(count):
    assert forecast_tests.christoffersen(with_exceptions(250, count)) == 0


def zone(is_exception, level):
    return traffic_light.ZONES[traffic_light.zones(is_exception, level)[-1]]


def test_the_basel_zones():
    zones = [zone(with_exceptions(250, count), 0.99) for count in range(12)]
    assert zones == ["green"] * 5 + ["yellow"] * 5 + ["red"] * 2
    assert zone(with_exceptions(250, 250), 0.99) == "red"
    assert zone(with_exceptions(1000, 700), 0.99) == "green"
    assert zone(with_exceptions(250, 0), 0.9999) == "green"


def test_quantile_loss_by_hand():
    loss = forecast_tests.quantile_loss(np.array([1.0, 5.0]), np.array([2.0, 2.0]), 0.9)
    assert loss == pytest.approx((0.1 * 1 + 0.9 * 3) / 2)


def test_each_test_rejects_about_five_percent_of_true_forecasts():
    rng, p_values = np.random.default_rng(0), []
    for _ in range(3000):
        is_exception = rng.random(5000) < 0.05
        coverage = forecast_tests.kupiec(is_exception, 0.95)
        independence = forecast_tests.christoffersen(is_exception)
        ratios = [(coverage, 1), (independence, 1), (coverage + independence, 2)]
        p_values.append([forecast_tests.chi_square_p(*ratio) for ratio in ratios])
    assert np.mean(np.array(p_values) < 0.05, axis=0) == pytest.approx([0.05] * 3, abs=0.015)


def test_the_es_test_has_its_size_and_some_power():
    residuals = np.random.default_rng(0).standard_exponential((600, 50)) - 1
    assert np.mean(
        [forecast_tests.mcneil_frey_p(row, 0) < 0.05 for row in residuals]
    ) == pytest.approx(0.05, abs=0.02)
    assert forecast_tests.mcneil_frey_p(residuals[0] + 1, 0) < 0.001
    assert forecast_tests.mcneil_frey_p(residuals[0, :4], 0) is None
