"""The Hill, moment and Pickands estimators of ξ, for every k at once."""

import math
from dataclasses import dataclass

import numpy as np

from evtcli.core.models import MIN_EXTREMES, RESAMPLING, Estimator, check_count, delta_method_steps
from evtcli.core.numerics.arrays import Array, Values, expm1_over, ignoring_float_errors, largest
from evtcli.core.tails.gpd import TailFit
from evtcli.core.tails.gpd_likelihood import GpdTail
from evtcli.core.tails.thresholds import ThresholdRule
from evtcli.errors import FitError


def depth(estimator: str, k: int) -> int:
    """How many of the largest losses an estimate at k reads."""
    return 4 * k if estimator == "pickands" else k + 1


@ignoring_float_errors
def path(estimator: str, top: Array, anchor_at_k: bool = False) -> Array:
    """ξ for k = 1, 2, … from losses sorted largest first; NaN where there is no estimate."""
    if estimator == "pickands":
        k = np.arange(1, top.shape[-1] // 4 + 1)
        first, second, fourth = (top[..., multiple * k - 1] for multiple in (1, 2, 4))
        xi = np.log2((first - second) / (second - fourth))
    else:
        logs = np.log(np.where(top > 0, top / top[..., :1], np.nan))
        k = np.arange(1, top.shape[-1])
        anchor = logs[..., :-1] if anchor_at_k and estimator == "hill" else logs[..., 1:]
        mean = np.cumsum(logs[..., :-1], axis=-1) / k
        xi = np.where(mean > anchor, mean - anchor, np.nan)
        if estimator == "moment":
            variance = np.cumsum(logs[..., :-1] ** 2, axis=-1) / k - mean**2
            xi = xi + 1 - 0.5 * (1 + xi**2 / variance)
    return np.where(np.isfinite(xi), xi, np.nan)


@ignoring_float_errors
def asymptotic_se(estimator: str, xi: Values, k: Values) -> Values:
    """The standard errors of Hill, and of Dekkers, Einmahl and de Haan."""
    if estimator == "hill":
        variance = xi**2
    elif estimator == "pickands":
        variance = (2 ** (2 * xi + 1) + 1) / (2 * math.log(2) * expm1_over(xi, math.log(2))) ** 2
    else:
        thin = (1 - xi) ** 2 * (1 - 2 * xi) * (1 - xi + 6 * xi**2)
        variance = np.where(xi >= 0, 1 + xi**2, np.divide(thin, (1 - 3 * xi) * (1 - 4 * xi)))
    return np.sqrt(variance / k)


def pareto(xi: Values, anchor: Values, rate: Values) -> GpdTail:
    """The power law through the anchor, which is a GPD with β = ξ·anchor."""
    return GpdTail(xi, xi * anchor, anchor, rate)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TailIndexFit(TailFit):
    name: str

    parameters = ("xi",)
    has_power_law_quantiles = True

    def perturbed_models(self) -> GpdTail:
        k = self.exceedances
        errors = np.array([asymptotic_se(self.name, self.xi, k), self.xi / math.sqrt(k)])
        steps = delta_method_steps(np.diag(errors**2))
        return pareto(self.xi + steps[:, 0], self.threshold * np.exp(steps[:, 1]), self.model.rate)


@dataclass(frozen=True)
class TailIndexEstimator(Estimator[GpdTail]):
    """Only Hill's model gives quantiles; the other two serve for ξ alone."""

    rule: ThresholdRule
    name: str = "hill"
    anchor_at_k: bool = False

    @property
    def intervals(self) -> tuple[str, ...]:
        return (
            "wald",
            *RESAMPLING,
            *(["parametric"] if self.name == "hill" else []),
            "garch",
            "jackknife",
        )

    @property
    def is_slow(self) -> bool:
        return self.rule.slow

    def fit(self, sample: Array) -> TailIndexFit:
        k = self.rule.count(sample)
        notices = check_count(k, "largest losses", "raise --k")
        needed = depth(self.name, k)
        available = sample.size if self.name == "pickands" else int((sample > 0).sum())
        if needed > available:
            kind = "losses" if self.name == "pickands" else "positive losses"
            raise FitError(
                f"the {self.name.title()} estimator at k = {k} needs {needed} {kind} "
                f"and there are {available}; lower --k"
            )
        model = self._at(sample[None], np.array([k])).single()
        if math.isnan(model.xi):
            raise FitError(
                f"tied losses leave no {self.name.title()} estimate at k = {k}; try another --k"
            )
        return TailIndexFit(
            estimator=self, sample=sample, model=model, notices=tuple(notices), name=self.name
        )

    def fit_many(self, samples: Array) -> GpdTail:
        return self._at(samples, self.rule.counts(samples))

    def _at(self, samples: Array, counts: Array) -> GpdTail:
        size, rows = samples.shape[1], np.arange(len(samples))
        top = largest(samples, min(size, depth(self.name, max(counts.max(), 1))))
        paths = path(self.name, top, self.anchor_at_k)
        valid = (counts >= MIN_EXTREMES) & (counts <= paths.shape[1])
        k = np.where(valid, counts, 1)
        anchor = top[rows, k - (self.anchor_at_k and self.name == "hill")]
        return pareto(np.where(valid, paths[rows, k - 1], np.nan), anchor, k / size)
