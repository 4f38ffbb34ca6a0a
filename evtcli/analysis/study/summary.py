"""The summary that opens a report, which is all that --brief computes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ParamSpec, TypeVar

from evtcli.analysis import limit_check
from evtcli.analysis.backtest.run import Backtests, requested_backtests, run_backtests
from evtcli.analysis.backtest.years import exceptions_by_year
from evtcli.analysis.context import Context
from evtcli.analysis.decisions.hedge_results import Hedges
from evtcli.analysis.limits.results import (
    NO_INTERVAL,
    backtests_with_limits,
    with_named_limits,
    with_staleness,
    with_var_flags,
)
from evtcli.analysis.portfolio.change import VarChange, var_change
from evtcli.analysis.portfolio.contributions import Attribution, attribute_es
from evtcli.analysis.portfolio.exposures import Exposures, find_exposures
from evtcli.analysis.portfolio.stress import Stress, stress
from evtcli.analysis.results import JsonObject, Result, json_value, merged_json, unique_notices
from evtcli.analysis.risk.methods import METHODS
from evtcli.analysis.risk.table import RiskRequest
from evtcli.analysis.study import decisions
from evtcli.analysis.study.forecast import (
    ES_LEVEL,
    VAR_LEVEL,
    Forecast,
    Trend,
    forecast_with_backtest,
    var_trend,
)
from evtcli.analysis.study.plan import CONDITIONAL_METHOD, UNCONDITIONAL_METHOD
from evtcli.analysis.value_at_risk import has_exposures, value_at_risk
from evtcli.data.series import LossSeries
from evtcli.errors import DataError, FitError, Notice

R = TypeVar("R")
P = ParamSpec("P")

_DEFAULT_HORIZONS = {"day": 10, "week": 4, "month": 3}
"""The periods of the multi-period forecast without --horizon, by the period of the series.

Ten days is the Basel horizon. The others, about a month and a quarter, were set by hand.
"""

_SERIOUS_WARNING_CODES = (
    "out_of_proportion",
    "boundary",
    "tied_losses",
    "negative_var",
    "beyond_possible",
    "units",
    "poor_record",
    "small_sample",
    "threshold_sensitive",
    "stale_holding",
    "late_price",
    "closing_times",
    "limit_unit",
    "limit_group",
    "limit_proxy",
    "future_date",
    "misaligned_forecasts",
    "forecast_mismatch",
    "missing_forecasts",
    "missing_losses",
    "overlapping_losses",
    "kind_mismatch",
    "beyond_sample",
)
"""The warnings that change how a headline figure should be read. The summary keeps only these."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Summary(Result):
    """The headline figures of a series, with its ES contributions, stress tests and limits."""

    series: LossSeries
    conditional: Forecast | None
    """The forecast for the next period."""
    multi_period: Forecast | None
    """The same method's forecast over a longer horizon."""
    unconditional: Forecast | None
    trend: Trend | None
    change: VarChange | None = None
    """The change in the leading 99% VaR since the previous period or --since."""
    attribution: Attribution | None
    exposures: Exposures | None = None
    """The factors and currencies behind the leading ES, and the active risk."""
    stress: Stress | None
    hedges: Hedges | None = None
    """The trades that would cure a limit on a VaR or an ES, if one needs attention."""
    supplied: Backtests | None
    """The backtests of the forecasts in --var-column."""
    comparison: Backtests | None = None
    """The same with those of --method, if one is named, as `backtest` gives them."""
    position: float | None
    confidence: float
    missing: dict[str, str]
    """The reason why a forecast is absent, under the key "next", "later" or "long run"."""

    @property
    def forecasts(self) -> list[Forecast]:
        """Those of the conditional, multi-period and unconditional forecasts that exist."""
        candidates = (self.conditional, self.multi_period, self.unconditional)
        return [forecast for forecast in candidates if forecast]

    @property
    def limit_messages(self) -> dict[str, list[str]]:
        """The message of each limit under its state, from the most severe to the least."""
        unchecked = limit_check.messages(self.limits, limit_check.UNCHECKED)
        failures = [message for part in self.limit_figures for message in part.failures]
        return {
            "breached": list(limit_check.messages(self.limits, limit_check.BREACHED)),
            "unchecked": [*failures, *unchecked],
            "held": list(limit_check.messages(self.limits, limit_check.WARNING, limit_check.OK)),
        }

    def csv_rows(self) -> list[JsonObject]:
        """Return no rows, as a report is not a single table."""
        return []

    def to_json(self) -> JsonObject:
        """Put the figures, trend and limits under `outlook`, and the other parts beside it."""
        figures = [figure for forecast in self.forecasts for figure in forecast.figures]
        outlook = {"figures": figures, "trend": self.trend, "limits": self.limit_messages}
        document = {"outlook": json_value(outlook)}
        added = (self.hedges, self.change, self.exposures)
        for part in (self.supplied, self.attribution, self.stress, *added):
            if part:
                document |= part.to_json()
        if ratios := [ratio for forecast in self.forecasts for ratio in forecast.table.benchmark]:
            document["benchmark"] = json_value(ratios)
        if self.comparison:
            document["comparison"] = json_value(self.comparison.comparison)
        if self.supplied and (days := self.series.all_days) is not None:
            document["outlook"]["supplied_by_year"] = {
                test.name: json_value(exceptions_by_year(test, days))
                for test in self.supplied.backtests
            }
        if self.limit_figures:
            document["limit_figures"] = merged_json(self.limit_figures)
        return document


