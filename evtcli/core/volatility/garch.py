"""The GJR-GARCH(1,1) model (Glosten, Jagannathan and Runkle, 1993), fitted to rows of losses.

The fit maximises the Gaussian quasi-likelihood. Constants without a source were set by hand,
not fitted.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from evtcli.core.numerics.arrays import Array, Values, ignoring_float_errors, row_chunks
from evtcli.core.numerics.linear_filter import LinearFilter
from evtcli.core.numerics.newton import concatenate_derivatives, maximize
from evtcli.core.volatility.garch_likelihood import largest_b, loglik_derivatives
from evtcli.errors import FitError

MIN_PERIODS = 100
"""A shorter history is refused."""

# These two are those of the arch package, so that the likelihoods agree.
_BACKCAST_PERIODS = 75
_BACKCAST_DECAY = 0.94

# The search sees losses with the mean 0 and the variance 1. Its coordinates are the mean, ω,
# after_gain, after_loss, and b as a share of the largest stationary b.
_LOWER_BOUNDS = np.array([-1, 1e-9, 0, 0, 0])
_UPPER_BOUNDS = np.array([1, 10, 0.999, 0.999, 1])
_MAX_STEP = np.array([0.2, 0.3, 0.15, 0.15, 0.2])
_COLD_STARTS = np.array(
    [[0, 0.02, 0.03, 0.09, 0.98], [0, 0.3, 0.1, 0.2, 0.65], [0, 0.003, 0.005, 0.02, 0.997]]
)
"""Starting points with usual, low and very high persistence."""

# A search ends when the squared length of its Newton step, in standard errors, is below these.
_COLD_TOLERANCE = 1e-7
_WARM_TOLERANCE = 0.02
_RESAMPLE_TOLERANCE = 1.0

_CONSTANT_VARIANCE_LOGLIK = -0.5
"""The search's objective for a model without volatility clustering."""
_CLEAR_LOGLIK_GAIN = 0.02
"""A mean log-likelihood this far above that of a constant variance shows clear clustering."""
_OUTLIER_SIZE = 10
"""A loss this many standard deviations from the mean can give the likelihood another maximum."""
_MIN_IMPROVEMENT = 1e-7
"""A maximum replaces an earlier one only if its mean log-likelihood is higher by more than this."""
_MIN_RELATIVE_VARIANCE = 1e-6
"""A conditional variance below this share of the sample's shows an unbounded likelihood."""
_CHUNK_ELEMENTS = 1 << 17


@dataclass(frozen=True)
class Garch:
    """A batch of models hₜ = ω + a·e²ₜ₋₁ + b·hₜ₋₁, where the shock e is the loss less its mean.

    The weight a is `after_loss` if eₜ₋₁ > 0, and `after_gain` otherwise. Each parameter has an
    entry for each row, and is NaN where the fit failed. The names of the fields are JSON keys.
    """

    mean: Array
    omega: Array
    after_gain: Array
    after_loss: Array
    b: Array

    @property
    def persistence(self) -> Array:
        """The expected share of a rise in variance that lasts a period, for symmetric shocks."""
        return (self.after_gain + self.after_loss) / 2 + self.b

    @property
    def parameter_matrix(self) -> Array:
        """The parameters as a new (rows, 5) array, in the order of the fields."""
        return np.column_stack([self.mean, self.omega, self.after_gain, self.after_loss, self.b])

    def take(self, rows: Values) -> Self:
        """The batch of the models that a slice or an array of row numbers selects."""
        return type(self)(*(values[rows] for values in vars(self).values()))

    def variances(self, losses: Array, initial_variance: Array | None = None) -> Array:
        """The variance of each period given those before it, and of the period after the last.

        `losses` is (rows, n) and the result is (rows, n + 1). The variance before the first
        period is by default the `backcast` of the losses.
        """
        if initial_variance is None:
            initial_variance = backcast(losses)
        shocks = losses - self.mean[:, None]
        inputs = np.empty((len(shocks), shocks.shape[1] + 1))
        inputs[:, 0] = self.persistence * initial_variance
        inputs[:, 1:] = self._shock_weights(shocks.T).T * shocks**2
        inputs += self.omega[:, None]
        return LinearFilter(self.b, inputs.shape[1]).forward(inputs)

    def standardise(self, losses: Array) -> tuple[Array, Array]:
        """Each row's residuals eₜ/√hₜ, and its volatility in the period after the last."""
        volatility = np.sqrt(self.variances(losses))
        return (losses - self.mean[:, None]) / volatility[:, :-1], volatility[:, -1]

    def loglik(self, losses: Array) -> Array:
        """Each row's Gaussian log-likelihood, with its constant."""
        variances = self.variances(losses)[:, :-1]
        squared_shocks = (losses - self.mean[:, None]) ** 2
        return -0.5 * (np.log(2 * np.pi * variances) + squared_shocks / variances).sum(axis=1)

    def simulate(self, residuals: Array, first_variance: Values) -> Array:
        """The losses that these residuals produce. Both arrays are (periods, rows)."""
        growth = self.variance_growth(residuals)
        variances = np.empty_like(growth)
        variances[0] = first_variance
        # This is hₜ₊₁ = ω + growthₜ·hₜ, computed in place for speed.
        for current, factor, following in zip(variances, growth, variances[1:], strict=False):
            np.multiply(current, factor, out=following)
            following += self.omega
        return self.mean + np.sqrt(variances) * residuals

    def variance_growth(self, residuals: Array) -> Array:
        """The factor a·z² + b in hₜ₊₁ = ω + (a·z² + b)·hₜ, with rows on the last axis."""
        return self._shock_weights(residuals) * residuals**2 + self.b

    def _shock_weights(self, shocks: Array) -> Array:
        """The weight of each squared shock in the next variance, with rows on the last axis."""
        return self.after_gain + (self.after_loss - self.after_gain) * (shocks > 0)


