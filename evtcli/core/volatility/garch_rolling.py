"""GARCH forecasts of each period from earlier periods alone."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from evtcli.core.numerics.arrays import Array, quietly
from evtcli.core.past import Forecasts, Windows, last_good
from evtcli.core.volatility import garch, outliers
from evtcli.core.volatility.garch import Garch
from evtcli.core.volatility.residuals import ResidualTail, far_shape
from evtcli.errors import FitError

LONGEST_MEMORY = 10_000
"""How many earlier periods inform the floor under the residuals' ξ."""
_WARM_BATCH = 32


@quietly
def forecasts(tail: ResidualTail, windows: Windows, levels: Sequence[float]) -> Forecasts:
    if windows.size < garch.FEWEST_PERIODS:
        raise FitError(f"a GARCH filter needs a --window of {garch.FEWEST_PERIODS} or more")
    filters = windows.memo.once("garch", lambda: fit_filters(windows))
    parts = []
    for chunk in windows.chunks():
        residuals = filters.take(chunk).standardise(windows.rows[chunk])[0]
        floors = far_shape(_residual_histories(filters, windows, chunk)) if tail.fraction else None
        parts.append(tail.fit(residuals, floors).figures(levels))
    figures = np.hstack(parts)
    fitted = np.isfinite(figures[0] + filters.b)
    used = last_good(fitted)
    filters = filters.take(used)
    volatility = _volatility(filters, windows)
    var, es = np.split(
        windows.daily(filters.mean) + volatility * windows.daily(figures[:, used]), 2
    )
    return Forecasts(var, es, volatility, ~fitted)


def fit_filters(windows: Windows) -> Garch:
    """One for each window. Warm starts come from earlier windows, never from later ones."""
    tables, last = [], None
    for start in range(0, len(windows.rows), _WARM_BATCH):
        rows = windows.rows[start : start + _WARM_BATCH]
        fitted = garch.fit(rows, last)
        tables.append(outliers.resistant(rows, fitted)[0].table)
        if (good := np.flatnonzero(np.isfinite(fitted.b))).size:
            last = fitted.take(good[-1:])
    return Garch(*np.vstack(tables).T)


def _volatility(filters: Garch, windows: Windows) -> Array:
    """The filter runs on from each window through the periods until the next refit."""
    size, refit = windows.size, windows.refit
    spans = sliding_window_view(np.append(windows.losses, np.zeros(refit)), size + refit)[::refit]
    variances = [
        filters.take(at).variances(spans[at], garch.starting_variance(windows.rows[at]))[:, size:-1]
        for at in windows.chunks()
    ]
    return np.sqrt(np.concatenate(variances, axis=None))[: windows.losses.size - size]


def _residual_histories(filters: Garch, windows: Windows, chunk: slice) -> Iterator[Array]:
    """The residuals of all the history so far, under each window's filter."""
    for row in range(chunk.start, chunk.stop):
        end = windows.size + row * windows.refit
        history = windows.losses[None, max(0, end - max(LONGEST_MEMORY, windows.size)) : end]
        yield filters.take([row]).standardise(history)[0][0]
