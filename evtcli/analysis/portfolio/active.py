"""Active risk: the VaR and ES of a series or book less its benchmark.

The active book holds the same positions and is short the benchmark by the net value. It goes
through the same method as any other book.
"""

from dataclasses import dataclass, replace

import numpy as np

from evtcli.analysis.context import Context
from evtcli.analysis.portfolio import factor_returns
from evtcli.analysis.risk.row import RiskRow
from evtcli.analysis.risk.table import RiskRequest, risk_table
from evtcli.data.book import Book
from evtcli.data.portfolios.alignment import price_path
from evtcli.data.risk_factor import RiskFactor
from evtcli.data.series import LossSeries
from evtcli.errors import DataError, FitError, Notice

_MIN_COMMON_PERIODS = 20
"""Set by hand. Most methods need more, and say so themselves."""
_NO_DIFFERENCE = 1e-9


@dataclass(frozen=True, eq=False, kw_only=True)
class ActiveRisk:
    """The risk of falling behind the benchmark, over the dates that both cover."""

    benchmark: str
    risk: list[RiskRow]
    tracking_error: float
    """The standard deviation of the active return over those dates, annualised by √time."""
    first: str
    last: str
    notices: tuple[Notice, ...]
    failures: tuple[str, ...]


def active_risk(context: Context, request: RiskRequest) -> ActiveRisk:
    """Repeat a request on the series less its benchmark."""
    series = context.series
    assert series.observed.benchmark is not None
    name = series.observed.benchmark.name
    try:
        active = _less_benchmark(context)
        table = risk_table(Context(active, context.settings, context.progress), request)
    except (DataError, FitError) as error:
        raise type(error)(f"there is no --active risk against {name}: {error}") from None
    assert active.book is not None
    returns = active.book.exposures @ active.book.returns
    return ActiveRisk(
        benchmark=name,
        risk=table.risk,
        tracking_error=float(returns.std(ddof=1) * np.sqrt(series.all_per_year)),
        first=str(active.book.days[0]),
        last=str(active.book.days[-1]),
        notices=tuple(replace(n, message=f"Active risk: {n.message}") for n in table.notices),
        failures=tuple(f"active risk by {failure}" for failure in table.failures),
    )


def _less_benchmark(context: Context) -> LossSeries:
    series = context.series
    book = factor_returns.as_book(series)
    if not book.has_net_value:
        raise DataError("the net value is not positive; add the book's cash or collateral")
    benchmark = _benchmark_factor(context)
    returns, is_open = factor_returns.returns_on(benchmark, series)
    if is_open.sum() < _MIN_COMMON_PERIODS:
        raise DataError(
            f"they share under {_MIN_COMMON_PERIODS} {series.period}s; choose a benchmark with "
            "the same dates"
        )
    common = slice(np.flatnonzero(is_open)[0], np.flatnonzero(is_open)[-1] + 1)
    extended = factor_returns.with_rows(book, [benchmark.name], [(returns, is_open)])
    active = _short_last_row(extended, -1 if series.unit.side == "short" else 1)
    active = active.select_periods(common)
    profits = active.exposures @ active.returns
    if np.abs(profits).max() < _NO_DIFFERENCE:
        raise DataError("the position is the benchmark itself; choose another")
    leverage = active.model_base()
    unit = replace(series.unit, side="long", leverage=leverage)
    return replace(
        series.select_periods(common),
        unit=unit,
        all_losses=unit.from_log_returns(np.log1p(profits / leverage)),
        bars=None,
        book=replace(active, leverage=leverage),
    )


def _benchmark_factor(context: Context) -> RiskFactor:
    raw = context.series.observed.benchmark
    assert raw is not None
    kind = "prices" if raw.is_from_yahoo else context.series.kind
    path = price_path(raw, context.settings.for_other_source(kind))
    return RiskFactor(
        name=raw.name, kind="price", reading="", days=path.days, log_values=path.log_values
    )


def _short_last_row(book: Book, side: int) -> Book:
    """Give the last row a weight of −1, or net that against a holding with the same returns."""
    holdings = [replace(holding, weight=side * holding.weight) for holding in book.holdings]
    is_open = book.is_open[-1]
    is_same = np.isclose(book.returns[:, is_open], book.returns[-1, is_open]).all(axis=1)
    row = next(row for row in np.flatnonzero(is_same) if holdings[row].beta == 1)
    holdings[row] = replace(holdings[row], weight=holdings[row].weight - 1)
    return replace(book, holdings=tuple(holdings))
