"""Out-of-sample forecasts of VaR and ES, each made from earlier periods alone."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from evtcli import text
from evtcli.analysis.context import Context
from evtcli.analysis.risk.autocorrelation import autocorrelation_notices
from evtcli.analysis.risk.estimator_inputs import EstimatorInputs, with_fit_flag
from evtcli.analysis.risk.methods import Method, first_full_history_method
from evtcli.core import plausibility
from evtcli.core.history import Forecasts, Horizon, Windows
from evtcli.core.models import Estimator
from evtcli.errors import FitError, Notice

# The constants below were set by hand, not fitted.
DEFAULT_WINDOW = 1000
"""The number of losses in a rolling window, which is about four years of trading days."""
_MIN_TEST_PERIODS = 30
"""The history must be at least this many periods longer than the first window."""
_MIN_FORECASTS_AT_HORIZON = 10
"""It must also leave room for this many forecasts whose horizons do not overlap."""
_FIRST_WINDOW_BY_MIN_HISTORY = {1250: DEFAULT_WINDOW, 500: 250, 130: 100, 0: 60}
"""The size of the first expanding window, by the least length of history that it requires."""
_PATHS_BEYOND_VAR = 50
"""A simulated horizon gets enough paths for this many to exceed the VaR at the highest level."""
_MIN_PATHS = 5000
_MAX_PATHS = 200_000


@dataclass(frozen=True, eq=False)
class ForecastSeries:
    """One method's forecasts at one level, with an entry for each forecast origin."""

    method: str
    level: float
    forecasts: Forecasts
    window: int | str | None
    """The size of the rolling window, "all" for an expanding one, or None if supplied by a file."""
    column: str | None = None
    """The name of the column, for forecasts that a file supplied."""


class ForecastFailure(NamedTuple):
    """Why a method made no forecasts, either at all or at one level."""

    method: str
    reason: str


@dataclass(eq=False)
class RollingForecasts:
    """The forecasts of several methods, with their warnings and the reasons for any that lack."""

    forecast_series: list[ForecastSeries] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    failures: dict[str, ForecastFailure] = field(default_factory=dict)
    """Keyed by what could not be tested, such as "gpd" or "gpd at 80%"."""


def first_window_size(context: Context, methods: Sequence[Method]) -> int:
    """Return the number of losses before the first forecast, which all the methods share."""
    window = context.settings.window
    if isinstance(window, int):
        return window
    if window is None and not all(method.uses_full_history for method in methods):
        return DEFAULT_WINDOW
    loss_count = context.series.losses.size
    return next(
        size
        for min_history, size in _FIRST_WINDOW_BY_MIN_HISTORY.items()
        if loss_count >= min_history
    )


def backtest_windows(context: Context, size: int, horizon: int, levels: Sequence[float]) -> Windows:
    """Lay out a backtest's estimation windows, or raise `FitError` if the history is too short.

    `size` is the number of losses in the first window, and `horizon` the number of periods that a
    forecast covers. The highest of `levels` decides how many paths a simulated horizon gets.
    """
    series, settings = context.series, context.settings
    loss_count = series.losses.size
    needed = size + max(_MIN_TEST_PERIODS, _MIN_FORECASTS_AT_HORIZON * horizon)
    if loss_count < needed:
        advice = "use more data or a smaller --window"
        if settings.window is None and size == DEFAULT_WINDOW:
            alternative = first_full_history_method().name
            advice += f", or run backtest --method {alternative}"
        raise FitError(
            f"the history is too short, with {loss_count:,} losses where a window of {size:,} "
            f"needs {needed:,}; {advice}"
        )
    paths = round(_PATHS_BEYOND_VAR / (1 - max(levels)))
    paths = min(max(paths, _MIN_PATHS), _MAX_PATHS)
    refit = min(settings.refit, loss_count)
    is_expanding = settings.window == "all"
    forecast_horizon = Horizon(horizon, paths, series.unit.combine, settings.seed)
    return Windows(context.history, size, refit, is_expanding, forecast_horizon)


