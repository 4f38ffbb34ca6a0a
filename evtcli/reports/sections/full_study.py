"""The sections of a full report that follow the two opening pages.

Most open with their finding for this series and a few words on the method. The tables and plots
come from the module of each subject.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

from evtcli.analysis.backtest.run import Backtests
from evtcli.analysis.backtest.verdict import verdict
from evtcli.analysis.context import CLUSTERING_NOTICE
from evtcli.analysis.results import Result
from evtcli.analysis.settings import Settings
from evtcli.analysis.study.plan import CONDITIONAL_METHOD, HEADLINE_LEVELS, UNCONDITIONAL_METHOD
from evtcli.analysis.study.study import SampleAnalyses, Study
from evtcli.errors import Notice
from evtcli.reports.document import Block, Figure, Paragraph, Section, warning_blocks
from evtcli.reports.sections import (
    backtest,
    data,
    findings,
    gev,
    gpd,
    mixture,
    page_two,
    portfolio,
    regression,
    risk,
    shapes,
    split,
    stress,
    tail_index,
)

# The most holdings that a table lists. Both are set by hand.
_MAX_BOOK_ROWS = 50
_MAX_CONTRIBUTION_ROWS = 25


def sections(study: Study, settings: Settings) -> Iterator[Section]:
    """Yield the chosen sections that have content, then any `--split`, then the appendix."""
    for name, (title, build) in _SECTIONS.items():
        if name in study.sections and (blocks := list(build(study, settings))):
            yield Section(name, title, blocks)
    if study.split:
        blocks = list(split.blocks(study.full_sample, study.split, settings.confidence))
        yield Section("split", f"Before and after {study.split.date}", blocks)
    if blocks := list(_appendix(study)):
        yield Section("appendix", "Appendix", blocks)


def _introduction(finding: str, explanation: str) -> Paragraph:
    """Join a section's finding and its explanation, either of which may be empty."""
    return Paragraph(f"{finding} {explanation}".strip())


def _why_missing(study: Study, key: str, subject: str) -> Iterator[Block]:
    """Explain each part that could not be computed and whose name begins with `key`.

    The rest of the name follows `subject`, so "gev (month)" is shown as "The GEV (month)".
    """
    for name, reason in study.full_sample.missing.items():
        if name.startswith(key):
            yield Paragraph(f"{subject}{name.removeprefix(key)} could not be computed: {reason}.")


def _fit_warnings(result: Result) -> list[Block]:
    """Return a result's warnings, except that of clustering.

    Clustering affects every interval, so the section on the data mentions it once for all.
    """
    return warning_blocks(notice for notice in result.notices if notice != CLUSTERING_NOTICE)


def _backtest_section(study: Study, settings: Settings) -> Iterator[Block]:
    series = study.full_sample.series.with_all_periods()
    results = {
        "supplied": study.summary.supplied,
        "backtest": study.backtests or _page_one_backtest(study),
    }
    for figure_name, result in results.items():
        if result is None:
            continue
        yield from backtest.tables(series, result)
        yield from _fit_warnings(result)
        # Plot page one's methods at 99%, or else whatever was tested at 99% or supplied.
        candidates = [
            test for test in result.backtests if test.column or test.level == HEADLINE_LEVELS[0]
        ]
        headline = [
            test for test in candidates if test.method in (UNCONDITIONAL_METHOD, CONDITIONAL_METHOD)
        ]
        yield replace(backtest.figure(series, headline or candidates), name=figure_name)
    yield from _why_missing(study, "backtest", "The comparison of methods")


def _page_one_backtest(study: Study) -> Backtests | None:
    """Return the backtest of page one's 99% VaR, for a history shorter than the rolling window."""
    forecast = study.summary.conditional
    if forecast and forecast.backtests and (test := forecast.backtest()):
        return replace(forecast.backtests, backtests=[test], verdict=verdict([test]))
    return None


