from functools import partial
from itertools import combinations
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import evtcli
from evtcli.plots import render, style
from evtcli.plots.panel import Panel
from tests.support import IBM


def drawn_axes(panel):
    """The axes of a panel that is drawn at half width, or at full width if it is wide."""
    with render.styled():
        figure = render.sheet([panel, panel], [])
        FigureCanvasAgg(figure).draw()
    return figure.axes[0]


def visible_x_labels(ax):
    low, high = ax.get_xlim()
    return [text for text in ax.get_xticklabels() if low <= text.get_position()[0] <= high]


def overlap(texts):
    boxes = [text.get_window_extent() for text in texts]
    return any(one.overlaps(other) for one, other in combinations(boxes, 2))


def svg_texts(svg):
    return [text.text for text in ElementTree.fromstring(svg).findall(".//{*}text")]


def labelled_line(ax, label):
    ax.plot([0, 1], [0, 1], label=label)
    style.legend(ax, "upper left")


@pytest.mark.parametrize(("count", "shown"), [(4, 4), (11, 11), (40, 10)])
def test_crowded_labels_shrink_and_then_thin_out_rather_than_touch(count, shown):
    def draw(ax):
        ax.plot(np.arange(count), np.zeros(count))
        style.set_ticks(ax, "x", {index: str(1980 + index) for index in range(count)})
        ax.set_xlabel("Year")

    labels = visible_x_labels(drawn_axes(Panel("Years", draw)))
    assert len(labels) == shown and not overlap(labels)


def test_crowded_categories_slant_and_all_keep_their_names():
    names = [f"20{year}–09" for year in range(10, 22)]

    def draw(ax):
        ax.bar(range(12), range(12))
        style.set_ticks(ax, "x", dict(enumerate(names)))

    labels = visible_x_labels(drawn_axes(Panel("Scenarios", draw)))
    assert [(label.get_text(), label.get_rotation()) for label in labels] == [
        (name, 40) for name in names
    ]


@pytest.mark.parametrize("days", [4, 11, 25, 45, 100, 200, 400, 730, 1500, 5000, 40_000])
def test_any_span_of_dates_has_labels_that_do_not_touch(days):
    dates = np.datetime64("1910-11-20") + np.arange(days).astype("timedelta64[D]")

    def draw(ax):
        style.thinned_line(ax, dates, np.arange(days), style.BLUE)
        style.time_axis(ax, dates)

    labels = visible_x_labels(drawn_axes(Panel("Dates", draw)))
    assert len(labels) >= 2 and not overlap(labels)
    assert not any(":" in label.get_text() for label in labels)


@pytest.mark.parametrize(
    ("top", "label", "tick"),
    [
        (900, "Loss", "800"),
        (9e5, "Loss (thousands)", "800"),
        (9e9, "Loss (billions)", "8"),
        (9e-6, "Loss (millionths)", "8"),
        (9e-15, "Loss (× 10⁻¹⁵)", "8"),
    ],
)
def test_a_common_factor_moves_to_the_axis_label(top, label, tick):
    def draw(ax):
        ax.plot([0, 1], [0, top])
        ax.set_ylabel("Loss")

    texts = svg_texts(render.panel_svg(Panel("Money", draw)))
    assert texts[texts.index(label) - 1] == tick


def test_long_tick_labels_clear_the_name_of_the_y_axis():
    def draw(ax):
        ax.plot([0, 1], [1e7 - 10, 1e7 + 5])
        ax.set_ylabel("Loss")

    ax = drawn_axes(Panel("Narrow range", draw))
    assert not overlap([ax.yaxis.label, *ax.get_yticklabels()])


def test_a_long_title_and_a_long_legend_stay_inside_the_panel():
    def draw(ax):
        for index in range(6):
            ax.plot([0, 1], [0, index], label=f"garch-normal {index}")
        style.legend(ax, "upper left", 6)

    ax = drawn_axes(Panel("W" * 300, draw))
    assert ax.get_title("left").endswith("W…")
    for artist in (ax._left_title, ax.get_legend()):
        assert artist.get_window_extent().x1 < ax.bbox.x1 + 5


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        (r"$\frac$ and $1", r"$\frac$ and $1"),
        ('<path d="1.23456"> &', '<path d="1.23456"> &'),
        ("a\x1b\x00b\nc", "a\ufffd\ufffdb c"),
        ("日経平均", "日経平均"),
    ],
)
def test_a_users_text_stays_text(text, shown):
    svg = render.panel_svg(Panel(text, partial(labelled_line, label=text)))
    assert svg_texts(svg).count(shown) == 2


def test_the_svg_is_the_same_under_any_settings_and_leaves_them_alone():
    panel = evtcli.var(IBM)._run.outcomes[0].view.panels()[0]
    usual = render.panel_svg(panel)
    with matplotlib.rc_context({"lines.linewidth": 9, "svg.fonttype": "path"}):
        before = dict(dict.items(matplotlib.rcParams))
        assert render.panel_svg(panel) == usual
        assert dict(dict.items(matplotlib.rcParams)) == before
    assert "DOCTYPE" not in usual
