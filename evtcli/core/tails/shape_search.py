"""The likelihood maximisation and the confidence region that the GEV and the GPD share.

Both scale a sample to x in [0, 1], so that its unit does not matter, and transform it to

    w = ln(1 + θx)/θ,    θ > −1.

At the true θ, w is exponential under a GPD and Gumbel under a GEV. One parameter of either then
has a closed-form estimate, which leaves one parameter to search for the GPD (Grimshaw, 1993) and
two for the GEV. The search runs over t = ln(1 + θ), which has no forbidden values.

Moving the closed-form parameter by an offset δ lowers the mean log-likelihood by e^δ − 1 − δ in
both models. Standard errors and confidence regions use this to restore that parameter.

The grids and tolerances are numerical settings that are set by hand. The tests compare the
maximum that they find with a slow search of scipy's densities.
"""

from abc import ABC, abstractmethod
from typing import Generic

import numpy as np

from evtcli.core.models import ConfidenceRegion, M, delta_method_steps
from evtcli.core.numerics.arrays import Array, ignoring_float_errors, row_chunks, two_sided_z
from evtcli.core.numerics.newton import maximize

TOLERANCE = 1e-11
"""The squared Newton decrement of the mean log-likelihood at which a search has converged."""

_T_GRID = np.concatenate([np.arange(-12, 8, 0.5), np.geomspace(8, 60, 10)]) + 0.05
"""The values of t that are scanned for local maxima. The last is the upper bound of t."""
_MAX_ITERATIONS = 60
_ALWAYS_SCAN_BELOW = 25
"""A sample smaller than this is always scanned, since its likelihood can have several maxima."""
_MIN_IMPROVEMENT = 1e-10
"""A second maximum must be higher than the first by this much to replace it."""
_SERIES_BELOW = 1e-3
"""For |θ| below this, the derivatives of w come from their power series."""
_BRACKET_DISTANCES = np.append(0, np.geomspace(0.02, 40, 28))
"""The distances in t from the maximum at which the ends of a confidence region are sought."""
_REFINEMENTS = 4
"""How many times the bracket around an end of a confidence region is narrowed."""
_SECTIONS = 8
"""The parts that a bracket is cut into each time; a call costs far more than its arithmetic."""


def transform_derivatives(
    theta: Array, w: Array, ratio: Array, ratio_squared: Array
) -> list[Array]:
    """Return dw/dθ and d²w/dθ², from w (`w`), r = x/(1 + θx) and r².

    They are (r − w)/θ and −(r² + 2·dw/dθ)/θ. Both are linear in w, r and r², so the means of those
    give the means of the derivatives.
    """
    first = (ratio - w) / theta
    return [first, (-ratio_squared - 2 * first) / theta]


def transform_derivatives_near_zero(theta: Array, x: Array) -> list[Array]:
    """Return dw/dθ and d²w/dθ² from their power series in θx, for θ near 0."""
    z = theta * x
    return [
        x**2 * (-1 / 2 + z * (2 / 3 + z * (-3 / 4 + z * 4 / 5))),
        x**3 * (2 / 3 + z * (-3 / 2 + z * 12 / 5)),
    ]


def rows_near_zero(theta: Array) -> Array:
    """Return the rows in which `transform_derivatives` would be lost to cancellation."""
    return np.flatnonzero(np.abs(theta) < _SERIES_BELOW)


def starting_t(theta: Array) -> Array:
    """Return t for a rough estimate of θ, which is first moved well inside its range."""
    return np.log1p(np.clip(theta, -0.9, 1e6))


