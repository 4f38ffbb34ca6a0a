"""The opening pages of a report on a desk's own model, whose VaR the file supplies."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from evtcli import text
from evtcli.analysis.backtest.row import Backtest
from evtcli.analysis.backtest.run import Backtests
from evtcli.analysis.backtest.verdict import exception_count_text, failure_reason, outcome_label
from evtcli.analysis.backtest.years import exceptions_by_year
from evtcli.analysis.study.summary import Summary
from evtcli.data.series import LossSeries
from evtcli.errors import Notice
from evtcli.plots import forecast as plots
from evtcli.plots.style import Panel
from evtcli.reports.document import ALERT, GOOD, WATCH, Block, Figure, KeyFigure, Paragraph, Table
from evtcli.reports.sections.summary import amounts, backtest_status
from evtcli.reports.sections.summary.wording import plain

_ZONE_STATUSES = {"green": GOOD, "yellow": WATCH, "red": ALERT}
_MAX_YEARS_ON_PAGE_ONE = 8
"""A table with more years than this moves to page two; set by hand."""


def understates_risk(backtest: Backtest) -> bool:
    """Whether the forecasts failed other than by being too cautious, or are in the red zone."""
    return backtest.zone == "red" or any(fault != "too few breaches" for fault in backtest.faults)


def leading_backtest(supplied: Backtests) -> Backtest:
    """Return the column that the key figures are about: the first in trouble, or else the first."""
    return max(supplied.backtests, key=lambda test: (understates_risk(test), bool(test.faults)))


def verdicts(series: LossSeries, supplied: Backtests) -> Iterator[Paragraph]:
    """Yield the verdict on each column, with the leading one first."""
    leading = leading_backtest(supplied)
    yield Paragraph(_verdict(series, leading), role="lead")
    for backtest in supplied.backtests:
        if backtest is not leading:
            yield Paragraph(_verdict(series, backtest), ALERT if understates_risk(backtest) else "")


def _verdict(series: LossSeries, backtest: Backtest) -> str:
    subject = f"The model “{text.short_list([backtest.name])}”"
    span = text.pluralise(backtest.days, series.period if backtest.horizon == 1 else "forecast")
    count = f"Its {text.level(backtest.level)} VaR had {exception_count_text(backtest)} in {span}."
    if backtest.faults:
        return f"{subject} failed its backtest, because {failure_reason(backtest.faults)}. {count}"
    if backtest.zone == "red":
        return f"{subject} is in Basel's red zone, though its whole history passes. {count}"
    if backtest.is_too_short:
        return f"{subject} shows no fault, but its backtest is too short to tell. {count}"
    return f"{subject} passed its backtest. {count}"


def key_figures(series: LossSeries, supplied: Backtests) -> list[KeyFigure]:
    """Give the verdict, the exceptions, the Basel zone and the latest VaR of the leading column."""
    backtest = leading_backtest(supplied)
    if backtest.faults:
        status = ALERT if understates_risk(backtest) else WATCH
        outcome = KeyFigure("Backtest", "Failed", outcome_label(backtest.outcome), status)
    elif backtest.is_too_short:
        outcome = KeyFigure("Backtest", "Too short", "no fault was found")
    else:
        outcome = KeyFigure("Backtest", "Passed", "no test found a fault", GOOD)
    expected = f"against {text.fixed_bounded(backtest.expected, 1)} expected"
    recent = backtest_status.recent_count(series, backtest)
    latest_var = float(backtest.var[np.isfinite(backtest.var)][-1])
    return [
        outcome,
        KeyFigure("Exceptions", f"{backtest.breaches:,}", expected),
        KeyFigure("Basel zone", backtest.zone.capitalize(), recent, _ZONE_STATUSES[backtest.zone]),
        KeyFigure(
            f"Latest {text.level(backtest.level)} VaR",
            amounts.loss(series, latest_var),
            f"for {backtest.last_forecast_date or 'the last period tested'}",
        ),
    ]


def findings(summary: Summary, supplied: Backtests) -> dict[str, str]:
    """Return page one's labelled sentences on the leading column."""
    series, backtest = summary.series, leading_backtest(supplied)
    second_opinion = ""
    if forecast := summary.conditional:
        second_opinion = (
            f"From the same losses, {forecast.method} puts the next {series.period}'s 99% VaR at "
            f"{amounts.in_words(series, forecast.figure())}."
        )
    return {
        "Change": _change_finding(series, backtest),
        "Exceptions": _exceptions_finding(series, backtest),
        "Comparison": _comparison_finding(summary.comparison),
        "Second opinion": second_opinion,
        "The file": f"As read, {'; '.join(supplied.readings)}.",
    }


def _change_finding(series: LossSeries, backtest: Backtest) -> str:
    """Compare the model's last two forecasts. The file does not say why they differ."""
    forecasts = backtest.var[np.isfinite(backtest.var)]
    if forecasts.size < 2:
        return ""
    before, after = (amounts.loss(series, float(var)) for var in forecasts[-2:])
    if before == after:
        return f"The model's latest VaR, {after}, is the same as the one before."
    direction = "rose" if forecasts[-1] > forecasts[-2] else "fell"
    return f"With its latest forecast, the model's VaR {direction} from {before} to {after}."


