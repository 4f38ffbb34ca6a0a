"""The table of limits, and the figures that were computed only because a limit needs them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from evtcli import text
from evtcli.analysis import limit_check
from evtcli.analysis.limit_check import LimitCheck
from evtcli.analysis.portfolio.stress import Stress
from evtcli.analysis.results import Result
from evtcli.analysis.value_at_risk import ValueAtRisk
from evtcli.data.series import LossSeries
from evtcli.reports import cells
from evtcli.reports.document import Block, Table
from evtcli.reports.sections import portfolio, risk, stress, var

STATUS_LABELS = {
    limit_check.OK: "within",
    limit_check.WARNING: "warning",
    limit_check.UNCHECKED: "not checked",
    limit_check.BREACHED: "breached",
}
COLUMNS = ("Limit", "Value", "Warn", "Max", "Used", "Status")


def blocks(series: LossSeries, result: Result) -> Iterator[Block]:
    """Yield what follows a command's own tables: the limits' figures, and then the limits."""
    for figures in result.limit_figures:
        if isinstance(figures, ValueAtRisk):
            yield from risk.tables(series, figures)
            yield from portfolio.benchmark_table(figures.benchmark)
            for method, level in var.limited_levels(figures, result.limits):
                assert figures.attribution is not None
                yield from portfolio.contribution_tables(figures.attribution, method, level)
        elif isinstance(figures, Stress):
            yield stress.scenario_table(series, figures.scenarios)
    yield limits_table(series, result.limits)


def limits_table(series: LossSeries, checks: Sequence[LimitCheck]) -> Table:
    """Tabulate each limit with the figure that it judged, both in one unit, and its utilisation."""
    rows = [limit_cells(series, check) for check in checks]
    explanations = []
    for number, (row, check) in enumerate(zip(rows, checks, strict=True), 1):
        marker = f"({number}) " if len(checks) > 1 else ""
        row[0] = marker + row[0]
        explanations.append(f"{marker}{check.figure}{_unit_phrase(series, check)}")
    note = f"The {'values are' if len(checks) > 1 else 'value is'} {'; '.join(explanations)}."
    return table_of(COLUMNS, rows, checks, note)


def table_of(
    columns: Sequence[str], rows: list[list[str]], checks: Sequence[LimitCheck], note: str = ""
) -> Table:
    """Return the table with a row for each check, less the columns that are empty."""
    shown = [index for index in range(len(columns)) if any(row[index] for row in rows)]
    return Table(
        "Limits",
        [columns[index] for index in shown],
        [[row[index] for index in shown] for row in rows],
        note,
        words=(*range(columns.index("Value")), len(shown) - 1),
        alert_rows=[index for index, check in enumerate(checks) if needs_action(check)],
    )


def needs_action(check: LimitCheck) -> bool:
    """Whether the limit is breached or could not be checked."""
    return check.status in (limit_check.BREACHED, limit_check.UNCHECKED)


def limit_cells(series: LossSeries, check: LimitCheck) -> list[str]:
    """Return a cell for each of `COLUMNS`."""
    status, check = STATUS_LABELS[check.status], as_shown(series, check)
    amounts = limit_check.format_against_bounds(check.unit, check.value, check.warn, check.max)
    return [text.short_list([check.name]), *amounts, utilisation_cell(check), status]


def utilisation_cell(check: LimitCheck) -> str:
    """Format a utilisation, which is shown as 100% only if it is exactly that."""
    used = "" if check.utilisation is None else cells.fixed_percent(check.utilisation, 0)
    if used == "100%" and check.utilisation != 1:
        used = ">100%" if check.utilisation and check.utilisation > 1 else "<100%"
    return used


def _is_relative_loss(series: LossSeries, check: LimitCheck) -> bool:
    return series.unit.is_relative and check.unit == str(series.unit)


def as_shown(series: LossSeries, check: LimitCheck) -> LimitCheck:
    """Pages give losses as shares of the position, so a limit on a log loss becomes one too."""
    if not _is_relative_loss(series, check):
        return check
    value, maximum = (
        None if loss is None else float(series.unit.share_lost(loss))
        for loss in (check.value, check.max)
    )
    return replace(check, value=value, max=maximum, unit=limit_check.SHARE)


def _unit_phrase(series: LossSeries, check: LimitCheck) -> str:
    base = "net value" if series.book else "position"
    if _is_relative_loss(series, check):
        return f", as a share of the {base} (the flag gives a {series.unit})"
    return {
        limit_check.MONEY: f", in{cells.currency_suffix(series) or ' money'}",
        limit_check.SHARE: f", as a share of the {base}",
        limit_check.SHARE_OF_ES: ", as a share of that ES",
        limit_check.DAYS: ", in days",
    }.get(check.unit, "")
