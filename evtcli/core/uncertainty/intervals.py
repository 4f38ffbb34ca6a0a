"""Standard errors and intervals for any statistic of any fit."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from evtcli.core.models import ConfidenceRegion, Fit, Statistic, TailModel, standard_error
from evtcli.core.numerics.arrays import Array, ignoring_float_errors, two_sided_z
from evtcli.core.numerics.curves import Curve
from evtcli.core.uncertainty import block_jackknife as stretches
from evtcli.core.uncertainty import bootstrap
from evtcli.errors import Notice

Progress: TypeAlias = Callable[[int, int], None]
"""Told how many of how many steps are done."""

_FEWEST_REFITS = 8
_MANY_FAILURES = 0.01
_TOO_MANY_FAILURES = 0.5


def no_progress(done: int, total: int) -> None:
    pass


@dataclass(frozen=True)
class Estimate:
    """A figure with its uncertainty; None stands for what does not exist."""

    value: float | None = None
    se: float | None = None
    lower: float | None = None
    upper: float | None = None

    @classmethod
    def of(cls, *figures: float) -> "Estimate":
        if not np.isfinite(figures[0]):
            return cls()
        return cls(*(float(figure) if np.isfinite(figure) else None for figure in figures))

    @property
    def is_open(self) -> bool:
        """Whether the interval has one end only."""
        return (self.lower is None) != (self.upper is None)

    def within(self, least: float = -np.inf, most: float = np.inf) -> "Estimate":
        """Cut to the range that is possible, which also closes an open end."""
        if self.value is None:
            return self
        ends = [
            -np.inf if self.lower is None else self.lower,
            np.inf if self.upper is None else self.upper,
        ]
        has_ends = self.lower is not None or self.upper is not None
        value, *cut = np.clip([self.value, *(ends if has_ends else [])], least, most)
        return Estimate.of(value, np.nan if self.se is None else self.se, *cut)


@dataclass(frozen=True)
class IntervalRequest:
    kind: str
    confidence: float = 0.95
    resamples: int = 1000
    seed: int = 0
    simulated: Iterable[TailModel] | None = None
    """Batches of refits that stand in for the bootstrap's own, for the kind "garch"."""
    progress: Progress = no_progress


@dataclass(frozen=True)
class Estimates:
    figures: dict[Hashable, Estimate]
    kind: str
    resamples: int | None = None
    failed_resamples: int | None = None
    notices: tuple[Notice, ...] = ()


@ignoring_float_errors
def estimate(
    fit: Fit[Any], statistics: Mapping[Any, Statistic], request: IntervalRequest
) -> Estimates:
    """Every statistic of the fit, with the interval asked for."""
    if request.kind in ("none", "wald", "profile"):
        return _from_likelihood(fit, statistics, request)
    return _from_resamples(fit, statistics, request)


@ignoring_float_errors
def allow_for_clustering(
    fit: Fit[Any], statistics: Mapping[Any, Statistic], independent: Estimates, confidence: float
) -> Estimates | None:
    """Widen intervals for independent losses by the block jackknife; None if its refits fail."""
    refits = bootstrap.evaluate(
        [fit.refit(stretches.leave_out(fit.sample))], [*statistics.values()]
    )
    if refits.shape[1] < _FEWEST_REFITS:
        return None
    figures = dict(independent.figures)
    for key, row in zip(statistics, refits, strict=True):
        known = figures[key]
        if (value := known.value) is None:
            continue
        se, low, high = stretches.summarise(value, row, confidence, key == "xi")
        if known.lower is not None:
            low, high = (
                min(low, known.lower),
                np.inf if known.is_open else max(high, known.upper or 0),
            )
        figures[key] = Estimate.of(value, max(se, known.se or 0), low, high)
    return Estimates(figures, "jackknife")


