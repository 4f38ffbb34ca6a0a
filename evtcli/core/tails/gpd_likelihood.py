"""Estimates of a GPD's shape and scale from rows of excesses, in which 0 is padding."""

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

_RIM_ANGLES = np.linspace(0, 2 * np.pi, 256, endpoint=False)


@dataclass(frozen=True)
class GpdTail(TailModel):
    """Losses pass `threshold` with chance `rate`, by a generalised Pareto amount."""

    xi: Values
    beta: Values
    threshold: Values = 0.0
    rate: Values = 1.0

    @ignoring_float_errors
    def inverse_survival(self, probability: Values) -> Values:
        return self.threshold + self.beta * expm1_over(self.xi, np.log(self.rate / probability))

    def tail_probability(self, loss: Values) -> Values:
        return np.minimum(self.rate * np.exp(-self.residuals(loss)), 1.0)

    @ignoring_float_errors
    def expected_shortfall(self, level: float) -> Values:
        mean = np.divide(self.var(level) + self.beta - self.xi * self.threshold, 1 - self.xi)
        return np.where(self.xi >= 1, np.inf, mean)

    def has_exponential_mean(self) -> Values:
        return self.xi < 0

    def residuals(self, loss: Values) -> Values:
        """Unit exponential if the model holds."""
        return log1p_over(self.xi, (loss - self.threshold) / self.beta)

    @ignoring_float_errors
    def loglik(self, exceedances: Array) -> float:
        if (self.xi * (exceedances - self.threshold) < -self.beta * (1 + 1e-12)).any():
            return -np.inf
        decay = 0.0 if self.xi == -1 else (1 + self.xi) * self.residuals(exceedances).sum()
        return float(-exceedances.size * np.log(self.beta) - decay)


class GpdLikelihood(shape_search.ShapeLikelihood[GpdTail]):
    """One-dimensional in θ = ξ/β: the best β is the mean of the bent excesses."""

    @ignoring_float_errors
    def __init__(self, excesses: Array) -> None:
        self.scale = excesses.max(axis=1)
        self.x = excesses / self.scale[:, None]
        self.count = np.count_nonzero(excesses, axis=1)
        self.boundary_value = np.zeros(len(excesses))

    def start(self) -> Array:
        # (E√Y)²/EY is close to 1.04(1 − ξ)/(1.325 − ξ), and unlike PWM it needs no sorting.
        mean = self.x.sum(axis=1) / self.count
        ratio = (np.sqrt(self.x).sum(axis=1) / self.count) ** 2 / mean
        xi = np.maximum((1.04 - 1.325 * ratio) / (1.04 - ratio), -1)
        return np.log1p(np.clip(xi / (mean * (1 - xi)), -0.9, 1e6))[:, None]

    def derivatives(self, params: Array, rows: Array) -> tuple[Array, Array, Array]:
        theta, x, count = nonzero(np.expm1(params[:, 0])), self.x[rows], self.count[rows]
        work = theta[:, None] * x
        mean = np.log1p(work).sum(axis=1) / (theta * count)
        work += 1
        np.divide(x, work, out=work)
        squares = np.einsum("ij,ij->i", work, work)
        first, second = shape_search.bend_slopes(
            theta, mean, work.sum(axis=1) / count, squares / count
        )
        if (small := shape_search.near_zero(theta)).size:
            series = shape_search.bend_slopes_near_zero(theta[small, None], x[small])
            first[small], second[small] = (part.sum(axis=1) / count[small] for part in series)
        slope = -(first / mean + mean + theta * first)
        curvature = -(second / mean - (first / mean) ** 2 + 2 * first + theta * second)
        stretch = 1 + theta
        curvature = curvature * stretch**2 + slope * stretch
        # Past ξ = −1 there is no peak to find, and a zero slope ends the climb.
        slope = np.where(theta * mean > -1, slope * stretch, 0)
        return self._value(theta, mean), slope[:, None], curvature[:, None, None]

    def shape(self, params: Array, rows: Array) -> Array:
        return np.multiply(*self._bend(params[:, 0], rows))

    def ridge(self, t: Array, rows: Array) -> tuple[Array, Array]:
        theta, mean = self._bend(t, rows)
        return t[:, None], np.where(theta * mean > -1, self._value(theta, mean), np.log(-theta))

    def model(self, params: Array, rows: Array, offset: Array) -> GpdTail:
        theta, mean = self._bend(params[:, 0], rows)
        beta = np.minimum(mean * np.exp(-offset), np.where(theta < 0, -1 / theta, np.inf))
        return GpdTail(np.maximum(theta * beta, -1), beta * self.scale[rows])

    def rim(self, lowest_t: float, highest_t: float, floor: float) -> GpdTail:
        t = shape_search.swing(lowest_t, highest_t, _RIM_ANGLES)
        rows = np.zeros(t.size, int)
        spare = self._value(*self._bend(t, rows)) - floor
        return self.model(t[:, None], rows, shape_search.offset_costing(spare, _RIM_ANGLES))

    @ignoring_float_errors
    def estimate(self, thorough: bool) -> tuple[GpdTail, Array]:
        """The best model of each row with ξ ≥ −1, and its parameters for the search."""
        params, value = self.search(thorough)
        peak = self.model(params, np.arange(len(params)), np.zeros(len(params)))
        # Without a peak, a ridge that beats the boundary at θ = 0 is still rising at its far end.
        exponential = self._value(0.0, self.x.sum(axis=1) / self.count)
        on_boundary = np.maximum(value, exponential) < self.boundary_value
        xi = np.where(on_boundary, -1.0, peak.xi)
        return GpdTail(xi, np.where(on_boundary, self.scale, peak.beta)), params

    def _bend(self, t: Array, rows: Array) -> tuple[Array, Array]:
        theta, total = nonzero(np.expm1(t)), np.empty(t.size)
        for part in row_chunks(t.size, self.x.shape[1]):
            total[part] = np.log1p(theta[part, None] * self.x[rows[part]]).sum(axis=1)
        return theta, total / (theta * self.count[rows])

    @staticmethod
    def _value(theta: Values, mean: Array) -> Array:
        return -(np.log(mean) + theta * mean + 1)


def fit_mle(excesses: Array) -> tuple[Array, Array]:
    """ξ and β of each row by maximum likelihood."""
    xi, beta = np.empty((2, len(excesses)))
    for part in row_chunks(*excesses.shape):
        tail, _ = GpdLikelihood(excesses[part]).estimate(thorough=False)
        xi[part], beta[part] = tail.xi, tail.beta
    return xi, beta


@ignoring_float_errors
def fit_pwm(excesses: Array) -> tuple[Array, Array]:
    """ξ and β of each row by probability-weighted moments (Hosking and Wallis)."""
    count = np.count_nonzero(excesses, axis=1)
    larger = np.arange(excesses.shape[1], dtype=float)[::-1]
    a0 = excesses.sum(axis=1) / count
    a1 = np.einsum("ij,j->i", np.sort(excesses, axis=1), larger) / (count * (count - 1))
    xi = np.maximum(2 - a0 / np.maximum(a0 - 2 * a1, 0), -1)
    return xi, a0 * (1 - xi)


@ignoring_float_errors
def scale_given(xi: Array, excesses: Array) -> Array:
    """The most likely β of each row when its ξ is held."""
    count, top = np.count_nonzero(excesses, axis=1), excesses.max(axis=1)

    def too_small(beta: Array) -> Array:
        return (1 + xi) * (excesses / (beta[:, None] + xi[:, None] * excesses)).sum(axis=1) > count

    return bisect(too_small, np.maximum(-xi * top, 0), top, 36)
