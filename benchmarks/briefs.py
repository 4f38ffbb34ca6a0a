"""How often does a brief show anything red? It should, only if there is something to act on.

Usage: python benchmarks/briefs.py

Each series of the reference folder "markets" gets the brief of its last date, with no limits. The
documents are built but not rendered, as the colours are in the document model.
"""

from collections import Counter
from pathlib import Path

from common import in_parallel, market, show, universe

from evtcli.analysis.context import Context
from evtcli.analysis.settings import Settings
from evtcli.analysis.study.summary import summarise
from evtcli.core.uncertainty.intervals import no_progress
from evtcli.reports.compose import compose
from evtcli.reports.document import ALERT, WATCH, Block, KeyFigures, Paragraph, Table, Warnings


def colours(block: Block) -> set[str]:
    """The statuses that a block shows. A warning is amber."""
    match block:
        case Paragraph(role=role):
            return {role}
        case KeyFigures(figures):
            return {figure.status for figure in figures}
        case Warnings():
            return {WATCH}
        case Table(columns=columns, rows=rows):
            cells = ((row, column) for row in range(len(rows)) for column in range(len(columns)))
            return {ALERT} if any(block.is_alert(*cell) for cell in cells) else set()
    return set()


def marks(path: Path) -> list[str]:
    """What the brief of one series shows: red anywhere, amber on page one, and its backtest."""
    series = market(path)
    settings = Settings(brief=True, loss=series.unit.loss, side=series.unit.side)
    summary = summarise(Context.for_series(series, settings, no_progress))
    sections = compose(summary, settings, [path.name]).sections
    first_page = sections[0].blocks
    shown = [
        f"Backtest: {figure.value}"
        for block in first_page
        if isinstance(block, KeyFigures)
        for figure in block.figures
        if figure.label == "Backtest"
    ]
    if any(ALERT in colours(block) for section in sections for block in section.blocks):
        shown.append("Anything red")
    if any(WATCH in colours(block) for block in first_page):
        shown.append("Anything amber on page one")
    if any(isinstance(block, Warnings) for block in first_page):
        shown.append("A warning on page one")
    return shown


def main() -> None:
    paths = list(universe("markets").values())
    counts = Counter({"Anything red": 0})
    for shown in in_parallel(marks, paths):
        counts.update(shown)
    briefs = len(paths)
    show(f"of {briefs} briefs", "count", "share", heading=True)
    for mark, count in sorted(counts.items()):
        show(mark, count, f"{count / briefs:.0%}")


if __name__ == "__main__":
    main()
