"""The backtests in a full report.

The section shows results and plots: first for supplied forecasts, then for the conditional
methods, and last for the unconditional ones, which are not daily forecasts. The p-values have a
section of their own, near the end of the report.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from evtcli import text
from evtcli.analysis.backtest.row import Backtest
from evtcli.analysis.backtest.run import Backtests
from evtcli.analysis.backtest.verdict import exception_count_text, verdict
from evtcli.analysis.results import unique_notices
from evtcli.analysis.risk.methods import METHODS
from evtcli.analysis.settings import Settings
from evtcli.analysis.study.forecast import VAR_LEVEL, Forecast
from evtcli.analysis.study.plan import CONDITIONAL_METHOD, UNCONDITIONAL_METHOD
from evtcli.analysis.study.study import Study
from evtcli.core.checks.traffic_light import BASEL_WINDOW
from evtcli.data.series import LossSeries
from evtcli.reports.document import Block, Figure, Paragraph, warning_blocks
from evtcli.reports.sections import backtest, backtest_statistics

_TRAFFIC_LIGHT_CAPTION = (
    f"The number of exceptions among the latest {BASEL_WINDOW} forecasts at each time, over the "
    "green, yellow and red zones of the Basel rules."
)


def blocks(study: Study, settings: Settings) -> Iterator[Block]:
    """Yield the section on backtests."""
    series = study.full_sample.series.with_all_periods()
    if supplied := study.summary.supplied:
        yield from _supplied_blocks(series, supplied)
    result = _method_backtests(study)
    if result is None:
        return
    conditional = [test for test in result.backtests if METHODS[test.method].is_conditional]
    unconditional = [test for test in result.backtests if test not in conditional]
    yield Paragraph(_introduction(series, has_supplied=bool(supplied)))
    if conditional:
        yield from _conditional_blocks(series, conditional, result.backtests)
        yield from _other_count(study.summary.conditional, series, result)
    if unconditional:
        yield from _unconditional_blocks(series, unconditional, result.backtests)
        has_threshold = settings.threshold is not None or bool(settings.k)
        yield from _other_count(
            study.summary.unconditional, study.full_sample.series, result, has_threshold
        )
        if headline := _headline(unconditional, UNCONDITIONAL_METHOD):
            caption = (
                "An unconditional VaR hardly moves when volatility changes, so its exceptions "
                "fall mostly in volatile periods."
            )
            yield Figure(
                "backtest-unconditional", caption, [backtest.forecast_panel(series, headline)]
            )
    plotted = [_headline(conditional, CONDITIONAL_METHOD)]
    plotted.append(_headline(unconditional, UNCONDITIONAL_METHOD))
    if panels := backtest.traffic_light_panels(series, [test for test in plotted if test]):
        yield Figure("traffic-light", _TRAFFIC_LIGHT_CAPTION, panels)


def statistics_blocks(study: Study) -> Iterator[Block]:
    """Yield the procedure, the p-values and the latest exceptions of the methods' backtests."""
    series, result = study.full_sample.series.with_all_periods(), _method_backtests(study)
    if result is None:
        return
    yield Paragraph(backtest.procedure(series, result))
    # The tables of supplied forecasts come earlier, and have the notes.
    yield from backtest_statistics.tables(result.backtests, with_notes=not study.summary.supplied)
    yield from warning_blocks(result.notices)
    headline = _headline(result.backtests, CONDITIONAL_METHOD)
    if headline and headline.breaches:
        yield backtest.exceptions_table(series, headline)


def _method_backtests(study: Study) -> Backtests | None:
    """Return the comparison of methods or, if the history is too short, the summary's backtests."""
    if study.backtests:
        return study.backtests
    forecasts = [study.summary.conditional]
    # A backtest of the losing periods alone cannot share a table or a plot with one of all periods.
    if not study.full_sample.series.losses_only:
        forecasts.append(study.summary.unconditional)
    results = [forecast.backtests for forecast in forecasts if forecast and forecast.backtests]
    tests = [test for result in results for test in result.backtests if test.level == VAR_LEVEL]
    if not tests:
        return None
    # The summary also tests 99.9%, whose warning of low power is not about the rows shown here.
    is_weak = any(test.is_too_short for test in tests)
    notices = unique_notices(
        notice
        for result in results
        for notice in result.notices
        if is_weak or notice.code != "weak_backtest"
    )
    return replace(results[0], backtests=tests, notices=notices)