def _from_likelihood(
    fit: Fit[Any], statistics: Mapping[Any, Statistic], request: IntervalRequest
) -> Estimates:
    near, z = fit.perturbed_models(), two_sided_z(request.confidence)
    region = fit.confidence_region(request.confidence) if request.kind == "profile" else None
    figures = {}
    for key, statistic in statistics.items():
        value = float(statistic(fit.model))
        se = np.nan if near is None else standard_error(statistic(near))
        ends = [value - z * se, value + z * se] if request.kind == "wald" else []
        if region:
            ends = _extremes(region, statistic, value)
        figures[key] = Estimate.of(value, se, *ends)
    notices = []
    if near is None and request.kind != "none":
        message = (
            "There are no standard errors or likelihood intervals for ξ ≤ −0.5 or a fit on its "
            "boundary; --ci percentile gives a rough interval."
        )
        notices.append(Notice("no_standard_errors", message))
    return Estimates(figures, request.kind, notices=tuple(notices))


@ignoring_float_errors
def profile_curves(fit: Fit[Any], statistics: Mapping[Any, Statistic]) -> dict[Any, Curve]:
    """Each statistic in x and its profile log-likelihood, less the maximum, in y."""
    found = {
        two_sided_z(confidence): fit.confidence_region(confidence)
        for confidence in (0.7, 0.95, 0.99)
    }
    regions = {z: region for z, region in found.items() if region}
    return {key: _profile(fit, s, regions) for key, s in statistics.items()} if regions else {}


def _profile(
    fit: Fit[Any], statistic: Statistic, regions: Mapping[float, ConfidenceRegion[Any]]
) -> Curve:
    value = float(statistic(fit.model))
    points = {0.0: value}
    for z, region in regions.items():
        points[-z], points[z] = _extremes(region, statistic, value)
    roots, values = np.array([point for point in points.items() if np.isfinite(point[1])]).T
    # Above some origin, its log is nearly straight against the signed root of the likelihood ratio.
    origin = values.min() - ((value - values.min()) or 1.0) / 2
    line = np.polynomial.Polynomial.fit(roots, np.log(values - origin), roots.size - 1)
    fine = np.linspace(roots.min(), roots.max(), 61)
    return Curve(np.maximum.accumulate(origin + np.exp(line(fine))), -(fine**2) / 2)


def _extremes(region: ConfidenceRegion[Any], statistic: Statistic, value: float) -> list[float]:
    on_rim = statistic(region.boundary)
    highest = np.inf if region.is_open else max(_highest(on_rim), value)
    return [min(-_highest(-on_rim), value), highest]


def _highest(on_rim: Array) -> float:
    """The maximum over a rim's grid, sharpened by a parabola through its neighbours."""
    if np.isposinf(on_rim).any():
        return np.inf
    loops = _vertex(np.concatenate([on_rim[..., -1:], on_rim, on_rim[..., :1]], axis=-1))
    # The slices of a three-parameter rim turn round at each end.
    return float(_vertex(np.pad(loops, 1, mode="reflect")) if loops.ndim else loops)


def _vertex(padded: Array) -> Array:
    at = np.argmax(padded[..., 1:-1], axis=-1)[..., None]
    left, top, right = (np.take_along_axis(padded, at + i, axis=-1)[..., 0] for i in range(3))
    lift = (right - left) ** 2 / (8 * (2 * top - left - right))
    return top + np.where(np.isfinite(lift), lift, 0)


def _from_resamples(
    fit: Fit[Any], statistics: Mapping[Any, Statistic], request: IntervalRequest
) -> Estimates:
    rng, kind, total = np.random.default_rng(request.seed), request.kind, request.resamples
    batches = request.simulated or bootstrap.refits(fit, rng, total, kind == "parametric")
    functions = list(statistics.values())
    replicates = bootstrap.evaluate(batches, functions, lambda done: request.progress(done, total))
    failed = total - replicates.shape[1]
    usable = failed <= _TOO_MANY_FAILURES * total
    skews = np.zeros(len(functions))
    if kind == "bca" and usable:
        skews = bootstrap.accelerations(fit, functions)

    figures = {}
    for (key, statistic), row, skew in zip(statistics.items(), replicates, skews, strict=True):
        value = float(statistic(fit.model))
        spread = bootstrap.summarise(kind, value, row, request.confidence, skew) if usable else ()
        figures[key] = Estimate.of(value, *spread)
    notices = []
    if failed > _MANY_FAILURES * total:
        outcome = "the intervals use the rest" if usable else "that is too many for an interval"
        message = f"{failed:,} of {total:,} resamples could not be fitted; {outcome}."
        notices.append(Notice("failed_resamples", message))
    return Estimates(figures, kind, total, failed, tuple(notices))
