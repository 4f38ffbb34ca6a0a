"""The result of `backtest`: tests of the methods' forecasts and of those that a file supplies."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from evtcli import text
from evtcli.analysis.backtest import rolling, supplied
from evtcli.analysis.backtest.rolling import ForecastFailure, ForecastSeries, RollingForecasts
from evtcli.analysis.backtest.row import COMMON_DAYS, Backtest, evaluate_forecasts, with_ranks
from evtcli.analysis.backtest.supplied import Supplied
from evtcli.analysis.backtest.verdict import comparison_verdict, verdict
from evtcli.analysis.context import Context
from evtcli.analysis.results import JsonObject, Result, json_value, unique_notices
from evtcli.analysis.risk.methods import Method, for_backtest
from evtcli.core.checks import forecast_tests, traffic_light
from evtcli.core.history import Windows
from evtcli.core.numerics.arrays import Array
from evtcli.data.series import LossSeries
from evtcli.errors import FitError, Notice

DEFAULT_LEVELS = (0.99,)


@dataclass(frozen=True, eq=False, kw_only=True)
class Backtests(Result):
    """A backtest for each method or supplied column at each level, with the verdict on them."""

    backtests: list[Backtest]
    """Each supplied column on its whole history, and then the methods."""
    window: int | str | None
    """The size of the estimation window, "all" if it expands, or None if no method was run."""
    refit: int
    """The number of periods between refits."""
    verdict: str
    readings: list[str]
    """Clauses that say how each supplied column was interpreted."""
    comparison: list[Backtest] = field(default_factory=list)
    """Where there are both, the supplied columns and the methods on the periods that they share."""

    csv_rows_key = "backtests"

    def find(self, method: str, level: float) -> Backtest | None:
        """Return the backtest of a method at a level, or None if it was not tested."""
        for backtest in self.backtests:
            if (backtest.method, backtest.level) == (method, level):
                return backtest
        return None

    def forecast_rows(self, series: LossSeries) -> Iterator[JsonObject]:
        """Yield a row for each forecast origin, with the loss and every method's forecasts."""
        origins = np.unique(np.concatenate([backtest.origins for backtest in self.backtests]))
        losses = np.full(origins.size, np.nan)
        columns: dict[str, Array] = {"period": origins + 1}
        if series.days is not None:
            columns["date"] = series.days[origins].astype(str)
        columns["loss"] = losses
        volatility_columns = {}
        for backtest in self.backtests:
            # A supplied column may begin before the methods do.
            rows = np.searchsorted(origins, backtest.origins)
            losses[rows] = backtest.losses
            var, es, scale = forecasts = np.full((3, origins.size), np.nan)
            forecasts[:, rows] = backtest.var, backtest.es, backtest.scale
            label = f"{backtest.name}_{backtest.level:.10g}"
            is_exception = (losses > var).astype(int).astype(object)
            is_exception[np.isnan(var)] = None
            columns[f"var_{label}"] = var
            columns[f"es_{label}"] = es
            columns[f"breach_{label}"] = is_exception
            volatility_columns[f"volatility_{label}"] = scale
        # These come last so that the other columns keep their released positions.
        columns |= volatility_columns
        for cells in zip(*json_value(list(columns.values())), strict=True):
            yield {"name": series.name, **dict(zip(columns, cells, strict=True))}


def run_backtests(
    context: Context,
    methods: Sequence[Method],
    levels: Sequence[float],
    horizon: int = 1,
    with_supplied: bool = False,
) -> Backtests:
    """Make each method's out-of-sample forecasts at each level, then test and rank them.

    With `with_supplied`, the forecasts of each --var-column are tested too, and `methods` may be
    empty. A supplied column is judged on its whole history, whatever becomes of the methods, and
    is compared with them on the periods that they share. `FitError` is raised if there is nothing
    to test.
    """
    settings = context.settings
    from_file = supplied.backtest_columns(context, horizon) if with_supplied else Supplied()
    backtests, comparison = from_file.backtests, []
    from_methods = RollingForecasts()
    window: int | str | None = None
    if methods:
        try:
            size = rolling.first_window_size(context, methods)
            windows = rolling.backtest_windows(context, size, horizon, levels)
            from_methods = rolling.rolling_forecasts(context, windows, methods, levels)
            window = "all" if windows.is_expanding else windows.size
            if not with_supplied:
                backtests = _test_and_rank(context, from_methods.forecast_series, windows)
            elif from_methods.forecast_series:
                comparison = _compare(context, from_file, from_methods, windows)
                backtests = _with_comparison(backtests, comparison)
        except FitError as error:
            if not with_supplied:
                raise
            for method in methods:
                from_methods.failures[method.name] = ForecastFailure(method.name, str(error))
    if not backtests:
        raise FitError(next(iter(from_methods.failures.values())).reason)

    notices = [*from_file.notices, *from_methods.notices]
    failures = []
    for subject, failure in from_methods.failures.items():
        notices.append(Notice("no_figure", f"{subject} is not tested: {failure.reason}."))
        if settings.fail_on or settings.insists_on(failure.method):
            failures.append(f"{subject}: {failure.reason}")
    notices += _low_power_notices(backtests)
    sentences = [verdict(from_file.backtests or backtests)]
    if comparison:
        sentences.append(comparison_verdict(comparison))
    return Backtests(
        backtests=backtests,
        window=window,
        refit=settings.refit,
        verdict=" ".join(sentences),
        readings=from_file.interpretations,
        comparison=comparison,
        notices=unique_notices(notices),
        failures=tuple(failures),
    )


