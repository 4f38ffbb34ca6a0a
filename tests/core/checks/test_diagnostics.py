import numpy as np
import pytest
from scipy import stats

from evtcli.core.checks import diagnostics
from tests.support import student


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
