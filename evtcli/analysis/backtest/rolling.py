"""Each method's forecasts of the past, every one from earlier periods alone."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from evtcli import text
from evtcli.analysis.context import Context
from evtcli.analysis.risk.estimator_inputs import EstimatorInputs, with_fit_flag
from evtcli.analysis.risk.methods import METHODS, Method
from evtcli.core import plausibility as proportion
from evtcli.core.history import Forecasts, Horizon, Windows
from evtcli.errors import FitError, Notice

DEFAULT_WINDOW = 1000
FEWEST_FORECASTS = 30
_WARM_UPS = {1250: DEFAULT_WINDOW, 500: 250, 130: 100, 0: 60}
"""By the length of the history, where the forecasts begin if no window is fixed."""
_FEWEST_PATHS, _PATHS_IN_TAIL, _MOST_PATHS = 5000, 50, 200_000


@dataclass(frozen=True, eq=False)
class ForecastSeries:
    """One method's forecasts at one level."""

    method: str
    level: float
    forecasts: Forecasts
    window: int | str | None
    column: str | None = None
    """Where a file supplied them."""


@dataclass(eq=False)
class Tracks:
    made: list[ForecastSeries] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    errors: dict[str, tuple[str, str]] = field(default_factory=dict)
    """By what could not be tested, its method and the reason."""


def first_window(context: Context, chosen: Sequence[Method]) -> int:
    """How many losses come before the first forecast, which is the same for every method."""
    window, count = context.settings.window, context.series.losses.size
    if isinstance(window, int):
        return window
    if window is None and not all(method.uses_full_history for method in chosen):
        return DEFAULT_WINDOW
    return next(first for least, first in _WARM_UPS.items() if count >= least)


def windows_of(context: Context, size: int, horizon: int, levels: Sequence[float]) -> Windows:
    series, settings = context.series, context.settings
    count, needed = series.losses.size, size + max(FEWEST_FORECASTS, 10 * horizon)
    if count < needed:
        way_out = "use more data or a smaller --window"
        if settings.window is None and size == DEFAULT_WINDOW:
            quick = next(method.name for method in METHODS.values() if method.uses_full_history)
            way_out = f"use more data, a smaller --window or --method {quick}"
        raise FitError(
            f"the history is too short, with {count:,} losses where a window of {size:,} needs "
            f"{needed:,}; {way_out}"
        )
    paths = min(max(_FEWEST_PATHS, round(_PATHS_IN_TAIL / (1 - max(levels)))), _MOST_PATHS)
    ahead = Horizon(horizon, paths, series.unit.combine, settings.seed)
    return Windows(
        context.history, size, min(settings.refit, count), settings.window == "all", ahead
    )


def tracks(
    context: Context, windows: Windows, chosen: Sequence[Method], levels: Sequence[float]
) -> Tracks:
    found = Tracks()
    for done, method in enumerate(chosen):
        context.progress(done, len(chosen))
        try:
            _add(found, context, windows, method, levels)
        except FitError as error:
            found.errors[method.name] = method.name, with_fit_flag(str(error))
    context.progress(len(chosen), len(chosen))
    return found


def _add(
    found: Tracks, context: Context, windows: Windows, method: Method, asked: Sequence[float]
) -> None:
    series, settings, name = context.series, context.settings, method.name
    if reason := method.obstacle(series.losses_only, windows.horizon.periods):
        raise FitError(reason)
    if method.uses_full_history and settings.window is None:
        windows = replace(windows, is_expanding=True)
    estimator = method.build(
        EstimatorInputs(series, settings, None if windows.is_expanding else windows.size)
    )
    levels = []
    for level in asked:
        try:
            estimator.check_level(
                level, windows.losses[0 if windows.is_expanding else -windows.size :]
            )
        except FitError as error:
            found.errors[f"{name} at {text.level(level)}"] = name, str(error)
        else:
            levels.append(level)
    if not levels:
        return
    if method.is_conditional and not estimator.updates_between_refits:
        # A conditional forecast must take in the latest loss, by a refit if need be.
        windows = Windows(windows.history, windows.size, 1, windows.is_expanding, windows.horizon)
    forecasts = estimator.forecasts(windows, levels)
    for row, level in enumerate(levels):
        sane = proportion.replace_implausible(forecasts, row, level, windows, method.is_conditional)
        found.notices += _failure_notices(name, sane)
        found.made.append(
            ForecastSeries(name, level, sane, "all" if windows.is_expanding else windows.size)
        )


def _failure_notices(method: str, forecasts: Forecasts) -> list[Notice]:
    failed, total = int(forecasts.failed.sum()), forecasts.failed.size
    if failed > total / 2:
        raise FitError(
            f"{method} could not be fitted in {failed:,} of {total:,} windows; raise --window, or "
            "put more losses in the tail"
        )
    if not np.isfinite(forecasts.var).any():
        raise FitError(f"{method} gave no forecast, as the price moved too seldom; use more data")
    message = (
        f"{method} could not be fitted, or gave a figure out of all proportion, in {failed:,} "
        f"of {total:,} windows. Each kept the last sound forecast, if there was one."
    )
    return [Notice("failed_fits", message)] if failed else []
