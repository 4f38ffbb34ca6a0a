"""The generalised Pareto (GPD) tail, and its maximum-likelihood estimate for many samples.

Each sample is a row of excesses over a threshold. Rows of different lengths are padded with 0.
"""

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
)
from evtcli.core.tails import shape_search

_CONTOUR_ANGLES = np.linspace(0, 2 * np.pi, 256, endpoint=False)
"""The points around a confidence region. Their number is set by hand."""
_BISECTIONS = 36
"""This many halvings give β to about 1e-11 of the largest excess."""


@dataclass(frozen=True)
class GpdTail(TailModel):
    """A tail whose excesses over the threshold u are generalised Pareto (Pickands, 1975).

    For x ≥ u, P(X > x) = rate·(1 + ξ(x − u)/β)^(−1/ξ).
    """

    xi: Values
    """The shape. The tail is heavy for ξ > 0, exponential at 0, and ends at u − β/ξ for ξ < 0."""
    beta: Values
    """The scale, in the unit of the losses."""
    threshold: Values = 0.0
    rate: Values = 1.0
    """The probability that a loss exceeds the threshold."""

    @ignoring_float_errors
    def inverse_survival(self, probability: Values) -> Values:
        """Return u + (β/ξ)((rate/probability)^ξ − 1)."""
        return self.threshold + self.beta * expm1_over(self.xi, np.log(self.rate / probability))

    def tail_probability(self, loss: Values) -> Values:
        """Return P(X > `loss`). Below the threshold the formula is extended, up to 1."""
        return np.minimum(self.rate * np.exp(-self.residuals(loss)), 1.0)

    @ignoring_float_errors
    def expected_shortfall(self, level: float) -> Values:
        """Return (VaR + β − ξu)/(1 − ξ), or infinity for ξ ≥ 1 (McNeil and Frey, 2000)."""
        es = np.divide(self.var(level) + self.beta - self.xi * self.threshold, 1 - self.xi)
        return np.where(self.xi >= 1, np.inf, es)

    def has_exponential_mean(self) -> Values:
        """Whether the tail has an end point, which makes the mean of exp(X) finite."""
        return self.xi < 0

    def residuals(self, loss: Values) -> Values:
        """Return ln(1 + ξ(x − u)/β)/ξ, which is unit exponential if the model holds."""
        return log1p_over(self.xi, (loss - self.threshold) / self.beta)

    @ignoring_float_errors
    def loglik(self, exceedances: Array) -> float:
        """Return one model's log-likelihood for losses above its threshold, given that they are.

        It is −inf if a loss lies beyond the end point by more than rounding error.
        """
        if (self.xi * (exceedances - self.threshold) < -self.beta * (1 + 1e-12)).any():
            return -np.inf
        # At ξ = −1 the density is uniform, and the residual of the end point is infinite.
        shape_term = 0.0 if self.xi == -1 else (1 + self.xi) * self.residuals(exceedances).sum()
        return float(-exceedances.size * np.log(self.beta) - shape_term)


