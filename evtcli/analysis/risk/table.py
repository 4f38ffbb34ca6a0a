"""VaR and expected shortfall by any method, in the unit of the losses and in money."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from evtcli import text
from evtcli.analysis.context import (
    OPEN_INTERVAL,
    Context,
    IntervalChoice,
    unsupported_interval_error,
)
from evtcli.analysis.results import NOT_IN_JSON, Result, unique_notices
from evtcli.analysis.risk import money, short_position
from evtcli.analysis.risk.autocorrelation import autocorrelation_notices
from evtcli.analysis.risk.estimator_inputs import EstimatorInputs, with_fit_flag
from evtcli.analysis.risk.methods import Method, for_var
from evtcli.analysis.risk.plausibility import clip_to_possible, plausibility_notices
from evtcli.analysis.risk.row import RiskRow
from evtcli.core.history import Horizon
from evtcli.core.models import Estimator, Fit, Statistic, TailModel
from evtcli.core.numerics.arrays import Values, two_sided_z
from evtcli.core.uncertainty.intervals import Estimate
from evtcli.data.series import LossSeries
from evtcli.errors import FitError, Notice

DEFAULT_LEVELS = (0.99, 0.999)
_SIMULATED_PATHS = 200_000
"""The number of paths of a method that simulates its --horizon; set by hand, not fitted."""
_MAX_LOG_HALF_WIDTH = 200
"""A cap on the half-width of an interval on the log scale, which keeps `math.exp` finite."""
_MIN_EXPECTED_EXCEPTIONS = 0.5
"""A level at which the whole sample expects fewer is an extrapolation; set by hand, not fitted."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RiskTable(Result):
    """VaR and ES in a row for each method and level, including those without a figure."""

    risk: list[RiskRow]
    fits: dict[str, Fit[Any]] = field(repr=NOT_IN_JSON)
    """The fit of each method that succeeded, by its name."""

    csv_rows_key = "risk"

    def row(self, method: str, level: float) -> RiskRow | None:
        """Return the row of a method and level, or None if there is none or it has no VaR."""
        for row in self.risk:
            if (row.method, row.level) == (method, level) and row.var.value is not None:
                return row
        return None


@dataclass(frozen=True, eq=False, repr=False)
class RiskRequest:
    """The methods and levels of a `RiskTable`, and how its figures are to be computed."""

    methods: tuple[Method, ...]
    levels: tuple[float, ...]
    interval: IntervalChoice
    horizon: int = 1
    """The number of periods that a loss covers."""
    window: int | None = None
    """The number of latest losses to fit, or None for all of them."""

    @classmethod
    def from_context(cls, context: Context) -> "RiskRequest":
        """Return the request that `var` makes under the context's settings."""
        settings = context.settings
        return cls(
            methods=for_var(settings.method),
            levels=settings.levels(DEFAULT_LEVELS),
            interval=context.risk_interval,
            horizon=settings.horizon,
            window=settings.window if isinstance(settings.window, int) else None,
        )


def risk_table(context: Context, request: RiskRequest) -> RiskTable:
    """Fit each requested method, and compute its VaR and ES at each level, with intervals.

    A method that fails leaves empty rows and a warning, and counts as a failure if the user named
    it. `FitError` is raised only if every method fails.
    """
    whole_context = context
    if request.window:
        context = context.windowed(request.window)
    series, settings = context.series, context.settings
    inputs = EstimatorInputs(series, settings, request.window)
    estimators = {method: method.build(inputs) for method in request.methods}
    _check_interval_offered(request.interval, estimators)
    interval = replace(request.interval, allows_fallback=True)

    rows: list[RiskRow] = []
    fits: dict[str, Fit[Any]] = {}
    errors: dict[str, str] = {}
    notices = list(_level_notices(series, request.levels))
    notices += autocorrelation_notices(series, request.methods, request.horizon)
    for method, estimator in estimators.items():
        empty_rows = [
            _empty_row(method, level, request.horizon, context) for level in request.levels
        ]
        try:
            fit = _fit_at_horizon(context, method, estimator, request.horizon)
            method_rows, method_notices = _fill_rows(empty_rows, fit, context, interval)
        except FitError as error:
            errors[method.name] = with_fit_flag(str(error))
            method_rows = empty_rows
            method_notices = [Notice("no_figure", f"There are no {method.name} figures: {error}.")]
        else:
            fits[method.name] = fit
            if not money.has_mean_cost(fit.model, fit, series.unit):
                method_request = replace(request, methods=(method,), interval=interval)
                method_rows, es_notices = _with_simple_es(
                    method_rows, whole_context, method_request
                )
                method_notices += es_notices
        rows += method_rows
        notices += [Notice(notice.code, with_fit_flag(notice.message)) for notice in method_notices]
    if not fits:
        raise FitError(next(iter(errors.values())))
    failures = [f"{name}: {error}" for name, error in errors.items() if settings.insists_on(name)]
    return RiskTable(
        risk=rows, fits=fits, notices=unique_notices(notices), failures=tuple(failures)
    )


