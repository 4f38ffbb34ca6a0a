"""The search for every peak of the mixture's likelihood.

A fixed grid of starts is climbed on binned data, which is cheap and smooths over the tiny peak
that each observation makes under a hard threshold. The best peaks are then climbed on all the data.
Nothing is random, and the sample is divided by its median, so neither seed nor unit matters.
"""

from itertools import product

import numpy as np

from evtcli.core.mixture.distribution import DynamicMixture
from evtcli.core.mixture.likelihood import derivatives, natural
from evtcli.core.numerics.arrays import Array, Values, ignoring_float_errors, log1p_over, row_chunks
from evtcli.core.numerics.newton import Peaks, joined, maximize

LOCATION, WIDTH, XI = 2, 3, 4
_LOWER = np.array([np.log(0.1), np.log(1e-4), np.nan, np.log(1e-6), 0, np.log(1e-4)])
_UPPER = np.array([np.log(20), np.log(1e3), np.nan, np.log(1e3), 4, np.log(1e4)])
_MAX_STEP = np.array([0.5, 0.7, 0.4, 1.5, 0.25, 0.8])
_BINNED_WIDTH = np.log(0.02)
_CONTENDING = 8.0
"""A peak this far below the best on binned data may still win on all of it."""
_MOST_PEAKS = 5


