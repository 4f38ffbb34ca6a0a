"""The tables and plots of the Weibull–GPD mixture, which needs no threshold."""

from dataclasses import replace
from functools import partial

from evtcli import text
from evtcli.analysis.fits.mixture import MixtureResult
from evtcli.core.mixture.notices import RIVAL_LOGLIK_GAP
from evtcli.data.series import LossSeries
from evtcli.plots import tails as plots
from evtcli.plots.style import Panel
from evtcli.reports import cells
from evtcli.reports.document import Block, Figure, Table

_NEGLIGIBLE_WIDTH = 1e-4
"""A width below this fraction of the location is lost in the location's last printed digit."""
_NEAR_ZERO = "near 0"


def tables(series: LossSeries, result: MixtureResult) -> list[Block]:
    """Return what `fit-mixture` prints: parameters, implied thresholds and any rival optima."""
    blocks: list[Block] = [_parameter_table(result), _implied_threshold_table(result)]
    if len(result.peaks) > 1:
        blocks.append(_local_optima_table(result))
    return blocks


def _parameter_table(result: MixtureResult) -> Table:
    parameters = {
        "Weibull shape": result.weibull_shape,
        "Weibull rate": result.weibull_rate,
        "Location": result.location,
        "Width": result.width,
        "GPD shape ξ": result.xi,
        "GPD scale σ": result.sigma,
    }
    note = (
        "The GPD takes over from the Weibull around the location, within about the width. "
        f"The log-likelihood is {result.loglik:,.2f}. "
        + cells.interval_note(result.ci, result.resamples)
    )
    title = f"Weibull–GPD mixture for the {result.positive_losses:,} positive losses"
    table = cells.parameter_table(title, parameters, result.confidence, note)
    if not _is_negligible(result.width.value, result.location.value):
        return table
    rows = [
        [name, _NEAR_ZERO if name == "Width" else value, *rest] for name, value, *rest in table.rows
    ]
    return replace(table, rows=rows)


def _is_negligible(width: float | None, location: float | None) -> bool:
    return width is not None and width < _NEGLIGIBLE_WIDTH * abs(location or 0)


def _implied_threshold_table(result: MixtureResult) -> Table:
    implied = result.implied_thresholds
    decimals = text.decimals_for(row.threshold for row in implied)
    return Table(
        "Implied thresholds",
        ["Weibull share", *(text.level(row.epsilon) for row in implied)],
        [["Threshold", *(text.fixed(row.threshold, decimals) for row in implied)]],
        "Above each threshold, the Weibull makes up less than that share of the density.",
    )


def _local_optima_table(result: MixtureResult) -> Table:
    """List the local maxima of the likelihood, of which the first is the reported fit."""

    def label(loglik: float) -> str:
        return "Rival" if result.loglik - loglik < RIVAL_LOGLIK_GAP else "Lower peak"

    rows = [
        [
            "The fit" if index == 0 else label(optimum["loglik"]),
            text.fixed(optimum["loglik"], 2),
            text.number(optimum["location"]),
            _NEAR_ZERO
            if _is_negligible(optimum["width"], optimum["location"])
            else text.number(optimum["width"], 2),
            text.fixed(optimum["xi"], cells.XI_DECIMALS),
            text.number(optimum["quantile_9999"]),
        ]
        for index, optimum in enumerate(result.peaks)
    ]
    columns = ["Peak", "Log-likelihood", "Location", "Width", "ξ", "99.99% loss"]
    note = (
        f"A rival's log-likelihood is within {RIVAL_LOGLIK_GAP:g} of the fit's, so the data do not "
        "rule it out. The 99.99% loss is among the positive losses alone."
    )
    return Table("Peaks of the likelihood", columns, rows, note)


def figure(series: LossSeries, result: MixtureResult) -> Figure:
    """Plot the fitted density, and the fitted tail over the larger half of the positive losses."""
    fit = result.fit
    body = partial(plots.mixture_density, series=series, fit=fit)
    tail = partial(
        plots.tail,
        series=series,
        models={"mixture": fit.model},
        tail_fraction=fit.model.positive_share / 2,
    )
    caption = (
        "The first plot is a histogram of all but the largest 1% of the positive losses, with the "
        "mixture and its two parts. The second is the tail, where the curve should follow the dots."
    )
    return Figure("mixture", caption, [Panel("Body", body), Panel("Tail", tail)])


def panels(series: LossSeries, result: MixtureResult) -> list[Panel]:
    """Return the plots of `fit-mixture`: the body and the tail."""
    return list(figure(series, result).panels)
