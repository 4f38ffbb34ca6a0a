"""The GJR-GARCH(1,1) volatility filter, fitted by Gaussian quasi-likelihood to rows of losses."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from evtcli.core.numerics.arrays import Array, Values, ignoring_float_errors, row_chunks
from evtcli.core.numerics.linear_filter import Decay
from evtcli.core.numerics.newton import joined, maximize
from evtcli.errors import FitError

FEWEST_PERIODS = 100

# The search runs over the mean, ω, the two weights of a squared shock, and the share that b takes
# of what they leave below 1. Stationarity is then a box.
_MOST_PERSISTENT = 1 - 1e-6
_LOWER = np.array([-1, 1e-9, 0, 0, 0])
_UPPER = np.array([1, 10, 0.999, 0.999, 1])
_MAX_STEP = np.array([0.2, 0.3, 0.15, 0.15, 0.2])
_COLD_STARTS = np.array(
    [[0, 0.02, 0.03, 0.09, 0.98], [0, 0.3, 0.1, 0.2, 0.65], [0, 0.003, 0.005, 0.02, 0.997]]
)
_CLEAR_GAIN = 0.02
"""In mean log-likelihood, over a constant variance."""
_WILD = 10
_COLD_SLACK, _WARM_SLACK, _RESAMPLE_SLACK = 1e-7, 0.02, 1.0
"""The squared length of a climb's last Newton step, in standard errors."""


@dataclass(frozen=True)
class Garch:
    """hₜ = ω + (after_gain or after_loss)·e²ₜ₋₁ + b·hₜ₋₁, where e is the loss less its mean.

    Each parameter has an entry for each row; a failed fit is NaN.
    """

    mean: Array
    omega: Array
    after_gain: Array
    after_loss: Array
    b: Array

    @property
    def persistence(self) -> Array:
        return (self.after_gain + self.after_loss) / 2 + self.b

    @property
    def table(self) -> Array:
        return np.column_stack(list(vars(self).values()))

    def take(self, rows: Values) -> Self:
        return type(self)(*(values[rows] for values in vars(self).values()))

    def weight(self, shocks: Array) -> Array:
        """What a squared shock adds to the next variance; rows along the last axis."""
        return self.after_gain + (self.after_loss - self.after_gain) * (shocks > 0)

    def variances(self, losses: Array, start: Array | None = None) -> Array:
        """The variance of each period given those before it, and of the period after the last."""
        shocks = losses - self.mean[:, None]
        inputs = np.empty((len(shocks), shocks.shape[1] + 1))
        inputs[:, 0] = self.persistence * (starting_variance(losses) if start is None else start)
        inputs[:, 1:] = self.weight(shocks.T).T * shocks**2
        inputs += self.omega[:, None]
        return Decay(self.b, inputs.shape[1]).forward(inputs)

    def standardise(self, losses: Array) -> tuple[Array, Array]:
        """The residuals, and the volatility of the period after the last."""
        volatility = np.sqrt(self.variances(losses))
        return (losses - self.mean[:, None]) / volatility[:, :-1], volatility[:, -1]

    def loglik(self, losses: Array) -> Array:
        variances = self.variances(losses)[:, :-1]
        squares = (losses - self.mean[:, None]) ** 2
        return -0.5 * (np.log(2 * np.pi * variances) + squares / variances).sum(axis=1)

    def run(self, residuals: Array, first_variance: Values) -> Array:
        """The losses that residuals make, with time on the first axis and rows on the last."""
        growth = self.weight(residuals) * residuals**2 + self.b
        variances = np.empty_like(growth)
        variances[0] = first_variance
        for now, factor, following in zip(variances, growth, variances[1:], strict=False):
            np.multiply(now, factor, out=following)
            following += self.omega
        return self.mean + np.sqrt(variances) * residuals


def starting_variance(losses: Array) -> Array:
    """The variance before the first period: a fading mean of the first 75 squared shocks."""
    shocks = losses[:, :75] - losses.mean(axis=1, keepdims=True)
    weights = 0.94 ** np.arange(shocks.shape[1])
    return (shocks**2 * weights).sum(axis=1) / weights.sum()


@ignoring_float_errors
def fit(losses: Array, start: Garch | None = None, is_resample: bool = False) -> Garch:
    """Fit each row from three cold starts, or from a warm `start` and in doubt a cold one too.

    A resample's `start` is the model that made it, so two Newton steps from there are enough.
    """
    centre, scale = losses.mean(axis=1), losses.std(axis=1)
    varies = scale > 1e-10 * np.abs(centre)
    x = np.where(varies[:, None], (losses - centre[:, None]) / scale[:, None], 0)
    params, value = np.full((len(x), 5), np.nan), np.full(len(x), -np.inf)
    rows = np.flatnonzero(varies)
    if start is not None:
        room = _MOST_PERSISTENT - (start.after_gain + start.after_loss) / 2
        warm = [0 * scale, start.omega / scale**2, start.after_gain, start.after_loss]
        begin = np.column_stack(np.broadcast_arrays(*warm, start.b / room))
        # Single precision is ample for these slacks, and halves the work.
        x, slack = x.astype(np.float32), _RESAMPLE_SLACK if is_resample else _WARM_SLACK
        params[rows], value[rows] = _climb(x[rows], begin[rows], slack)
        # Rival peaks come with weak clustering or a wild outlier, and can trap a warm start.
        is_clear = (value > _CLEAR_GAIN - 0.5) & (np.abs(x).max(axis=1) < _WILD)
        rows = rows[~(np.isfinite(value) if is_resample else is_clear)[rows]]
    # After a warm peak, only the cold start farthest from it is worth a climb.
    farthest = np.abs(params[rows, None, 4] - _COLD_STARTS[:, 4]).argmax(axis=1)
    tries = np.isinf(value[rows, None]) | (farthest[:, None] == np.arange(len(_COLD_STARTS)))
    owners, starts = np.nonzero(tries)
    peaks, heights = _climb(
        x[rows[owners]], _COLD_STARTS[starts], _COLD_SLACK if start is None else _WARM_SLACK
    )
    for row, peak, height in zip(rows[owners], peaks, heights, strict=True):
        if height > value[row] + 1e-7:
            params[row], value[row] = peak, height
    mean, omega, after_gain, after_loss, share = params.T
    b = share * (_MOST_PERSISTENT - (after_gain + after_loss) / 2)
    return Garch(centre + scale * mean, scale**2 * omega, after_gain, after_loss, b)