def _portfolio_section(study: Study, settings: Settings) -> Iterator[Block]:
    attribution = study.summary.attribution
    if not (attribution and attribution.contributions):
        return
    method, level = attribution.contributions[0].method, attribution.contributions[0].level
    yield Paragraph(page_two.contributions_finding(attribution))
    basis = "the next period's" if study.summary.conditional else "the unconditional"
    caption = f"Bars are shares of {basis} ES, with their intervals."
    yield Figure("shares", caption, portfolio.panels(attribution, method, level))
    yield from portfolio.contribution_tables(attribution, method, level, _MAX_CONTRIBUTION_ROWS)
    yield from portfolio.tail_dependence_table(attribution)


def _stress_section(study: Study, settings: Settings) -> Iterator[Block]:
    series, result = study.full_sample.series, study.summary.stress
    if result is None:
        return
    # For a single series with few scenarios, page two has all the tables and the plot.
    if not series.book and len(result.scenarios) < page_two.FEW_SCENARIOS:
        return
    yield Paragraph(page_two.stress_finding(series, result))
    if series.book or len(result.scenarios) > page_two.MAX_SCENARIOS:
        yield from stress.scenario_and_drawdown_tables(series, result)
    caption = "What each scenario would cost, and how far the position stood below its last high."
    yield Figure("stress", caption, stress.panels(series, result))


def _risk_section(study: Study, settings: Settings) -> Iterator[Block]:
    series, unconditional = study.full_sample.series, study.full_sample.risk
    # With --ci garch or jackknife the main table already allows for clustering.
    clustered = None if study.risk_clustered is unconditional else study.risk_clustered
    yield _introduction(findings.unconditional_var(study), findings.normal_comparison(study))
    yield Paragraph(
        "The methods gpd, hill, gev and mixture are the tail models of those names; historical "
        "reads the figure off the past losses, and normal assumes a bell curve. The methods for "
        "the next period scale a GPD (evt) or a normal tail by the latest volatility."
    )
    yield from _why_missing(study, "risk", "The long-run figures")
    yield from _why_missing(study, "clustered", "Intervals that allow for clustering")
    if unconditional:
        yield from risk.interval_comparison(series, unconditional, clustered)
        yield risk.tail_figure(series, unconditional)
        groups = {"": unconditional.risk}
        if clustered:
            groups = {"If independent": unconditional.risk, "If clustered": clustered.risk}
        caption = "Where the methods differ by more than their intervals, the model matters."
        yield Figure("intervals", caption, risk.interval_panels(series, groups, HEADLINE_LEVELS))
    yield from _why_missing(study, "tomorrow", "The next period's risk")
    if study.conditional:
        yield from risk.tables(series, study.conditional)
    skipped = _notices_left_to_other_sections(study.full_sample)
    tables = [table for table in (unconditional, clustered, study.conditional) if table]
    yield from warning_blocks(
        notice for table in tables for notice in table.notices if notice not in skipped
    )


def _notices_left_to_other_sections(period: SampleAnalyses) -> set[Notice]:
    """Return the warnings that the section on VaR and ES need not repeat."""
    other_results = [result for result in period.results if result is not period.risk]
    notices = {notice for result in other_results for notice in result.notices}
    if period.mixture and set(period.mixture.fit.fixed_parameters) - {"location", "width"}:
        # A mixture with a parameter of its Weibull or GPD on a boundary can put its VaR far from
        # those of the other methods, so its warnings are repeated beside that row.
        notices -= set(period.mixture.notices)
    return notices | {CLUSTERING_NOTICE}


def _data_section(study: Study, settings: Settings) -> Iterator[Block]:
    series, description = study.full_sample.series, study.full_sample.description
    yield Paragraph(findings.largest_loss(study))
    yield from warning_blocks(series.notices)
    if any(CLUSTERING_NOTICE in result.notices for result in study.full_sample.results):
        yield Paragraph(
            "Large losses cluster in this series. Intervals and tests that assume independence, "
            "which is all but the jackknife and GARCH simulation, are therefore "
            "too sure of themselves."
        )
    yield data.history_figure(series)
    yield data.statistics_table({"Value": description})
    yield data.worst_losses_table(series, description)


def _evidence_section(study: Study, settings: Settings) -> Iterator[Block]:
    whole = study.full_sample
    threshold = whole.gpd.threshold if whole.gpd else None
    yield Paragraph(findings.four_sigma_losses(study))
    yield from data.heavy_tail_figures(whole.series, threshold, settings.confidence)
    yield data.records_paragraph(whole.description)


