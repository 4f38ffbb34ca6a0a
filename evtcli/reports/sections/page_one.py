"""Page one of a report, which stands alone.

It says what could be lost in the next period, what changed and why, whether a limit needs action,
and whether to trust the figure. If the file supplies a VaR, it is about that model instead.
"""

from collections.abc import Iterator, Sequence
from functools import partial

from evtcli import text
from evtcli.analysis.backtest.run import Backtests
from evtcli.analysis.decisions.trades import TradeEffects
from evtcli.analysis.study.forecast import ES_LEVEL, VAR_LEVEL, Forecast
from evtcli.analysis.study.summary import Summary
from evtcli.data.series import LossSeries
from evtcli.plots import forecast as plots
from evtcli.plots.style import Panel
from evtcli.reports import cells
from evtcli.reports.document import (
    WATCH,
    Block,
    Facts,
    Figure,
    KeyFigure,
    KeyFigures,
    Paragraph,
    Warnings,
)
from evtcli.reports.sections import exposures, hedges, trades
from evtcli.reports.sections.risk import horizon_phrase
from evtcli.reports.sections.summary import (
    amounts,
    backtest_status,
    desk,
    findings,
    limit_status,
    movement,
    warnings,
)
from evtcli.reports.sections.summary.wording import plain

# These two are set by hand, to fit the page.
_MAX_WARNINGS = 3
_MAX_KEY_FIGURES = 5
_MIN_COVERAGE = 0.99
"""The headline is qualified at this coverage and below, where --unpriced skip is needed."""


def subtitle(summary: Summary) -> str:
    """State the as-of date, the size of the book or position, and the history behind it."""
    series, position = summary.series, summary.position
    days, book = series.observed.days, series.book
    parts = [] if days is None else [f"As of {days[-1]}"]
    if book:
        parts.append(cells.book_totals(book, amounts.short))
    side = "short position" if series.unit.side == "short" and not book else "position"
    if position and not (book and book.value):
        parts.append(f"{side} of {amounts.money(series, position)}")
    elif amounts.move_noun(summary):
        parts.append(f"a {amounts.move_noun(summary)} counts as a loss")
    elif side != "position":
        parts.append(side)
    history = text.pluralise(series.with_all_periods().losses.size, series.period)
    history += ", undated" if days is None else f" since {days[0]}"
    parts.append(
        f"{history}, {series.losses.size:,} with a loss" if series.losses_only else history
    )
    return " · ".join(parts)


def blocks(summary: Summary) -> Iterator[Block]:
    """Yield the whole page: its text and tables, the warnings that matter today, and the plot."""
    messages = warning_messages(summary)
    yield from text_blocks(summary, [Warnings(messages)] if messages else [])
    if figure := key_figure_plot(summary):
        yield figure


def warning_messages(summary: Summary) -> list[str]:
    """Word the first warnings that bear on today's figures, and count any others."""
    messages = list(dict.fromkeys(plain(n.message) for n in warnings.todays_notices(summary)))
    if (hidden := len(messages) - _MAX_WARNINGS) > 0:
        more = f"Page two has {text.pluralise(hidden, 'more warning')} about today's figures."
        messages[_MAX_WARNINGS:] = [more]
    return messages


def text_blocks(summary: Summary, warning_blocks: Sequence[Block] = ()) -> Iterator[Block]:
    """Yield the page's text and tables, with `warning_blocks` after the alerts.

    A terminal gets the same, but is given all the warnings at the end, with their flags.
    """
    if summary.supplied:
        yield from _desk_blocks(summary, summary.supplied, warning_blocks)
        return
    series, leading = summary.series, _leading_forecast(summary)
    if isinstance(summary.trade_effects, TradeEffects):
        what_if = amounts.shortened_in(trades.finding(series, summary.trade_effects))
        yield Paragraph(f"This is a what-if. {what_if}", role=WATCH)
    yield Paragraph(_headline(summary, leading), role="lead")
    if figures := _key_figures(summary, leading):
        yield KeyFigures(figures)
    yield from limit_status.alerts(summary)
    yield from backtest_status.alerts(summary)
    yield from movement.alerts(summary)
    yield from warning_blocks
    yield from limit_status.tables(summary)[:1]
    yield from _labelled(
        {
            "What to trade": _hedge_finding(summary),
            "Change": movement.finding(summary),
            "Backtest": backtest_status.finding(summary),
            "Contributors": findings.contributors(summary),
            "Exposures": plain(exposures.finding(summary.exposures)) if summary.exposures else "",
            _longer_horizon_label(summary): findings.longer_horizon(summary),
            "Benchmark": findings.benchmark(summary),
            "Stress": findings.worst_stress(summary),
            "Rare losses": findings.rare_loss(summary),
        }
    )
    if leading:
        yield Paragraph(_definitions(summary, leading), role="note")


def sentences(summary: Summary) -> list[str]:
    """Return the page's findings as plain sentences, for the JSON."""
    prose = []
    for block in text_blocks(summary):
        if isinstance(block, Paragraph) and block.role != "note":
            prose.append(block.text)
        elif isinstance(block, Facts):
            prose += [sentence for _, sentence in block.pairs]
    return prose


