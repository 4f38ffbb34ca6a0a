"""What the GEV and the GPD fits with covariates have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, NamedTuple
from warnings import warn

import numpy as np

from evtcli.core.models import M, as_numbers, delta_method_steps, standard_error
from evtcli.core.numerics.arrays import Array, Values
from evtcli.core.tails.fit_checks import MIN_REGULAR_XI
from evtcli.core.tails.regression import inference
from evtcli.core.tails.regression.covariates import Covariates, select
from evtcli.core.tails.regression.likelihood import Predictor, Regression
from evtcli.errors import EvtWarning, FitError, Notice, SettingsError
from evtcli.text import compact, join_with_and

# Both are set by hand. benchmarks/covariates.py measures the intervals and the test near them.
_MIN_EXTREMES_PER_PARAMETER = 5
_FEW_EXTREMES_PER_PARAMETER = 12


class Slope(NamedTuple):
    """The change in a parameter for one unit of a covariate, with its standard error."""

    parameter: str
    """"location" for μ, "scale" for ln σ or ln β, and "rate" for the log-odds of an exceedance."""
    covariate: str
    estimate: float
    se: float | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RegressionFit(ABC, Generic[M]):
    """An extreme-value fit with covariates, by maximum likelihood.

    Attributes
    ----------
    xi : float
        The shape ξ, which does not depend on the covariates.
    terms : list of Slope
        Each slope's `parameter`, `covariate`, `estimate` and `se`, in the covariate's own unit.
    intercepts : dict
        Each parameter where all covariates are 0. That of "scale" is a logarithm.
    loglik, stationary_loglik : float
        The log-likelihood of the maxima or the excesses, with and without the covariates.
    lr_p : float or None
        The χ² p-value of the likelihood ratio of those two. Like the standard errors, it assumes
        independent extremes.
    comparisons : list of Comparison
        Likelihood-ratio tests and AIC, whose `lr_p` allows for clustering.
    residuals : numpy.ndarray
        One for each maximum or excess. They are unit exponential if the model holds.
    covariates : dict
        The values of each covariate, by name.
    notices : tuple of Notice
        Warnings about the fit, each with a `code` and a `message`.
    """

    sample: Array
    covariates: Covariates
    parts: tuple[Regression, ...]
    """Likelihoods with separate coefficients. The first is that of the maxima or the excesses."""
    notices: tuple[Notice, ...] = ()

    def __repr__(self) -> str:
        slopes = "".join(f"{t.parameter}[{t.covariate}]={t.estimate:.6g}, " for t in self.terms)
        return f"{type(self).__name__}({slopes}xi={self.xi:.6g}, loglik={self.loglik})"

    @abstractmethod
    def model(self, coefficients: Array, at: Mapping[str, Values]) -> M:
        """Return the distribution at values of the covariates. Either may be a batch."""

    @abstractmethod
    def extremes_with(self, residuals: Array) -> Array:
        """Return the maxima or exceedances that would have these residuals."""

    @abstractmethod
    def _residuals_under(self, models: M, extremes: Array) -> Array:
        """Return the residuals of maxima or exceedances, each under its own model."""

    @abstractmethod
    def _standardised(self, extremes: Array) -> Array:
        """Return maxima or exceedances as the first likelihood takes them."""

    @property
    @abstractmethod
    def serial_residuals(self) -> Array:
        """Residuals at even steps in time, which are uncorrelated unless extremes cluster."""

    @property
    def coefficients(self) -> Array:
        """The standardised coefficients of all the parts."""
        return np.concatenate([part.coefficients for part in self.parts])

    @property
    def xi(self) -> float:
        """The shape ξ, which is positive for a heavy tail."""
        return float(self.parts[0].coefficients[-1])

    @property
    def loglik(self) -> float:
        """The log-likelihood of the maxima or the excesses."""
        return self.parts[0].loglik

    @property
    def stationary_loglik(self) -> float:
        """The log-likelihood of the same values without covariates."""
        return self.parts[0].stationary_loglik

    @property
    def lr_p(self) -> float | None:
        """The χ² p-value of the ratio of those likelihoods, or None if they have no slope."""
        return inference.compare(self.parts[:1], None).lr_p

    @property
    def comparisons(self) -> list[inference.Comparison]:
        """The comparisons with the stationary fit, which allow for clustering."""
        return inference.comparisons(self.parts, self.jackknife)

    @property
    def terms(self) -> list[Slope]:
        """The slopes, with standard errors from the observed information."""
        perturbed = self.perturbed_coefficients()
        return [
            Slope(
                parameter,
                name,
                float(self.slope(self.coefficients, parameter, name)),
                None
                if perturbed is None
                else standard_error(self.slope(perturbed, parameter, name)),
            )
            for parameter, name in self.slope_names
        ]

    @property
    def intercepts(self) -> dict[str, float]:
        """Each parameter but the shape, where all covariates are 0."""
        values = self.predict(self.coefficients, dict.fromkeys(self.covariates, 0.0))
        return {name: float(value) for name, value in values.items() if name != "shape"}

    @property
    def slope_names(self) -> list[tuple[str, str]]:
        """The parameter and the covariate of each slope."""
        predictors = self._predictors(self.coefficients)
        return [(each.parameter, name) for each, _ in predictors for name in each.names]

    @property
    def residuals(self) -> Array:
        """Each extreme on the unit exponential scale, so that a large loss has a large residual."""
        extremes = self.sample[self.parts[0].positions]
        return self._residuals_under(self._extremes_model(self.coefficients), extremes)

    def refitted_residuals(self, extremes: Array) -> Array:
        """Fit each row of other extremes, and return its residuals, or NaN if the fit fails."""
        refits = self.parts[0].refit(self._standardised(extremes))
        coefficients = np.tile(self.coefficients, (len(refits), 1, 1))
        coefficients[:, 0, : refits.shape[1]] = refits
        return self._residuals_under(self._extremes_model(coefficients), extremes)

    @cached_property
    def jackknife(self) -> Array:
        """The coefficients without each tenth of the history in turn; NaN where a refit fails."""
        return inference.leave_out_blocks(self.parts, self.sample.size)

    def predict(self, coefficients: Array, at: Mapping[str, Values]) -> dict[str, Values]:
        """Return each parameter's linear predictor at values of the covariates."""
        return {each.parameter: each.value(b, at) for each, b in self._predictors(coefficients)}

    def slope(self, coefficients: Array, parameter: str, covariate: str) -> Values:
        """Return one slope in the unit of its covariate."""
        predictors = {each.parameter: (each, b) for each, b in self._predictors(coefficients)}
        predictor, own_coefficients = predictors[parameter]
        return predictor.slope(own_coefficients, covariate)

    def perturbed_coefficients(self) -> Array | None:
        """Return the coefficients moved by `delta_method_steps`, or None for ξ ≤ −0.5."""
        if self.xi <= MIN_REGULAR_XI:
            return None
        return self.coefficients + delta_method_steps(inference.joint_covariance(self.parts))

    def _extremes_model(self, coefficients: Array) -> M:
        """Return the distribution of each maximum or exceedance."""
        return self.model(coefficients, select(self.covariates, self.parts[0].positions))

    def _predictors(self, coefficients: Array) -> Iterator[tuple[Predictor, Array]]:
        """Yield each predictor with its own coefficients."""
        for part in self.parts:
            likelihood = part.likelihood
            for predictor, span in zip(likelihood.predictors, likelihood.slices, strict=True):
                yield predictor, coefficients[..., span]
            coefficients = coefficients[..., likelihood.size :]

    def _model_at(self, at: Any) -> M:
        """Return the model at a caller's values of the covariates, and warn of extrapolation."""
        names = list(self.covariates)
        values = {name: float(column[-1]) for name, column in self.covariates.items()}
        if at is not None:
            labels = list(map(str, at.keys())) if hasattr(at, "keys") else names
            given = [at[key] for key in at.keys()] if hasattr(at, "keys") else at  # noqa: SIM118
            numbers = as_numbers(given, "at").ravel()
            is_whole = numbers.size == len(labels) and set(labels) <= set(names)
            if not (is_whole and np.isfinite(numbers).all()):
                raise SettingsError(f"at takes one finite value each for {join_with_and(names)}")
            values |= dict(zip(labels, numbers.tolist(), strict=True))
        for name, column in self.covariates.items():
            if notice := outside_range(name, values[name], column.min(), column.max()):
                warn(notice.message, EvtWarning, stacklevel=3)
        return self.model(self.coefficients, values)


