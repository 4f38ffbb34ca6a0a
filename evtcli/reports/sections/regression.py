"""The tables and plots of a GEV or GPD fit with a trend or covariates."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from evtcli import text
from evtcli.analysis.fits.gev import GevResult
from evtcli.analysis.fits.gpd import GpdResult
from evtcli.analysis.fits.regression.alignment import TREND
from evtcli.analysis.fits.regression_result import CovariateSummary, RegressionResult, Scenario
from evtcli.core.checks import diagnostics
from evtcli.core.uncertainty.intervals import Estimate
from evtcli.data.series import LossSeries
from evtcli.plots import regression as plots
from evtcli.plots.series import qq
from evtcli.plots.style import Panel
from evtcli.reports import cells
from evtcli.reports.document import Block, Figure, Paragraph, Table

_GEV_PARAMETERS = {"location": "Location μ", "scale": "Log scale ln σ"}
_GPD_PARAMETERS = {"scale": "Log scale ln β", "rate": "Log-odds of exceeding"}
_PARTS = {"maxima": "Maxima", "excesses": "Excesses", "rate": "Rate", "both": "Both"}
_GEV_QUANTILES = {"Median": 0.5, "95% quantile": 0.95}
_DEFAULT_GPD_LEVELS = (0.99, 0.999)
_SIGNIFICANCE = 0.05


def blocks(series: LossSeries, result: GevResult | GpdResult) -> list[Block]:
    """Return the finding, the coefficients, the comparison and the figures of each scenario."""
    regression = result.regression
    if regression is None:
        return []
    noun = _noun(series, result)
    return [
        Paragraph(finding(result)),
        _coefficient_table(series, result, regression),
        _comparison_table(regression),
        *(_scenario_table(result, regression, each, noun) for each in regression.scenarios),
    ]


def finding(result: GevResult | GpdResult) -> str:
    """Say whether the covariates matter, by the test of all slopes together."""
    regression = result.regression
    assert regression is not None
    p_value = next(row.lr_p for row in reversed(regression.comparisons) if row.lr_p is not None)
    basis = "allowing for clustering" if _allows_for_clustering(regression) else "if independent"
    test = f"{_p_words(p_value)}, {basis}"
    names = [_spoken(covariate) for covariate in regression.covariates]
    if p_value >= _SIGNIFICANCE:
        return f"The data do not show that the extremes change with {' or '.join(names)} ({test})."
    if len(names) == 1:
        return f"The extremes change with {names[0]} ({test})."
    together = f"The extremes change with at least one of {text.join_with_and(names)} ({test})."
    return " ".join([together, *_separate_findings(regression)])


def _separate_findings(regression: RegressionResult) -> Iterator[str]:
    """Say whether each covariate matters beside the others, by Bonferroni's rule on its slopes."""
    for covariate in regression.covariates:
        terms = [term for term in regression.terms if term.covariate == covariate.name]
        if p_values := [term.p_value for term in terms if term.p_value is not None]:
            p_value = min(1.0, len(p_values) * min(p_values))
            verdict = "has an effect" if p_value < _SIGNIFICANCE else "shows no effect"
            yield f"Given the rest, {_spoken(covariate)} {verdict} ({_p_words(p_value)})."


def _p_words(p_value: float) -> str:
    return f"p {'<' if p_value < 0.001 else '='} {max(p_value, 0.001):.3f}"


def _allows_for_clustering(regression: RegressionResult) -> bool:
    return any(row.design_effect is not None for row in regression.comparisons)


def _spoken(covariate: CovariateSummary) -> str:
    return "time" if covariate.name == TREND else covariate.name


def _noun(series: LossSeries, result: GevResult | GpdResult) -> str:
    """Name one block or period."""
    if isinstance(result, GpdResult):
        return series.period_noun
    return result.block if isinstance(result.block, str) else "block"


