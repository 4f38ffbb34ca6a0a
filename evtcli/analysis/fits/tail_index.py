"""The result of `hill`: the Hill, Pickands and moment estimates of the tail index.

Each estimates the shape ξ from the largest losses. For ξ > 0 the probability of a loss above x
falls like x^(−α), where α = 1/ξ is the tail index.
"""

from dataclasses import dataclass, field, replace
from operator import attrgetter

from evtcli.analysis.context import Context
from evtcli.analysis.results import NOT_IN_JSON, HasIntervals, Result, unique_notices
from evtcli.analysis.risk.estimators import tail_index_estimator
from evtcli.analysis.risk.threshold_rules import hill_rules
from evtcli.analysis.settings import ESTIMATORS
from evtcli.core.checks.diagnostics import tail_index_path
from evtcli.core.numerics.curves import Curve
from evtcli.core.tails.gpd import TailFit
from evtcli.core.uncertainty.intervals import Estimate
from evtcli.data.series import LossSeries
from evtcli.errors import FitError, Notice

_NO_ALPHA = Notice(
    "no_alpha",
    "The tail index α = 1/ξ has no value where ξ ≤ 0, and no upper bound where the interval of ξ "
    "reaches 0.",
)


@dataclass(frozen=True)
class TailIndex(HasIntervals):
    """One estimator's ξ and α = 1/ξ, for a tail of the `k` losses above `threshold`."""

    estimator: str
    k: int
    threshold: float
    xi: Estimate
    alpha: Estimate
    fit: TailFit = field(repr=NOT_IN_JSON)


@dataclass(frozen=True, eq=False, kw_only=True)
class TailIndices(Result):
    """The estimates for every requested combination of tail size and estimator."""

    tail_index: list[TailIndex]
    anchor_at_k: bool = field(repr=NOT_IN_JSON)
    """Whether Hill's log ratios are taken to the k-th largest loss, and not to the (k + 1)-th."""

    csv_rows_key = "tail_index"

    def hill_plot_curve(self, series: LossSeries, estimator: str, max_k: int) -> Curve:
        """Return the curve of a Hill plot: ξ against k, with its asymptotic confidence band."""
        confidence = self.tail_index[0].confidence
        return tail_index_path(series.losses, estimator, self.anchor_at_k, max_k, confidence)


def tail_indices(context: Context) -> TailIndices:
    """Estimate the tail index with each --estimator (all by default) at each --k.

    An estimator that cannot be computed gives a warning. It also counts as a failure if it is
    Hill's or was asked for by name. `FitError` is raised if there is no estimate at all.
    """
    settings = context.settings
    names = tuple(dict.fromkeys(settings.estimator)) or ESTIMATORS
    if not settings.estimator:
        context = replace(context, allows_interval_fallback=True)
    rows, notices, failures = [], [], []
    for rule in hill_rules(settings):
        for name in names:
            try:
                fit = context.fit(tail_index_estimator(name, rule, settings))
                estimates = context.estimates(
                    fit, {"xi": attrgetter("xi")}, f"the {name} estimator"
                )
            except FitError as error:
                if settings.estimator or name == "hill":
                    failures.append(str(error))
                notices.append(Notice("no_estimate", f"There is no {name} estimate: {error}."))
                continue
            xi = estimates.figures["xi"]
            rows.append(
                TailIndex(
                    estimator=name,
                    k=fit.exceedances,
                    threshold=fit.threshold,
                    xi=xi,
                    alpha=_alpha_from_xi(xi),
                    fit=fit,
                    **context.interval_fields(estimates),
                )
            )
            notices += estimates.notices
            if fit.xi <= 0 or (xi.lower is not None and xi.lower <= 0):
                notices.append(_NO_ALPHA)
    if not rows:
        raise FitError(failures[0])
    return TailIndices(
        tail_index=rows,
        anchor_at_k=settings.hill_anchor == "k",
        notices=unique_notices(notices),
        failures=tuple(failures),
    )


def _alpha_from_xi(xi: Estimate) -> Estimate:
    """Return α = 1/ξ, with the delta-method error se(ξ) α² and the inverse of ξ's interval."""

    def reciprocal(value: float | None) -> float | None:
        return 1 / value if value and value > 0 else None

    alpha = reciprocal(xi.value)
    if not alpha:
        return Estimate()
    return Estimate(alpha, xi.se and xi.se * alpha**2, reciprocal(xi.upper), reciprocal(xi.lower))
