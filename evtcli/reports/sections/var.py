"""What the command `var` shows."""

from evtcli.analysis.value_at_risk import ValueAtRisk
from evtcli.data.series import LossSeries
from evtcli.plots.style import Panel
from evtcli.reports.document import Block
from evtcli.reports.sections import risk


def tables(series: LossSeries, result: ValueAtRisk) -> list[Block]:
    blocks = risk.tables(series, result)
    if result.attribution or result.benchmark:
        from evtcli.reports.sections import portfolio

        blocks += portfolio.relative(result.benchmark)
        for method, level in _shown(result):
            assert result.attribution
            blocks += portfolio.contributions(result.attribution, method, level)
        blocks += portfolio.together(result.attribution) if result.attribution else []
    return blocks


def panels(series: LossSeries, result: ValueAtRisk) -> list[Panel]:
    found = risk.panels(series, result)
    for method, level in _shown(result):
        from evtcli.reports.sections import portfolio

        assert result.attribution
        found += portfolio.panels(result.attribution, method, level)
    return found


def _shown(result: ValueAtRisk) -> list[tuple[str, float]]:
    """Each method's split at its first level. The JSON has the others."""
    levels: dict[str, float] = {}
    for row in result.attribution.contributions if result.attribution else ():
        levels.setdefault(row.method, row.level)
    return list(levels.items())
