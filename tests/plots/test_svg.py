import re
from itertools import pairwise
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


@pytest.mark.parametrize(("count", "shown"), [(4, 4), (11, 11), (40, 10)])
def test_crowded_labels_shrink_and_then_thin_out_rather_than_touch(count, shown):
    def draw(ax):
        ax.plot(np.arange(count), np.zeros(count))
        ax.set_xticks(range(count), [str(1980 + at) for at in range(count)])

    (drawing,) = svg.panel_svgs(Panel("Years", draw))
    years = [
        (float(text.get("x")), float(text.get("font-size")))
        for text in ElementTree.fromstring(drawing).findall("{*}text")
        if re.fullmatch(r"\d{4}", text.text or "")
    ]
    assert len(years) == shown
    digit = 1303 / 2048  # DejaVu Sans, in ems
    assert all(right - left > 4 * digit * size for (left, size), (right, _) in pairwise(years))
