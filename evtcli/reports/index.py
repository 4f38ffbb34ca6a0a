"""The index of a batch of reports: index.html, summary.csv and the table in the terminal.

Each has one line for a series. The page and the table put the series that need attention first.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from urllib.parse import quote

import numpy as np

from evtcli import text
from evtcli.analysis import limit_check
from evtcli.analysis.results import JsonObject, book_columns, series_json
from evtcli.analysis.study.forecast import ES_LEVEL, VAR_LEVEL, HeadlineFigure
from evtcli.analysis.study.plan import HEADLINE_LEVELS, UNCONDITIONAL_METHOD
from evtcli.analysis.study.summary import Summary
from evtcli.reports import cells, pages
from evtcli.reports.document import Block, Table
from evtcli.reports.sections import limits
from evtcli.reports.sections.provenance import source_name
from evtcli.reports.sections.summary import amounts, desk, limit_status, movement, warnings

_TITLE = "Tail-risk reports"
_COLUMNS = (
    "Series",
    "Last date",
    "99% VaR",
    "97.5% ES",
    "Change",
    "Exceptions",
    "Limit",
    "Warnings",
)
_TEXT_COLUMNS = ("Series", "Last date", "Exceptions", "Limit", "Warnings")
_SERIES_KEYS = ("name", "source", "first", "last", "n", "unit", "counts")
"""The keys of a series' JSON with which a row of summary.csv begins."""
SUMMARY_COLUMNS = (
    *_SERIES_KEYS,
    *("var_99", "es_99", "var_999", "es_999", "xi", "next_var_99", "warnings", "report", "error"),
    *("next_es_975", "change", "recent_breaches", "zone", "limit"),
    *("risk_limit", "risk_limit_name", "utilisation", "stale", "data_age_days"),
    *("book_net", "book_gross", "book_coverage"),
)
"""Every column of summary.csv, in order."""

_STALENESS_LABELS = {
    limit_check.OK: "data fresh",
    limit_check.BREACHED: "stale data",
    limit_check.UNCHECKED: "age not checked",
}

_SPARKLINE_PERIODS = 120
"""The number of past forecasts in a sparkline. Set by hand; the page's note states it."""
_ROUTINE_WARNINGS = (
    "stand_in",
    "small_sample",
    "threshold_sensitive",
    "closing_times",
    "smoothed_prices",
)
"""Warnings that bear on today's figures but are the same every morning, and so raise no alert."""
_WARNING_LABELS = {"stand_in": "proxy", "poor_record": "poor backtest"}
"""What the warnings are called whose released codes are not the field's terms."""


class Urgency(IntEnum):
    """The causes of an alert, from the least urgent to the most."""

    NONE = 0
    WARNING = 1
    VAR_RISE = 2
    NO_FORECAST = 3
    VAR_EXCEPTION = 4
    LIMIT_WARNING = 5
    FAILED_MODEL = 6
    """This cause and those above it call for action today, and are shown in red."""
    STALE_DATA = 7
    LIMIT = 8


@dataclass(frozen=True)
class IndexLine:
    """All that the index keeps of the report on one series."""

    row: JsonObject
    """The columns of summary.csv that come before `report` and `error`."""
    added: JsonObject
    """The columns of summary.csv that were added after the first release, and so come last."""
    shown: list[str]
    """The formatted cell for each of `_COLUMNS`."""
    shown_change: float | None
    """The relative change in the VaR that page one gives, by which the page sorts."""
    alerts: list[tuple[Urgency, str]]
    """The reasons why the series needs attention, with the most urgent first."""
    spark: str
    """The points of an SVG polyline that traces the recent VaR."""
    named_limit_rows: list[JsonObject]
    """The rows that `--format csv` adds for the limits of a limits file."""
    report: str = ""
    """The name of the report's file, relative to the index."""


