"""The result of `backtest`: tests of the methods' forecasts and of those that a file supplies."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from evtcli import text
from evtcli.analysis.backtest import rolling, supplied
from evtcli.analysis.backtest.rolling import ForecastSeries
from evtcli.analysis.backtest.row import Backtest, evaluate_forecasts, with_ranks
from evtcli.analysis.backtest.verdict import verdict
from evtcli.analysis.context import Context
from evtcli.analysis.results import JsonObject, Result, json_value, unique_notices
from evtcli.analysis.risk.methods import Method, for_backtest
from evtcli.core.checks import forecast_tests, traffic_light
from evtcli.core.history import Horizon, Windows
from evtcli.core.numerics.arrays import Array
from evtcli.data.series import LossSeries
from evtcli.errors import FitError, Notice

DEFAULT_LEVELS = (0.99,)


@dataclass(frozen=True, eq=False, kw_only=True)
class Backtests(Result):
    """A backtest for each method or supplied column at each level, with the verdict on them."""

    backtests: list[Backtest]
    window: int | str | None
    """The size of the estimation window, "all" if it expands, or None if no method was run."""
    refit: int
    """The number of periods between refits."""
    verdict: str
    readings: list[str]
    """Clauses that say how each supplied column was interpreted."""

    csv_rows_key = "backtests"

    def find(self, method: str, level: float) -> Backtest | None:
        """Return the backtest of a method at a level, or None if it was not tested."""
        for backtest in self.backtests:
            if (backtest.method, backtest.level) == (method, level):
                return backtest
        return None

    def forecast_rows(self, series: LossSeries) -> Iterator[JsonObject]:
        """Yield a row for each forecast origin, with the loss and every method's forecasts."""
        first = self.backtests[0]
        columns: dict[str, Array] = {"period": first.origins + 1}
        if series.days is not None:
            columns["date"] = series.days[first.origins].astype(str)
        columns["loss"] = first.losses
        volatility_columns = {}
        for backtest in self.backtests:
            label = f"{backtest.name}_{backtest.level:.10g}"
            is_exception = (backtest.losses > backtest.var).astype(int).astype(object)
            is_exception[np.isnan(backtest.var)] = None
            columns[f"var_{label}"] = backtest.var
            columns[f"es_{label}"] = backtest.es
            columns[f"breach_{label}"] = is_exception
            volatility_columns[f"volatility_{label}"] = backtest.scale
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
    empty. Supplied forecasts and methods are compared on the periods that they share. `FitError` is
    raised if there is nothing to test.
    """
    series, settings = context.series, context.settings
    windows = _windows(context, methods, levels, horizon)
    from_file = supplied.read_forecasts(context, windows) if with_supplied else supplied.Supplied()
    from_methods = rolling.rolling_forecasts(context, windows, methods, levels)
    forecast_series = from_file.forecast_series + from_methods.forecast_series
    if from_file.forecast_series and from_methods.forecast_series:
        forecast_series = _on_shared_periods(forecast_series)
    if not forecast_series:
        raise FitError(next(iter(from_methods.failures.values())).reason)
    backtests = with_ranks(
        [
            evaluate_forecasts(forecasts, windows, series.days, settings.seed)
            for forecasts in forecast_series
        ]
    )

    interpretations = list(from_file.interpretations)
    if from_file.forecast_series and _first_supplied_index(context) < windows.size:
        interpretations.append(
            f"the first {windows.size:,} {series.period_noun}s start evtcli's methods, and "
            "are tested only without --method"
        )
    notices = [*from_file.notices, *from_methods.notices]
    failures = []
    for subject, failure in from_methods.failures.items():
        notices.append(Notice("no_figure", f"{subject} is not tested: {failure.reason}."))
        if settings.fail_on is not None or settings.insists_on(failure.method):
            failures.append(f"{subject}: {failure.reason}")
    notices += _low_power_notices(backtests)
    window = "all" if windows.is_expanding else windows.size
    return Backtests(
        backtests=backtests,
        window=window if methods else None,
        refit=settings.refit,
        verdict=verdict(backtests),
        readings=interpretations,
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


def _windows(
    context: Context, methods: Sequence[Method], levels: Sequence[float], horizon: int
) -> Windows:
    """Lay out the forecast origins that all the methods and supplied columns share."""
    if methods:
        size = rolling.first_window_size(context, methods)
        return rolling.backtest_windows(context, size, horizon, levels)
    # Nothing is fitted, so the origins only need to fall in step with the first supplied forecast.
    first_origin = _first_supplied_index(context) % horizon
    forecast_horizon = Horizon(horizon, 0, context.series.unit.combine)
    return Windows(context.history, first_origin, 1, horizon=forecast_horizon)


def _first_supplied_index(context: Context) -> int:
    """Return the index of the first period that has a forecast in the first --var-column."""
    values = context.series.forecasts.get(context.settings.var_column[0], np.zeros(1))
    return int(np.argmax(np.abs(values) > 0))


def _on_shared_periods(all_series: list[ForecastSeries]) -> list[ForecastSeries]:
    """Blank each forecast of a period that another series at the same level does not cover."""
    restricted = []
    for series in all_series:
        vars_at_level = [other.forecasts.var for other in all_series if other.level == series.level]
        is_shared = np.isfinite(vars_at_level).all(axis=0)
        if is_shared.sum() < supplied.MIN_FORECASTS:
            raise FitError("the forecasts share too few periods; test them one at a time")
        var, es = np.where(is_shared, [series.forecasts.var, series.forecasts.es], np.nan)
        restricted.append(replace(series, forecasts=replace(series.forecasts, var=var, es=es)))
    return restricted


def _low_power_notices(backtests: list[Backtest]) -> Iterator[Notice]:
    """Warn where there are too few forecasts or exceptions for a test to mean much."""
    if any(backtest.es_p is None and np.isfinite(backtest.es).any() for backtest in backtests):
        message = (
            f"McNeil and Frey's ES test needs {forecast_tests.MIN_EXCEPTIONS_FOR_ES_TEST} "
            "breaches, and has no p-value with fewer."
        )
        yield Notice("no_es_test", message)
    if weak_levels := [backtest.level for backtest in backtests if backtest.is_too_short]:
        yield Notice(
            "weak_backtest",
            f"At {text.level(min(weak_levels))} under 5 breaches are expected, so passing means "
            "little.",
        )
    if min(backtest.days for backtest in backtests) < traffic_light.BASEL_WINDOW:
        yield Notice("short_zone", "The Basel zone rests on fewer than the usual 250 forecasts.")
