"""What `var` prints for several series: one ranked table for each method, and the warnings."""

from collections.abc import Sequence
from dataclasses import dataclass

from evtcli import text
from evtcli.analysis.limit_check import LimitCheck, severity
from evtcli.analysis.risk.row import RiskRow
from evtcli.analysis.value_at_risk import ValueAtRisk
from evtcli.data.series import LossSeries
from evtcli.errors import Notice
from evtcli.reports import cells
from evtcli.reports.document import Block, Table, Warnings
from evtcli.reports.sections import limits, risk

_MAX_MESSAGES_PER_CODE = 3
"""The most messages of one warning code that are printed in full. Set by hand."""


@dataclass(frozen=True)
class RankingEntry:
    """All that the ranking keeps of one series, so that its losses and fits can be let go."""

    name: str
    last_date: str
    loss_unit: str
    rows: list[RiskRow]
    titles: dict[str, str]
    """For each method, the title of the table in which the series belongs."""
    var_percents: dict[str, str]
    """For each method, its first VaR in percent of the position, if the unit is relative."""
    benchmark_ratios: dict[str, str]
    """For each method, its first VaR as a multiple of the benchmark's, if there is one."""
    notices: tuple[Notice, ...]
    limits: list[tuple[LimitCheck, list[str]]]
    """Each limit that was checked, with its cells in the table of limits."""

    def rows_of(self, method: str) -> list[RiskRow]:
        """Return one method's rows, which are one for each level."""
        return [row for row in self.rows if row.method == method]


def ranking_entry(
    series: LossSeries, result: ValueAtRisk, notices: tuple[Notice, ...]
) -> RankingEntry:
    """Reduce the result of `var` for one series to its entry in the ranking."""
    first_rows: dict[str, RiskRow] = {}
    for row in result.risk:
        first_rows.setdefault(row.method, row)
    titles, var_percents = {}, {}
    for method, row in first_rows.items():
        if row.basis == "conditional":
            titles[method] = f"Risk of the {risk.horizon_phrase(series, row.horizon)}"
        else:
            titles[method] = f"Unconditional risk of one {series.period_noun}"
        if series.unit.is_relative:
            var_percents[method] = risk.var_percent(series, row)
    benchmark_ratios: dict[str, str] = {}
    for comparison in result.benchmark:
        benchmark_ratios.setdefault(comparison.method, text.fixed(comparison.ratio, 2))
    side = ", short positions" if series.unit.side == "short" else ""
    return RankingEntry(
        name=series.name,
        last_date="undated" if series.days is None else str(series.days[-1]),
        loss_unit=f"{series.unit}{side}",
        rows=result.risk,
        titles=titles,
        var_percents=var_percents,
        benchmark_ratios=benchmark_ratios,
        notices=notices,
        limits=[(check, limits.limit_cells(series, check)) for check in result.limits],
    )


def overview(entries: Sequence[RankingEntry]) -> tuple[str, str, list[Block]]:
    """Return the title, the subtitle and the blocks of the ranking.

    Series share a table if they have the same method and title, so daily and monthly figures are
    never ranked together. Only the last table carries the explanatory note.
    """
    groups: dict[tuple[str, str], list[RankingEntry]] = {}
    for member in entries:
        for method, title in member.titles.items():
            groups.setdefault((title, method), []).append(member)
    blocks: list[Block] = [
        _ranked_table(title, method, members, with_note=number == len(groups))
        for number, ((title, method), members) in enumerate(groups.items(), 1)
    ]
    if any(member.limits for member in entries):
        blocks.append(_limits_table(entries))
    if messages := _merged_warnings(entries):
        blocks.append(Warnings(messages))
    return f"{len(entries):,} series", entries[0].loss_unit, blocks


def _ranked_table(
    title: str, method: str, entries: Sequence[RankingEntry], with_note: bool
) -> Table:
    """Rank the series by their VaR at the first level, with those that have none last."""

    def rank(member: RankingEntry) -> tuple[bool, float]:
        var = member.rows_of(method)[0].var.value
        return var is None, -(var or 0)

    ranked = sorted(entries, key=rank)
    decimals = cells.common_decimals(member.rows_of(method)[0].var for member in ranked)
    has_intervals = any(row.ci != "none" for member in ranked for row in member.rows_of(method))
    note = (
        f"{risk.DEFINITIONS} The percent of the position and the interval are those of the first "
        "VaR; --format csv gives every figure with its interval."
    )
    return Table(
        f"{title} ({method}), largest first",
        _column_headings(ranked[0], method, has_intervals),
        [_table_row(member, method, has_intervals, decimals) for member in ranked],
        note if with_note else "",
        words=(0, 1),
    )


def _column_headings(member: RankingEntry, method: str, has_intervals: bool) -> list[str]:
    rows = member.rows_of(method)
    first_var, *other_figures = (
        f"{text.level(row.level)} {measure}" for row in rows for measure in ("VaR", "ES")
    )
    columns = ["Series", "Last date", first_var]
    if method in member.var_percents:
        columns.append("In %")
    if has_intervals:
        columns.append(cells.interval_heading(rows[0].confidence))
    if rows[0].position:
        columns.append("In money")
    if member.benchmark_ratios:
        columns.append("Ratio")
    return columns + other_figures


def _table_row(member: RankingEntry, method: str, has_intervals: bool, decimals: int) -> list[str]:
    rows = member.rows_of(method)
    first_var, *other_figures = (
        text.fixed_bounded(estimate.value, decimals)
        for row in rows
        for estimate in (row.var, row.es)
    )
    line = [text.short_list([member.name]), member.last_date, first_var]
    if method in member.var_percents:
        line.append(member.var_percents[method])
    if has_intervals:
        line.append(cells.interval(rows[0].var, decimals))
    if rows[0].position and rows[0].var_money:
        line.append(cells.money(rows[0].var_money.value))
    if method in member.benchmark_ratios:
        line.append(member.benchmark_ratios[method])
    return line + other_figures


def _limits_table(entries: Sequence[RankingEntry]) -> Table:
    """Tabulate the limits of all series, from the most severe to the least."""
    named = [(member.name, *limit) for member in entries for limit in member.limits]
    named.sort(key=lambda entry: severity(entry[1]), reverse=True)
    rows = []
    for series_name, check, (name, *figures) in named:
        if check.row is not None:
            name += f" ({check.method}, {text.level(check.level or 0)})"
        rows.append([text.short_list([series_name]), name, *figures])
    checks = [check for _, check, _ in named]
    return limits.table_of(("Series", *limits.COLUMNS), rows, checks)


def _merged_warnings(entries: Sequence[RankingEntry]) -> list[str]:
    """Give each message once, after the names of the series that it concerns.

    If a code has many different messages, the series with the later ones are only named.
    """
    names_by_code: dict[str, dict[str, list[str]]] = {}
    for member in entries:
        for notice in member.notices:
            names_by_message = names_by_code.setdefault(notice.code, {})
            names_by_message.setdefault(notice.message, []).append(member.name)
    messages = []
    for code, names_by_message in names_by_code.items():
        variants = list(names_by_message.items())
        for message, names in variants[:_MAX_MESSAGES_PER_CODE]:
            subject = "All" if len(names) == len(entries) else text.short_list(names, len(names))
            messages.append(f"{subject}: {message}")
        omitted = variants[_MAX_MESSAGES_PER_CODE:]
        if others := list(dict.fromkeys(name for _, names in omitted for name in names)):
            messages.append(
                f"Also {code.replace('_', ' ')}, in full with --symbol or in the JSON: "
                f"{text.short_list(others, len(others))}."
            )
    return messages
