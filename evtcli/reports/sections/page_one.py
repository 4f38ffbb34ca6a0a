"""Page one of a report: how much could be lost, whether that is high, and the backtest.

The page is written so that it can be read without the rest of the report.
"""

import math
from collections.abc import Iterator
from functools import partial

from evtcli import text
from evtcli.analysis.backtest.row import PASSED, TOO_SHORT
from evtcli.analysis.backtest.verdict import exception_count_text
from evtcli.analysis.results import unique_notices
from evtcli.analysis.study.forecast import VAR_LEVEL, Forecast, HeadlineFigure, Trend
from evtcli.analysis.study.summary import Summary
from evtcli.core.checks.traffic_light import BASEL_WINDOW
from evtcli.core.uncertainty.intervals import Estimate
from evtcli.data.series import LossSeries
from evtcli.errors import Notice
from evtcli.plots import forecast as plots
from evtcli.plots.style import Panel
from evtcli.reports import cells
from evtcli.reports.document import AlertCell, Block, Figure, Paragraph, Table, Warnings
from evtcli.reports.sections import limits
from evtcli.reports.sections.risk import horizon_phrase

MAX_WARNINGS = 3
"""The most warnings on page one; the others end page two. Set by hand to fit the page."""
_VAR_RATINGS = {0.1: "very low", 0.3: "low", 0.7: "ordinary", 0.9: "high", math.inf: "very high"}
"""The word for a VaR whose rank among the earlier forecasts, from 0 to 1, is below each bound.

The bounds are set by hand, not fitted.
"""
_FORECAST_NAMES = {
    "next": "the next period",
    "later": "longer horizons",
    "long run": "the long run",
}
"""What each key of `Summary.missing` is called in a sentence."""
_RAREST_RETURN_PERIOD = 1000
"""The mean number of periods between exceptions of the 99.9% VaR, the rarest on the page."""


def blocks(summary: Summary) -> Iterator[Block]:
    """Yield the whole page: its text and table, its plot and the first warnings."""
    yield from text_blocks(summary)
    if figure := recent_var_figure(summary):
        yield figure
    messages = [notice.message for notice in notices(summary)]
    if messages:
        yield Warnings(messages[:MAX_WARNINGS])
    if (remaining := len(messages) - MAX_WARNINGS) > 0:
        yield Paragraph(
            f"The report's second page has {text.pluralise(remaining, 'more warning')}."
        )


def text_blocks(summary: Summary) -> Iterator[Block]:
    """Yield the page's text and table, which are also what `report` prints in a terminal."""
    yield Paragraph(_headline(summary), role="lead")
    yield from limit_alerts(summary)
    if summary.forecasts:
        yield _risk_table(summary)
    if summary.limits:
        yield limits.limits_table(summary.series, summary.limits)
    findings = [
        _trend_finding(summary),
        _benchmark_finding(summary),
        _supplied_forecasts_finding(summary),
        *_caveats(summary),
    ]
    yield from (Paragraph(finding) for finding in findings if finding)


def limit_alerts(summary: Summary) -> Iterator[Paragraph]:
    """Yield a paragraph for each kind of limit that needs attention."""
    yield from limits.alerts(summary.series, summary.limits)
    for failure in (message for part in summary.limit_figures for message in part.failures):
        yield Paragraph(f"Limit not checked: {failure}.", role="alert")


def notices(summary: Summary) -> list[Notice]:
    """Return the distinct warnings of the opening pages: about the figures, then the data."""
    return list(unique_notices([*summary.notices, *summary.series.notices]))


def recent_var_figure(summary: Summary) -> Figure | None:
    """Plot the recent losses against their 99% VaR, or return None if there is no backtest."""
    if not (summary.conditional and (backtest := summary.conditional.backtest())):
        return None
    series = summary.series.with_all_periods()
    draw = partial(
        plots.recent_forecasts,
        series=series,
        backtest=backtest,
        next_period_var=summary.conditional.figure().loss.value,
        supplied=summary.supplied.backtests[0] if summary.supplied else None,
    )
    caption = "A breach is a loss above the 99% VaR that was forecast for it; 1 in 100 should be."
    panel = Panel(f"{series.name}: recent losses and the forecast", draw, wide=True)
    return Figure("key", caption, [panel])


def format_loss(series: LossSeries, loss: float) -> str:
    """Format a loss in the series' unit, as a percentage of the position if that is relative."""
    if series.unit.is_relative:
        return cells.percent(float(series.unit.share_lost(loss)))
    return text.number(loss)