def index_line(summary: Summary) -> IndexLine:
    """Reduce a report's summary to its line in the index."""
    forecast, trend = summary.conditional, summary.trend
    var = forecast.figure(VAR_LEVEL) if forecast else None
    es = forecast.figure(ES_LEVEL) if forecast else None
    backtest = forecast.backtest() if forecast else None
    var_change = trend.now / trend.previous - 1 if trend and trend.previous > 0 else None
    shown_change = movement.relative_change(summary.change) if forecast and summary.change else None
    warning_codes = list(dict.fromkeys(notice.code for notice in warnings.all_notices(summary)))
    # The states are in order of severity, so the first that has a message is the worst.
    limit_state = next((state for state, said in summary.limit_messages.items() if said), None)
    staleness = limit_check.worst(c for c in summary.limits if c.measure == limit_check.STALENESS)
    risk_limit = limit_check.worst(c for c in summary.limits if c.measure != limit_check.STALENESS)
    is_stale = staleness is not None and staleness.status == limit_check.BREACHED
    risk_status = risk_limit.status if risk_limit else None
    if risk_status != limit_check.BREACHED and any(part.failures for part in summary.limit_figures):
        risk_status = limit_check.UNCHECKED
    limit_labels = [limits.STATUS_LABELS[risk_status]] if risk_status else []
    if staleness and (staleness.status != limit_check.OK or not limit_labels):
        limit_labels.append(_STALENESS_LABELS[staleness.status])

    series_fields = series_json(summary.series)
    row = {key: series_fields[key] for key in _SERIES_KEYS}
    row["source"] = source_name(row["source"])
    row |= _unconditional_columns(summary)
    row["next_var_99"] = var.loss.value if var else None
    row["warnings"] = " ".join(warning_codes)
    added: JsonObject = {
        "next_es_975": es.loss.value if es else None,
        "change": var_change,
        "recent_breaches": backtest.recent_breaches if backtest else None,
        "zone": backtest.zone if backtest else None,
        "limit": limit_state,
        "risk_limit": risk_status,
        "risk_limit_name": risk_limit.name if risk_limit else None,
        "utilisation": risk_limit.utilisation if risk_limit else None,
        "stale": is_stale if staleness and staleness.value is not None else None,
        "data_age_days": staleness.value if staleness else None,
        **book_columns(summary.series.book),
    }
    shown = [
        summary.series.name,
        row["last"] or "undated",
        _risk_cell(var),
        _risk_cell(es),
        "" if shown_change is None else amounts.signed(cells.fixed_percent(shown_change, 0)),
        f"{backtest.recent_breaches} {backtest.zone}" if backtest else "",
        ", ".join(limit_labels),
        ", ".join(_WARNING_LABELS.get(code, code.replace("_", " ")) for code in warning_codes),
    ]
    alerts = sorted(_alerts(summary, shown_change), reverse=True)
    named_limit_rows = [check.csv_columns() for check in summary.limits if check.is_named]
    return IndexLine(row, added, shown, shown_change, alerts, _sparkline(summary), named_limit_rows)


def _unconditional_columns(summary: Summary) -> JsonObject:
    """Return the GPD's VaR and ES at 99% and 99.9% and its shape, with None for any it lacks."""
    table = summary.unconditional.table if summary.unconditional else None
    columns: JsonObject = {}
    for level, suffix in zip(HEADLINE_LEVELS, ("99", "999"), strict=True):
        row = table.row(UNCONDITIONAL_METHOD, level) if table else None
        columns[f"var_{suffix}"] = row.var.value if row else None
        columns[f"es_{suffix}"] = row.es.value if row else None
    columns["xi"] = table.fits[UNCONDITIONAL_METHOD].model.xi if table else None
    return columns


def _risk_cell(figure: HeadlineFigure | None) -> str:
    """Format a VaR or ES as a percentage of the position if it is one, or else as an amount."""
    if figure is None:
        return text.NOT_AVAILABLE
    if figure.share:
        return cells.percent(figure.share.value)
    return amounts.short(figure.loss.value)


def _alerts(summary: Summary, var_change: float | None) -> Iterator[tuple[Urgency, str]]:
    for paragraph in limit_status.alerts(summary):
        title = paragraph.text.partition(":")[0]
        urgency = {
            limit_status.STALE_TITLE: Urgency.STALE_DATA,
            limit_status.WARNING_TITLE: Urgency.LIMIT_WARNING,
        }
        yield urgency.get(title, Urgency.LIMIT), paragraph.text.removesuffix(".")
    for supplied in summary.supplied.backtests if summary.supplied else ():
        if desk.understates_risk(supplied):
            outcome = "failed its backtest" if supplied.faults else "is in Basel's red zone"
            yield Urgency.FAILED_MODEL, f"The model “{supplied.name}” {outcome}"
    if _had_exception(summary):
        yield Urgency.VAR_EXCEPTION, "The latest loss exceeded its VaR"
    if summary.conditional is None:
        yield Urgency.NO_FORECAST, "There is no forecast"
    elif (backtest := summary.conditional.backtest()) and backtest.zone == "red":
        yield Urgency.FAILED_MODEL, "The VaR is in Basel's red zone"
    if var_change is not None and var_change > movement.LARGE_RISE:
        yield Urgency.VAR_RISE, f"The VaR rose by {var_change:.0%}"
    if any(notice.code not in _ROUTINE_WARNINGS for notice in warnings.todays_notices(summary)):
        yield Urgency.WARNING, "Check the warnings"