class ShapeLikelihood(ABC, Generic[M]):
    """The mean log-likelihood of each row of scaled samples, in the parameters of the search.

    `params` has shape (m, p), with t in its first column, and `rows` gives the index of the sample
    that each of the m belongs to. The closed-form parameter is always at its best value.
    """

    count: Array
    """The size of each sample."""
    boundary_value: Array
    """The highest mean log-likelihood of each sample at ξ = −1."""

    @abstractmethod
    def start(self) -> Array:
        """Return starting parameters for every sample."""

    @abstractmethod
    def derivatives(self, params: Array, rows: Array) -> tuple[Array, Array, Array]:
        """Return the mean log-likelihood, its gradient and its Hessian."""

    @abstractmethod
    def shape(self, params: Array, rows: Array) -> Array:
        """Return the ξ that the parameters imply."""

    @abstractmethod
    def profile(self, t: Array, rows: Array) -> tuple[Array, Array]:
        """Return the best parameters at each t, and the mean log-likelihood there, with ξ ≥ −1."""

    @abstractmethod
    def model(self, params: Array, rows: Array, offset: Array) -> M:
        """Return the models in the data's unit, with the closed-form parameter moved by δ."""

    @abstractmethod
    def contour(self, lowest_t: float, highest_t: float, cutoff: float) -> M:
        """Return models of the first sample whose mean log-likelihood is `cutoff`.

        The two values of t are the ends of that contour.
        """

    @ignoring_float_errors
    def search(self, thorough: bool) -> tuple[Array, Array]:
        """Return each sample's highest local maximum with ξ > −1, and the value there.

        They are NaN and −inf where there is none. Newton's method runs from `start`. It runs again
        from a scan of the profile if the search is `thorough`, the sample is small, or it failed.
        """
        rows = np.arange(self.count.size)
        params, value = self._maximize_from(self.start(), rows)
        rows = rows[thorough | (self.count < _ALWAYS_SCAN_BELOW) | np.isinf(value)]
        if rows.size:
            for start in self._scan_for_starts(rows):
                new_params, new_value = self._maximize_from(start, rows)
                is_higher = new_value > value[rows] + _MIN_IMPROVEMENT
                params[rows[is_higher]] = new_params[is_higher]
                value[rows[is_higher]] = new_value[is_higher]
        return params, value

    def _maximize_from(self, start: Array, rows: Array) -> tuple[Array, Array]:
        """Run Newton's method, and return NaN and −inf unless it ends at an interior maximum."""

        def objective(params: Array, active: Array) -> tuple[Array, Array, Array]:
            return self.derivatives(params, rows[active])

        max_t = _T_GRID[-1]
        optima = maximize(
            objective, start, upper=max_t, tolerance=TOLERANCE, iterations=_MAX_ITERATIONS
        )
        is_interior = (self.shape(optima.params, rows) > -1) & (optima.params[:, 0] < max_t)
        succeeded = optima.converged & is_interior
        params = np.where(succeeded[:, None], optima.refined, np.nan)
        return params, np.where(succeeded, optima.value, -np.inf)

    def _scan_for_starts(self, rows: Array) -> list[Array]:
        """Return the two highest local maxima of each profile on the grid; NaN for one absent."""
        t, row_of_t = np.tile(_T_GRID, rows.size), np.repeat(rows, _T_GRID.size)
        chunks = row_chunks(t.size, self.count.max())
        profiles = [self.profile(t[chunk], row_of_t[chunk]) for chunk in chunks]
        params, values = (np.concatenate(pieces) for pieces in zip(*profiles, strict=True))
        params = params.reshape(rows.size, _T_GRID.size, -1)[:, 1:-1]
        values = values.reshape(rows.size, _T_GRID.size)
        inner = values[:, 1:-1]
        is_local_maximum = (inner > values[:, :-2]) & (inner >= values[:, 2:])
        maxima = np.where(is_local_maximum, inner, -np.inf)
        each_row = np.arange(rows.size)
        starts = []
        for column in np.argsort(-maxima, axis=1)[:, :2].T:
            exists = np.isfinite(maxima[each_row, column])
            starts.append(np.where(exists[:, None], params[each_row, column], np.nan))
        return starts

    @ignoring_float_errors
    def perturbed_models(self, optimum: Array) -> M:
        """Return the first sample's `Fit.perturbed_models`, from the observed information."""
        _, _, (hessian,) = self.derivatives(optimum[None], np.zeros(1, int))
        # The last parameter is the offset δ. It has information 1, and is orthogonal to the rest.
        information = np.eye(optimum.size + 1)
        information[:-1, :-1] = -hessian
        steps = delta_method_steps(np.linalg.inv(information * self.count[0]))
        return self.model(optimum + steps[:, :-1], np.zeros(len(steps), int), steps[:, -1])

    @ignoring_float_errors
    def confidence_region(self, optimum: Array, confidence: float) -> ConfidenceRegion[M]:
        """Return the first sample's region whose extremes are the profile-likelihood intervals.

        It holds the models whose log-likelihood is within z²/2 of the maximum, where z² is the χ²
        quantile for one degree of freedom.
        """

        def profile_value(t: Array) -> Array:
            return self.profile(t, np.zeros(t.size, int))[1]

        best_t = optimum[:1]
        cutoff = profile_value(best_t)[0] - two_sided_z(confidence) ** 2 / 2 / self.count[0]

        # Step outwards on each side to the first t that is outside the region.
        t_below = np.maximum(best_t - _BRACKET_DISTANCES, np.minimum(_T_GRID[0], best_t - 3))
        is_outside_below = profile_value(t_below) < cutoff
        first_below = np.argmax(is_outside_below) if is_outside_below.any() else -1
        t_above = best_t + _BRACKET_DISTANCES
        values_above = profile_value(t_above)
        is_open = not (values_above < cutoff).any()
        # An open region is cut off where the likelihood is lowest.
        end_above = np.argmin(values_above) if is_open else np.argmax(values_above < cutoff)
        first_above = max(1, int(end_above))

        # Narrow the two brackets together.
        inside = np.array([t_below[first_below - 1], t_above[first_above - 1]])
        outside = np.array([t_below[first_below], t_above[first_above]])
        for _ in range(_REFINEMENTS):
            grid = np.linspace(inside, outside, _SECTIONS + 1)
            is_inside = profile_value(grid[1:-1].ravel()).reshape(-1, 2) >= cutoff
            last_inside = np.cumprod(is_inside, axis=0).sum(axis=0)
            inside, outside = grid[last_inside, [0, 1]], grid[last_inside + 1, [0, 1]]
        return ConfidenceRegion(self.contour(inside[0], inside[1], cutoff), is_open)


def cosine_spaced(low: Array | float, high: Array | float, angles: Array) -> Array:
    """Return points that run from `low` to `high` at angles up to π, and back at angles up to 2π.

    They are densest at the two ends, where a contour turns.
    """
    return (low + high) / 2 - (high - low) / 2 * np.cos(angles)


@ignoring_float_errors
def offset_for_drop(drop: Array, angles: Array) -> Array:
    """Solve e^δ − 1 − δ = `drop` for the offset δ, by Newton's method from ±√(2·drop).

    The root is the positive one at angles below π and the negative one at the rest, so that
    together with `cosine_spaced` it traces a closed loop.
    """
    drop = np.maximum(drop, 1e-16)
    offset = np.where(angles < np.pi, 1, -1) * np.sqrt(2 * drop)
    for _ in range(8):
        offset -= (np.expm1(offset) - offset - drop) / np.expm1(offset)
    return offset
