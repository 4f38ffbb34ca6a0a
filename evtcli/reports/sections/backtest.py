"""The tables and plots of a backtest, in which forecasts of VaR and ES meet the later losses."""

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
from evtcli.reports.document import AlertCell, Block, Figure, Paragraph, Table

# These three limits are set by hand, for legibility.
_MAX_LISTED_EXCEPTIONS = 10
_MAX_TRAFFIC_LIGHT_LINES = 6
_MIN_TRAFFIC_LIGHT_STEPS = 20
"""The traffic light is plotted only if its window moves by more than this many periods."""

_VAR_NOTE = (
    "Each cell is a p-value, and a test fails below 0.05. Kupiec tests the number of breaches, "
    "Christoffersen and duration whether they bunch, conditional coverage both, and the dynamic "
    "quantile (DQ) test whether they could be foreseen. One test in twenty fails by chance, so the "
    "verdict takes 0.02 for Kupiec, and 0.01 for the two tests of bunching and the first two of ES."
)
_ES_NOTE = (
    "Acerbi and Székely's Z2 is below 0 where ES was too low. McNeil and Frey test the size of the "
    "breaches alone, and Nolde and Ziegel's calibration test VaR and ES together."
)


def tables(series: LossSeries, result: Backtests) -> list[Block]:
    """Return the verdict, the procedure and the tables of each level, with the best method first.

    Only the tables of the first level carry explanatory notes.
    """
    blocks: list[Block] = [Paragraph(result.verdict), Paragraph(_procedure(series, result))]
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


def _procedure(series: LossSeries, result: Backtests) -> str:
    """Say how supplied forecasts were read, and what window and horizon each method had."""
    sentences = [f"As read, {'; '.join(result.readings)}."] if result.readings else []
    for window in dict.fromkeys(test.window for test in result.backtests if test.window):
        names = list(dict.fromkeys(test.name for test in result.backtests if test.window == window))
        if isinstance(window, int):
            history = (
                f"the {window:,} {series.period_noun}s before it, as var --window {window} does"
            )
        else:
            history = f"all earlier {series.period_noun}s, as var does"
        sentences.append(f"Each forecast of {text.join_with_and(names)} sees {history}.")
    if (horizon := result.backtests[0].horizon) > 1:
        sentences.append(f"Each is for {horizon} {series.period_noun}s, and no two overlap.")
    return " ".join(sentences)


def _level_tables(
    series: LossSeries, tests: Sequence[Backtest], is_first_level: bool
) -> Iterator[Table]:
    """Yield the tables for the ranked backtests of one level.

    A comparison on common days follows the tables of the supplied forecasts, so it does not repeat
    their notes on the tests or their exceptions.
    """
    is_comparison = tests[0].scope == COMMON_DAYS
    with_note = is_first_level and not is_comparison
    summaries = [_ranking_table(tests, is_first_level), _var_tests_table(tests, with_note)]
    if es_tests := [test for test in tests if test.calibration_p is not None]:
        summaries.append(_es_tests_table(es_tests, is_first_level))
    summaries.append(_traffic_light_table(tests, with_note))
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
            yield _exceptions_table(series, test)


def _ranking_table(tests: Sequence[Backtest], with_note: bool) -> Table:
    """Tabulate the exceptions, the mean scoring loss and the verdict of each method.

    The score is the FZ0 loss if every method forecasts ES, and the quantile loss otherwise.
    """
    if ranks_with_es(tests):
        score_heading, score_name = "FZ0 loss", "FZ0 loss"
        scores = [test.fz0_loss for test in tests]
        decimals = 3
    else:
        score_heading, score_name = "Quantile loss", "quantile loss"
        scores = [test.quantile_loss for test in tests]
        decimals = text.decimals_for(scores)
    is_comparison = len(tests) > 1
    rows = [
        [
            test.name,
            f"{test.breaches:,}",
            text.fixed_bounded(test.expected, 1),
            text.fixed(score, decimals),
            *([_diebold_mariano_cell(test)] if is_comparison else []),
            outcome_label(test.outcome),
        ]
        for test, score in zip(tests, scores, strict=True)
    ]
    columns = ["Method", "Breaches", "Expected", score_heading]
    note = "A breach is a loss above the VaR."
    if is_comparison:
        columns.append("To the best")
        note += (
            f" Methods rank by {score_name}, where lower is better; worse means "
            "that the Diebold–Mariano test finds the gap real at 5%."
        )
    columns.append("Verdict")
    forecast_count = max(test.days for test in tests)
    title = f"{text.level(tests[0].level)} VaR over {forecast_count:,} forecasts"
    return Table(title, columns, rows, note if with_note else "", words=(0, 4, 5))


