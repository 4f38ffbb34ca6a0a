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
from evtcli.reports.document import Block, Paragraph, Table
from evtcli.reports.sections import portfolio, risk, stress, var

STATUS_LABELS = {
    limit_check.OK: "within",
    limit_check.WARNING: "warning",
    limit_check.UNCHECKED: "not checked",
    limit_check.BREACHED: "breached",
}
COLUMNS = ("Limit", "Value", "Warn", "Max", "Used", "Status")
STALE_TITLE, WARNING_TITLE = "Stale data", "Limit warning"
_MAX_ALERTS = 3
"""The most limits that are spelt out in one alert. Set by hand to fit page one."""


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
    status, check = STATUS_LABELS[check.status], _as_shown(series, check)
    used = "" if check.utilisation is None else cells.fixed_percent(check.utilisation, 0)
    if used == "100%" and check.utilisation != 1:
        used = ">100%" if check.utilisation and check.utilisation > 1 else "<100%"
    name = text.short_list([check.name])
    return [name, *_amounts(check), used, status]


def alerts(series: LossSeries, checks: Sequence[LimitCheck]) -> Iterator[Paragraph]:
    """Yield a paragraph for each kind of trouble, from the most severe to the least."""
    by_title: dict[str, list[str]] = {}
    for check in sorted(checks, key=limit_check.severity, reverse=True):
        if check.status != limit_check.OK:
            title, statement = alert(series, check)
            by_title.setdefault(title, []).append(statement)
    for title, repeated in by_title.items():
        statements = list(dict.fromkeys(repeated))
        listed = "; ".join(statements[:_MAX_ALERTS])
        if len(statements) > _MAX_ALERTS:
            listed += f"; and {len(statements) - _MAX_ALERTS} more"
        yield Paragraph(f"{title}: {listed}.", role="" if title == WARNING_TITLE else "alert")


def alert(series: LossSeries, check: LimitCheck) -> tuple[str, str]:
    """Return a title and a statement for a limit that does not simply hold."""
    if check.status == limit_check.UNCHECKED:
        return "Limit not checked", check.message
    if check.measure == limit_check.STALENESS:
        return STALE_TITLE, check.message
    if check.measure == "backtest":
        return "Limit breached", check.message
    value, warn, maximum = _amounts(_as_shown(series, check))
    subject = f"{check.name}: {check.figure}" if check.is_named else check.figure
    if check.status == limit_check.WARNING:
        return WARNING_TITLE, f"{subject} is {value}, above the warning level of {warn}"
    return "Limit breached", f"{subject} is {value}, above the limit of {maximum}"


def _is_relative_loss(series: LossSeries, check: LimitCheck) -> bool:
    return series.unit.is_relative and check.unit == str(series.unit)


def _as_shown(series: LossSeries, check: LimitCheck) -> LimitCheck:
    """Pages give losses as shares of the position, so a limit on a log loss becomes one too."""
    if not _is_relative_loss(series, check):
        return check
    value, maximum = (
        None if loss is None else float(series.unit.share_lost(loss))
        for loss in (check.value, check.max)
    )
    return replace(check, value=value, max=maximum, unit=limit_check.SHARE)


def _amounts(check: LimitCheck) -> list[str]:
    return limit_check.format_against_bounds(check.unit, check.value, check.warn, check.max)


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
