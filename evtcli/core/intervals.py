"""Standard errors and intervals for any statistic of any fit."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from evtcli.core import bootstrap
from evtcli.core.models import Fit, Statistic, TailModel, standard_error
from evtcli.core.numerics import Array, quietly, two_sided_z
from evtcli.errors import Notice

Simulation: TypeAlias = Callable[[np.random.Generator, int], Iterable[TailModel]]
"""Batches of models, so many in all, each refitted to a simulated history."""

Progress: TypeAlias = Callable[[int, int], None]
"""Told how many of how many steps are done."""

DEFAULT_SEED = 0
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


@dataclass(frozen=True)
class IntervalRequest:
    kind: str
    confidence: float = 0.95
    resamples: int = 1000
    seed: int = DEFAULT_SEED
    simulation: Simulation | None = None
    """The source of histories for the kind "garch"."""
    progress: Progress = no_progress


@dataclass(frozen=True)
class Estimates:
    figures: dict[Hashable, Estimate]
    kind: str
    resamples: int | None = None
    failed_resamples: int | None = None
    notices: tuple[Notice, ...] = ()


@quietly
def estimate(
    fit: Fit[Any], statistics: Mapping[Any, Statistic], request: IntervalRequest
) -> Estimates:
    """Every statistic of the fit, with the interval asked for."""
    if request.kind in ("none", "wald", "profile"):
        return _from_likelihood(fit, statistics, request)
    return _from_resamples(fit, statistics, request)


def _from_likelihood(
    fit: Fit[Any], statistics: Mapping[Any, Statistic], request: IntervalRequest
) -> Estimates:
    near, z = fit.neighbours(), two_sided_z(request.confidence)
    region = fit.region(request.confidence) if request.kind == "profile" else None
    figures = {}
    for key, statistic in statistics.items():
        value = float(statistic(fit.model))
        se = np.nan if near is None else standard_error(statistic(near))
        ends = [value - z * se, value + z * se] if request.kind == "wald" else []
        if region:
            on_rim = statistic(region.rim)
            ends = [min(-_highest(-on_rim), value), max(_highest(on_rim), value)]
            if region.is_open:
                ends[1] = np.inf
        figures[key] = Estimate.of(value, se, *ends)
    notices = []
    if near is None and request.kind != "none":
        message = (
            "There are no standard errors or likelihood intervals for ξ ≤ −0.5 or a fit on its "
            "boundary; --ci percentile gives a rough interval."
        )
        notices.append(Notice("no_standard_errors", message))
    return Estimates(figures, request.kind, notices=tuple(notices))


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
    if kind == "garch" and request.simulation:
        batches = request.simulation(rng, total)
    else:
        batches = bootstrap.refits(fit, rng, total, parametric=kind == "parametric")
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
