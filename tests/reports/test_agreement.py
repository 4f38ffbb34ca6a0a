"""One figure reads the same wherever a report shows it."""

import re

import numpy as np
from matplotlib.figure import Figure
from pytest import approx

import evtcli
from evtcli.plots import tails
from tests.support import IBM, spawn, student, write_prices


def test_the_worst_years_es_in_percent_is_its_money_over_the_position(tmp_path):
    losses = np.append(student(500), 0.6)
    path = write_prices(tmp_path / "crash.csv", losses)
    printed = " ".join(spawn("stress", path, "--position", "1e6").stdout.split())
    share, money = re.search(r"the ES was ([\d.]+)% \(([\d,]+)\)", printed).groups()
    assert float(share) == approx(float(money.replace(",", "")) / 1e4, abs=0.05)


def test_the_tail_plot_marks_the_es_that_the_position_loses():
    view = evtcli.var(IBM, level=0.999, position=100)._run.outcomes[0].view
    ax = Figure().subplots()
    tails.tail(ax, view.series, {}, view.result.risk, as_percent_of_position=True)
    marks, labels = ax.get_legend_handles_labels()
    assert marks[labels.index("ES")].get_xdata() == approx(view.result.risk[0].es_money.value)
