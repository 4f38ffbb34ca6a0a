"""The VaR of several series as one table, with each note said once."""

from collections.abc import Sequence
from dataclasses import dataclass

from evtcli import text
from evtcli.analysis.risk.row import RiskRow
from evtcli.analysis.value_at_risk import ValueAtRisk
from evtcli.data.series import LossSeries
from evtcli.errors import Notice
from evtcli.reports import cells
from evtcli.reports.document import Block, Table, Warnings
from evtcli.reports.sections import risk

_MOST_SAID = 3


@dataclass(frozen=True)
class Entry:
    """What is kept of one series."""

    name: str
    last: str
    scope: str
    rows: list[RiskRow]
    titles: dict[str, str]
    shares: dict[str, list[str]]
    ratios: dict[str, list[str]]
    notices: tuple[Notice, ...]


def entry(series: LossSeries, result: ValueAtRisk, notices: tuple[Notice, ...]) -> Entry:
    firsts = {row.method: row for row in reversed(result.risk)}
    titles = {
        method: f"Risk of the {risk.ahead(series, row.horizon)}"
        if row.basis == "conditional"
        else f"Long-run risk of one {series.counted}"
        for method, row in firsts.items()
    }
    return Entry(
        name=series.name,
        last="undated" if series.days is None else str(series.days[-1]),
        scope=f"{series.unit}{', short positions' * (series.unit.side == 'short')}",
        rows=result.risk,
        titles=titles,
        shares={method: risk.share_of(series, row, "var") for method, row in firsts.items()},
        ratios={own.method: [text.fixed(own.ratio, 2)] for own in reversed(result.benchmark)},
        notices=notices,
    )


def overview(entries: Sequence[Entry]) -> tuple[str, str, list[Block]]:
    """A title, a subtitle and the blocks."""
    groups: dict[tuple[str, str], list[Entry]] = {}
    for own in entries:
        for method in dict.fromkeys(row.method for row in own.rows):
            groups.setdefault((own.titles[method], method), []).append(own)
    blocks: list[Block] = [
        _table(title, method, own, at == len(groups) - 1)
        for at, ((title, method), own) in enumerate(groups.items())
    ]
    messages = _said_once(entries)
    return (
        f"{len(entries):,} series",
        entries[0].scope,
        blocks + ([Warnings(messages)] if messages else []),
    )


def _table(title: str, method: str, entries: list[Entry], is_explained: bool) -> Table:
    pairs = [(own, [row for row in own.rows if row.method == method]) for own in entries]
    pairs.sort(key=lambda pair: (pair[1][0].var.value is None, -(pair[1][0].var.value or 0)))
    sample, rows = pairs[0]
    decimals = cells.decimals_of(own[0].var for _, own in pairs)
    has_intervals = any(row.ci != "none" for _, own in pairs for row in own)
    body = []
    for own, figures in pairs:
        value, ends = cells.with_interval(figures[0].var, decimals)
        cost = figures[0].var_money
        others = [text.capped(e.value, decimals) for row in figures for e in (row.var, row.es)][1:]
        money = [cells.amount(cost.value)] if cost and figures[0].position else []
        line = [
            text.listed([own.name]),
            own.last,
            value,
            *own.shares[method],
            *[ends] * has_intervals,
        ]
        body.append([*line, *money, *own.ratios.get(method, []), *others])
    first, *others = (f"{text.level(row.level)} {name}" for row in rows for name in ("VaR", "ES"))
    columns = ["Series", "Last date", first, *["In %"] * len(sample.shares[method])]
    columns += [cells.interval_heading(rows[0].confidence)] * has_intervals
    columns += [*["In money"] * bool(rows[0].position), *["Ratio"] * bool(sample.ratios), *others]
    note = (
        f"{risk.MEANING} The percent of the position and the interval are those of the first VaR; "
        "--format csv gives every figure with its interval."
    )
    return Table(f"{title} ({method}), largest first", columns, body, note * is_explained, (0, 1))


def _said_once(entries: Sequence[Entry]) -> list[str]:
    by_code: dict[str, dict[str, list[str]]] = {}
    for own in entries:
        for notice in own.notices:
            by_code.setdefault(notice.code, {}).setdefault(notice.message, []).append(own.name)
    messages = []
    for code, by_message in by_code.items():
        found = list(by_message.items())
        for message, names in found[:_MOST_SAID]:
            whose = "All" if len(names) == len(entries) else text.listed(names, len(names))
            messages.append(f"{whose}: {message}")
        if rest := list(dict.fromkeys(name for _, names in found[_MOST_SAID:] for name in names)):
            what = code.replace("_", " ")
            messages.append(
                f"Also {what}, in full with --symbol or in the JSON: "
                f"{text.listed(rest, len(rest))}."
            )
    return messages
