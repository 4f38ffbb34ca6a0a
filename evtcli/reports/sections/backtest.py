"""The tables and plots of a backtest, which compares forecasts of VaR and ES with later losses."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from evtcli import text
from evtcli.analysis.backtest.row import COMMON_DAYS, Backtest, ranks_with_es, with_ranks
from evtcli.analysis.backtest.run import Backtests
from evtcli.analysis.backtest.verdict import outcome_label
from evtcli.core.checks.battery import SIGNIFICANCE
from evtcli.core.checks.traffic_light import BASEL_WINDOW
from evtcli.data.series import LossSeries
from evtcli.plots import risk as plots
from evtcli.plots.style import Panel
from evtcli.reports.document import Block, Paragraph, Table
from evtcli.reports.sections import backtest_statistics

# These three limits are set by hand, for legibility.
_MAX_LISTED_EXCEPTIONS = 10
_MAX_TRAFFIC_LIGHT_LINES = 6
_MIN_TRAFFIC_LIGHT_STEPS = 20
"""The traffic light is plotted only if its window moves by more than this many periods."""

EXCEPTION_DEFINITION = "An exception is a loss above the VaR that was forecast for it."


def tables(series: LossSeries, result: Backtests) -> list[Block]:
    """Return the verdict, the procedure and the tables of each level, with the best method first.

    Only the tables of the first level carry explanatory notes.
    """
    blocks: list[Block] = [Paragraph(result.verdict), Paragraph(procedure(series, result))]
    if not result.comparison:
        return [*blocks, *_tables_by_level(series, result.backtests)]
    # The ranks are those of the comparison, so the whole histories are ranked among themselves.
    supplied = with_ranks(
        [replace(test, rank=1, against_best_p=None) for test in result.backtests if test.column]
    )
    return [
        *blocks,
        *_tables_by_level(series, supplied),
        *_tables_by_level(series, result.comparison),
    ]


def _tables_by_level(series: LossSeries, backtests: Sequence[Backtest]) -> Iterator[Table]:
    levels = list(dict.fromkeys(test.level for test in backtests))
    for level in levels:
        tests = [test for test in backtests if test.level == level]
        tests.sort(key=lambda test: test.rank)
        yield from _level_tables(series, tests, is_first_level=level == levels[0])


def procedure(series: LossSeries, result: Backtests) -> str:
    """Say how supplied forecasts were read, and what window and horizon each method had."""
    sentences = [_reading_sentence(reading) for reading in result.readings]
    for window in dict.fromkeys(test.window for test in result.backtests if test.window):
        names = list(dict.fromkeys(test.name for test in result.backtests if test.window == window))
        command = f"var --window {window}" if isinstance(window, int) else "var"
        sentences.append(
            f"Each forecast of {text.join_with_and(names)} is estimated from "
            f"{estimation_window(series, window)}, as the command {command} would do it."
        )
    if (horizon := result.backtests[0].horizon) > 1:
        sentences.append(f"Each is for {horizon} {series.period_noun}s, and no two overlap.")
    return " ".join(sentences)


def _reading_sentence(reading: str) -> str:
    """Make a sentence of a reading. Most begin with a column's name, which must keep its case."""
    if reading.startswith(("each row ", "the losses ")):
        return f"{reading[0].upper()}{reading[1:]}."
    return f"The column {reading}."


def estimation_window(series: LossSeries, window: int | str | None) -> str:
    """Name the data behind a forecast: "the previous 1,000 days" or "all earlier days"."""
    if isinstance(window, int):
        return f"the previous {window:,} {series.period_noun}s"
    return f"all earlier {series.period_noun}s"


def _level_tables(
    series: LossSeries, tests: Sequence[Backtest], is_first_level: bool
) -> Iterator[Table]:
    """Yield the tables for the ranked backtests of one level.

    A comparison on common days follows the tables of the supplied forecasts, so it does not repeat
    their notes on the tests or their exceptions.
    """
    is_comparison = tests[0].scope == COMMON_DAYS
    results = results_table(tests, tests, f"{{}}VaR over {forecast_count(tests)}")
    note = f"{EXCEPTION_DEFINITION} {results.note}".strip() if is_first_level else ""
    summaries = [
        replace(results, note=note),
        *backtest_statistics.tables(tests, with_notes=is_first_level and not is_comparison),
    ]
    if is_comparison:
        yield from (replace(table, title=f"{table.title}, on common days") for table in summaries)
        return
    yield from summaries
    # Exceptions are listed for all supplied forecasts, or else once, for the best method.
    listed = [test for test in tests if test.column]
    if not listed and is_first_level:
        listed = [tests[0]]
    for test in listed:
        if test.breaches:
            yield exceptions_table(series, test)


