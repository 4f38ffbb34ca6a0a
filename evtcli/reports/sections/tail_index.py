"""The table and plots of the Hill, Pickands and moment estimates of the tail index."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from evtcli import text
from evtcli.analysis.fits.tail_index import TailIndices
from evtcli.data.series import LossSeries
from evtcli.plots import tails as plots
from evtcli.plots.style import Panel
from evtcli.reports import cells
from evtcli.reports.document import Block, Figure, Table

_MIN_LOSSES_FOR_TWO_RANGES = 800
"""With fewer losses, the zoomed Hill plots would add little and are left out. Set by hand."""


class _PathPlot(NamedTuple):
    """A plot of one estimator against k, the number of largest losses that it uses."""

    title: str
    estimator: str
    is_zoomed: bool
    """Whether it covers only the range near the k that was used."""
    as_alpha: bool
    """Whether it shows α = 1/ξ in place of ξ."""


_PATH_PLOTS = (
    _PathPlot("Hill: ξ", "hill", is_zoomed=False, as_alpha=False),
    _PathPlot("Hill: ξ, zoomed", "hill", is_zoomed=True, as_alpha=False),
    _PathPlot("Hill: α", "hill", is_zoomed=False, as_alpha=True),
    _PathPlot("Hill: α, zoomed", "hill", is_zoomed=True, as_alpha=True),
    _PathPlot("Pickands", "pickands", is_zoomed=True, as_alpha=False),
    _PathPlot("Moment", "moment", is_zoomed=True, as_alpha=False),
)


def tables(series: LossSeries, result: TailIndices) -> list[Block]:
    """Return what `hill` prints: ξ and α = 1/ξ for each estimator and each k."""
    first = result.tail_index[0]
    interval_heading = cells.interval_heading(first.confidence)
    decimals = text.decimals_for(row.threshold for row in result.tail_index)
    rows = [
        [
            row.estimator.capitalize(),
            f"{row.k:,}",
            text.fixed(row.threshold, decimals),
            *cells.value_and_interval(row.xi, cells.XI_DECIMALS),
            *cells.value_and_interval(row.alpha, 2),
        ]
        for row in result.tail_index
    ]
    columns = ["Estimator", "k", "Threshold", "ξ", interval_heading, "α", interval_heading]
    note = (
        "Each estimate uses the k largest losses, except that of Pickands, which uses 4k. The tail "
        "index is α = 1/ξ, and moments of order α and above are infinite. Hill's estimator "
        "assumes a heavy tail, and is never below 0. "
        + cells.interval_note(first.ci, first.resamples)
    )
    return [Table("Tail index", columns, rows, note)]


def figures(periods: Mapping[str, tuple[LossSeries, TailIndices]]) -> list[Figure]:
    """Plot Hill's estimator against k, and then the others. Labelled periods are overlaid."""
    is_short = all(
        series.losses.size < _MIN_LOSSES_FOR_TWO_RANGES for series, _ in periods.values()
    )
    hill_panels: list[Panel] = []
    other_panels: list[Panel] = []
    for plot in _PATH_PLOTS:
        if is_short and plot.is_zoomed and plot.estimator == "hill":
            continue
        paths = {}
        for label, (series, result) in periods.items():
            used_ks = sorted({row.k for row in result.tail_index})
            max_k = _largest_plotted_k(series.losses.size, used_ks, plot.is_zoomed)
            paths[label] = result.hill_plot_curve(series, plot.estimator, max_k), used_ks
        if any(np.isfinite(path.y).sum() > 1 for path, _ in paths.values()):
            draw = partial(plots.hill_plot, paths=paths, as_alpha=plot.as_alpha)
            plotted = hill_panels if plot.estimator == "hill" else other_panels
            plotted.append(Panel(plot.title, draw))
    caption = (
        "Hill's estimate against k, with its confidence band. Dotted lines mark the k used. The "
        "estimate is noisy for a small k and biased for a large one, so read it where the curve is "
        "flat between the two."
    )
    name = "tail-index" if len(periods) == 1 else "split-tail-index"
    other_caption = (
        "The Pickands and moment estimates against k. Unlike Hill's, they can be negative."
    )
    return [
        Figure(name, caption, hill_panels),
        Figure(f"{name}-others", other_caption, other_panels),
    ]


def _largest_plotted_k(loss_count: int, used_ks: list[int], is_zoomed: bool) -> int:
    """Return where a plot ends, which is always beyond the largest k that was used.

    The full range is a quarter of the losses. A zoomed one is 3 times the largest k, or 1.5
    times if more than two were used. These factors are set by hand, for legibility.
    """
    largest_used = max(used_ks)
    if not is_zoomed:
        end = loss_count // 4
    elif len(used_ks) > 2:
        end = 3 * largest_used // 2
    else:
        end = 3 * largest_used
    return max(end, largest_used + 1)


def panels(series: LossSeries, result: TailIndices) -> list[Panel]:
    """Return the plots of `hill`: each estimator against k."""
    return [panel for figure in figures({"": (series, result)}) for panel in figure.panels]
