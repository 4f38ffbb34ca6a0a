"""A portfolio's volatility from those of its holdings, each filtered on its own trading days."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from evtcli.core.adaptive import path, signals
from evtcli.core.adaptive.tail import AdaptiveTail
from evtcli.core.history import Constituent
from evtcli.core.numerics.arrays import Array, ignoring_float_errors
from evtcli.core.numerics.ewm import lagged

HALF_LIFE, _REACH, _BLOCK = 60, 300, 200
"""For how the holdings move together."""
_LARGEST_RESIDUAL = 25.0
_CUT = 6.0


@dataclass(frozen=True, eq=False)
class Filtered:
    exposures: Array
    """Each holding's size times its volatility after each period."""
    residuals: Array
    alone: list[AdaptiveTail]
    """Each holding's own forecast for the next period."""

    @ignoring_float_errors
    def volatility(self) -> Array:
        """The sum of the exposures, times the share of it that has not been cancelling out.

        That share sums today's exposures over each recent period's residuals.
        """
        count, shares = self.exposures.shape[1], []
        for start in range(0, count, _BLOCK):
            now, then = np.arange(start, min(start + _BLOCK, count)), max(start - _REACH, 0)
            ages = now[:, None] - np.arange(then, now[-1] + 1)
            weights = _FADING[np.clip(ages, -1, _REACH + 1)]
            exposures = self.exposures[:, start : now[-1] + 1].T
            residuals = np.clip(self.residuals[:, then : now[-1] + 1], -_CUT, _CUT)
            net = np.einsum("ij,ij->i", np.abs(exposures @ residuals), weights)
            shares.append(net / np.einsum("ij,ij->i", exposures @ np.abs(residuals), weights))
        return np.concatenate(shares) * self.exposures.sum(axis=0)


_FADING = np.append(0.5 ** (np.arange(_REACH + 1) / HALF_LIFE), 0).astype(np.float32)


@ignoring_float_errors
def filtered(parts: Iterable[Constituent]) -> Filtered:
    exposures, residuals, alone = [], [], []
    for part in parts:
        # A holding with no trade yet still needs a row.
        is_open = part.is_open | (np.arange(part.losses.size) == 0) & ~part.is_open.any()
        losses = part.losses[None, is_open]
        bars = None if part.bars is None else part.bars[:, None, is_open]
        found = signals.read(losses, bars, part.is_short)
        own = path.one_period(losses, found)
        scaled = np.zeros(is_open.size, np.float32)
        before = np.where(lagged(found.is_ready), lagged(own.volatility), np.inf)
        scaled[is_open] = np.clip(losses / before, -_LARGEST_RESIDUAL, _LARGEST_RESIDUAL)[0]
        latest = np.append(0, own.volatility[0])[np.cumsum(is_open)]
        exposures.append((part.weight * latest).astype(np.float32))
        residuals.append(scaled)
        alone.append(own.models.last().single())
    return Filtered(np.array(exposures), np.array(residuals), alone)
