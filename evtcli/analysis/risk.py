"""VaR and expected shortfall by any method, in the unit of the losses and in money."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from operator import methodcaller
from typing import Any

from evtcli import text
from evtcli.analysis import methods, money
from evtcli.analysis.context import OPEN_INTERVAL, Context, inapplicable
from evtcli.analysis.peaks import sensitivity
from evtcli.analysis.results import HasIntervals, Result, distinct, plain
from evtcli.analysis.settings import CONDITIONAL_METHODS, Settings
from evtcli.core.models import Fit, Statistic
from evtcli.core.numerics.arrays import two_sided_z
from evtcli.core.tails.gpd import GpdFit, TailFit
from evtcli.core.uncertainty.intervals import Estimate
from evtcli.core.volatility.conditional import ConditionalFit, Horizon
from evtcli.data.series import LossSeries
from evtcli.errors import FitError, Notice

DEFAULT_METHODS = ("gpd",)
DEFAULT_LEVELS = (0.99, 0.999)
_PATHS = 200_000


@dataclass(frozen=True, kw_only=True)
class Risk(HasIntervals):
    method: str
    level: float
    basis: str
    """Either "long-run", or "conditional" on the latest volatility."""
    horizon: int
    waiting_years: float
    var: Estimate = field(default_factory=Estimate)
    es: Estimate = field(default_factory=Estimate)
    position: float | None = None
    var_money: Estimate | None = None
    es_money: Estimate | None = None
    model: dict[str, Any] | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class RiskTable(Result):
    risk: list[Risk]
    fits: dict[str, Fit[Any]] = field(repr=False)

    rows_key = "risk"

    def row(self, method: str, level: float) -> Risk | None:
        """The row, if it has a figure."""
        rows = (row for row in self.risk if (row.method, row.level) == (method, level))
        return next((row for row in rows if row.var.value is not None), None)


def risk_table(context: Context) -> RiskTable:
    series, settings = context.series, context.settings
    names, levels = settings.methods(DEFAULT_METHODS), settings.levels(DEFAULT_LEVELS)
    estimators = {name: methods.estimator_of(name, series, settings) for name in names}
    offered = tuple(kind for estimator in estimators.values() for kind in estimator.intervals)
    if not context.is_lenient and settings.ci not in (None, "none", *offered):
        raise inapplicable(str(settings.ci), " or ".join(names), offered)
    context = replace(context, is_lenient=True)

    rows, fits, notices, errors = [], {}, list(_level_notices(series, levels)), {}
    for name, estimator in estimators.items():
        blanks = [_blank(name, level, context) for level in levels]
        try:
            if reason := methods.obstacle(name, settings):
                raise FitError(reason)
            fit = _over_horizon(context.fit(estimator), context)
            filled, caveats = _filled(blanks, fit, context)
        except FitError as error:
            errors[name], filled = str(error), blanks
            caveats = [Notice("no_figure", f"There are no {name} figures: {error}.")]
        else:
            fits[name] = fit
        rows += filled
        notices += caveats
    if not fits:
        raise FitError(next(iter(errors.values())))
    failures = [f"{name}: {error}" for name, error in errors.items() if settings.insists_on(name)]
    breaches, unknown = _gate(rows, settings)
    notices += _gate_notices(series, settings)
    return RiskTable(
        risk=rows,
        fits=fits,
        notices=distinct(notices),
        failures=(*failures, *unknown),
        breaches=tuple(breaches),
    )


def _blank(method: str, level: float, context: Context) -> Risk:
    settings = context.settings
    money = None if settings.position is None else Estimate()
    return Risk(
        method=method,
        level=level,
        basis="conditional" if method in CONDITIONAL_METHODS else "long-run",
        horizon=settings.horizon,
        waiting_years=settings.horizon / ((1 - level) * context.series.per_year),
        confidence=settings.confidence,
        position=settings.position,
        var_money=money,
        es_money=money,
    )


def _over_horizon(fit: Fit[Any], context: Context) -> Fit[Any]:
    settings = context.settings
    if settings.horizon == 1 or not isinstance(fit, ConditionalFit):
        return fit
    return fit.over(Horizon(settings.horizon, _PATHS, context.series.unit.combine, settings.seed))


def _filled(blanks: list[Risk], fit: Fit[Any], context: Context) -> tuple[list[Risk], list[Notice]]:
    method, notices = blanks[0].method, []
    statistics: dict[tuple[float, str], Statistic] = {}
    for level in (row.level for row in blanks):
        try:
            caveat = fit.check_chance(1 - level)
        except FitError as error:
            message = f"There are no {method} figures at {text.level(level)}: {error}."
            notices.append(Notice("no_figure", message))
            continue
        notices += [caveat] if caveat else []
        statistics |= {(level, key): value for key, value in _statistics(level, fit, context)}
    if not statistics:
        return blanks, notices
    found = context.estimates(fit, statistics, method)
    notices += found.notices
    rows = []
    for row in blanks:
        figures: dict[str, Any] = {k: found.figures[q, k] for q, k in statistics if q == row.level}
        if figures and found.kind == "wald":
            figures = {k: _skewed(k, e, fit, row) for k, e in figures.items()}
        if figures:
            figures |= context.interval_facts(found)
            row = replace(row, model=_model(fit), **figures)
            notices += _row_notices(row, fit)
        rows.append(row)
    if method == "gev" and context.is_clustered and fit.model.block_size > 1:
        message = "The gev VaR assumes that large losses come alone, so here it runs low."
        notices.append(Notice("clustered_maxima", message))
    if isinstance(fit, GpdFit):
        notices += sensitivity(fit, max(level for level, _ in statistics))
    return rows, notices


def _skewed(key: str, figure: Estimate, fit: Fit[Any], row: Risk) -> Estimate:
    """Mend a Wald interval where a symmetric one says what cannot be."""
    value, se, z = figure.value, figure.se, two_sided_z(row.confidence)
    if value is None or se is None:
        return figure
    if row.method in ("hill", "mixture") and value > 0:
        # The log of a power-law quantile is linear in ξ, so it is the log that is near normal.
        factor = math.exp(min(z * se / value, 200))
        figure = Estimate(value, se, value / factor, value * factor)
    if key == "es" and (xi_se := fit.standard_errors.get("xi")) and fit.model.xi + z * xi_se >= 1:
        return replace(figure, upper=None)
    return figure


def _statistics(level: float, fit: Fit[Any], context: Context) -> Iterator[tuple[str, Statistic]]:
    yield "var", methodcaller("var", level)
    yield "es", methodcaller("expected_shortfall", level)
    if context.settings.position is not None:
        yield from money.statistics(level, fit, context.series, context.settings.position)


def _model(fit: Fit[Any]) -> dict[str, Any]:
    if isinstance(fit, ConditionalFit):
        filtered = {name: value[0] for name, value in plain(fit.garch).items()}
        extras = {"persistence": fit.garch.persistence[0], "loglik": fit.loglik}
        residual = {f"residual_{name}": value for name, value in plain(fit.innovation).items()}
        return filtered | extras | {"volatility": fit.volatility} | residual
    model = {name: getattr(fit.model, name) for name in fit.parameters}
    if isinstance(fit, TailFit):
        model |= {"threshold": fit.threshold, "exceedances": fit.exceedances}
    return model


def _row_notices(row: Risk, fit: Fit[Any]) -> Iterator[Notice]:
    if row.es.is_open:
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
    if (
        isinstance(fit, GpdFit)
        and row.ci in ("profile", "wald")
        and 1 - row.level > fit.model.rate / 2
    ):
        yield Notice(
            "near_threshold",
            f"The {text.level(row.level)} VaR is so near the threshold, which the interval takes "
            "as known, that the interval is too narrow; --ci percentile allows for it.",
        )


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


def _gate(rows: list[Risk], settings: Settings) -> tuple[list[str], list[str]]:
    """The limits that are passed, and those that cannot be checked."""
    breaches, unknown = [], []
    for row in rows:
        what = f"the {row.method} VaR at {text.level(row.level)}"
        for flag, limit, figure in [
            ("--fail-above", settings.fail_above, row.var),
            ("--fail-above-money", settings.fail_above_money, row.var_money),
        ]:
            if limit is None or figure is None:
                continue
            if figure.value is None:
                unknown.append(f"{what} has no value, so {flag} cannot pass; see --level, --method")
            elif figure.value > limit:
                breaches.append(f"{what} is {figure.value:,.7g}, above {flag} {limit:,.12g}")
    return breaches, unknown


def _gate_notices(series: LossSeries, settings: Settings) -> Iterator[Notice]:
    if series.unit.is_relative and not settings.percent and (settings.fail_above or 0) >= 1:
        message = "--fail-above is in the unit of the losses: 5% is 0.05, or 5 with --percent."
        yield Notice("limit_unit", message)
