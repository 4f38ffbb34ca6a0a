"""Forecasts that a file holds, and the signs that they were not read as meant."""

import re
from collections.abc import Iterator

import numpy as np

from evtcli import text
from evtcli.analysis.backtest.rolling import ForecastSeries
from evtcli.analysis.context import Context
from evtcli.core.checks.forecast_tests import binomial_p
from evtcli.core.history import Forecasts, Windows
from evtcli.core.numerics.arrays import Array, ignoring_float_errors, normal_quantile
from evtcli.data.series import LossSeries
from evtcli.data.settings import volatility_column
from evtcli.errors import DataError, Notice

METHOD = "supplied"
DEFAULT_LEVEL = 0.99
FEWEST = 10
_USUAL_LEVELS = (0.9, 0.95, 0.975, 0.99, 0.995, 0.999)
_LEVEL_IN_HEADER = re.compile(r"(?<![\d.])(?:0\.)?(90|95|97[._]?5|99(?:[._]?[59])?)(?![\d.])")


def levels(context: Context) -> list[float]:
    """One for each column."""
    given, count = context.settings.level or (DEFAULT_LEVEL,), len(context.settings.var_column)
    return list(given * count)[:count]


def tracks(
    context: Context, windows: Windows
) -> tuple[list[ForecastSeries], list[str], list[Notice]]:
    """With how each column was read, and the doubts about that."""
    series, settings = context.series, context.settings
    made, readings, notices = [], [], list[Notice]()
    for at, (column, level) in enumerate(zip(settings.var_column, levels(context), strict=True)):
        var, reading = _as_losses(series, column)
        readings.append(f"{column} is the {text.level(level)} VaR, {reading}")
        es = np.full(var.size, np.nan)
        if settings.es_column:
            es, reading = _as_losses(series, settings.es_column[at])
            readings.append(f"{settings.es_column[at]} is its ES, {reading}")
            notices += _swapped(column, settings.es_column[at], var, es)
        scale = series.forecasts.get(volatility_column(column), var)
        origins = windows.origins
        own = Forecasts(var[origins], es[origins], scale[origins], np.zeros(0, bool))
        if (count := np.isfinite(own.var).sum()) < FEWEST:
            raise DataError(
                f"{column} has only {count} forecasts to test, and {FEWEST} are needed; use more "
                "data, or drop --method or --horizon"
            )
        made.append(ForecastSeries(METHOD, level, own, None, column))
        notices += _missing(column, own.var)
        notices += _misaligned(column, series.losses, var, settings.var_lag)
        notices += _mismatched(column, level, windows, own.var)
    return made, readings, notices


@ignoring_float_errors
def _as_losses(series: LossSeries, column: str) -> tuple[Array, str]:
    if column not in series.forecasts:
        raise DataError(f"it has no column {column!r}; --var-column needs a file that holds one")
    values, unit = series.forecasts[column], series.unit
    above, below = int((values > 0).sum()), int((values < 0).sum())
    if above and below:
        at = int(np.argmax(values < 0 if below < above else values > 0))
        where = f"in period {at + 1}" if series.days is None else f"on {series.days[at]}"
        raise DataError(
            f"{column} has {above:,} positive and {below:,} negative values, such as "
            f"{values[at]:g} {where}; write every forecast with one sign, or name another column"
        )
    # No system forecasts a VaR of 0: that is how exports write none.
    sizes = np.where(values == 0, np.nan, np.abs(values))
    changes = sizes if unit.side == "short" else -sizes
    if series.kind == "log-returns":
        sizes = unit.from_log_returns(changes)
    elif series.kind in ("returns", "percent-returns"):
        changes = changes / (100 if series.kind == "percent-returns" else 1)
        is_simple = unit.loss == "simple"
        sizes = (
            unit.from_changes(changes) if is_simple else unit.from_log_returns(np.log1p(changes))
        )
    elif series.kind != "prices":
        sizes = unit.from_changes(changes)
    return sizes, f"written as a {'negative' if below else 'positive'} number"


