"""VaR and expected shortfall by any method, in the unit of the losses and in money."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from operator import methodcaller
from typing import Any

from evtcli import text
from evtcli.analysis.context import OPEN_INTERVAL, Context, IntervalChoice, inapplicable
from evtcli.analysis.results import Result, distinct
from evtcli.analysis.risk import methods, money, plausibility
from evtcli.analysis.risk.estimator_inputs import EstimatorInputs, with_fit_flag
from evtcli.analysis.risk.methods import Method
from evtcli.analysis.risk.row import RiskRow
from evtcli.core.history import Horizon
from evtcli.core.models import Fit, Statistic
from evtcli.core.numerics.arrays import two_sided_z
from evtcli.core.uncertainty.intervals import Estimate
from evtcli.data.series import LossSeries
from evtcli.errors import FitError, Notice

DEFAULT_LEVELS = (0.99, 0.999)
_PATHS = 200_000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RiskTable(Result):
    risk: list[RiskRow]
    fits: dict[str, Fit[Any]] = field(repr=False)
    notices_of: dict[str, list[Notice]] = field(repr=False)
    """By method."""

    rows_key = "risk"

    def row(self, method: str, level: float) -> RiskRow | None:
        """The row, if it has a figure."""
        rows = (row for row in self.risk if (row.method, row.level) == (method, level))
        return next((row for row in rows if row.var.value is not None), None)


@dataclass(frozen=True, eq=False, repr=False)
class RiskRequest:
    methods: tuple[Method, ...]
    levels: tuple[float, ...]
    interval: IntervalChoice
    horizon: int = 1
    window: int | None = None

    @classmethod
    def of(cls, context: Context) -> "RiskRequest":
        """What `var` asks under these settings."""
        settings = context.settings
        chosen, levels = methods.for_var(settings.method), settings.levels(DEFAULT_LEVELS)
        window = settings.window if isinstance(settings.window, int) else None
        return cls(chosen, levels, context.risk_interval, settings.horizon, window)


def risk_table(context: Context, question: RiskRequest) -> RiskTable:
    context = context.windowed(question.window) if question.window else context
    series, settings = context.series, context.settings
    recipe = EstimatorInputs(series, settings, question.window)
    estimators = {method: method.build(recipe) for method in question.methods}
    offered = tuple(kind for estimator in estimators.values() for kind in estimator.intervals)
    interval = question.interval
    if not interval.is_lenient and interval.kind not in (None, "none", *offered):
        names = " or ".join(method.name for method in estimators)
        raise inapplicable(str(interval.kind), names, offered)
    interval = replace(interval, is_lenient=True)

    rows, fits, notices, errors = [], {}, list(_level_notices(series, question.levels)), {}
    notices_of = {}
    for method, estimator in estimators.items():
        name = method.name
        blanks = [_blank(method, level, question.horizon, context) for level in question.levels]
        try:
            if reason := method.obstacle(series.losses_only, question.horizon):
                raise FitError(reason)
            fit = context.fit(estimator)
            if question.horizon > 1:
                fit = fit.at_horizon(
                    Horizon(question.horizon, _PATHS, series.unit.combine, settings.seed)
                )
            filled, caveats = _filled(blanks, fit, context, interval)
        except FitError as error:
            errors[name], filled = with_fit_flag(str(error)), blanks
            caveats = [Notice("no_figure", f"There are no {name} figures: {error}.")]
        else:
            fits[name] = fit
        rows += filled
        notices_of[name] = [Notice(n.code, with_fit_flag(n.message)) for n in caveats]
        notices += notices_of[name]
    if not fits:
        raise FitError(next(iter(errors.values())))
    failures = [f"{name}: {error}" for name, error in errors.items() if settings.insists_on(name)]
    return RiskTable(
        risk=rows,
        fits=fits,
        notices_of=notices_of,
        notices=distinct(notices),
        failures=tuple(failures),
    )


def _blank(method: Method, level: float, horizon: int, context: Context) -> RiskRow:
    settings = context.settings
    in_money = Estimate() if settings.position or context.series.unit.is_money else None
    return RiskRow(
        method=method.name,
        level=level,
        basis=method.basis,
        horizon=horizon,
        waiting_years=horizon / ((1 - level) * context.series.per_year),
        confidence=settings.confidence,
        position=settings.position,
        var_money=in_money,
        es_money=in_money,
    )


def _filled(
    blanks: list[RiskRow], fit: Fit[Any], context: Context, interval: IntervalChoice
) -> tuple[list[RiskRow], list[Notice]]:
    method, notices = blanks[0].method, []
    statistics: dict[tuple[float, str], Statistic] = {}
    for level in (row.level for row in blanks):
        try:
            caveat = fit.check_probability(1 - level)
        except FitError as error:
            message = f"There are no {method} figures at {text.level(level)}: {error}."
            notices.append(Notice("no_figure", message))
            continue
        notices += [caveat] if caveat else []
        statistics |= {(level, key): value for key, value in _statistics(level, fit, context)}
    if not statistics:
        return blanks, notices
    skewed = partial(_skewed, fit=fit, confidence=context.settings.confidence)
    found = context.estimates(fit, statistics, method, interval, skewed)
    notices += [notice for notice in found.notices if notice != OPEN_INTERVAL]
    if context.settings.position is not None:
        notices += money.notices(context.series, context.settings.position)
    rows, facts = [], fit.details()
    if context.full_losses is not None:
        facts["window"] = context.series.losses.size
    for row in blanks:
        figures: dict[str, Any] = {k: found.figures[q, k] for q, k in statistics if q == row.level}
        if figures:
            row = replace(row, model=facts, **figures, **context.interval_facts(found))
            notices += plausibility.notices(row, context.series)
            row = plausibility.within_range(row, context.series)
            row = replace(row, es_share=money.es_share(row, fit.model, context.series.unit))
            notices += _row_notices(row, fit)
        rows.append(row)
    notices += fit.caveats(max(level for level, _ in statistics), context.is_clustered)
    return rows, notices


def _skewed(key: tuple[float, str], figure: Estimate, fit: Fit[Any], confidence: float) -> Estimate:
    """Mend a Wald interval where a symmetric one says what cannot be."""
    value, se, z = figure.value, figure.se, two_sided_z(confidence)
    if value is None or se is None:
        return figure
    if fit.has_power_law_quantiles and value > 0:
        factor = math.exp(min(z * se / value, 200))
        figure = Estimate(value, se, value / factor, value * factor)
    _, measure = key
    xi_se = fit.standard_errors.get("xi")
    if measure == "es" and xi_se and fit.model.xi + z * xi_se >= 1:
        return replace(figure, upper=None)
    return figure


def _statistics(level: float, fit: Fit[Any], context: Context) -> Iterator[tuple[str, Statistic]]:
    yield "var", methodcaller("var", level)
    yield "es", methodcaller("expected_shortfall", level)
    if context.settings.position is not None:
        yield from money.statistics(level, fit, context.series, context.settings.position)


def _row_notices(row: RiskRow, fit: Fit[Any]) -> Iterator[Notice]:
    if row.es.is_open or row.var.is_open:
        yield OPEN_INTERVAL
    if row.es.value is None:
        message = f"The {row.method} tail has ξ ≥ 1 and so no mean: there is no ES."
        yield Notice("no_es", message)
    elif row.es_money and row.es_money.value is None:
        yield Notice(
            "no_es",
            "A short position has no finite ES in money under a heavy tail of log losses; "
            "--loss simple gives one.",
        )
    yield from fit.interval_caveats(row.level, row.ci)


def _level_notices(series: LossSeries, levels: tuple[float, ...]) -> Iterator[Notice]:
    if min(levels) < 0.5:
        message = "A level is the chance of staying below the VaR: for the worst 1%, give 0.99."
        yield Notice("low_level", message)
    if far := [level for level in levels if (1 - level) * series.losses.size < 0.5]:
        yield Notice(
            "extrapolation",
            f"A level of {text.level(min(far))} is rarer than anything that "
            f"{series.losses.size:,} losses can show; such figures rest on the model alone.",
        )
