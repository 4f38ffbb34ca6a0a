"""Profile-likelihood intervals and curves for any statistic, from a fit's confidence regions.

The ends of a statistic's profile interval are its minimum and maximum over the parameters whose
log-likelihood is within z²/2 of the highest. One region therefore serves every statistic, and no
model has to be reparametrised.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from evtcli.core.models import ConfidenceRegion, Statistic
from evtcli.core.numerics.arrays import Array
from evtcli.core.numerics.curves import Curve

_CURVE_POINTS = 61
"""The number of points at which a profile is plotted."""


def interval(region: ConfidenceRegion[Any], statistic: Statistic, value: float) -> list[float]:
    """The lower and upper ends for the estimate `value`. An open region has no upper end."""
    on_boundary = statistic(region.boundary)
    lower = min(-_boundary_maximum(-on_boundary), value)
    upper = np.inf if region.is_open else max(_boundary_maximum(on_boundary), value)
    return [lower, upper]


def curve(
    regions: Mapping[float, ConfidenceRegion[Any]], statistic: Statistic, value: float
) -> Curve:
    """The statistic in x and its profile log-likelihood, less the maximum, in y.

    `regions` are keyed by their normal quantile z. The ends of each one's interval lie where the
    signed root of the likelihood ratio is ±z, and the curve is interpolated through those points.
    """
    value_at_root = {0.0: value}
    for z, region in regions.items():
        value_at_root[-z], value_at_root[z] = interval(region, statistic, value)
    points = [(root, end) for root, end in value_at_root.items() if np.isfinite(end)]
    roots, values = np.array(points).T
    # Measured from a little below its lowest value, the statistic has a logarithm that is nearly
    # linear in the signed root, so a polynomial interpolates it well.
    origin = values.min() - ((value - values.min()) or 1.0) / 2
    polynomial = np.polynomial.Polynomial.fit(roots, np.log(values - origin), roots.size - 1)
    grid = np.linspace(roots.min(), roots.max(), _CURVE_POINTS)
    return Curve(np.maximum.accumulate(origin + np.exp(polynomial(grid))), -(grid**2) / 2)


def _boundary_maximum(on_boundary: Array) -> float:
    """The maximum of a statistic that is known on a grid over a region's boundary.

    The last axis is a closed loop. A region of three parameters has a row for each slice.
    """
    if np.isposinf(on_boundary).any():
        return np.inf
    wrapped = np.concatenate([on_boundary[..., -1:], on_boundary, on_boundary[..., :1]], axis=-1)
    loop_maxima = _parabolic_maximum(wrapped)
    if not loop_maxima.ndim:
        return float(loop_maxima)
    # The boundary turns back at the first and last slices.
    return float(_parabolic_maximum(np.pad(loop_maxima, 1, mode="reflect")))


def _parabolic_maximum(padded: Array) -> Array:
    """The top of the parabola through the largest value on the last axis and its two neighbours.

    The first and last values are padding, and serve only as neighbours.
    """
    left_index = np.argmax(padded[..., 1:-1], axis=-1)[..., None]
    left, middle, right = (
        np.take_along_axis(padded, left_index + offset, axis=-1)[..., 0] for offset in range(3)
    )
    correction = (right - left) ** 2 / (8 * (2 * middle - left - right))
    return middle + np.where(np.isfinite(correction), correction, 0)
