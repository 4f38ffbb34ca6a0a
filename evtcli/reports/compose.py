"""A study becomes a document."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from evtcli.analysis.backtest.verdict import verdict
from evtcli.analysis.context import CLUSTERING
from evtcli.analysis.results import Result
from evtcli.analysis.settings import Settings
from evtcli.analysis.study.plan import CONDITIONAL_METHOD, HEADLINE_LEVELS, UNCONDITIONAL_METHOD
from evtcli.analysis.study.study import Study
from evtcli.analysis.study.summary import Summary
from evtcli.errors import Notice
from evtcli.reports import cells
from evtcli.reports.document import (
    Block,
    Command,
    Document,
    Figure,
    Paragraph,
    Section,
    warnings_of,
)
from evtcli.reports.sections import (
    background,
    backtest,
    data,
    decision,
    findings,
    maxima,
    mixture,
    peaks,
    portfolio,
    provenance,
    risk,
    split,
    stress,
    tail_index,
)

_MOST_HOLDINGS = 50


def compose(found: Summary | Study, settings: Settings, sources: Sequence[str]) -> Document:
    first = found.summary if isinstance(found, Study) else found
    series = first.series
    sections = [Section("summary", "Summary", list(decision.blocks(first)), 1)]
    sections += background.sections(first)
    if isinstance(found, Study):
        sections += _study(found, settings)
        blocks = list(provenance.blocks(series, settings, sources))
        sections.append(Section("provenance", "Provenance", blocks))
    else:
        repeat = Command(provenance.command(series, settings, sources))
        sections[-1] = replace(sections[-1], blocks=[*sections[-1].blocks, repeat])
    title = settings.title or f"Tail risk of {series.name}"
    return Document(title, f"{series.name} · {cells.scope(series)}", sections)


def _study(study: Study, settings: Settings) -> Iterator[Section]:
    for name, (title, build) in _SECTIONS.items():
        if name in study.sections and (blocks := list(build(study, settings))):
            yield Section(name, title, blocks)
    if study.split:
        blocks = list(split.blocks(study.whole, study.split, settings.confidence))
        yield Section("split", f"Before and after {study.split.date}", blocks)
    if blocks := list(_appendix(study)):
        yield Section("appendix", "Appendix", blocks)


def _opened(finding: str, method: str = "") -> Paragraph:
    return Paragraph(f"{finding} {method}".strip())


def _appendix(study: Study) -> Iterator[Block]:
    series, description = study.whole.series, study.whole.description
    if "data" in study.sections:
        if series.kind == "prices" and not series.notices:
            yield Paragraph("The checks for splits, spikes, gaps and stale prices found nothing.")
        yield data.reading(series, description)
        yield from data.holdings(description, _MOST_HOLDINGS)
    yield from (maxima.checks(series, result) for result in study.whole.gev[1:])


def _portfolio(study: Study, settings: Settings) -> Iterator[Block]:
    found = study.summary.attribution
    if found and found.contributions:
        method, level = found.contributions[0].method, found.contributions[0].level
        yield Paragraph(background.drivers_finding(found))
        caption = "Bars are shares of the next period's ES, with their intervals."
        yield Figure("shares", caption, portfolio.panels(found, method, level))
        yield from portfolio.contributions(found, method, level, _MOST_HOLDINGS // 2)
        yield from portfolio.together(found)


def _stress(study: Study, settings: Settings) -> Iterator[Block]:
    series, found = study.whole.series, study.summary.stress
    # For one series, page two may have said it all.
    if found and (series.book or len(found.scenarios) >= background.FEW_SCENARIOS):
        yield Paragraph(background.stress_finding(series, found))
        if series.book or len(found.scenarios) > background.MOST_SCENARIOS:
            yield from stress.tables(series, found)[bool(found.worst_year) :]
        caption = (
            "What each scenario would cost, and how far the position stood below its last high."
        )
        yield Figure("stress", caption, stress.panels(series, found))


def _missing(study: Study, prefix: str, what: str) -> Iterator[Block]:
    for name, why in study.whole.missing.items():
        if name.startswith(prefix):
            yield Paragraph(f"{what}{name.removeprefix(prefix)} could not be computed: {why}.")


def _caveats(*results: Result | None) -> list[Block]:
    """Clustering bears on every interval, and is said once, with the data."""
    return warnings_of(n for r in results if r for n in r.notices if n != CLUSTERING)


def _data(study: Study, settings: Settings) -> Iterator[Block]:
    series, description = study.whole.series, study.whole.description
    yield Paragraph(findings.data(study))
    yield from warnings_of(series.notices)
    if any(CLUSTERING in part.notices for part in study.whole.results):
        yield Paragraph(
            "Large losses cluster in this series. Intervals and tests that assume independence, "
            "which is all but the jackknife and GARCH simulation, are therefore "
            "too sure of themselves."
        )
    yield data.history(series)
    yield data.summary({"Value": description})
    yield data.worst(series, description)


def _evidence(study: Study, settings: Settings) -> Iterator[Block]:
    whole = study.whole
    yield Paragraph(findings.evidence(study))
    yield from data.evidence(
        whole.series, whole.gpd.threshold if whole.gpd else None, settings.confidence
    )
    yield data.records(whole.description)


def _gev(study: Study, settings: Settings) -> Iterator[Block]:
    series, results = study.whole.series, study.whole.gev
    yield _opened(
        findings.maxima(study),
        "The largest loss of each block is fitted by a generalised extreme-value (GEV) "
        "distribution. Its shape ξ is above 0 for a heavy tail. Longer blocks suit the theory "
        "better, but leave fewer maxima.",
    )
    yield from _missing(study, "gev", "The GEV")
    if results:
        yield from maxima.comparison(results)
        yield from warnings_of(
            Notice(n.code, f"{maxima.block_name(result).capitalize()}: {n.message}")
            for result in results
            for n in result.notices
            if n != CLUSTERING
        )
        yield maxima.return_levels(series, results[0])
        yield maxima.checks(series, results[0])


def _gpd(study: Study, settings: Settings) -> Iterator[Block]:
    yield _opened(
        findings.heaviness(study),
        "The amounts by which losses pass a high threshold are fitted by a generalised Pareto "
        "distribution (GPD), with shape ξ and scale β."
        + " The long-run figures of page one come from this fit."
        * bool(study.whole.gpd),
    )
    yield from _missing(study, "gpd", "The GPD")
    if result := study.whole.gpd:
        yield from peaks.tables(study.whole.series, result)
        yield from _caveats(result)
        yield from peaks.figures(study.whole.series, result)


def _tail_index(study: Study, settings: Settings) -> Iterator[Block]:
    yield _opened(
        findings.tail_index(study),
        "These estimators read ξ straight from the largest losses, as a cross-check.",
    )
    yield from _missing(study, "tail-index", "The tail index")
    if result := study.whole.tail_index:
        yield from tail_index.tables(study.whole.series, result)
        yield from _caveats(result)
        yield tail_index.figure({"": (study.whole.series, result)})


def _mixture(study: Study, settings: Settings) -> Iterator[Block]:
    yield _opened(
        findings.mixture(study),
        "This model needs no threshold: a Weibull distribution for small losses gives way to a "
        "GPD for large ones, and the data decide where.",
    )
    yield from _missing(study, "mixture", "The mixture")
    if result := study.whole.mixture:
        yield from mixture.tables(study.whole.series, result)
        yield from _caveats(result)
        yield mixture.figure(study.whole.series, result)


def _risk(study: Study, settings: Settings) -> Iterator[Block]:
    series, table = study.whole.series, study.whole.risk
    # With --ci garch or jackknife the two tables are one.
    clustered = None if study.clustered is table else study.clustered
    yield _opened(findings.long_run(study), findings.normal(study))
    yield Paragraph(
        "The methods gpd, hill, gev and mixture are the tail models of those names; historical "
        "reads the figure off the past losses, and normal assumes a bell curve. The methods for "
        "the next period scale a GPD (evt) or a normal tail by the latest volatility."
    )
    yield from _missing(study, "risk", "The long-run figures")
    yield from _missing(study, "clustered", "Intervals that allow for clustering")
    if table:
        yield from risk.side_by_side(series, table, clustered)
        yield risk.tail_figure(series, table)
        groups = {"": table.risk}
        if clustered:
            groups = {"If independent": table.risk, "If clustered": clustered.risk}
        caption = "Where the methods differ by more than their intervals, the model matters."
        yield Figure("intervals", caption, risk.interval_panels(series, groups, HEADLINE_LEVELS))
    yield from _missing(study, "tomorrow", "The next period's risk")
    if study.conditional:
        yield from risk.tables(series, study.conditional)
    whole = study.whole
    said = {n for part in whole.results if part is not table for n in part.notices} | {CLUSTERING}
    if whole.mixture and set(whole.mixture.fit.held) - {"location", "width"}:
        # Such a fit can put its row far from the others, so the cause stands beside it.
        said -= set(whole.mixture.notices) - {CLUSTERING}
    tables = [part for part in (table, clustered, study.conditional) if part]
    yield from warnings_of(n for part in tables for n in part.notices if n not in said)


def _backtest(study: Study, settings: Settings) -> Iterator[Block]:
    series, lead = study.whole.series.with_all_periods(), study.summary.conditional
    # A history too short for the rolling window still has the record of page one's method.
    ours = study.backtests
    if not ours and lead and lead.backtests and (test := lead.backtest()):
        ours = replace(lead.backtests, backtests=[test], verdict=verdict([test]))
    for result in filter(None, (study.summary.supplied, ours)):
        yield from backtest.tables(series, result)
        yield from _caveats(result)
        tests = [t for t in result.backtests if t.column or t.level == HEADLINE_LEVELS[0]]
        shown = [
            t for t in tests if t.method in (UNCONDITIONAL_METHOD, CONDITIONAL_METHOD)
        ] or tests
        name = "backtest" if result is ours else "supplied"
        yield replace(backtest.figure(series, shown), name=name)
    yield from _missing(study, "backtest", "The comparison of methods")


_SECTIONS: dict[str, tuple[str, Callable[[Study, Settings], Iterator[Block]]]] = {
    "backtest": ("The record", _backtest),
    "portfolio": ("The holdings", _portfolio),
    "stress": ("Crises and drawdowns", _stress),
    "risk": ("Value at risk and expected shortfall", _risk),
    "data": ("The data", _data),
    "evidence": ("Evidence of a heavy tail", _evidence),
    "gev": ("Block maxima (GEV)", _gev),
    "gpd": ("Peaks over threshold (GPD)", _gpd),
    "tail-index": ("Tail index (Hill, Pickands, moment)", _tail_index),
    "mixture": ("The mixture", _mixture),
}
