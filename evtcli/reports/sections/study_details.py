"""The contributions and stress tests of a full report, less what its opening pages have shown.

What is left is read from those pages themselves, so a change in how much they hold can neither
repeat a row nor lose one.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from evtcli import text
from evtcli.analysis.portfolio.contributions import Attribution
from evtcli.analysis.portfolio.stress import Stress
from evtcli.data.series import LossSeries
from evtcli.plots.style import Panel
from evtcli.reports.document import Block, Figure, Section, Table, Warnings
from evtcli.reports.sections import portfolio, stress

_MAX_CONTRIBUTION_ROWS = 40
"""The most holdings that a table lists, which is about a page. Set by hand."""
_MIN_PLOTTED_SCENARIOS = 4
"""Fewer bars than this would add nothing to the table. Set by hand."""
_GROUP_NOTE = (
    "A group's standalone ES comes from a separate fit to its holdings together, so it can be "
    "below its contribution."
)


class OpeningPages:
    """The rows, plots and warnings that the opening pages have shown."""

    def __init__(self, sections: Sequence[Section]) -> None:
        blocks = [block for section in sections for block in section.blocks]
        self._tables = [block for block in blocks if isinstance(block, Table)]
        self.warnings = {
            message for block in blocks if isinstance(block, Warnings) for message in block.messages
        }
        self._panel_names = {
            panel.name for block in blocks if isinstance(block, Figure) for panel in block.panels
        }

    def has_row(self, heading: str, first_cells: Sequence[str]) -> bool:
        """Tell whether a table whose first column is `heading` has a row that begins so."""
        rows = (row for table in self._tables if table.columns[0] == heading for row in table.rows)
        return any(list(row[: len(first_cells)]) == list(first_cells) for row in rows)

    def other_panels(self, panels: Sequence[Panel]) -> list[Panel]:
        """Return those of the panels that have not been shown."""
        return [panel for panel in panels if panel.name not in self._panel_names]


def contribution_blocks(attribution: Attribution, opening: OpeningPages) -> Iterator[Block]:
    """Yield the remaining contributions to ES, the plots of the shares and the tail dependence."""
    method, level = attribution.contributions[0].method, attribution.contributions[0].level
    if panels := opening.other_panels(portfolio.panels(attribution, method, level)):
        caption = (
            "Each bar is a share of the portfolio's ES, and the line through it is its interval. "
            "A bar that extends beyond its diamond has a larger share of the risk than of the "
            "value, and a negative one is a hedge."
        )
        yield Figure("shares", caption, [replace(p, wide=len(panels) == 1) for p in panels])
    for kind in ("holding", "group"):
        rows = attribution.contributions_to(method, level, by_group=kind == "group")
        remaining = [
            row
            for row in rows
            if not opening.has_row(kind.capitalize(), portfolio.label_cells(row))
        ]
        if not remaining:
            continue
        title = f"Contributions to the {text.level(level)} ES"
        if len(remaining) == len(rows):
            title += f", by {kind}"
        else:
            title += f" of the {text.pluralise(len(remaining), f'other {kind}')}"
        note = _GROUP_NOTE if kind == "group" else ""
        yield portfolio.contribution_table(title, remaining, _MAX_CONTRIBUTION_ROWS, note)
    yield from portfolio.tail_dependence_table(attribution)


def stress_blocks(series: LossSeries, result: Stress, opening: OpeningPages) -> Iterator[Block]:
    """Yield the remaining scenarios and drawdowns, the losses by holding, and the plots."""
    scenarios = [
        scenario
        for scenario in result.scenarios
        if not opening.has_row("Scenario", stress.label_cells(scenario))
    ]
    if scenarios:
        table = stress.scenario_table(series, scenarios)
        if isinstance(table, Table) and len(scenarios) < len(result.scenarios):
            table = replace(table, title="Losses in the other stress scenarios")
        yield table
    yield from stress.holdings_breakdown(result.scenarios)
    panels = opening.other_panels(stress.scenario_panels(series, result))
    if panels and len(result.scenarios) >= _MIN_PLOTTED_SCENARIOS:
        caption = "The loss in each scenario, labelled by its years. A green bar is a gain."
        if len(result.scenarios) > stress.MAX_PLOTTED_SCENARIOS:
            caption += f" Only the worst {stress.MAX_PLOTTED_SCENARIOS} are drawn."
        yield Figure("stress", caption, panels)

    drawdowns = [
        drawdown
        for drawdown in result.drawdowns
        if not opening.has_row("Peak", [str(drawdown.peak), str(drawdown.trough)])
    ]
    for table in stress.drawdown_table(series, drawdowns):
        is_rest = len(drawdowns) < len(result.drawdowns)
        yield replace(table, title="The next deepest drawdowns", note="") if is_rest else table
    if panels := opening.other_panels([stress.drawdown_panel(series, result)]):
        caption = "How far the position stood below its previous peak."
        if result.worst_year:
            caption += " The shaded 12 months are the worst by their ES, and not by their drawdown."
        yield Figure("drawdown", caption, panels)
