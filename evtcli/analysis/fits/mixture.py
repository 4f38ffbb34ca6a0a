"""The dynamic mixture's parameters, rival peaks and implied thresholds."""

import math
from dataclasses import asdict, dataclass, field
from operator import attrgetter

from evtcli.analysis.context import Context
from evtcli.analysis.results import HasIntervals, Result, distinct
from evtcli.core.mixture.fit import TELLING_LEVEL, MixtureEstimator, MixtureFit
from evtcli.core.uncertainty.intervals import Estimate
from evtcli.errors import Notice

_EPSILONS = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6)


@dataclass(frozen=True)
class ImpliedThreshold:
    epsilon: float
    threshold: float


@dataclass(frozen=True, eq=False, kw_only=True)
class MixtureResult(Result, HasIntervals):
    positive_losses: int
    weibull_shape: Estimate
    weibull_rate: Estimate
    location: Estimate
    width: Estimate
    xi: Estimate
    sigma: Estimate
    loglik: float
    implied_thresholds: list[ImpliedThreshold]
    peaks: list[dict[str, float]]
    """The fit, then its rivals: parameters, log-likelihood and 99.99% quantile of each."""
    fit: MixtureFit = field(repr=False)

    key = "mixture"
    rows_key = "implied_thresholds"


def analyse_mixture(context: Context) -> MixtureResult:
    fit: MixtureFit = context.fit(MixtureEstimator())
    statistics = {name: attrgetter(name) for name in fit.parameters}
    found = context.estimates(fit, statistics, "the mixture")
    figures = {name: found.figures[name] for name in fit.parameters}
    if found.resamples is None:
        figures = {name: _within_range(figure) for name, figure in figures.items()}
        figures |= {name: Estimate(figures[name].value) for name in fit.held}
    thresholds = [ImpliedThreshold(e, fit.distribution.implied_threshold(e)) for e in _EPSILONS]
    notices = list(found.notices)
    if any(math.isnan(implied.threshold) for implied in thresholds):
        message = "An implied threshold does not exist: one component dominates throughout."
        notices.append(Notice("no_implied_threshold", message))
    return MixtureResult(
        positive_losses=int((fit.sample > 0).sum()),
        **figures,  # type: ignore[arg-type]
        loglik=fit.loglik,
        implied_thresholds=thresholds,
        peaks=[
            asdict(peak.distribution)
            | {"loglik": peak.loglik, "quantile_9999": float(peak.distribution.ppf(TELLING_LEVEL))}
            for peak in fit.peaks
        ],
        **context.interval_facts(found),
        fit=fit,
        notices=distinct(notices),
    )


def _within_range(figure: Estimate) -> Estimate:
    """No parameter is fitted below 0, so no interval reaches there."""
    return Estimate(figure.value, figure.se, figure.lower and max(figure.lower, 0), figure.upper)
