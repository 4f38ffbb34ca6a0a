"""Block maxima."""

from collections.abc import Sequence
from functools import partial

from evtcli import text
from evtcli.analysis.fits.gev import GevResult
from evtcli.analysis.fits.return_levels import Exceedance
from evtcli.core.checks import diagnostics
from evtcli.data.series import LossSeries
from evtcli.plots import maxima as plots
from evtcli.plots.series import qq
from evtcli.plots.style import Panel
from evtcli.reports import cells
from evtcli.reports.document import Block, Figure, Paragraph, Table

_RETURN_NOTE = "The N-year level is passed by one block in N years, on average."


def block_name(result: GevResult) -> str:
    return f"{result.block}s" if isinstance(result.block, str) else f"blocks of {result.block}"


def exceedance(found: Exceedance | None, unit: str) -> list[Block]:
    if found is None or found.probability is None:
        return []
    chances = (
        f"A loss above {found.loss:g} has a chance of {text.percent(found.probability)} in one "
        f"{unit} and {text.percent(found.annual_probability)} in a year"
    )
    wait = f"; the mean wait is {text.duration(found.waiting_years)}" if found.waiting_years else ""
    return [Paragraph(f"{chances}{wait}.")]


def tables(series: LossSeries, result: GevResult) -> list[Block]:
    one = result.block if isinstance(result.block, str) else "block"
    parameters = {"Shape ξ": result.xi, "Location μ": result.mu, "Scale σ": result.sigma}
    title = f"GEV for {result.blocks:,} {block_name(result)}, by {cells.FITTED_BY[result.method]}"
    note = cells.fit_note(result.loglik, result.anderson_darling)
    decimals = cells.decimals_of(row.level for row in result.return_levels)
    levels = Table(
        "Return levels",
        ["Years", "Loss", cells.interval_heading(result.confidence)],
        [[f"{r.years:g}", *cells.with_interval(r.level, decimals)] for r in result.return_levels],
        f"{_RETURN_NOTE} {cells.interval_note(result.ci, result.resamples)}",
        words=(),
    )
    record = Paragraph(
        f"The chance that the next {one} breaks the record loss of {text.number(result.largest)} "
        f"is {text.percent(result.record_probability)}."
    )
    fitted = cells.parameter_table(title, parameters, result.confidence, note)
    return [fitted, levels, record, *exceedance(result.exceed, one)]


def comparison(results: Sequence[GevResult]) -> list[Block]:
    first = results[0]
    decimals = cells.decimals_of(result.sigma for result in results)
    fits = Table(
        f"GEV fits by {cells.FITTED_BY[first.method]}",
        ["Blocks", "Count", "Shape ξ", "Location μ", "Scale σ", "New record", "Fit p"],
        [
            [
                block_name(result).capitalize(),
                f"{result.blocks:,}",
                *(
                    text.fixed(e.value, places) + (f" ± {text.fixed(e.se, places)}" if e.se else "")
                    for e, places in [
                        (result.xi, 3),
                        (result.mu, decimals),
                        (result.sigma, decimals),
                    ]
                ),
                text.percent(result.record_probability),
                text.p_value(result.anderson_darling.p_value),
            ]
            for result in results
        ],
        "± is one standard error. New record is the chance that the next block breaks the largest "
        "loss so far. Fit p is from the Anderson–Darling test; below 0.05 speaks against the GEV.",
    )
    decimals = cells.decimals_of(row.level for result in results for row in result.return_levels)
    rows = []
    for years in sorted({row.years for result in results for row in result.return_levels}):
        values, ends = [f"{years:g}-year level"], [cells.interval_heading(first.confidence)]
        for result in results:
            level = next((row.level for row in result.return_levels if row.years == years), None)
            value, interval = cells.with_interval(level, decimals)
            values, ends = [*values, value], [*ends, interval]
        rows += [values] if first.ci == "none" else [values, ends]
    levels = Table(
        "Return levels",
        ["", *(block_name(result).capitalize() for result in results)],
        rows,
        f"{_RETURN_NOTE} A period no longer than a block has none. "
        + cells.interval_note(first.ci, first.resamples),
    )
    return [fits, levels, *exceedance(first.exceed, "block")]


def checks(series: LossSeries, result: GevResult) -> Figure:
    name, fit = block_name(result), result.fit
    residuals = diagnostics.exponential_qq(fit.model.residuals(fit.sample), 1)
    return Figure(
        f"gev-{result.block}",
        f"The largest loss in each of {result.blocks:,} {name}. If the GEV is right, its curve "
        "follows the histogram, the residuals scatter around 1 with no drift, and their quantiles "
        "follow the line. A small residual is a large loss.",
        [
            Panel(f"Maxima of {name}", partial(plots.in_time, series=series, result=result)),
            Panel("Histogram and fit", partial(plots.density, series=series, result=result)),
            Panel("Residuals in time", partial(plots.residuals, series=series, result=result)),
            Panel(
                "Residual quantiles",
                partial(qq, curve=residuals, reference="Exponential", observed="Residual"),
            ),
        ],
    )


def return_levels(series: LossSeries, result: GevResult) -> Figure:
    gumbel = diagnostics.gumbel_qq(result.fit.sample)
    panels = [
        Panel(
            "Against the Gumbel", partial(qq, curve=gumbel, reference="Gumbel", observed="Maximum")
        ),
        Panel("Return levels", partial(plots.return_levels, series=series, result=result)),
    ]
    caption = (
        f"For {block_name(result)}. Maxima that bend above the Gumbel line have ξ > 0. Bars on the "
        "return levels are their intervals."
    )
    spans = [row.years for row in result.return_levels if row.level.value is not None][:4]
    if curves := result.profiles(spans):
        named = {f"{years:g}-year": curve for years, curve in curves.items()}
        draw = partial(plots.profiles, series=series, curves=named, confidence=result.confidence)
        panels.append(Panel("Profile likelihood of return levels", draw, True))
        caption += " A profile likelihood crosses the grey line at the ends of the interval."
    return Figure("gev-return-levels", caption, panels)


def panels(series: LossSeries, result: GevResult) -> list[Panel]:
    return [*checks(series, result).panels, *return_levels(series, result).panels]
