"""The RiskMetrics model (J.P. Morgan and Reuters, 1996).

The next loss is normal with the mean 0, and its variance is an exponentially weighted moving
average (EWMA) of the squared losses.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from evtcli.core.history import Forecasts, Horizon, Windows
from evtcli.core.models import Estimator, Fit, check_count, delta_method_steps
from evtcli.core.numerics import ewm
from evtcli.core.numerics.arrays import Array
from evtcli.core.tails.baselines import Normal
from evtcli.errors import FitError

DECAY = 0.94
"""RiskMetrics' decay factor λ for daily data."""
_HALF_LIFE = math.log(0.5) / math.log(DECAY)
_LOG_VOLATILITY_VARIANCE = (1 - DECAY) / (1 + DECAY) / 2
"""The sampling variance of the log of the EWMA volatility, if losses are normal."""


@dataclass(frozen=True)
class EwmaEstimator(Estimator[Normal]):
    """The conditional VaR and ES under hₜ₊₁ = λ·hₜ + (1 − λ)·Lₜ², which has nothing to fit."""

    intervals = ("wald",)
    updates_between_refits = True

    def fit(self, sample: Array) -> "EwmaFit":
        notices = tuple(check_count(sample.size, "losses", "use a longer history"))
        model = self.fit_many(sample[None]).single()
        if not model.is_fitted():
            raise FitError("the price stands still, so it has no volatility; choose another --end")
        return EwmaFit(estimator=self, sample=sample, model=model, notices=notices)

    def fit_many(self, samples: Array) -> Normal:
        return Normal(0.0, _volatility(samples)[:, -1])

    def forecasts(self, windows: Windows, levels: Sequence[float]) -> Forecasts:
        one_period = windows.filter_at_origins(lambda losses, _bars: _volatility(losses))
        volatility = one_period * windows.horizon.periods**0.5
        var, es = np.split(Normal(0.0, volatility).var_and_es(levels), 2)
        return Forecasts(var, es, volatility, np.zeros(windows.ends.size, bool))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EwmaFit(Fit[Normal]):
    """The normal law of the next loss. Its interval allows only for error in the volatility."""

    is_conditional = True
    has_power_law_quantiles = True

    def at_horizon(self, horizon: Horizon) -> "EwmaFit":
        """Scale the volatility by the square root of time."""
        return replace(self, model=Normal(0.0, self.model.sd * horizon.periods**0.5))

    def perturbed_models(self) -> Normal:
        log_steps = delta_method_steps(np.array([[_LOG_VOLATILITY_VARIANCE]]))[:, 0]
        return Normal(0.0, self.model.sd * np.exp(log_steps))

    def details(self) -> dict[str, Any]:
        return {"volatility": self.model.sd, "decay": DECAY}


def _volatility(losses: Array) -> Array:
    """The EWMA standard deviation after each period of each row; NaN until the price moves."""
    variance = ewm.means(losses**2, _HALF_LIFE)
    return np.sqrt(np.where(variance > 0, variance, np.nan))
