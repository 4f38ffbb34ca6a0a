"""GARCH forecasts of each period from earlier periods alone."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from evtcli.core.history import Forecasts, Windows, last_successful_fit
from evtcli.core.numerics.arrays import Array, ignoring_float_errors
from evtcli.core.tails.baselines import Empirical
from evtcli.core.volatility import garch, outliers
from evtcli.core.volatility.garch import Garch
from evtcli.core.volatility.garch_paths import simulated
from evtcli.core.volatility.residuals import Innovation, ResidualTail, far_shape
from evtcli.errors import FitError

LONGEST_MEMORY = 10_000
"""How many earlier periods inform the floor under the residuals' ξ."""
_WARM_BATCH, _HISTORIES_AT_ONCE = 32, 8


@ignoring_float_errors
def forecasts(tail: ResidualTail, windows: Windows, levels: Sequence[float]) -> Forecasts:
    if windows.size < garch.FEWEST_PERIODS:
        raise FitError(f"a GARCH filter needs a --window of {garch.FEWEST_PERIODS} or more")
    filters = windows.memo.get_or_compute("garch", lambda: fit_filters(windows))
    parts, volatilities = [], []
    for chunk in windows.chunks():
        residuals = filters.take(chunk).standardise(windows.rows(chunk))[0]
        floors = far_shape(_residual_histories(filters, windows, chunk)) if tail.fraction else None
        parts.append(tail.fit(residuals, floors))
    innovations = type(parts[0])(*np.hstack([list(vars(part).values()) for part in parts]))
    fitted = innovations.is_fitted() & np.isfinite(filters.b)
    used = last_successful_fit(fitted)
    filters = filters.take(used)
    for chunk in windows.chunks():
        start = garch.starting_variance(windows.rows(chunk))
        variances = filters.take(chunk).variances(windows.rows(chunk, until_refit=True), start)
        volatilities.append(np.sqrt(variances[:, -windows.refit :]))
    volatility = windows.at_origins(np.vstack(volatilities))
    if windows.horizon.periods > 1:
        figures = _over_horizon(filters, innovations, used, volatility, windows, levels)
    else:
        residual_figures = windows.per_forecast(innovations.var_and_es(levels)[:, used])
        figures = windows.per_forecast(filters.mean) + volatility * residual_figures
    var, es = np.split(figures, 2)
    return Forecasts(var, es, volatility, ~fitted)


def fit_filters(windows: Windows) -> Garch:
    """One for each window. Warm starts come from earlier windows, never from later ones."""
    tables, last = [], None
    for chunk in windows.chunks(_WARM_BATCH * (windows.size + windows.refit)):
        rows = windows.rows(chunk)
        # A refit every period promises the very figure of a single fit, which starts cold.
        fitted = garch.fit(rows, last if windows.refit > 1 else None)
        tables.append(outliers.resistant(rows, fitted)[0].table)
        if (good := np.flatnonzero(np.isfinite(fitted.b))).size:
            last = fitted.take(good[-1:])
    return Garch(*np.vstack(tables).T)


def long_residuals(fitted: Garch, history: Array, window: int) -> Array:
    """The residuals of all the history so far, under one window's filter."""
    return fitted.standardise(history[None, -max(LONGEST_MEMORY, window) :])[0][0]


def _residual_histories(filters: Garch, windows: Windows, chunk: slice) -> Iterator[Array]:
    """The same for a batch of windows, a few at a time, padded on the right to one length."""
    losses, ends = windows.losses, windows.ends[chunk].tolist()
    for first in range(0, len(ends), _HISTORIES_AT_ONCE):
        spans = [
            losses[
                max(
                    end - max(LONGEST_MEMORY, end if windows.is_expanding else windows.size), 0
                ) : end
            ]
            for end in ends[first : first + _HISTORIES_AT_ONCE]
        ]
        own = filters.take(chunk.start + first + np.arange(len(spans)))
        padded = np.zeros((len(spans), spans[-1].size))
        for row, span in zip(padded, spans, strict=True):
            row[: span.size] = span
        start = np.concatenate([garch.starting_variance(span[None]) for span in spans])
        residuals = (padded - own.mean[:, None]) / np.sqrt(own.variances(padded, start)[:, :-1])
        yield from (row[: span.size] for row, span in zip(residuals, spans, strict=True))


def _over_horizon(
    filters: Garch,
    innovations: Innovation,
    used: Array,
    volatility: Array,
    windows: Windows,
    levels: Sequence[float],
) -> Array:
    """Each forecast has paths of its own, so that the errors of simulation average out."""
    figures = np.full((2 * len(levels), volatility.size), np.nan)
    for at in np.flatnonzero(np.isfinite(volatility)).tolist():
        row = int(windows.window_of_origin[at])
        fitted, innovation = filters.take([row]), innovations.single(used[row])
        residuals = fitted.standardise(windows.rows(slice(used[row], used[row] + 1)))[0][0]
        horizon = replace(windows.horizon, seed=windows.horizon.seed + at)
        losses = simulated(fitted, volatility[at], innovation, residuals, horizon)
        figures[:, at] = Empirical(losses).var_and_es(levels)
    return figures