def _coefficient_table(
    series: LossSeries, result: GevResult | GpdResult, regression: RegressionResult
) -> Table:
    is_gev, noun = isinstance(result, GevResult), _noun(series, result)
    per_time = "per period" if series.days is None else "per year"
    rows = []
    for intercept in regression.intercepts:
        label = (_GEV_PARAMETERS if is_gev else _GPD_PARAMETERS)[intercept.parameter]
        rows.append([label, "intercept", *_estimate_cells(intercept.estimate), ""])
        rows += [
            [
                label,
                per_time if term.covariate == TREND else term.covariate,
                *_estimate_cells(term.estimate),
                text.p_value(term.p_value),
            ]
            for term in regression.terms
            if term.parameter == intercept.parameter
        ]
    rows.append(["Shape ξ", "", *_estimate_cells(regression.xi, cells.XI_DECIMALS), ""])
    fitted = text.pluralise(regression.used, noun)
    if not is_gev:
        fitted = f"{regression.fit.parts[0].positions.size:,} exceedances in {fitted}"
    return Table(
        f"{'GEV' if is_gev else 'GPD'} with covariates, for {fitted}",
        [
            "Parameter",
            "Term",
            "Estimate",
            "Std. error",
            cells.interval_heading(regression.confidence),
            "p",
        ],
        cells.blank_repeated_labels(rows),
        " ".join(
            [*_timing_notes(regression, noun), cells.interval_note(regression.ci, None)]
        ).strip(),
        words=(0, 1),
        keeps_order=True,
    )


def _estimate_cells(estimate: Estimate, decimals: int | None = None) -> list[str]:
    """Return the estimate, its standard error and its interval."""
    if decimals is None:
        decimals = text.decimals_for([max(abs(estimate.value or 0), estimate.se or 0)])
    value, interval = cells.value_and_interval(estimate, decimals)
    return [value, text.fixed_bounded(estimate.se, decimals), interval]


def _timing_notes(regression: RegressionResult, noun: str) -> Iterator[str]:
    """Say which value of each covariate a block or period was given."""
    timing = {
        0: f"in the {noun} itself, so the fit is no forecast",
        1: f"known before each {noun} began",
    }.get(regression.lag, f"known {text.pluralise(regression.lag - 1, noun)} before each began")
    if names := [each.name for each in regression.covariates if each.name != TREND]:
        yield f"The fit uses the last value of {text.join_with_and(names)} {timing}."
    for covariate in regression.covariates:
        if period := covariate.period:
            yield f"A value of {covariate.name} counts as known at the end of its {period}."
        if covariate.closes_later:
            yield (
                f"The series follows {covariate.name} a day late, as a market that closes earlier "
                "does, so each value counts as known only on the next day."
            )
        if covariate.name == TREND and covariate.latest_date:
            yield f"Years count from the start of {covariate.origin:.0f}."


def _comparison_table(regression: RegressionResult) -> Table:
    rows = [
        [
            _PARTS[row.part],
            str(row.slopes),
            *(text.fixed(value, 2) for value in (row.loglik, row.stationary_loglik)),
            *(text.fixed(value, 1) for value in (row.aic, row.stationary_aic)),
            text.p_value(row.lr_p),
        ]
        for row in regression.comparisons
    ]
    note = "Stationary is the fit to the same values without covariates. A lower AIC is better. "
    if _allows_for_clustering(regression):
        independent = [text.p_value(row.lr_p_independent) for row in regression.comparisons]
        note += (
            "The likelihood-ratio p allows for clustering, and AIC does not; for independent "
            f"extremes p would be {text.join_with_and(independent)}. "
        )
    else:
        note += "The likelihood-ratio p and AIC assume independent extremes. "
    autocorrelation = text.fixed(regression.residual_autocorrelation, 2)
    note += (
        f"Residuals: Anderson–Darling p = {regression.anderson_darling.p_value:.3f} (below 0.05 "
        f"speaks against the fit), autocorrelation {autocorrelation}."
    )
    columns = ["Fit of", "Slopes", "Log-likelihood", "Stationary", "AIC", "Stationary", "p"]
    return Table("Against the stationary fit", columns, rows, note)