def _with_simple_es(
    rows: list[RiskRow], context: Context, request: RiskRequest
) -> tuple[list[RiskRow], list[Notice]]:
    """Give one method's rows for a short position the ES in money of a fit to simple losses."""
    if context.settings.position is None:
        request = replace(request, interval=IntervalChoice("none"))
    try:
        simple_rows = risk_table(short_position.in_simple_losses(context), request).risk
    except FitError:
        simple_rows = [replace(row, es_share=None) for row in rows]
    completed, notices = [], []
    for row, simple_row in zip(rows, simple_rows, strict=True):
        if row.es.value is not None:
            row, row_notices = short_position.with_es_of(row, simple_row)
            notices += row_notices
        completed.append(row)
    return completed, notices


def _check_interval_offered(
    interval: IntervalChoice, estimators: dict[Method, Estimator[Any]]
) -> None:
    """Refuse a kind of interval that none of the methods has, unless a fallback is allowed."""
    offered = tuple(kind for estimator in estimators.values() for kind in estimator.intervals)
    if not interval.allows_fallback and interval.kind not in (None, "none", *offered):
        names = " or ".join(method.name for method in estimators)
        raise unsupported_interval_error(str(interval.kind), names, offered)


def _fit_at_horizon(
    context: Context, method: Method, estimator: Estimator[Any], horizon: int
) -> Fit[Any]:
    """Fit the distribution of the loss over `horizon` periods, or raise `FitError`."""
    series = context.series
    if reason := method.why_inapplicable(series.losses_only, horizon):
        raise FitError(reason)
    fit: Fit[Any] = context.fit(estimator)
    if horizon > 1:
        seed = context.settings.seed
        return fit.at_horizon(Horizon(horizon, _SIMULATED_PATHS, series.unit.combine, seed))
    return fit


def _empty_row(method: Method, level: float, horizon: int, context: Context) -> RiskRow:
    settings = context.settings
    empty_money = Estimate() if settings.position or context.series.unit.is_money else None
    return RiskRow(
        method=method.name,
        level=level,
        basis=method.basis,
        horizon=horizon,
        waiting_years=horizon / ((1 - level) * context.series.per_year),
        confidence=settings.confidence,
        position=settings.position,
        var_money=empty_money,
        es_money=empty_money,
    )


