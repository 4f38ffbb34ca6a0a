"""Backtest statistics, for one real sequence of VaR exceptions or a batch of simulated ones.

An exception is a loss above its VaR forecast. Every statistic is computed from the positions of
the exceptions alone, which makes a batch of long sequences cheap.

In the formulas, T is the number of forecasts, p = 1 − level, L_t is the loss of period t, and
I_t is 1 for an exception and 0 otherwise.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evtcli.core.numerics.arrays import Array, Values, ignoring_float_errors

DQ_LAGS = 4
"""Lagged exceptions in the dynamic quantile regression, as in Engle and Manganelli (2004)."""

# The duration test's search for the Weibull shape. These were set by hand, not fitted.
_MIN_WEIBULL_SHAPE = 0.001
_MAX_WEIBULL_SHAPE = 10.0
_NEWTON_STEPS = 10

_RIDGE = 1e-7
"""Keeps the dynamic quantile regression solvable when a lag has no exceptions."""


@dataclass(frozen=True, eq=False)
class ExceptionSequences:
    """Sequences of equal length, one in each row. Every statistic has one value for each row.

    Methods that test ES take `excesses`: the loss less the VaR at each of `positions`, with 0 for
    padding. Their `var` and `es` have one value for each period, and are the same for all rows.
    """

    positions: Array
    """The periods of a row's exceptions in rising order, padded at least once with `size`."""
    size: int
    """T, the number of forecasts."""
    probability: float
    """p, the probability of an exception if the forecasts are right."""

    @classmethod
    def from_indicators(cls, is_exception: Array, level: float) -> "ExceptionSequences":
        """A batch of one sequence, from a Boolean for each period."""
        positions = np.append(np.flatnonzero(is_exception), is_exception.size)
        return cls(positions[None], is_exception.size, 1 - level)

    @cached_property
    def is_exception(self) -> Array:
        """Whether each entry of `positions` is an exception rather than padding."""
        return self.positions < self.size

    @cached_property
    def counts(self) -> Array:
        """The number of exceptions in each row."""
        return self.is_exception.sum(axis=1)

    def at_exceptions(self, values: Array) -> Array:
        """From one value for each period, those at `positions`, with 0 for padding."""
        return np.append(values, 0)[self.positions]

    @cached_property
    def coverage(self) -> Array:
        """The likelihood ratio of Kupiec (1995). Null hypothesis: exceptions have probability p."""
        others = self.size - self.counts
        null_loglik = self.counts * np.log(self.probability) + others * np.log1p(-self.probability)
        return np.maximum(2 * (_max_bernoulli_loglik(self.counts, others) - null_loglik), 0)

    @cached_property
    def independence(self) -> Array:
        """The likelihood ratio of Christoffersen (1998), against a first-order Markov chain.

        Null hypothesis: an exception is as likely after an exception as after any other period.
        n_ij counts the periods with I = j that follow one with I = i.
        """
        starts_with_exception = self.positions[:, 0] == 0
        ends_with_exception = (self.positions == self.size - 1).any(axis=1)
        n11 = ((np.diff(self.positions) == 1) & self.is_exception[:, 1:]).sum(axis=1)
        n01 = self.counts - starts_with_exception - n11
        n10 = self.counts - ends_with_exception - n11
        n00 = self.size - 1 - n11 - n01 - n10
        markov_loglik = _max_bernoulli_loglik(n01, n00) + _max_bernoulli_loglik(n11, n10)
        null_loglik = _max_bernoulli_loglik(n01 + n11, n00 + n10)
        return np.maximum(2 * (markov_loglik - null_loglik), 0)

    @cached_property
    @ignoring_float_errors
    def duration(self) -> Array:
        """The likelihood ratio of Christoffersen and Pelletier (2004); 0 with under two exceptions.

        The durations d between exceptions are taken as Weibull, and those before the first and
        after the last as censored. Null hypothesis: the shape b is 1, so they have no memory.
        With n complete durations and the scale at its best, the log-likelihood is a constant plus
        n·ln(b / Σ_all d^b) + (b − 1)·Σ_complete ln d.
        """
        durations = np.diff(np.minimum(self.positions, self.size - 1), prepend=-1)
        # A sequence that starts with an exception has no censored duration before it.
        durations[:, 0] *= self.positions[:, 0] > 0
        is_duration = durations > 0
        is_complete = self.is_exception & (np.arange(durations.shape[1]) > 0)
        log_durations = np.log(np.maximum(durations, 1))
        complete_count = is_complete.sum(axis=1)
        complete_log_sum = (log_durations * is_complete).sum(axis=1)

        def powers(shape: Array) -> Array:
            return np.exp(shape[:, None] * log_durations) * is_duration

        def loglik(shape: Array) -> Array:
            power_sum = powers(shape).sum(axis=1)
            return complete_count * np.log(shape / power_sum) + (shape - 1) * complete_log_sum

        # That log-likelihood is concave in b, so Newton's method needs no line search.
        null_shape = shape = np.ones(len(durations))
        for _ in range(_NEWTON_STEPS):
            weights = powers(shape)
            weight_sum, weighted_logs = weights.sum(axis=1), weights * log_durations
            mean_log = weighted_logs.sum(axis=1) / weight_sum
            mean_square_log = np.einsum("ij,ij->i", weighted_logs, log_durations) / weight_sum
            score = 1 / shape + complete_log_sum / complete_count - mean_log
            information = 1 / shape**2 + mean_square_log - mean_log**2
            shape = np.maximum(shape + np.nan_to_num(score / information), shape / 2)
            shape = np.clip(shape, _MIN_WEIBULL_SHAPE, _MAX_WEIBULL_SHAPE)
        ratio = np.maximum(2 * (loglik(shape) - loglik(null_shape)), 0)
        return np.where(complete_count > 0, ratio, 0)

    def dynamic_quantile(self, losses: Array, var: Array) -> Array:
        """The dynamic quantile (DQ) statistic of Engle and Manganelli (2004).

        I_t − p is regressed on 1, VaR_t, L²_(t−1) and four lags of itself. The statistic is the
        sum of the squared fitted values over p(1 − p). Null hypothesis: every coefficient is 0.

        The first three regressors are the same for all rows. They are projected out, and the lags
        are then regressed on what is left (the Frisch–Waugh–Lovell theorem).
        """
        basis = _common_regressor_basis(losses, var)
        # The axes are row, lag and basis vector. Lag 0 is the dependent variable.
        projections = np.stack(
            [basis.take(self.positions + lag, axis=0).sum(axis=1) for lag in range(DQ_LAGS + 1)],
            axis=1,
        )
        residual_products = self._lag_products() - projections @ projections.transpose(0, 2, 1)
        among_lags, with_dependent = residual_products[:, 1:, 1:], residual_products[:, 1:, :1]
        coefficients = np.linalg.solve(among_lags + _RIDGE * np.eye(DQ_LAGS), with_dependent)

        by_common = ((projections[:, 0] - self.probability * basis.sum(axis=0)) ** 2).sum(axis=1)
        by_lags = (coefficients * with_dependent).sum(axis=(1, 2))
        return (by_common + by_lags) / (self.probability * (1 - self.probability))

    def _lag_products(self) -> Array:
        """Σ I_(t−i)·I_(t−j) over the periods of the DQ regression, with the axes row, i and j."""
        positions, lags = self.positions, range(DQ_LAGS + 1)
        is_in_sample = [
            (positions + lag >= DQ_LAGS) & (positions + lag < self.size) for lag in lags
        ]
        products = np.zeros((len(positions), DQ_LAGS + 1, DQ_LAGS + 1))
        products[:, lags, lags] = np.transpose([flags.sum(axis=1) for flags in is_in_sample])
        # Off the diagonal, only pairs of exceptions at most four periods apart contribute.
        for offset in range(1, min(DQ_LAGS + 1, positions.shape[1])):
            gaps = positions[:, offset:] - positions[:, :-offset]
            rows, earlier = np.nonzero((gaps <= DQ_LAGS) & self.is_exception[:, offset:])
            for earlier_lag in lags[1:]:
                later_lag = earlier_lag - gaps[rows, earlier]
                is_counted = (later_lag >= 0) & is_in_sample[earlier_lag][rows, earlier]
                np.add.at(products, (rows[is_counted], earlier_lag, later_lag[is_counted]), 1)
                np.add.at(products, (rows[is_counted], later_lag[is_counted], earlier_lag), 1)
        return products

    def identification_sums(self, excesses: Array, var: Array, es: Array) -> Array:
        """The sums over time of Nolde and Ziegel's (2017) identification functions, as two rows.

        They are V1 = p − I_t and V2 = VaR_t − ES_t + I_t·(L_t − VaR_t)/p, and both have a mean of
        0 if the forecasts are right.
        """
        v1_sum = self.size * self.probability - self.counts
        v2_sum = excesses.sum(axis=1) / self.probability - (es - var).sum()
        return np.array([v1_sum, v2_sum])

    def calibration(self, excesses: Array, var: Array, es: Array) -> Array:
        """The simple calibration statistic of Nolde and Ziegel (2017), (ΣV)ᵀ(ΣVVᵀ)⁻¹(ΣV).

        V holds the two functions of `identification_sums`. Null hypothesis: VaR and ES are both
        right on average. Where V2 is a multiple of V1, only V1 counts.
        """
        p = self.probability
        # V2 is rescaled so that the unit of the losses does not matter.
        unit = _one_if_zero(np.abs(es - var).max())
        es_gaps = (es - var) / unit
        exception_gaps = self.at_exceptions(es_gaps)
        jumps = excesses / (p * unit)
        v1_sum, v2_sum = self.identification_sums(excesses, var, es) / np.array([[1], [unit]])

        v1_squares = self.size * p**2 + self.counts * (1 - 2 * p)
        v2_squares = es_gaps @ es_gaps + (jumps * (jumps - 2 * exception_gaps)).sum(axis=1)
        cross_products = p * v2_sum - (jumps - exception_gaps).sum(axis=1)

        # The quadratic form is a term for V1 plus one for the residual of V2 regressed on V1.
        slope = cross_products / v1_squares
        residual_squares = v2_squares - slope * cross_products
        has_residual = residual_squares > 1e-10 * v2_squares
        squared_residual_sum = np.where(has_residual, (v2_sum - slope * v1_sum) ** 2, 0)
        return v1_sum**2 / v1_squares + squared_residual_sum / _one_if_zero(residual_squares)

    def z2(self, excesses: Array, var: Array, es: Array) -> Array:
        """Z2 of Acerbi and Székely (2014): 1 − Σ(I_t·L_t/ES_t)/(T·p), below 0 if ES was too low."""
        loss_over_es = (self.at_exceptions(var) + excesses) * self.at_exceptions(1 / es)
        return 1 - loss_over_es.sum(axis=1) / (self.size * self.probability)


