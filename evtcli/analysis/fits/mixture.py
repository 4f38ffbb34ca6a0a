"""The result of `fit-mixture`: the dynamic mixture of Frigessi, Haug and Rue (2002).

The density of the positive losses is proportional to (1 − p(x)) f(x) + p(x) g(x). Here f is a
Weibull density, g is a GPD density from 0, and p(x) = ½ + arctan((x − location)/width)/π.
"""

import math
from dataclasses import asdict, dataclass, field
from operator import attrgetter

from evtcli.analysis.context import Context
from evtcli.analysis.results import NOT_IN_JSON, HasIntervals, Result, unique_notices
from evtcli.core.mixture.fit import PEAK_COMPARISON_LEVEL, MixtureEstimator, MixtureFit
from evtcli.core.uncertainty.intervals import Estimate
from evtcli.errors import Notice

_EPSILONS = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
"""The shares of the Weibull component for which an implied threshold is reported."""


@dataclass(frozen=True)
class ImpliedThreshold:
    """The largest loss at which the Weibull component has the share `epsilon` of the density."""

    epsilon: float
    threshold: float


@dataclass(frozen=True, eq=False, kw_only=True)
class MixtureResult(Result, HasIntervals):
    """The six parameters of the mixture, of which ξ and σ are the GPD's shape and scale."""

    positive_losses: int
    """The number of losses that were fitted."""
    weibull_shape: Estimate
    weibull_rate: Estimate
    location: Estimate
    width: Estimate
    xi: Estimate
    sigma: Estimate
    loglik: float
    implied_thresholds: list[ImpliedThreshold]
    peaks: list[dict[str, float]]
    """Local maxima of the likelihood: first the fit, and then those that compete with it.

    Each has its parameters, its log-likelihood and its 99.99% quantile.
    """
    fit: MixtureFit = field(repr=NOT_IN_JSON)

    json_key = "mixture"
    csv_rows_key = "implied_thresholds"


def analyse_mixture(context: Context) -> MixtureResult:
    """Fit the mixture by maximum likelihood, and compute intervals and implied thresholds."""
    fit: MixtureFit = context.fit(MixtureEstimator())
    statistics = {name: attrgetter(name) for name in fit.parameters}
    estimates = context.estimates(fit, statistics, "the mixture")
    parameters = {name: estimates.figures[name] for name in fit.parameters}
    if estimates.resamples is None:
        parameters = {name: _clip_at_zero(estimate) for name, estimate in parameters.items()}
        # A parameter that was held fixed on a boundary has no standard error.
        parameters |= {name: Estimate(parameters[name].value) for name in fit.fixed_parameters}

    thresholds = [
        ImpliedThreshold(epsilon, fit.distribution.implied_threshold(epsilon))
        for epsilon in _EPSILONS
    ]
    notices = list(estimates.notices)
    if any(math.isnan(implied.threshold) for implied in thresholds):
        message = (
            "An implied threshold is missing, because one component of the mixture dominates at "
            "every loss."
        )
        notices.append(Notice("no_implied_threshold", message))
    local_maxima = [
        {
            **asdict(maximum.distribution),
            "loglik": maximum.loglik,
            "quantile_9999": float(maximum.distribution.ppf(PEAK_COMPARISON_LEVEL)),
        }
        for maximum in fit.peaks
    ]
    return MixtureResult(
        positive_losses=int((fit.sample > 0).sum()),
        **parameters,  # type: ignore[arg-type]
        loglik=fit.loglik,
        implied_thresholds=thresholds,
        peaks=local_maxima,
        **context.interval_fields(estimates),
        fit=fit,
        notices=unique_notices(notices),
    )


def _clip_at_zero(estimate: Estimate) -> Estimate:
    """Raise a negative lower end to 0, since no parameter of the mixture is fitted below 0."""
    return Estimate(
        estimate.value, estimate.se, estimate.lower and max(estimate.lower, 0), estimate.upper
    )
