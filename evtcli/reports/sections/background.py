"""Page two: what drives the risk, what a crisis would cost, and the tail."""

from collections.abc import Iterator
from dataclasses import replace

from evtcli import text
from evtcli.analysis.portfolio.contributions import Attribution
from evtcli.analysis.portfolio.stress import Stress
from evtcli.analysis.study.forecast import ES_LEVEL
from evtcli.analysis.study.plan import UNCONDITIONAL_METHOD
from evtcli.analysis.study.summary import Summary
from evtcli.data.series import LossSeries
from evtcli.reports import cells
from evtcli.reports.document import Block, Figure, Paragraph, Section, Warnings
from evtcli.reports.sections import decision, portfolio, risk, stress

_HOLDINGS, FEW_SCENARIOS, MOST_SCENARIOS = 8, 4, 10


def sections(found: Summary) -> Iterator[Section]:
    series, split = found.series, found.attribution
    if split and split.contributions:
        rows = split.contributions
        table = portfolio.table(
            f"Shares of the {text.level(ES_LEVEL)} ES", rows, _HOLDINGS, portfolio.NOTE
        )
        yield Section("drivers", "What drives it", [Paragraph(drivers_finding(split)), table], 2)
    if found.stress:
        worst = stress.worst_of(found.stress.scenarios, FEW_SCENARIOS if split else MOST_SCENARIOS)
        blocks: list[Block] = [Paragraph(stress_finding(series, found.stress))]
        blocks += stress.scenarios(series, worst, len(found.stress.scenarios))
        blocks += (
            []
            if split
            else stress.drawdowns(
                series, replace(found.stress, drawdowns=found.stress.drawdowns[:3])
            )
        )
        if not split and len(worst) < FEW_SCENARIOS:
            caption = "How far the position stood below its last high."
            blocks.append(Figure("drawdown", caption, stress.panels(series, found.stress)[-1:]))
        yield Section("crises", "Stress", blocks, 2)
    rest = [notice.message for notice in decision.notices(found)][decision.MOST_WARNINGS :]
    if blocks := [*_tail(found), *([Warnings(rest)] if rest else [])]:
        yield Section("tail", "The tail", blocks, 2)


def drivers_finding(split: Attribution) -> str:
    rows = sorted(split.contributions, key=lambda row: -(row.share.value or 0))
    top = rows[0]
    words = (
        f"{top.symbol} makes {cells.share(top.share.value, 0)} of the ES on a weight of "
        f"{cells.share(top.weight, 0)}"
    )
    if groups := sorted(split.group_contributions, key=lambda row: -(row.share.value or 0)):
        words += f", and the group {groups[0].group} {cells.share(groups[0].share.value, 0)}"
    alone = [row.standalone_es for row in rows]
    if len(rows) > 1 and None not in alone:
        saved = 1 - sum(row.es or 0 for row in rows) / sum(filter(None, alone))
        words += (
            f". Diversification takes {cells.share(saved, 0)} off the sum of the holdings' own ES"
        )
    return f"{words}."


def stress_finding(series: LossSeries, found: Stress) -> str:
    words = [stress.worst_year(series, found)]
    if replays := [scenario for scenario in found.scenarios if scenario.first]:
        worst = max(replays, key=lambda scenario: scenario.loss)
        name = (
            f"{stress.years(worst)} ({worst.title})"
            if worst.title
            else worst.name.replace(":", " to ")
        )
        cost = (
            f"would cost {stress.size(series, worst.loss)}" if worst.loss > 0 else "would be a gain"
        )
        words.insert(0, f"The costliest replay, {name}, {cost}.")
    elif found.drawdowns:
        words.insert(
            0, f"The deepest fall from a high was {stress.size(series, found.drawdowns[0].depth)}."
        )
    return " ".join(filter(None, words)) or "The position has never stood below an earlier high."


def tail_figure(found: Summary) -> Figure | None:
    if not found.unconditional or UNCONDITIONAL_METHOD not in found.unconditional.table.fits:
        return None
    table = found.unconditional.table
    marked = replace(table, risk=[row for row in table.risk if row.level != ES_LEVEL])
    caption = (
        "The long-run chance of passing each loss. Dots are the history and the curve is "
        "the fitted "
        "tail. Bars mark the VaR and ES at 99% and 99.9%, with their intervals."
    )
    return replace(
        risk.tail_figure(found.series, marked, as_cost=True), name="tail", caption=caption
    )


def _tail(found: Summary) -> Iterator[Block]:
    if not (figure := tail_figure(found)) or not found.unconditional:
        return
    series, rare = found.series, found.unconditional.figure(0.999).loss.value
    words = (
        f"The worst {series.period} so far cost "
        f"{decision.size(series, float(series.losses.max()))}."
    )
    if rare is not None:
        wait = (
            f", or once in {text.duration(1000 / series.per_year)}"
            if series.days is not None
            else ""
        )
        words = (
            f"One {series.counted} in 1,000{wait}{',' * bool(wait)} costs over "
            f"{decision.size(series, rare)}. {words}"
        )
    yield Paragraph(words)
    if found.attribution and found.attribution.contributions:
        first = found.attribution.contributions[0]
        shares = portfolio.panels(found.attribution, first.method, first.level)[-1]
        caption = f"{figure.caption} Beside it are the shares of the ES, against the weights."
        figure = replace(
            figure, caption=caption, panels=[replace(figure.panels[0], wide=False), shares]
        )
    yield figure
