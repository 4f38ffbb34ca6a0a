"""A log-likelihood whose parameters are linear in covariates, and its maximisation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from evtcli.core.numerics.arrays import Array, Values, row_chunks
from evtcli.core.numerics.newton import Optima, concatenate_derivatives, maximize
from evtcli.core.tails.regression.covariates import Covariates
from evtcli.core.tails.regression.densities import Density
from evtcli.errors import FitError

# These numerical safeguards are set by hand.
_MIN_XI = -1.0
"""Below this the likelihood has no upper bound."""
_MIN_INFORMATION = 1e-6
"""With less information on a standardised coefficient, its standard error is above 1,000."""
_LOGLIK_TOLERANCE = 1e-6
"""Log-likelihoods that differ by less are equal."""
_BATCH_ELEMENTS = 1 << 13
"""The number of densities that are evaluated at once, so that the arrays stay in the cache."""


class Predictor:
    """One parameter as a linear function of covariates: origin + unit·(b₀ + Σ bⱼ(xⱼ − mⱼ)/sⱼ).

    The coefficients b are those that the optimiser sees. mⱼ and sⱼ are the mean and the standard
    deviation of covariate j, and `origin` and `unit` undo the standardisation of the observations.
    So no unit or origin of the data affects the search.
    """

    def __init__(
        self, parameter: str, covariates: Covariates, origin: float = 0.0, unit: float = 1.0
    ) -> None:
        self.parameter, self.names = parameter, tuple(covariates)
        self.origin, self.unit = origin, unit
        self.means = np.array([values.mean() for values in covariates.values()])
        self.deviations = np.array([values.std() for values in covariates.values()])
        columns = self._standardised(covariates)
        self.design = np.column_stack([np.ones_like(columns[0]), *columns]) if columns else None
        """A column of ones and the standardised covariates, or None for a constant parameter."""

    def value(self, coefficients: Array, at: Mapping[str, Values]) -> Values:
        """Return the parameter at values of the covariates. Coefficients are on the last axis."""
        terms = enumerate(self._standardised(at), 1)
        total = coefficients[..., 0] + sum(coefficients[..., j] * x for j, x in terms)
        return self.origin + self.unit * total

    def slope(self, coefficients: Array, name: str) -> Values:
        """Return the change in the parameter for one unit of a covariate."""
        index = self.names.index(name)
        return self.unit * coefficients[..., index + 1] / self.deviations[index]

    def _standardised(self, at: Mapping[str, Values]) -> list[Values]:
        moments = zip(self.names, self.means, self.deviations, strict=True)
        return [(at[name] - mean) / deviation for name, mean, deviation in moments]


class Likelihood:
    """The log-likelihood of standardised observations, in the coefficients of all its predictors.

    The coefficients stand in the order of the predictors, each with its intercept first.
    """

    def __init__(self, density: Density, values: Array, predictors: Sequence[Predictor]) -> None:
        self.density, self.values, self.predictors = density, values, predictors
        ones = np.ones((values.size, 1))
        self._designs = [ones if each.design is None else each.design for each in predictors]
        ends = list(accumulate(design.shape[1] for design in self._designs))
        self.slices = [slice(*span) for span in zip([0, *ends], ends, strict=False)]
        """Where each predictor's coefficients stand."""
        self.size = ends[-1]

    def with_zero_slopes(self, *intercepts: float) -> Array:
        """Return the coefficients of a stationary model."""
        coefficients = np.zeros(self.size)
        coefficients[[span.start for span in self.slices]] = intercepts
        return coefficients

    def maximize(
        self, starts: Array, values: Array | None = None, is_used: Array | None = None
    ) -> Optima:
        """Climb the mean log-likelihood from each row of `starts`.

        `values` gives each row observations of its own, and the mask `is_used` gives it a subset.
        A row counts as converged only at an interior maximum that determines every coefficient.
        """

        def objective(coefficients: Array, rows: Array) -> tuple[Array, Array, Array]:
            return concatenate_derivatives(
                self.derivatives(
                    coefficients[chunk],
                    self.values if values is None else values[rows[chunk]],
                    None if is_used is None else is_used[rows[chunk]],
                )
                for chunk in row_chunks(rows.size, self.values.size, _BATCH_ELEMENTS)
            )

        lower = np.full(self.size, -np.inf)
        if self.predictors[-1].parameter == "shape":
            lower[-1] = _MIN_XI
        optima = maximize(objective, starts, lower)
        information = -self.values.size * np.nan_to_num(optima.hessian)
        is_determined = np.linalg.eigvalsh(information)[:, 0] > _MIN_INFORMATION
        optima.converged[~is_determined | (optima.params[:, -1] <= lower[-1])] = False
        return optima

    def derivatives(
        self, coefficients: Array, values: Array, is_used: Array | None = None
    ) -> tuple[Array, Array, Array]:
        """Return the mean log-likelihood, with its gradient and Hessian, for each row."""
        blocks = list(zip(self._designs, self.slices, strict=True))
        # A constant parameter stays one number a row, which broadcasts.
        predicted = [
            coefficients[:, span] if design.shape[1] == 1 else coefficients[:, span] @ design.T
            for design, span in blocks
        ]
        density = self.density(values, *predicted)

        def used(terms: Array) -> Array:
            return terms if is_used is None else np.where(is_used, terms, 0.0)

        gradient = np.empty(coefficients.shape)
        hessian = np.empty((*coefficients.shape, self.size))
        for i, (design, span) in enumerate(blocks):
            gradient[:, span] = used(density.gradient[i]) @ design
            for second, (other, other_span) in zip(density.hessian[i], blocks, strict=False):
                block = (used(second)[:, None, :] * design.T) @ other
                hessian[:, span, other_span] = block
                hessian[:, other_span, span] = block.transpose(0, 2, 1)
        count = self.values.size
        return used(density.value).sum(axis=1) / count, gradient / count, hessian / count