def _fill_rows(
    empty_rows: list[RiskRow], fit: Fit[Any], context: Context, interval: IntervalChoice
) -> tuple[list[RiskRow], list[Notice]]:
    """Fill in one method's rows. A row whose level the fit cannot reach stays empty."""
    series, settings = context.series, context.settings
    method_name = empty_rows[0].method
    notices = []
    # All levels are estimated together, so that they share one set of resamples.
    statistics: dict[tuple[float, str], Statistic] = {}
    for row in empty_rows:
        try:
            level_notice = fit.check_probability(1 - row.level)
        except FitError as error:
            message = f"There are no {method_name} figures at {text.level(row.level)}: {error}."
            notices.append(Notice("no_figure", message))
            continue
        if level_notice:
            notices.append(level_notice)
        for measure, statistic in _statistics_at(row.level, fit, context).items():
            statistics[row.level, measure] = statistic
    if not statistics:
        return empty_rows, notices

    adjust_wald = partial(_adjust_wald_interval, fit=fit, confidence=settings.confidence)
    estimates = context.estimates(fit, statistics, method_name, interval, adjust_wald)
    # Clipping may close an open interval, so `_row_notices` decides on that warning afterwards.
    notices += [notice for notice in estimates.notices if notice != OPEN_INTERVAL]
    if settings.position is not None:
        notices += money.position_size_notices(series, settings.position)
    model_details = fit.details()
    if context.full_losses is not None:
        model_details["window"] = series.losses.size

    rows = []
    for row in empty_rows:
        figures: dict[str, Any] = {
            measure: estimates.figures[level, measure]
            for level, measure in statistics
            if level == row.level
        }
        if figures:
            row = replace(row, model=model_details, **figures, **context.interval_fields(estimates))
            notices += plausibility_notices(row, series)
            row = clip_to_possible(money.with_matching_intervals(row, fit.model, series), series)
            if series.unit.is_relative and row.var.value is not None:
                row = replace(row, var_share=float(series.unit.share_lost(row.var.value)))
            row = replace(row, es_share=money.row_es_as_share(row, fit, series.unit))
            notices += _row_notices(row, fit)
        rows.append(row)
    highest_level = max(level for level, _ in statistics)
    notices += fit.caveats(highest_level, context.is_clustered)
    return rows, notices


def _statistics_at(level: float, fit: Fit[Any], context: Context) -> dict[str, Statistic]:
    """Return the statistics of one row, keyed by the fields of `RiskRow` that they fill."""

    def var(model: TailModel) -> Values:
        return model.var(level)

    def es(model: TailModel) -> Values:
        return model.expected_shortfall(level)

    statistics: dict[str, Statistic] = {"var": var, "es": es}
    if context.settings.position is not None:
        statistics |= money.statistics(level, fit, context.series, context.settings.position)
    return statistics


def _adjust_wald_interval(
    key: tuple[float, str], estimate: Estimate, fit: Fit[Any], confidence: float
) -> Estimate:
    """Correct a symmetric Wald interval in the two cases where it would mislead.

    A power-law quantile v is nearer to normal on the log scale, so its interval becomes
    v · exp(±z · se / v). And if the interval of ξ reaches 1, where the tail has no mean, the ES
    has no upper end.
    """
    value, se = estimate.value, estimate.se
    if value is None or se is None:
        return estimate
    z = two_sided_z(confidence)
    if fit.has_power_law_quantiles and value > 0:
        factor = math.exp(min(z * se / value, _MAX_LOG_HALF_WIDTH))
        estimate = Estimate(value, se, value / factor, value * factor)
    _, measure = key
    xi_se = fit.standard_errors.get("xi")
    if measure == "es" and xi_se and fit.model.xi + z * xi_se >= 1:
        return replace(estimate, upper=None)
    return estimate


def _row_notices(row: RiskRow, fit: Fit[Any]) -> Iterator[Notice]:
    """Explain what a finished row lacks: an end of an interval, or the ES."""
    if row.es.is_open or row.var.is_open:
        yield OPEN_INTERVAL
    if row.es.value is None:
        message = f"The {row.method} tail has ξ ≥ 1, so its mean is infinite and there is no ES."
        yield Notice("no_es", message)
    yield from fit.interval_caveats(row.level, row.ci)


def _level_notices(series: LossSeries, levels: tuple[float, ...]) -> Iterator[Notice]:
    """Warn of a level that looks like a tail probability, and of one that is beyond the data."""
    if min(levels) < 0.5:
        message = (
            "A level is the probability of staying below the VaR: for the worst 1%, give 0.99."
        )
        yield Notice("low_level", message)
    loss_count = series.losses.size
    extrapolated = [
        level for level in levels if (1 - level) * loss_count < _MIN_EXPECTED_EXCEPTIONS
    ]
    if extrapolated:
        yield Notice(
            "extrapolation",
            f"A level of {text.level(min(extrapolated))} is rarer than anything that "
            f"{loss_count:,} losses can show; such figures rest on the model alone.",
        )
