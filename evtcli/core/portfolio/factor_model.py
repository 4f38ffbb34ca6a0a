"""A linear factor model of a portfolio's profit, with standard errors that allow for clustering.

The model is y_t = α + Σ_k (a_k x_k,t−1 + b_k x_kt + c_k x_k,t+1) + e_t, and a factor's beta is
a + b + c (Dimson, 1979). The lag a and the lead c are fitted only where the caller asks.
"""

import math
from dataclasses import dataclass

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.core.portfolio.lead_lag import LeadLagFit, between_shared_periods, shifted


@dataclass(frozen=True, eq=False)
class FactorFit:
    """The slopes on k factors, with what their intervals need."""

    slopes: LeadLagFit
    standard_errors: Array
    """Of the betas, by a jackknife that leaves out one block of about √n periods at a time."""
    degrees_of_freedom: float
    """The effective number of blocks, less 1."""
    r_squared: float

    def parts(self, factors: Array) -> Array:
        """The part of y that is due to each factor in each period, of shape (k, n)."""
        slopes = self.slopes
        return (
            slopes.previous[:, None] * shifted(factors, 1)
            + slopes.same[:, None] * factors
            + slopes.following[:, None] * shifted(factors, -1)
        )


def fit_factors(
    profits: Array, factors: Array, is_shared: Array, follows: Array, leads: Array, weights: Array
) -> FactorFit:
    """Fit n profits to k factors, (k, n), by least squares with a weight for each period.

    Returns are summed from one period in `is_shared` to the next, so that a holiday does not part
    a move from its response. `follows` and `leads` mark the factors that get a lag or a lead.
    """
    series = between_shared_periods(np.vstack([profits, factors]), is_shared)
    y, x, w = series[0], series[1:], weights[is_shared]
    design = np.vstack([x, shifted(x[follows], 1), shifted(x[leads], -1), np.ones(y.size)])
    # Yields and prices differ a hundredfold in scale, which must not look like collinearity.
    scales = np.sqrt(design**2 @ w)
    design = design / scales[:, None]

    blocks = np.array_split(np.arange(y.size), math.isqrt(y.size))
    grams = np.array([design[:, block] * w[block] @ design[:, block].T for block in blocks])
    moments = np.array([design[:, block] * w[block] @ y[block] for block in blocks])
    gram, moment = grams.sum(axis=0), moments.sum(axis=0)
    coefficients = np.linalg.pinv(gram) @ moment
    without_block = np.einsum("bij,bj->bi", np.linalg.pinv(gram - grams), moment - moments)

    identity = np.eye(len(x))
    to_betas = np.vstack([identity, identity[follows], identity[leads], np.zeros(len(x))])
    deviations = (without_block - coefficients) / scales @ to_betas
    block_weights = np.array([w[block].sum() for block in blocks])
    block_count = block_weights.sum() ** 2 / (block_weights**2).sum()

    residuals = y - coefficients @ design
    previous, following = np.zeros((2, len(x)))
    same, previous[follows], following[leads] = np.split(
        (coefficients / scales)[:-1], [len(x), len(x) + follows.sum()]
    )
    return FactorFit(
        slopes=LeadLagFit(previous, same, following),
        standard_errors=np.sqrt((1 - 1 / block_count) * (deviations**2).sum(axis=0)),
        degrees_of_freedom=float(block_count - 1),
        r_squared=float(1 - (w @ residuals**2) / (w @ (y - np.average(y, weights=w)) ** 2)),
    )


def variance_inflation(factors: Array, weights: Array) -> Array:
    """Each factor's variance inflation factor, 1 / (1 − R²) of its regression on the others."""
    covariance = np.atleast_2d(np.cov(factors, aweights=weights))
    deviations = np.sqrt(np.diag(covariance))
    eigenvalues, vectors = np.linalg.eigh(covariance / np.outer(deviations, deviations))
    return vectors**2 @ (1 / np.maximum(eigenvalues, np.finfo(float).eps))