def _exceptions_finding(series: LossSeries, backtest: Backtest) -> str:
    if not backtest.breach_list:
        return ""
    largest = max(backtest.breach_list, key=lambda exception: exception.loss - exception.var)
    latest, worst = backtest.breach_list[-1], backtest.worst_stretch
    when, span = ("in period", "periods ") if series.days is None else ("on", "")
    return (
        f"The latest was {when} {latest.date or latest.period}. The largest excess was {when} "
        f"{largest.date or largest.period}: a loss of {amounts.loss(series, largest.loss)} against "
        f"a VaR of {amounts.loss(series, largest.var)}. At its worst, from {span}{worst.first} "
        f"to {worst.last}, the model had {text.pluralise(worst.breaches, 'exception')} and was in "
        f"Basel's {worst.zone} zone."
    )


def _comparison_finding(comparison: Backtests | None) -> str:
    """Count each competitor's exceptions on the shared periods, or say why a method is missing."""
    if comparison is None:
        return ""
    sentences = []
    for level in dict.fromkeys(test.level for test in comparison.comparison):
        tests = [test for test in comparison.comparison if test.level == level]
        if len(tests) > 1:
            counts = text.join_with_and([f"{test.name} had {test.breaches:,}" for test in tests])
            best = min(tests, key=lambda test: test.rank)
            sentences.append(
                f"Over {best.days:,} shared forecasts at {text.level(level)}, with "
                f"{text.fixed_bounded(best.expected, 1)} exceptions expected, {counts}. The best "
                f"score was that of {best.name}."
            )
    sentences += [f"The method {plain(notice.message)}" for notice in untested_methods(comparison)]
    return " ".join(sentences) or "No method was tested at the level of the supplied VaR."


def untested_methods(comparison: Backtests | None) -> list[Notice]:
    """Return the warning about each named method that could not be backtested."""
    notices = comparison.notices if comparison else ()
    return [notice for notice in notices if notice.code == "no_figure"]


def figure(series: LossSeries, supplied: Backtests) -> Figure:
    """Plot all the losses against the leading column's VaR, and mark its exceptions."""
    backtest = leading_backtest(supplied)
    draw = partial(plots.supplied_forecasts, series=series, backtest=backtest)
    caption = (
        f"An exception is a loss above the VaR that was forecast for it. At "
        f"{text.level(backtest.level)}, one is expected in {1 / (1 - backtest.level):,.0f} "
        "forecasts."
    )
    return Figure("key", caption, [Panel("Losses against the model's VaR", draw, wide=True)])


def year_tables(series: LossSeries, supplied: Backtests) -> tuple[list[Table], list[Table]]:
    """Tabulate each column's exceptions by year, in tables for page one and for page two."""
    if series.days is None:
        return [], []
    leading = leading_backtest(supplied)
    first = _year_table(series, leading)
    others = [_year_table(series, test) for test in supplied.backtests if test is not leading]
    if len(first.rows) > _MAX_YEARS_ON_PAGE_ONE:
        return [], [first, *others]
    return [first], others


def _year_table(series: LossSeries, backtest: Backtest) -> Table:
    assert series.days is not None
    rows = [
        [
            str(year.year),
            f"{year.forecasts:,}",
            f"{year.exceptions:,}",
            text.fixed_bounded(year.expected, 1),
            amounts.loss(series, year.mean_var),
            amounts.loss(series, year.largest_loss),
            year.zone,
        ]
        for year in exceptions_by_year(backtest, series.days)
    ]
    columns = ["Year", "Forecasts", "Exceptions", "Expected", "Mean VaR", "Largest loss", "Zone"]
    title = f"{text.short_list([backtest.name])} by year"
    return Table(title, columns, rows, words=(0, 6), is_key=True)


def exception_tables(series: LossSeries, supplied: Backtests) -> Iterator[Block]:
    """List every exception of every column."""
    for backtest in supplied.backtests:
        if not backtest.breach_list:
            continue
        has_es = bool(np.isfinite(backtest.es).any())
        rows = [
            [
                exception.date or f"{exception.period:,}",
                amounts.loss(series, exception.loss),
                amounts.loss(series, exception.var),
                *([amounts.loss(series, exception.es)] if has_es else []),
                _multiple(series, exception.loss, exception.var),
            ]
            for exception in backtest.breach_list
        ]
        columns = ["Period" if series.days is None else "Date", "Loss", "VaR"]
        columns += [*(["ES"] if has_es else []), "Loss ÷ VaR"]
        yield Table(f"All exceptions of {text.short_list([backtest.name])}", columns, rows)


def _multiple(series: LossSeries, loss: float, var: float) -> str:
    if series.unit.is_relative:
        loss, var = (float(series.unit.share_lost(value)) for value in (loss, var))
    return text.fixed(loss / var if var > 0 else None, 2)


def comparison_tables(comparison: Backtests | None) -> Iterator[Table]:
    """Rank the supplied columns and the named methods on the periods that they share."""
    tests = sorted(comparison.comparison if comparison else [], key=lambda t: (t.level, t.rank))
    if not (comparison and tests):
        return
    window = comparison.window
    rows = [
        [
            text.short_list([test.name]),
            text.level(test.level),
            str(test.rank),
            f"{test.days:,}",
            f"{test.breaches:,}",
            text.fixed_bounded(test.expected, 1),
            f"failed: {outcome_label(test.outcome)}"
            if test.faults
            else outcome_label(test.outcome),
        ]
        for test in tests
    ]
    columns = ["Model", "Level", "Rank", "Forecasts", "Exceptions", "Expected", "Backtest"]
    note = (
        "Only the periods that all of them forecast are counted. The rank is by the FZ0 loss if "
        "all of them forecast ES, and otherwise by the quantile loss. Each forecast of a method "
        f"uses {'all earlier losses' if window == 'all' else f'the last {window:,} losses'}."
    )
    title = "The supplied VaR against the named methods"
    yield Table(title, columns, rows, note, words=(0, 6), is_key=True)
