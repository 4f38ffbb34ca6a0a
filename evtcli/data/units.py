"""The unit of a loss, and what a loss costs in money."""

import math
from dataclasses import dataclass

import numpy as np

from evtcli.core.numerics.arrays import Array, Values, ignoring_float_errors

_LOG_BASES = {"log": 1.0, "log10": math.log(10)}
_NAMES = {
    "log": "log loss",
    "log10": "log10 loss",
    "simple": "simple loss",
    "diff": "price difference",
    "given": "loss as given",
    "money": "loss in money",
}


@dataclass(frozen=True)
class Unit:
    loss: str
    """One of the kinds of --loss, "given" for a list of losses, or "money" for profit and loss."""
    percent: bool = False
    side: str = "long"

    def __str__(self) -> str:
        if not self.percent:
            return _NAMES[self.loss]
        return f"{_NAMES[self.loss]} {'times 100' if self.loss == 'given' else 'in percent'}"

    @property
    def is_relative(self) -> bool:
        """Whether a loss is a share of the position."""
        return self.loss not in ("diff", "given", "money")

    @property
    def is_money(self) -> bool:
        return self.loss == "money"

    @property
    def possible(self) -> tuple[float, float]:
        """The least and the largest loss: no price falls by more than all of it."""
        if self.loss != "simple":
            return -math.inf, math.inf
        return (-self._factor, math.inf) if self.side == "short" else (-math.inf, -self._factor)

    @property
    def costs_exponentially(self) -> bool:
        return self.side == "short" and self.loss in _LOG_BASES

    @property
    def _factor(self) -> float:
        """Turns a change in price into a loss."""
        return (100 if self.percent else 1) * (1 if self.side == "short" else -1)

    def from_log_returns(self, returns: Array) -> Array:
        change = np.expm1(returns) if self.loss == "simple" else returns / _LOG_BASES[self.loss]
        return self.from_changes(change)

    def from_changes(self, changes: Array) -> Array:
        # Adding zero turns −0.0 into 0.0.
        return self._factor * changes + 0.0

    @ignoring_float_errors
    def share_lost(self, loss: Values) -> Values:
        """The share of a position that a relative loss costs."""
        change = loss / self._factor
        if self.loss in _LOG_BASES:
            change = np.expm1(change * _LOG_BASES[self.loss])
        return change if self.side == "short" else -change

    def combine(self, earlier: Array, later: Array) -> Array:
        """The loss over two periods in a row."""
        if self.loss != "simple":
            return earlier + later
        kept = [np.maximum(1 + loss / self._factor, 0) for loss in (earlier, later)]
        return self._factor * (kept[0] * kept[1] - 1)
