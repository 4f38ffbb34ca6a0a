"""Page two of a report: the contributions to ES, the stress tests and the fitted tail."""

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
from evtcli.reports.sections import hedges, page_one, portfolio, risk, stress, trades

# These numbers of rows are set by hand, so that everything fits on one page.
_MAX_HOLDINGS = 8
_MAX_DRAWDOWNS = 3
_MAX_BOOK_SCENARIOS = 4
MAX_SCENARIOS = 10
"""The most scenarios that are listed for a single series."""
FEW_SCENARIOS = 4
"""A single series with fewer scenarios than this has room for the plot of its drawdowns."""


def sections(summary: Summary) -> Iterator[Section]:
    """Yield those sections of page two that have content, and the warnings left from page one."""
    if summary.trade_effects:
        effects = list(trades.tables(summary.series, summary.trade_effects))
        yield Section("trades", "What the trades change", effects, page=2)
    if summary.hedges:
        yield Section(
            "hedges", "What to trade", hedges.tables(summary.series, summary.hedges), page=2
        )
    attribution = summary.attribution
    if attribution and attribution.contributions:
        title = f"Shares of the {text.level(ES_LEVEL)} ES"
        table = portfolio.contribution_table(
            title, attribution.contributions, _MAX_HOLDINGS, portfolio.CONTRIBUTIONS_NOTE
        )
        finding = Paragraph(contributions_finding(attribution))
        yield Section("drivers", "What drives it", [finding, table], page=2)
    if summary.stress:
        blocks = list(_stress_blocks(summary.series, summary.stress, is_book=bool(attribution)))
        yield Section("crises", "Stress", blocks, page=2)
    blocks = list(_tail_blocks(summary))
    if remaining := page_one.notices(summary)[page_one.MAX_WARNINGS :]:
        blocks.append(Warnings([notice.message for notice in remaining]))
    if blocks:
        yield Section("tail", "The tail", blocks, page=2)


def contributions_finding(attribution: Attribution) -> str:
    """Name the holding and the group with the largest share of ES, and the diversification benefit.

    The benefit is 1 - (sum of the contributions to ES) / (sum of the holdings' standalone ES).
    """
    holdings = portfolio.by_share(attribution.contributions)
    largest = holdings[0]
    finding = (
        f"{largest.symbol} makes {cells.fixed_percent(largest.share.value, 0)} of the ES on a "
        f"weight of {cells.fixed_percent(largest.weight, 0)}"
    )
    if groups := portfolio.by_share(attribution.group_contributions):
        group_share = cells.fixed_percent(groups[0].share.value, 0)
        finding += f", and the group {groups[0].group} {group_share}"
    if len(holdings) > 1 and attribution.diversification_benefit:
        benefit = attribution.diversification_benefit[0].fraction
        finding += (
            f". Diversification takes {cells.fixed_percent(benefit, 0)} off the sum of the "
            "holdings' standalone ES"
        )
    return f"{finding}."


def stress_finding(series: LossSeries, result: Stress) -> str:
    """State the worst historical scenario (or else the deepest drawdown) and the worst year."""
    sentences = []
    if historical := [scenario for scenario in result.scenarios if not stress.is_shock(scenario)]:
        worst = max(historical, key=lambda scenario: scenario.loss)
        if worst.title:
            name = f"{stress.crisis_years(worst)} ({worst.title})"
        else:
            name = worst.name.replace(":", " to ")
        if worst.loss > 0:
            outcome = f"would cost {stress.format_loss(series, worst.loss)}"
        else:
            outcome = "would be a gain"
        sentences.append(f"The costliest replay, {name}, {outcome}.")
    elif result.drawdowns:
        depth = stress.format_loss(series, result.drawdowns[0].depth)
        sentences.append(f"The deepest fall from a high was {depth}.")
    if worst_year := stress.worst_year_finding(series, result):
        sentences.append(worst_year)
    return " ".join(sentences) or "The position has never stood below an earlier high."


def tail_figure(summary: Summary) -> Figure | None:
    """Plot the fitted GPD tail as a cost to the position, or return None if there is no fit."""
    if not summary.unconditional or UNCONDITIONAL_METHOD not in summary.unconditional.table.fits:
        return None
    table = summary.unconditional.table
    marked_rows = [row for row in table.risk if row.level != ES_LEVEL]
    figure = risk.tail_figure(summary.series, replace(table, risk=marked_rows), as_cost=True)
    caption = (
        "The long-run chance of passing each loss. Dots are the history and the curve is the "
        "fitted tail. Bars mark the VaR and ES at 99% and 99.9%, with their intervals."
    )
    return replace(figure, name="tail", caption=caption)


def _stress_blocks(series: LossSeries, result: Stress, is_book: bool) -> Iterator[Block]:
    """Yield the stress tests. A book gets less of them, since its contributions take the room."""
    max_scenarios = _MAX_BOOK_SCENARIOS if is_book else MAX_SCENARIOS
    worst = stress.worst_scenarios(result.scenarios, max_scenarios)
    yield Paragraph(stress_finding(series, result))
    yield stress.scenario_table(series, worst, total_count=len(result.scenarios))
    if is_book:
        return
    yield from stress.drawdown_table(series, result.drawdowns[:_MAX_DRAWDOWNS])
    if len(worst) < FEW_SCENARIOS:
        caption = "How far the position stood below its last high."
        yield Figure("drawdown", caption, [stress.drawdown_panel(series, result)])


def _tail_blocks(summary: Summary) -> Iterator[Block]:
    """Yield the unconditional 99.9% VaR beside the worst loss so far, and the plot of the tail."""
    figure = tail_figure(summary)
    if not (figure and summary.unconditional):
        return
    series = summary.series
    worst_loss = page_one.format_loss(series, float(series.losses.max()))
    finding = f"The worst {series.period} so far cost {worst_loss}."
    var = summary.unconditional.figure(0.999).loss.value
    if var is not None:
        frequency = f"One {series.period_noun} in 1,000"
        if series.days is not None:
            frequency += f", or once in {text.duration(1000 / series.per_year)},"
        finding = f"{frequency} costs over {page_one.format_loss(series, var)}. {finding}"
    yield Paragraph(finding)
    if summary.attribution and summary.attribution.contributions:
        first = summary.attribution.contributions[0]
        # The last panel is by group if the book has groups, and by holding otherwise.
        shares = portfolio.panels(summary.attribution, first.method, first.level)[-1]
        figure = replace(
            figure,
            caption=f"{figure.caption} Beside it are the shares of the ES, against the weights.",
            panels=[replace(figure.panels[0], wide=False), shares],
        )
    yield figure