def key_figure_plot(summary: Summary) -> Figure | None:
    """Plot the losses against the VaR that the page is about, if that has a backtest."""
    series = summary.series.with_all_periods()
    if summary.supplied:
        return desk.figure(series, summary.supplied)
    if not (summary.conditional and (backtest := summary.conditional.backtest())):
        return None
    draw = partial(
        plots.recent_forecasts,
        series=series,
        backtest=backtest,
        next_period_var=summary.conditional.figure().loss.value,
    )
    caption = "An exception is a loss above the 99% VaR that was forecast for it."
    title = "Recent losses against the VaR"
    if series.book:
        title = "Replayed losses against the VaR"
        caption += " The losses are those of today's holdings, and not what the book actually lost."
    return Figure("key", caption, [Panel(title, draw, wide=True)])


def _desk_blocks(
    summary: Summary, supplied: Backtests, warning_blocks: Sequence[Block]
) -> Iterator[Block]:
    series = summary.series.with_all_periods()
    lead, *other_verdicts = desk.verdicts(series, supplied)
    figures = [*desk.key_figures(series, supplied), limit_status.key_figure(summary)]
    yield lead
    yield KeyFigures([figure for figure in figures if figure])
    yield from other_verdicts
    yield from limit_status.alerts(summary)
    yield from warning_blocks
    yield from limit_status.tables(summary)[:1]
    yield from _labelled(desk.findings(summary, supplied))
    yield from desk.year_tables(series, supplied)[0]


def _longer_horizon_label(summary: Summary) -> str:
    horizon = summary.multi_period.horizon if summary.multi_period else 1
    return horizon_phrase(summary.series, horizon).capitalize()


def _hedge_finding(summary: Summary) -> str:
    return plain(hedges.finding(summary.series, summary.hedges)) if summary.hedges else ""


def _labelled(sentences_by_label: dict[str, str]) -> Iterator[Facts]:
    if pairs := [(label, said) for label, said in sentences_by_label.items() if said]:
        yield Facts("", pairs, is_key=True)


def _leading_forecast(summary: Summary) -> Forecast | None:
    """Return the one-period forecast or, failing that, the unconditional fit, if it has a VaR."""
    candidates = (summary.conditional, summary.unconditional)
    return next((f for f in candidates if f and f.figure().loss.value is not None), None)


def _headline(summary: Summary, leading: Forecast | None) -> str:
    series = summary.series
    if leading is None:
        reason = plain(
            summary.missing.get("long run", "the threshold is too high for these levels")
        )
        worst_loss = amounts.loss(series, float(series.losses.max()))
        return f"There is no tail estimate: {reason}. The largest loss so far is {worst_loss}."
    amount = amounts.in_words(series, leading.figure())
    if leading is not summary.conditional:
        headline = f"One {series.period_noun} in 100 is a loss of more than {amount}."
        if series.period != "observation" and "next" in summary.missing:
            headline += (
                f" The next {series.period} has no forecast: {plain(summary.missing['next'])}."
            )
        return headline
    when = "on the next day" if series.period == "day" else f"in the next {series.period}"
    event = f"a {move} of" if (move := amounts.move_noun(summary)) else "losing"
    headline = f"There is a 1% probability of {event} more than {amount} {when}."
    return " ".join(filter(None, [headline, movement.rating(summary), _omission(series)]))


def _omission(series: LossSeries) -> str:
    """Qualify the headline if the lines that are left out of a book could change it."""
    book = series.book
    if not book or not book.unpriced:
        return ""
    if not book.is_coverage_known:
        return "It leaves out the risk of lines whose size is not known."
    if book.coverage > _MIN_COVERAGE:
        return ""
    return f"It leaves out the risk of {cells.fixed_percent(1 - book.coverage, 0)} of the book."


def _key_figures(summary: Summary, leading: Forecast | None) -> list[KeyFigure]:
    """Return the VaR, ES, change, limits and backtest, with the worst stress loss if it fits."""
    series = summary.series
    risk: list[KeyFigure] = []
    is_forecast = leading is not None and leading is summary.conditional
    if leading:
        horizon = f"1-{series.period} " if is_forecast else ""
        for name, level in (("VaR", VAR_LEVEL), ("ES", ES_LEVEL)):
            value, detail = amounts.value_and_detail(series, leading.figure(level))
            detail = detail.replace("of the ", "of ")
            risk.append(KeyFigure(f"{horizon}{text.level(level)} {name}", value, detail))
    if summary.change and is_forecast:
        risk.append(movement.key_figure(series, summary.change))
    status = [figure] if (figure := limit_status.key_figure(summary)) else []
    if is_forecast:
        status.append(backtest_status.key_figure(series, backtest_status.leading_backtest(summary)))
    if len(risk) + len(status) < _MAX_KEY_FIGURES and (
        worst := findings.stress_key_figure(summary)
    ):
        risk.append(worst)
    return risk + status


def _definitions(summary: Summary, leading: Forecast) -> str:
    series, book = summary.series, summary.series.book
    # A conditional forecast counts every period, even where the fits use only the losing ones.
    period = series.period if leading is summary.conditional else series.period_noun
    sentences = [
        f"The 99% value at risk (VaR) is the loss that 1% of {period}s exceed. The 97.5% expected "
        f"shortfall (ES) is the mean loss of the worst 2.5%. The method is {leading.method}."
    ]
    if book and book.gross is not None and (book.unpriced or book.gross < (book.net or 0)):
        others = " and the lines left out" if book.unpriced else ""
        sentences.append(f"The gross value in the heading excludes cash{others}.")
    if not limit_status.key_figure(summary):
        sentences.append("No limits were set.")
    return " ".join(sentences)
