"""The morning's overview of a batch of reports, with whatever needs attention on top."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from urllib.parse import quote

import numpy as np

from evtcli import text
from evtcli.analysis.limits import is_recent
from evtcli.analysis.results import JsonObject, series_json
from evtcli.analysis.study.forecast import ES_LEVEL, MAIN_LEVEL
from evtcli.analysis.study.plan import HEADLINE_LEVELS, UNCONDITIONAL_METHOD
from evtcli.analysis.study.summary import Summary
from evtcli.reports import cells, pages
from evtcli.reports.document import Block, Table
from evtcli.reports.sections import decision
from evtcli.reports.sections.provenance import source_name

_JUMP, _SPARK_PERIODS = 0.25, 120
_ROUTINE = ("stand_in", "weights_sum", "small_sample", "threshold_sensitive", "several_tables")
"""Warnings that are the same every morning, and only show in their column."""
_COLUMNS = ("Series", "Last date", "99% VaR", "97.5% ES", "Change", "Breaches", "Limit", "Warnings")


@dataclass(frozen=True)
class Line:
    row: JsonObject
    """For summary.csv."""
    added: JsonObject
    """Its columns that follow those of the first release."""
    shown: list[str]
    """A cell for each of `_COLUMNS`."""
    alerts: list[tuple[int, str]]
    """The higher, the more urgent."""
    spark: str
    report: str = ""


def line(found: Summary) -> Line:
    series, trend, lead = found.series, found.trend, found.conditional
    facts, codes = (
        series_json(series),
        list(dict.fromkeys(n.code for n in decision.notices(found))),
    )
    row = {key: facts[key] for key in ("name", "source", "first", "last", "n", "unit", "counts")}
    row["source"], table = (
        source_name(row["source"]),
        found.unconditional and found.unconditional.table,
    )
    for level, suffix in zip(HEADLINE_LEVELS, ("99", "999"), strict=True):
        own = table.row(UNCONDITIONAL_METHOD, level) if table else None
        row |= {f"var_{suffix}": own and own.var.value, f"es_{suffix}": own and own.es.value}
    readings = [lead.figure(level) if lead else None for level in (MAIN_LEVEL, ES_LEVEL)]
    var, es = (reading and reading.loss.value for reading in readings)
    row |= {
        "xi": table.fits[UNCONDITIONAL_METHOD].model.xi if table else None,
        "next_var_99": var,
        "warnings": " ".join(codes),
    }
    test, state = (
        lead and lead.backtest(),
        next((k for k, own in found.limits.items() if own), None),
    )
    change = trend.now / trend.previous - 1 if trend and trend.previous > 0 else None
    added: JsonObject = {
        "next_es_975": es,
        "change": change,
        "recent_breaches": test and test.recent_breaches,
    }
    added |= {"zone": test and test.zone, "limit": state}
    sizes = [
        text.ABSENT
        if r is None
        else cells.percent(r.share.value)
        if r.share
        else cells.amount(r.loss.value)
        for r in readings
    ]
    shown = [
        *(
            series.name,
            row["last"] or "undated",
            *sizes,
            "" if change is None else f"{round(change, 2) + 0:+.0%}",
        ),
        f"{test.recent_breaches} {test.zone}" if test else "",
        {"held": "within", "unchecked": "not checked"}.get(state or "", state or ""),
        ", ".join(code.replace("_", " ") for code in codes),
    ]
    return Line(row, added, shown, sorted(_alerts(found, change), reverse=True), _spark(found))


def _alerts(found: Summary, change: float | None) -> Iterator[tuple[int, str]]:
    yield from ((5, f"Limit breached: {words}") for words in found.limits["breached"][:1])
    yield from ((5, f"Limit not checked: {words}") for words in found.limits["unchecked"][:1])
    if found.trend and found.trend.was_breached:
        yield 4, "The latest loss breached its VaR"
    if found.conditional is None:
        yield 3, "There is no forecast"
    elif (test := found.conditional.backtest()) and test.zone == "red":
        yield 3, "In Basel's red zone"
    if change is not None and change > _JUMP:
        yield 2, f"The VaR rose by {change:.0%}"
    if any(n.code not in _ROUTINE and is_recent(n, found.series) for n in decision.notices(found)):
        yield 1, "Check the warnings"


def _spark(found: Summary) -> str:
    """The points of a line 100 wide and 20 high, from 0 up."""
    test = found.conditional and found.conditional.backtest()
    if not (test and found.trend):
        return ""
    path = np.append(test.var[np.isfinite(test.var)][-_SPARK_PERIODS:], found.trend.now)
    heights = 19 - 18 * np.maximum(path, 0) / (np.abs(path).max() or 1)
    return " ".join(
        f"{x:.1f},{y:.1f}" for x, y in zip(np.linspace(0, 100, path.size), heights, strict=True)
    )


def summary(lines: Sequence[Line], failed: Sequence[tuple[str, str]]) -> list[JsonObject]:
    """The largest long-run VaR first, and those without one last."""
    ranked = sorted(
        lines, key=lambda o: (o.row["var_99"] is None, -(o.row["var_99"] or 0), o.row["name"])
    )
    rows = [own.row | {"report": own.report, "error": None} | own.added for own in ranked]
    return rows + [{"source": source, "error": message} for source, message in failed]


def _by_urgency(lines: Sequence[Line]) -> list[Line]:
    return sorted(
        lines,
        key=lambda o: (
            -max(o.alerts, default=(0,))[0],
            -(o.row["next_var_99"] or 0),
            o.row["name"],
        ),
    )


def _heading(lines: Sequence[Line], failures: int = 0) -> str:
    urgent = sum(bool(own.alerts) for own in lines)
    words = [
        text.counted(len(lines), "report"),
        f"{urgent or 'none'} need{'s' * (urgent < 2)} attention",
    ]
    return " · ".join(words + [text.counted(failures, "failure")] * bool(failures))


def overview(lines: Sequence[Line]) -> tuple[str, str, list[Block]]:
    """For a terminal."""
    rows = [own.shown for own in _by_urgency(lines)]
    kept = [at for at in range(len(_COLUMNS)) if any(row[at] for row in rows)]
    words = [place for place, at in enumerate(kept) if at in (0, 1, 5, 6, 7)]
    table = Table(
        "The next period",
        [_COLUMNS[at] for at in kept],
        [[row[at] for at in kept] for row in rows],
        words=words,
    )
    return "Tail-risk reports", _heading(lines), [table]


def page(lines: Sequence[Line], failed: Sequence[tuple[str, str]], title: str | None) -> str:
    rows = []
    for own in _by_urgency(lines):
        keys = [own.shown[0], own.shown[1], own.row["next_var_99"]]
        keys += [own.added[key] for key in ("next_es_975", "change", "recent_breaches")]
        rows.append(
            {
                "cells": list(zip(_COLUMNS, own.shown, [*keys, *own.shown[6:]], strict=True)),
                "link": f"./{quote(own.report)}",
                "alerts": [words for _, words in own.alerts],
                "spark": own.spark,
            }
        )
    data = {"title": title or "Tail-risk reports", "subtitle": _heading(lines, len(failed))}
    return pages.page("index.html.j2", data | {"columns": _COLUMNS, "rows": rows, "failed": failed})
