"""A guard against outliers in the GARCH fit.

One huge move can dominate the Gaussian likelihood, so that the best model ignores the clustering
in all other periods. Such a series is fitted again with its outliers winsorised. The constants
here were set by hand, not fitted.
"""

import numpy as np

from evtcli.core.history import History
from evtcli.core.numerics.arrays import Array, ignoring_float_errors
from evtcli.core.volatility import garch
from evtcli.core.volatility.garch import Garch

OUTLIER_RESIDUAL = 8.0
"""A standardised residual larger than this, of either sign, marks an outlier."""
_MIN_LOGLIK_GAIN = 5.0
"""A smaller gain in log-likelihood over a constant variance is no evidence of clustering."""
_REFIT_SHARE = 0.5
"""The refit is used if the plain fit achieves less than this share of the refit's gain."""
_SCREENING_SHARE = 0.75
"""No refit is tried if the plain fit achieves this share of a typical model's gain."""
_TYPICAL_SHOCK_WEIGHT = 0.06
_TYPICAL_B = 0.92


@ignoring_float_errors
def refit_for_outliers(losses: Array, plain: Garch) -> tuple[Garch, Array]:
    """Each row's model, and whether it is a refit to winsorised losses instead of the plain fit.

    Winsorising cuts each outlier to the size of the largest other move. Models are compared by
    their gain in log-likelihood over a constant variance, on the winsorised losses.
    """
    is_refitted = np.zeros(len(losses), bool)
    is_outlier = np.abs(plain.standardise(losses)[0]) > OUTLIER_RESIDUAL
    rows = np.flatnonzero(is_outlier.any(axis=1))
    if not rows.size:
        return plain, is_refitted
    largest_other = np.where(is_outlier[rows], 0, np.abs(losses[rows])).max(axis=1, keepdims=True)
    winsorised = np.clip(losses[rows], -largest_other, largest_other)
    plain_gain = _loglik_gain(plain.take(rows), winsorised)

    # A model with typical weights needs no search, and clears most rows.
    is_suspect = plain_gain < _SCREENING_SHARE * _loglik_gain(_typical(winsorised), winsorised)
    if not is_suspect.any():
        return plain, is_refitted
    rows, winsorised, plain_gain = rows[is_suspect], winsorised[is_suspect], plain_gain[is_suspect]

    refit = garch.fit(winsorised)
    refit_gain = _loglik_gain(refit, winsorised)
    is_better = (refit_gain > _MIN_LOGLIK_GAIN) & (plain_gain < _REFIT_SHARE * refit_gain)
    is_refitted[rows[is_better]] = True
    parameters = plain.parameter_matrix
    parameters[is_refitted] = refit.parameter_matrix[is_better]
    return Garch(*parameters.T), is_refitted


def robust_garch(history: History) -> tuple[Garch, bool]:
    """The history's model, and whether outliers forced a refit. It is computed once and shared."""

    def compute() -> tuple[Garch, bool]:
        plain = garch.fit_one(history.losses)
        model, is_refitted = refit_for_outliers(history.losses[None], plain)
        return model, bool(is_refitted[0])

    return history.memo.get_or_compute("garch", compute)


def _typical(losses: Array) -> Garch:
    """For each row, a symmetric model with typical weights and the row's mean and variance."""
    omega = (1 - _TYPICAL_SHOCK_WEIGHT - _TYPICAL_B) * losses.var(axis=1)
    shock_weight = np.full(len(losses), _TYPICAL_SHOCK_WEIGHT)
    b = np.full(len(losses), _TYPICAL_B)
    return Garch(losses.mean(axis=1), omega, shock_weight, shock_weight, b)


def _loglik_gain(model: Garch, losses: Array) -> Array:
    """Each row's log-likelihood, less that of a normal law with a constant variance."""
    constant_variance = -0.5 * losses.shape[1] * (np.log(2 * np.pi * losses.var(axis=1)) + 1)
    return model.loglik(losses) - constant_variance
