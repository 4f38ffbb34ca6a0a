"""Estimates of a GEV's parameters from rows of maxima."""

import math
from dataclasses import dataclass

import numpy as np

from evtcli.core.models import TailModel
from evtcli.core.numerics.arrays import (
    Array,
    Values,
    bisect,
    expm1_over,
    ignoring_float_errors,
    log1p_over,
    nonzero,
    row_chunks,
    symmetric,
)
from evtcli.core.numerics.newton import maximize
from evtcli.core.tails import shape_search

_RIM_SLICES = np.linspace(0, np.pi, 41)
_RIM_ANGLES = np.linspace(0, 2 * np.pi, 48, endpoint=False)
_lgamma = np.vectorize(math.lgamma, otypes=[float])


@dataclass(frozen=True)
class Gev(TailModel):
    """The largest loss in a block of `block_size` periods is generalised extreme-value."""

    xi: Values
    mu: Values
    sigma: Values
    block_size: float = 1.0

    @ignoring_float_errors
    def inverse_survival(self, probability: Values) -> Values:
        return self.with_residual(-self.block_size * np.log1p(-probability))

    def tail_probability(self, loss: Values) -> Values:
        return -np.expm1(-self.residuals(loss) / self.block_size)

    @ignoring_float_errors
    def expected_shortfall(self, level: float) -> Values:
        # The quantile is integrated against the power series of exp(−t), t = −ln(probability).
        span = -math.log(level)
        reduced = expm1_over(self.xi, -math.log(self.block_size * span))
        total, term = 0.0, span
        for j in range(1, 80):
            total = total + term * (reduced * j + 1) / (j * (j - self.xi))
            term *= -span / j
            if abs(term) < 1e-18 * span:
                break
        return np.where(self.xi >= 1, np.inf, self.mu + self.sigma * total / (1 - level))

    def has_exponential_mean(self) -> Values:
        return self.xi < 0

    def return_level(self, blocks: Values) -> Values:
        """The loss that one block in `blocks` passes."""
        return self.with_residual(-np.log1p(-1 / blocks))

    def block_probability(self, loss: Values, blocks: float = 1.0) -> Values:
        """The chance that `loss` is passed within so many blocks."""
        return -np.expm1(-self.residuals(loss) * blocks)

    @ignoring_float_errors
    def residuals(self, maxima: Values) -> Values:
        """Unit exponential if the model holds; small for a large maximum."""
        return np.exp(-log1p_over(self.xi, (maxima - self.mu) / self.sigma))

    @ignoring_float_errors
    def with_residual(self, residual: Values) -> Values:
        return self.mu + self.sigma * expm1_over(self.xi, -np.log(residual))

    @ignoring_float_errors
    def log_density(self, maxima: Array) -> Array:
        residuals = self.residuals(maxima)
        growth = 0.0 if self.xi == -1 else (1 + self.xi) * np.log(residuals)
        inside = self.xi * (maxima - self.mu) > -self.sigma * (1 + 1e-12)
        return np.where(inside, growth - residuals - math.log(self.sigma), -np.inf)


