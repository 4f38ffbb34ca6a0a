"""The plot that compares the estimates of the shape ξ."""

from evtcli.analysis.fits.shapes import ShapeComparison
from evtcli.plots import style
from evtcli.plots.panel import Axes, named
from evtcli.plots.style import BLUE, GREY, RED


@named("shape-estimates")
def shape_estimates(ax: Axes, comparison: ShapeComparison) -> None:
    """Each estimate of ξ with its confidence interval. The preferred one stands out."""
    ax.axhline(0, color=GREY, linewidth=0.9)
    for x, row in enumerate(comparison.estimates):
        is_preferred = row.name == comparison.preferred
        colour, marker = (RED, "s") if is_preferred else (BLUE, "o")
        if row.xi.lower is not None and row.xi.upper is not None:
            ax.plot([x, x], [row.xi.lower, row.xi.upper], color=colour, marker="_")
        label = "Preferred" if is_preferred else None
        style.dots(ax, x, row.xi.value, colour, marker=marker, markersize=5, label=label)
    names = [row.name.replace(" ", " \n") for row in comparison.estimates]
    style.set_ticks(ax, "x", dict(enumerate(names)))
    ax.set(xlim=(-0.5, len(names) - 0.5), ylabel="Shape ξ")
    style.headroom(ax, 0.1)
    style.legend(ax, "upper left")
