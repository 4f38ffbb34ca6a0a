"""The summary that opens a report, which is all that --brief computes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ParamSpec, TypeVar

from evtcli.analysis.backtest.run import Backtests, run_backtests
from evtcli.analysis.context import Context, IntervalChoice
from evtcli.analysis.limits import check_staleness, value_at_risk_with_limits
from evtcli.analysis.limits_backtest import backtests_with_limits
from evtcli.analysis.portfolio.contributions import Attribution, attribute_es
from evtcli.analysis.portfolio.stress import Stress, stress
from evtcli.analysis.results import JsonObject, Result, json_value, unique_notices
from evtcli.analysis.study.forecast import (
    ES_LEVEL,
    VAR_LEVEL,
    Forecast,
    Trend,
    forecast_with_backtest,
    var_trend,
)
from evtcli.analysis.study.plan import CONDITIONAL_METHOD, UNCONDITIONAL_METHOD
from evtcli.data.series import LossSeries
from evtcli.errors import FitError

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
    "limit_unit",
    "misaligned_forecasts",
    "forecast_mismatch",
    "missing_forecasts",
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
    attribution: Attribution | None
    stress: Stress | None
    supplied: Backtests | None
    """The backtests of the forecasts in --var-column."""
    limits: dict[str, list[str]]
    """A message for each limit, under its state: "breached", "unchecked" or "held"."""
    position: float | None
    confidence: float
    missing: dict[str, str]
    """The reason why a forecast is absent, under the key "next", "later" or "long run"."""

    @property
    def forecasts(self) -> list[Forecast]:
        """Those of the conditional, multi-period and unconditional forecasts that exist."""
        candidates = (self.conditional, self.multi_period, self.unconditional)
        return [forecast for forecast in candidates if forecast]

    def csv_rows(self) -> list[JsonObject]:
        """Return no rows, as a report is not a single table."""
        return []

    def to_json(self) -> JsonObject:
        """Put the figures, trend and limits under `outlook`, and the other parts beside it."""
        figures = [figure for forecast in self.forecasts for figure in forecast.figures]
        document = {
            "outlook": json_value({"figures": figures, "trend": self.trend, "limits": self.limits})
        }
        for part in (self.supplied, self.attribution, self.stress):
            if part:
                document |= part.to_json()
        if ratios := [ratio for forecast in self.forecasts for ratio in forecast.table.benchmark]:
            document["benchmark"] = json_value(ratios)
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

    attribution = None
    if forecasts:
        attribution = _attribute_headline_es(all_periods if conditional else context, forecasts[0])
    supplied = None
    if settings.var_column:
        supplied = run_backtests(all_periods, methods=(), levels=(), with_supplied=True)
    checks = _check_limits(context)

    with_notices = [*(forecast.table for forecast in forecasts), supplied, *checks]
    notices = [notice for part in with_notices if part for notice in part.notices]
    failures = [message for part in (*checks, stress_result) if part for message in part.failures]
    return Summary(
        series=series,
        conditional=conditional,
        multi_period=multi_period,
        unconditional=unconditional,
        trend=var_trend(conditional, series.all_per_year) if conditional else None,
        attribution=attribution,
        stress=stress_result,
        supplied=supplied,
        limits=_limits_by_state(context, checks),
        position=settings.position,
        confidence=settings.confidence,
        missing=missing,
        notices=unique_notices(
            notice for notice in notices if notice.code in _SERIOUS_WARNING_CODES
        ),
        failures=tuple(failures),
        limits_breached=tuple(message for check in checks for message in check.limits_breached),
        limit_warnings=tuple(notice for check in checks for notice in check.limit_warnings),
    )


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


def _check_limits(context: Context) -> list[Result]:
    """Check the --fail limits on the methods and levels that `var` and `backtest` would use.

    Those may differ from the methods and levels that the report shows.
    """
    settings = context.settings
    checks: list[Result] = []
    if settings.limits_var:
        checks.append(value_at_risk_with_limits(context, IntervalChoice("none")))
    if settings.fail_on:
        checks.append(backtests_with_limits(context.with_all_periods()))
    return checks


def _limits_by_state(context: Context, checks: list[Result]) -> dict[str, list[str]]:
    """Collect the messages of the --fail limits and of --stale-after under their states."""
    breached = [message for check in checks for message in check.limits_breached]
    unchecked = [message for check in checks for message in check.failures]
    held = [message for check in checks for message in check.limits_held]
    stale_after = context.settings.stale_after
    undated, stale = check_staleness(context.series.observed, stale_after)
    if stale_after is not None and not (undated or stale):
        held.append(f"the data are within --stale-after {stale_after:g}")
    return {"breached": breached + stale, "unchecked": unchecked + undated, "held": held}
