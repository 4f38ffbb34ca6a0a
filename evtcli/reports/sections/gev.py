"""The tables and plots of a generalised extreme-value (GEV) fit to block maxima."""

from collections.abc import Sequence
from functools import partial

from evtcli import text
from evtcli.analysis.fits.gev import GevResult
from evtcli.analysis.fits.return_levels import Exceedance
from evtcli.core.checks import diagnostics
from evtcli.core.uncertainty.intervals import Estimate
from evtcli.data.series import LossSeries
from evtcli.plots import maxima as plots
from evtcli.plots.series import qq
from evtcli.plots.style import Panel
from evtcli.reports import cells
from evtcli.reports.document import Block, Figure, Paragraph, Table
from evtcli.reports.sections import regression

_RETURN_LEVEL_NOTE = "The N-year level is exceeded by one block in N years, on average."
_MAX_PROFILES = 4
"""The most return levels whose profile likelihood is plotted. Set by hand, for legibility."""


def block_name(result: GevResult) -> str:
    """Name the blocks in the plural, such as "months" or "blocks of 21"."""
    return f"{result.block}s" if isinstance(result.block, str) else f"blocks of {result.block}"


def _with_interval(probability: float | None, lower: float | None, upper: float | None) -> str:
    """Format a probability and any interval, such as "1.2% (0.5% to 2.6%)"."""
    interval = "" if upper is None else f" ({text.percent(lower)} to {text.percent(upper)})"
    return text.percent(probability) + interval


def _record_probability(result: GevResult) -> str:
    return _with_interval(
        result.record_probability, result.record_probability_lower, result.record_probability_upper
    )


def exceedance_paragraph(exceedance: Exceedance | None, period: str) -> list[Block]:
    """State how likely the loss of `--exceed` is to be exceeded, if that was asked and computed.

    `period` names the block or period to which `exceedance.probability` refers.
    """
    if exceedance is None or exceedance.probability is None:
        return []
    in_period = _with_interval(
        exceedance.probability, exceedance.probability_lower, exceedance.probability_upper
    )
    in_year = _with_interval(
        exceedance.annual_probability,
        exceedance.annual_probability_lower,
        exceedance.annual_probability_upper,
    )
    sentence = f"A loss above {exceedance.loss:g} has a probability of {in_period} in one {period}"
    if period != "year":
        sentence += f" and {in_year} in a year"
    if exceedance.waiting_years:
        sentence += f"; the mean wait is {text.duration(exceedance.waiting_years)}"
    if exceedance.waiting_years and exceedance.waiting_years_lower:
        longest = exceedance.waiting_years_upper
        upper = f"to {text.duration(longest)}" if longest else "or more"
        sentence += f" ({text.duration(exceedance.waiting_years_lower)} {upper})"
    return [Paragraph(f"{sentence}.")]


def tables(series: LossSeries, result: GevResult) -> list[Block]:
    """Return what `fit-gev` prints: parameters, return levels and the probability of a record."""
    block = result.block if isinstance(result.block, str) else "block"
    fit_method = cells.FIT_METHOD_NAMES[result.method]
    parameters = cells.parameter_table(
        f"GEV for {result.blocks:,} {block_name(result)}, by {fit_method}",
        {"Shape ξ": result.xi, "Location μ": result.mu, "Scale σ": result.sigma},
        result.confidence,
        cells.goodness_of_fit_note(result.loglik, result.anderson_darling),
    )
    decimals = cells.common_decimals(row.level for row in result.return_levels)
    return_levels = Table(
        "Return levels",
        ["Years", "Loss", cells.interval_heading(result.confidence)],
        [
            [f"{row.years:g}", *cells.value_and_interval(row.level, decimals)]
            for row in result.return_levels
        ],
        f"{_RETURN_LEVEL_NOTE} {cells.interval_note(result.ci, result.resamples)}",
        words=(),
    )
    new_record = Paragraph(
        f"The probability that the next {block} breaks the record loss of "
        f"{text.number(result.largest)} is {_record_probability(result)}."
    )
    exceed = exceedance_paragraph(result.exceed, block)
    return [parameters, return_levels, new_record, *exceed, *regression.blocks(series, result)]


def block_length_comparison(results: Sequence[GevResult]) -> list[Block]:
    """Compare the parameters and return levels of fits with different block lengths."""
    return [
        _parameters_by_block_length(results),
        _return_levels_by_block_length(results),
        *exceedance_paragraph(results[0].exceed, "block"),
    ]


