"""The intervals of the probability of a record and of --exceed."""

import pytest
from scipy import stats

from tests.support import IBM, student, write_losses

pytestmark = pytest.mark.usefixtures("quick_tests_of_fit")


def test_the_profile_interval_of_a_probability_inverts_that_of_a_level(result):
    level = result("fit-gev", IBM, "--return-period 10")["gev"]["return_levels"][0]["level"]
    at_upper = result("fit-gev", IBM, "--exceed", level["upper"])["gev"]["exceed"]
    at_lower = result("fit-gev", IBM, "--exceed", level["lower"])["gev"]["exceed"]
    assert at_upper["probability_upper"] == pytest.approx(1 / 120, rel=2e-3)
    assert at_lower["probability_lower"] == pytest.approx(1 / 120, rel=2e-3)
    assert at_upper["waiting_years_lower"] == pytest.approx(10, rel=2e-3)


@pytest.mark.parametrize("kind", ["profile", "wald", "basic --resamples 50", "jackknife"])
def test_a_record_has_an_interval_of_every_kind(result, kind):
    gev = result("fit-gev", IBM, "--ci", kind)["gev"]
    lower, upper = gev["record_probability_lower"], gev["record_probability_upper"]
    assert 0 <= lower < gev["record_probability"] < upper < 0.1


def test_at_the_threshold_the_interval_is_the_binomial_one(result):
    losses = student(4000)
    write_losses("l.csv", losses)
    exceed = result("fit-gpd l.csv --kind losses --threshold 0.02 --exceed 0.02")["gpd"]["exceed"]
    exact = stats.binomtest(int((losses > 0.02).sum()), 4000).proportion_ci()
    ends = exceed["probability_lower"], exceed["probability_upper"]
    assert ends == pytest.approx(tuple(exact), rel=0.01)
