"""The tables and plots of a generalised Pareto (GPD) fit to the peaks over a threshold."""

from functools import partial

import numpy as np

from evtcli import text
from evtcli.analysis.fits.gpd import NON_EXCEEDANCE_PROBABILITY, GpdResult
from evtcli.core.checks import diagnostics
from evtcli.data.series import LossSeries
from evtcli.plots import tails as plots
from evtcli.plots.series import mean_excess, qq
from evtcli.plots.style import Panel, loss_label
from evtcli.reports import cells
from evtcli.reports.document import Block, Figure, Paragraph, Table
from evtcli.reports.sections import regression
from evtcli.reports.sections.gev import exceedance_paragraph


def tables(series: LossSeries, result: GpdResult) -> list[Block]:
    """Return what `fit-gpd` prints: parameters, return levels and the extremal index."""
    return [
        _parameter_table(result),
        _return_level_table(result),
        _clustering_paragraph(series, result),
        *exceedance_paragraph(result.exceed, series.period_noun),
        *regression.blocks(series, result),
    ]


def _parameter_table(result: GpdResult) -> Table:
    sample = "cluster peaks" if result.declustered else "losses"
    title = (
        f"GPD for the {result.exceedances:,} {sample} above {text.compact(result.threshold)}, "
        f"by {cells.FIT_METHOD_NAMES[result.method]}"
    )
    note = cells.goodness_of_fit_note(result.loglik, result.anderson_darling)
    if result.end_point is not None:
        note += f" With ξ below 0 the fitted tail ends, at {text.number(result.end_point)}."
    parameters = {"Shape ξ": result.xi, "Scale β": result.beta}
    return cells.parameter_table(title, parameters, result.confidence, note)


def _return_level_table(result: GpdResult) -> Table:
    interval_heading = cells.interval_heading(result.confidence)
    decimals = cells.common_decimals(row.level for row in result.return_levels)
    rows = [
        [
            f"{row.years:g}",
            *cells.value_and_interval(row.level, decimals),
            *cells.value_and_interval(row.not_passed, decimals),
        ]
        for row in result.return_levels
    ]
    note = (
        "The return level is the loss that is exceeded once in so many years, on average. With a "
        f"probability of {text.level(NON_EXCEEDANCE_PROBABILITY)}, no loss in all those years is "
        "above the figure under Not exceeded. " + cells.interval_note(result.ci, result.resamples)
    )
    columns = ["Years", "Return level", interval_heading, "Not exceeded", interval_heading]
    return Table("Return levels", columns, rows, note, words=())


def _clustering_paragraph(series: LossSeries, result: GpdResult) -> Paragraph:
    return Paragraph(
        f"The extremal index is {result.extremal_index:.2f}. It is 1 if large losses do not "
        "cluster, and 0.5 if a cluster has two of them on average. If a cluster ends after "
        f"{text.pluralise(result.run, series.period_noun)} below the threshold, the "
        f"{result.losses_above:,} losses form {text.pluralise(result.clusters, 'cluster')}, "
        f"which gives a second estimate of {result.extremal_index_runs:.2f}."
    )


def figures(series: LossSeries, result: GpdResult) -> list[Figure]:
    """Plot the fit's diagnostics, and its stability across thresholds where that is known."""
    diagnostics_figure = _diagnostics_figure(series, result)
    stability_panels = _threshold_stability_panels(series, result)
    if not stability_panels:
        return [diagnostics_figure]
    caption = (
        "The fit repeated at other thresholds, with Wald intervals. A flat curve around the "
        "threshold used means that the choice matters little."
    )
    return [diagnostics_figure, Figure("gpd-thresholds", caption, stability_panels)]


def _diagnostics_figure(series: LossSeries, result: GpdResult) -> Figure:
    fit = result.fit
    # The p-quantile of the exceedances is the loss that is exceeded with probability
    # rate * (1 - p), where rate is the probability of exceeding the threshold.
    quantiles = diagnostics.qq_curve(
        fit.excesses + fit.threshold,
        lambda p: fit.model.inverse_survival(fit.model.rate * (1 - p)),
    )
    tail = partial(
        plots.tail,
        series=series,
        models={"gpd": fit.model},
        tail_fraction=fit.model.rate,
        sample=fit.sample,
    )
    return Figure(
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


def _threshold_stability_panels(series: LossSeries, result: GpdResult) -> list[Panel]:
    """Plot ξ and the VaR against the threshold, each if it exists at two thresholds or more."""
    sweep = result.sweep
    statistics = [("xi", "ξ", sweep.xi), ("var", f"{text.level(sweep.level)} VaR", sweep.var)]
    return [
        Panel(
            f"{label} across thresholds",
            partial(plots.across_thresholds, series=series, result=result, figure=statistic),
        )
        for statistic, label, estimates in statistics
        if np.isfinite(estimates).sum() > 1
    ]


def panels(series: LossSeries, result: GpdResult) -> list[Panel]:
    """Return the plots of `fit-gpd`: any with covariates, the diagnostics, and the threshold's.

    The mean excess is not among `figures`, because a report has it in its own section.
    """
    shown = [*regression.figures(series, result), *figures(series, result)]
    draw = partial(
        mean_excess, periods={"": (series, result.threshold)}, confidence=result.confidence
    )
    return [
        *(panel for figure in shown for panel in figure.panels),
        Panel("Mean excess", draw, wide=True),
    ]
