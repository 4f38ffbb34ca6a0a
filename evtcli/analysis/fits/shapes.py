"""Every estimate of the shape ξ in one list, with whether they disagree and which to rely on."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import Any

from evtcli.analysis.context import Context
from evtcli.analysis.fits.gev import GevResult
from evtcli.analysis.fits.gpd import GpdResult
from evtcli.analysis.fits.mixture import MixtureResult
from evtcli.analysis.fits.tail_index import TailIndices
from evtcli.analysis.results import NOT_IN_JSON
from evtcli.core.models import SMALL_SAMPLE_SIZE, Fit
from evtcli.core.uncertainty.intervals import Estimate


@dataclass(frozen=True)
class ShapeEstimate:
    """One method's estimate of ξ."""

    name: str
    """Such as "GPD", "GEV (month)" or "Hill"."""
    sample_size: int
    """The number of maxima or losses that it rests on."""
    xi: Estimate
    ci: str
    is_rejected: bool | None = None
    """Whether the Anderson–Darling test rejects the model, or None if it has no such test."""


@dataclass(frozen=True)
class ShapeComparison:
    """The estimates of ξ. They come from the same losses, so they are not independent."""

    estimates: list[ShapeEstimate]
    disagree: bool | None
    """Whether two intervals do not overlap, or None if fewer than two estimates have one."""
    preferred: str | None
    """The name of the estimate to rely on, or None if no model passes its test of fit."""
    confidence: float
    lowest: ShapeEstimate | None = field(repr=NOT_IN_JSON)
    """The estimate whose interval has the lowest upper end."""
    highest: ShapeEstimate | None = field(repr=NOT_IN_JSON)
    """The estimate whose interval has the highest lower end."""


def compare_shapes(
    context: Context,
    gev: Sequence[GevResult],
    gpd: GpdResult | None,
    tail_index: TailIndices | None,
    mixture: MixtureResult | None,
) -> ShapeComparison | None:
    """Collect the estimates, or return None if there are fewer than two.

    Each interval allows for clustering where that of a VaR would, except the mixture's, whose
    refits are slow. The tail index is taken at the first k. The preferred estimate is the first
    of the GPD and the GEVs that has a large enough sample and passes its test of fit. Unlike
    Hill's they allow ξ ≤ 0, and unlike Hill's and the moment estimator they do not depend on the
    origin of the losses.
    """
    choice = replace(context.risk_interval, allows_fallback=True)

    def estimate(name: str, size: int, fit: Fit[Any], is_rejected: bool | None) -> ShapeEstimate:
        estimates = context.estimates(fit, {"xi": attrgetter("xi")}, name, choice)
        return ShapeEstimate(name, size, estimates.figures["xi"], estimates.kind, is_rejected)

    rows = []
    if gpd:
        rows.append(estimate("GPD", gpd.exceedances, gpd.fit, gpd.anderson_darling.rejects))
    for each in gev:
        name = f"GEV ({each.block})"
        rows.append(estimate(name, each.blocks, each.fit, each.anderson_darling.rejects))
    by_estimator = {
        row.estimator: row for row in reversed(tail_index.tail_index if tail_index else [])
    }
    for name, row in reversed(by_estimator.items()):
        rows.append(estimate(name.capitalize(), row.k, row.fit, None))
    if mixture:
        rows.append(ShapeEstimate("Mixture", mixture.positive_losses, mixture.xi, mixture.ci))
    if len(rows) < 2:
        return None

    # The mixture's ξ is fitted to the body too, and its interval ignores clustering.
    judged = [row for row in rows if row.name != "Mixture" and row.xi.lower is not None]
    lowest = highest = disagree = None
    if len(judged) > 1:
        lowest = min(judged, key=_upper_end)
        highest = max(judged, key=attrgetter("xi.lower"))
        disagree = highest.xi.lower is not None and highest.xi.lower > _upper_end(lowest)
    sound = (r.name for r in rows if r.is_rejected is False and r.sample_size >= SMALL_SAMPLE_SIZE)
    confidence = context.settings.confidence
    return ShapeComparison(rows, disagree, next(sound, None), confidence, lowest, highest)


def _upper_end(row: ShapeEstimate) -> float:
    return float("inf") if row.xi.upper is None else row.xi.upper