def _headline(summary: Summary) -> str:
    """State the 99% VaR of the first forecast that has one, with its rating and its backtest."""
    for forecast in summary.forecasts:
        if forecast.figure().loss.value is not None:
            return f"{_var_clause(summary, forecast)}; {_backtest_clause(forecast)}."
    reason = summary.missing.get("long run", "the threshold is too high for these levels")
    worst_loss = format_loss(summary.series, float(summary.series.losses.max()))
    return f"There is no tail estimate: {reason}. The largest loss so far is {worst_loss}."


def _var_clause(summary: Summary, forecast: Forecast) -> str:
    series, var = summary.series, forecast.figure()
    assert var.loss.value is not None
    amount = format_loss(series, var.loss.value)
    is_short = series.unit.side == "short"
    if series.unit.is_relative:
        amount += " of the short position" if is_short else " of the position"
    elif is_short:
        amount += " on a short position"
    if summary.position and var.money:
        amount += f" ({text.number(var.money.value)}{cells.currency_suffix(series)})"
    if forecast is not summary.conditional:
        when = f"on any one {series.period_noun}"
    elif series.period == "day":
        when = "on the next day"
    else:
        when = f"in the next {series.period}"
    clause = f"There is a 1 in 100 chance of losing more than {amount} {when}"
    if summary.trend:
        clause += f", which is {_var_rating(summary.trend)} for this series"
    return clause


def _var_rating(trend: Trend) -> str:
    return next(rating for bound, rating in _VAR_RATINGS.items() if trend.percentile < bound)


def _backtest_clause(forecast: Forecast) -> str:
    backtest = forecast.backtest()
    if backtest is None:
        return "the method could not be backtested on it"
    if backtest.faults:
        return f"the method has not held up, with {text.join_with_and(backtest.faults)}"
    if backtest.is_too_short:
        return "the record is too short to confirm the method"
    return f"the method has held up, with {exception_count_text(backtest)}"


def _risk_table(summary: Summary) -> Table:
    """Tabulate each headline VaR and ES with its interval and the outcome of its backtest."""
    series = summary.series
    is_relative = series.unit.is_relative
    figures = [figure for forecast in summary.forecasts for figure in forecast.figures]
    # Each amount takes one column for its value and, if there are intervals, a second.
    has_intervals = any(figure.loss.lower is not None for figure in figures)
    width = 2 if has_intervals else 1
    interval_heading = cells.interval_heading(summary.confidence)

    columns = ["Period", "Figure"]
    columns += ["Of position" if is_relative else "Loss", interval_heading][:width]
    if summary.position:
        columns += ["In money", interval_heading][:width]
    columns.append("Record")

    rows = []
    for figure in figures:
        if figure.basis == "long-run":
            period = "Long run"
        else:
            period = horizon_phrase(series, figure.horizon).capitalize()
        measure = "VaR" if figure.measure == "var" else "ES"
        loss_cells = _percent_cells(figure.share) if is_relative else _amount_cells(figure.loss)
        row = [period, f"{measure} {text.level(figure.level)}", *loss_cells[:width]]
        if summary.position:
            row += _amount_cells(figure.money)[:width]
        rows.append([*row, _backtest_cell(figure)])

    title = "What could be lost"
    if summary.position:
        title += f" on {cells.position_size(series, summary.position)}"
    return Table(
        title,
        columns,
        cells.blank_repeated_labels(rows),
        _risk_table_note(summary),
        words=(0, 1, len(columns) - 1),
        is_key=True,
    )


def _risk_table_note(summary: Summary) -> str:
    purposes = {
        forecast.method: "the long run"
        if forecast is summary.unconditional
        else "the coming periods"
        for forecast in summary.forecasts
    }
    methods = text.join_with_and(
        [f"{method} for {purpose}" for method, purpose in purposes.items()]
    )
    return (
        "Value at risk (VaR) at 99% is the loss passed 1 time in 100. Expected shortfall (ES) is "
        "the mean loss beyond the VaR of its level. The record replays each method on earlier data "
        "only, and sets its breaches against those expected. The long run is any one "
        f"{summary.series.period_noun}, calm or stormy, so its breaches tend to bunch. "
        f"The method is {methods}."
    )


