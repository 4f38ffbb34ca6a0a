"""The dynamic Weibull–GPD mixture of Frigessi, Haug and Rue, which needs no threshold."""

import math
from collections.abc import Callable
from dataclasses import astuple, dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike

from evtcli.core.numerics.arrays import (
    Array,
    Rng,
    Values,
    bisect,
    expm1_over,
    ignoring_float_errors,
    log1p_over,
)
from evtcli.errors import SettingsError

# Panels end where either component's cumulative hazard takes these values.
_BODY = np.exp([-30, -22, -16, -11, -7.5, -5, -3.2, -2, -1, 0, 0.8, 1.5])
SHORT_HAZARDS = np.append(_BODY, [8, 13, 20, 32])
_LONG_HAZARDS = np.append(_BODY, np.arange(7, 120, 3.5))
_AROUND_LOCATION = np.concatenate([-(4.0 ** np.arange(11)), [0], 4.0 ** np.arange(11)])
_POINTS = 12


@cache
def _gauss_legendre(points: int) -> tuple[Array, Array]:
    return np.polynomial.legendre.leggauss(points)


@ignoring_float_errors
def panel_edges(params: tuple[Values, ...], hazards: Array) -> Array:
    """ln x at the ends of panels within which the density is smooth, along the last axis."""
    shape, rate, location, width, xi, sigma = params
    weibull = np.log(hazards) / shape - np.log(rate)
    gpd = np.log(sigma * expm1_over(xi, hazards))
    lowest = np.minimum(weibull[..., :1], gpd[..., :1])
    step = np.fmax(np.log(location + width * _AROUND_LOCATION), lowest)
    return np.sort(np.clip(np.concatenate([weibull, gpd, step], axis=-1), -700, 700), axis=-1)


def panel_nodes(low: Array, high: Array, points: int) -> tuple[Array, Array]:
    """ln x and the weight of each Gauss–Legendre node, for an integral over ln x."""
    nodes, weights = _gauss_legendre(points)
    half = (high - low)[..., None] / 2
    return low[..., None] + half * (1 + nodes), half * weights


