"""Figures of a fit with covariates, with intervals that allow for clustering where it may occur."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from evtcli.analysis.context import CLUSTERING_NOTICE, INTERVALS_FOR_CLUSTERING, Context
from evtcli.analysis.fits.return_levels import probability_from_root, probability_root
from evtcli.core.models import standard_error
from evtcli.core.numerics.arrays import Array, Values, ignoring_float_errors, two_sided_z
from evtcli.core.tails.regression import inference
from evtcli.core.tails.regression.fit import RegressionFit
from evtcli.core.tails.regression.inference import JACKKNIFE_BLOCKS, CoefficientStatistic
from evtcli.core.uncertainty.block_jackknife import UPPER_MULTIPLIER
from evtcli.core.uncertainty.intervals import MIN_JACKKNIFE_REFITS, Estimate
from evtcli.errors import Notice

_PERSISTENCE_SEGMENTS = 4 * JACKKNIFE_BLOCKS
_MAX_PERSISTENCE = 0.4
"""If the residuals of neighbouring fortieths of the history correlate by more, they are persistent.

It is 2.5 standard errors for independent residuals. benchmarks/covariates.py measures its effect.
"""
_MIN_CLUSTERED_PERIODS = 2500
"""There is a warning for fewer clustered losses, as a tenth of them is under a year."""
_LONG_BLOCKS = 5
"""Persistent residuals get a second jackknife of so many blocks, chosen on placebos of markets."""


@dataclass(frozen=True, eq=False)
class RegressionEstimates:
    """Evaluates statistics of one fit, each with its standard error and interval."""

    fit: RegressionFit[Any]
    kind: str
    """"jackknife", "wald" or "none"."""
    confidence: float
    perturbed: Array | None
    jackknives: tuple[Array, ...]
    """The refitted coefficients of each jackknife. The least certain result of any is reported."""
    notices: tuple[Notice, ...]

    def comparisons(self) -> list[inference.Comparison]:
        """Return the comparisons with the stationary fit, each with its largest p-value."""
        tables = [inference.comparisons(self.fit.parts, each) for each in self.jackknives or [None]]
        return [max(rows, key=lambda row: row.lr_p or 0) for rows in zip(*tables, strict=True)]

    @ignoring_float_errors
    def of_coefficients(self, statistic: CoefficientStatistic) -> Estimate:
        """Return a statistic of the coefficients, with a symmetric interval."""
        value = float(statistic(self.fit.coefficients))
        if self.perturbed is None:
            return Estimate.of(value)
        error = standard_error(statistic(self.perturbed))
        wald = error, two_sided_z(self.confidence) * error
        error, margin = np.maximum(wald, self._jackknife_error_and_margin(statistic))
        ends = [] if self.kind == "none" else [value - margin, value + margin]
        return Estimate.of(value, error, *ends)

    def p_value(self, statistic: CoefficientStatistic) -> float | None:
        """Return the two-sided p-value of a statistic of 0: the larger of Wald's and Student's."""
        if self.perturbed is None or not (error := standard_error(statistic(self.perturbed))):
            return None
        size = abs(float(statistic(self.fit.coefficients)))
        wald = math.erfc(size / error / math.sqrt(2))
        return max(
            [
                wald,
                *(inference.jackknife_p_value(statistic, each, size) for each in self.jackknives),
            ]
        )

    @ignoring_float_errors
    def loss(self, statistic: Callable[[Any], Values], at: Mapping[str, float]) -> Estimate:
        """Return a quantile or an ES, whose interval reaches further up than down.

        The interval is symmetric in ln(loss − a), where a lies one scale parameter below μ or
        below the threshold. Unlike 0, that point moves with the origin of the losses.
        """

        def loss(coefficients: Array) -> Values:
            return statistic(self.fit.model(coefficients, at))

        estimate = self.of_coefficients(loss)
        if estimate.value is None or estimate.upper is None:
            return estimate
        model = self.fit.model(self.fit.coefficients, at)
        anchor = model.mu - model.sigma if hasattr(model, "mu") else model.threshold - model.beta
        distance = estimate.value - anchor
        if not distance > 0:
            return estimate
        ends = anchor + distance * np.exp(
            np.array([-1, 1]) * (estimate.upper - estimate.value) / distance
        )
        # As in the stationary fits, a history that missed a volatile spell understates the loss.
        reach = UPPER_MULTIPLIER * self._jackknife_error_and_margin(loss)[1]
        upper = max(ends[1], estimate.value + reach)
        return Estimate.of(estimate.value, estimate.se or math.nan, ends[0], upper)

    @ignoring_float_errors
    def probability(self, statistic: Callable[[Any], Values], at: Mapping[str, float]) -> Estimate:
        """Return a probability, whose interval is symmetric in its `probability_root`."""
        root = self.of_coefficients(lambda b: probability_root(statistic(self.fit.model(b, at))))
        return probability_from_root(root, self.kind)

    def _jackknife_error_and_margin(self, statistic: CoefficientStatistic) -> tuple[float, float]:
        results = (
            inference.jackknife_error_and_margin(statistic, refits, self.confidence)
            for refits in self.jackknives
        )
        return max(results, key=lambda result: result[1], default=(0.0, 0.0))


def estimates_for(context: Context, fit: RegressionFit[Any]) -> RegressionEstimates:
    """Choose the kind of interval from --ci and from whether the extremes may cluster."""
    series, requested = context.series, context.settings.ci
    shows_clustering = inference.is_autocorrelated(fit.serial_residuals)
    # As for VaR, a test misses mild clustering, so only a list of losses is ever taken on trust.
    is_list = series.kind == "losses" and series.period not in ("day", "week")
    may_cluster = not is_list or shows_clustering or context.is_clustered
    uses_jackknife = requested in INTERVALS_FOR_CLUSTERING or (may_cluster and requested != "wald")
    jackknives, notices = _jackknives(context, fit) if uses_jackknife else ((), [])
    kind = "none" if requested == "none" else "jackknife" if jackknives else "wald"
    if requested not in (None, kind):
        message = f"The fit with covariates uses --ci {kind} in place of --ci {requested}."
        notices.append(Notice("other_interval", message))
    if requested == "wald" and (shows_clustering or context.is_clustered):
        message = CLUSTERING_NOTICE.message.replace("are too narrow", "and p-values are too small")
        notices.append(Notice("clustering", f"With covariates: {message}"))
    perturbed = fit.perturbed_coefficients()
    if perturbed is None:
        message = (
            "The fit with covariates has ξ ≤ −0.5, so it has no standard errors or intervals, and "
            "its p-values are unreliable."
        )
        notices.append(Notice("no_standard_errors", message))
    confidence = context.settings.confidence
    return RegressionEstimates(fit, kind, confidence, perturbed, jackknives, tuple(notices))


def _jackknives(
    context: Context, fit: RegressionFit[Any]
) -> tuple[tuple[Array, ...], list[Notice]]:
    """Return the refits of each jackknife that succeeds, and warn where none can be relied on."""
    failed = JACKKNIFE_BLOCKS - len(inference.successful(fit.jackknife))
    notices = []
    if failed:
        message = (
            f"The fit with covariates fails in {failed} of the 10 jackknife refits, each of which "
            "leaves out a tenth of the history. It therefore rests on few periods, and its "
            "intervals and p-values may be too small."
        )
        notices.append(Notice("failed_resamples", message))
    residuals = fit.serial_residuals
    segments = inference.segment_sums(residuals - residuals.mean(), _PERSISTENCE_SEGMENTS)
    is_short = context.series.all_losses.size < _MIN_CLUSTERED_PERIODS and context.is_clustered
    is_persistent = inference.autocorrelation(segments) > _MAX_PERSISTENCE
    jackknives = [fit.jackknife] if JACKKNIFE_BLOCKS - failed >= MIN_JACKKNIFE_REFITS else []
    if jackknives and is_persistent:
        refits = inference.leave_out_blocks(fit.parts, fit.sample.size, _LONG_BLOCKS)
        if np.isfinite(refits).all():
            jackknives.append(refits)
    if is_short or (is_persistent and len(jackknives) < 2):
        message = (
            "Calm and volatile spells that the covariates do not explain are long compared with "
            "the history. Such a spell can be mistaken for a trend or for a covariate's effect, "
            "so the slopes' intervals and p-values may be too small even though they allow for "
            "clustering."
        )
        notices.append(Notice("persistent_residuals", message))
    return tuple(jackknives), notices