def outside_range(name: str, value: float, lowest: float, highest: float) -> Notice | None:
    """Return a warning if a covariate's value lies outside the range that was fitted."""
    if lowest <= value <= highest:
        return None
    return Notice(
        "covariate_out_of_range",
        f"{name} = {value:.6g} lies outside the range that was fitted, {lowest:.6g} to "
        f"{highest:.6g}, so the figures there are an extrapolation.",
    )


def check_extremes(count: int, parameters: int, description: str) -> list[Notice]:
    """Raise `FitError` for too few extremes for the parameters, and return a warning for few."""
    needed = _MIN_EXTREMES_PER_PARAMETER * parameters
    if count < needed:
        raise FitError(
            f"too few {description} for {parameters} parameters: it has {count} and the fit needs "
            f"{needed}; use fewer covariates or more data"
        )
    if count >= _FEW_EXTREMES_PER_PARAMETER * parameters:
        return []
    message = (
        f"The fit with covariates has {parameters} parameters and only {compact(count)} "
        f"{description}, so its intervals and p-values may be too small."
    )
    return [Notice("small_sample", message)]


def clustering_notices(fit: RegressionFit[Any]) -> tuple[Notice, ...]:
    """Return a warning for the caller of an array fit if its residuals are serially correlated."""
    if not inference.is_autocorrelated(fit.serial_residuals):
        return ()
    message = (
        "The residuals cluster in time, so the standard errors and lr_p are too small; the "
        "p-values in `comparisons` allow for that."
    )
    return (Notice("clustering", message),)
