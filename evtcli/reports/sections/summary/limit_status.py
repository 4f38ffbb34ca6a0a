"""The limits as page one shows them: a key figure, alerts, and a table of their utilisation."""

from collections.abc import Iterator, Sequence

from evtcli import text
from evtcli.analysis import limit_check
from evtcli.analysis.limit_check import LimitCheck
from evtcli.analysis.study.plan import CONDITIONAL_METHOD
from evtcli.analysis.study.summary import Summary
from evtcli.data.series import LossSeries
from evtcli.reports.document import ALERT, GOOD, WATCH, KeyFigure, Paragraph, Table
from evtcli.reports.sections import limits
from evtcli.reports.sections.summary import amounts
from evtcli.reports.sections.summary.wording import capitalised, plain

BREACHED_TITLE, UNCHECKED_TITLE = "Limit breached", "Limit not checked"
STALE_TITLE, WARNING_TITLE = "Stale data", "Limit warning"
_FLAG_LIMIT_NAMES = {
    "var": "VaR limit",
    "ratio": "VaR ratio limit",
    "backtest": "Basel zone",
    limit_check.STALENESS: "Age of the data",
}
"""The name of a limit that was given as a flag, by its measure."""
_STATUSES = {
    limit_check.OK: GOOD,
    limit_check.WARNING: WATCH,
    limit_check.UNCHECKED: ALERT,
    limit_check.BREACHED: ALERT,
}
# These two are set by hand, to fit page one.
_MAX_SPELT_OUT = 3
_MAX_ROWS = 8


def key_figure(summary: Summary) -> KeyFigure | None:
    """Give the status of the worst limit and how many share it, or None if there is no limit."""
    worst = limit_check.worst(summary.limits)
    if worst is None:
        return None
    if worst.status != limit_check.BREACHED and _failures(summary):
        return KeyFigure("Limits", "Not checked", "a figure is missing", ALERT)
    label, total = limits.STATUS_LABELS[worst.status], len(summary.limits)
    count = sum(check.status == worst.status for check in summary.limits)
    details = [f"{count} of {text.pluralise(total, 'limit')}"] if total > 1 else []
    if worst.measure == limit_check.STALENESS and worst.status == limit_check.BREACHED:
        details.append("stale data")
    elif used := _utilisation(summary.series, worst):
        details.append(f"{'up to ' if count > 1 else ''}{used} used")
    return KeyFigure("Limits", label.capitalize(), ", ".join(details), _STATUSES[worst.status])


def alerts(summary: Summary) -> Iterator[Paragraph]:
    """Yield a paragraph for each kind of trouble, from the most severe to the least."""
    by_title: dict[str, list[str]] = {}
    for check in sorted(summary.limits, key=limit_check.severity, reverse=True):
        if check.status != limit_check.OK:
            title, statement = _alert(summary.series, check)
            by_title.setdefault(title, []).append(statement)
    for failure in _failures(summary):
        by_title.setdefault(UNCHECKED_TITLE, []).append(plain(failure))
    for title in sorted(by_title, key=lambda title: title == WARNING_TITLE):
        statements = list(dict.fromkeys(by_title[title]))
        listed = "; ".join(statements[:_MAX_SPELT_OUT])
        if len(statements) > _MAX_SPELT_OUT:
            listed += f"; and {len(statements) - _MAX_SPELT_OUT} more"
        yield Paragraph(f"{title}: {listed}.", role=WATCH if title == WARNING_TITLE else ALERT)


def tables(summary: Summary) -> list[Table]:
    """Tabulate the limits that page one has room for, which are the most severe, then the rest."""
    ranked = sorted(summary.limits, key=limit_check.severity, reverse=True)
    first = {id(check) for check in ranked[:_MAX_ROWS]}
    leading = [check for check in summary.limits if id(check) in first]
    rest = [check for check in summary.limits if id(check) not in first]
    title = f"The {len(leading)} tightest of {len(ranked)} limits" if rest else "Limits"
    parts = {title: leading, "The other limits": rest}
    return [_table(summary.series, title, checks) for title, checks in parts.items() if checks]


def _failures(summary: Summary) -> list[str]:
    return [message for part in summary.limit_figures for message in part.failures]


def _table(series: LossSeries, title: str, checks: Sequence[LimitCheck]) -> Table:
    columns = ["Limit", "Measure", "Value", "Warn", "Max", "Used", "Status"]
    rows = [
        [
            _name(check),
            capitalised(_measure(check).removeprefix("the ")),
            *_amounts(series, check),
            _utilisation(series, check),
            limits.STATUS_LABELS[check.status],
        ]
        for check in checks
    ]
    shown = [index for index in range(len(columns)) if any(row[index] for row in rows)]
    statuses = [_STATUSES[check.status] for check in checks]
    has_share = any(limits.as_shown(series, check).unit == limit_check.SHARE for check in checks)
    return Table(
        title,
        [columns[index] for index in shown],
        [[row[index] for index in shown] for row in rows],
        f"A loss or exposure in percent is of {amounts.base_name(series)}." if has_share else "",
        words=(0, 1, len(shown) - 1),
        is_key=True,
        alert_rows=[index for index, status in enumerate(statuses) if status == ALERT],
        watch_rows=[index for index, status in enumerate(statuses) if status == WATCH],
        bars=[check.utilisation for check in checks],
    )


def _utilisation(series: LossSeries, check: LimitCheck) -> str:
    check = limits.as_shown(series, check)
    return ">999%" if (check.utilisation or 0) >= 9.995 else limits.utilisation_cell(check)


def _name(check: LimitCheck) -> str:
    return text.short_list([check.name]) if check.is_named else _FLAG_LIMIT_NAMES[check.measure]


def _measure(check: LimitCheck) -> str:
    """Say what a limit judges. A method is named only if it is not that of the key figures."""
    figure = check.figure
    if check.measure != "backtest":
        figure = figure.replace(f"{CONDITIONAL_METHOD} ", "")
    if check.unit == limit_check.SHARE_OF_ES:
        return figure.replace("the contribution", "the share", 1).replace(" to the ", " in the ", 1)
    return f"{figure}, in days" if check.unit == limit_check.DAYS else figure


def _amounts(series: LossSeries, check: LimitCheck) -> list[str]:
    """Format a limit's value, warning level and maximum."""
    check = limits.as_shown(series, check)
    is_amount = check.unit in (limit_check.MONEY, str(series.unit))
    return limit_check.format_against_bounds(
        check.unit, check.value, check.warn, check.max, style=amounts.short if is_amount else None
    )


def _alert(series: LossSeries, check: LimitCheck) -> tuple[str, str]:
    """Return a title and a statement for a limit that does not simply hold."""
    if check.status == limit_check.UNCHECKED:
        return UNCHECKED_TITLE, plain(check.message)
    if check.measure == limit_check.STALENESS:
        return STALE_TITLE, plain(check.message)
    if check.measure == "backtest":
        return BREACHED_TITLE, plain(check.message)
    value, warn, maximum = _amounts(series, check)
    subject = _name(check) if check.is_named else _measure(check)
    if check.status == limit_check.WARNING:
        return WARNING_TITLE, f"{subject} is at {value}, above its warning level of {warn}"
    return BREACHED_TITLE, f"{subject} is at {value}, above its limit of {maximum}"
