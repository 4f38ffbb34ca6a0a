"""The multi-start search for the peaks (local maxima) of the mixture's likelihood.

1. Newton's method runs from a fixed grid of starts on binned data. That is cheap, and it smooths
   over the tiny peak that each observation makes under a hard threshold.
2. A profile over the location adds the best fits with a hard threshold.
3. Newton's method runs from the best of both on all the data.

Nothing is random, and the sample is divided by its median, so neither seed nor unit matters.
Every bound, start and tolerance here was set by hand, not fitted. benchmarks/mixture.py checks
that the search reaches at least the likelihood of the true parameters.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from evtcli.core.mixture.distribution import DynamicMixture
from evtcli.core.mixture.likelihood import loglik_derivatives, natural_parameters
from evtcli.core.numerics.arrays import Array, Values, ignoring_float_errors, log1p_over, row_chunks
from evtcli.core.numerics.newton import Optima, concatenate_derivatives, maximize

# The columns of the search parameters, which `likelihood` defines.
SHAPE, RATE, LOCATION, WIDTH, XI, SIGMA = range(6)

# The bounds for a sample whose median is 1. Those of the location come from the sample.
_LOWER = np.array([np.log(0.1), np.log(1e-4), np.nan, np.log(1e-6), 0, np.log(1e-4)])
_UPPER = np.array([np.log(20), np.log(1e3), np.nan, np.log(1e3), 4, np.log(1e4)])
_MIN_LOCATION_QUANTILE = 0.05
"""With a lower location, the Weibull would only model the rounding of prices."""
_MIN_BINNED_LOG_WIDTH = np.log(0.02)
"""Binned data cannot resolve a narrower change of weight."""
_MAX_STEP = np.array([0.5, 0.7, 0.4, 1.5, 0.25, 0.8])
"""The longest Newton step in each search parameter."""

_START_LOG_RATE = -0.3
"""This puts the Weibull's median near the sample's."""
_WEIBULL_LOG_IQR = 1.57
"""The interquartile range of ln x for a Weibull of shape 1: ln(ln 4 / ln(4/3))."""

_MAX_PEAKS = 5
_MAX_LOGLIK_GAP = 8.0
"""A peak this far below the best on binned data may still win on all of it."""
_SAME_LOGLIK = 2e-3
"""Two results whose log-likelihoods differ by less count as one peak."""
_SAME_POSITION = _MAX_STEP / 5
"""So do two that are this close in every search parameter."""

_MAX_UNBINNED_SIZE = 300
"""Binning a sample of this size or less would save little."""
_NODES_PER_ROW = 350
"""About how many quadrature nodes the likelihood appends to the data."""
_CHUNK_ELEMENTS = 1 << 13
"""The likelihood holds dozens of arrays of this size at once."""


@dataclass(frozen=True)
class MixturePeak:
    """One local maximum of the likelihood.

    Attributes
    ----------
    distribution : DynamicMixture
        The parameters at the maximum, in the unit of the losses.
    loglik : float
        The log-likelihood of the positive losses there.
    """

    distribution: DynamicMixture
    loglik: float


class MixtureSearch:
    """The search on one sample of positive losses.

    `scale` is the sample's median, and `log_x` holds ln(loss/scale) in rising order. `lower` and
    `upper` are the bounds of the search parameters.
    """

    def __init__(self, positive_losses: Array) -> None:
        self.scale = float(np.median(positive_losses))
        self.log_x = np.log(np.sort(positive_losses) / self.scale)
        self.lower, self.upper = _LOWER.copy(), _UPPER.copy()
        self.lower[LOCATION] = np.logaddexp(0, np.quantile(self.log_x, _MIN_LOCATION_QUANTILE))
        self.upper[LOCATION] = np.logaddexp(0, self.log_x[-1])

    def to_loss_units(self, params: Array) -> tuple[Values, ...]:
        """The parameters of `DynamicMixture`, from search parameters along the last axis."""
        shape, rate, location, width, xi, sigma = natural_parameters(params.T)
        scale = self.scale
        return shape, rate / scale, location * scale, width * scale, xi, sigma * scale

    def to_search_parameters(self, mixture: DynamicMixture) -> Array:
        """The inverse of `to_loss_units`."""
        scale = self.scale
        shape, rate = mixture.weibull_shape, mixture.weibull_rate * scale
        logs = np.log([shape, rate, 1 + mixture.location / scale, mixture.width / scale])
        return np.append(logs, [mixture.xi, np.log(mixture.sigma / scale)])

    def find_peaks(self, starts: Array | None = None) -> Optima:
        """The distinct peaks near the top, highest first; there may be none.

        With `starts`, rows of search parameters, only the peaks that they lead to are sought.
        """
        is_full_search = starts is None
        if starts is None:
            starts = self._starting_grid()
        binned_lower = self.lower.copy()
        binned_lower[WIDTH] = _MIN_BINNED_LOG_WIDTH
        rough = _maximize(
            starts, self._binned_data(), binned_lower, self.upper, tolerance=1e-7, iterations=45
        )
        candidates = rough.params[self._distinct_rows(rough, np.isfinite(rough.value))]
        if is_full_search:
            candidates = np.vstack([candidates, self._hard_threshold_starts()])
        exact = _maximize(
            candidates, self._all_data(), self.lower, self.upper, tolerance=1e-9, iterations=200
        )
        rows = self._distinct_rows(exact, exact.converged)
        return Optima(*(column[rows] for column in vars(exact).values()))

    def _starting_grid(self) -> Array:
        """36 starts: six locations, two widths and three GPD scales."""
        log_shape = self._starting_log_shape()
        locations = np.exp(np.quantile(self.log_x, [0.15, 0.5, 0.8, 0.95, 0.995, 1]))
        starts = []
        for location, relative_width, sigma in product(locations, (0.05, 0.6), (0.4, 1, 3)):
            mixing = [np.log1p(0.9 * location), np.log(relative_width * (1 + location))]
            starts.append([log_shape, _START_LOG_RATE, *mixing, 0.3, np.log(sigma)])
        return np.array(starts)

    def _starting_log_shape(self) -> float:
        """ln of the Weibull shape that matches the interquartile range of ln x."""
        lower_quartile, upper_quartile = np.quantile(self.log_x, [0.25, 0.75])
        return np.log(_WEIBULL_LOG_IQR / max(upper_quartile - lower_quartile, 0.1))

    def _hard_threshold_starts(self) -> Array:
        """The three best fits with the least width, from a profile over the location.

        Each round fits the two components with the location fixed, keeps the best fits, and moves
        their locations to the best place for those components.
        """
        levels = np.append(np.linspace(0.06, 0.8, 10), 1 - np.geomspace(0.15, 0.002, 12))
        starts = np.empty((levels.size, 6))
        starts[:, LOCATION] = np.logaddexp(0, np.quantile(self.log_x, levels))
        starts[:, WIDTH] = self.lower[WIDTH]
        # Neither component may start out of reach of the data that it must now explain alone.
        starts[:, [SHAPE, RATE, XI, SIGMA]] = self._starting_log_shape(), _START_LOG_RATE, 0.2, 0
        fixed = [LOCATION, WIDTH]
        for survivors in (5, 3, 3):
            lower = np.tile(self.lower, (len(starts), 1))
            upper = np.tile(self.upper, (len(starts), 1))
            lower[:, fixed] = upper[:, fixed] = starts[:, fixed]
            fits = _maximize(starts, self._all_data(), lower, upper, tolerance=1e-5, iterations=15)
            starts = fits.params[np.argsort(-fits.value)[:survivors]]
            starts[:, LOCATION] = [self._best_hard_location(params) for params in starts]
        return starts

    @ignoring_float_errors
    def _best_hard_location(self, params: Array) -> float:
        """ln(1 + u) for the best hard threshold u midway between two observations.

        With the components fixed, the log-likelihood is a constant plus the sum of ln(f/g) over
        the observations below u, less n·ln Z, where Z = F(u) + 1 − G(u) has a closed form.
        """
        shape, rate, _, _, xi, sigma = natural_parameters(params)
        x = np.exp(self.log_x)
        is_allowed = np.log1p(x[:-1]) >= self.lower[LOCATION]
        gaps = np.flatnonzero((np.diff(x) > 1e-5) & is_allowed)
        if not gaps.size:
            return params[LOCATION]
        thresholds = (x[gaps] + x[gaps + 1]) / 2
        hazard = (rate * x) ** shape
        log_f_over_g = np.log(shape * hazard * sigma / x) - hazard
        log_f_over_g += (1 + xi) * log1p_over(xi, x / sigma)
        gpd_above = np.exp(-log1p_over(xi, thresholds / sigma))
        weibull_below = -np.expm1(-((rate * thresholds) ** shape))
        logliks = np.cumsum(log_f_over_g)[gaps] - x.size * np.log(gpd_above + weibull_below)
        return np.log1p(thresholds[np.argmax(np.nan_to_num(logliks, nan=-np.inf))])

    def _distinct_rows(self, peaks: Optima, is_usable: Array) -> list[int]:
        """The usable rows near the top, highest first, without repeats of one peak."""
        logliks = peaks.value * self.log_x.size
        positions = peaks.params.copy()
        # All tiny widths are the same hard threshold, however much their logarithms differ.
        positions[:, WIDTH] = np.log1p(np.exp(positions[:, WIDTH]))
        kept: list[int] = []
        for row in np.argsort(-logliks, kind="stable"):
            if not is_usable[row] or (kept and logliks[row] < logliks[kept[0]] - _MAX_LOGLIK_GAP):
                continue
            is_close = (np.abs(positions[kept] - positions[row]) < _SAME_POSITION).all(axis=1)
            is_as_high = logliks[kept] - logliks[row] < _SAME_LOGLIK
            if not (is_close | is_as_high).any():
                kept.append(int(row))
        return kept[:_MAX_PEAKS]

    def _all_data(self) -> tuple[Array, Array]:
        """Every ln x, with equal weights."""
        return self.log_x, np.full(self.log_x.size, 1 / self.log_x.size)

    def _binned_data(self) -> tuple[Array, Array]:
        """Two weighted points for each bin, which keep its mean and variance of ln x.

        The bins shrink to single observations at both ends of the sample.
        """
        size = self.log_x.size
        if size <= _MAX_UNBINNED_SIZE:
            return self._all_data()
        even_ranks = np.linspace(0, size, 40).astype(int)
        geometric_ranks = np.geomspace(1, size, 40).astype(int)
        edges = np.concatenate([even_ranks, geometric_ranks[::2], size - geometric_ranks])
        bin_starts = np.unique(edges)[:-1]
        counts = np.diff(bin_starts, append=size)
        means = np.add.reduceat(self.log_x, bin_starts) / counts
        squares = np.add.reduceat((self.log_x - np.repeat(means, counts)) ** 2, bin_starts)
        sds = np.sqrt(squares / counts)
        return np.concatenate([means - sds, means + sds]), np.tile(counts / size / 2, 2)


def _maximize(
    starts: Array,
    data: tuple[Array, Array],
    lower: Array,
    upper: Array,
    *,
    tolerance: float,
    iterations: int,
) -> Optima:
    """Newton's method from each row of `starts`. `data` holds ln x and the weights."""
    log_x, weights = data

    def objective(params: Array, rows: Array) -> tuple[Array, Array, Array]:
        chunks = row_chunks(len(params), log_x.size + _NODES_PER_ROW, _CHUNK_ELEMENTS)
        return concatenate_derivatives(
            loglik_derivatives(params[chunk], log_x, weights) for chunk in chunks
        )

    return maximize(
        objective,
        starts,
        lower,
        upper,
        max_step=_MAX_STEP,
        tolerance=tolerance,
        iterations=iterations,
    )
