"""The output of `var` for one series: VaR and ES, with any benchmark and contributions.

The `portfolio` section is imported only where it is needed, so that a plain `var` starts sooner.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from evtcli.analysis.limit_check import LimitCheck
from evtcli.analysis.value_at_risk import ValueAtRisk
from evtcli.data.series import LossSeries
from evtcli.plots.style import Panel
from evtcli.reports.document import Block
from evtcli.reports.sections import risk

if TYPE_CHECKING:
    from evtcli.analysis.portfolio.contributions import Attribution


def tables(series: LossSeries, result: ValueAtRisk) -> list[Block]:
    """Tabulate VaR and ES, then the benchmark, the contributions and the tail dependence."""
    blocks = risk.tables(series, result)
    if result.change:
        from evtcli.reports.sections import change

        blocks += change.blocks(series, result.change)
    if result.exposures:
        from evtcli.reports.sections import exposures

        blocks += exposures.tables(series, result.exposures, result.risk[0].confidence)
    if not (result.attribution or result.benchmark):
        return blocks

    from evtcli.reports.sections import portfolio

    blocks += portfolio.benchmark_table(result.benchmark)
    if result.attribution:
        shown = [*_first_levels(result.attribution).items(), *limited_levels(result, result.limits)]
        for method, level in dict.fromkeys(shown):
            blocks += portfolio.contribution_tables(result.attribution, method, level)
        blocks += portfolio.tail_dependence_table(result.attribution)
    return blocks


def panels(series: LossSeries, result: ValueAtRisk) -> list[Panel]:
    """Plot the tail and the intervals, and then a portfolio's contributions to ES."""
    plotted = risk.panels(series, result)
    if result.attribution:
        from evtcli.reports.sections import portfolio

        for method, level in _first_levels(result.attribution).items():
            plotted += portfolio.panels(result.attribution, method, level)
    return plotted


def limited_levels(result: ValueAtRisk, limits: Sequence[LimitCheck]) -> list[tuple[str, float]]:
    """Return each method and level of `result` on whose contributions a limit is set."""
    limited = {
        (check.method, check.level, check.horizon)
        for check in limits
        if check.measure == "contribution" and check.value is not None
    }
    return [
        (row.method, row.level)
        for row in result.risk
        if (row.method, row.level, row.horizon) in limited
    ]


def _first_levels(attribution: "Attribution") -> dict[str, float]:
    """Return each method's first level. Contributions at the others are only in the JSON."""
    levels: dict[str, float] = {}
    for row in attribution.contributions:
        levels.setdefault(row.method, row.level)
    return levels
