"""Peaks over threshold."""

from functools import partial

import numpy as np

from evtcli import text
from evtcli.analysis.fits.gpd import SAFE_CHANCE, GpdResult
from evtcli.core.checks import diagnostics
from evtcli.data.series import LossSeries
from evtcli.plots import tails as plots
from evtcli.plots.series import qq
from evtcli.plots.style import Panel, loss_label
from evtcli.reports import cells
from evtcli.reports.document import Block, Figure, Paragraph, Table
from evtcli.reports.sections.maxima import exceedance


def tables(series: LossSeries, result: GpdResult) -> list[Block]:
    what = "cluster peaks" if result.declustered else "losses"
    title = (
        f"GPD for the {result.exceedances:,} {what} above {text.short(result.threshold)}, "
        f"by {cells.FITTED_BY[result.method]}"
    )
    note = cells.fit_note(result.loglik, result.anderson_darling)
    if result.end_point is not None:
        note += f" With ξ below 0 the fitted tail ends, at {text.number(result.end_point)}."
    parameters = {"Shape ξ": result.xi, "Scale β": result.beta}
    heading = cells.interval_heading(result.confidence)
    decimals = cells.decimals_of(row.level for row in result.return_levels)
    levels = Table(
        "Return levels",
        ["Years", "Loss", heading, "Not passed", heading],
        [
            [
                f"{row.years:g}",
                *cells.with_interval(row.level, decimals),
                *cells.with_interval(row.not_passed, decimals),
            ]
            for row in result.return_levels
        ],
        "The loss is passed once in so many years on average. Not passed is the loss that all "
        f"those years stay below with a chance of {text.level(SAFE_CHANCE)}. "
        + cells.interval_note(result.ci, result.resamples),
        words=(),
    )
    clusters = Paragraph(
        f"The extremal index is {result.extremal_index:.2f}; 1 means that large losses come alone, "
        f"0.5 that they come in pairs. If a cluster ends after "
        f"{text.counted(result.run, series.counted)} below the threshold, the "
        f"{result.losses_above:,} losses form {text.counted(result.clusters, 'cluster')} "
        f"(index {result.extremal_index_runs:.2f})."
    )
    fitted = cells.parameter_table(title, parameters, result.confidence, note)
    return [fitted, levels, clusters, *exceedance(result.exceed, series.counted)]


def figures(series: LossSeries, result: GpdResult) -> list[Figure]:
    fit = result.fit
    quantiles = diagnostics.quantiles_against(
        fit.excesses + fit.threshold,
        lambda share: fit.model.inverse_survival(fit.model.rate * (1 - share)),
    )
    tail = partial(
        plots.tail,
        series=series,
        models={"gpd": fit.model},
        share=fit.model.rate,
        sample=fit.sample,
    )
    checks = Figure(
        "gpd-checks",
        "If the GPD is right, its curves follow the dots, the residuals scatter around 1 with no "
        "drift, and the quantiles follow the line. The last few dots stray even then.",
        [
            Panel(
                "Excess distribution",
                partial(plots.excess_distribution, series=series, result=result),
            ),
            Panel("Tail", tail),
            Panel("Residuals in time", partial(plots.residuals, series=series, result=result)),
            Panel(
                "Quantiles",
                partial(qq, curve=quantiles, reference="GPD", observed=loss_label(series)),
            ),
        ],
    )
    titles = {"xi": "ξ", "var": f"{text.level(result.sweep.level)} VaR"}
    sweeps = [
        Panel(
            f"{title} across thresholds",
            partial(plots.across_thresholds, series=series, result=result, figure=key),
        )
        for key, title in titles.items()
        if np.isfinite(getattr(result.sweep, key)).sum() > 1
    ]
    caption = (
        "The fit repeated at other thresholds, with Wald bands. A flat stretch around the "
        "threshold used means that the choice matters little."
    )
    return [checks, Figure("gpd-thresholds", caption, sweeps)] if sweeps else [checks]


def panels(series: LossSeries, result: GpdResult) -> list[Panel]:
    return [panel for figure in figures(series, result) for panel in figure.panels]
