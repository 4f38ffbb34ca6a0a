"""Standard errors and confidence intervals for any statistic of any fit."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from evtcli.core.models import Fit, Statistic, TailModel, standard_error
from evtcli.core.numerics.arrays import ignoring_float_errors, two_sided_z
from evtcli.core.numerics.curves import Curve
from evtcli.core.uncertainty import block_jackknife, bootstrap, profile
from evtcli.errors import Notice

Progress: TypeAlias = Callable[[int, int, str], None]
"""A callback that receives the steps done, the steps in all, and words for what is counted."""

# These constants were set by hand, not fitted.
MIN_JACKKNIFE_REFITS = 8
"""The block jackknife needs this many of its ten refits to succeed."""
_FAILURE_RATE_FOR_WARNING = 0.01
"""If a larger fraction of the resamples cannot be fitted, there is a warning."""
_MAX_FAILURE_RATE = 0.5
"""If a larger fraction cannot be fitted, there is no interval."""
_PROFILE_CURVE_CONFIDENCES = (0.7, 0.95, 0.99)
"""A plotted profile passes through the ends of the intervals at these levels."""


def no_progress(done: int, total: int, activity: str) -> None:
    """The `Progress` callback for callers that show none."""


@dataclass(frozen=True)
class Estimate:
    """A point estimate with its standard error and confidence interval, all in one unit.

    A field is None if it was not computed, does not exist or is infinite.
    """

    value: float | None = None
    se: float | None = None
    lower: float | None = None
    upper: float | None = None

    @classmethod
    def of(cls, *figures: float) -> "Estimate":
        """Build one from the leading fields in order, with None for any that is not finite.

        If the value itself is not finite, every field is None.
        """
        if not np.isfinite(figures[0]):
            return cls()
        return cls(*(float(figure) if np.isfinite(figure) else None for figure in figures))

    @property
    def is_open(self) -> bool:
        """Whether the interval has only one end."""
        return (self.lower is None) != (self.upper is None)

    def clipped(self, least: float = -np.inf, most: float = np.inf) -> "Estimate":
        """Clip the value and the interval to a possible range. A bound also closes an open end."""
        if self.value is None:
            return self
        value = np.clip(self.value, least, most)
        se = np.nan if self.se is None else self.se
        if self.lower is None and self.upper is None:
            return Estimate.of(value, se)
        lower = -np.inf if self.lower is None else self.lower
        upper = np.inf if self.upper is None else self.upper
        return Estimate.of(value, se, *np.clip([lower, upper], least, most))


@dataclass(frozen=True, repr=False)
class IntervalRequest:
    """Which interval `estimate` is to compute, and how."""

    kind: str
    """A value of `--ci` other than "jackknife", which `allow_for_clustering` adds afterwards."""
    confidence: float = 0.95
    resamples: int = 1000
    seed: int = 0
    simulated: Iterable[TailModel] | None = None
    """Batches of refits to use instead of the bootstrap's, as the kind "garch" requires."""
    progress: Progress = no_progress


@dataclass(frozen=True, eq=False, repr=False)
class Estimates:
    """The estimates of several statistics of one fit, and how their intervals were made."""

    figures: dict[Hashable, Estimate]
    """The estimates, under the keys of the statistics."""
    kind: str
    resamples: int | None = None
    """The number of resamples that were tried, or None for an interval that needs none."""
    failed_resamples: int | None = None
    notices: tuple[Notice, ...] = ()


@ignoring_float_errors
def estimate(
    fit: Fit[Any], statistics: Mapping[Any, Statistic], request: IntervalRequest
) -> Estimates:
    """Evaluate each statistic on the fit, with its standard error and the requested interval."""
    if request.kind in ("none", "wald", "profile"):
        return _from_likelihood(fit, statistics, request)
    return _from_resamples(fit, statistics, request)


