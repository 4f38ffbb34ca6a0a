"""The threshold-free mixture."""

from functools import partial

from evtcli import text
from evtcli.analysis.fits.mixture import MixtureResult
from evtcli.data.series import LossSeries
from evtcli.plots import tails as plots
from evtcli.plots.style import Panel
from evtcli.reports import cells
from evtcli.reports.document import Block, Figure, Table


def tables(series: LossSeries, result: MixtureResult) -> list[Block]:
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
        f"Log-likelihood {result.loglik:,.2f}. {cells.interval_note(result.ci, result.resamples)}"
    )
    title = f"Weibull–GPD mixture for the {result.positive_losses:,} positive losses"
    implied = result.implied_thresholds
    decimals = text.decimals_for(row.threshold for row in implied)
    blocks: list[Block] = [
        cells.parameter_table(title, parameters, result.confidence, note),
        Table(
            "Implied thresholds",
            ["Weibull share", *(text.level(row.epsilon) for row in implied)],
            [["Threshold", *(text.fixed(row.threshold, decimals) for row in implied)]],
            "Above each threshold, the Weibull makes less than that share of the density.",
        ),
    ]
    if len(result.peaks) > 1:
        rows = [
            [
                "Rival" if at else "The fit",
                text.fixed(peak["loglik"], 2),
                text.number(peak["location"]),
                f"{peak['width']:.2g}",
                text.fixed(peak["xi"], 3),
                text.number(peak["quantile_9999"]),
            ]
            for at, peak in enumerate(result.peaks)
        ]
        columns = ["Peak", "Log-likelihood", "Location", "Width", "ξ", "99.99% loss"]
        note = (
            "Peaks within about 2 of the best explain the positive losses about equally well. "
            "The 99.99% loss is among those alone."
        )
        blocks.append(Table("Peaks of the likelihood", columns, rows, note))
    return blocks


def figure(series: LossSeries, result: MixtureResult) -> Figure:
    fit = result.fit
    tail = partial(
        plots.tail, series=series, models={"mixture": fit.model}, share=fit.model.share / 2
    )
    return Figure(
        "mixture",
        "The histogram of all but the largest 1% of the positive losses, with the mixture and its "
        "two parts; and the tail, where the curve should follow the dots.",
        [
            Panel("Body", partial(plots.mixture_density, series=series, fit=fit)),
            Panel("Tail", tail),
        ],
    )


def panels(series: LossSeries, result: MixtureResult) -> list[Panel]:
    return list(figure(series, result).panels)