def rolling_forecasts(
    context: Context, windows: Windows, methods: Sequence[Method], levels: Sequence[float]
) -> RollingForecasts:
    """Make each method's forecasts at each level. A method that fails does not stop the others."""
    result = RollingForecasts()
    result.notices += autocorrelation_notices(context.series, methods, windows.horizon.periods)
    for done, method in enumerate(methods):
        context.progress(done, len(methods), f"Backtests run: now {method.name}")
        try:
            _add_forecasts(result, context, windows, method, levels)
        except FitError as error:
            result.failures[method.name] = ForecastFailure(method.name, with_fit_flag(str(error)))
    context.progress(len(methods), len(methods), "Backtests run")
    return result


def _add_forecasts(
    result: RollingForecasts,
    context: Context,
    windows: Windows,
    method: Method,
    levels: Sequence[float],
) -> None:
    """Add one method's forecasts to `result`, and a failure for each level that it cannot reach."""
    series, settings = context.series, context.settings
    if reason := method.why_inapplicable(series.losses_only, windows.horizon.periods):
        raise FitError(reason)
    if method.uses_full_history and settings.window is None:
        windows = replace(windows, is_expanding=True)
    rolling_size = None if windows.is_expanding else windows.size
    estimator = method.build(EstimatorInputs(series, settings, rolling_size))

    latest_window = windows.losses if windows.is_expanding else windows.losses[-windows.size :]
    reachable_levels = []
    for level in levels:
        try:
            estimator.check_level(level, latest_window)
        except FitError as error:
            subject = f"{method.name} at {text.level(level)}"
            result.failures[subject] = ForecastFailure(method.name, str(error))
        else:
            reachable_levels.append(level)
    if not reachable_levels:
        return

    if method.is_conditional and not estimator.updates_between_refits:
        # A conditional forecast must take in the latest loss, so this one is refitted every period.
        windows = Windows(windows.history, windows.size, 1, windows.is_expanding, windows.horizon)
    by_level = _shared_forecasts(estimator, windows, reachable_levels)
    for level in reachable_levels:
        forecasts = plausibility.replace_implausible(
            by_level[level], 0, level, windows, method.is_conditional
        )
        result.notices += _check_failed_fits(method.name, forecasts)
        window = "all" if windows.is_expanding else windows.size
        result.forecast_series.append(ForecastSeries(method.name, level, forecasts, window))


def _shared_forecasts(
    estimator: Estimator[Any], windows: Windows, levels: Sequence[float]
) -> dict[float, Forecasts]:
    """The forecasts by level, which a report's first page, its body and its gate all share."""
    horizon = windows.horizon
    simulation = (horizon.periods, horizon.paths, horizon.seed) if horizon.periods > 1 else None
    key = "forecasts", estimator, windows.layout, simulation
    by_level: dict[float, Forecasts] = windows.history.memo.get_or_compute(key, dict)
    if missing := [level for level in levels if level not in by_level]:
        forecasts = estimator.forecasts(windows, missing)
        by_level |= {level: forecasts.of_level(row) for row, level in enumerate(missing)}
    return by_level


def _check_failed_fits(method_name: str, forecasts: Forecasts) -> list[Notice]:
    """Warn of failed fits. Raise `FitError` if over half failed, or if there is no forecast."""
    failed, total = int(forecasts.failed.sum()), forecasts.failed.size
    if failed > total / 2:
        raise FitError(
            f"{method_name} could not be fitted in {failed:,} of {total:,} windows; raise "
            "--window, or put more losses in the tail"
        )
    if not np.isfinite(forecasts.var).any():
        raise FitError(
            f"{method_name} gave no forecast, as the price moved too seldom; use more data"
        )
    if not failed:
        return []
    message = (
        f"{method_name} could not be fitted, or gave an implausible figure, in {failed:,} of "
        f"{total:,} windows. Each of them kept the last valid forecast, if there was one."
    )
    return [Notice("failed_fits", message)]