@ignoring_float_errors
def allow_for_clustering(
    fit: Fit[Any], statistics: Mapping[Any, Statistic], independent: Estimates, confidence: float
) -> Estimates | None:
    """Widen intervals that assume independent losses so that they cover the block jackknife's.

    Each standard error becomes the larger of the two. The statistic with the key "xi" is treated
    as a shape parameter. The result is None if too many of the jackknife's refits fail.
    """
    refits = fit.refit(block_jackknife.leave_out(fit.sample))
    all_replicates = bootstrap.evaluate([refits], list(statistics.values()))
    if all_replicates.shape[1] < MIN_JACKKNIFE_REFITS:
        return None
    figures = dict(independent.figures)
    for key, replicates in zip(statistics, all_replicates, strict=True):
        narrow = figures[key]
        if narrow.value is None:
            continue
        se, lower, upper = block_jackknife.summarise(
            narrow.value, replicates, confidence, is_shape=key == "xi"
        )
        if narrow.lower is not None:
            lower = min(lower, narrow.lower)
            upper = np.inf if narrow.upper is None else max(upper, narrow.upper)
        figures[key] = Estimate.of(narrow.value, max(se, narrow.se or 0), lower, upper)
    return Estimates(figures, "jackknife")


@ignoring_float_errors
def profile_curves(fit: Fit[Any], statistics: Mapping[Any, Statistic]) -> dict[Any, Curve]:
    """For each statistic, its values in x and its profile log-likelihood, less the maximum, in y.

    The result is empty for a fit that has no likelihood confidence region.
    """
    regions = {}
    for confidence in _PROFILE_CURVE_CONFIDENCES:
        if region := fit.confidence_region(confidence):
            regions[two_sided_z(confidence)] = region
    if not regions:
        return {}
    return {
        key: profile.curve(regions, statistic, float(statistic(fit.model)))
        for key, statistic in statistics.items()
    }


def _from_likelihood(
    fit: Fit[Any], statistics: Mapping[Any, Statistic], request: IntervalRequest
) -> Estimates:
    """Standard errors by the delta method, with a Wald interval, a profile interval or none."""
    perturbed = fit.perturbed_models()
    z = two_sided_z(request.confidence)
    region = fit.confidence_region(request.confidence) if request.kind == "profile" else None
    figures = {}
    for key, statistic in statistics.items():
        value = float(statistic(fit.model))
        se = np.nan if perturbed is None else standard_error(statistic(perturbed))
        ends = []
        if request.kind == "wald":
            ends = [value - z * se, value + z * se]
        elif region:
            ends = profile.interval(region, statistic, value)
        figures[key] = Estimate.of(value, se, *ends)
    notices = []
    if perturbed is None and request.kind != "none":
        message = (
            "There are no standard errors or likelihood intervals where ξ ≤ −0.5 or the fit is on "
            "a boundary; --ci percentile gives a rough interval."
        )
        notices.append(Notice("no_standard_errors", message))
    return Estimates(figures, request.kind, notices=tuple(notices))


def _from_resamples(
    fit: Fit[Any], statistics: Mapping[Any, Statistic], request: IntervalRequest
) -> Estimates:
    """Standard errors and intervals from refits to resampled or simulated losses."""
    kind, total = request.kind, request.resamples
    rng = np.random.default_rng(request.seed)
    batches = request.simulated or bootstrap.refits(fit, rng, total, kind == "parametric")
    functions = list(statistics.values())
    replicates = bootstrap.evaluate(
        batches, functions, lambda done: request.progress(done, total, "Resamples fitted")
    )
    failed = total - replicates.shape[1]
    has_interval = failed <= _MAX_FAILURE_RATE * total
    accelerations = np.zeros(len(functions))
    if kind == "bca" and has_interval:
        accelerations = bootstrap.accelerations(fit, functions)

    figures = {}
    for row, (key, statistic) in enumerate(statistics.items()):
        value = float(statistic(fit.model))
        se_and_ends: tuple[float, ...] = ()
        if has_interval:
            se_and_ends = bootstrap.summarise(
                kind, value, replicates[row], request.confidence, accelerations[row]
            )
        figures[key] = Estimate.of(value, *se_and_ends)
    notices = []
    if failed > _FAILURE_RATE_FOR_WARNING * total:
        outcome = (
            "the intervals use the rest" if has_interval else "that is too many for an interval"
        )
        message = f"{failed:,} of {total:,} resamples could not be fitted; {outcome}."
        notices.append(Notice("failed_resamples", message))
    return Estimates(figures, kind, total, failed, tuple(notices))
