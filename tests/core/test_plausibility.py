import numpy as np

from evtcli.core import plausibility as proportion
from evtcli.core.history import Forecasts, History, Windows
from tests.support import codes, student, write_losses


def test_a_wild_forecast_is_a_failed_fit_and_the_last_sane_one_stands():
    var = np.repeat([[0.03, 50, 0.04, 0.05]], 10, axis=1)
    es = np.repeat([[0.04, 60, 0.05, np.inf]], 10, axis=1)
    wild = Forecasts(var, es, np.ones(40), np.zeros(4, bool))
    sane = proportion.replace_implausible(
        wild, 0, 0.99, Windows(History(student(290)), 250, 10), False
    )
    assert sane.var[::10].tolist() == [0.03, 0.03, 0.04, 0.04]
    assert sane.failed.tolist() == [False, True, False, True]


def test_a_wild_figure_is_warned_of_and_a_heavy_tail_is_not(result):
    spread = write_losses("a.csv", np.append(np.full(240, 1e-9), np.geomspace(1e-8, 1, 14)))
    assert "out_of_proportion" in codes(result("var --kind losses --ci none", spread))
    assert "out_of_proportion" in codes(result("fit-gpd --kind losses --ci none", spread))
    heavy = write_losses("b.csv", np.random.default_rng(0).random(2000) ** -0.8)
    assert "out_of_proportion" not in codes(result("var --kind losses --level 99.99", heavy))
