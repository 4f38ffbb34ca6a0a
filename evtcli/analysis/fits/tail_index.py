"""The tail index by each estimator, at each k."""

from dataclasses import dataclass, field, replace
from operator import attrgetter

from evtcli.analysis.context import Context
from evtcli.analysis.results import HasIntervals, Result, distinct
from evtcli.analysis.risk.estimators import hill_rules, tail_index_estimator
from evtcli.analysis.settings import ESTIMATORS
from evtcli.core.checks.diagnostics import tail_index_path
from evtcli.core.numerics.curves import Curve
from evtcli.core.uncertainty.intervals import Estimate
from evtcli.data.series import LossSeries
from evtcli.errors import FitError, Notice


@dataclass(frozen=True)
class TailIndex(HasIntervals):
    estimator: str
    k: int
    threshold: float
    xi: Estimate
    alpha: Estimate


@dataclass(frozen=True, eq=False, kw_only=True)
class TailIndices(Result):
    tail_index: list[TailIndex]

    anchor_at_k: bool = field(repr=False)

    rows_key = "tail_index"

    def path(self, series: LossSeries, estimator: str, most: int) -> Curve:
        confidence = self.tail_index[0].confidence
        return tail_index_path(series.losses, estimator, self.anchor_at_k, most, confidence)


def tail_indices(context: Context) -> TailIndices:
    settings = context.settings
    names = tuple(dict.fromkeys(settings.estimator)) or ESTIMATORS
    context = replace(context, is_lenient=context.is_lenient or not settings.estimator)
    rows, notices, failures = [], [], []
    for rule in hill_rules(settings):
        for name in names:
            try:
                fit = context.fit(tail_index_estimator(name, rule, settings))
                found = context.estimates(fit, {"xi": attrgetter("xi")}, f"the {name} estimator")
            except FitError as error:
                failures += [str(error)] if settings.estimator or name == "hill" else []
                notices.append(Notice("no_estimate", f"There is no {name} estimate: {error}."))
                continue
            xi = found.figures["xi"]
            rows.append(
                TailIndex(
                    name,
                    fit.exceedances,
                    fit.threshold,
                    xi,
                    _alpha(xi),
                    **context.interval_facts(found),
                )
            )
            notices += found.notices
            if min(fit.xi, fit.xi if xi.lower is None else xi.lower) <= 0:
                message = "Where ξ or the lower end of its interval is not above 0, α = 1/ξ has no "
                notices.append(Notice("no_alpha", f"{message}value or no upper end."))
    if not rows:
        raise FitError(failures[0])
    return TailIndices(
        tail_index=rows,
        anchor_at_k=settings.hill_anchor == "k",
        notices=distinct(notices),
        failures=tuple(failures),
    )


def _alpha(xi: Estimate) -> Estimate:
    def inverse(value: float | None) -> float | None:
        return 1 / value if value and value > 0 else None

    if not (alpha := inverse(xi.value)):
        return Estimate()
    return Estimate(alpha, xi.se and xi.se * alpha**2, inverse(xi.upper), inverse(xi.lower))