def _parameters_by_block_length(results: Sequence[GevResult]) -> Table:
    decimals = cells.common_decimals(result.sigma for result in results)
    rows = [
        [
            block_name(result).capitalize(),
            f"{result.blocks:,}",
            _with_standard_error(result.xi, cells.XI_DECIMALS),
            _with_standard_error(result.mu, decimals),
            _with_standard_error(result.sigma, decimals),
            # With "to" between its ends, a small probability makes the table wider than a page.
            _record_probability(result).replace("% to ", "–"),
            text.p_value(result.anderson_darling.p_value),
        ]
        for result in results
    ]
    return Table(
        f"GEV fits by {cells.FIT_METHOD_NAMES[results[0].method]}",
        ["Blocks", "Count", "Shape ξ", "Location μ", "Scale σ", "New record", "Fit p"],
        rows,
        "Each ± is one standard error. New record is the probability that the next block exceeds "
        "the largest loss so far, with its interval. Fit p is the p-value of the Anderson–Darling "
        "test, and a value below 0.05 rejects the GEV.",
    )


def _with_standard_error(estimate: Estimate, decimals: int) -> str:
    value = text.fixed(estimate.value, decimals)
    return f"{value} ± {text.fixed(estimate.se, decimals)}" if estimate.se else value


def _return_levels_by_block_length(results: Sequence[GevResult]) -> Table:
    """Tabulate each return level in one row, with its intervals in the row below."""
    first = results[0]
    all_rows = [row for result in results for row in result.return_levels]
    decimals = cells.common_decimals(row.level for row in all_rows)
    rows = []
    for years in sorted({row.years for row in all_rows}):
        value_row = [f"{years:g}-year level"]
        interval_row = [cells.interval_heading(first.confidence)]
        for result in results:
            level = next((row.level for row in result.return_levels if row.years == years), None)
            value, interval = cells.value_and_interval(level, decimals)
            value_row.append(value)
            interval_row.append(interval)
        rows.append(value_row)
        if first.ci != "none":
            rows.append(interval_row)
    return Table(
        "Return levels",
        ["", *(block_name(result).capitalize() for result in results)],
        rows,
        f"{_RETURN_LEVEL_NOTE} There is none unless N years are longer than a block. "
        + cells.interval_note(first.ci, first.resamples),
        keeps_order=True,
    )


def diagnostics_figure(series: LossSeries, result: GevResult) -> Figure:
    """Plot the maxima, the fitted density and the residuals.

    The residuals are standard exponential if the GEV is the right model.
    """
    name, fit = block_name(result), result.fit
    residual_quantiles = diagnostics.exponential_qq(fit.model.residuals(fit.sample), 1)
    return Figure(
        f"gev-{result.block}",
        f"The largest loss in each of {result.blocks:,} {name}. If the GEV is right, its curve "
        "follows the histogram, the residuals scatter around 1 with no drift, and their quantiles "
        "follow the line. A small residual is a large loss.",
        [
            Panel(f"Maxima of {name}", partial(plots.maxima_in_time, series=series, result=result)),
            Panel("Histogram and fit", partial(plots.density, series=series, result=result)),
            Panel("Residuals in time", partial(plots.residuals, series=series, result=result)),
            Panel(
                "Residual quantiles",
                partial(qq, curve=residual_quantiles, reference="Exponential", observed="Residual"),
            ),
        ],
    )


def return_level_figure(series: LossSeries, result: GevResult) -> Figure:
    """Plot the maxima against Gumbel quantiles, the return levels and any profile likelihoods."""
    gumbel_quantiles = diagnostics.gumbel_qq(result.fit.sample)
    plotted = [
        Panel(
            "Against the Gumbel",
            partial(qq, curve=gumbel_quantiles, reference="Gumbel", observed="Maximum"),
        ),
        Panel("Return levels", partial(plots.return_levels, series=series, result=result)),
    ]
    caption = (
        f"The fit to {block_name(result)}. Maxima that bend above the Gumbel line have ξ > 0. The "
        "bars on the return levels are their intervals."
    )
    return_periods = [row.years for row in result.return_levels if row.level.value is not None]
    if profiles := result.return_level_profiles(return_periods[:_MAX_PROFILES]):
        curves = {f"{years:g}-year": curve for years, curve in profiles.items()}
        draw = partial(
            plots.profile_likelihoods, series=series, curves=curves, confidence=result.confidence
        )
        plotted.append(Panel("Profile likelihood of return levels", draw, wide=True))
        caption += " A profile likelihood crosses the grey line at the ends of the interval."
    return Figure("gev-return-levels", caption, plotted)


def panels(series: LossSeries, result: GevResult) -> list[Panel]:
    """Return the plots of `fit-gev`: any with covariates, the diagnostics and the return levels."""
    figures = regression.figures(series, result)
    figures += [diagnostics_figure(series, result), return_level_figure(series, result)]
    return [panel for figure in figures for panel in figure.panels]
