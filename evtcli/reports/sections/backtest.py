"""The out-of-sample record."""

from collections.abc import Iterator, Sequence
from functools import partial

from evtcli import text
from evtcli.analysis.backtest.row import Backtest, ranks_with_es
from evtcli.analysis.backtest.run import Backtests
from evtcli.core.checks.battery import SIGNIFICANCE
from evtcli.core.checks.traffic_light import PERIODS
from evtcli.data.series import LossSeries
from evtcli.plots import risk as plots
from evtcli.plots.style import Panel
from evtcli.reports import cells
from evtcli.reports.document import Block, Figure, Paragraph, Table

_LATEST = 10
_VAR_TESTS = {
    "Kupiec": "kupiec_finite_p",
    "Christoffersen": "independence_finite_p",
    "Cond. coverage": "conditional_coverage_finite_p",
    "Duration": "duration_p",
    "DQ": "dq_p",
}
_ES_TESTS = {"Z2 test": "es_z2_p", "McNeil–Frey": "es_p", "Calibration": "calibration_p"}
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
    blocks: list[Block] = [Paragraph(result.verdict), Paragraph(procedure(series, result))]
    levels = list(dict.fromkeys(test.level for test in result.backtests))
    for level in levels:
        tests = sorted((t for t in result.backtests if t.level == level), key=lambda t: t.rank)
        blocks += _level_tables(series, tests, is_explained=level == levels[0])
    return blocks


def procedure(series: LossSeries, result: Backtests) -> str:
    sentences = [f"As read, {'; '.join(result.readings)}."] if result.readings else []
    by_window: dict[int | str, dict[str, None]] = {}
    for test in result.backtests:
        if test.window:
            by_window.setdefault(test.window, {})[test.name] = None
    for window, names in by_window.items():
        seen = f"all earlier {series.counted}s, as var does"
        if isinstance(window, int):
            seen = f"the {window:,} {series.counted}s before it, as var --window {window} does"
        sentences.append(f"Each forecast of {text.joined(list(names))} sees {seen}.")
    if (horizon := result.backtests[0].horizon) > 1:
        sentences.append(f"Each is for {horizon} {series.counted}s, and no two overlap.")
    return " ".join(sentences)


def _level_tables(series: LossSeries, tests: list[Backtest], is_explained: bool) -> Iterator[Table]:
    level = text.level(tests[0].level)
    yield _ranking(tests, is_explained)
    rows = [[t.name, *(_marked(getattr(t, key)) for key in _VAR_TESTS.values())] for t in tests]
    yield Table(
        f"Tests of the {level} VaR", ["Method", *_VAR_TESTS], rows, _VAR_NOTE * is_explained
    )
    if rows := [
        [t.name, text.fixed(t.es_z2, 2), *(_marked(getattr(t, key)) for key in _ES_TESTS.values())]
        for t in tests
        if t.calibration_p is not None
    ]:
        columns = ["Method", "Z2", *_ES_TESTS]
        yield Table(f"Tests of the {level} ES", columns, rows, _ES_NOTE * is_explained)
    yield _traffic_light(tests, is_explained)
    for test in [test for test in tests if test.column] or tests[:1]:
        if test.breaches and (is_explained or test.column):
            yield _breaches(series, test)


def _marked(p: float | None) -> str:
    return (
        text.ABSENT if p is None else f"{text.p_value(p)} {'FAIL' if p < SIGNIFICANCE else 'pass'}"
    )


def _ranking(tests: Sequence[Backtest], is_explained: bool) -> Table:
    with_es = ranks_with_es(tests)
    losses = [test.fz0_loss if with_es else test.quantile_loss for test in tests]
    decimals = 3 if with_es else text.decimals_for(losses)
    loss_name = "FZ0 loss" if with_es else "Quantile loss"
    rows = [
        [
            test.name,
            f"{test.breaches:,}",
            text.capped(test.expected, 1),
            text.fixed(loss, decimals),
            *([_against_best(test)] if len(tests) > 1 else []),
            cells.faults(test.outcome),
        ]
        for test, loss in zip(tests, losses, strict=True)
    ]
    columns = ["Method", "Breaches", "Expected", loss_name, "To the best", "Verdict"]
    note = "A breach is a loss above the VaR."
    if len(tests) > 1:
        note += (
            f" Methods rank by {loss_name.replace('Q', 'q')}, where lower is better; worse means "
            "that the Diebold–Mariano test finds the gap real at 5%."
        )
    else:
        del columns[4]
    title = f"{text.level(tests[0].level)} VaR over {max(t.days for t in tests):,} forecasts"
    return Table(title, columns, rows, note * is_explained, words=(0, 4, 5))


def _against_best(test: Backtest) -> str:
    if test.against_best_p is None:
        return "best"
    return "worse" if test.against_best_p < SIGNIFICANCE else "not worse"


def _traffic_light(tests: Sequence[Backtest], is_explained: bool) -> Table:
    rows = [
        [
            test.name,
            f"{test.zone} ({test.recent_breaches})",
            *(f"{share:.0%}" if share == 0 or share >= 0.005 else "<1%" for share in shares),
            f"{worst.breaches} from {worst.first} to {worst.last}",
        ]
        for test in tests
        for shares, worst in [(test.zone_shares.values(), test.worst_stretch)]
    ]
    note = (
        f"The zone counts the breaches of the last {PERIODS} forecasts alone, so a method that "
        "failed earlier can be green now. The shares are of all such stretches."
    )
    return Table(
        f"Basel traffic light at {text.level(tests[0].level)}",
        ["Method", "Now", "Green", "Yellow", "Red", "Worst stretch"],
        rows,
        note * is_explained,
        words=(0, 1, 5),
    )


def _breaches(series: LossSeries, test: Backtest) -> Table:
    latest = test.breach_list[-_LATEST:]
    decimals = text.decimals_for(breach.var for breach in latest)
    rows = [
        [b.date or f"{b.period:,}", *(text.capped(x, decimals) for x in (b.loss, b.var, b.es))]
        for b in latest
    ]
    columns = ["Period" if series.days is None else "Date", "Loss", "VaR", "ES"]
    width = 3 if all(row[-1] == text.ABSENT for row in rows) else 4
    is_cut = len(latest) < test.breaches
    return Table(
        f"The {'latest ' * is_cut}breaches of {test.name} at {text.level(test.level)}",
        columns[:width],
        [row[:width] for row in rows],
        f"Each figure is a {series.unit}." + f" The JSON lists all {test.breaches:,}." * is_cut,
    )


def figure(series: LossSeries, tests: Sequence[Backtest]) -> Figure:
    def title(test: Backtest) -> str:
        return f"{test.name} at {text.level(test.level)}"

    panels = [Panel(title(t), partial(plots.forecasts, series=series, test=t), True) for t in tests]
    if long := [t for t in tests if t.level == tests[0].level and t.days > PERIODS + 20][:6]:
        draw = partial(plots.zones, series=series, tests=long)
        panels.append(Panel(f"Basel traffic light at {text.level(tests[0].level)}", draw, True))
    return Figure(
        "backtest",
        "Each VaR as it was forecast beforehand. Breaches should be rare and evenly spread; "
        "bunches mean that the method is slow to notice a storm.",
        panels,
    )


def panels(series: LossSeries, result: Backtests) -> list[Panel]:
    return list(figure(series, result.backtests).panels)
