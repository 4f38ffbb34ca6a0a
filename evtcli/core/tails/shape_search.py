"""The likelihood search and confidence region that the GEV and the GPD share.

Both scale a sample to [0, 1], so that no unit matters, and bend it by w = ln(1 + θx)/θ. The bent
values are exponential under a GPD and Gumbel under a GEV, and one parameter of either has a
closed form. The search runs over t = ln(1 + θ), which has no forbidden values.
"""

from abc import ABC, abstractmethod
from typing import Generic

import numpy as np

from evtcli.core.models import ConfidenceRegion, M, delta_method_steps
from evtcli.core.numerics.arrays import Array, ignoring_float_errors, row_chunks, two_sided_z
from evtcli.core.numerics.newton import maximize

_SCAN = np.concatenate([np.arange(-12, 8, 0.5), np.geomspace(8, 60, 10)]) + 0.05
_SERIES_BELOW = 1e-3
_OUTWARD = np.geomspace(0.02, 40, 28)


def bend_slopes(theta: Array, bent: Array, ratio: Array, ratio_squared: Array) -> list[Array]:
    """dw/dθ and d²w/dθ², from w and x/(1 + θx). Being linear, it serves for their means too."""
    first = (ratio - bent) / theta
    return [first, (-ratio_squared - 2 * first) / theta]


def bend_slopes_near_zero(theta: Array, x: Array) -> list[Array]:
    z = theta * x
    return [
        x**2 * (-1 / 2 + z * (2 / 3 + z * (-3 / 4 + z * 4 / 5))),
        x**3 * (2 / 3 + z * (-3 / 2 + z * 12 / 5)),
    ]


def near_zero(theta: Array) -> Array:
    """Rows in which `bend_slopes` would cancel to noise."""
    return np.flatnonzero(np.abs(theta) < _SERIES_BELOW)


class ShapeLikelihood(ABC, Generic[M]):
    """The mean log-likelihood of each row of scaled samples. The first parameter is t."""

    count: Array
    """The size of each sample."""
    boundary_value: Array
    """The best value at ξ = −1."""

    @abstractmethod
    def start(self) -> Array: ...

    @abstractmethod
    def derivatives(self, params: Array, rows: Array) -> tuple[Array, Array, Array]: ...

    @abstractmethod
    def shape(self, params: Array, rows: Array) -> Array:
        """ξ."""

    @abstractmethod
    def ridge(self, t: Array, rows: Array) -> tuple[Array, Array]:
        """The best parameters for each t, and the value there subject to ξ ≥ −1."""

    @abstractmethod
    def model(self, params: Array, rows: Array, offset: Array) -> M:
        """The model whose closed-form parameter is moved by δ, at a cost of e^δ − 1 − δ."""

    @abstractmethod
    def rim(self, lowest_t: float, highest_t: float, floor: float) -> M:
        """The first sample's models with the value `floor`, between two values of t."""

    @ignoring_float_errors
    def search(self, thorough: bool) -> tuple[Array, Array]:
        """Each row's highest peak with ξ > −1 and its value, NaN and −inf where there is none."""
        rows = np.arange(self.count.size)
        params, value = self._climb(self.start(), rows)
        # A small sample can have several peaks; a large one is scanned only if its climb failed.
        rows = rows[thorough | (self.count < 25) | np.isinf(value)]
        if rows.size:
            for start in self._scan(rows):
                other, height = self._climb(start, rows)
                higher = height > value[rows] + 1e-10
                params[rows[higher]], value[rows[higher]] = other[higher], height[higher]
        return params, value

    def _climb(self, start: Array, rows: Array) -> tuple[Array, Array]:
        def objective(params: Array, active: Array) -> tuple[Array, Array, Array]:
            return self.derivatives(params, rows[active])

        peaks = maximize(objective, start, upper=_SCAN[-1], tolerance=1e-11, iterations=60)
        found = peaks.converged & (self.shape(peaks.params, rows) > -1)
        found &= peaks.params[:, 0] < _SCAN[-1]
        return np.where(found[:, None], peaks.refined, np.nan), np.where(
            found, peaks.value, -np.inf
        )

    def _scan(self, rows: Array) -> list[Array]:
        """Starts at the two highest local peaks of each row's ridge."""
        t, owners = np.tile(_SCAN, rows.size), np.repeat(rows, _SCAN.size)
        ridges = [self.ridge(t[at], owners[at]) for at in row_chunks(t.size, self.count.max())]
        params, values = (np.concatenate(parts) for parts in zip(*ridges, strict=True))
        params = params.reshape(rows.size, _SCAN.size, -1)[:, 1:-1]
        values = values.reshape(rows.size, _SCAN.size)
        inner = values[:, 1:-1]
        heights = np.where((inner > values[:, :-2]) & (inner >= values[:, 2:]), inner, -np.inf)
        each = np.arange(rows.size)
        return [
            np.where(np.isfinite(heights[each, at])[:, None], params[each, at], np.nan)
            for at in np.argsort(-heights, axis=1)[:, :2].T
        ]

    @ignoring_float_errors
    def neighbours(self, params: Array) -> M:
        """See `Fit.neighbours`; from the first sample's observed information."""
        information = np.eye(params.size + 1)
        information[:-1, :-1] = -self.derivatives(params[None], np.zeros(1, int))[2][0]
        steps = delta_method_steps(np.linalg.inv(information * self.count[0]))
        return self.model(params + steps[:, :-1], np.zeros(len(steps), int), steps[:, -1])

    @ignoring_float_errors
    def region(self, params: Array, confidence: float) -> ConfidenceRegion[M]:
        """The first sample's region whose extremes are the profile-likelihood intervals."""

        def height(t: Array) -> Array:
            return self.ridge(t, np.zeros(t.size, int))[1]

        centre = params[:1]
        floor = height(centre)[0] - two_sided_z(confidence) ** 2 / 2 / self.count[0]
        down = np.maximum(centre - np.append(0, _OUTWARD), np.minimum(_SCAN[0], centre - 3))
        up = centre + np.append(0, _OUTWARD)
        below_down, heights_up = height(down) < floor, height(up)
        is_open = not (heights_up < floor).any()
        first_down = np.argmax(below_down) if below_down.any() else -1
        first_up = max(1, int(np.argmin(heights_up) if is_open else np.argmax(heights_up < floor)))
        inside = np.array([down[first_down - 1], up[first_up - 1]])
        outside = np.array([down[first_down], up[first_up]])
        # Eight parts at a time, since a call costs far more than its arithmetic.
        for _ in range(4):
            grid = np.linspace(inside, outside, 9)
            is_inside = height(grid[1:-1].ravel()).reshape(-1, 2) >= floor
            last = np.cumprod(is_inside, axis=0).sum(axis=0)
            inside, outside = grid[last, [0, 1]], grid[last + 1, [0, 1]]
        return ConfidenceRegion(self.rim(inside[0], inside[1], floor), is_open)


def swing(low: Array | float, high: Array | float, angles: Array) -> Array:
    """Points from low to high and back, densest where a region's rim turns."""
    return (low + high) / 2 - (high - low) / 2 * np.cos(angles)


@ignoring_float_errors
def offset_costing(cost: Array, angles: Array) -> Array:
    """δ with e^δ − 1 − δ = cost: positive on the way out of a `swing`, negative on the way back."""
    cost = np.maximum(cost, 1e-16)
    offset = np.where(angles < np.pi, 1, -1) * np.sqrt(2 * cost)
    for _ in range(8):
        offset -= (np.expm1(offset) - offset - cost) / np.expm1(offset)
    return offset
