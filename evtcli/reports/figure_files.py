"""The files that --figures saves for a report."""

from collections.abc import Sequence

from evtcli.plots.panel import by_name, check_names
from evtcli.plots.render import panel_bytes, sheet_bytes
from evtcli.reports.document import Document


def figure_files(document: Document, kind: str, panel_names: Sequence[str]) -> dict[str, bytes]:
    """Return each figure's file by its name, or with --panel the file of each chosen panel."""
    figures = {f"{at:02}-{figure.name}": figure for at, figure in enumerate(document.figures, 1)}
    if not panel_names:
        heading = [document.title, document.subtitle]
        return {
            f"{stem}.{kind}": sheet_bytes(f.panels, heading, kind) for stem, f in figures.items()
        }
    panels = {stem: by_name(figure.panels) for stem, figure in figures.items()}
    check_names(panel_names, (name for named in panels.values() for name in named))
    return {
        f"{stem}{'' if name == figures[stem].name else f'-{name}'}.{kind}": panel_bytes(panel, kind)
        for stem, named in panels.items()
        for name, panel in named.items()
        if name in panel_names or "all" in panel_names
    }