def backcast(losses: Array) -> Array:
    """Each row's variance before its first period: a weighted mean of the first squared shocks."""
    shocks = losses[:, :_BACKCAST_PERIODS] - losses.mean(axis=1, keepdims=True)
    weights = _BACKCAST_DECAY ** np.arange(shocks.shape[1])
    return (shocks**2 * weights).sum(axis=1) / weights.sum()


@ignoring_float_errors
def fit(losses: Array, start: Garch | None = None, is_resample: bool = False) -> Garch:
    """Fit a model to each row of `losses`. A row that fails has NaN for parameters.

    Without a `start`, the best maximum from three cold starts wins. With one, the search begins
    there, and tries a cold start too where the result is in doubt. If `is_resample`, `start` is
    the model that simulated the rows, so about two Newton steps from there are enough.
    """
    centre = losses.mean(axis=1)
    scale = losses.std(axis=1)
    varies = scale > 1e-10 * np.abs(centre)
    standardised = np.where(varies[:, None], (losses - centre[:, None]) / scale[:, None], 0)
    params = np.full((len(losses), 5), np.nan)
    logliks = np.full(len(losses), -np.inf)

    pending = np.flatnonzero(varies)
    if start is not None:
        # Single precision is ample for the tolerances of a warm start, and halves the work.
        standardised = standardised.astype(np.float32)
        params[pending], logliks[pending] = _maximize_likelihood(
            standardised[pending],
            _warm_starts(start, scale)[pending],
            _RESAMPLE_TOLERANCE if is_resample else _WARM_TOLERANCE,
        )
        is_settled = np.isfinite(logliks) if is_resample else _is_clear(standardised, logliks)
        pending = pending[~is_settled[pending]]

    positions, start_numbers = np.nonzero(_cold_starts_to_try(params[pending], logliks[pending]))
    rows = pending[positions]
    cold_params, cold_logliks = _maximize_likelihood(
        standardised[rows],
        _COLD_STARTS[start_numbers],
        _COLD_TOLERANCE if start is None else _WARM_TOLERANCE,
    )
    for row, candidate, loglik in zip(rows, cold_params, cold_logliks, strict=True):
        if loglik > logliks[row] + _MIN_IMPROVEMENT:
            params[row], logliks[row] = candidate, loglik

    mean, omega, after_gain, after_loss, b_share = params.T
    b = b_share * largest_b(after_gain, after_loss)
    return Garch(centre + scale * mean, scale**2 * omega, after_gain, after_loss, b)


def fit_one(losses: Array) -> Garch:
    """Fit one series, as a batch of one model, or raise `FitError`."""
    if losses.size < MIN_PERIODS:
        raise FitError(
            f"too few periods: there are {losses.size} and a GARCH filter needs "
            f"{MIN_PERIODS}; use a longer history"
        )
    model = fit(losses[None])
    min_variance = _MIN_RELATIVE_VARIANCE * losses.var()
    if np.isnan(model.b[0]) or model.variances(losses[None]).min() < min_variance:
        zeros = int((losses == 0).sum())
        evidence = f" ({zeros:,} of {losses.size:,} losses are zeros)" if zeros else ""
        raise FitError(
            "the GARCH likelihood has no maximum, as happens when the price stands still for "
            f"long{evidence}; choose other dates with --start or --end"
        )
    return model


def _warm_starts(start: Garch, scale: Array) -> Array:
    """A model in the search's coordinates, for each row with these standard deviations."""
    b_share = start.b / largest_b(start.after_gain, start.after_loss)
    columns = [0 * scale, start.omega / scale**2, start.after_gain, start.after_loss, b_share]
    return np.column_stack(np.broadcast_arrays(*columns))


def _is_clear(standardised: Array, logliks: Array) -> Array:
    """Whether each row's maximum from a warm start can be trusted.

    Other local maxima come with weak clustering or with an outlier, and can trap a warm start.
    """
    has_clustering = logliks > _CONSTANT_VARIANCE_LOGLIK + _CLEAR_LOGLIK_GAIN
    return has_clustering & (np.abs(standardised).max(axis=1) < _OUTLIER_SIZE)


def _cold_starts_to_try(params: Array, logliks: Array) -> Array:
    """A (rows, starts) mask of the searches that are worth making.

    A row without a maximum tries every start. A row with one tries only the start whose share
    of b lies farthest from it.
    """
    farthest = np.abs(params[:, None, -1] - _COLD_STARTS[:, -1]).argmax(axis=1)
    is_farthest = farthest[:, None] == np.arange(len(_COLD_STARTS))
    return np.isinf(logliks[:, None]) | is_farthest


def _maximize_likelihood(losses: Array, starts: Array, tolerance: float) -> tuple[Array, Array]:
    """Each row's parameters and mean log-likelihood; NaN and −∞ where Newton's method fails."""
    size = losses.shape[1]
    backcasts = backcast(losses).astype(losses.dtype)

    def objective(params: Array, rows: Array) -> tuple[Array, Array, Array]:
        return concatenate_derivatives(
            loglik_derivatives(params[chunk], losses[rows[chunk]], backcasts[rows[chunk]])
            for chunk in row_chunks(rows.size, size, _CHUNK_ELEMENTS)
        )

    maxima = maximize(
        objective,
        starts,
        _LOWER_BOUNDS,
        _UPPER_BOUNDS,
        max_step=_MAX_STEP,
        tolerance=tolerance / size,
    )
    params = np.where(maxima.converged[:, None], maxima.refined, np.nan)
    return params, np.where(maxima.converged, maxima.value, -np.inf)