@dataclass(frozen=True)
class DynamicMixture:
    """Positive losses: Weibull in the body, giving way smoothly to a GPD around `location`."""

    weibull_shape: float
    weibull_rate: float
    location: float
    width: float
    xi: float
    sigma: float

    def __post_init__(self) -> None:
        least = min(self.weibull_shape, self.weibull_rate, self.width, self.sigma, self.xi + 1)
        if not (least > 0 and np.isfinite(astuple(self)).all()):
            raise SettingsError(
                "a mixture needs finite parameters, with weibull_shape, weibull_rate, width and "
                "sigma above 0 and xi above −1"
            )

    def pdf(self, x: ArrayLike) -> Values:
        body, tail = self.components(x)
        return body + tail

    @ignoring_float_errors
    def components(self, x: ArrayLike) -> tuple[Values, Values]:
        """The Weibull's and the GPD's share of the density."""
        x = np.asarray(x, dtype=float)
        parts = self._log_parts(np.log(np.clip(x, 1e-300, 1e300)))
        body, tail = (np.where(x < 0, 0, np.exp(part)) / self._masses[0] for part in parts)
        return body, tail

    def loglik(self, sample: Array) -> float:
        log_densities = np.logaddexp(*self._log_parts(np.log(sample)))
        return float(log_densities.sum() - sample.size * math.log(self._masses[0]))

    def cdf(self, x: ArrayLike) -> Values:
        return 1 - self.sf(x)

    @ignoring_float_errors
    def sf(self, x: ArrayLike) -> Values:
        """The chance of a value above x."""
        log_x = np.log(np.maximum(np.asarray(x, dtype=float), 0))
        return np.minimum(self._above(log_x, self._masses, power=0) / self._masses[0], 1)

    def ppf(self, q: ArrayLike) -> Values:
        return self.isf(1 - np.asarray(q, dtype=float))

    @ignoring_float_errors
    def isf(self, chance: ArrayLike) -> Values:
        """The value that is passed with this chance."""
        chance = np.asarray(chance, dtype=float)
        if not ((chance >= 0) & (chance <= 1)).all():
            raise SettingsError("a probability must lie between 0 and 1")
        target = np.clip(chance * self._masses[0], self._masses[-1] + 1e-300, None)
        panel = np.clip(np.searchsorted(-self._masses, -target), 1, self._edges.size - 1)
        low, high = self._edges[panel - 1], self._edges[panel]
        log_x = (low + high) / 2
        for _ in range(60):
            mass = self._above(log_x, self._masses, power=0)
            miss = np.log(mass / target)
            if not (np.abs(miss) > 1e-13).any() or (high - low).max() < 1e-14:
                break
            low, high = np.where(miss > 0, log_x, low), np.where(miss > 0, high, log_x)
            newton = log_x + miss * mass / self._integrand(log_x, power=0)
            log_x = np.where((newton >= low) & (newton <= high), newton, (low + high) / 2)
        return np.select([chance == 0, chance == 1], [np.inf, 0.0], np.exp(log_x))[()]

    def rvs(self, size: int, seed: "int | Rng | None" = None) -> Array:
        """Draws from either component, each kept with the chance of its weight."""
        rng = np.random.default_rng(seed)
        kept, count = [np.empty(0)], 0
        while count < size:
            batch = min(int(2.2 * (size - count) / self._masses[0]) + 16, 1 << 20)
            hazard, from_gpd = rng.standard_exponential(batch), rng.random(batch) < 0.5
            weibull = hazard ** (1 / self.weibull_shape) / self.weibull_rate
            x = np.where(from_gpd, self.sigma * expm1_over(self.xi, hazard), weibull)
            kept.append(x[(rng.random(batch) < self._weights(x)[1]) == from_gpd])
            count += kept[-1].size
        return np.concatenate(kept)[:size]

    def expected_shortfall(self, q: ArrayLike) -> Values:
        """The mean beyond the q-quantile; infinite for ξ ≥ 1."""
        return self.mean_beyond(1 - np.asarray(q, dtype=float))

    @ignoring_float_errors
    def mean_beyond(self, chance: Values) -> Values:
        moment = self._above(np.log(self.isf(chance)), self._moments, power=1)
        return np.where(self.xi >= 1, np.inf, moment / (chance * self._masses[0]))[()]

    @ignoring_float_errors
    def implied_threshold(self, epsilon: float = 1e-3) -> float:
        """Where the Weibull's share of the density falls below ε for good; NaN if it never does."""
        if not 0 < epsilon < 1:
            raise SettingsError(f"epsilon must lie between 0 and 1; got {epsilon}")

        def has_body(log_x: Array) -> Array:
            body, tail = self._log_parts(log_x)
            return ~(body - tail < math.log(epsilon / (1 - epsilon)))

        grid = panel_nodes(self._edges[:-1], self._edges[1:], _POINTS)[0].ravel()
        inside = np.flatnonzero(has_body(grid))
        if not inside.size or inside[-1] == grid.size - 1:
            return math.nan
        return math.exp(bisect(has_body, grid[inside[-1]], grid[inside[-1] + 1], 50))

    def _weights(self, x: Array) -> tuple[Array, Array]:
        """1 − p and p, each exact where it is small."""
        distance = (x - self.location) / self.width
        return np.arctan2(1, distance) / np.pi, np.arctan2(1, -distance) / np.pi

    @ignoring_float_errors
    def _log_parts(self, log_x: Array) -> tuple[Array, Array]:
        x, log_hazard = np.exp(log_x), self.weibull_shape * (log_x + math.log(self.weibull_rate))
        weibull = math.log(self.weibull_shape) + log_hazard - np.exp(log_hazard) - log_x
        gpd = -math.log(self.sigma) - (1 + self.xi) * log1p_over(self.xi, x / self.sigma)
        body, tail = self._weights(x)
        return np.log(body) + weibull, np.log(tail) + gpd

    def _integrand(self, log_x: Array, power: int) -> Array:
        return np.exp(np.logaddexp(*self._log_parts(log_x)) + (1 + power) * log_x)

    def _integral(self, low: Array, high: Array, power: int) -> Array:
        log_x, weights = panel_nodes(low, high, _POINTS)
        return (self._integrand(log_x, power) * weights).sum(axis=-1)

    def _above(self, log_x: Array, at_edges: Array, power: int) -> Array:
        """The integral of x^power times the unnormalised density, upwards from x."""
        log_x = np.clip(log_x, self._edges[0], self._edges[-1])
        edge = np.minimum(np.searchsorted(self._edges, log_x), self._edges.size - 1)
        return at_edges[edge] + self._integral(log_x, self._edges[edge], power)

    @ignoring_float_errors
    def _table(self, power: int, beyond: Callable[[float], float]) -> Array:
        end = math.exp(self._edges[-1])
        rest = np.exp(-log1p_over(self.xi, end / self.sigma)) * beyond(end)
        panels = self._integral(self._edges[:-1], self._edges[1:], power)
        return np.cumsum(np.append(panels, rest)[::-1])[::-1]

    @cached_property
    def _edges(self) -> Array:
        return panel_edges(astuple(self), _LONG_HAZARDS)

    @cached_property
    def _masses(self) -> Array:
        """The mass above each edge; the first is the normalising constant Z."""
        return self._table(0, lambda end: 1.0)

    @cached_property
    def _moments(self) -> Array:
        return self._table(1, lambda end: np.divide(end + self.sigma, 1 - self.xi))
