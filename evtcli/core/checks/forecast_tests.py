"""Single tests and scoring functions for VaR and ES forecasts.

A small p-value is evidence against the forecasts. Losses, VaR and ES are positive for a loss, and
an exception is a loss above its VaR. scipy is imported inside the functions that use it, because
the code that prints a plain `var` imports this module.
"""

import numpy as np

from evtcli.core.checks.exception_statistics import ExceptionSequences
from evtcli.core.numerics.arrays import Array, ignoring_float_errors, row_chunks

MIN_EXCEPTIONS_FOR_ES_TEST = 5
"""The fewest exceptions for McNeil and Frey's test; set by hand, not fitted."""
_ES_RESAMPLES = 4999
"""Its bootstrap resamples, which give p-values in steps of 1/5,000."""


def kupiec(is_exception: Array, level: float) -> float:
    """The likelihood ratio of Kupiec (1995), which is χ² with one degree of freedom.

    Null hypothesis: an exception has the probability 1 − level.
    """
    return float(ExceptionSequences.from_indicators(is_exception, level).coverage[0])


def christoffersen(is_exception: Array) -> float:
    """The likelihood ratio of Christoffersen (1998), which is χ² with one degree of freedom.

    Null hypothesis: an exception does not change the probability of one in the next period.
    """
    # The statistic does not depend on the level.
    return float(ExceptionSequences.from_indicators(is_exception, level=0.5).independence[0])


def chi_square_p(statistic: float, degrees: int) -> float:
    """The probability that a χ² variable with these degrees of freedom exceeds `statistic`."""
    from scipy.special import chdtrc

    return float(chdtrc(degrees, statistic))


def binomial_p(count: int, size: int, probability: float) -> float:
    """The exact two-sided binomial test: the probability of all counts no likelier than `count`."""
    from scipy.special import betaln, xlog1py, xlogy

    successes = np.arange(size + 1)
    failures = size - successes
    log_coefficients = -np.log1p(size) - betaln(successes + 1, failures + 1)
    pmf = np.exp(log_coefficients + xlogy(successes, probability) + xlog1py(failures, -probability))
    # Counts that are equally likely but for rounding are included.
    return min(float(pmf[pmf <= pmf[count] * (1 + 1e-7)].sum()), 1.0)


@ignoring_float_errors
def mcneil_frey_p(residuals: Array, seed: int) -> float | None:
    """The one-sided bootstrap test of McNeil and Frey (2000), against an ES that is too low.

    `residuals` holds (loss − ES)/volatility at each exception. Null hypothesis: their mean is 0.
    Their ratio of mean to standard deviation is compared with that of resamples of the centred
    residuals. The result is None if they are too few or all equal.
    """
    size = residuals.size
    if size < MIN_EXCEPTIONS_FOR_ES_TEST or np.ptp(residuals) == 0:
        return None

    def mean_over_sd(values: Array) -> Array:
        mean = values.mean(axis=-1)
        mean_square = np.einsum("...i,...i", values, values) / size
        return mean / np.sqrt(np.maximum(mean_square - mean**2, 0))

    rng = np.random.default_rng(seed)
    observed = mean_over_sd(residuals)
    centred = residuals - residuals.mean()
    at_least_as_large = 0
    for chunk in row_chunks(_ES_RESAMPLES, size):
        resamples = rng.choice(centred, (chunk.stop - chunk.start, size))
        at_least_as_large += int((mean_over_sd(resamples) >= observed).sum())
    return (1 + at_least_as_large) / (1 + _ES_RESAMPLES)


def quantile_losses(losses: Array, var: Array, level: float) -> Array:
    """Each period's quantile (pinball) loss, (level − [loss ≤ VaR])·(loss − VaR).

    The true VaR minimises its mean.
    """
    return (level - (losses <= var)) * (losses - var)


def quantile_loss(losses: Array, var: Array, level: float) -> float:
    """The mean of `quantile_losses`, in the unit of the losses. Lower is better."""
    return float(quantile_losses(losses, var, level).mean())


@ignoring_float_errors
def fz0_losses(losses: Array, var: Array, es: Array, level: float) -> Array:
    """Each period's FZ0 loss (Patton, Ziegel and Chen, 2019), which needs a positive ES.

    It is (max(loss − VaR, 0)/(1 − level) + VaR)/ES + ln ES − 1. The true VaR and ES together
    minimise its mean, and the difference between two methods does not depend on the unit.
    """
    return (np.maximum(losses - var, 0) / (1 - level) + var) / es + np.log(es) - 1


def diebold_mariano_p(differences: Array) -> float:
    """The two-sided test of Diebold and Mariano (1995) that two methods score equally on average.

    `differences` holds one method's score less the other's for each of T periods. The variance of
    their sum is that of Newey and West (1987), with ⌊T^(1/3)⌋ lags.
    """
    centred = differences - differences.mean()
    bandwidth = int(differences.size ** (1 / 3)) + 1
    weighted_autocovariances = sum(
        (1 - lag / bandwidth) * (centred[lag:] @ centred[:-lag]) for lag in range(1, bandwidth)
    )
    variance = centred @ centred + 2 * weighted_autocovariances
    if variance <= 0:
        # A constant difference is certain, unless it is 0.
        return 0.0 if differences.any() else 1.0
    return chi_square_p(differences.sum() ** 2 / variance, 1)
