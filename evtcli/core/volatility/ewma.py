"""RiskMetrics: a normal law around 0, whose variance is a fading mean of squared losses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from evtcli.core.history import Forecasts, Horizon, Windows
from evtcli.core.models import Estimator, Fit, check_count, delta_method_steps
from evtcli.core.numerics import ewm as fading
from evtcli.core.numerics.arrays import Array
from evtcli.core.tails.baselines import Normal
from evtcli.errors import FitError

DECAY = 0.94
_HALF_LIFE = math.log(0.5) / math.log(DECAY)
_LOG_SD_VARIANCE = (1 - DECAY) / (1 + DECAY) / 2
"""The sampling variance of the log of such a volatility, if losses are normal."""


def _volatility(losses: Array, bars: Array | None = None) -> Array:
    variance = fading.means(losses**2, _HALF_LIFE)
    return np.sqrt(np.where(variance > 0, variance, np.nan))


@dataclass(frozen=True)
class EwmaEstimator(Estimator[Normal]):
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
        scale = windows.filter_at_origins(_volatility) * windows.horizon.periods**0.5
        var, es = np.split(Normal(0.0, scale).var_and_es(levels), 2)
        return Forecasts(var, es, scale, np.zeros(windows.ends.size, bool))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EwmaFit(Fit[Normal]):
    is_conditional = True
    has_power_law_quantiles = True

    def at_horizon(self, horizon: Horizon) -> "EwmaFit":
        return replace(self, model=Normal(0.0, self.model.sd * horizon.periods**0.5))

    def perturbed_models(self) -> Normal:
        return Normal(
            0.0, self.model.sd * np.exp(delta_method_steps(np.array([[_LOG_SD_VARIANCE]]))[:, 0])
        )

    def details(self) -> dict[str, Any]:
        return {"volatility": self.model.sd, "decay": DECAY}
