"""A study becomes a document."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from evtcli import text
from evtcli.analysis.context import CLUSTERING
from evtcli.analysis.results import Result
from evtcli.analysis.settings import Settings
from evtcli.analysis.study import Study
from evtcli.analysis.study_plan import HEADLINE_LEVELS, LONG_RUN, NEXT_PERIOD
from evtcli.errors import Notice
from evtcli.reports import cells
from evtcli.reports.document import Block, Document, Figure, Paragraph, Section, warnings_of
from evtcli.reports.sections import (
    backtest,
    data,
    headline,
    maxima,
    mixture,
    peaks,
    provenance,
    risk,
    split,
    tail_index,
)


def compose(study: Study, settings: Settings, sources: Sequence[str]) -> Document:
    series = study.whole.series
    sections = [Section("summary", "Summary", list(headline.blocks(study)))]
    for name in study.sections:
        title, build = _SECTIONS[name]
        sections.append(Section(name, title, list(build(study, settings))))
    if study.split:
        blocks = list(split.blocks(study.whole, study.split, settings.confidence))
        sections.append(Section("split", f"Before and after {study.split.date}", blocks))
    blocks = list(provenance.blocks(series, settings, sources))
    sections.append(Section("provenance", "Provenance", blocks))
    title = settings.title or f"Tail risk of {series.name}"
    return Document(title, f"{series.name} · {cells.scope(series)}", sections)


def _missing(study: Study, prefix: str, what: str) -> Iterator[Block]:
    for name, why in study.whole.missing.items():
        if name.startswith(prefix):
            yield Paragraph(f"{what}{name.removeprefix(prefix)} could not be computed: {why}.")


def _caveats(*results: Result | None) -> list[Block]:
    """Clustering bears on every interval, and is said once, with the data."""
    return warnings_of(n for r in results if r for n in r.notices if n != CLUSTERING)


def _data(study: Study, settings: Settings) -> Iterator[Block]:
    series, description = study.whole.series, study.whole.description
    if series.unit.is_relative:
        worst = description.summary.max
        yield Paragraph(
            f"From here on, tables and plots give the {series.unit}, where the summary gives the "
            f"share of a position. The largest loss, {text.number(worst)}, cost "
            f"{text.percent(float(series.unit.share_lost(worst)), 3)}."
        )
    yield data.reading(series, description)
    if series.kind == "prices" and not series.notices:
        yield Paragraph("The checks for splits, spikes, gaps and stale prices found nothing.")
    yield from warnings_of(series.notices)
    if any(CLUSTERING in part.notices for part in study.whole.parts):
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
    yield Paragraph("These plots need no model of the tail, and show whether one is called for.")
    yield from data.evidence(
        whole.series, whole.gpd.threshold if whole.gpd else None, settings.confidence
    )
    yield data.records(whole.description)


def _gev(study: Study, settings: Settings) -> Iterator[Block]:
    series, results = study.whole.series, study.whole.gev
    yield Paragraph(
        "The largest loss of each block is fitted by a generalised extreme-value (GEV) "
        "distribution. Its shape ξ is above 0 for a heavy tail. Longer blocks suit the theory "
        "better, but leave fewer maxima."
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
        yield from (maxima.checks(series, result) for result in results)


def _gpd(study: Study, settings: Settings) -> Iterator[Block]:
    yield Paragraph(
        "The amounts by which losses pass a high threshold are fitted by a generalised Pareto "
        "distribution (GPD), with shape ξ and scale β. The summary's figures come from this fit."
    )
    yield from _missing(study, "gpd", "The GPD")
    if result := study.whole.gpd:
        yield from peaks.tables(study.whole.series, result)
        yield from _caveats(result)
        yield from peaks.figures(study.whole.series, result)


def _tail_index(study: Study, settings: Settings) -> Iterator[Block]:
    yield Paragraph("Three estimators read ξ straight from the largest losses, as a cross-check.")
    yield from _missing(study, "tail-index", "The tail index")
    if result := study.whole.tail_index:
        yield from tail_index.tables(study.whole.series, result)
        yield from _caveats(result)
        yield tail_index.figure({"": (study.whole.series, result)})


def _mixture(study: Study, settings: Settings) -> Iterator[Block]:
    yield Paragraph(
        "This model needs no threshold: a Weibull distribution for small losses gives way to a "
        "GPD for large ones, and the data decide where."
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
    yield Paragraph(
        "The methods gpd, hill, gev and mixture are the tail models of those names; historical "
        "reads the figure off the past losses, and normal assumes a bell curve. The garch methods "
        "scale a GPD or a normal tail by the latest volatility."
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
    if study.tomorrow:
        yield from risk.tables(series, study.tomorrow)
    whole = study.whole
    said = {n for part in whole.parts if part is not table for n in part.notices} | {CLUSTERING}
    tables = [part for part in (table, clustered, study.tomorrow) if part]
    yield from warnings_of(n for part in tables for n in part.notices if n not in said)


def _backtest(study: Study, settings: Settings) -> Iterator[Block]:
    series = study.whole.series.with_all_periods()
    yield Paragraph(
        f"Each method forecasts the VaR of every {series.period} from earlier ones alone, and a "
        "loss above the forecast is a breach."
    )
    if own := study.supplied:
        yield from backtest.tables(series, own)
        yield from _caveats(own)
        yield replace(backtest.figure(series, own.backtests), name="supplied")
    yield from _missing(study, "backtest", "The backtest")
    if result := study.backtests:
        yield from backtest.tables(series, result)
        yield from _caveats(result)
        lowest = [test for test in result.backtests if test.level == HEADLINE_LEVELS[0]]
        yield backtest.figure(
            series, [t for t in lowest if t.method in (LONG_RUN, NEXT_PERIOD)] or lowest
        )


_SECTIONS: dict[str, tuple[str, Callable[[Study, Settings], Iterator[Block]]]] = {
    "data": ("The data", _data),
    "evidence": ("Evidence of a heavy tail", _evidence),
    "gev": ("Block maxima (GEV)", _gev),
    "gpd": ("Peaks over threshold (GPD)", _gpd),
    "tail-index": ("Tail index (Hill, Pickands, moment)", _tail_index),
    "mixture": ("The mixture", _mixture),
    "risk": ("Value at risk and expected shortfall", _risk),
    "backtest": ("Backtest", _backtest),
}
