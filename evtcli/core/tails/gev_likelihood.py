"""The generalised extreme-value distribution (GEV), and its maximum-likelihood estimate.

Each sample is a row of block maxima, and all rows are fitted at once.
"""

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
from evtcli.core.tails import pwm, shape_search

# These numerical settings are set by hand.
_SLICE_ANGLES = np.linspace(0, np.pi, 41)
"""The slices, each at one t, into which the three-dimensional confidence region is cut."""
_CONTOUR_ANGLES = np.linspace(0, 2 * np.pi, 48, endpoint=False)
"""The points around each slice."""
_LOG_K_RANGE = 30
"""The ends of a slice are sought within this over √n of the best ln k, for n maxima."""
_BISECTIONS = 18
"""The number of halvings that find those ends."""
_MAX_SERIES_TERMS = 80
"""The limit on the series for ES, which at usual levels converges in about ten terms."""
_BATCH_ELEMENTS = 1 << 16
"""The number of maxima that are fitted at once, so that the arrays stay in the cache."""


@dataclass(frozen=True)
class Gev(TailModel):
    """The distribution of the largest loss in a block, H(x) = exp(−(1 + ξ(x − μ)/σ)^(−1/ξ)).

    As a `TailModel` it describes one period of the N in a block. Periods are taken as independent,
    so one period's loss has the distribution function H^(1/N).
    """

    xi: Values
    """The shape. The tail is heavy for ξ > 0, Gumbel at 0, and ends at μ − σ/ξ for ξ < 0."""
    mu: Values
    """The location, in the unit of the losses."""
    sigma: Values
    """The scale, in the unit of the losses."""
    block_size: float = 1.0
    """N, the mean number of periods in a block."""

    @ignoring_float_errors
    def inverse_survival(self, probability: Values) -> Values:
        """Return H⁻¹((1 − probability)^N), the loss that one period exceeds so often."""
        return self.from_residuals(-self.block_size * np.log1p(-probability))

    def tail_probability(self, loss: Values) -> Values:
        """Return 1 − H(loss)^(1/N), the probability that one period exceeds the loss."""
        return -np.expm1(-self.residuals(loss) / self.block_size)

    @ignoring_float_errors
    def expected_shortfall(self, level: float) -> Values:
        """Return one period's ES, or infinity for ξ ≥ 1.

        With s = −ln q at level q, and z = (VaR − μ)/σ, integrating the quantile term by term gives
        ES = μ + σ/(1 − q) · Σⱼ (−1)ʲ⁻¹ sʲ (jz + 1)/(j!(j − ξ)), for j = 1, 2, ….
        The closed form in the incomplete gamma function is lost to cancellation near ξ = 0.
        """
        s = -math.log(level)
        z = expm1_over(self.xi, -math.log(self.block_size * s))
        total, coefficient = 0.0, s
        for j in range(1, _MAX_SERIES_TERMS):
            total = total + coefficient * (z * j + 1) / (j * (j - self.xi))
            coefficient *= -s / j
            if abs(coefficient) < 1e-18 * s:
                break
        return np.where(self.xi >= 1, np.inf, self.mu + self.sigma * total / (1 - level))

    def has_exponential_mean(self) -> Values:
        """Whether the tail has an end point, which makes the mean of exp(X) finite."""
        return self.xi < 0

    def return_level(self, blocks: Values) -> Values:
        """Return H⁻¹(1 − 1/blocks), the loss that is exceeded in one of so many blocks."""
        return self.from_residuals(-np.log1p(-1 / blocks))

    def block_probability(self, loss: Values, blocks: float = 1.0) -> Values:
        """Return 1 − H(loss)^blocks, the probability of a larger loss within so many blocks."""
        return -np.expm1(-self.residuals(loss) * blocks)

    @ignoring_float_errors
    def residuals(self, maxima: Values) -> Values:
        """Return −ln H(maxima): unit exponential if the model holds, and small for a large loss."""
        return np.exp(-log1p_over(self.xi, (maxima - self.mu) / self.sigma))

    @ignoring_float_errors
    def from_residuals(self, residuals: Values) -> Values:
        """Return the maxima that have these `residuals`."""
        return self.mu + self.sigma * expm1_over(self.xi, -np.log(residuals))

    @ignoring_float_errors
    def log_density(self, maxima: Array) -> Array:
        """Return one model's log density at each maximum, which is −inf outside its support."""
        residuals = self.residuals(maxima)
        # At ξ = −1 the end point has a finite density, although its residual is 0.
        shape_term = 0.0 if self.xi == -1 else (1 + self.xi) * np.log(residuals)
        in_support = self.xi * (maxima - self.mu) > -self.sigma * (1 + 1e-12)
        return np.where(in_support, shape_term - residuals - math.log(self.sigma), -np.inf)