class GpdLikelihood(shape_search.ShapeLikelihood[GpdTail]):
    """The GPD's profile likelihood in θ = ξ/β (Grimshaw, 1993), for excesses scaled to [0, 1].

    With m the mean of w = ln(1 + θx)/θ, the best β is m, so ξ = θm, and the mean log-likelihood
    is −(ln m + θm + 1). The only parameter of the search is t = ln(1 + θ).
    """

    @ignoring_float_errors
    def __init__(self, excesses: Array) -> None:
        self.scale = excesses.max(axis=1)
        self.x = excesses / self.scale[:, None]
        self.count = np.count_nonzero(excesses, axis=1)
        # At ξ = −1 the best model is uniform on [0, 1], whose log density is 0.
        self.boundary_value = np.zeros(len(excesses))

    def start(self) -> Array:
        """Return the t of a moment estimate that, unlike PWM, needs no sorting."""
        # For a GPD, (E√Y)²/EY is close to 1.04(1 − ξ)/(1.325 − ξ), and β = (1 − ξ)·EY.
        mean = self.x.sum(axis=1) / self.count
        ratio = (np.sqrt(self.x).sum(axis=1) / self.count) ** 2 / mean
        xi = np.maximum((1.04 - 1.325 * ratio) / (1.04 - ratio), -1)
        return shape_search.starting_t(xi / (mean * (1 - xi)))[:, None]

    def derivatives(self, params: Array, rows: Array) -> tuple[Array, Array, Array]:
        """Return the mean log-likelihood, and its first and second derivatives in t."""
        theta = nonzero(np.expm1(params[:, 0]))
        x, count = self.x[rows], self.count[rows]
        # For speed, one array holds θx, then 1 + θx, and at last the ratio x/(1 + θx).
        buffer = theta[:, None] * x
        mean_w = np.log1p(buffer).sum(axis=1) / (theta * count)
        buffer += 1
        ratio = np.divide(x, buffer, out=buffer)
        mean_ratio = ratio.sum(axis=1) / count
        mean_ratio_squared = np.einsum("ij,ij->i", ratio, ratio) / count
        mean_dw, mean_d2w = shape_search.transform_derivatives(
            theta, mean_w, mean_ratio, mean_ratio_squared
        )
        if (small := shape_search.rows_near_zero(theta)).size:
            dw, d2w = shape_search.transform_derivatives_near_zero(theta[small, None], x[small])
            mean_dw[small] = dw.sum(axis=1) / count[small]
            mean_d2w[small] = d2w.sum(axis=1) / count[small]

        d_theta = -(mean_dw / mean_w + mean_w + theta * mean_dw)
        d2_theta = -(mean_d2w / mean_w - (mean_dw / mean_w) ** 2 + 2 * mean_dw + theta * mean_d2w)
        dtheta_dt = 1 + theta
        hessian = d2_theta * dtheta_dt**2 + d_theta * dtheta_dt
        # Beyond ξ = −1 there is no maximum to find, and a zero gradient ends the search.
        gradient = np.where(theta * mean_w > -1, d_theta * dtheta_dt, 0)
        return self._mean_loglik(theta, mean_w), gradient[:, None], hessian[:, None, None]

    def shape(self, params: Array, rows: Array) -> Array:
        """Return ξ = θm."""
        theta, mean_w = self._theta_and_mean_w(params[:, 0], rows)
        return theta * mean_w

    def profile(self, t: Array, rows: Array) -> tuple[Array, Array]:
        """Return t and the value there. Where ξ is held at −1, β = −1/θ and the value is ln(−θ)."""
        theta, mean_w = self._theta_and_mean_w(t, rows)
        value = np.where(theta * mean_w > -1, self._mean_loglik(theta, mean_w), np.log(-theta))
        return t[:, None], value

    def model(self, params: Array, rows: Array, offset: Array) -> GpdTail:
        """Return the GPDs with β = m·e^(−δ), lowered where necessary to keep ξ ≥ −1."""
        theta, mean_w = self._theta_and_mean_w(params[:, 0], rows)
        beta = np.minimum(mean_w * np.exp(-offset), np.where(theta < 0, -1 / theta, np.inf))
        return GpdTail(np.maximum(theta * beta, -1), beta * self.scale[rows])

    def contour(self, lowest_t: float, highest_t: float, cutoff: float) -> GpdTail:
        """Return one closed loop of models, with two values of β at each t."""
        t = shape_search.cosine_spaced(lowest_t, highest_t, _CONTOUR_ANGLES)
        rows = np.zeros(t.size, int)
        drop = self._mean_loglik(*self._theta_and_mean_w(t, rows)) - cutoff
        return self.model(t[:, None], rows, shape_search.offset_for_drop(drop, _CONTOUR_ANGLES))

    @ignoring_float_errors
    def estimate(self, thorough: bool) -> tuple[GpdTail, Array]:
        """Return each row's best model with ξ ≥ −1, and the parameters at which `search` ended.

        The model is NaN where the likelihood has no maximum.
        """
        params, value = self.search(thorough)
        interior = self.model(params, np.arange(len(params)), np.zeros(len(params)))
        # If there is no interior maximum and yet θ = 0 beats the boundary, the likelihood is still
        # rising at the largest t. That is a failure, and not an estimate on the boundary.
        exponential_value = self._mean_loglik(0.0, self.x.sum(axis=1) / self.count)
        on_boundary = np.maximum(value, exponential_value) < self.boundary_value
        xi = np.where(on_boundary, -1.0, interior.xi)
        return GpdTail(xi, np.where(on_boundary, self.scale, interior.beta)), params

    def _theta_and_mean_w(self, t: Array, rows: Array) -> tuple[Array, Array]:
        theta = nonzero(np.expm1(t))
        log_sums = np.empty(t.size)
        for chunk in row_chunks(t.size, self.x.shape[1]):
            log_sums[chunk] = np.log1p(theta[chunk, None] * self.x[rows[chunk]]).sum(axis=1)
        return theta, log_sums / (theta * self.count[rows])

    @staticmethod
    def _mean_loglik(theta: Values, mean_w: Array) -> Array:
        return -(np.log(mean_w) + theta * mean_w + 1)


def fit_mle(excesses: Array) -> tuple[Array, Array]:
    """Return the maximum-likelihood ξ and β of each row of excesses, or NaN if there are none."""
    xi, beta = np.empty((2, len(excesses)))
    for chunk in row_chunks(*excesses.shape):
        tails, _ = GpdLikelihood(excesses[chunk]).estimate(thorough=False)
        xi[chunk], beta[chunk] = tails.xi, tails.beta
    return xi, beta


@ignoring_float_errors
def fit_scale_given_shape(xi: Array, excesses: Array) -> Array:
    """Return the maximum-likelihood β of each row when its ξ is held fixed.

    For N excesses y it solves the score equation (1 + ξ)·Σ y/(β + ξy) = N.
    """
    count, largest_excess = np.count_nonzero(excesses, axis=1), excesses.max(axis=1)

    def is_below_root(beta: Array) -> Array:
        return (1 + xi) * (excesses / (beta[:, None] + xi[:, None] * excesses)).sum(axis=1) > count

    return bisect(is_below_root, np.maximum(-xi * largest_excess, 0), largest_excess, _BISECTIONS)
