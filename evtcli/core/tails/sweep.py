"""How a GPD's ξ and VaR change with its threshold, for the stability plot and for a warning."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from evtcli import text
from evtcli.core.models import MIN_EXTREMES, standard_error
from evtcli.core.numerics.arrays import Array, distinct, ignoring_float_errors, largest, row_chunks
from evtcli.core.tails import ties
from evtcli.core.tails.fit_checks import MIN_REGULAR_XI
from evtcli.core.tails.gpd_likelihood import GpdLikelihood
from evtcli.core.tails.thresholds import is_above
from evtcli.errors import Notice

# These constants are set by hand, not fitted.
_TAIL_MULTIPLES = np.geomspace(0.5, 2, 5)
"""The sizes of tail that the sensitivity check tries, as multiples of the one that was fitted."""
_SENSITIVE_RATIO = 1.25
"""The ratio of their largest VaR to their smallest above which there is a warning."""
_BATCH_ELEMENTS = 1 << 20
"""The number of excesses that are fitted at once, which bounds memory."""


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """Maximum-likelihood GPD fits at rising thresholds, with one entry in each array for each.

    A figure that does not exist is NaN, and so is a VaR that would lie below its threshold.
    """

    level: float
    """The level of the VaR."""
    thresholds: Array
    exceedances: Array
    """The number of losses above each threshold."""
    xi: Array
    xi_se: Array
    var: Array
    var_se: Array


@ignoring_float_errors
def sweep(sample: Array, counts: Array, level: float, with_errors: bool = True) -> Sweep:
    """Fit a GPD to tails of about the sizes in `counts`, with delta-method standard errors.

    Thresholds are moved clear of ties. Duplicates, and tails too small to fit, are left out.
    """
    counts = counts[(counts >= MIN_EXTREMES) & (counts < sample.size)].astype(int)
    descending = largest(sample, counts.max(initial=0) + 1)
    thresholds = _thresholds(descending, counts)
    exceedances = (descending > thresholds[:, None]).sum(axis=1)
    xi, xi_se, var, var_se = np.full((4, thresholds.size), np.nan)
    for chunk in row_chunks(thresholds.size, descending.size, _BATCH_ELEMENTS):
        likelihood = GpdLikelihood(np.maximum(descending - thresholds[chunk, None], 0))
        tails, optima = likelihood.estimate(thorough=False)
        tails = replace(tails, threshold=thresholds[chunk], rate=exceedances[chunk] / sample.size)
        xi[chunk] = tails.xi
        var[chunk] = np.where(tails.rate >= 1 - level, tails.var(level), np.nan)
        for row in np.flatnonzero(with_errors & (tails.xi > MIN_REGULAR_XI)).tolist():
            tail, index = tails.single(row), chunk.start + row
            excesses = descending[None, : exceedances[index]] - tail.threshold
            perturbed = GpdLikelihood(excesses).perturbed_models(optima[row])
            perturbed = replace(tail, xi=perturbed.xi, beta=perturbed.beta)
            xi_se[index] = standard_error(perturbed.xi)
            var_se[index] = standard_error(perturbed.var(level))
    return Sweep(level, thresholds, exceedances, xi, xi_se, var, var_se)


def _thresholds(descending: Array, counts: Array) -> Array:
    """Return the distinct thresholds, in rising order, that leave about `counts` losses above."""
    # Of losses that are equal but for rounding error, the largest is the threshold.
    chosen = distinct([descending[~is_above(descending, descending[k])][0] for k in counts])
    samples = np.tile(descending, (chosen.size, 1))
    raised, _ = ties.raise_above_ties(samples, chosen, corrects_rounding=True)
    thresholds = distinct(raised)
    return thresholds[(descending > thresholds[:, None]).sum(axis=1) >= MIN_EXTREMES]


def sensitivity(sample: Array, exceedances: int, level: float) -> Iterator[Notice]:
    """Yield a warning if the VaR changes much when the tail is from half to twice as large."""
    var = sweep(sample, exceedances * _TAIL_MULTIPLES, level, with_errors=False).var
    var = var[np.isfinite(var)]
    if var.size and var.max() > _SENSITIVE_RATIO * var.min() > 0:
        yield Notice(
            "threshold_sensitive",
            f"The answer depends strongly on the threshold: with half to twice as many losses in "
            f"the tail, the {text.level(level)} VaR runs from {text.number(var.min())} to "
            f"{text.number(var.max())}.",
        )
