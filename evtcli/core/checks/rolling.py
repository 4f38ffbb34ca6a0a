"""Forecasts of each period's VaR and ES from earlier periods alone.

A window whose fit fails keeps the last model that fitted. Until one has, there is no forecast.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from evtcli.core.models import Estimator, TailModel
from evtcli.core.numerics.arrays import Array, quietly, row_chunks
from evtcli.core.volatility import conditional, garch
from evtcli.core.volatility.conditional import ConditionalEstimator
from evtcli.core.volatility.garch import Garch
from evtcli.errors import FitError

LONGEST_MEMORY = 10_000
"""How many earlier periods inform the floor under the residuals' ξ."""
_WARM_BATCH = 32


@dataclass(frozen=True, eq=False)
class Forecasts:
    """A row for each level and a column for each period after the first window."""

    var: Array
    es: Array
    scale: Array
    """Each period's volatility, which makes breaches of different sizes comparable."""
    failed_fits: int
    fits: int


@dataclass(frozen=True, eq=False)
class Rolling:
    losses: Array
    window: int
    refit: int

    @quietly
    def forecasts(self, estimator: Estimator[Any], levels: Sequence[float]) -> Forecasts:
        if isinstance(estimator, ConditionalEstimator):
            return self._conditional(estimator, levels)
        parts = []
        for chunk in self._chunks():
            windows = np.array(self._windows[chunk])
            models = estimator.fit_many(estimator.sample_of(windows))
            parts.append(np.vstack([_figures(models, levels), windows.std(axis=1)]))
        figures = np.hstack(parts)
        fitted = np.isfinite(figures[0])
        daily = self._daily(figures[:, _last_good(fitted)])
        var, es = np.split(daily[:-1], 2)
        return Forecasts(var, es, daily[-1], int((~fitted).sum()), fitted.size)

    @cached_property
    def filters(self) -> Garch:
        """One for each window. Warm starts come from earlier windows, never from later ones."""
        tables, last = [], None
        for start in range(0, len(self._windows), _WARM_BATCH):
            fitted = garch.fit(self._windows[start : start + _WARM_BATCH], last)
            tables.append(fitted.table)
            if (good := np.flatnonzero(np.isfinite(fitted.b))).size:
                last = fitted.take(good[-1:])
        return Garch(*np.vstack(tables).T)

    def _conditional(self, estimator: ConditionalEstimator, levels: Sequence[float]) -> Forecasts:
        if self.window < conditional.FEWEST_PERIODS:
            raise FitError(
                f"a GARCH filter needs a --window of {conditional.FEWEST_PERIODS} or more"
            )
        parts = []
        for chunk in self._chunks():
            residuals = self.filters.take(chunk).standardise(self._windows[chunk])[0]
            histories = self._residual_histories(chunk)
            floors = conditional.far_shape(histories) if estimator.fraction else None
            parts.append(_figures(estimator.innovations(residuals, floors), levels))
        figures = np.hstack(parts)
        fitted = np.isfinite(figures[0] + self.filters.b)
        used = _last_good(fitted)
        filters = self.filters.take(used)
        # The filter runs on from each window through the periods until the next refit.
        padded = np.append(self.losses, np.zeros(self.refit))
        spans = sliding_window_view(padded, self.window + self.refit)[:: self.refit]
        variances = [
            filters.take(at)
            .variances(spans[at], garch.starting_variance(self._windows[at]))[:, self.window : -1]
            .ravel()
            for at in self._chunks()
        ]
        volatility = np.sqrt(np.concatenate(variances))[: self.losses.size - self.window]
        daily = self._daily(filters.mean) + volatility * self._daily(figures[:, used])
        var, es = np.split(daily, 2)
        return Forecasts(var, es, volatility, int((~fitted).sum()), fitted.size)

    def _residual_histories(self, chunk: slice) -> Iterator[Array]:
        """The residuals of all the history so far, under each window's filter."""
        for row in range(chunk.start, chunk.stop):
            end = self.window + row * self.refit
            history = self.losses[None, max(0, end - max(LONGEST_MEMORY, self.window)) : end]
            yield self.filters.take([row]).standardise(history)[0][0]

    @cached_property
    def _windows(self) -> Array:
        return sliding_window_view(self.losses[:-1], self.window)[:: self.refit]

    def _chunks(self) -> list[slice]:
        return list(row_chunks(len(self._windows), self.window + self.refit, 1 << 18))

    def _daily(self, by_window: Array) -> Array:
        return by_window[..., np.arange(self.losses.size - self.window) // self.refit]


def _figures(models: TailModel, levels: Sequence[float]) -> Array:
    rows = [models.var(q) for q in levels] + [models.expected_shortfall(q) for q in levels]
    return np.where(models.fitted(), rows, np.nan)


def _last_good(fitted: Array) -> Array:
    return np.maximum.accumulate(np.where(fitted, np.arange(fitted.size), 0))
