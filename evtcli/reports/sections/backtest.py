"""The out-of-sample record."""

from collections.abc import Iterable
from functools import partial

from evtcli import text
from evtcli.analysis.backtest import Backtest, Backtests
from evtcli.data.series import LossSeries
from evtcli.plots import risk as plots
from evtcli.plots.style import Panel
from evtcli.reports.document import Block, Figure, Paragraph, Table


def tables(series: LossSeries, result: Backtests) -> list[Block]:
    note = (
        f"Each forecast uses the {result.window:,} {series.counted}s before it, refitted every "
        f"{result.refit:,}. The p-values test the number of breaches (Kupiec), their independence "
        "(Christoffersen), both at once, and whether ES was too low; below 0.05 is a failure. Zone "
        "is the Basel traffic light for the last 250. Loss is the mean quantile loss, where lower "
        "is better. A method holds up if it passes Count and Both."
    )
    levels = list(dict.fromkeys(test.level for test in result.backtests))
    blocks: list[Block] = []
    for level in levels:
        tests = [test for test in result.backtests if test.level == level]
        decimals = text.decimals_for(test.quantile_loss for test in tests)
        rows = [
            [
                test.method,
                f"{test.breaches:,}",
                text.capped(test.expected, 1),
                *map(text.p_value, [test.kupiec_p, test.independence_p]),
                *map(text.p_value, [test.conditional_coverage_p, test.es_p]),
                test.zone,
                text.capped(test.quantile_loss, decimals),
            ]
            for test in tests
        ]
        blocks.append(
            Table(
                f"{text.level(level)} VaR over {max(test.days for test in tests):,} forecasts",
                ["Method", "Breaches", "Due", "Count", "Indep.", "Both", "ES", "Zone", "Loss"],
                rows,
                note if level == levels[-1] else "",
                words=(0, 7),
            )
        )
    return [*blocks, Paragraph(result.verdict)]


def figure(series: LossSeries, tests: Iterable[Backtest]) -> Figure:
    return Figure(
        "backtest",
        "Each period's VaR as it was forecast the period before. Breaches should be rare and "
        "evenly spread; bunches mean that the method is slow to notice a storm.",
        [
            Panel(
                f"{test.method} at {text.level(test.level)}",
                partial(plots.forecasts, series=series, test=test),
                True,
            )
            for test in tests
        ],
    )


def panels(series: LossSeries, result: Backtests) -> list[Panel]:
    return list(figure(series, result.backtests).panels)
