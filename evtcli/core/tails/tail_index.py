"""The Hill, moment and Pickands estimators of the extreme-value index ξ, for every k at once.

The losses in descending order are X₍₁₎ ≥ X₍₂₎ ≥ …, and k is the number of them in the tail. An
estimator is named by "hill", "moment" or "pickands".
"""

import math
from dataclasses import dataclass

import numpy as np

from evtcli.core.models import (
    BOOTSTRAP_INTERVALS,
    MIN_EXTREMES,
    Estimator,
    check_count,
    delta_method_steps,
)
from evtcli.core.numerics.arrays import Array, Values, expm1_over, ignoring_float_errors, largest
from evtcli.core.tails.gpd import TailFit
from evtcli.core.tails.gpd_likelihood import GpdTail
from evtcli.core.tails.thresholds import ThresholdRule
from evtcli.errors import FitError


def _losses_needed(estimator: str, k: int) -> int:
    """Return the number of largest losses that an estimate at k uses."""
    return 4 * k if estimator == "pickands" else k + 1


@ignoring_float_errors
def estimates_by_k(estimator: str, descending: Array, anchor_at_k: bool = False) -> Array:
    """Return ξ for k = 1, 2, …, from losses sorted largest first along the last axis.

    With Mᵣ the mean of ln(X₍ⱼ₎/X₍ₖ₊₁₎)ʳ over j ≤ k, the estimates are

        Hill (1975):                          M₁
        Dekkers, Einmahl and de Haan (1989):  M₁ + 1 − ½/(1 − M₁²/M₂)
        Pickands (1975):                      log₂((X₍ₖ₎ − X₍₂ₖ₎)/(X₍₂ₖ₎ − X₍₄ₖ₎))

    With `anchor_at_k`, Hill's estimator divides by X₍ₖ₎ in place of X₍ₖ₊₁₎. The result is NaN where
    ties, or for the first two a loss that is not positive, leave no estimate.
    """
    if estimator == "pickands":
        k = np.arange(1, descending.shape[-1] // 4 + 1)
        at_k, at_2k, at_4k = (
            descending[..., k - 1],
            descending[..., 2 * k - 1],
            descending[..., 4 * k - 1],
        )
        xi = np.log2((at_k - at_2k) / (at_2k - at_4k))
    else:
        logs = np.log(np.where(descending > 0, descending / descending[..., :1], np.nan))
        k = np.arange(1, descending.shape[-1])
        log_anchor = logs[..., :-1] if anchor_at_k and estimator == "hill" else logs[..., 1:]
        mean_log = np.cumsum(logs[..., :-1], axis=-1) / k
        xi = np.where(mean_log > log_anchor, mean_log - log_anchor, np.nan)
        if estimator == "moment":
            # M₂ − M₁² is the variance of the logs, which does not depend on the anchor.
            variance = np.cumsum(logs[..., :-1] ** 2, axis=-1) / k - mean_log**2
            xi = xi + 1 - 0.5 * (1 + xi**2 / variance)
    return np.where(np.isfinite(xi), xi, np.nan)


@ignoring_float_errors
def asymptotic_se(estimator: str, xi: Values, k: Values) -> Values:
    """Return the standard error √(V/k) of an estimate of ξ, for independent losses.

    The asymptotic variance V is

        Hill:             ξ²
        Pickands:         ξ²(2^(2ξ + 1) + 1)/(2(2^ξ − 1)·ln 2)²
        moment, ξ ≥ 0:    1 + ξ²
        moment, ξ < 0:    (1 − ξ)²(1 − 2ξ)(1 − ξ + 6ξ²)/((1 − 3ξ)(1 − 4ξ))
    """
    if estimator == "hill":
        variance = xi**2
    elif estimator == "pickands":
        variance = (2 ** (2 * xi + 1) + 1) / (2 * math.log(2) * expm1_over(xi, math.log(2))) ** 2
    else:
        numerator = (1 - xi) ** 2 * (1 - 2 * xi) * (1 - xi + 6 * xi**2)
        variance = np.where(xi >= 0, 1 + xi**2, np.divide(numerator, (1 - 3 * xi) * (1 - 4 * xi)))
    return np.sqrt(variance / k)


def _pareto_tail(xi: Values, anchor: Values, rate: Values) -> GpdTail:
    """Return the power law P(X > x) = rate·(x/anchor)^(−1/ξ), a GPD with β = ξ·anchor.

    Its quantiles are the estimator of Weissman (1978).
    """
    return GpdTail(xi, xi * anchor, anchor, rate)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TailIndexFit(TailFit):
    """An estimate of ξ, with the power-law tail that starts at the anchor, its `threshold`."""

    name: str
    """The estimator: "hill", "moment" or "pickands"."""

    parameters = ("xi",)
    has_power_law_quantiles = True

    def perturbed_models(self) -> GpdTail:
        """Perturb ξ and the log of the anchor, which is independent of it with the error ξ/√k."""
        k = self.exceedances
        errors = np.array([asymptotic_se(self.name, self.xi, k), self.xi / math.sqrt(k)])
        steps = delta_method_steps(np.diag(errors**2))
        anchors = self.threshold * np.exp(steps[:, 1])
        return _pareto_tail(self.xi + steps[:, 0], anchors, self.model.rate)


@dataclass(frozen=True)
class TailIndexEstimator(Estimator[GpdTail]):
    """Chooses k by a rule, and estimates ξ from the largest losses.

    Only Hill's model gives valid quantiles. The other two estimators serve for ξ alone.
    """

    rule: ThresholdRule
    name: str = "hill"
    anchor_at_k: bool = False
    """Whether Hill's anchor is X₍ₖ₎, as in R's evir, in place of X₍ₖ₊₁₎."""

    @property
    def intervals(self) -> tuple[str, ...]:
        """Wald's is the default. Only Hill's model can be drawn from for a parametric bootstrap."""
        parametric = ("parametric",) if self.name == "hill" else ()
        return ("wald", *BOOTSTRAP_INTERVALS, *parametric, "garch", "jackknife")

    @property
    def is_slow(self) -> bool:
        """Whether the rule for k is a costly search."""
        return self.rule.is_slow

    def fit(self, sample: Array) -> TailIndexFit:
        """Estimate ξ for one sample of losses, or raise `FitError`."""
        k = self.rule.count(sample)
        notices = check_count(k, "largest losses", "raise --k")
        needed = _losses_needed(self.name, k)
        available = sample.size if self.name == "pickands" else int((sample > 0).sum())
        if needed > available:
            kind = "losses" if self.name == "pickands" else "positive losses"
            raise FitError(
                f"the {self.name.title()} estimator at k = {k} needs {needed} {kind} "
                f"and there are {available}; lower --k"
            )
        model = self._fit_at_counts(sample[None], np.array([k])).single()
        if math.isnan(model.xi):
            raise FitError(
                f"tied losses leave no {self.name.title()} estimate at k = {k}; try another --k"
            )
        return TailIndexFit(
            estimator=self, sample=sample, model=model, notices=tuple(notices), name=self.name
        )

    def fit_many(self, samples: Array) -> GpdTail:
        """Estimate ξ for each row of losses, at the k that the rule gives that row."""
        return self._fit_at_counts(samples, self.rule.counts(samples))

    def _fit_at_counts(self, samples: Array, counts: Array) -> GpdTail:
        size, rows = samples.shape[1], np.arange(len(samples))
        needed = _losses_needed(self.name, max(counts.max(), 1))
        descending = largest(samples, min(size, needed))
        xi_by_k = estimates_by_k(self.name, descending, self.anchor_at_k)
        is_valid = (counts >= MIN_EXTREMES) & (counts <= xi_by_k.shape[1])
        k = np.where(is_valid, counts, 1)
        xi = np.where(is_valid, xi_by_k[rows, k - 1], np.nan)
        anchor_index = k - 1 if self.anchor_at_k and self.name == "hill" else k
        return _pareto_tail(xi, descending[rows, anchor_index], k / size)