def _headline(tests: Sequence[Backtest], method: str) -> Backtest | None:
    """Return a method's backtest at 99%, or else that of the best method at that level."""
    at_level = [test for test in tests if test.level == VAR_LEVEL]
    return min(at_level, key=lambda test: (test.method != method, test.rank), default=None)


def _introduction(series: LossSeries, has_supplied: bool) -> str:
    if has_supplied:
        return (
            "For comparison, evtcli's own methods were tested on the same losses. They need a "
            f"history to start from, so their backtests may cover fewer {series.period}s."
        )
    introduction = (
        f"A backtest forecasts the VaR and ES of each past {series.period} from earlier data only, "
        f"and compares them with the loss that followed. {backtest.EXCEPTION_DEFINITION}"
    )
    if series.book:
        introduction += " The losses are those of today's holdings, replayed on past prices."
    return introduction


def _supplied_blocks(series: LossSeries, result: Backtests) -> Iterator[Block]:
    """Yield the tests of supplied forecasts, whose verdict and exceptions open the report."""
    tests = result.backtests
    names = text.join_with_and(list(dict.fromkeys(test.name for test in tests)))
    yield Paragraph(f"These are the tests behind the verdict on {names}.")
    if len(tests) > 1:
        yield backtest.results_table(tests, tests, "Backtests of the supplied {}VaR")
    yield from backtest_statistics.tables(tests)
    yield from warning_blocks(result.notices)
    if panels := backtest.traffic_light_panels(series, tests):
        yield Figure("supplied", _TRAFFIC_LIGHT_CAPTION, panels)


def _conditional_blocks(
    series: LossSeries, tests: Sequence[Backtest], ranked: Sequence[Backtest]
) -> Iterator[Block]:
    finding = verdict([test for test in tests if test.level == VAR_LEVEL] or tests)
    yield Paragraph(f"A conditional method follows the latest volatility. {finding}")
    title = f"Backtests of the conditional {{}}VaR, over {backtest.forecast_count(tests)}"
    table = backtest.results_table(tests, ranked, title)
    pointer = "The section Backtest statistics has the tests behind each verdict."
    yield replace(table, note=f"{table.note} {pointer}")
    if headline := _headline(tests, CONDITIONAL_METHOD):
        caption = (
            "Each loss against the VaR that was forecast for it. Exceptions should be rare and "
            "evenly spread. If they cluster, the method is slow to follow a rise in volatility."
        )
        yield Figure("backtest", caption, [backtest.forecast_panel(series, headline)])


def _unconditional_blocks(
    series: LossSeries, tests: Sequence[Backtest], ranked: Sequence[Backtest]
) -> Iterator[Block]:
    period = series.period
    yield Paragraph(
        f"An unconditional VaR is not a forecast for any particular {period}. At 99% it is the "
        f"loss that is exceeded on one {period} in 100, on average over calm and volatile periods "
        "alike. The next table tests it as if it were a forecast. Its exceptions are bound to "
        "cluster if volatility changes, and that calls for no action. Too many exceptions mean "
        "that later losses were larger than those from which it was estimated."
    )
    title = f"The unconditional {{}}VaR tested as a forecast, over {backtest.forecast_count(tests)}"
    yield replace(backtest.results_table(tests, ranked, title), note="")


def _other_count(
    forecast: Forecast | None, series: LossSeries, compared: Backtests, has_threshold: bool = False
) -> Iterator[Block]:
    """Explain why a method has another count of exceptions in the summary than in the comparison.

    The summary tests its figures exactly as it estimates them. The comparison gives the methods
    one window, every period and an automatic threshold. `series` is the one behind `forecast`.
    """
    in_summary = forecast.backtest() if forecast else None
    in_table = compared.find(in_summary.method, VAR_LEVEL) if in_summary else None
    if not (in_summary and in_table):
        return
    if (in_summary.breaches, in_summary.days) == (in_table.breaches, in_table.days):
        return
    table_data = backtest.estimation_window(series.with_all_periods(), in_table.window)
    summary_data = backtest.estimation_window(series, in_summary.window)
    if has_threshold:
        table_data += ", with an automatic threshold"
        summary_data += ", with the threshold that was chosen for the whole series"
    if table_data == summary_data:
        difference = f"The opening pages test {in_table.method} over a different span, in which"
    else:
        difference = (
            f"The table estimates {in_table.method} from {table_data}. The opening pages estimate "
            f"it from {summary_data}, and the JSON key outlook has that backtest, in which"
        )
    yield Paragraph(
        f"{difference} the {text.level(VAR_LEVEL)} VaR had {exception_count_text(in_summary)}, "
        f"over {backtest.forecast_count([in_summary])}."
    )