def fit_one(losses: Array) -> Garch:
    """The GARCH filter of one series, or `FitError`."""
    if losses.size < FEWEST_PERIODS:
        raise FitError(
            f"too few periods: there are {losses.size} and a GARCH filter needs "
            f"{FEWEST_PERIODS}; use a longer history"
        )
    fitted = fit(losses[None])
    if np.isnan(fitted.b[0]) or fitted.variances(losses[None]).min() < 1e-6 * losses.var():
        zeros = int((losses == 0).sum())
        seen = f" ({zeros:,} of {losses.size:,} losses are zeros)" if zeros else ""
        raise FitError(
            "the GARCH likelihood has no maximum, as happens when the price stands still for "
            f"long{seen}; choose other dates with --start or --end"
        )
    return fitted


def _climb(x: Array, start: Array, slack: float) -> tuple[Array, Array]:
    before = starting_variance(x).astype(x.dtype)

    def objective(params: Array, rows: Array) -> tuple[Array, Array, Array]:
        chunks = row_chunks(rows.size, x.shape[1], 1 << 17)
        return joined(derivatives(params[at], x[rows[at]], before[rows[at]]) for at in chunks)

    peaks = maximize(
        objective, start, _LOWER, _UPPER, max_step=_MAX_STEP, tolerance=slack / x.shape[1]
    )
    found = peaks.converged
    return np.where(found[:, None], peaks.refined, np.nan), np.where(found, peaks.value, -np.inf)


def derivatives(params: Array, x: Array, before: Array) -> tuple[Array, Array, Array]:
    """The mean log-likelihood less its constant, with the exact gradient and Hessian."""
    rows, size = x.shape
    mean, omega, after_gain, after_loss, share = params.astype(x.dtype).T[:, :, None]
    room = _MOST_PERSISTENT - (after_gain + after_loss) / 2
    b, shock = share * room, x - mean
    loss = np.maximum(shock[:, :-1], 0)
    gain = shock[:, :-1] - loss

    # The slopes of h by the mean, ω, the two weights and b obey the recursion of h itself.
    slopes, decay = np.empty((rows, 5, size), x.dtype).transpose(1, 0, 2), Decay(b[:, 0], size)
    slopes[0, :, 0], slopes[0, :, 1:] = 0, -2 * (after_gain * gain + after_loss * loss)
    slopes[1], slopes[2:4, :, 0] = 1, before / 2
    slopes[2, :, 1:], slopes[3, :, 1:] = gain * gain, loss * loss
    inputs = omega + after_gain * slopes[2] + after_loss * slopes[3]
    inputs[:, 0] += b[:, 0] * before
    h = decay.forward(inputs)
    slopes[4, :, 0], slopes[4, :, 1:] = before, h[:, :-1]
    slopes = decay.forward(slopes.transpose(1, 0, 2))

    precision = 1 / h
    pull = shock * precision
    squares = shock * pull
    by_h = 0.5 * (squares - 1) * precision
    weights = np.zeros((rows, 3, size), x.dtype)
    weights[:, 0], weights[:, 1] = by_h, -pull * precision
    # Run backwards, the filter gives every second derivative of h its weight in one pass.
    echo = decay.backward(by_h)[:, 1:]
    weights[:, 2, :-1] = echo
    slope, with_mean, with_b = (weights @ slopes.transpose(0, 2, 1)).transpose(1, 0, 2)
    slope[:, 0] += pull.sum(axis=1)
    with_mean[:, 2] -= 2 * np.einsum("ij,ij->i", echo, gain)
    with_mean[:, 3] -= 2 * np.einsum("ij,ij->i", echo, loss)
    curvature = (slopes * ((0.5 - squares) * precision**2)[:, None]) @ slopes.transpose(0, 2, 1)
    for at, mixed in ((0, with_mean), (4, with_b)):
        curvature[:, at] += mixed
        curvature[:, :, at] += mixed
    shock_weights = after_gain + (after_loss - after_gain) * (loss > 0)
    curvature[:, 0, 0] += 2 * np.einsum("ij,ij->i", echo, shock_weights) - precision.sum(axis=1)

    chain = np.tile(np.eye(5), (rows, 1, 1))
    chain[:, 4, 2:4], chain[:, 4, 4] = -share / 2, room[:, 0]
    curvature = chain.transpose(0, 2, 1) @ curvature @ chain
    curvature[:, 4, 2:4] -= slope[:, 4:] / 2
    curvature[:, 2:4, 4] -= slope[:, 4:] / 2
    value = -0.5 * (np.log(h) + squares).mean(axis=1, dtype=float)
    return value, (slope[:, None] @ chain)[:, 0] / size, curvature / size