def summarise(context: Context) -> Summary:
    """Compute the summary of a report.

    A forecast that fails is left out with its reason. Under --brief, `FitError` is raised if all
    three fail, since the report would have no figure.
    """
    context = replace(context, allows_interval_fallback=True)
    all_periods = context.with_all_periods()
    series, settings = context.series, context.settings
    missing: dict[str, str] = {}
    conditional = multi_period = stress_result = None
    if series.period == "observation":
        missing["next"] = "the losses are separate events, so no period comes next"
    else:
        conditional = attempt(
            "next", missing, forecast_with_backtest, all_periods, CONDITIONAL_METHOD
        )
        stress_result = stress(context, VAR_LEVEL)
    horizon = settings.horizon if settings.horizon > 1 else _DEFAULT_HORIZONS.get(series.period)
    if conditional and horizon:
        multi_period = attempt(
            "later", missing, forecast_with_backtest, all_periods, CONDITIONAL_METHOD, horizon
        )
    unconditional = attempt(
        "long run", missing, forecast_with_backtest, context, UNCONDITIONAL_METHOD
    )
    forecasts = [forecast for forecast in (conditional, multi_period, unconditional) if forecast]
    if settings.brief and not forecasts:
        raise FitError(missing["long run"])

    attribution = change = exposures = None
    change_notices: list[Notice] = []
    failures = stress_result.failures if stress_result else ()
    if forecasts:
        leading_context = all_periods if conditional else context
        attribution = _attribute_headline_es(leading_context, forecasts[0])
        change, change_failures = _change_in_headline_var(leading_context, forecasts[0])
        exposures = _headline_exposures(leading_context, forecasts[0])
        failures += exposures.failures if exposures else ()
        if settings.since or settings.previous:
            failures += change_failures
        elif series.book:
            # A single series that is one period too short for the earlier fit needs no warning.
            change_notices = [
                Notice("no_figure", f"No change in VaR: {r}.") for r in change_failures
            ]
    supplied = None
    if settings.var_column:
        supplied = run_backtests(all_periods, (), (), settings.horizon, with_supplied=True)

    with_notices = [*(forecast.table for forecast in forecasts), supplied]
    notices = [notice for part in with_notices if part for notice in part.notices]
    summary = Summary(
        series=series,
        conditional=conditional,
        multi_period=multi_period,
        unconditional=unconditional,
        trend=var_trend(conditional, series.all_per_year, change) if conditional else None,
        change=change,
        exposures=exposures,
        attribution=attribution,
        stress=stress_result,
        supplied=supplied,
        position=settings.position,
        confidence=settings.confidence,
        missing=missing,
        notices=unique_notices(
            [notice for notice in notices if notice.code in _SERIOUS_WARNING_CODES]
            + [notice for part in (change, exposures) if part for notice in part.notices]
            + change_notices
        ),
        failures=failures,
    )
    summary = _with_limits(context, summary)
    if supplied and settings.method:
        summary = replace(summary, comparison=_comparison(all_periods, summary))
    return _with_decisions(context, summary)


