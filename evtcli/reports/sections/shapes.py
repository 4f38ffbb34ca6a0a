"""The table, plot and finding that compare the estimates of the shape ξ."""

from functools import partial

from evtcli import text
from evtcli.analysis.fits.shapes import ShapeComparison, ShapeEstimate
from evtcli.plots.shapes import shape_estimates
from evtcli.plots.style import Panel
from evtcli.reports import cells
from evtcli.reports.document import Block, Figure, Paragraph, Table

_TEST_OF_FIT = {True: "rejected", False: "passed", None: "none"}


def blocks(comparison: ShapeComparison | None) -> list[Block]:
    """Return the finding, the table and the plot, or nothing if there is nothing to compare."""
    if comparison is None:
        return []
    rows = [
        [
            row.name,
            f"{row.sample_size:,}",
            *cells.value_and_interval(row.xi, cells.XI_DECIMALS),
            row.ci,
            _TEST_OF_FIT[row.is_rejected],
        ]
        for row in comparison.estimates
    ]
    note = (
        "Only jackknife and garch intervals allow for clustering. A jackknife interval is never "
        "narrower than the fit's own, and so can equal it. The test of fit is "
        "Anderson–Darling's at 5%. Hill's estimate cannot fall below 0, and runs high for a "
        "moderate tail."
    )
    if any(row.name == "Mixture" for row in comparison.estimates):
        note += " The mixture is fitted to small losses too, so the verdict above leaves it out."
    interval_heading = cells.interval_heading(comparison.confidence)
    columns = ["Method", "Values used", "ξ", interval_heading, "Interval by", "Test of fit"]
    panel = Panel("Estimates of ξ", partial(shape_estimates, comparison=comparison), wide=True)
    caption = "Each estimate with its interval. Above the line at 0 the tail is heavy."
    return [
        Paragraph(finding(comparison)),
        Table("All estimates of the shape ξ", columns, rows, note, words=(0, 4, 5)),
        Figure("shape-estimates", caption, [panel]),
    ]


def finding(comparison: ShapeComparison) -> str:
    """Say whether the estimates disagree beyond their intervals, and which to rely on."""
    values = [row.xi.value or 0.0 for row in comparison.estimates if row.name != "Mixture"]
    spread = (
        f"The estimates of ξ run from {text.fixed(min(values), 2)} to {text.fixed(max(values), 2)}"
    )
    if len(values) < len(comparison.estimates):
        spread = f"Apart from the mixture's, t{spread[1:]}"
    return f"{spread}{_agreement(comparison)} {_advice(comparison)}"


def _agreement(comparison: ShapeComparison) -> str:
    lowest, highest = comparison.lowest, comparison.highest
    if lowest is None or highest is None:
        return ", and too few have intervals to say whether they disagree."
    if comparison.disagree:
        return (
            f", and they disagree beyond their uncertainty: the intervals of {_quoted(lowest)} and "
            f"{_quoted(highest)} do not overlap."
        )
    start = text.fixed(highest.xi.lower, 2)
    shared = f"all values from {start} up"
    if lowest.xi.upper is not None:
        shared = f"{start} to {text.fixed(lowest.xi.upper, 2)}"
    return f", but they do not disagree beyond their uncertainty: their intervals share {shared}."


def _advice(comparison: ShapeComparison) -> str:
    preferred = next((r for r in comparison.estimates if r.name == comparison.preferred), None)
    if preferred is None:
        return (
            "No model both has a large enough sample and passes its test of fit, so rely on none "
            "alone, and quote the range."
        )
    advice = f"Rely on {_quoted(preferred)}, which passes its test of fit and allows any sign of ξ"
    if preferred.name != "GPD":
        is_rejected = any(row.name == "GPD" and row.is_rejected for row in comparison.estimates)
        advice += f"; the GPD {'fails that test' if is_rejected else 'has too few exceedances'}"
    advice += _on_the_sign(comparison, preferred)
    highest = comparison.highest
    if comparison.disagree and highest and highest is not preferred:
        return f"{advice}. For losses beyond the history, take {highest.name} as the cautious case."
    return f"{advice}."


def _on_the_sign(comparison: ShapeComparison, preferred: ShapeEstimate) -> str:
    """Name the sound fits that show a heavy tail, if the preferred one leaves that open."""
    heavy = [
        row.name
        for row in comparison.estimates
        if row.is_rejected is False and (row.xi.lower or 0) > 0
    ]
    if not heavy or preferred.xi.lower is None or preferred.xi.lower > 0:
        return ""
    return (
        f". Its interval does not show a heavy tail, but ξ is clearly above 0 by "
        f"{text.join_with_and(heavy)}, which the test does not reject either"
    )


def _quoted(row: ShapeEstimate) -> str:
    """Name an estimate with its value, such as "GPD at 0.068 (-0.127 to 0.262)"."""
    interval = (
        "" if row.xi.lower is None else f" ({cells.interval(row.xi, cells.XI_DECIMALS, ' to ')})"
    )
    return f"{row.name} at {text.fixed(row.xi.value, cells.XI_DECIMALS)}{interval}"
