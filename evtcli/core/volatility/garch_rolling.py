"""The GARCH forecasts of a backtest, each made from earlier periods alone.

The parameters are fitted once for each window, and the volatility is updated every period.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from evtcli.core.history import Forecasts, Windows, last_successful_fit
from evtcli.core.numerics.arrays import Array, ignoring_float_errors
from evtcli.core.tails.baselines import Empirical
from evtcli.core.volatility import garch, outliers
from evtcli.core.volatility.garch import Garch
from evtcli.core.volatility.garch_paths import simulate_horizon
from evtcli.core.volatility.residuals import Innovation, ResidualTail, shape_floors
from evtcli.errors import FitError

_FLOOR_PERIODS = 10_000
"""How many periods inform the floor under ξ, unless the window is longer. It was set by hand."""
_WINDOWS_PER_WARM_START = 32
"""How many windows are fitted together, from the last model before them."""
_FLOOR_BATCH = 8
"""How many long histories are filtered at once. It affects only speed and memory."""


@ignoring_float_errors
def forecasts(tail: ResidualTail, windows: Windows, levels: Sequence[float]) -> Forecasts:
    """The VaR and ES at every origin. A window whose fit fails keeps the last model that fitted."""
    if windows.size < garch.MIN_PERIODS:
        raise FitError(f"a GARCH filter needs a --window of {garch.MIN_PERIODS} or more")
    key = "rolling garch", windows.layout
    models = windows.history.memo.get_or_compute(key, lambda: fit_window_models(windows))
    innovations = _fit_innovations(tail, models, windows)
    is_fitted = innovations.is_fitted() & np.isfinite(models.b)
    source_window = last_successful_fit(is_fitted)
    models = models.take(source_window)

    volatility = _volatility_at_origins(models, windows)
    if windows.horizon.periods > 1:
        figures = _simulated_figures(
            models, innovations, source_window, volatility, windows, levels
        )
    else:
        residual_figures = windows.per_forecast(innovations.var_and_es(levels)[:, source_window])
        figures = windows.per_forecast(models.mean) + volatility * residual_figures
    var, es = np.split(figures, 2)
    return Forecasts(var, es, volatility, ~is_fitted)


def fit_window_models(windows: Windows) -> Garch:
    """Fit a model to each window. Warm starts come from earlier windows, never from later ones."""
    parameters = []
    warm_start = None
    for chunk in windows.chunks(_WINDOWS_PER_WARM_START * (windows.size + windows.refit)):
        losses = windows.rows(chunk)
        # A refit every period promises the very figure of a single fit, which starts cold.
        plain = garch.fit(losses, warm_start if windows.refit > 1 else None)
        robust, _ = outliers.refit_for_outliers(losses, plain)
        parameters.append(robust.parameter_matrix)
        fitted_rows = np.flatnonzero(np.isfinite(plain.b))
        if fitted_rows.size:
            warm_start = plain.take(fitted_rows[-1:])
    return Garch(*np.vstack(parameters).T)


def floor_residuals(model: Garch, losses: Array, window: int) -> Array:
    """The residuals that set the floor under ξ: all the losses so far, under a window's model."""
    return model.standardise(losses[None, -max(_FLOOR_PERIODS, window) :])[0][0]


def _fit_innovations(tail: ResidualTail, models: Garch, windows: Windows) -> Innovation:
    """The distribution of each window's residuals, as one batch."""
    batches = []
    for chunk in windows.chunks():
        residuals, _ = models.take(chunk).standardise(windows.rows(chunk))
        floors = None
        if tail.fraction:
            floors = shape_floors(_floor_residuals_by_window(models, windows, chunk))
        batches.append(tail.fit(residuals, floors))
    parameters = np.hstack([list(vars(batch).values()) for batch in batches])
    return type(batches[0])(*parameters)


def _floor_residuals_by_window(models: Garch, windows: Windows, chunk: slice) -> Iterator[Array]:
    """The `floor_residuals` of each window of a chunk.

    A few histories are filtered at a time, padded on the right to one length.
    """
    ends = windows.ends[chunk].tolist()
    for first in range(0, len(ends), _FLOOR_BATCH):
        histories = []
        for end in ends[first : first + _FLOOR_BATCH]:
            length = max(_FLOOR_PERIODS, end if windows.is_expanding else windows.size)
            histories.append(windows.losses[max(end - length, 0) : end])
        padded = np.zeros((len(histories), histories[-1].size))
        for row, history in zip(padded, histories, strict=True):
            row[: history.size] = history

        batch = models.take(chunk.start + first + np.arange(len(histories)))
        backcasts = np.concatenate([garch.backcast(history[None]) for history in histories])
        volatility = np.sqrt(batch.variances(padded, backcasts)[:, :-1])
        residuals = (padded - batch.mean[:, None]) / volatility
        for row, history in zip(residuals, histories, strict=True):
            yield row[: history.size]


def _volatility_at_origins(models: Garch, windows: Windows) -> Array:
    """The one-period volatility at each origin, as each model runs on until the next refit."""
    by_window = []
    for chunk in windows.chunks():
        # The backcast must not see the periods after the window.
        backcasts = garch.backcast(windows.rows(chunk))
        variances = models.take(chunk).variances(windows.rows(chunk, until_refit=True), backcasts)
        by_window.append(np.sqrt(variances[:, -windows.refit :]))
    return windows.at_origins(np.vstack(by_window))


def _simulated_figures(
    models: Garch,
    innovations: Innovation,
    source_window: Array,
    volatility: Array,
    windows: Windows,
    levels: Sequence[float],
) -> Array:
    """Each level's VaR and then ES over the horizon, with a column for each origin.

    `source_window` says, for each window, whose fit it uses. Each forecast has a seed of its own,
    so that the errors of simulation average out.
    """
    figures = np.full((2 * len(levels), volatility.size), np.nan)
    for origin in np.flatnonzero(np.isfinite(volatility)).tolist():
        window = int(windows.window_of_origin[origin])
        source = source_window[window]
        model = models.take([window])
        residuals = model.standardise(windows.rows(slice(source, source + 1)))[0][0]
        horizon = replace(windows.horizon, seed=windows.horizon.seed + origin)
        losses = simulate_horizon(
            model, volatility[origin], innovations.single(source), residuals, horizon
        )
        figures[:, origin] = Empirical(losses).var_and_es(levels)
    return figures
