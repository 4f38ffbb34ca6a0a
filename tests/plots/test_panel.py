import matplotlib
import pytest
from matplotlib.figure import Figure

import evtcli
from evtcli.plots import render
from evtcli.plots.panel import Panel, by_name
from tests.support import IBM


def test_names_come_from_titles_and_repeats_are_numbered():
    panels = [Panel(title, print) for title in ["Hill: ξ, zoomed", "99.9% VaR", "99.9% VaR"]]
    assert list(by_name(panels)) == ["hill-xi-zoomed", "99.9-var", "99.9-var-2"]


def test_the_panels_of_var_have_stable_names():
    panels = (
        evtcli.var(IBM, level=[0.99, 0.999], method=["gpd", "normal"])
        ._run.outcomes[0]
        .view.panels()
    )
    assert [panel.name for panel in panels] == ["tail", "methods-99", "methods-99.9"]


@pytest.mark.parametrize("title", ["IBM", r"$\nonsense$"])
def test_drawing_on_a_callers_axes_touches_nothing_else(title):
    tail = evtcli.var(IBM)._run.outcomes[0].view.panels()[0]
    figure = Figure()
    ax, neighbour = figure.subplots(2)
    before = dict(dict.items(matplotlib.rcParams)), figure.get_children(), ax.get_position().bounds
    render.draw_on(ax, Panel(title, tail.draw))
    figure.draw_without_rendering()
    after = dict(dict.items(matplotlib.rcParams)), figure.get_children(), ax.get_position().bounds
    assert after == before
    assert (ax.get_title(), ax.has_data(), neighbour.has_data()) == (title, True, False)
