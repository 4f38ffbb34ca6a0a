"""How a GPD fit moves with its threshold."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from evtcli import text
from evtcli.core.models import MIN_EXTREMES, standard_error
from evtcli.core.numerics.arrays import Array, ignoring_float_errors, largest, row_chunks
from evtcli.core.tails import ties as lumps
from evtcli.core.tails.gpd_likelihood import GpdLikelihood
from evtcli.core.tails.thresholds import is_above
from evtcli.errors import Notice

_SENSITIVE_RATIO = 1.25


@dataclass(frozen=True, eq=False)
class Sweep:
    """GPD fits across thresholds. A figure that does not exist is NaN."""

    level: float
    thresholds: Array
    exceedances: Array
    xi: Array
    xi_se: Array
    var: Array
    var_se: Array


@ignoring_float_errors
def sweep(sample: Array, counts: Array, level: float, with_errors: bool = True) -> Sweep:
    """Fit the tails of about these sizes."""
    counts = counts[(counts >= MIN_EXTREMES) & (counts < sample.size)].astype(int)
    top = largest(sample, counts.max(initial=0) + 1)
    thresholds = np.unique([top[~is_above(top, top[count])][0] for count in counts])
    thresholds = np.unique(lumps.past_gaps(np.tile(top, (thresholds.size, 1)), thresholds, True)[0])
    thresholds = thresholds[(top > thresholds[:, None]).sum(axis=1) >= MIN_EXTREMES]
    exceedances = (top > thresholds[:, None]).sum(axis=1)
    figures = np.full((4, thresholds.size), np.nan)
    for part in row_chunks(thresholds.size, top.size, 1 << 20):
        likelihood = GpdLikelihood(np.maximum(top - thresholds[part, None], 0))
        tails, peaks = likelihood.estimate(thorough=False)
        tails = replace(tails, threshold=thresholds[part], rate=exceedances[part] / sample.size)
        figures[0, part] = tails.xi
        figures[2, part] = np.where(tails.rate >= 1 - level, tails.var(level), np.nan)
        for row in np.flatnonzero(with_errors & (tails.xi > -0.5)).tolist():
            tail, at = tails.single(row), part.start + row
            excesses = top[None, : exceedances[at]] - tail.threshold
            near = GpdLikelihood(excesses).neighbours(peaks[row])
            near = replace(tail, xi=near.xi, beta=near.beta)
            figures[[1, 3], at] = standard_error(near.xi), standard_error(near.var(level))
    return Sweep(level, thresholds, exceedances, *figures)


def sensitivity(sample: Array, exceedances: int, level: float) -> Iterator[Notice]:
    """A warning if the VaR moves much when the tail is anything from half to twice as large."""
    counts = exceedances * np.geomspace(0.5, 2, 5)
    var = sweep(sample, counts, level, with_errors=False).var
    var = var[np.isfinite(var)]
    if var.size and var.max() > _SENSITIVE_RATIO * var.min() > 0:
        yield Notice(
            "threshold_sensitive",
            f"The answer depends strongly on the threshold: with half to twice as many losses in "
            f"the tail, the {text.level(level)} VaR runs from {text.number(var.min())} to "
            f"{text.number(var.max())}.",
        )