@dataclass(frozen=True, eq=False)
class Regression:
    """The maximum of one likelihood. A GEV fit has one, and a GPD fit has two."""

    name: str
    """What it describes: "maxima", "excesses" or "rate"."""
    likelihood: Likelihood
    positions: Array
    """The index of each of its observations in the fit's sample, which is in time order."""
    coefficients: Array
    covariance: Array
    """The inverse of the observed information."""
    loglik: float
    stationary_loglik: float
    """The maximum with every slope at 0. Both are in the unit of the data."""

    @property
    def is_slope(self) -> Array:
        """For each coefficient, whether it is a slope."""
        return self.likelihood.with_zero_slopes(*[1.0] * len(self.likelihood.predictors)) == 0

    def refit(self, values: Array | None = None, is_used: Array | None = None) -> Array:
        """Return the coefficients for each row of other values or of a mask; NaN if it fails."""
        rows = values if is_used is None else is_used
        assert rows is not None
        starts = np.tile(self.coefficients, (len(rows), 1))
        optima = self.likelihood.maximize(starts, values, is_used)
        return np.where(optima.converged[:, None], optima.params, np.nan)


def estimate(
    name: str,
    likelihood: Likelihood,
    positions: Array,
    starts: Sequence[Array],
    stationary_loglik: float,
    unit: float = 1.0,
) -> Regression:
    """Return the highest maximum that the starts lead to, or raise `FitError`.

    `unit` is what the observations were divided by. The fit fails if it is below the stationary
    one, or if a search that found no maximum got higher than it.
    """
    count = likelihood.values.size
    optima = likelihood.maximize(np.array(starts))
    logliks = count * (optima.value - np.log(unit))
    best = int(np.argmax(np.where(optima.converged, logliks, -np.inf)))
    floor = max(logliks.max(), stationary_loglik) - _LOGLIK_TOLERANCE
    if not optima.converged[best] or logliks[best] < floor:
        raise FitError(_failure(name, optima.params[np.argmax(logliks), -1]))
    covariance = np.linalg.inv(-count * optima.hessian[best])
    loglik = max(float(logliks[best]), stationary_loglik)  # They can differ by rounding alone.
    return Regression(
        name, likelihood, positions, optima.params[best], covariance, loglik, stationary_loglik
    )


def _failure(name: str, xi: float) -> str:
    """Name the likely reason why a likelihood has no maximum, from where the search ended."""
    if name == "rate":
        cause = "a covariate separates the exceedances from the other periods"
    elif xi < _MIN_XI / 2:
        cause = "it keeps rising towards ξ = −1, where the fit would end at an observed value"
    else:
        cause = f"it keeps rising, as it does if a covariate fits some of the {name} exactly"
    return (
        f"the likelihood with covariates has no maximum: {cause}; use fewer covariates or more data"
    )
