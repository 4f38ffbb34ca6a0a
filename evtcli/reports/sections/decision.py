"""Page one, which stands alone: how much could be lost, whether that is high, and the record."""

import math
from collections.abc import Iterator
from functools import partial

from evtcli import text
from evtcli.analysis.backtest.row import PASSED, TOO_SHORT
from evtcli.analysis.backtest.verdict import count_of
from evtcli.analysis.results import distinct
from evtcli.analysis.study.forecast import MAIN_LEVEL, Forecast, HeadlineFigure, Trend
from evtcli.analysis.study.summary import Summary
from evtcli.core.checks.traffic_light import PERIODS
from evtcli.core.uncertainty.intervals import Estimate
from evtcli.data.series import LossSeries
from evtcli.errors import Notice
from evtcli.plots import forecast as plots
from evtcli.plots.style import Panel
from evtcli.reports import cells
from evtcli.reports.document import Block, Figure, Paragraph, Table, Warnings
from evtcli.reports.sections.risk import ahead

MOST_WARNINGS, _MOST_LIMITS = 3, 3
_STANDINGS = {0.1: "very low", 0.3: "low", 0.7: "ordinary", 0.9: "high", 1.1: "very high"}
_LIMITS = {
    "breached": "Limit breached",
    "unchecked": "Limit not checked",
    "held": "Within the limit",
}


def blocks(found: Summary) -> Iterator[Block]:
    yield from paragraphs(found)
    if figure := key_figure(found):
        yield figure
    messages = [notice.message for notice in notices(found)]
    if messages:
        yield Warnings(messages[:MOST_WARNINGS])
    if (rest := len(messages) - MOST_WARNINGS) > 0:
        yield Paragraph(f"The next page ends with {text.counted(rest, 'more warning')}.")


def paragraphs(found: Summary) -> Iterator[Block]:
    """All of the page but its plot and warnings, which is what a terminal shows."""
    yield Paragraph(_answer(found), "lead")
    for state, title in _LIMITS.items():
        if own := found.limits[state]:
            more = f"; and {len(own) - _MOST_LIMITS} more" * (len(own) > _MOST_LIMITS)
            yield Paragraph(
                f"{title}: {'; '.join(own[:_MOST_LIMITS])}{more}.", "alert" * (state != "held")
            )
    if found.forecasts:
        yield _table(found)
    for words in (_change(found), _against_benchmark(found), _supplied(found), *_gaps(found)):
        if words:
            yield Paragraph(words)


def notices(found: Summary) -> list[Notice]:
    """Those about the figures come first, and then those about the data."""
    return list(distinct([*found.notices, *found.series.notices]))


def key_figure(found: Summary) -> Figure | None:
    if not (found.conditional and (test := found.conditional.backtest())):
        return None
    series = found.series.with_all_periods()
    theirs = found.supplied.backtests[0] if found.supplied else None
    draw = partial(
        plots.recent,
        series=series,
        test=test,
        now=found.conditional.figure().loss.value,
        supplied=theirs,
    )
    caption = "A breach is a loss above the 99% VaR that was forecast for it; 1 in 100 should be."
    return Figure(
        "key", caption, [Panel(f"{series.name}: recent losses and the forecast", draw, True)]
    )


def size(series: LossSeries, loss: float) -> str:
    if series.unit.is_relative:
        return cells.percent(float(series.unit.share_lost(loss)))
    return text.number(loss)


def standing(trend: Trend) -> str:
    return next(words for below, words in _STANDINGS.items() if trend.percentile < below)


def _answer(found: Summary) -> str:
    series = found.series
    lead = next((own for own in found.forecasts if own.figure().loss.value is not None), None)
    if lead is None:
        why = found.missing.get("long run", "the threshold is too high for these levels")
        worst = size(series, float(series.losses.max()))
        return f"There is no tail estimate: {why}. The largest loss so far is {worst}."
    reading, short = lead.figure(), "short " * (series.unit.side == "short")
    assert reading.loss.value is not None
    amount = size(series, reading.loss.value)
    amount += (
        f" of the {short}position"
        if series.unit.is_relative
        else f" on a {short}position" * bool(short)
    )
    if found.position and reading.money:
        amount += f" ({text.number(reading.money.value)}{cells.currency(series)})"
    when = f"on any one {series.counted}"
    if lead is found.conditional:
        when = "on the next day" if series.period == "day" else f"in the next {series.period}"
    words = f"There is a 1 in 100 chance of losing more than {amount} {when}"
    if found.trend:
        words += f", which is {standing(found.trend)} for this series"
    return f"{words}; {_record(lead)}."


def _record(lead: Forecast) -> str:
    if (test := lead.backtest()) is None:
        return "the method could not be backtested on it"
    if test.faults:
        return f"the method has not held up, with {text.joined(test.faults)}"
    if test.is_short:
        return "the record is too short to confirm the method"
    return f"the method has held up, with {count_of(test)}"