def attempt(
    name: str, missing: dict[str, str], compute: Callable[P, R], *args: P.args, **kwargs: P.kwargs
) -> R | None:
    """Call `compute`. On a `FitError`, put the reason in `missing[name]` and return None."""
    try:
        return compute(*args, **kwargs)
    except FitError as error:
        missing[name] = str(error)
        return None


def _attribute_headline_es(context: Context, forecast: Forecast) -> Attribution | None:
    row = forecast.table.row(forecast.method, ES_LEVEL)
    if row is None:
        return None
    # Without --position the row was priced for a position of 1, which must not show as money.
    row = replace(row, position=context.settings.position)
    return attribute_es(context, forecast.table, [row])


def _headline_exposures(context: Context, forecast: Forecast) -> Exposures | None:
    if not has_exposures(context):
        return None
    row = forecast.table.row(forecast.method, ES_LEVEL)
    row = row and replace(row, position=context.settings.position)
    request = RiskRequest((METHODS[forecast.method],), (VAR_LEVEL, ES_LEVEL), context.risk_interval)
    return find_exposures(context, row, request)


def _change_in_headline_var(
    context: Context, forecast: Forecast
) -> tuple[VarChange | None, tuple[str, ...]]:
    """Return the change, or else the reason why there is none."""
    try:
        return var_change(context, forecast.table.risk[0]), ()
    except (DataError, FitError) as error:
        return None, (str(error),)


def _comparison(context: Context, summary: Summary) -> Backtests:
    """Backtest the supplied forecasts against those of --method, as `backtest` does.

    A history that is too short for the default window is tried with an expanding one, which is
    what the report's own forecasts use.
    """
    # A check of --fail-on has made these backtests already.
    checked = [part for part in summary.limit_figures if isinstance(part, Backtests)]
    result = checked[0] if checked else requested_backtests(context)
    if result.comparison or context.settings.window is not None:
        return result
    return requested_backtests(replace(context, settings=replace(context.settings, window="all")))


def _with_decisions(context: Context, summary: Summary) -> Summary:
    """Add what the trades change, the incremental ES and the hedges, for a book of --holdings."""
    settings = context.settings
    if not settings.holdings:
        return summary
    attribution, effects = summary.attribution, None
    if settings.incremental and attribution:
        attribution = decisions.with_incremental(context, attribution, summary.forecasts[0])
    if settings.has_trades:
        effects = decisions.trade_effects(
            context, summary.forecasts, summary.stress, summary.limits
        )
    hedges, notices = decisions.hedges_for_limits(context, summary.limits)
    return replace(
        summary,
        attribution=attribution,
        trade_effects=effects,
        hedges=hedges,
        notices=(*summary.notices, *notices),
    )


def _with_limits(context: Context, summary: Summary) -> Summary:
    """Check every limit on the very figures that `var`, `backtest` and `stress` would display.

    Those may have other methods, levels or windows than the headline figures, so they are kept
    with the summary.
    """
    series, settings = context.series, context.settings
    parts: list[Result] = []
    table = None
    if settings.limits_var:
        request = replace(RiskRequest.from_context(context), interval=NO_INTERVAL)
        table = with_var_flags(context, value_at_risk(context, request, bool(settings.limits)))
        parts.append(table)
    if settings.fail_on:
        parts.append(backtests_with_limits(context))
    named, stress_result = with_named_limits(context, Result(), NO_INTERVAL, table, summary.stress)
    checked = [*parts, named]
    notices = [
        notice
        for part in checked
        for notice in part.notices
        if notice.code in _SERIOUS_WARNING_CODES
    ]
    return with_staleness(
        replace(
            summary,
            stress=stress_result,
            notices=unique_notices([*summary.notices, *notices]),
            failures=(*(message for part in parts for message in part.failures), *summary.failures),
            limits=tuple(check for part in checked for check in part.limits),
            limit_figures=(*parts, *named.limit_figures),
            limit_warnings=tuple(notice for part in checked for notice in part.limit_warnings),
        ),
        series.observed,
        settings,
    )
