"""Each method's out-of-sample record, and that of any forecasts which a file supplies."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from evtcli import text
from evtcli.analysis.backtest import rolling, supplied
from evtcli.analysis.backtest import row as backtest_row
from evtcli.analysis.backtest.rolling import ForecastSeries
from evtcli.analysis.backtest.row import Backtest
from evtcli.analysis.backtest.verdict import verdict
from evtcli.analysis.context import Context
from evtcli.analysis.limits import doubts_of
from evtcli.analysis.results import JsonObject, Result, distinct, json_value
from evtcli.analysis.risk import methods
from evtcli.analysis.risk.methods import Method
from evtcli.core.checks import forecast_tests, traffic_light
from evtcli.core.history import Horizon, Windows
from evtcli.core.numerics.arrays import Array
from evtcli.data.series import LossSeries
from evtcli.errors import FitError, Notice

DEFAULT_LEVELS = (0.99,)


@dataclass(frozen=True, eq=False, kw_only=True)
class Backtests(Result):
    backtests: list[Backtest]
    window: int | str | None
    refit: int
    verdict: str
    readings: list[str]
    """How each supplied column was read."""

    rows_key = "backtests"

    def of(self, method: str, level: float) -> Backtest | None:
        return next((t for t in self.backtests if (t.method, t.level) == (method, level)), None)

    def forecast_rows(self, series: LossSeries) -> Iterator[JsonObject]:
        """A row for each forecast, with every method's VaR and ES."""
        first, days = self.backtests[0], series.days
        columns: dict[str, Array] = {
            "period": first.starts + 1,
            **({} if days is None else {"date": days[first.starts].astype(str)}),
            "loss": first.losses,
        }
        later = {}
        for test in self.backtests:
            label = f"{test.name}_{test.level:.10g}"
            breached = (test.losses > test.var).astype(int).astype(object)
            breached[np.isnan(test.var)] = None
            columns |= {f"var_{label}": test.var, f"es_{label}": test.es}
            columns[f"breach_{label}"], later[f"volatility_{label}"] = breached, test.scale
        columns |= later
        for cells in zip(*json_value(list(columns.values())), strict=True):
            yield {"name": series.name, **dict(zip(columns, cells, strict=True))}


def run_backtests(
    context: Context,
    chosen: Sequence[Method],
    asked: Sequence[float],
    horizon: int = 1,
    with_supplied: bool = False,
) -> Backtests:
    series, settings = context.series, context.settings
    if chosen:
        windows = rolling.windows_of(context, rolling.first_window(context, chosen), horizon, asked)
    else:
        first = _first_supplied(context) % horizon
        windows = Windows(
            context.history, first, 1, horizon=Horizon(horizon, 0, series.unit.combine)
        )
    theirs, readings, doubts = supplied.tracks(context, windows) if with_supplied else ([], [], [])
    found = rolling.tracks(context, windows, chosen, asked)
    made = _on_same_days([*theirs, *found.made]) if theirs and found.made else theirs + found.made
    if not made:
        raise FitError(next(iter(found.errors.values()))[1])
    tests = backtest_row.ranked(
        [backtest_row.tested(track, windows, series.days, settings.seed) for track in made]
    )
    errors, is_gated = found.errors.items(), settings.fail_on is not None
    untested = [Notice("no_figure", f"{k} is not tested: {why}.") for k, (_, why) in errors]
    if theirs and _first_supplied(context) < windows.size:
        readings.append(
            f"the first {windows.size:,} {series.counted}s start evtcli's methods, and are tested "
            "only without --method"
        )
    return Backtests(
        backtests=tests,
        window=("all" if windows.is_expanding else windows.size) if chosen else None,
        refit=settings.refit,
        verdict=verdict(tests),
        readings=readings,
        notices=distinct([*doubts, *found.notices, *untested, *_caveats(tests)]),
        failures=tuple(
            f"{k}: {why}" for k, (n, why) in errors if is_gated or settings.insists_on(n)
        ),
    )


def _first_supplied(context: Context) -> int:
    values = context.series.forecasts.get(context.settings.var_column[0], np.zeros(1))
    return int(np.argmax(np.abs(values) > 0))


def _on_same_days(tracks: list[ForecastSeries]) -> list[ForecastSeries]:
    def masked(track: ForecastSeries) -> ForecastSeries:
        rivals = [other.forecasts.var for other in tracks if other.level == track.level]
        known, own = np.isfinite(rivals).all(axis=0), track.forecasts
        if known.sum() < supplied.FEWEST:
            raise FitError("the forecasts share too few periods; test them one at a time")
        var, es = np.where(known, [own.var, own.es], np.nan)
        return replace(track, forecasts=replace(own, var=var, es=es))

    return list(map(masked, tracks))


def _caveats(tests: list[Backtest]) -> Iterator[Notice]:
    if any(test.es_p is None and np.isfinite(test.es).any() for test in tests):
        message = (
            f"McNeil and Frey's ES test needs {forecast_tests.FEWEST_FOR_ES} breaches, and has no "
            "p-value with fewer."
        )
        yield Notice("no_es_test", message)
    if weak := [test.level for test in tests if test.is_short]:
        yield Notice(
            "weak_backtest",
            f"At {text.level(min(weak))} under 5 breaches are expected, so passing means little.",
        )
    if min(test.days for test in tests) < traffic_light.PERIODS:
        yield Notice("short_zone", "The Basel zone rests on fewer than the usual 250 forecasts.")


def gated_backtests(context: Context, horizon: int | None = None) -> Backtests:
    """What `backtest` answers, with the methods that are in the --fail-on zone or a worse one."""
    settings = context.settings
    horizon = horizon or settings.horizon
    chosen = methods.for_backtest(settings.method, bool(settings.var_column))
    levels, fail_on = settings.levels(DEFAULT_LEVELS), settings.fail_on
    if horizon > 1 and not settings.method:
        chosen = tuple(method for method in chosen if method.has_horizon)
    found = run_backtests(context, chosen, levels, horizon, bool(settings.var_column))
    breaches = [
        f"{test.name} at {text.level(test.level)} is in the {test.zone} zone, with "
        f"{test.recent_breaches} recent breaches (--fail-on {fail_on})"
        for test in found.backtests
        if fail_on and traffic_light.ZONES.index(test.zone) >= traffic_light.ZONES.index(fail_on)
    ]
    doubts = doubts_of(context, found.notices) if fail_on else ()
    held = (
        (f"no backtest is in the {fail_on} zone or a worse one",)
        if fail_on and not breaches
        else ()
    )
    return replace(found, limits_breached=tuple(breaches), limits_held=held, limit_warnings=doubts)
