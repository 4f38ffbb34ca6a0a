"""Assembly of a report's sections into one document."""

from collections.abc import Sequence
from dataclasses import replace

from evtcli.analysis.settings import Settings
from evtcli.analysis.study.study import Study
from evtcli.analysis.study.summary import Summary
from evtcli.reports.document import Command, Document, Section
from evtcli.reports.sections import full_study, page_one, page_two, provenance


def compose(result: Summary | Study, settings: Settings, sources: Sequence[str]) -> Document:
    """Build the report on one series.

    A `Summary` gives the brief, which is the two opening pages and the command that repeats
    them. A `Study` gives the opening pages, the full study and the provenance. `sources` are the
    data sources as the user named them.
    """
    summary = result.summary if isinstance(result, Study) else result
    series = summary.series
    sections = [Section("summary", "Summary", list(page_one.blocks(summary)), page=1)]
    sections += page_two.sections(summary)
    if isinstance(result, Study):
        sections += full_study.sections(result, settings, opening=tuple(sections))
        blocks = list(provenance.blocks(series, settings, sources))
        sections.append(Section("provenance", "Provenance", blocks))
    else:
        command = Command(provenance.command(series, settings, sources))
        sections[-1] = replace(sections[-1], blocks=[*sections[-1].blocks, command])
    subject = "VaR backtest" if summary.supplied else "Tail risk"
    title = settings.title or f"{subject} of {series.name}"
    subtitle = page_one.subtitle(summary)
    if settings.title and not series.book:
        # One title may stand over every series of a batch.
        subtitle = f"{series.name} · {subtitle}"
    return Document(title, subtitle, sections)
