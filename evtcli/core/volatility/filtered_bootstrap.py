"""The residual bootstrap of a GARCH model, for intervals that allow for volatility clustering.

Resampled residuals are run through the model, which gives histories that cluster as the real one
does. The constants here were set by hand; benchmarks/coverage.py measures the intervals.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple, TypeVar

import numpy as np

from evtcli.core.history import History
from evtcli.core.models import Fit, TailModel
from evtcli.core.numerics.arrays import Array, row_chunks
from evtcli.core.volatility import garch, outliers
from evtcli.core.volatility.garch import Garch
from evtcli.errors import FitError

_BURN_IN = 500
"""How many periods are simulated and dropped before each history."""
_PILOT_REFITS = 40
"""How many refitted models represent the uncertainty of the GARCH parameters."""
_VOLATILITY_PERIODS = 3000
"""Losses further back than this have next to no effect on today's volatility."""
_LOSSES_ONLY_LENGTH_FACTOR = 1.25
_LOSSES_ONLY_EXTRA_PERIODS = 100
"""A history is made longer by this factor and these periods to hold enough positive losses."""

_MAX_ELEMENTS = 1 << 22
"""The most simulated losses that are made at once, or kept for another method."""
_SLOW_BATCH = 10
"""How many histories a slow estimator refits at once."""
_GARCH_BATCH = 50
"""How many histories have their GARCH model refitted at once."""

# Each use has a random stream of its own, so that none depends on whether another has run.
_PILOT_STREAM = 0
_HISTORY_STREAM = 1
_REFIT_STREAM = 2

T = TypeVar("T")


class GarchReplicates(NamedTuple):
    """A batch of models, each fitted to one simulated history."""

    models: Garch
    residuals: Array
    """The residuals of each simulated history under its model."""
    volatility: Array
    """The next period's volatility under each model, given the real history."""


@dataclass(frozen=True, eq=False)
class SimulatedHistories:
    """The simulated histories of one series, which are made in batches when they are needed."""

    losses: Array
    """The real losses of every period, gains included."""
    model: Garch
    count: int
    """How many histories to simulate."""
    seed: int
    has_outlier: bool = False
    """Whether the model was fitted to winsorised losses, so that its residuals are clipped too."""
    _cache: dict[str, list[Any]] = field(default_factory=dict)

    def refits(self, fit: Fit[Any], losses_only: bool) -> Iterator[TailModel]:
        """Repeat an unconditional fit's whole procedure on each history, a batch at a time."""
        batches = self._positive_losses() if losses_only else self._all_periods()
        if fit.estimator.is_slow:
            batches = _split(batches, _SLOW_BATCH)
        for samples in batches:
            yield fit.refit(fit.estimator.sample_of(samples))

    def garch_replicates(self) -> Iterator[GarchReplicates]:
        """Refit the GARCH model to each of its own histories, for a conditional forecast."""
        remaining = self._refit_garch(max(self.count - _PILOT_REFITS, 0), _REFIT_STREAM)
        return chain(self._pilot_replicates, self._cached("garch", remaining))

    @cached_property
    def _pilot_replicates(self) -> list[GarchReplicates]:
        return list(self._refit_garch(min(_PILOT_REFITS, self.count), _PILOT_STREAM))

    @cached_property
    def _plausible_models(self) -> Garch:
        """The fitted model and the pilot refits, which the data cannot tell from it.

        A history with few volatile spells understates persistence, and so would intervals from
        the fitted model alone.
        """
        models = [self.model, *(batch.models for batch in self._pilot_replicates)]
        parameters = np.vstack([model.parameter_matrix for model in models])
        return Garch(*parameters[np.isfinite(parameters).all(axis=1)].T)

    def _all_periods(self) -> Iterable[Array]:
        size = self.losses.size
        batches = self._simulate(self._plausible_models, self.count, size, _HISTORY_STREAM)
        return self._cached("all", batches)

    def _positive_losses(self) -> Iterable[Array]:
        """The first positive losses of each history, as many as the real one has."""
        wanted = int((self.losses > 0).sum())
        size = int(_LOSSES_ONLY_LENGTH_FACTOR * self.losses.size) + _LOSSES_ONLY_EXTRA_PERIODS

        def positives_of(histories: Array) -> Array:
            # A history that still has too few repeats them.
            return np.array([np.resize(losses[losses > 0], wanted) for losses in histories])

        batches = self._simulate(self._plausible_models, self.count, size, _HISTORY_STREAM)
        return self._cached("positive", map(positives_of, batches))

    def _simulate(self, models: Garch, count: int, size: int, stream: int) -> Iterator[Array]:
        """Batches of histories, a row each, from resampled residuals and a model drawn for each."""
        rng = np.random.default_rng([self.seed, stream])
        residuals = self.model.standardise(self.losses[None])[0][0]
        if self.has_outlier:
            residuals = np.clip(residuals, -outliers.OUTLIER_RESIDUAL, outliers.OUTLIER_RESIDUAL)
        residuals = (residuals - residuals.mean()) / residuals.std()
        for chunk in row_chunks(count, size, _MAX_ELEMENTS):
            rows = chunk.stop - chunk.start
            drawn_models = models.take(rng.integers(models.b.size, size=rows))
            drawn_residuals = rng.choice(residuals, (_BURN_IN + size, rows))
            paths = drawn_models.simulate(drawn_residuals, self.losses.var())
            yield np.ascontiguousarray(paths[_BURN_IN:].T)

    def _refit_garch(self, count: int, stream: int) -> Iterator[GarchReplicates]:
        recent = self.losses[-_VOLATILITY_PERIODS:]
        batches = self._simulate(self.model, count, self.losses.size, stream)
        for samples in _split(batches, _GARCH_BATCH):
            models = garch.fit(samples, self.model, is_resample=True)
            residuals, _ = models.standardise(samples)
            _, volatility = models.standardise(np.broadcast_to(recent, (len(samples), recent.size)))
            yield GarchReplicates(models, residuals, volatility)

    def _cached(self, key: str, batches: Iterable[T]) -> Iterator[T]:
        """Yield the batches, and keep them for other methods if they are small enough."""
        if key in self._cache:
            yield from self._cache[key]
        elif self.count * self.losses.size > _MAX_ELEMENTS:
            yield from batches
        else:
            kept = []
            for batch in batches:
                kept.append(batch)
                yield batch
            self._cache[key] = kept


def simulated_histories(history: History, total: int, seed: int) -> SimulatedHistories:
    """The `total` simulated histories of a series, which all of its methods share."""
    try:
        model, has_outlier = outliers.robust_garch(history)
    except FitError as error:
        raise FitError(f"there is no garch interval: {error}") from None
    return history.memo.get_or_compute(
        ("histories", total, seed),
        lambda: SimulatedHistories(history.losses, model, total, seed, has_outlier),
    )


def _split(batches: Iterable[Array], max_rows: int) -> Iterator[Array]:
    for batch in batches:
        for start in range(0, len(batch), max_rows):
            yield batch[start : start + max_rows]
