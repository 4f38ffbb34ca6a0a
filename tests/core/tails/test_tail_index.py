import numpy as np
import pytest
from scipy import stats

from evtcli.core.tails import tail_index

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
    assert {
        name: tail_index.estimates_by_k(name, top)[k - 1] for name in expected
    } == pytest.approx(expected)


@pytest.mark.parametrize("name", ["hill", "moment", "pickands"])
def test_asymptotic_errors_match_the_spread(name):
    spread = tail_index.estimates_by_k(name, PARETO[:, :1000])[:, 199].std()
    assert tail_index.asymptotic_se(name, 0.5, 200) == pytest.approx(spread, rel=0.07)