class GevLikelihood(shape_search.ShapeLikelihood[Gev]):
    """Parameters t and ln k: the bent maxima are Gumbel with scale 1/k, and ξ = θ/k."""

    @ignoring_float_errors
    def __init__(self, maxima: Array) -> None:
        self.origin, self.scale = maxima.min(axis=1), np.ptp(maxima, axis=1)
        self.x = (maxima - self.origin[:, None]) / self.scale[:, None]
        self.count = np.full(len(maxima), maxima.shape[1])
        self.boundary_value = -np.log(1 - self.x.mean(axis=1)) - 1

    def start(self) -> Array:
        xi, mu, sigma = fit_pwm(self.x)
        t = np.log1p(np.clip(xi / np.maximum(sigma - xi * mu, 0.1 * sigma), -0.9, 1e6))
        return np.column_stack([t, self._moment_rate(self._bend(t, np.arange(t.size))[1])])

    def derivatives(self, params: Array, rows: Array) -> tuple[Array, Array, Array]:
        (theta, bent), k, x = self._bend(params[:, 0], rows), np.exp(params[:, 1]), self.x[rows]
        ratio = x / (1 + theta[:, None] * x)
        first, second = shape_search.bend_slopes(theta[:, None], bent, ratio, ratio * ratio)
        if (small := shape_search.near_zero(theta)).size:
            series = shape_search.bend_slopes_near_zero(theta[small, None], x[small])
            first[small], second[small] = series
        weights = np.exp(-k[:, None] * bent)
        total = weights.sum(axis=1)

        def tilted(*factors: Array) -> Array:
            return np.einsum("ij," * len(factors) + "ij->i", weights, *factors) / total

        mean, mean_first = bent.mean(axis=1), first.mean(axis=1)
        tilt, tilt_first = tilted(bent), tilted(first)
        by_theta = k * tilt_first - (k + theta) * mean_first - mean
        by_k = 1 / k - mean + tilt
        theta_theta = k * tilted(second) - (k + theta) * second.mean(axis=1) - 2 * mean_first
        theta_theta -= k**2 * (tilted(first, first) - tilt_first**2)
        theta_k = tilt_first - mean_first - k * (tilted(bent, first) - tilt * tilt_first)
        k_k = -1 / k**2 - tilted(bent, bent) + tilt**2

        stretch = 1 + theta
        slope = np.column_stack([by_theta * stretch, by_k * k])
        curvature = symmetric(
            [
                [theta_theta * stretch**2 + slope[:, 0]],
                [theta_k * stretch * k, k_k * k**2 + slope[:, 1]],
            ]
        )
        value = np.log(k * self.count[rows] / total) - (k + theta) * mean - 1
        # Past ξ = −1 there is no peak to find, and a zero slope ends the climb.
        return value, slope * (theta > -k)[:, None], curvature

    def shape(self, params: Array, rows: Array) -> Array:
        return np.expm1(params[:, 0]) * np.exp(-params[:, 1])

    def ridge(self, t: Array, rows: Array) -> tuple[Array, Array]:
        theta, bent = self._bend(t, rows)
        mean = bent.mean(axis=1)

        def objective(params: Array, active: Array) -> tuple[Array, Array, Array]:
            k = np.exp(params[:, 0])
            scaled = k[:, None] * bent[active]
            weights = np.exp(-scaled)
            total = weights.sum(axis=1)
            weights *= scaled
            tilt = weights.sum(axis=1) / total
            slope = 1 - k * mean[active] + tilt
            curvature = slope - 2 - np.einsum("ij,ij->i", weights, scaled) / total + tilt**2
            value = np.log(k * bent.shape[1] / total) - (k + theta[active]) * mean[active] - 1
            return value, slope[:, None], curvature[:, None, None]

        start = self._moment_rate(bent)[:, None]
        peaks = maximize(objective, start, self._least_rate(theta)[:, None], tolerance=1e-11)
        return np.column_stack([t, peaks.params]), peaks.value

    def model(self, params: Array, rows: Array, offset: Array) -> Gev:
        theta, bent = self._bend(params[:, 0], rows)
        k = np.exp(params[:, 1])
        shift = offset - np.log(np.exp(-k[:, None] * bent).mean(axis=1))
        return self._in_units(theta, k, shift, rows)

    def rim(self, lowest_t: float, highest_t: float, floor: float) -> Gev:
        t = shape_search.swing(lowest_t, highest_t, _RIM_SLICES)
        rows = np.zeros(t.size, int)
        theta, bent = self._bend(t, rows)
        best, mean = self.ridge(t, rows)[0][:, 1], bent.mean(axis=1)

        def value_and_shift(log_k: Array) -> tuple[Array, Array]:
            shift = -np.log(np.exp(-np.exp(log_k)[:, None] * bent).mean(axis=1))
            return log_k + shift - (np.exp(log_k) + theta) * mean - 1, shift

        reach = 30 / math.sqrt(self.count[0])
        low, high = (
            bisect(lambda log_k: value_and_shift(log_k)[0] >= floor, best, limit, 18)
            for limit in (np.maximum(best - reach, self._least_rate(theta)), best + reach)
        )
        log_k = shape_search.swing(low[:, None], high[:, None], _RIM_ANGLES)
        value, shift = np.stack([value_and_shift(column) for column in log_k.T], axis=2)
        shift += shape_search.offset_costing(value - floor, _RIM_ANGLES)
        return self._in_units(theta[:, None], np.exp(log_k), shift, 0)

    @ignoring_float_errors
    def estimate(self, thorough: bool) -> tuple[Gev, Array]:
        """The best model of each row with ξ ≥ −1, and its parameters for the search."""
        params, value = self.search(thorough)
        rows = np.arange(len(params))
        peak = self.model(params, rows, np.zeros(rows.size))
        # Without a peak, a ridge that beats the boundary at θ = 0 rises without end.
        if (lost := rows[np.isinf(value)]).size:
            value[lost] = self.ridge(np.zeros(lost.size), lost)[1]
        on_boundary = value < self.boundary_value
        mean = self.x.mean(axis=1)
        return Gev(
            np.where(on_boundary, -1.0, peak.xi),
            np.where(on_boundary, self.origin + self.scale * mean, peak.mu),
            np.where(on_boundary, self.scale * (1 - mean), peak.sigma),
        ), params

    def _bend(self, t: Array, rows: Array) -> tuple[Array, Array]:
        theta = nonzero(np.expm1(t))
        return theta, np.log1p(theta[:, None] * self.x[rows]) / theta[:, None]

    def _in_units(self, theta: Array, k: Array, shift: Array, rows: Array | int) -> Gev:
        mu = self.origin[rows] + self.scale[rows] * expm1_over(theta, shift / k)
        return Gev(theta / k, mu, self.scale[rows] * np.exp(theta * shift / k) / k)

    @staticmethod
    def _moment_rate(bent: Array) -> Array:
        return np.log(np.pi / np.sqrt(6) / bent.std(axis=1))

    @staticmethod
    def _least_rate(theta: Array) -> Array:
        """The ln k at which ξ = −1."""
        return np.log(np.maximum(-theta, 0))