def _table(found: Summary) -> Table:
    series = found.series
    readings = [reading for own in found.forecasts for reading in own.figures]
    shown = {"Of position": "share"} if series.unit.is_relative else {"Loss": "loss"}
    shown |= {"In money": "money"} if found.position else {}
    has_intervals = any(reading.loss.lower is not None for reading in readings)
    rows = []
    for reading in readings:
        when = (
            "Long run"
            if reading.basis == "long-run"
            else ahead(series, reading.horizon).capitalize()
        )
        row = [when, f"{'VaR' if reading.measure == 'var' else 'ES'} {text.level(reading.level)}"]
        for key in shown.values():
            row += _cells(getattr(reading, key), key == "share")[: 1 + has_intervals]
        rows.append([*row, _outcome(reading)])
    columns = ["Period", "Figure"]
    for name in shown:
        columns += [name, cells.interval_heading(found.confidence)][: 1 + has_intervals]
    methods = {
        own.method: "the long run" if own is found.unconditional else "the coming periods"
        for own in found.forecasts
    }
    used = text.joined([f"{method} for {what}" for method, what in methods.items()])
    note = (
        "Value at risk (VaR) at 99% is the loss passed 1 time in 100. Expected shortfall (ES) is "
        "the mean loss beyond the VaR of its level. The record replays each method on earlier data "
        "only, and sets its breaches against those expected. The long run is any one "
        f"{series.counted}, calm or stormy, so its breaches tend to bunch. The method is {used}."
    )
    title = "What could be lost" + (
        f" on {cells.position(series, found.position)}" if found.position else ""
    )
    return Table(
        title, [*columns, "Record"], cells.without_repeats(rows), note, (0, 1, len(columns)), True
    )


def _cells(estimate: Estimate | None, is_share: bool) -> list[str]:
    if estimate is None or estimate.value is None:
        return [text.ABSENT, ""]
    if is_share:
        ends = (estimate.value, estimate.lower, estimate.upper)
        value, lower, upper = (None if end is None else 100 * end for end in ends)
        decimals = cells.percent_decimals(estimate.value)
        interval = cells.interval(Estimate(value, None, lower, upper), decimals)
        return [
            cells.percent(estimate.value),
            f"{interval}%" if interval[-1].isdigit() else interval,
        ]
    decimals = text.decimals_for([estimate.value])
    return [text.number(estimate.value), cells.interval(estimate, decimals)]


def _outcome(reading: HeadlineFigure) -> str:
    if reading.outcome is None:
        return "not tested"
    counts = f"{reading.breaches:,} vs {text.capped(reading.expected, 0)}"
    if words := {PASSED: "held up", TOO_SHORT: "too short"}.get(reading.outcome):
        return f"{words}, {counts}"
    first = cells.faults(reading.outcome).partition(",")[0]
    return f"FAIL: {first}, {counts}" if first.startswith("too") else f"FAIL: {first}"


def _change(found: Summary) -> str:
    series, trend = found.series, found.trend
    if trend is None or not found.conditional or not (test := found.conditional.backtest()):
        return ""
    period, ago = series.period, "a month" if series.all_per_year > 24 else "a year"
    earlier = f" and {size(series, trend.earlier)} {ago} ago" if trend.earlier else ""
    words = (
        f"The next {period}'s 99% VaR is {size(series, trend.now)}, against "
        f"{size(series, trend.previous)} one {period} earlier{earlier}. It is higher than on "
        f"{math.floor(100 * trend.percentile)}% of the {test.days:,} {period}s with a forecast. "
        f"The last {min(test.days, PERIODS)} had {text.counted(test.recent_breaches, 'breach')}, "
        "which is "
        f"Basel's {test.zone} zone."
    )
    latest = f" The latest loss, {size(series, float(test.losses[-1]))}, was one of them."
    return words + latest * trend.was_breached


def _against_benchmark(found: Summary) -> str:
    ratios = [
        (row.name, f"{row.ratio:.2f} times over the {ahead(found.series, row.horizon)}")
        for own in (found.conditional, found.multi_period)
        for row in (own.table.benchmark if own else ())
        if row.level == MAIN_LEVEL and row.ratio is not None
    ]
    if not ratios:
        return ""
    return f"Against that of {ratios[0][0]}, the 99% VaR is {text.joined([r for _, r in ratios])}."


def _supplied(found: Summary) -> str:
    return f"The file's own forecasts: a{found.supplied.verdict[1:]}" if found.supplied else ""


def _gaps(found: Summary) -> Iterator[str]:
    names = {"next": "the next period", "later": "longer horizons", "long run": "the long run"}
    for name, why in found.missing.items() if found.forecasts else ():
        yield f"There are no figures for {names[name]}: {why}."
    rarest, count = 1000, found.series.losses.size
    if found.forecasts and count < rarest:
        yield (
            f"The history has only {count:,} {found.series.counted}s, so each 99.9% figure is "
            "an extrapolation."
        )