def _diebold_mariano_cell(test: Backtest) -> str:
    if test.against_best_p is None:
        return "best"
    return "worse" if test.against_best_p < SIGNIFICANCE else "not worse"


def _var_tests_table(tests: Sequence[Backtest], with_note: bool) -> Table:
    columns = ["Method", "Kupiec", "Christoffersen", "Cond. coverage", "Duration", "DQ"]
    rows = [
        [
            test.name,
            _p_value_cell(test.kupiec_finite_p),
            _p_value_cell(test.independence_finite_p),
            _p_value_cell(test.conditional_coverage_finite_p),
            _p_value_cell(test.duration_p),
            _p_value_cell(test.dq_p),
        ]
        for test in tests
    ]
    title = f"Tests of the {text.level(tests[0].level)} VaR"
    return Table(title, columns, rows, _VAR_NOTE if with_note else "")


def _es_tests_table(tests: Sequence[Backtest], with_note: bool) -> Table:
    columns = ["Method", "Z2", "Z2 test", "McNeil–Frey", "Calibration"]
    rows = [
        [
            test.name,
            text.fixed(test.es_z2, 2),
            _p_value_cell(test.es_z2_p),
            _p_value_cell(test.es_p),
            _p_value_cell(test.calibration_p),
        ]
        for test in tests
    ]
    title = f"Tests of the {text.level(tests[0].level)} ES"
    return Table(title, columns, rows, _ES_NOTE if with_note else "")


def _p_value_cell(p_value: float | None) -> str:
    if p_value is None:
        return text.NOT_AVAILABLE
    shown = text.p_value(p_value)
    return AlertCell(f"{shown} FAIL") if p_value < SIGNIFICANCE else f"{shown} pass"


def _traffic_light_table(tests: Sequence[Backtest], with_note: bool) -> Table:
    """Tabulate the Basel zone now, the share of time in each zone, and the worst window."""
    rows = []
    for test in tests:
        worst = test.worst_stretch
        rows.append(
            [
                test.name,
                f"{test.zone} ({test.recent_breaches})",
                *(_zone_share_cell(share) for share in test.zone_shares.values()),
                f"{worst.breaches} from {worst.first} to {worst.last}",
            ]
        )
    note = (
        f"The zone counts the breaches of the last {BASEL_WINDOW} forecasts alone, so a method "
        "that failed earlier can be green now. The shares are of all such stretches."
    )
    return Table(
        f"Basel traffic light at {text.level(tests[0].level)}",
        ["Method", "Now", "Green", "Yellow", "Red", "Worst stretch"],
        rows,
        note if with_note else "",
        words=(0, 1, 5),
    )


def _zone_share_cell(share: float) -> str:
    """Format a share in whole percent, without rounding a small one down to 0%."""
    return "<1%" if 0 < share < 0.005 else f"{share:.0%}"


def _exceptions_table(series: LossSeries, test: Backtest) -> Table:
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
    subject = "The breaches"
    note = f"Each figure is a {series.unit}."
    if len(exceptions) < test.breaches:
        subject = "The latest breaches"
        note += f" The JSON lists all {test.breaches:,}."
    return Table(f"{subject} of {test.name} at {text.level(test.level)}", columns, rows, note)


def figure(series: LossSeries, tests: Sequence[Backtest]) -> Figure:
    """Plot each backtest's forecasts against the losses, and the first level's traffic light."""
    plotted = [
        Panel(
            f"{test.name} at {text.level(test.level)}",
            partial(plots.forecasts, series=series, test=test),
            wide=True,
        )
        for test in tests
    ]
    long_enough = [
        test
        for test in tests
        if test.level == tests[0].level and test.days > BASEL_WINDOW + _MIN_TRAFFIC_LIGHT_STEPS
    ]
    if long_enough:
        title = f"Basel traffic light at {text.level(tests[0].level)}"
        draw = partial(
            plots.traffic_light_zones,
            series=series,
            backtests=long_enough[:_MAX_TRAFFIC_LIGHT_LINES],
        )
        plotted.append(Panel(title, draw, wide=True))
    caption = (
        "Each VaR as it was forecast beforehand. Breaches should be rare and evenly spread; "
        "bunches mean that the method is slow to notice a storm."
    )
    return Figure("backtest", caption, plotted)


def panels(series: LossSeries, result: Backtests) -> list[Panel]:
    """Return the plots of the command `backtest`, which cover every method and level."""
    return list(figure(series, result.backtests).panels)
