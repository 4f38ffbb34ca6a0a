"""The mixture as a model of every period's loss, although it describes only the positive ones."""

import math
from collections.abc import Callable
from dataclasses import astuple, dataclass
from functools import cached_property

import numpy as np

from evtcli.core.mixture.distribution import DynamicMixture
from evtcli.core.mixture.search import XI
from evtcli.core.models import TailModel
from evtcli.core.numerics.arrays import Array, Values


@dataclass(frozen=True)
class MixtureTail(TailModel):
    """One mixture or a batch of them, with P(loss > x) = `share` · (mixture's survival function).

    The first six fields are the parameters of `DynamicMixture`.
    """

    weibull_shape: Values
    weibull_rate: Values
    location: Values
    width: Values
    xi: Values
    sigma: Values
    positive_share: Values = 1.0
    """The fraction of periods that have a positive loss."""

    def inverse_survival(self, probability: Values) -> Values:
        """The loss exceeded with this probability, or 0 if losses are rarer than that."""
        return self._map(lambda mixture, share: mixture.isf(np.minimum(probability / share, 1)))

    def tail_probability(self, loss: Values) -> Values:
        """The probability that a period's loss exceeds this positive loss."""
        return self._map(lambda mixture, share: share * mixture.sf(loss))

    def expected_shortfall(self, level: float) -> Values:
        """The mean loss beyond the VaR at this level of all periods."""
        return self._map(lambda mixture, share: mixture.mean_beyond(min((1 - level) / share, 1)))

    def has_exponential_mean(self) -> Values:
        """False, because ξ is never fitted below 0 and so the tail counts as heavy."""
        return np.zeros(np.shape(self.xi), dtype=bool)

    def is_fitted(self) -> Array:
        """Whether each model of the batch has parameters; this needs no quadrature."""
        return np.isfinite(self.xi)

    def _map(self, statistic: Callable[[DynamicMixture, float], Values]) -> Values:
        """A statistic of each mixture and its share of positive losses; NaN for a failed fit."""
        values = [statistic(*member) if member else np.nan for member in self._members]
        return np.array(values) if np.ndim(self.xi) else values[0]

    @cached_property
    def _members(self) -> list[tuple[DynamicMixture, float] | None]:
        rows = np.column_stack(np.broadcast_arrays(*astuple(self))).tolist()
        return [
            None if math.isnan(params[XI]) else (DynamicMixture(*params), share)
            for *params, share in rows
        ]
