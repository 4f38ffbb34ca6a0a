"""The sections of a full report that follow the two opening pages.

Most open with their finding for this series and a few words on the method. The tables and plots
come from the module of each subject.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from evtcli.analysis.context import CLUSTERING_NOTICE
from evtcli.analysis.decisions.trades import TradeEffects
from evtcli.analysis.results import Result
from evtcli.analysis.settings import Settings
from evtcli.analysis.study.plan import HEADLINE_LEVELS
from evtcli.analysis.study.study import SampleAnalyses, Study
from evtcli.errors import Notice
from evtcli.reports.document import Block, Figure, Paragraph, Section, warning_blocks
from evtcli.reports.sections import (
    change,
    data,
    exposures,
    findings,
    gev,
    gpd,
    mixture,
    regression,
    risk,
    row_account,
    shapes,
    split,
    study_backtests,
    tail_index,
    trades,
)
from evtcli.reports.sections.study_details import OpeningPages, contribution_blocks, stress_blocks

_MAX_BOOK_ROWS = 50
"""The most holdings that the appendix lists. Set by hand."""


def sections(study: Study, settings: Settings, opening: Sequence[Section]) -> Iterator[Section]:
    """Yield the chosen sections that have content, then any `--split`, then the reference material.

    `opening` are the sections of the opening pages, whose rows and plots are not repeated.
    """
    shown = OpeningPages(opening)
    builders: dict[str, Callable[[], Iterator[Block]]] = {
        name: partial(build, study, settings) for name, build in _BUILDERS.items()
    }
    builders["portfolio"] = partial(_portfolio_blocks, study, shown)
    builders["data"] = partial(_data_section, study, shown)
    builders["stress"] = partial(_stress_section, study, shown)
    for name, title in _TITLES.items():
        if name in study.sections and (blocks := list(builders[name]())):
            yield Section(name, title, blocks)
    if study.split:
        blocks = list(split.blocks(study.full_sample, study.split, settings.confidence))
        yield Section("split", f"Before and after {study.split.date}", blocks)
    if "backtest" in study.sections and (blocks := list(study_backtests.statistics_blocks(study))):
        yield Section("backtest-statistics", "Backtest statistics", blocks)
    if blocks := list(_appendix(study)):
        yield Section("appendix", "Appendix", blocks)


def _portfolio_blocks(study: Study, shown: OpeningPages) -> Iterator[Block]:
    summary = study.summary
    if summary.attribution and summary.attribution.contributions:
        yield from contribution_blocks(summary.attribution, shown)
    if summary.exposures:
        yield from exposures.tables(summary.series, summary.exposures, summary.confidence)
    if summary.change:
        yield from change.holding_table(summary.change)


def _stress_section(study: Study, shown: OpeningPages) -> Iterator[Block]:
    summary = study.summary
    if isinstance(summary.trade_effects, TradeEffects):
        yield from trades.scenario_table(summary.series, summary.trade_effects)
    if summary.stress:
        yield from stress_blocks(study.full_sample.series, summary.stress, shown)


def _introduction(finding: str, explanation: str) -> Paragraph:
    """Join a section's finding and its explanation, either of which may be empty."""
    return Paragraph(f"{finding} {explanation}".strip())


def _why_missing(study: Study, key: str, subject: str) -> Iterator[Block]:
    """Explain each part that could not be computed and whose name begins with `key`.

    The rest of the name follows `subject`, so "gev (month)" is shown as "The GEV (month)".
    """
    sentences = [
        f"{subject}{name.removeprefix(key)} could not be computed ({reason})."
        for name, reason in study.full_sample.missing.items()
        if name.startswith(key)
    ]
    if sentences:
        yield Paragraph(" ".join(sentences))


def _fit_warnings(result: Result) -> list[Block]:
    """Return a result's warnings, except that of clustering.

    Clustering affects every interval, so the section on the data mentions it once for all.
    """
    return warning_blocks(notice for notice in result.notices if notice != CLUSTERING_NOTICE)


def _backtest_section(study: Study, settings: Settings) -> Iterator[Block]:
    yield from study_backtests.blocks(study, settings)
    yield from _why_missing(study, "backtest", "The comparison of methods")