def _missing(column: str, var: Array) -> Iterator[Notice]:
    known = np.flatnonzero(np.isfinite(var))
    if missing := var.size - known.size:
        within = f", {missing - known[0]:,} of them after its first" if known[0] else ""
        yield Notice(
            "missing_forecasts",
            f"{column} is empty or 0 in {missing:,} of {var.size:,} periods{within}. They are not "
            "tested, though the Basel rules count a missing VaR as a breach.",
        )


def _swapped(var_column: str, es_column: str, var: Array, es: Array) -> Iterator[Notice]:
    if count := int((es < var).sum()):
        yield Notice(
            "forecast_mismatch",
            f"{es_column} is below {var_column} in {count:,} periods, which no ES can be at one "
            "level; check that the columns are not swapped, and share a level and a unit.",
        )
    elif (both := es / var > 0).any() and np.median((es / var)[both]) > 5:
        message = f"{es_column} is many times {var_column}; check that they share a unit."
        yield Notice("forecast_mismatch", message)


@ignoring_float_errors
def _misaligned(column: str, losses: Array, var: Array, lag: int) -> Iterator[Notice]:
    """A forecast rises after a large loss. It cannot rise with the loss that it forecasts."""
    rises = np.diff(np.log(var))[1:]
    answers = []
    for back in range(3):
        surprise = np.clip(losses / var, -2, 2)[2 - back : losses.size - back]
        known = np.isfinite(rises + surprise)
        if known.sum() < 30 or not np.ptp(rises[known]):
            return
        shapes = np.abs(surprise[known]), np.maximum(surprise[known], 0)
        answers.append(max(np.corrcoef(rises[known], shape)[0, 1] for shape in shapes))
    same, last, earlier = np.nan_to_num(answers)
    least = max(0.15, 4 / known.sum() ** 0.5)
    if same > max(least, last) or _steps_up_early(losses, var):
        yield Notice(
            "misaligned_forecasts",
            f"{column} rises with the loss of its own period, as if it were dated on the day it "
            f"was made, which flatters it; if so, give --var-lag {lag + 1}.",
        )
    elif earlier > max(least, 3 * last):
        way_out = f"give --var-lag {lag - 1}" if lag else "move the column up by one row"
        message = f"{column} answers a large loss one period late; if it is misdated, {way_out}."
        yield Notice("misaligned_forecasts", message)


def _steps_up_early(losses: Array, var: Array) -> bool:
    """A historical simulation seldom moves, but always on taking in a loss beyond it."""
    rises, is_large = var[1:] > 1.001 * var[:-1], (losses[1:] > var[:-1])[:-1]
    at_once, after = int(rises[:-1][is_large].sum()), int(rises[1:][is_large].sum())
    if at_once <= max(2 * after, is_large.sum() / 2) or rises.all():
        return False
    return binomial_p(at_once, int(is_large.sum()), float(rises.mean())) < 1e-3


@ignoring_float_errors
def _mismatched(column: str, level: float, windows: Windows, var: Array) -> Iterator[Notice]:
    known = np.isfinite(var)
    losses, var = windows.realised_losses[known], var[known]
    usual = 1.25 * np.abs(losses).mean() * max(normal_quantile(level), 0.5)
    count = int((losses > var).sum())
    named = _LEVEL_IN_HEADER.search(column)
    in_header = float("0." + re.sub(r"\D", "", named[1])) if named else level
    chances = {q: binomial_p(count, var.size, 1 - q) for q in (*_USUAL_LEVELS, level)}
    likeliest = max(chances, key=chances.__getitem__)
    if not 1 / 6 < (ratio := var.mean() / usual) < 6:
        message = (
            f"{column} is {text.number(ratio, 2)} times the size that these losses suggest; check "
            "that it is in their unit (percent, thousands, money), and --kind and --horizon."
        )
    elif in_header != level:
        message = f"{column} is tested at {text.level(level)}, against its name; check --level."
    elif chances[level] < 1e-3 and chances[likeliest] > 0.05 and not named:
        message = (
            f"{column} is breached as often as a {text.level(likeliest)} VaR would be; if it is "
            f"one, give --level {likeliest}."
        )
    else:
        return
    yield Notice("forecast_mismatch", message)
