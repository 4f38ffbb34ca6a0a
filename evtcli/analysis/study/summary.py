"""What a report's opening pages show, which is all that --brief computes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ParamSpec, TypeVar

from evtcli.analysis import limits as gates
from evtcli.analysis.backtest.run import Backtests, gated_backtests, run_backtests
from evtcli.analysis.context import Context, IntervalChoice
from evtcli.analysis.portfolio.contributions import Attribution, attribute_es
from evtcli.analysis.portfolio.stress import Stress, stress
from evtcli.analysis.results import JsonObject, Result, distinct, json_value
from evtcli.analysis.study.forecast import (
    ES_LEVEL,
    MAIN_LEVEL,
    Forecast,
    Trend,
    forecast_with_backtest,
    trend,
)
from evtcli.analysis.study.plan import CONDITIONAL_METHOD, UNCONDITIONAL_METHOD
from evtcli.data.series import LossSeries
from evtcli.errors import FitError, Notice

R = TypeVar("R")
P = ParamSpec("P")

_HORIZONS = {"day": 10, "week": 4, "month": 3}
_CHANGE_THE_READING = (
    *("out_of_proportion", "boundary", "tied_losses", "negative_var", "beyond_possible", "units"),
    *("poor_record", "small_sample", "threshold_sensitive", "stale_holding", "limit_unit"),
    *("misaligned_forecasts", "forecast_mismatch", "missing_forecasts", "beyond_sample"),
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Summary(Result):
    series: LossSeries
    conditional: Forecast | None
    multi_period: Forecast | None
    unconditional: Forecast | None
    trend: Trend | None
    attribution: Attribution | None
    stress: Stress | None
    supplied: Backtests | None
    limits: dict[str, list[str]]
    """By their state: breached, unchecked or held."""
    position: float | None
    confidence: float
    missing: dict[str, str]

    @property
    def forecasts(self) -> list[Forecast]:
        return [
            found for found in (self.conditional, self.multi_period, self.unconditional) if found
        ]

    def csv_rows(self) -> list[JsonObject]:
        return []

    def to_json(self) -> JsonObject:
        readings = [reading for found in self.forecasts for reading in found.figures]
        record = {
            "outlook": json_value({"figures": readings, "trend": self.trend, "limits": self.limits})
        }
        for part in (self.supplied, self.attribution, self.stress):
            record |= part.to_json() if part else {}
        if relative := [row for found in self.forecasts for row in found.table.benchmark]:
            record["benchmark"] = json_value(relative)
        return record


def summarise(context: Context) -> Summary:
    context = replace(context, is_lenient=True)
    series, settings, every = context.series, context.settings, context.with_all_periods()
    missing: dict[str, str] = {}
    next_period = later = stressed = None
    if series.period == "observation":
        missing["next"] = "the losses are separate events, so no period comes next"
    else:
        next_period = attempt("next", missing, forecast_with_backtest, every, CONDITIONAL_METHOD)
        stressed = stress(context, MAIN_LEVEL)
    horizon = settings.horizon if settings.horizon > 1 else _HORIZONS.get(series.period)
    if next_period and horizon:
        later = attempt(
            "later", missing, forecast_with_backtest, every, CONDITIONAL_METHOD, horizon
        )
    long_run = attempt("long run", missing, forecast_with_backtest, context, UNCONDITIONAL_METHOD)
    outlooks = [found for found in (next_period, later, long_run) if found]
    if settings.brief and not outlooks:
        raise FitError(missing["long run"])
    split = None
    if outlooks and (row := outlooks[0].table.row(outlooks[0].method, ES_LEVEL)):
        priced = replace(row, position=settings.position)
        split = attribute_es(every if next_period else context, outlooks[0].table, [priced])
    supplied = run_backtests(every, (), (), 1, True) if settings.var_column else None
    gated, (unchecked, stale) = (
        _gates(context),
        gates.staleness(series.observed, settings.stale_after),
    )
    limits = {
        "breached": [*(words for gate in gated for words in gate.limits_breached), *stale],
        "unchecked": [*(words for gate in gated for words in gate.failures), *unchecked],
        "held": [words for gate in gated for words in gate.limits_held],
    }
    if settings.stale_after is not None and not (unchecked or stale):
        limits["held"].append(f"the data are within --stale-after {settings.stale_after:g}")
    tables = [part for part in (*(own.table for own in outlooks), supplied) if part]
    return Summary(
        series=series,
        conditional=next_period,
        multi_period=later,
        unconditional=long_run,
        trend=trend(next_period, series.all_per_year) if next_period else None,
        attribution=split,
        stress=stressed,
        supplied=supplied,
        limits=limits,
        position=settings.position,
        confidence=settings.confidence,
        missing=missing,
        notices=distinct(n for part in (*tables, *gated) for n in part.notices if _is_grave(n)),
        failures=tuple(words for part in (*gated, stressed) if part for words in part.failures),
        limits_breached=tuple(words for gate in gated for words in gate.limits_breached),
        limit_warnings=tuple(doubt for gate in gated for doubt in gate.limit_warnings),
    )


def attempt(
    name: str, missing: dict[str, str], work: Callable[P, R], *args: P.args, **kwargs: P.kwargs
) -> R | None:
    try:
        return work(*args, **kwargs)
    except FitError as error:
        missing[name] = str(error)
        return None


def _is_grave(notice: Notice) -> bool:
    return notice.code in _CHANGE_THE_READING


def _gates(context: Context) -> list[Result]:
    """The limits judge the methods and levels that `var` and `backtest` would, not all shown."""
    settings, results = context.settings, list[Result]()
    if settings.limits_var:
        results.append(gates.gated_risk(context, IntervalChoice("none")))
    if settings.fail_on:
        results.append(gated_backtests(context.with_all_periods(), 1))
    return results
