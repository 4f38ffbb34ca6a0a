"""The tail-index estimators."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from evtcli import text
from evtcli.analysis.fits.tail_index import TailIndices
from evtcli.data.series import LossSeries
from evtcli.plots import tails as plots
from evtcli.plots.style import Panel
from evtcli.reports import cells
from evtcli.reports.document import Block, Figure, Table

_WORTH_ZOOMING = 800


def tables(series: LossSeries, result: TailIndices) -> list[Block]:
    rows, first = result.tail_index, result.tail_index[0]
    heading = cells.interval_heading(first.confidence)
    decimals = text.decimals_for(row.threshold for row in rows)
    return [
        Table(
            "Tail index",
            ["Estimator", "k", "Threshold", "ξ", heading, "α", heading],
            [
                [
                    row.estimator.capitalize(),
                    f"{row.k:,}",
                    text.fixed(row.threshold, decimals),
                    *cells.with_interval(row.xi, 3),
                    *cells.with_interval(row.alpha, 2),
                ]
                for row in rows
            ],
            "Each rests on the k largest losses (Pickands reaches to 4k). α = 1/ξ: moments of "
            "order α and above are infinite. Hill assumes a heavy tail, and is never below 0. "
            + cells.interval_note(first.ci, first.resamples),
        )
    ]


def figure(periods: Mapping[str, tuple[LossSeries, TailIndices]]) -> Figure:
    """With several periods, their curves are overlaid."""
    panels = []
    for title, estimator, is_zoomed, as_alpha in [
        ("Hill: ξ", "hill", False, False),
        ("Hill: ξ, zoomed", "hill", True, False),
        ("Hill: α", "hill", False, True),
        ("Hill: α, zoomed", "hill", True, True),
        ("Pickands", "pickands", True, False),
        ("Moment", "moment", True, False),
    ]:
        paths = {}
        if "zoomed" in title and all(s.losses.size < _WORTH_ZOOMING for s, _ in periods.values()):
            continue
        for name, (series, result) in periods.items():
            used = sorted({row.k for row in result.tail_index})
            most = 3 * used[-1] // (1 + (len(used) > 2)) if is_zoomed else series.losses.size // 4
            paths[name] = result.path(series, estimator, max(most, used[-1] + 1)), used
        if any(np.isfinite(path.y).sum() > 1 for path, _ in paths.values()):
            panels.append(Panel(title, partial(plots.index_paths, paths=paths, as_alpha=as_alpha)))
    caption = (
        "Each estimate against k, with its band; dotted lines mark the k used. A small k is noisy "
        "and a large k is biased, so read the estimate from a flat stretch between the two."
    )
    return Figure("tail-index" if len(periods) == 1 else "split-tail-index", caption, panels)


def panels(series: LossSeries, result: TailIndices) -> list[Panel]:
    return list(figure({"": (series, result)}).panels)