def _gev_section(study: Study, settings: Settings) -> Iterator[Block]:
    series, results = study.full_sample.series, study.full_sample.gev
    yield _introduction(
        findings.gev_shape(study),
        "The largest loss of each block is fitted by a generalised extreme-value (GEV) "
        "distribution. Its shape ξ is above 0 for a heavy tail. Longer blocks suit the theory "
        "better, but leave fewer maxima.",
    )
    yield from _why_missing(study, "gev", "The GEV")
    if results:
        yield from gev.block_length_comparison(results)
        yield from regression.blocks(series, results[0])
        yield from warning_blocks(
            Notice(notice.code, f"{gev.block_name(result).capitalize()}: {notice.message}")
            for result in results
            for notice in result.notices
            if notice != CLUSTERING_NOTICE
        )
        yield from regression.figures(series, results[0])
        yield gev.return_level_figure(series, results[0])
        yield gev.diagnostics_figure(series, results[0])


def _gpd_section(study: Study, settings: Settings) -> Iterator[Block]:
    series, result = study.full_sample.series, study.full_sample.gpd
    explanation = (
        "The amounts by which losses pass a high threshold are fitted by a generalised Pareto "
        "distribution (GPD), with shape ξ and scale β."
    )
    if result:
        explanation += " The long-run figures of page one come from this fit."
    yield _introduction(findings.gpd_shape(study), explanation)
    yield from _why_missing(study, "gpd", "The GPD")
    if result:
        yield from gpd.tables(series, result)
        yield from _fit_warnings(result)
        yield from regression.figures(series, result)
        yield from gpd.figures(series, result)


def _tail_index_section(study: Study, settings: Settings) -> Iterator[Block]:
    series, result = study.full_sample.series, study.full_sample.tail_index
    yield _introduction(
        findings.tail_index_estimates(study),
        "These estimators read ξ straight from the largest losses, as a cross-check.",
    )
    yield from _why_missing(study, "tail-index", "The tail index")
    if result:
        yield from tail_index.tables(series, result)
        yield from _fit_warnings(result)
        yield tail_index.figure({"": (series, result)})
    yield from shapes.blocks(study.shapes)


def _mixture_section(study: Study, settings: Settings) -> Iterator[Block]:
    series, result = study.full_sample.series, study.full_sample.mixture
    yield _introduction(
        findings.mixture_transition(study),
        "This model needs no threshold: a Weibull distribution for small losses gives way to a "
        "GPD for large ones, and the data decide where.",
    )
    yield from _why_missing(study, "mixture", "The mixture")
    if result:
        yield from mixture.tables(series, result)
        yield from _fit_warnings(result)
        yield mixture.figure(series, result)


def _appendix(study: Study) -> Iterator[Block]:
    """Yield how the data were read, and the GEV's diagnostics for the other block lengths."""
    series, description = study.full_sample.series, study.full_sample.description
    if "data" in study.sections:
        if series.kind == "prices" and not series.notices:
            yield Paragraph("The checks for splits, spikes, gaps and stale prices found nothing.")
        yield data.input_facts(series, description)
        yield from data.holdings_table(description, _MAX_BOOK_ROWS)
    for result in study.full_sample.gev[1:]:
        yield gev.diagnostics_figure(series, result)


_SECTIONS: dict[str, tuple[str, Callable[[Study, Settings], Iterator[Block]]]] = {
    "backtest": ("The record", _backtest_section),
    "portfolio": ("The holdings", _portfolio_section),
    "stress": ("Crises and drawdowns", _stress_section),
    "risk": ("Value at risk and expected shortfall", _risk_section),
    "data": ("The data", _data_section),
    "evidence": ("Evidence of a heavy tail", _evidence_section),
    "gev": ("Block maxima (GEV)", _gev_section),
    "gpd": ("Peaks over threshold (GPD)", _gpd_section),
    "tail-index": ("Tail index (Hill, Pickands, moment)", _tail_index_section),
    "mixture": ("The mixture", _mixture_section),
}
"""The title and the builder for each value of `--section`, in the order of the report."""
