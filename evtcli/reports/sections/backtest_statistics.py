"""The statistics behind a backtest's verdict: the tests of VaR and ES, and the traffic light."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from evtcli import text
from evtcli.analysis.backtest.row import Backtest
from evtcli.core.checks.battery import SIGNIFICANCE
from evtcli.core.checks.traffic_light import BASEL_WINDOW
from evtcli.reports.document import Table

_VAR_NOTE = (
    "Each figure is a p-value, and * marks one below 0.05. Kupiec's test is of the number of "
    "exceptions, and the Christoffersen and duration tests are of their clustering. Conditional "
    "coverage tests both at once, and the dynamic quantile (DQ) test asks whether the exceptions "
    "could have been predicted. A correct model fails one such test in twenty, so the verdict uses "
    "lower cut-offs: 0.02 for Kupiec's test, and 0.01 for the two tests of clustering."
)
_ES_NOTE = (
    "Acerbi and Székely's statistic Z2 is negative if the ES was too low, and the other figures "
    "are p-values. McNeil and Frey's test is of the size of the exceptions alone. The verdict "
    "uses these two tests, with a cut-off of 0.01. Nolde and Ziegel's calibration test is of VaR "
    "and ES together."
)
_TRAFFIC_LIGHT_NOTE = (
    f"The zone depends only on the exceptions in the last {BASEL_WINDOW} forecasts, whose number "
    "is in brackets, so a method that failed earlier can be green now. The percentages say how "
    f"often a window of {BASEL_WINDOW} forecasts was in each zone, and the worst window is the "
    "one with the most exceptions."
)


def tables(tests: Sequence[Backtest], with_notes: bool = True) -> Iterator[Table]:
    """Yield the tests of the VaR, those of the ES if one was forecast, and the traffic light."""
    var_columns = ["Kupiec", "Christoffersen", "Cond. coverage", "Duration", "DQ"]
    var_table = by_method(tests, "Tests of the {}VaR", var_columns, _var_test_cells)
    yield replace(var_table, note=_VAR_NOTE if with_notes else "")
    if es_tests := [test for test in tests if test.calibration_p is not None]:
        es_columns = ["Z2", "Z2 test", "McNeil–Frey", "Calibration"]
        es_table = by_method(es_tests, "Tests of the {}ES", es_columns, _es_test_cells)
        # The earlier table that has the other notes may be of a VaR without an ES.
        yield replace(es_table, note=_ES_NOTE)
    zone_columns = ["Zone now", "Green", "Yellow", "Red", "Worst window"]
    zone_table = by_method(
        tests, "Basel traffic light of the {}VaR", zone_columns, _zone_cells, text_columns=(0, 4)
    )
    yield replace(zone_table, note=_TRAFFIC_LIGHT_NOTE if with_notes else "")


def by_method(
    tests: Sequence[Backtest],
    title: str,
    columns: Sequence[str],
    cells_of: Callable[[Backtest], list[str]],
    text_columns: Sequence[int] = (),
) -> Table:
    """Tabulate a row for each backtest, by level and then by rank.

    A single level goes into `title` at its braces, and several get a column before the method's.
    `text_columns` are the indices, among `columns`, of those that align left.
    """
    ordered = sorted(tests, key=lambda test: (test.level, test.rank))
    has_levels = len({test.level for test in tests}) > 1
    labels = ["Forecast" if any(test.column for test in tests) else "Method"]
    rows = [[test.name, *cells_of(test)] for test in ordered]
    if has_levels:
        labels.insert(0, "Level")
        for index, test in enumerate(ordered):
            is_first = index == 0 or ordered[index - 1].level != test.level
            rows[index].insert(0, text.level(test.level) if is_first else "")
    words = [*range(len(labels)), *(len(labels) + index for index in text_columns)]
    level = "" if has_levels else f"{text.level(tests[0].level)} "
    return Table(title.format(level), [*labels, *columns], rows, words=words)


def _var_test_cells(test: Backtest) -> list[str]:
    p_values = [
        test.kupiec_finite_p,
        test.independence_finite_p,
        test.conditional_coverage_finite_p,
        test.duration_p,
        test.dq_p,
    ]
    return [_p_value_cell(p_value) for p_value in p_values]


def _es_test_cells(test: Backtest) -> list[str]:
    p_values = [test.es_z2_p, test.es_p, test.calibration_p]
    return [text.fixed(test.es_z2, 2), *map(_p_value_cell, p_values)]


def _p_value_cell(p_value: float | None) -> str:
    """Format a p-value. The mark of a rejection comes first, so that the digits stay aligned."""
    is_rejection = p_value is not None and p_value < SIGNIFICANCE
    return f"{'* ' if is_rejection else ''}{text.p_value(p_value)}"


def _zone_cells(test: Backtest) -> list[str]:
    worst = test.worst_stretch
    return [
        f"{test.zone} ({test.recent_breaches})",
        # A small share must not be rounded down to 0%.
        *("<1%" if 0 < share < 0.005 else f"{share:.0%}" for share in test.zone_shares.values()),
        f"{worst.breaches} from {worst.first} to {worst.last}",
    ]