def _common_regressor_basis(losses: Array, var: Array) -> Array:
    """Orthonormal columns that span 1, VaR_t and L²_(t−1), less any that is redundant.

    Row t belongs to period t. Rows of zeros stand for the first periods, which lack their lags,
    and for the positions past the end that padding and lags can reach.
    """
    regressors = np.column_stack(
        [np.ones(losses.size - DQ_LAGS), var[DQ_LAGS:], losses[DQ_LAGS - 1 : -1] ** 2]
    )
    scaled = regressors / _one_if_zero(np.abs(regressors).max(axis=0))
    vectors, singular_values, _ = np.linalg.svd(scaled, full_matrices=False)
    basis = vectors[:, singular_values > 1e-9 * singular_values[0]]
    return np.pad(basis, [(DQ_LAGS, DQ_LAGS + 1), (0, 0)])


@ignoring_float_errors
def _max_bernoulli_loglik(successes: Array, failures: Array) -> Array:
    """The log-likelihood of Bernoulli trials at their observed rate, with 0·ln 0 = 0."""
    trials = successes + failures
    terms = [np.where(n > 0, n * np.log(n / trials), 0) for n in (successes, failures)]
    return terms[0] + terms[1]


def _one_if_zero(divisor: Values) -> Values:
    return np.where(divisor == 0, 1, divisor)
