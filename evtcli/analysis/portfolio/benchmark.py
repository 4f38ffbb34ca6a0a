"""Relative VaR: the VaR of a series as a multiple of that of a benchmark, over common dates."""

from dataclasses import dataclass, replace

import numpy as np

from evtcli.analysis.context import Context, IntervalChoice
from evtcli.analysis.risk.row import RiskRow
from evtcli.analysis.risk.table import RiskRequest, RiskTable, risk_table
from evtcli.core.numerics.arrays import Array
from evtcli.data import periods
from evtcli.data.raw import RawSeries
from evtcli.data.series import LossSeries, to_loss_series
from evtcli.errors import DataError, FitError, Notice

# Both limits were set by hand, not fitted.
_MAX_BENCHMARK_LAG = np.timedelta64(7, "D")
"""A benchmark that ends longer before the series gets a warning."""
_MIN_COMMON_PERIODS = 10


@dataclass(frozen=True, kw_only=True)
class BenchmarkRatio:
    """The comparison of one row of VaR with the same method and level on the benchmark."""

    method: str
    level: float
    var: float | None
    """The VaR of the benchmark over the common dates, in the unit of the losses."""
    ratio: float | None
    """The series' VaR over the benchmark's. None if either is missing or `var` is no loss."""
    horizon: int
    name: str
    """The name of the benchmark."""
    series_var: float | None
    """The VaR of the series over the common dates, in the unit of the losses."""
    share: float | None
    """`var` as a share of the benchmark's value."""
    series_share: float | None
    """`series_var` as a share of the position, or of a book's net value."""
    divides: str
    """Which pair the ratio divides: "var" or "share".

    The log losses of a book with cash or leverage are compounded on another base than the
    benchmark's, so only its shares can be compared.
    """
    first: str | None
    """The date of the first common loss, or None if either series has no dates."""
    last: str | None


def compare_with_benchmark(
    context: Context, table: RiskTable, request: RiskRequest
) -> tuple[list[BenchmarkRatio], list[Notice]]:
    """Return a ratio for each row of `table`, and the warnings about the benchmark.

    The request behind `table` is repeated, without intervals, on the benchmark held long over the
    dates that both cover. If the series has other dates too, it is fitted again without them.
    Both lists are empty if there is no --benchmark.
    """
    series = context.series
    raw_benchmark = series.observed.benchmark
    if raw_benchmark is None:
        return [], []
    name = raw_benchmark.name
    settings = replace(context.settings, position=None)
    request = replace(request, interval=IntervalChoice("none"))
    try:
        common, benchmark = _on_common_dates(series, _losses_of(raw_benchmark, context))
        benchmark_table = risk_table(Context(benchmark, settings), request)
        common_table = table
        if common.all_losses.size < series.all_losses.size:
            common_table = risk_table(Context(common, settings), request)
    except (DataError, FitError) as error:
        raise type(error)(f"the benchmark {name}: {error}") from None

    days = None if benchmark.all_days is None else common.all_days
    first, last = (None, None) if days is None else (str(days[0]), str(days[-1]))
    notices = [
        Notice(notice.code, f"The benchmark {name}: {notice.message}")
        for notice in (*benchmark.notices, *benchmark_table.notices)
        if notice not in table.notices
        and not (notice.last_date and first and notice.last_date < first)
    ]
    notices += [
        Notice(notice.code, f"On the dates shared with {name}: {notice.message}")
        for notice in common_table.notices
        if notice not in (*table.notices, *benchmark_table.notices)
    ]
    if days is None:
        message = (
            f"The benchmark {name} cannot be lined up by date, so the ratio compares the whole "
            "history of each."
        )
        notices.append(Notice("short_overlap", message))
    elif series.all_days is not None and days[-1] < series.all_days[-1] - _MAX_BENCHMARK_LAG:
        message = f"The benchmark {name} ends on {last}, so the ratio is as of that date."
        notices.append(Notice("stale_holding", message))
    has_net_value = series.book is None or series.book.has_net_value
    if not has_net_value:
        message = (
            f"There is no ratio to {name}, since the book's net value is not positive; add its "
            "cash or collateral to the holdings."
        )
        notices.append(Notice("no_figure", message))

    divides = "var" if series.unit.leverage == 1 else "share"
    ratios = [
        BenchmarkRatio(
            method=row.method,
            level=row.level,
            var=benchmark_row.var.value,
            ratio=_ratio(row, benchmark_row, divides) if has_net_value else None,
            horizon=row.horizon,
            name=name,
            series_var=row.var.value,
            share=benchmark_row.var_share,
            series_share=row.var_share,
            divides=divides,
            first=first,
            last=last,
        )
        for row, benchmark_row in zip(common_table.risk, benchmark_table.risk, strict=True)
    ]
    return ratios, notices


def _ratio(row: RiskRow, benchmark_row: RiskRow, divides: str) -> float | None:
    var, benchmark_var = (
        one.var.value if divides == "var" else one.var_share for one in (row, benchmark_row)
    )
    if var is None or benchmark_var is None or benchmark_var <= 0:
        return None
    return var / benchmark_var


def _losses_of(raw_benchmark: RawSeries, context: Context) -> LossSeries:
    """Return the benchmark's losses, in the series' unit and period, up to the series' last day."""
    series = context.series
    days = series.all_days
    # A downloaded benchmark holds prices, whatever --kind says of the series.
    kind = "prices" if "origin" in raw_benchmark.choices else series.kind
    data_settings = context.settings.for_other_source(kind)
    if days is not None and raw_benchmark.days is not None:
        data_settings = replace(data_settings, end=days[-1].item())
    benchmark = to_loss_series(raw_benchmark, data_settings)
    if benchmark.period != series.period:
        raise DataError(f"it has one value a {benchmark.period}; set --frequency to match")
    return benchmark


def _on_common_dates(series: LossSeries, benchmark: LossSeries) -> tuple[LossSeries, LossSeries]:
    """Cut both to the calendar periods from the later start to the earlier end.

    Each keeps its own holidays in between. Series without dates are returned whole.
    """
    if series.all_days is None or benchmark.all_days is None:
        return series, benchmark
    series_numbers = periods.period_numbers(series.all_days, series.period)
    benchmark_numbers = periods.period_numbers(benchmark.all_days, series.period)
    first = max(series_numbers[0], benchmark_numbers[0])
    last = min(series_numbers[-1], benchmark_numbers[-1])

    def cut(one: LossSeries, numbers: Array) -> LossSeries:
        start, stop = np.searchsorted(numbers, [first, last + 1]).tolist()
        if stop - start < _MIN_COMMON_PERIODS:
            raise DataError(
                f"it shares under {_MIN_COMMON_PERIODS} {series.period}s with {series.name}; "
                "choose one with the same dates"
            )
        return one.select_periods(slice(start, stop))

    return cut(series, series_numbers), cut(benchmark, benchmark_numbers)