def requested_backtests(context: Context) -> Backtests:
    """Compute the result of `backtest`, for the methods, levels and horizon of the settings."""
    settings = context.settings
    has_supplied = bool(settings.var_column)
    methods = for_backtest(settings.method, has_supplied)
    if settings.horizon > 1 and not settings.method:
        methods = tuple(method for method in methods if method.has_horizon)
    levels = settings.levels(DEFAULT_LEVELS)
    return run_backtests(context, methods, levels, settings.horizon, has_supplied)


def _test_and_rank(
    context: Context, all_series: Sequence[ForecastSeries], windows: Windows
) -> list[Backtest]:
    days, seed = context.series.days, context.settings.seed
    return with_ranks([evaluate_forecasts(series, windows, days, seed) for series in all_series])


def _compare(
    context: Context, from_file: Supplied, from_methods: RollingForecasts, windows: Windows
) -> list[Backtest]:
    """Test and rank the supplied columns, then the methods, on the periods that they share."""
    all_series = [column.at(windows.origins) for column in from_file.columns]
    all_series += from_methods.forecast_series
    backtests = _test_and_rank(context, _on_shared_periods(all_series), windows)
    return [replace(backtest, scope=COMMON_DAYS) for backtest in backtests]


def _with_comparison(whole_history: list[Backtest], comparison: list[Backtest]) -> list[Backtest]:
    """Give each supplied column's backtest its rank in the comparison, and add the methods'."""
    ranked = [
        replace(backtest, rank=compared.rank, against_best_p=compared.against_best_p)
        for backtest, compared in zip(whole_history, comparison, strict=False)
    ]
    return ranked + comparison[len(ranked) :]


def _on_shared_periods(all_series: list[ForecastSeries]) -> list[ForecastSeries]:
    """Blank each forecast of a period that another series at the same level does not cover."""
    restricted = []
    for series in all_series:
        vars_at_level = [other.forecasts.var for other in all_series if other.level == series.level]
        is_shared = np.isfinite(vars_at_level).all(axis=0)
        if is_shared.sum() < supplied.MIN_FORECASTS:
            raise FitError(
                "it shares too few periods with the supplied forecasts; give a smaller --window, "
                "or run it without --var-column"
            )
        var, es = np.where(is_shared, [series.forecasts.var, series.forecasts.es], np.nan)
        restricted.append(replace(series, forecasts=replace(series.forecasts, var=var, es=es)))
    return restricted


def _low_power_notices(backtests: list[Backtest]) -> Iterator[Notice]:
    """Warn where there are too few forecasts or exceptions for a test to mean much."""
    if any(backtest.es_p is None and np.isfinite(backtest.es).any() for backtest in backtests):
        message = (
            f"McNeil and Frey's ES test needs {forecast_tests.MIN_EXCEPTIONS_FOR_ES_TEST} "
            "exceptions, and has no p-value with fewer."
        )
        yield Notice("no_es_test", message)
    if weak_levels := [backtest.level for backtest in backtests if backtest.is_too_short]:
        yield Notice(
            "weak_backtest",
            f"At {text.level(min(weak_levels))} fewer than 5 exceptions are expected, so the "
            "backtest has little power, and passing it means little.",
        )
    if min(backtest.days for backtest in backtests) < traffic_light.BASEL_WINDOW:
        yield Notice("short_zone", "The Basel zone rests on fewer than the usual 250 forecasts.")