def forecast_count(tests: Sequence[Backtest]) -> str:
    """Put the length of the longest backtest in words, such as "3,883 forecasts"."""
    return text.pluralise(max(test.days for test in tests), "forecast")


def results_table(tests: Sequence[Backtest], ranked: Sequence[Backtest], title: str) -> Table:
    """Tabulate the exceptions, the mean scoring loss and the verdict of each of `tests`.

    `ranked` are all the backtests among which they were ranked. The score is the FZ0 loss if each
    of those forecasts ES, and the quantile loss otherwise. A single level goes into `title` at its
    braces.
    """
    with_es = ranks_with_es(ranked)
    score_name = "FZ0 loss" if with_es else "quantile loss"
    decimals = 3 if with_es else text.decimals_for(test.quantile_loss for test in tests)
    is_comparison = any(test.against_best_p is not None for test in ranked)

    def cells_of(test: Backtest) -> list[str]:
        return [
            f"{test.breaches:,}",
            text.fixed_bounded(test.expected, 1),
            text.fixed(test.fz0_loss if with_es else test.quantile_loss, decimals),
            *([_diebold_mariano_cell(test)] if is_comparison else []),
            outcome_label(test.outcome),
        ]

    columns = ["Exceptions", "Expected", "FZ0 loss" if with_es else "Quantile loss"]
    note = f"The {score_name} scores the accuracy of the forecasts, and a lower score is better."
    if is_comparison:
        columns.append("Score")
        note += (
            " A score is called worse if the Diebold–Mariano test finds it significantly worse "
            "than the best of all the methods, at 5%."
        )
    columns.append("Verdict")
    table = backtest_statistics.by_method(tests, title, columns, cells_of, range(3, len(columns)))
    return replace(table, note=note)


def _diebold_mariano_cell(test: Backtest) -> str:
    if test.against_best_p is None:
        return "best" if test.rank == 1 else text.NOT_AVAILABLE
    return "worse" if test.against_best_p < SIGNIFICANCE else "not worse"


def exceptions_table(series: LossSeries, test: Backtest) -> Table:
    """List the latest exceptions with the VaR, and any ES, that had been forecast for them."""
    exceptions = test.breach_list[-_MAX_LISTED_EXCEPTIONS:]
    decimals = text.decimals_for(exception.var for exception in exceptions)
    columns = ["Period" if series.days is None else "Date", "Loss", "VaR", "ES"]
    rows = [
        [
            exception.date or f"{exception.period:,}",
            text.fixed_bounded(exception.loss, decimals),
            text.fixed_bounded(exception.var, decimals),
            text.fixed_bounded(exception.es, decimals),
        ]
        for exception in exceptions
    ]
    if all(row[-1] == text.NOT_AVAILABLE for row in rows):
        columns, rows = columns[:-1], [row[:-1] for row in rows]
    subject = "The exceptions"
    note = f"Each figure is a {series.unit.label}."
    if len(exceptions) < test.breaches:
        subject = "The latest exceptions"
        note += f" The JSON lists all {test.breaches:,}."
    return Table(f"{subject} of {test.name} at {text.level(test.level)}", columns, rows, note)


def forecast_panel(series: LossSeries, test: Backtest) -> Panel:
    """Plot a backtest's VaR forecasts against the losses."""
    draw = partial(plots.forecasts, series=series, test=test)
    return Panel(f"{test.name} at {text.level(test.level)}", draw, wide=True)


def traffic_light_panels(series: LossSeries, tests: Sequence[Backtest]) -> list[Panel]:
    """Plot the traffic light at the first test's level, unless the backtests are too short."""
    long_enough = [
        test
        for test in tests
        if test.level == tests[0].level and test.days > BASEL_WINDOW + _MIN_TRAFFIC_LIGHT_STEPS
    ]
    if not long_enough:
        return []
    draw = partial(
        plots.traffic_light_zones, series=series, backtests=long_enough[:_MAX_TRAFFIC_LIGHT_LINES]
    )
    return [Panel(f"Basel traffic light at {text.level(tests[0].level)}", draw, wide=True)]


def panels(series: LossSeries, result: Backtests) -> list[Panel]:
    """Return the plots of the command `backtest`, which cover every method and level."""
    forecasts = [forecast_panel(series, test) for test in result.backtests]
    return forecasts + traffic_light_panels(series, result.backtests)