class GevLikelihood(shape_search.ShapeLikelihood[Gev]):
    """The GEV's likelihood in t = ln(1 + θ) and ln k, for maxima scaled to x in [0, 1].

    The values w = ln(1 + θx)/θ are Gumbel with scale 1/k and location c/k, and ξ = θ/k. The best
    c is −ln mean(e^(−kw)), and the mean log-likelihood there is ln k + c − (k + θ)·mean(w) − 1.
    """

    @ignoring_float_errors
    def __init__(self, maxima: Array) -> None:
        self.origin = maxima.min(axis=1)
        self.scale = np.ptp(maxima, axis=1)
        self.x = (maxima - self.origin[:, None]) / self.scale[:, None]
        self.count = np.full(len(maxima), maxima.shape[1])
        # At ξ = −1 the distance below the largest maximum is exponential.
        self.boundary_value = -np.log(1 - self.x.mean(axis=1)) - 1

    def start(self) -> Array:
        """Return the t of the PWM estimate, where θ = ξ/(σ − ξμ), and a moment estimate of ln k."""
        xi, mu, sigma = pwm.gev_parameters(self.x)
        t = shape_search.starting_t(xi / np.maximum(sigma - xi * mu, 0.1 * sigma))
        _, w = self._theta_and_w(t, np.arange(t.size))
        return np.column_stack([t, self._moment_log_k(w)])

    def derivatives(self, params: Array, rows: Array) -> tuple[Array, Array, Array]:
        """Return the mean log-likelihood, and its gradient and Hessian in (t, ln k)."""
        theta, w = self._theta_and_w(params[:, 0], rows)
        k, x = np.exp(params[:, 1]), self.x[rows]
        ratio = x / (1 + theta[:, None] * x)
        dw, d2w = shape_search.transform_derivatives(theta[:, None], w, ratio, ratio * ratio)
        if (small := shape_search.rows_near_zero(theta)).size:
            series = shape_search.transform_derivatives_near_zero(theta[small, None], x[small])
            dw[small], d2w[small] = series
        weights = np.exp(-k[:, None] * w)
        total_weight = weights.sum(axis=1)

        def weighted_mean(*factors: Array) -> Array:
            """Return each row's mean of the product of the factors, with weights e^(−kw)."""
            return np.einsum("ij," * len(factors) + "ij->i", weights, *factors) / total_weight

        # The derivatives in θ and k.
        mean_w, mean_dw = w.mean(axis=1), dw.mean(axis=1)
        weighted_w, weighted_dw = weighted_mean(w), weighted_mean(dw)
        d_theta = k * weighted_dw - (k + theta) * mean_dw - mean_w
        d_k = 1 / k - mean_w + weighted_w
        d2_theta = k * weighted_mean(d2w) - (k + theta) * d2w.mean(axis=1) - 2 * mean_dw
        d2_theta -= k**2 * (weighted_mean(dw, dw) - weighted_dw**2)
        d2_mixed = weighted_dw - mean_dw - k * (weighted_mean(w, dw) - weighted_w * weighted_dw)
        d2_k = -1 / k**2 - weighted_mean(w, w) + weighted_w**2

        # The chain rule turns them into derivatives in t and ln k.
        dtheta_dt = 1 + theta
        gradient = np.column_stack([d_theta * dtheta_dt, d_k * k])
        hessian = symmetric(
            [
                [d2_theta * dtheta_dt**2 + gradient[:, 0]],
                [d2_mixed * dtheta_dt * k, d2_k * k**2 + gradient[:, 1]],
            ]
        )
        value = np.log(k * self.count[rows] / total_weight) - (k + theta) * mean_w - 1
        # Beyond ξ = −1 there is no maximum to find, and a zero gradient ends the search.
        return value, gradient * (theta > -k)[:, None], hessian

    def shape(self, params: Array, rows: Array) -> Array:
        """Return ξ = θ/k."""
        return np.expm1(params[:, 0]) * np.exp(-params[:, 1])

    def profile(self, t: Array, rows: Array) -> tuple[Array, Array]:
        """Maximise over ln k at each t, and return the parameters and the value there."""
        theta, w = self._theta_and_w(t, rows)
        mean_w = w.mean(axis=1)

        def objective(params: Array, active: Array) -> tuple[Array, Array, Array]:
            k = np.exp(params[:, 0])
            kw = k[:, None] * w[active]
            weights = np.exp(-kw)
            total_weight = weights.sum(axis=1)
            products = np.multiply(weights, kw, out=weights)
            weighted_kw = products.sum(axis=1) / total_weight
            weighted_kw_squared = np.einsum("ij,ij->i", products, kw) / total_weight
            gradient = 1 - k * mean_w[active] + weighted_kw
            hessian = gradient - 2 - weighted_kw_squared + weighted_kw**2
            value = np.log(k * w.shape[1] / total_weight) - (k + theta[active]) * mean_w[active] - 1
            return value, gradient[:, None], hessian[:, None, None]

        start, lower = self._moment_log_k(w)[:, None], self._min_log_k(theta)[:, None]
        optima = maximize(objective, start, lower, tolerance=shape_search.TOLERANCE)
        return np.column_stack([t, optima.params]), optima.value

    def model(self, params: Array, rows: Array, offset: Array) -> Gev:
        """Return the GEVs whose c is the best one plus the offset δ."""
        theta, w = self._theta_and_w(params[:, 0], rows)
        k = np.exp(params[:, 1])
        return self._in_data_units(theta, k, offset + self._best_c(k, w), rows)

    def contour(self, lowest_t: float, highest_t: float, cutoff: float) -> Gev:
        """Return models of shape (slices, points): a closed loop in (k, c) at each of several t."""
        t = shape_search.cosine_spaced(lowest_t, highest_t, _SLICE_ANGLES)
        rows = np.zeros(t.size, int)
        theta, w = self._theta_and_w(t, rows)
        mean_w = w.mean(axis=1)
        best_log_k = self.profile(t, rows)[0][:, 1]

        def value_and_c(log_k: Array) -> tuple[Array, Array]:
            k = np.exp(log_k)
            c = self._best_c(k, w)
            return log_k + c - (k + theta) * mean_w - 1, c

        def is_inside(log_k: Array) -> Array:
            return value_and_c(log_k)[0] >= cutoff

        distance = _LOG_K_RANGE / math.sqrt(self.count[0])
        lower_limit = np.maximum(best_log_k - distance, self._min_log_k(theta))
        lowest = bisect(is_inside, best_log_k, lower_limit, _BISECTIONS)
        highest = bisect(is_inside, best_log_k, best_log_k + distance, _BISECTIONS)
        log_k = shape_search.cosine_spaced(lowest[:, None], highest[:, None], _CONTOUR_ANGLES)
        value, c = np.stack([value_and_c(column) for column in log_k.T], axis=2)
        c += shape_search.offset_for_drop(value - cutoff, _CONTOUR_ANGLES)
        return self._in_data_units(theta[:, None], np.exp(log_k), c, 0)

    @ignoring_float_errors
    def estimate(self, thorough: bool) -> tuple[Gev, Array]:
        """Return each row's best model with ξ ≥ −1, and the parameters at which `search` ended.

        The model is NaN where the likelihood has no maximum.
        """
        params, value = self.search(thorough)
        rows = np.arange(len(params))
        interior = self.model(params, rows, np.zeros(rows.size))
        # If there is no interior maximum and yet θ = 0 beats the boundary, the likelihood rises
        # without end. That is a failure, and not an estimate on the boundary.
        if (failed := rows[np.isinf(value)]).size:
            value[failed] = self.profile(np.zeros(failed.size), failed)[1]
        on_boundary = value < self.boundary_value
        mean = self.x.mean(axis=1)
        xi = np.where(on_boundary, -1.0, interior.xi)
        mu = np.where(on_boundary, self.origin + self.scale * mean, interior.mu)
        sigma = np.where(on_boundary, self.scale * (1 - mean), interior.sigma)
        return Gev(xi, mu, sigma), params

    def _theta_and_w(self, t: Array, rows: Array) -> tuple[Array, Array]:
        theta = nonzero(np.expm1(t))
        return theta, np.log1p(theta[:, None] * self.x[rows]) / theta[:, None]

    def _in_data_units(self, theta: Array, k: Array, c: Array, rows: Array | int) -> Gev:
        mu = self.origin[rows] + self.scale[rows] * expm1_over(theta, c / k)
        sigma = self.scale[rows] * np.exp(theta * c / k) / k
        return Gev(theta / k, mu, sigma)

    @staticmethod
    def _best_c(k: Array, w: Array) -> Array:
        return -np.log(np.exp(-k[:, None] * w).mean(axis=1))

    @staticmethod
    def _moment_log_k(w: Array) -> Array:
        """Estimate ln k from the Gumbel's standard deviation, π/(k√6)."""
        return np.log(np.pi / np.sqrt(6) / w.std(axis=1))

    @staticmethod
    def _min_log_k(theta: Array) -> Array:
        """Return the ln k at which ξ = −1, which is −inf for θ ≥ 0."""
        return np.log(np.maximum(-theta, 0))


def fit_mle(maxima: Array) -> tuple[Array, Array, Array]:
    """Return the maximum-likelihood ξ, μ and σ of each row of maxima, or NaN if there are none."""
    xi, mu, sigma = np.empty((3, len(maxima)))
    for chunk in row_chunks(len(maxima), maxima.shape[1], _BATCH_ELEMENTS):
        models, _ = GevLikelihood(maxima[chunk]).estimate(thorough=False)
        xi[chunk], mu[chunk], sigma[chunk] = models.xi, models.mu, models.sigma
    return xi, mu, sigma
