"""Other histories that cluster as the real one does, for intervals that allow for it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from evtcli.core import bootstrap, garch
from evtcli.core.conditional import ConditionalFit
from evtcli.core.garch import Garch
from evtcli.core.models import Fit, TailModel
from evtcli.core.numerics import Array

_MOST_HELD = 1 << 22
_STEP = 10

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Histories:
    losses: Array
    """Of every period, gains included."""
    fitted: Garch
    total: int
    seed: int
    _held: dict[str, list[Any]] = field(default_factory=dict)

    def refits(self, fit: Fit[Any], losses_only: bool) -> Iterator[TailModel]:
        """The fit's whole procedure, repeated on each history."""
        if isinstance(fit, ConditionalFit):
            for batch in self._shared("filters", self._refiltered()):
                yield fit.remodel(*batch)
            return
        batches = self._losing_periods() if losses_only else self._all_periods()
        for samples in _in_steps(batches) if fit.estimator.slow else batches:
            yield fit.refit(fit.estimator.sample_of(samples))

    def _simulate(self, size: int) -> Iterator[Array]:
        rng = np.random.default_rng(self.seed)
        for rows in bootstrap.batch_sizes(self.total, size, False, _MOST_HELD):
            yield self.fitted.simulate(self.losses, rng, rows, size)

    def _all_periods(self) -> Iterable[Array]:
        return self._shared("all", self._simulate(self.losses.size))

    def _losing_periods(self) -> Iterable[Array]:
        """Each history runs until it has as many positive losses as the real one."""
        count = int((self.losses > 0).sum())
        batches = self._simulate(int(1.25 * self.losses.size) + 100)
        cut = (np.array([np.resize(row[row > 0], count) for row in rows]) for rows in batches)
        return self._shared("losing", cut)

    def _refiltered(self) -> Iterator[tuple[Garch, Array, Array]]:
        """Parameters from each history, but today's volatility from the real one."""
        for samples in _in_steps(self._all_periods(), 5 * _STEP):
            fitted = garch.fit(samples, self.fitted, is_resample=True)
            volatility = fitted.standardise(np.broadcast_to(self.losses, samples.shape))[1]
            yield fitted, fitted.standardise(samples)[0], volatility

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


def _in_steps(batches: Iterable[Array], rows: int = _STEP) -> Iterator[Array]:
    return (batch[at : at + rows] for batch in batches for at in range(0, len(batch), rows))