class MixtureSearch:
    def __init__(self, positive: Array) -> None:
        self.scale = float(np.median(positive))
        self.log_x = np.log(np.sort(positive) / self.scale)
        self.lower, self.upper = _LOWER.copy(), _UPPER.copy()
        # Below the smallest twentieth, the Weibull would only model the rounding of prices.
        self.lower[LOCATION] = np.logaddexp(0, np.quantile(self.log_x, 0.05))
        self.upper[LOCATION] = np.logaddexp(0, self.log_x[-1])

    def in_units(self, params: Array) -> tuple[Values, ...]:
        shape, rate, location, width, xi, sigma = natural(params.T)
        scale = self.scale
        return shape, rate / scale, location * scale, width * scale, xi, sigma * scale

    def from_units(self, mixture: DynamicMixture) -> Array:
        scaled = [mixture.weibull_rate * self.scale, 1 + mixture.location / self.scale]
        logs = np.log([mixture.weibull_shape, *scaled, mixture.width / self.scale])
        return np.append(logs, [mixture.xi, np.log(mixture.sigma / self.scale)])

    def peaks(self, starts: Array | None = None) -> Peaks:
        """The distinct peaks that contend for the top, highest first."""
        lower = self.lower.copy()
        lower[WIDTH] = _BINNED_WIDTH
        begin = self._grid() if starts is None else starts
        rough = _climb(begin, self._binned(), lower, self.upper, 1e-7, 45)
        begin = rough.params[self._distinct(rough, np.isfinite(rough.value))]
        if starts is None:
            begin = np.vstack([begin, self._hard_thresholds(begin[0])])
        fine = _climb(begin, self._whole(), self.lower, self.upper, 1e-9, 200)
        kept = self._distinct(fine, fine.converged)
        return Peaks(*(part[kept] for part in vars(fine).values()))

    def _hard_thresholds(self, near: Array) -> Array:
        """The best fits with no width, from a profile over the location."""
        shares = np.append(np.linspace(0.06, 0.8, 10), 1 - np.geomspace(0.15, 0.002, 12))
        starts = np.tile(near, (shares.size, 1))
        starts[:, LOCATION] = np.logaddexp(0, np.quantile(self.log_x, shares))
        starts[:, WIDTH] = self.lower[WIDTH]
        # Neither component may start out of reach of the data that it must now explain alone.
        starts[:, [0, 1, 4, 5]] = self._grid()[0, 0], -0.3, 0.2, 0
        for keep in (5, 3, 3):
            lower, upper = (np.tile(end, (len(starts), 1)) for end in (self.lower, self.upper))
            lower[:, 2:4] = upper[:, 2:4] = starts[:, 2:4]
            found = _climb(starts, self._whole(), lower, upper, 1e-5, 15)
            starts = found.params[np.argsort(-found.value)[:keep]]
            starts[:, LOCATION] = [self._best_cut(params) for params in starts]
        return starts

    @ignoring_float_errors
    def _best_cut(self, params: Array) -> float:
        """The best place between two observations for a hard threshold, all else held."""
        shape, rate, _, _, xi, sigma = natural(params)
        x = np.exp(self.log_x)
        gaps = np.flatnonzero((np.diff(x) > 1e-5) & (np.log1p(x[:-1]) >= self.lower[LOCATION]))
        cuts, hazard = (x[gaps] + x[gaps + 1]) / 2, (rate * x) ** shape
        log_ratio = np.log(shape * hazard * sigma / x) - hazard
        log_ratio += (1 + xi) * log1p_over(xi, x / sigma)
        mass = np.exp(-log1p_over(xi, cuts / sigma)) - np.expm1(-((rate * cuts) ** shape))
        logliks = np.nan_to_num(np.cumsum(log_ratio)[gaps] - x.size * np.log(mass), nan=-np.inf)
        return np.log1p(cuts[np.argmax(logliks)]) if gaps.size else params[LOCATION]

    def _distinct(self, peaks: Peaks, usable: Array) -> list[int]:
        kept: list[int] = []
        loglik = peaks.value * self.log_x.size
        places = peaks.params.copy()
        places[:, WIDTH] = np.log1p(np.exp(places[:, WIDTH]))
        for row in np.argsort(-loglik, kind="stable"):
            if not usable[row] or (kept and loglik[row] < loglik[kept[0]] - _CONTENDING):
                continue
            is_near = (np.abs(places[kept] - places[row]) < _MAX_STEP / 5).all(axis=1)
            if not (is_near | (loglik[kept] - loglik[row] < 2e-3)).any():
                kept.append(int(row))
        return kept[:_MOST_PEAKS]

    def _whole(self) -> tuple[Array, Array]:
        return self.log_x, np.full(self.log_x.size, 1 / self.log_x.size)

    def _binned(self) -> tuple[Array, Array]:
        """Two points a bin, with its mean and spread; bins shrink to one value at the ends."""
        size = self.log_x.size
        if size <= 300:
            return self._whole()
        ends = np.geomspace(1, size, 40).astype(int)
        cuts = [np.linspace(0, size, 40).astype(int), ends[::2], size - ends]
        starts = np.unique(np.concatenate(cuts))[:-1]
        counts = np.diff(starts, append=size)
        means = np.add.reduceat(self.log_x, starts) / counts
        squares = np.add.reduceat((self.log_x - np.repeat(means, counts)) ** 2, starts)
        spread = np.sqrt(squares / counts)
        return np.concatenate([means - spread, means + spread]), np.tile(counts / size / 2, 2)

    def _grid(self) -> Array:
        quartiles = np.quantile(self.log_x, [0.25, 0.75])
        shape = np.log(1.57 / max(quartiles[1] - quartiles[0], 0.1))
        locations = np.exp(np.quantile(self.log_x, [0.15, 0.5, 0.8, 0.95, 0.995, 1]))
        starts = []
        for location, width, sigma in product(locations, (0.05, 0.6), (0.4, 1, 3)):
            weight = [np.log1p(0.9 * location), np.log(width * (1 + location))]
            starts.append([shape, -0.3, *weight, 0.3, np.log(sigma)])
        return np.array(starts)


def _climb(
    starts: Array,
    data: tuple[Array, Array],
    lower: Array,
    upper: Array,
    tolerance: float,
    iterations: int,
) -> Peaks:
    def objective(params: Array, rows: Array) -> tuple[Array, Array, Array]:
        chunks = row_chunks(len(params), data[0].size + 350, 1 << 13)
        return joined(derivatives(params[at], *data) for at in chunks)

    return maximize(
        objective,
        starts,
        lower,
        upper,
        max_step=_MAX_STEP,
        tolerance=tolerance,
        iterations=iterations,
    )