def fit_mle(maxima: Array) -> tuple[Array, Array, Array]:
    """ξ, μ and σ of each row by maximum likelihood."""
    xi, mu, sigma = np.empty((3, len(maxima)))
    for part in row_chunks(len(maxima), maxima.shape[1], 1 << 16):
        gev, _ = GevLikelihood(maxima[part]).estimate(thorough=False)
        xi[part], mu[part], sigma[part] = gev.xi, gev.mu, gev.sigma
    return xi, mu, sigma


@ignoring_float_errors
def fit_pwm(maxima: Array) -> tuple[Array, Array, Array]:
    """ξ, μ and σ of each row by probability-weighted moments (Hosking, Wallis and Wood)."""
    size, mean = maxima.shape[1], maxima.mean(axis=1)
    centred, smaller = np.sort(maxima, axis=1) - mean[:, None], np.arange(size) / (size - 1)
    b1 = np.einsum("ij,j->i", centred, smaller) / size
    b2 = np.einsum("ij,j->i", centred, smaller * (np.arange(size) - 1) / (size - 2)) / size
    skew = 1.5 * b2 / b1

    def too_low(xi: Array) -> Array:
        xi = nonzero(xi)
        return np.expm1(xi * math.log(3)) / np.expm1(xi * math.log(2)) <= skew

    xi = bisect(too_low, np.full(mean.size, -1.0), np.ones(mean.size), 44)
    log_gamma = _lgamma(1 - xi)
    sigma = 2 * b1 / (np.exp(log_gamma) * expm1_over(xi, math.log(2)))
    shift = np.where(np.abs(xi) < 1e-5, np.euler_gamma + 0.989056 * xi, np.expm1(log_gamma) / xi)
    solved = (np.ptp(maxima, axis=1) > 0) & (xi < 1 - 1e-9)
    return np.where(solved, xi, np.nan), mean - sigma * shift, sigma
