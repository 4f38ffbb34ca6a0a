"""Other histories that cluster as the real one does, for intervals that allow for it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import Any, TypeVar

import numpy as np

from evtcli.core.history import History
from evtcli.core.models import Fit, TailModel
from evtcli.core.numerics.arrays import Array, row_chunks
from evtcli.core.volatility import garch, outliers
from evtcli.core.volatility.garch import Garch
from evtcli.errors import FitError

_MOST_HELD = 1 << 22
_STEP = 10
_BURN_IN = 500
_PLAUSIBLE = 40

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Histories:
    losses: Array
    """Of every period, gains included."""
    fitted: Garch
    total: int
    seed: int
    has_outlier: bool = False
    """Whether the filter was fitted with a wild move cut down, as its histories must be too."""
    _held: dict[str, list[Any]] = field(default_factory=dict)

    def refits(self, fit: Fit[Any], losses_only: bool) -> Iterator[TailModel]:
        """The fit's whole procedure, repeated on each history."""
        batches = self._losing_periods() if losses_only else self._all_periods()
        for samples in _in_steps(batches) if fit.estimator.is_slow else batches:
            yield fit.refit(fit.estimator.sample_of(samples))

    def filters(self) -> Iterator[tuple[Garch, Array, Array]]:
        """Batches of refitted filters, with their residuals and today's volatility."""
        rest = self._refiltered(max(self.total - _PLAUSIBLE, 0), 2)
        return chain(self._first, self._shared("filters", rest))

    def _simulate(self, filters: Garch, total: int, size: int, stream: int) -> Iterator[Array]:
        """Histories from resampled residuals, each under one of the filters."""
        rng = np.random.default_rng([self.seed, stream])
        residuals = self.fitted.standardise(self.losses[None])[0][0]
        if self.has_outlier:
            residuals = np.clip(residuals, -outliers.WILD_RESIDUAL, outliers.WILD_RESIDUAL)
        residuals = (residuals - residuals.mean()) / residuals.std()
        for part in row_chunks(total, size, _MOST_HELD):
            rows = part.stop - part.start
            chosen = filters.take(rng.integers(filters.b.size, size=rows))
            paths = chosen.run(rng.choice(residuals, (_BURN_IN + size, rows)), self.losses.var())
            yield np.ascontiguousarray(paths[_BURN_IN:].T)

    @cached_property
    def _plausible(self) -> Garch:
        """Filters that the data cannot tell from the fitted one.

        A history with few storms understates persistence, and so would its own intervals.
        """
        table = np.vstack([self.fitted.table, *(fitted.table for fitted, _, _ in self._first)])
        return Garch(*table[np.isfinite(table).all(axis=1)].T)

    def _all_periods(self) -> Iterable[Array]:
        return self._shared("all", self._simulate(self._plausible, self.total, self.losses.size, 1))

    def _losing_periods(self) -> Iterable[Array]:
        """Each history runs until it has as many positive losses as the real one."""
        count, size = int((self.losses > 0).sum()), int(1.25 * self.losses.size) + 100
        batches = self._simulate(self._plausible, self.total, size, 1)
        cut = (np.array([np.resize(row[row > 0], count) for row in rows]) for rows in batches)
        return self._shared("losing", cut)

    @cached_property
    def _first(self) -> list[tuple[Garch, Array, Array]]:
        return list(self._refiltered(min(_PLAUSIBLE, self.total), 0))

    def _refiltered(self, total: int, stream: int) -> Iterator[tuple[Garch, Array, Array]]:
        """Parameters from each history, but today's volatility from the real one."""
        batches = self._simulate(self.fitted, total, self.losses.size, stream)
        for samples in _in_steps(batches, 5 * _STEP):
            fitted = garch.fit(samples, self.fitted, is_resample=True)
            # Losses more than 3,000 periods back have next to no say in it.
            recent = np.broadcast_to(self.losses[-3000:], samples[:, -3000:].shape)
            yield fitted, fitted.standardise(samples)[0], fitted.standardise(recent)[1]

    def _shared(self, name: str, batches: Iterable[T]) -> Iterator[T]:
        """Several methods use the same batches, which are kept if they are small."""
        if name in self._held:
            yield from self._held[name]
            return
        is_small, seen = self.total * self.losses.size <= _MOST_HELD, []
        for batch in batches:
            seen += [batch] if is_small else []
            yield batch
        if is_small:
            self._held[name] = seen


def of(past: History, total: int, seed: int) -> Histories:
    try:
        fitted, has_outlier = outliers.filter_of(past)
    except FitError as error:
        raise FitError(f"there is no garch interval: {error}") from None
    return past.memo.get_or_compute(
        ("histories", total, seed), lambda: Histories(past.losses, fitted, total, seed, has_outlier)
    )


def _in_steps(batches: Iterable[Array], rows: int = _STEP) -> Iterator[Array]:
    return (batch[at : at + rows] for batch in batches for at in range(0, len(batch), rows))
