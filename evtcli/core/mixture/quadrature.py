"""Integrals of the mixture's density, by Gauss–Legendre quadrature over ln x.

The density can span hundreds of orders of magnitude and can have a near step at its location. The
range is therefore cut into panels that move with the parameters, and in each of which it is smooth.
The edges and the numbers of nodes were set by hand; the tests compare with adaptive quadrature.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from evtcli.core.numerics.arrays import Array, Values, expm1_over, ignoring_float_errors

_BODY_HAZARDS = np.exp([-30, -22, -16, -11, -7.5, -5, -3.2, -2, -1, 0, 0.8, 1.5])

COARSE_HAZARDS = np.append(_BODY_HAZARDS, [8, 13, 20, 32])
"""Cumulative hazards at which panels end, for the normalising constant during a fit."""
COARSE_NODES = 6
"""Nodes in each of those panels."""

FINE_HAZARDS = np.append(_BODY_HAZARDS, np.arange(7, 120, 3.5))
"""Cumulative hazards at which panels end, for probabilities and means far out in the tail."""
FINE_NODES = 12
"""Nodes in each of those panels."""

_WIDTHS_FROM_LOCATION = np.concatenate([-(4.0 ** np.arange(11)), [0], 4.0 ** np.arange(11)])
"""Further edges, which resolve the step in the mixing weight however narrow it is."""
_MAX_LOG = 700
"""Just below the logarithm of the largest float."""


@cache
def _gauss_legendre(count: int) -> tuple[Array, Array]:
    return np.polynomial.legendre.leggauss(count)


@ignoring_float_errors
def panel_edges(params: tuple[Values, ...], hazards: Array) -> Array:
    """The values of ln x at which panels end, in rising order along the last axis.

    A panel ends wherever the cumulative hazard, −ln(survival function), of either component takes
    one of `hazards`, and at distances from the location that grow fourfold. `params` holds the six
    parameters of `DynamicMixture`, as floats or as columns with one row for each mixture.
    """
    shape, rate, location, width, xi, sigma = params
    weibull_edges = np.log(hazards) / shape - np.log(rate)
    gpd_edges = np.log(sigma * expm1_over(xi, hazards))
    lowest_edge = np.minimum(weibull_edges[..., :1], gpd_edges[..., :1])
    step_edges = np.fmax(np.log(location + width * _WIDTHS_FROM_LOCATION), lowest_edge)
    edges = np.concatenate([weibull_edges, gpd_edges, step_edges], axis=-1)
    return np.sort(np.clip(edges, -_MAX_LOG, _MAX_LOG), axis=-1)


def panel_nodes(low: Array, high: Array, count: int) -> tuple[Array, Array]:
    """The `count` Gauss–Legendre nodes and weights of each panel, along a new last axis."""
    nodes, weights = _gauss_legendre(count)
    half_width = (high - low)[..., None] / 2
    return low[..., None] + half_width * (1 + nodes), half_width * weights


class TailIntegral:
    """The integral of x^power · h(x) from a point to infinity, for an unnormalised density h.

    `log_density` maps ln x to ln h(x). `remainder` is the integral above the last of `edges`.
    The integral above every edge is tabulated, so that any other point costs one partial panel.
    """

    @ignoring_float_errors
    def __init__(
        self, log_density: Callable[[Array], Array], edges: Array, power: int, remainder: float
    ) -> None:
        self._log_density = log_density
        self._edges = edges
        self._power = power
        panels = self._between(edges[:-1], edges[1:])
        self._above_edges = np.cumsum(np.append(panels, remainder)[::-1])[::-1]

    @property
    def total(self) -> float:
        """The integral over all positive x."""
        return self._above_edges[0]

    def above(self, log_x: Array) -> Array:
        """The integral from x upwards."""
        edges = self._edges
        log_x = np.clip(log_x, edges[0], edges[-1])
        next_edge = np.minimum(np.searchsorted(edges, log_x), edges.size - 1)
        return self._above_edges[next_edge] + self._between(log_x, edges[next_edge])

    def invert(self, target: Array) -> Array:
        """The ln x above which the integral equals `target`.

        The table gives the panel. Newton steps on the logarithm of the integral then find the
        point, and a step that would leave the bracket is replaced by bisection.
        """
        target = np.clip(target, self._above_edges[-1] + 1e-300, None)
        panel = np.clip(np.searchsorted(-self._above_edges, -target), 1, self._edges.size - 1)
        low, high = self._edges[panel - 1], self._edges[panel]
        log_x = (low + high) / 2
        for _ in range(60):
            integral = self.above(log_x)
            log_error = np.log(integral / target)
            if not (np.abs(log_error) > 1e-13).any() or (high - low).max() < 1e-14:
                break
            low = np.where(log_error > 0, log_x, low)
            high = np.where(log_error > 0, high, log_x)
            newton = log_x + log_error * integral / self._integrand(log_x)
            log_x = np.where((newton >= low) & (newton <= high), newton, (low + high) / 2)
        return log_x

    def _integrand(self, log_x: Array) -> Array:
        # The extra power of x is the Jacobian of integrating over ln x.
        return np.exp(self._log_density(log_x) + (1 + self._power) * log_x)

    def _between(self, low: Array, high: Array) -> Array:
        log_x, weights = panel_nodes(low, high, FINE_NODES)
        return (self._integrand(log_x) * weights).sum(axis=-1)
