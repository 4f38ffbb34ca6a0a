"""The distribution of the standardised GARCH residuals: normal, or with a GPD tail."""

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
"""The default share of the residuals in the GPD tail, as in McNeil and Frey (2000)."""
_FLOOR_TAIL = TopFraction(0.05)
"""The residuals that set the floor under ξ. benchmarks/backtests.py measures its effect."""

Innovation: TypeAlias = GpdTail | Normal
"""The distribution of a standardised residual."""


@dataclass(frozen=True)
class ResidualTail:
    """How the distribution of the residuals is estimated."""

    fraction: float | None = RESIDUAL_FRACTION
    """The share of residuals that make the GPD tail; None takes them as standard normal."""
    has_shape_floor: bool = True
    """Whether ξ has a floor. Without it, the tail is that of McNeil and Frey (2000)."""

    @ignoring_float_errors
    def fit(self, residuals: Array, min_xi: Array | None = None) -> Innovation:
        """Fit the tail of each row of residuals.

        A tenth of the residuals reaches into the body, and a short window often holds no jump.
        Both make ξ too low, so it may not fall below `min_xi`, which is by default the
        `shape_floors` of these residuals. Where ξ is raised, β is fitted again.
        """
        if self.fraction is None:
            return Normal(np.zeros(len(residuals)), np.ones(len(residuals)))
        tail = GpdEstimator(TopFraction(self.fraction)).fit_many(residuals)
        if not self.has_shape_floor:
            return tail
        if min_xi is None:
            min_xi = shape_floors(residuals)
        is_raised = min_xi > tail.xi
        excesses = excesses_over(residuals[is_raised], tail.threshold[is_raised])
        beta = tail.beta.copy()
        beta[is_raised] = gpd_likelihood.fit_scale_given_shape(min_xi[is_raised], excesses)
        return replace(tail, xi=np.where(is_raised, min_xi, tail.xi), beta=beta)


def shape_floors(residual_series: Iterable[Array]) -> Array:
    """The GPD's ξ for the top 5% of each series of residuals. The series may differ in length.

    It is NaN, which sets no floor, where that tail would be a small sample.
    """
    # A copy lets the rest of a long series be freed.
    tops = [
        largest(series, _FLOOR_TAIL.k_for(series.size) + 1).copy() for series in residual_series
    ]
    # Each top ends with its threshold, and padding with that adds nothing to its tail.
    width = max(top.size for top in tops)
    rows = np.array([np.pad(top, (0, width - top.size), "edge") for top in tops])
    tails = GpdEstimator(_FLOOR_TAIL).fit_above(rows, rows[:, -1])
    exceedances = np.round(tails.rate * width)
    return np.where(exceedances >= SMALL_SAMPLE_SIZE, tails.xi, np.nan)


def loss_distribution(innovation: Innovation, mean: Values, volatility: Values) -> Innovation:
    """The distribution of mean + volatility·z, where z follows `innovation`."""
    if isinstance(innovation, Normal):
        return Normal(mean, volatility)
    threshold = mean + volatility * innovation.threshold
    return replace(innovation, beta=volatility * innovation.beta, threshold=threshold)
