import re
from xml.etree import ElementTree

import numpy as np
import pytest
from pytest import approx

from evtcli.plots import render, style, svg, ticks
from evtcli.plots.style import Panel


@pytest.mark.parametrize("is_log", [False, True])
def test_points_fall_where_matplotlib_puts_them(is_log):
    x, y = np.array([1.0, 3, 40]), np.array([-2.0, 5, 1])

    def draw(ax):
        ax.plot(x, y, color="#123456")
        if is_log:
            style.log_axis(ax, "x", 0.5, 50)

    panel = Panel("<a> & b", draw, True)
    drawing = svg.panel_svgs(panel)[0]
    path = ElementTree.fromstring(drawing).find(".//*[@stroke='#123456']").get("d")
    ours = np.array(re.findall(r"[\d.]+", path), float).reshape(-1, 2) / 72
    with render.styled():
        (ax,) = render.sheet([panel], []).axes
    theirs = ax.transData.transform(np.column_stack([x, y])) / ax.figure.dpi
    assert ours[:, 0] == approx(theirs[:, 0], abs=2e-3)
    assert np.diff(ours[:, 1]) == approx(-np.diff(theirs[:, 1]), abs=3e-3)


def test_ticks_are_round():
    assert list(ticks.numbers(-0.013, 0.052)[0].values()) == ["0.00", "0.02", "0.04"]
    labels, factor = ticks.numbers(-2e5, 9e5)
    assert (list(labels.values())[:3], factor) == (["−200", "0", "200"], " (thousands)")
    days = np.array(["2019-03-05", "2021-03-04"], "datetime64[D]")
    assert list(ticks.dates(*days).values()) == ["Jul", "2020", "Jul", "2021"]