def _scenario_table(
    result: GevResult | GpdResult, regression: RegressionResult, scenario: Scenario, noun: str
) -> Table:
    losses = {}
    for risk in scenario.risk:
        losses[f"{text.level(risk.level)} VaR"] = risk.var
        losses[f"{text.level(risk.level)} ES"] = risk.es
    for row in scenario.return_levels:
        label = f"{row.years:g}-year level"
        if isinstance(result, GevResult) and row.level.value is not None:
            label += f" (1 {noun} in {row.years * result.blocks_per_year:,.0f})"
        losses[label] = row.level
    decimals = cells.common_decimals(losses.values())
    rows = [[label, *cells.value_and_interval(loss, decimals)] for label, loss in losses.items()]

    event = "a new record" if isinstance(result, GevResult) else "exceeding the threshold"
    probabilities = {event: scenario.probability}
    if exceed := scenario.exceed:
        ends = exceed.probability_lower, exceed.probability_upper
        probabilities[f"a loss above {exceed.loss:g}"] = Estimate(exceed.probability, None, *ends)
    for event, estimate in probabilities.items():
        interval = text.NOT_AVAILABLE
        if estimate.upper is not None:
            interval = f"{text.percent(estimate.lower)}–{text.percent(estimate.upper)}"
        rows.append([f"Probability of {event}", text.percent(estimate.value), interval])

    values = [_value_words(each, scenario.at[each.name]) for each in regression.covariates]
    note = ""
    if scenario is regression.scenarios[-1]:
        note = (
            f"A probability is for one {noun}. A return level supposes that the covariates stay at "
            "these values."
        )
    return Table(
        f"At {text.join_with_and(values)}{', extrapolated' if scenario.extrapolated else ''}",
        ["Figure", "Estimate", cells.interval_heading(regression.confidence)],
        rows,
        note,
        keeps_order=True,
    )


def _value_words(covariate: CovariateSummary, value: float) -> str:
    """Name a covariate's value, with its date if it is the latest."""
    is_latest = value == covariate.latest
    if covariate.name == TREND:
        if covariate.latest_date is None:
            return f"position {value:,.0f}"
        return f"the last date ({covariate.latest_date})" if is_latest else f"the year {value:.6g}"
    latest = ", ".join(filter(None, ["latest", covariate.latest_date]))
    return f"{covariate.name} = {value:.6g}" + (f" ({latest})" if is_latest else "")


def figures(series: LossSeries, result: GevResult | GpdResult) -> list[Figure]:
    """Plot the extremes with the fitted quantiles, and then the residuals."""
    regression = result.regression
    if regression is None:
        return []
    is_gev = isinstance(result, GevResult)
    levels = _GEV_QUANTILES if is_gev else _gpd_quantiles(regression)
    bound: dict[str, Any] = {"series": series, "result": regression}
    residual_quantiles = diagnostics.exponential_qq(regression.fit.residuals, 1)
    in_time = partial(plots.quantiles_in_time, **bound, levels=levels)
    panels = [Panel("Extremes and fitted quantiles", in_time, wide=True)]
    for covariate in regression.covariates:
        if covariate.name != TREND:
            fitted = partial(
                plots.quantiles_by_covariate, **bound, levels=levels, covariate=covariate
            )
            residuals = partial(
                plots.residuals_by_covariate, result=regression, covariate=covariate
            )
            panels.append(Panel(f"Extremes by {covariate.name}", fitted))
            panels.append(Panel(f"Residuals by {covariate.name}", residuals))
    residual_qq = partial(
        qq, curve=residual_quantiles, reference="Exponential", observed="Residual with covariates"
    )
    panels += [
        Panel("Residuals with covariates", partial(plots.residuals_in_time, **bound)),
        Panel("Their quantiles", residual_qq),
    ]
    caption = (
        f"The {'maxima' if is_gev else 'exceedances'} and the quantiles of the fit with "
        "covariates. If it is right, the residuals scatter around 1 with no pattern, and their "
        "quantiles follow the line. A large residual is a large loss."
    )
    if len(regression.covariates) > 1:
        caption += " Against one covariate, the curves hold the others at their means."
    return [Figure(f"{result.json_key}-covariates", caption, panels)]


def _gpd_quantiles(regression: RegressionResult) -> Mapping[str, float]:
    """Return the two levels to plot. Under --decluster they are those of cluster peaks."""
    risk = regression.scenarios[0].risk
    levels = list(dict.fromkeys([*(row.level for row in risk), *_DEFAULT_GPD_LEVELS]))[:2]
    return {f"{text.level(q)} {'VaR' if risk else 'level'}": q for q in sorted(levels)}
