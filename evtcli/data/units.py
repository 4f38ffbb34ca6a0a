"""The unit of a loss, and the conversions between returns, losses and shares of a position."""

import math
from dataclasses import dataclass

import numpy as np

from evtcli.core.numerics.arrays import Array, Values, ignoring_float_errors

_LN_OF_BASE = {"log": 1.0, "log10": math.log(10)}
"""The natural logarithm of the base of each logarithmic loss."""
_DESCRIPTIONS = {
    "log": "log loss",
    "log10": "log10 loss",
    "simple": "simple loss",
    "diff": "price difference",
    "given": "loss as given",
    "money": "loss in money",
}


@dataclass(frozen=True)
class Unit:
    """The definition of a loss, which is positive when the position loses money.

    For a move in price from P0 to P1, the loss is c times the change, which is ln(P1 / P0) for
    "log", log10(P1 / P0) for "log10", P1 / P0 − 1 for "simple" and P1 − P0 for "diff". The factor c
    is −1 for a long position and +1 for a short one, and 100 times that in percent.

    A book's prices are an index of its profit on its gross exposure, which is `leverage` times its
    net value. The factor c includes that multiple, so that its losses refer to the net value.
    """

    loss: str
    """One of the kinds of --loss, "given" for a list of losses, or "money" for profit and loss."""
    percent: bool = False
    side: str = "long"
    leverage: float = 1.0

    def __str__(self) -> str:
        description = _DESCRIPTIONS[self.loss]
        if not self.percent:
            return description
        return f"{description} times 100" if self.loss == "given" else f"{description} in percent"

    @property
    def label(self) -> str:
        """The name for a reader. A difference may be that of a yield, so it names no price."""
        if self.loss != "diff":
            return str(self)
        return f"{'rise' if self.side == 'short' else 'fall'} in points"

    @property
    def is_relative(self) -> bool:
        """Whether a loss is a return, and so can be turned into a share of the position."""
        return self.loss not in ("diff", "given", "money")

    @property
    def is_money(self) -> bool:
        """Whether the losses are amounts of money already, and need no position."""
        return self.loss == "money"

    @property
    def bounds(self) -> tuple[float, float]:
        """The smallest and the largest possible loss, given that a price cannot fall below zero."""
        if self.loss != "simple":
            return -math.inf, math.inf
        loss_at_zero_price = -self._loss_per_change
        if self.side == "short":
            return loss_at_zero_price, math.inf
        return -math.inf, loss_at_zero_price

    @property
    def is_short_log_loss(self) -> bool:
        """Whether the money lost grows exponentially with the loss: a short log loss does that."""
        return self.side == "short" and self.loss in _LN_OF_BASE

    @property
    def _loss_per_change(self) -> float:
        """The factor c."""
        scale = self.leverage * (100 if self.percent else 1)
        return scale if self.side == "short" else -scale

    def from_log_returns(self, returns: Array) -> Array:
        """The losses for natural-log returns. The unit must be relative."""
        if self.loss == "simple":
            return self.from_changes(np.expm1(returns))
        return self.from_changes(returns / _LN_OF_BASE[self.loss])

    def from_changes(self, changes: Array) -> Array:
        """The losses for changes of this unit's kind, which need only their sign and scale."""
        # Adding zero turns −0.0 into 0.0.
        return self._loss_per_change * changes + 0.0

    @ignoring_float_errors
    def share_lost(self, loss: Values) -> Values:
        """The fraction of a position's value that a relative loss costs.

        A log loss L costs a long position 1 − exp(−L) and a short one exp(L) − 1. With a leverage λ
        a long one loses λ · (1 − exp(−L / λ)) of its net value, which may be more than all of it.
        """
        change = loss / self._loss_per_change
        if self.loss in _LN_OF_BASE:
            change = np.expm1(change * _LN_OF_BASE[self.loss])
        return self.leverage * (change if self.side == "short" else -change)

    def combine(self, earlier: Array, later: Array) -> Array:
        """The loss over two consecutive periods. Simple losses compound, and all others add."""
        if self.loss != "simple":
            return earlier + later
        earlier_growth = np.maximum(1 + earlier / self._loss_per_change, 0)
        later_growth = np.maximum(1 + later / self._loss_per_change, 0)
        return self._loss_per_change * (earlier_growth * later_growth - 1)
