"""The distribution of a loss divided by its volatility."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from evtcli.core.models import SMALL_SAMPLE_SIZE
from evtcli.core.numerics.arrays import Array, Values, ignoring_float_errors, largest
from evtcli.core.tails import gpd_likelihood
from evtcli.core.tails.baselines import Normal
from evtcli.core.tails.gpd import GpdEstimator
from evtcli.core.tails.gpd_likelihood import GpdTail
from evtcli.core.tails.thresholds import TopFraction, excesses_over

RESIDUAL_FRACTION = 0.10
_FAR_TAIL = TopFraction(0.05)

Innovation: TypeAlias = GpdTail | Normal
"""The distribution of a standardised residual."""


def far_shape(histories: Iterable[Array]) -> Array:
    """ξ of the top 5% of each history of residuals, whatever its length; NaN if too short."""
    tops = [largest(history, _FAR_TAIL.k_for(history.size) + 1).copy() for history in histories]
    # Padding with its own threshold adds nothing to a row's tail.
    width = max(top.size for top in tops)
    rows = np.array([np.pad(top, (0, width - top.size), "edge") for top in tops])
    tails = GpdEstimator(_FAR_TAIL).fit_above(rows, rows[:, -1])
    return np.where(np.round(tails.rate * width) >= SMALL_SAMPLE_SIZE, tails.xi, np.nan)


def scaled(innovation: Innovation, mean: Values, volatility: Values) -> Innovation:
    """The distribution of mean + volatility × residual."""
    if isinstance(innovation, Normal):
        return Normal(mean, volatility)
    threshold = mean + volatility * innovation.threshold
    return replace(innovation, beta=volatility * innovation.beta, threshold=threshold)


@dataclass(frozen=True)
class ResidualTail:
    fraction: float | None = RESIDUAL_FRACTION
    """The share of residuals that make the GPD tail; None takes them as normal."""
    floors_shape: bool = True

    @ignoring_float_errors
    def fit(self, residuals: Array, least_xi: Array | None = None) -> Innovation:
        """The tail of each row of residuals.

        A tenth of the residuals reaches into the body, and a short window often holds no jump.
        Both make ξ too low, so it may not fall below that of the far tail.
        """
        if self.fraction is None:
            return Normal(np.zeros(len(residuals)), np.ones(len(residuals)))
        tail = GpdEstimator(TopFraction(self.fraction)).fit_many(residuals)
        if not self.floors_shape:
            return tail
        least_xi = far_shape(residuals) if least_xi is None else least_xi
        raised = least_xi > tail.xi
        excesses, beta = excesses_over(residuals[raised], tail.threshold[raised]), tail.beta.copy()
        beta[raised] = gpd_likelihood.scale_given(least_xi[raised], excesses)
        return replace(tail, xi=np.where(raised, least_xi, tail.xi), beta=beta)
