"""Statistics of where breaches fall, for a real record or a batch of simulated ones.

A row holds the places of its breaches in rising order, padded with the length of the record.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evtcli.core.numerics.arrays import Array, Values, ignoring_float_errors

_LAGS = 4
_SHAPES = (0.001, 10.0)


@dataclass(frozen=True, eq=False)
class Breaches:
    places: Array
    size: int
    chance: float

    @classmethod
    def of(cls, breached: Array, level: float) -> "Breaches":
        places = np.append(np.flatnonzero(breached), breached.size)
        return cls(places[None], breached.size, 1 - level)

    @cached_property
    def is_real(self) -> Array:
        return self.places < self.size

    @cached_property
    def counts(self) -> Array:
        return self.is_real.sum(axis=1)

    def take(self, values: Array) -> Array:
        """The values of the periods that were breached, with 0 for padding."""
        return np.append(values, 0)[self.places]

    @cached_property
    def coverage(self) -> Array:
        """Kupiec's likelihood ratio."""
        rest = self.size - self.counts
        promised = self.counts * np.log(self.chance) + rest * np.log1p(-self.chance)
        return np.maximum(2 * (_best_loglik(self.counts, rest) - promised), 0)

    @cached_property
    def independence(self) -> Array:
        """Christoffersen's likelihood ratio against: a breach does not make the next likelier."""
        repeat = ((np.diff(self.places) == 1) & self.is_real[:, 1:]).sum(axis=1)
        onset = self.counts - (self.places[:, 0] == 0) - repeat
        end = self.counts - (self.places == self.size - 1).any(axis=1) - repeat
        calm = self.size - 1 - repeat - onset - end
        apart = _best_loglik(onset, calm) + _best_loglik(repeat, end)
        return np.maximum(2 * (apart - _best_loglik(onset + repeat, calm + end)), 0)

    @cached_property
    @ignoring_float_errors
    def duration(self) -> Array:
        """Christoffersen and Pelletier's ratio against: the waits have no memory; 0 without any."""
        ended = np.minimum(self.places, self.size - 1)
        waits = np.diff(ended, prepend=-1)
        waits[:, 0] *= self.places[:, 0] > 0
        is_whole = self.is_real & (np.arange(waits.shape[1]) > 0)
        logs, is_wait = np.log(np.maximum(waits, 1)), waits > 0
        count, total = is_whole.sum(axis=1), (logs * is_whole).sum(axis=1)

        def moments(shape: Array) -> tuple[Array, Array, Array]:
            powers = np.exp(shape[:, None] * logs) * is_wait
            whole, tilted = powers.sum(axis=1), powers * logs
            return whole, tilted.sum(axis=1) / whole, np.einsum("ij,ij->i", tilted, logs) / whole

        def loglik(shape: Array) -> Array:
            return count * np.log(shape / moments(shape)[0]) + (shape - 1) * total

        # With the scale at its best the likelihood is concave in the Weibull's shape.
        shape = np.ones(len(waits))
        for _ in range(10):
            _, mean, square = moments(shape)
            step = (1 / shape + total / count - mean) / (1 / shape**2 + square - mean**2)
            shape = np.clip(np.maximum(shape + np.nan_to_num(step), shape / 2), *_SHAPES)
        return np.where(count > 0, np.maximum(2 * (loglik(shape) - loglik(0 * shape + 1)), 0), 0)

    def dynamic_quantile(self, losses: Array, var: Array) -> Array:
        """Engle and Manganelli's statistic against: nothing known beforehand foretells a breach.

        The regression on 1, the VaR, the last squared loss and four lags is worked out from the
        places alone, which makes a batch cheap.
        """
        size, places = self.size, self.places
        known = np.column_stack([np.ones(size - _LAGS), var[_LAGS:], losses[_LAGS - 1 : -1] ** 2])
        axes, lengths, _ = np.linalg.svd(known / _nonzero(np.abs(known).max(axis=0)), False)
        basis = np.pad(axes[:, lengths > 1e-9 * lengths[0]], [(_LAGS, _LAGS + 1), (0, 0)])
        lags = range(_LAGS + 1)
        is_in = [(places + lag >= _LAGS) & (places + lag < size) for lag in lags]
        along = np.stack([basis.take(places + lag, axis=0).sum(axis=1) for lag in lags], axis=1)
        shared = np.zeros((len(places), _LAGS + 1, _LAGS + 1))
        shared[:, lags, lags] = np.transpose([own.sum(axis=1) for own in is_in])
        for skip in range(1, min(_LAGS + 1, places.shape[1])):
            gaps = places[:, skip:] - places[:, :-skip]
            rows, firsts = np.nonzero((gaps <= _LAGS) & self.is_real[:, skip:])
            for lag in lags[1:]:
                other = lag - gaps[rows, firsts]
                counts = (other >= 0) & is_in[lag][rows, firsts]
                np.add.at(shared, (rows[counts], lag, other[counts]), 1)
                np.add.at(shared, (rows[counts], other[counts], lag), 1)
        left = shared - along @ along.transpose(0, 2, 1)
        weights = np.linalg.solve(left[:, 1:, 1:] + 1e-7 * np.eye(_LAGS), left[:, 1:, :1])
        explained = ((along[:, 0] - self.chance * basis.sum(axis=0)) ** 2).sum(axis=1)
        explained += (weights * left[:, 1:, :1]).sum(axis=(1, 2))
        return explained / (self.chance * (1 - self.chance))

    def errors(self, overshoots: Array, var: Array, es: Array) -> Array:
        """The sums of Nolde and Ziegel's two errors, which average 0 for right forecasts."""
        beyond = overshoots.sum(axis=1) / self.chance - (es - var).sum()
        return np.array([self.size * self.chance - self.counts, beyond])

    def calibration(self, overshoots: Array, var: Array, es: Array) -> Array:
        """Nolde and Ziegel's statistic against: VaR and ES are both right on average."""
        chance, size, gap = self.chance, self.size, es - var
        unit = _nonzero(np.abs(gap).max())
        gap, jumps = gap / unit, overshoots / (chance * unit)
        first, second = self.errors(overshoots, var, es) / np.array([[1], [unit]])
        first_square = size * chance**2 + self.counts * (1 - 2 * chance)
        second_square = gap @ gap + (jumps * (jumps - 2 * self.take(gap))).sum(axis=1)
        product = chance * second - (jumps - self.take(gap)).sum(axis=1)
        slope = product / first_square
        rest = second_square - slope * product
        apart = np.where(rest > 1e-10 * second_square, (second - slope * first) ** 2, 0)
        return first**2 / first_square + apart / _nonzero(rest)

    def z2(self, overshoots: Array, var: Array, es: Array) -> Array:
        """Acerbi and Székely's statistic, which is below 0 if ES was too low."""
        ratios = (self.take(var) + overshoots) * self.take(1 / es)
        return 1 - ratios.sum(axis=1) / (self.size * self.chance)


@ignoring_float_errors
def _best_loglik(*counts: Array) -> Array:
    total: Values = sum(counts)
    return np.sum([np.where(own > 0, own * np.log(own / total), 0) for own in counts], axis=0)


def _nonzero(values: Values) -> Values:
    return np.where(values == 0, 1, values)