def _percent_cells(share: Estimate | None) -> list[str]:
    """Return the cells for a fraction of the position and its interval, both in percent."""
    if share is None or share.value is None:
        return [text.NOT_AVAILABLE, ""]
    lower, upper = (None if end is None else 100 * end for end in (share.lower, share.upper))
    interval = cells.interval(
        Estimate(lower=lower, upper=upper), cells.percent_decimals(share.value)
    )
    # "n/a" and "∞" take no percent sign.
    if interval[-1].isdigit():
        interval += "%"
    return [cells.percent(share.value), interval]


def _amount_cells(amount: Estimate | None) -> list[str]:
    """Return the cells for an amount and its interval."""
    if amount is None or amount.value is None:
        return [text.NOT_AVAILABLE, ""]
    return [text.number(amount.value), cells.interval(amount, text.decimals_for([amount.value]))]


def _backtest_cell(figure: HeadlineFigure) -> str:
    """Give the outcome, with the observed and expected exceptions where they explain it."""
    if figure.outcome is None:
        return "not tested"
    counts = f"{figure.breaches:,} vs {text.fixed_bounded(figure.expected, 0)}"
    if figure.outcome == PASSED:
        return f"held up, {counts}"
    if figure.outcome == TOO_SHORT:
        return f"too short, {counts}"
    first_fault = cells.short_outcome(figure.outcome).partition(",")[0]
    is_about_count = first_fault.startswith("too")  # "too many" or "too few"
    return AlertCell(f"FAIL: {first_fault}, {counts}" if is_about_count else f"FAIL: {first_fault}")


def _trend_finding(summary: Summary) -> str:
    """Compare the next 99% VaR with the earlier forecasts, and give the Basel zone."""
    series, trend = summary.series, summary.trend
    backtest = summary.conditional.backtest() if summary.conditional else None
    if trend is None or backtest is None:
        return ""
    period = series.period
    earlier = ""
    if trend.earlier:
        # This must match the number of periods that `Trend.earlier` looks back.
        lookback = "a month" if series.all_per_year > 24 else "a year"
        earlier = f" and {format_loss(series, trend.earlier)} {lookback} ago"
    last_period = summary.change.last_period if summary.change else None
    previous = format_loss(series, trend.previous)
    if last_period and last_period.var_share is not None:
        previous = cells.percent(last_period.var_share)
    finding = (
        f"The next {period}'s 99% VaR is {format_loss(series, trend.now)}, against "
        f"{previous} one {period} earlier{earlier}. "
        f"It is higher than on {math.floor(100 * trend.percentile)}% of the {backtest.days:,} "
        f"{period}s with a forecast. The last {min(backtest.days, BASEL_WINDOW)} had "
        f"{text.pluralise(backtest.recent_breaches, 'breach')}, which is Basel's "
        f"{backtest.zone} zone."
    )
    if trend.was_breached:
        latest_loss = format_loss(series, float(backtest.losses[-1]))
        finding += f" The latest loss, {latest_loss}, was one of them."
    return finding


def _benchmark_finding(summary: Summary) -> str:
    """State the conditional 99% VaR as a multiple of the benchmark's, for each horizon."""
    rows = [
        row
        for forecast in (summary.conditional, summary.multi_period)
        if forecast
        for row in forecast.table.benchmark
        if row.level == VAR_LEVEL and row.ratio is not None
    ]
    if not rows:
        return ""
    multiples = [
        f"{row.ratio:.2f} times over the {horizon_phrase(summary.series, row.horizon)}"
        for row in rows
    ]
    return f"Against that of {rows[0].name}, the 99% VaR is {text.join_with_and(multiples)}."


def _supplied_forecasts_finding(summary: Summary) -> str:
    """Give the verdict on the forecasts of `--var-column`, if there are any."""
    if not summary.supplied:
        return ""
    verdict = summary.supplied.verdict
    return f"The file's own forecasts: {verdict[0].lower()}{verdict[1:]}"


def _caveats(summary: Summary) -> Iterator[str]:
    """Say which forecasts are missing from the table, and whether it extrapolates."""
    if not summary.forecasts:
        return
    for key, reason in summary.missing.items():
        yield f"There are no figures for {_FORECAST_NAMES[key]}: {reason}."
    count = summary.series.losses.size
    if count < _RAREST_RETURN_PERIOD:
        yield (
            f"The history has only {count:,} {summary.series.period_noun}s, so each 99.9% figure "
            "is an extrapolation."
        )
