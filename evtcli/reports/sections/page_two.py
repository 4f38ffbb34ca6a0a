"""Page two of a report: contributions, factors, hedges, stress, and VaR and ES by horizon.

If the file supplies a VaR, the page begins with that model's exceptions.
"""

from collections.abc import Iterator
from dataclasses import replace

from evtcli import text
from evtcli.analysis.backtest.run import Backtests
from evtcli.analysis.decisions.trades import TradeEffects
from evtcli.analysis.portfolio.contributions import Attribution
from evtcli.analysis.study.forecast import ES_LEVEL
from evtcli.analysis.study.plan import UNCONDITIONAL_METHOD
from evtcli.analysis.study.summary import Summary
from evtcli.reports import cells
from evtcli.reports.document import Block, Figure, Paragraph, Section, Warnings
from evtcli.reports.sections import (
    change,
    exposures,
    hedges,
    page_one,
    portfolio,
    risk,
    stress,
    trades,
)
from evtcli.reports.sections.summary import desk, limit_status, risk_table, warnings

# These numbers of rows are set by hand, so that everything fits on one page.
_MAX_HOLDINGS = 8
_MAX_HOLDINGS_ON_FULL_PAGE = 4
_MAX_TRADED_HOLDINGS = 4
_MAX_DRAWDOWNS = 3
_MAX_SCENARIOS = 4
_MAX_SERIES_SCENARIOS = 6
_FORECAST_NAMES = {
    "next": "forecasts for the next period",
    "later": "forecasts for the longer horizon",
    "long run": "unconditional figures",
}
"""What each key of `Summary.missing` is called in a sentence."""


def sections(summary: Summary) -> Iterator[Section]:
    """Yield those sections of page two that have content."""
    supplied = summary.supplied
    parts = [
        ("exceptions", "Exceptions", _desk_blocks(summary, supplied) if supplied else ()),
        ("limits", "Limits", limit_status.tables(summary)[1:]),
        ("trades", "Trades", _trade_blocks(summary)),
        ("drivers", "Contributions", _contribution_blocks(summary)),
        ("factors", "Factors", _factor_blocks(summary)),
        ("hedges", "Hedges", _hedge_blocks(summary)),
        ("crises", "Stress", _stress_blocks(summary)),
        ("tail", "Horizons and the tail", _tail_blocks(summary)),
        ("warnings", "Warnings", _warning_blocks(summary)),
    ]
    for anchor, title, content in parts:
        if blocks := list(content):
            yield Section(anchor, title, blocks, page=2)


def tail_figure(summary: Summary) -> Figure | None:
    """Plot the fitted GPD tail as a cost to the position, or return None if there is no fit."""
    if not summary.unconditional or UNCONDITIONAL_METHOD not in summary.unconditional.table.fits:
        return None
    table = summary.unconditional.table
    marked_rows = [row for row in table.risk if row.level != ES_LEVEL]
    figure = risk.tail_figure(summary.series, replace(table, risk=marked_rows), as_cost=True)
    caption = (
        "The unconditional probability of exceeding each loss. Dots are the history and the curve "
        "is the fitted tail. Bars mark the VaR and ES at 99% and 99.9%, with their intervals."
    )
    return replace(figure, name="tail", caption=caption)


def _desk_blocks(summary: Summary, supplied: Backtests) -> Iterator[Block]:
    series = summary.series.with_all_periods()
    yield from desk.comparison_tables(summary.comparison)
    yield from desk.year_tables(series, supplied)[1]
    yield from desk.exception_tables(series, supplied)


def _trade_blocks(summary: Summary) -> Iterator[Block]:
    if isinstance(summary.trade_effects, TradeEffects):
        yield next(trades.tables(summary.series, summary.trade_effects))
        yield trades.brief_table(summary.series, summary.trade_effects)


def _factor_blocks(summary: Summary) -> list[Block]:
    return exposures.compact_table(summary.exposures) if summary.exposures else []


def _hedge_blocks(summary: Summary) -> Iterator[Block]:
    if summary.hedges:
        yield hedges.brief_table(summary.series, summary.hedges)


def _contribution_blocks(summary: Summary) -> Iterator[Block]:
    attribution = summary.attribution
    further_tables = sum(map(bool, (summary.trade_effects, summary.hedges, summary.exposures)))
    max_rows = _MAX_HOLDINGS if further_tables < 3 else _MAX_HOLDINGS_ON_FULL_PAGE
    if attribution and attribution.contributions:
        title = f"Contributions to the {text.level(ES_LEVEL)} ES"
        note = f"{portfolio.CONTRIBUTIONS_NOTE} {_diversification(attribution)}".strip()
        book = summary.series.book
        if book and book.unpriced:
            note += " The weights do not include the lines that are left out."
        yield portfolio.contribution_table(title, attribution.contributions, max_rows, note)
    # The effect of a what-if has a table of its own.
    if summary.change and summary.change.has_earlier_holdings and not summary.trade_effects:
        yield from change.holding_table(summary.change, _MAX_TRADED_HOLDINGS)


def _diversification(attribution: Attribution) -> str:
    """State the benefit, 1 − (sum of the contributions to ES) / (sum of the standalone ES)."""
    if len(attribution.contributions) < 2 or not attribution.diversification_benefit:
        return ""
    benefit = cells.fixed_percent(attribution.diversification_benefit[0].fraction, 0)
    return f"The diversification benefit is {benefit} of the standalone total."


def _stress_blocks(summary: Summary) -> Iterator[Block]:
    """Yield the stress tests. Contributions or a list of exceptions leave room for fewer."""
    series, result = summary.series, summary.stress
    if result is None:
        return
    has_room = not (series.book or summary.supplied)
    if finding := stress.worst_year_finding(series, result):
        replayed = f"With today's holdings replayed, {finding[0].lower()}{finding[1:]}"
        yield Paragraph(replayed if series.book else finding)
    count = _MAX_SERIES_SCENARIOS if has_room else _MAX_SCENARIOS
    if worst := stress.worst_scenarios(result.scenarios, count):
        yield stress.scenario_table(series, worst, total_count=len(result.scenarios))
    if has_room or not worst:
        yield from stress.drawdown_table(series, result.drawdowns[:_MAX_DRAWDOWNS])


def _tail_blocks(summary: Summary) -> Iterator[Block]:
    if not summary.forecasts:
        return
    yield risk_table.table(summary)
    for key, reason in summary.missing.items():
        yield Paragraph(f"There are no {_FORECAST_NAMES[key]}: {reason}.", role="note")
    if not (summary.series.book or summary.supplied) and (figure := tail_figure(summary)):
        yield figure


def _warning_blocks(summary: Summary) -> Iterator[Block]:
    """Yield each warning that page one left out, or from which it cut the advice on flags."""
    shown = page_one.warning_messages(summary)
    notices = [*warnings.all_notices(summary), *desk.untested_methods(summary.comparison)]
    messages = [notice.message for notice in notices]
    if remaining := [message for message in messages if message not in shown]:
        yield Warnings(remaining)
        unit = summary.series.unit
        about_fits = (notice for each in summary.forecasts for notice in each.table.notices)
        if unit.is_relative and any(notice.message in remaining for notice in about_fits):
            note = f"In a warning about a fit, a loss or a VaR without a percent sign is a {unit}."
            yield Paragraph(note, role="note")