def _had_exception(summary: Summary) -> bool:
    if summary.change and summary.change.last_period:
        return summary.change.last_period.is_exception
    return bool(summary.trend and summary.trend.was_breached)


def _sparkline(summary: Summary) -> str:
    """Return the recent 99% VaR forecasts, and the next one, as the points of an SVG polyline.

    The page draws them in a box that is 100 wide and 20 high, where y points down. A VaR of 0
    is at y = 19 and the largest at y = 1, which leaves room for the width of the line.
    """
    backtest = summary.conditional.backtest() if summary.conditional else None
    if not (backtest and summary.trend):
        return ""
    past_var = backtest.var[np.isfinite(backtest.var)]
    var = np.append(past_var[-_SPARKLINE_PERIODS:], summary.trend.now)
    xs = np.linspace(0, 100, var.size)
    ys = 19 - 18 * np.maximum(var, 0) / (np.abs(var).max() or 1)
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(xs, ys, strict=True))


def summary_csv_rows(
    lines: Sequence[IndexLine], failures: Sequence[tuple[str, str]]
) -> list[JsonObject]:
    """Return the rows of summary.csv, from the largest unconditional 99% VaR down.

    The series without that VaR follow, and then the `failures`, each a source and a message.
    """

    def rank(entry: IndexLine) -> tuple[bool, float, str]:
        var = entry.row["var_99"]
        return var is None, -(var or 0), entry.row["name"]

    rows = [
        entry.row | {"report": entry.report, "error": None} | entry.added
        for entry in sorted(lines, key=rank)
    ]
    # A script must find its columns even if every source failed.
    empty_row = dict.fromkeys(SUMMARY_COLUMNS)
    rows += [{"source": source, "error": message} for source, message in failures]
    return [empty_row | row for row in rows]


def terminal_overview(lines: Sequence[IndexLine]) -> tuple[str, str, list[Block]]:
    """Return the title, subtitle and table of the index for a terminal, less empty columns."""
    rows = [entry.shown for entry in _by_urgency(lines)]
    filled = [index for index in range(len(_COLUMNS)) if any(row[index] for row in rows)]
    columns = [_COLUMNS[index] for index in filled]
    table = Table(
        "The next period",
        columns,
        [[row[index] for index in filled] for row in rows],
        words=[index for index, name in enumerate(columns) if name in _TEXT_COLUMNS],
    )
    return _TITLE, _subtitle(lines), [table]


def index_html(
    lines: Sequence[IndexLine],
    failures: Sequence[tuple[str, str]],
    title: str | None,
    notes: Sequence[str] = (),
) -> str:
    """Return index.html, which links to each report and lists the (source, message) failures.

    The `notes` are about the other pages in the folder.
    """
    rows = [
        {
            "cells": list(zip(_COLUMNS, entry.shown, _sort_keys(entry), strict=True)),
            "link": f"./{quote(entry.report)}",
            "alerts": [message for _, message in entry.alerts],
            "needs_action": any(urgency >= Urgency.FAILED_MODEL for urgency, _ in entry.alerts),
            "spark": entry.spark,
        }
        for entry in _by_urgency(lines)
    ]
    data = {
        "title": title or _TITLE,
        "subtitle": _subtitle(lines, len(failures)),
        "columns": _COLUMNS,
        "rows": rows,
        "failed": failures,
        "notes": notes,
    }
    return pages.page("index.html.j2", data)


def _sort_keys(entry: IndexLine) -> list[str | float | None]:
    """Return the value by which the page sorts each of `_COLUMNS`."""
    name, last_date, *_, limit, warnings = entry.shown
    return [
        name,
        last_date,
        entry.row["next_var_99"],
        entry.added["next_es_975"],
        entry.shown_change,
        entry.added["recent_breaches"],
        limit,
        warnings,
    ]


def _by_urgency(lines: Sequence[IndexLine]) -> list[IndexLine]:
    """Sort by the most urgent alert, then by the next period's VaR, then by name."""

    def rank(entry: IndexLine) -> tuple[int, float, str]:
        urgency = max((urgency for urgency, _ in entry.alerts), default=Urgency.NONE)
        return -urgency, -(entry.row["next_var_99"] or 0), entry.row["name"]

    return sorted(lines, key=rank)


def _subtitle(lines: Sequence[IndexLine], failure_count: int = 0) -> str:
    alert_count = sum(bool(entry.alerts) for entry in lines)
    verb = "needs" if alert_count < 2 else "need"
    phrases = [text.pluralise(len(lines), "report"), f"{alert_count or 'none'} {verb} attention"]
    if not lines:
        phrases = ["No current report"]
    if failure_count:
        phrases.append(text.pluralise(failure_count, "failure"))
    return " · ".join(phrases)
