import numpy as np
import pytest

from evtcli import EvtError, fit_gpd
from tests.support import nasty, student


@pytest.mark.parametrize("kind", ["flat", "pegged", "rounded"])
def test_ties_at_the_threshold_do_not_inflate_the_tail(kind):
    for seed in range(10):
        losses = nasty(kind, 2000, seed)
        assert np.quantile(losses, 0.998) / 1.5 < fit_gpd(losses).var(0.999) < 1.2 * losses.max()


def test_rounding_leaves_the_shape_unbiased():
    exact = [student(5000, seed) for seed in range(40)]
    shifts = [fit_gpd(np.round(x / 0.004) * 0.004).xi - fit_gpd(x).xi for x in exact]
    assert abs(np.mean(shifts)) < 0.04


def test_a_truly_heavy_tail_keeps_its_threshold():
    for seed in range(30):
        fit = fit_gpd(np.random.default_rng(seed).random(2000) ** -0.9)
        assert (fit.exceedances, fit.notices) == (100, ())


def test_too_many_zeros_are_named():
    with pytest.raises(EvtError, match="994 losses are zeros"):
        fit_gpd(np.append(np.zeros(994), np.arange(1, 7)))
