"""The plot of a book's ES against the amount of a hedge."""

import numpy as np

from evtcli.analysis.decisions.hedge_results import Hedge
from evtcli.plots import style
from evtcli.plots.panel import Axes, named
from evtcli.plots.style import BLUE, GREEN, INK, RED


def _unit_of(amounts: list[float]) -> tuple[float, str]:
    """The divisor that keeps the labels of an axis short, and the words for it."""
    largest = max(map(abs, amounts))
    if largest >= 1e7:
        return 1e6, ", millions"
    return (1e3, ", thousands") if largest >= 1e4 else (1, "")


@named(lambda hedge: f"hedge-{hedge.symbol}")
def es_against_amount(ax: Axes, hedge: Hedge) -> None:
    """The ES after each amount, with marks at no trade, at the best hedge and at any cure."""
    amounts, es = hedge.es_curve()
    amounts, es = amounts[np.isfinite(es)], es[np.isfinite(es)]
    (x_unit, x_words), (y_unit, y_words) = _unit_of(amounts.tolist()), _unit_of(es.tolist())
    ax.plot(amounts / x_unit, es / y_unit, color=BLUE, linewidth=1.2)
    best = "Best hedge, with the lag" if hedge.allows_for_lag else "Best hedge"
    marks = [("No trade", 0.0, INK, "o"), (best, hedge.best_amount, GREEN, "D")]
    if hedge.allows_for_lag:
        marks.append(("Without the lag", hedge.same_day_amount, BLUE, "o"))
    if hedge.cures:
        marks.append(("Smallest cure", hedge.amount, RED, "s"))
    for label, amount, colour, marker in marks:
        at = amounts == amount
        x, y = amounts[at] / x_unit, es[at] / y_unit
        style.dots(ax, x, y, colour, marker=marker, markersize=5, label=label)
    ax.set(xlabel=f"Amount bought (+) or sold (−){x_words}", ylabel=f"ES{y_words}")
    style.headroom(ax, 0.3)
    style.legend(ax, "upper center", columns=2)