def _risk_section(study: Study, settings: Settings) -> Iterator[Block]:
    series, unconditional = study.full_sample.series, study.full_sample.risk
    # With --ci garch or jackknife the main table already allows for clustering.
    clustered = None if study.risk_clustered is unconditional else study.risk_clustered
    skipped = _notices_left_to_other_sections(study.full_sample)
    yield _introduction(findings.unconditional_var(study), findings.normal_comparison(study))
    yield Paragraph(
        "The methods gpd, hill, gev and mixture use the tail models of the later sections. The "
        "method historical takes a quantile of the past losses, and normal assumes a normal "
        "distribution. The conditional methods scale a GPD tail (evt) or a normal tail by the "
        f"latest volatility. A VaR or ES in the tables is a {series.unit.label}, unless a heading "
        "says otherwise."
    )
    yield from _why_missing(study, "risk", "The unconditional figures")
    yield from _why_missing(study, "clustered", "Intervals that allow for clustering")
    if unconditional:
        yield from risk.interval_comparison(series, unconditional, clustered)
        notices = [*unconditional.notices, *(clustered.notices if clustered else ())]
        yield from warning_blocks(notice for notice in notices if notice not in skipped)
        skipped |= set(notices)
        figure = risk.tail_figure(series, unconditional)
        assumption = " These intervals assume independent losses." if clustered else ""
        yield replace(figure, caption=figure.caption + assumption)
        groups = {"": unconditional.risk}
        if clustered:
            groups = {"If independent": unconditional.risk, "If clustered": clustered.risk}
        caption = (
            "The unconditional VaR of each method, with its intervals. Where the methods differ "
            "by more than their intervals, the choice of model matters."
        )
        yield Figure("intervals", caption, risk.interval_panels(series, groups, HEADLINE_LEVELS))
    yield from _why_missing(study, "tomorrow", "The conditional figures")
    if study.conditional:
        yield from risk.tables(series, study.conditional)
        notices = list(study.conditional.notices)
        yield from warning_blocks(notice for notice in notices if notice not in skipped)


def _notices_left_to_other_sections(period: SampleAnalyses) -> set[Notice]:
    """Return the warnings that the section on VaR and ES need not repeat."""
    other_results = [result for result in period.results if result is not period.risk]
    notices = {notice for result in other_results for notice in result.notices}
    if period.mixture and set(period.mixture.fit.fixed_parameters) - {"location", "width"}:
        # A mixture with a parameter of its Weibull or GPD on a boundary can put its VaR far from
        # those of the other methods, so its warnings are repeated beside that row.
        notices -= set(period.mixture.notices)
    return notices | {CLUSTERING_NOTICE}


def _data_section(study: Study, opening: OpeningPages) -> Iterator[Block]:
    series, description = study.full_sample.series, study.full_sample.description
    yield Paragraph(findings.largest_loss(study))
    yield from warning_blocks(
        notice for notice in series.notices if notice.message not in opening.warnings
    )
    if any(CLUSTERING_NOTICE in result.notices for result in study.full_sample.results):
        yield Paragraph(
            "Large losses cluster in this series. Intervals that assume independent losses are "
            "therefore too narrow, and tests that assume it reject too often. Only the jackknife "
            "and GARCH simulation allow for clustering."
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
        "The amounts by which losses exceed a high threshold are fitted by a generalised Pareto "
        "distribution (GPD), with shape ξ and scale β."
    )
    if result:
        explanation += " The unconditional figures of the opening pages come from this fit."
    finding = f"{findings.gpd_shape(study)} {findings.gpd_shape_if_clustered(study)}"
    yield _introduction(finding.strip(), explanation)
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
        "These estimators compute ξ directly from the largest losses, as a check on the fits.",
    )
    yield from _why_missing(study, "tail-index", "The tail index")
    if result:
        yield from tail_index.tables(series, result)
        yield from _fit_warnings(result)
        yield from tail_index.figures({"": (series, result)})
    yield from shapes.blocks(study.shapes)


def _mixture_section(study: Study, settings: Settings) -> Iterator[Block]:
    series, result = study.full_sample.series, study.full_sample.mixture
    yield _introduction(
        findings.mixture_transition(study),
        "This model needs no threshold. A Weibull distribution for small losses gives way to a "
        "GPD for large ones, and the point of transition is estimated with the other parameters.",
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
        yield from row_account.unpriced_table(description.account, _MAX_BOOK_ROWS)
    for result in study.full_sample.gev[1:]:
        yield gev.diagnostics_figure(series, result)


_BUILDERS: dict[str, Callable[[Study, Settings], Iterator[Block]]] = {
    "backtest": _backtest_section,
    "risk": _risk_section,
    "evidence": _evidence_section,
    "gev": _gev_section,
    "gpd": _gpd_section,
    "tail-index": _tail_index_section,
    "mixture": _mixture_section,
}
"""The builders of the sections that do not depend on what the opening pages show."""
_TITLES = {
    "backtest": "Backtests",
    "portfolio": "Contributions and exposures",
    "stress": "Scenarios and drawdowns",
    "risk": "VaR and ES by method",
    "data": "The data",
    "evidence": "Evidence of a heavy tail",
    "gev": "Block maxima (GEV)",
    "gpd": "Peaks over threshold (GPD)",
    "tail-index": "Tail index (Hill, Pickands, moment)",
    "mixture": "The Weibull–GPD mixture",
}
"""The title for each value of `--section`, in the order of the report."""
