"""Relative VaR: the VaR of a series as a multiple of that of a benchmark."""

from dataclasses import dataclass, replace

import numpy as np

from evtcli.analysis.context import Context, IntervalChoice
from evtcli.analysis.risk.table import RiskRequest, RiskTable, risk_table
from evtcli.data.series import to_loss_series
from evtcli.errors import DataError, FitError, Notice

_MAX_BENCHMARK_LAG = np.timedelta64(7, "D")
"""A benchmark that ends longer before the series gets a warning; set by hand, not fitted."""


@dataclass(frozen=True)
class BenchmarkRatio:
    """The comparison of one row of VaR with the same method and level on the benchmark."""

    method: str
    level: float
    var: float | None
    """The VaR of the benchmark, in the unit of the losses."""
    ratio: float | None
    """The VaR of the series divided by `var`. None if either is missing or `var` is no loss."""
    horizon: int
    name: str
    """The name of the benchmark."""


def compare_with_benchmark(
    context: Context, table: RiskTable, request: RiskRequest
) -> tuple[list[BenchmarkRatio], list[Notice]]:
    """Return a ratio for each row of `table`, and the warnings about the benchmark.

    The request behind `table` is repeated, without intervals, on the benchmark held long up to the
    last date of the series. Both lists are empty if there is no --benchmark.
    """
    series = context.series
    raw_benchmark = series.observed.benchmark
    if raw_benchmark is None:
        return [], []
    name = raw_benchmark.name
    days = series.all_days
    # A downloaded benchmark holds prices, whatever --kind says of the series.
    kind = "prices" if "origin" in raw_benchmark.choices else series.kind
    data_settings = context.settings.for_other_source(kind)
    if days is not None and raw_benchmark.days is not None:
        data_settings = replace(data_settings, end=days[-1].item())
    try:
        benchmark = to_loss_series(raw_benchmark, data_settings)
        if benchmark.period != series.period:
            raise DataError(f"it has one value a {benchmark.period}; set --frequency to match")
        benchmark_table = risk_table(
            Context(benchmark, replace(context.settings, position=None)),
            replace(request, interval=IntervalChoice("none")),
        )
    except (DataError, FitError) as error:
        raise type(error)(f"the benchmark {name}: {error}") from None

    notices = [
        Notice(notice.code, f"The benchmark {name}: {notice.message}")
        for notice in (*benchmark.notices, *benchmark_table.notices)
        if notice not in table.notices
    ]
    if days is not None and benchmark.days is not None:
        last_day = benchmark.days[-1]
        if last_day < days[-1] - _MAX_BENCHMARK_LAG:
            message = f"The benchmark {name} ends on {last_day}, so its VaR is that old."
            notices.append(Notice("stale_holding", message))

    ratios = []
    for row, benchmark_row in zip(table.risk, benchmark_table.risk, strict=True):
        var, benchmark_var = row.var.value, benchmark_row.var.value
        ratio = None
        if var is not None and benchmark_var is not None and benchmark_var > 0:
            ratio = var / benchmark_var
        ratios.append(
            BenchmarkRatio(row.method, row.level, benchmark_var, ratio, row.horizon, name)
        )
    return ratios, notices
