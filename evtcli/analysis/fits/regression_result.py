"""The result of a fit with covariates. The fields are the keys of its JSON."""

from dataclasses import dataclass, field
from typing import Any

from evtcli.analysis.fits.return_levels import Exceedance, ReturnLevel
from evtcli.analysis.results import NOT_IN_JSON, JsonObject, json_value, scalar_columns
from evtcli.core.checks.goodness_of_fit import AndersonDarling
from evtcli.core.numerics.arrays import Array
from evtcli.core.tails.regression.fit import RegressionFit
from evtcli.core.tails.regression.inference import Comparison
from evtcli.core.uncertainty.intervals import Estimate


@dataclass(frozen=True)
class Term:
    """A slope: the change in a parameter for one unit of a covariate, or one year of the trend."""

    parameter: str
    """"location" for μ, "scale" for ln σ or ln β, and "rate" for the log-odds of an exceedance."""
    covariate: str
    estimate: Estimate
    p_value: float | None
    """That of a slope of 0, given the other terms. It agrees with the interval."""


@dataclass(frozen=True)
class Intercept:
    """A parameter, on the scale of its slopes, where every covariate is at its `origin`."""

    parameter: str
    estimate: Estimate


@dataclass(frozen=True)
class CovariateSummary:
    """What was seen of one covariate. A trend's values are decimal years, or positions."""

    name: str
    origin: float
    """The value to which the intercepts refer: 0, or for a trend the start of its first year."""
    lowest: float
    highest: float
    latest: float
    latest_date: str | None
    missing: int
    """The number of blocks or periods for which it has no value."""
    period: str | None
    """The calendar period, a week or longer, at whose end each value counts as known."""
    closes_later: bool
    """Whether a value counts as known only after the series' close of the same date."""


@dataclass(frozen=True)
class ConditionalRisk:
    """The VaR and ES of one period, given the covariates."""

    level: float
    var: Estimate
    es: Estimate


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """The figures at one set of values of the covariates."""

    name: str
    """"latest", or the values as they were given to --covariate-at."""
    at: dict[str, float]
    extrapolated: bool
    """Whether a value lies outside the range that was fitted."""
    return_levels: list[ReturnLevel]
    """The levels that would hold if the covariates stayed at these values."""
    risk: list[ConditionalRisk]
    """Empty for the GEV, and with --decluster."""
    probability: Estimate
    """The probability of a new record in a block (GEV), or of an exceedance in a period (GPD)."""
    exceed: Exceedance | None


@dataclass(frozen=True, eq=False, kw_only=True)
class RegressionResult:
    """A GEV or GPD fit with covariates, and its comparison with the stationary fit."""

    terms: list[Term]
    loglik: float
    """The log-likelihood of the maxima or the excesses. `comparisons` has that of a GPD's rate."""
    stationary_loglik: float
    """The same without covariates, on the same blocks or periods."""
    lr_p: float | None
    """The p-value of their ratio, which allows for clustering if `ci` is "jackknife"."""
    aic: float
    stationary_aic: float
    comparisons: list[Comparison]
    xi: Estimate
    intercepts: list[Intercept]
    covariates: list[CovariateSummary]
    lag: int
    used: int
    """The number of blocks or periods that were fitted."""
    lost: int
    """The number that were left out for lack of a covariate."""
    scenarios: list[Scenario]
    anderson_darling: AndersonDarling
    residual_autocorrelation: float
    """At lag 1, of `RegressionFit.serial_residuals`."""
    ci: str
    confidence: float
    fit: RegressionFit[Any] = field(repr=NOT_IN_JSON)
    indices: Array = field(repr=NOT_IN_JSON)
    """For each value of the fit's sample, the index of its first loss in the series."""

    def csv_rows(self, stationary_rows: list[JsonObject]) -> list[JsonObject]:
        """Extend the stationary fit's row of each return period, once for each scenario."""
        shared = dict(scalar_columns(json_value(self), "regression"))
        for term in self.terms:
            shared |= _columns(term.estimate, f"slope_{term.parameter}_{term.covariate}")
        rows = []
        for scenario in self.scenarios:
            figures = {"scenario": scenario.name, "extrapolated": scenario.extrapolated}
            figures |= {f"at_{name}": value for name, value in scenario.at.items()}
            figures |= _columns(scenario.probability, "scenario_probability")
            if scenario.exceed:
                figures |= _columns(scenario.exceed, "scenario_exceed")
            for risk in scenario.risk:
                figures |= _columns(risk.var, f"scenario_var_{risk.level}")
                figures |= _columns(risk.es, f"scenario_es_{risk.level}")
            for row, level in zip(stationary_rows, scenario.return_levels, strict=True):
                rows.append(row | shared | figures | _columns(level.level, "scenario_level"))
        return rows


def _columns(value: Estimate | Exceedance, prefix: str) -> JsonObject:
    return dict(scalar_columns(json_value(value), prefix))
