"""VaR and ES forecasts that a file supplies in its --var-column and --es-column."""

from dataclasses import dataclass, field, replace

import numpy as np

from evtcli import text
from evtcli.analysis.backtest import horizon_checks, supplied_checks
from evtcli.analysis.backtest.rolling import ForecastSeries
from evtcli.analysis.backtest.row import Backtest, evaluate_forecasts, with_ranks
from evtcli.analysis.context import Context
from evtcli.analysis.settings import Settings
from evtcli.core.history import Forecasts, History, Horizon, Windows
from evtcli.core.numerics.arrays import Array, ignoring_float_errors
from evtcli.data.series import LossSeries
from evtcli.data.settings import volatility_column
from evtcli.errors import DataError, Notice

METHOD_NAME = "supplied"
DEFAULT_LEVEL = 0.99
MIN_FORECASTS = 10
"""The fewest supplied forecasts that are tested; set by hand, not fitted."""


@dataclass(frozen=True, eq=False)
class SuppliedColumn:
    """One --var-column in the unit of the losses, with an entry for each period, NaN if missing."""

    name: str
    level: float
    var: Array
    es: Array
    """All NaN without an --es-column."""
    scale: Array
    """The scale in McNeil and Frey's test: a column of volatilities, or else the VaR."""

    def at(self, origins: Array) -> ForecastSeries:
        """Return the forecasts for the spans that begin at the given periods."""
        no_fits = np.zeros(0, bool)
        forecasts = Forecasts(self.var[origins], self.es[origins], self.scale[origins], no_fits)
        return ForecastSeries(METHOD_NAME, self.level, forecasts, window=None, column=self.name)


@dataclass(eq=False)
class Supplied:
    """Each --var-column and its backtest, with what was assumed and noticed in reading them."""

    columns: list[SuppliedColumn] = field(default_factory=list)
    backtests: list[Backtest] = field(default_factory=list)
    interpretations: list[str] = field(default_factory=list)
    """A clause for each column that says which measure, level and sign it was taken to have."""
    notices: list[Notice] = field(default_factory=list)


def backtest_columns(context: Context, horizon: int) -> Supplied:
    """Test each --var-column on its whole history, and rank those that share a level."""
    series, settings = context.series, context.settings
    result = _read_columns(series, settings)
    windows = _windows(context, result.columns[0], horizon)
    for column in result.columns:
        forecast_series = column.at(windows.origins)
        tested_var = forecast_series.forecasts.var
        if (count := np.isfinite(tested_var).sum()) < MIN_FORECASTS:
            raise DataError(
                f"{column.name} has only {count} forecasts to test, and {MIN_FORECASTS} are "
                f"needed; use more data{', or drop --horizon' if horizon > 1 else ''}"
            )
        backtest = evaluate_forecasts(forecast_series, windows, series.days, settings.seed)
        backtest, notices = _with_untested_periods(backtest, column, series)
        result.backtests.append(backtest)
        result.notices += notices
        result.notices += supplied_checks.missing_forecasts(column.name, tested_var)
        result.notices += _misreading_notices(context, column, windows)
    result.notices += supplied_checks.flag_as_losses(series.observed.column, series.losses)
    if settings.overlapping:
        result.interpretations.append(f"each row holds the loss over {horizon} periods")
    result.backtests = with_ranks(result.backtests)
    return result


def _read_columns(series: LossSeries, settings: Settings) -> Supplied:
    result = Supplied()
    columns_and_levels = zip(settings.var_column, _column_levels(settings), strict=True)
    for index, (var_column, level) in enumerate(columns_and_levels):
        var, sign_words = _column_as_losses(series, var_column)
        result.interpretations.append(f"{var_column} is the {text.level(level)} VaR, {sign_words}")
        es = np.full(var.size, np.nan)
        if settings.es_column:
            es_column = settings.es_column[index]
            es, sign_words = _column_as_losses(series, es_column)
            result.interpretations.append(f"{es_column} is its ES, {sign_words}")
            result.notices += supplied_checks.es_against_var(var_column, es_column, var, es)
        scale = series.forecasts.get(volatility_column(var_column), var)
        result.columns.append(SuppliedColumn(var_column, level, var, es, scale))
    result.interpretations.append(f"the losses come from {series.observed.column}")
    return result


def _windows(context: Context, first_column: SuppliedColumn, horizon: int) -> Windows:
    """Lay out the origins. Nothing is fitted, so they need only be in step with the forecasts."""
    first_origin = int(np.argmax(np.isfinite(first_column.var))) % horizon
    history, combine = context.history, context.series.unit.combine
    if not context.settings.overlapping:
        return Windows(history, first_origin, 1, horizon=Horizon(horizon, 0, combine))
    # A row holds the loss of its whole span, so the last rows need none after them.
    padded = History(np.append(history.losses, np.zeros(horizon - 1)))
    return Windows(padded, first_origin, 1, horizon=Horizon(horizon, 0, _first_of))


def _first_of(first_loss: Array, later_loss: Array) -> Array:
    return first_loss


def _with_untested_periods(
    backtest: Backtest, column: SuppliedColumn, series: LossSeries
) -> tuple[Backtest, list[Notice]]:
    """Fill in the count of forecasts without a loss and the last forecast's date, and warn."""
    unmatched = series.observed.forecasts_without_outcome[column.name]
    # The latest forecasts are for a span that has not ended yet.
    pending = min(unmatched.trailing, backtest.horizon)
    missing = unmatched.times[: unmatched.times.size - pending]
    backtest = replace(backtest, missing_losses=missing.size)
    if series.days is not None:
        dates = np.append(series.days[np.isfinite(column.var)], unmatched.times)
        backtest = replace(backtest, last_forecast_date=str(dates.max()))
    notices = supplied_checks.missing_losses(column.name, series.observed.column, missing)
    return backtest, list(notices)


def _misreading_notices(context: Context, column: SuppliedColumn, windows: Windows) -> list[Notice]:
    """Warn if the column seems to have other dates, horizon, unit or level than was assumed."""
    series, settings = context.series, context.settings
    name, losses, var = column.name, series.losses, column.var
    horizon, loss_column = windows.horizon.periods, series.observed.column
    overlap = 1 if series.kind == "prices" else horizon_checks.overlap(losses, var)
    if overlap > 1 and not (settings.overlapping and overlap == horizon):
        # The other checks would misread such losses, and their advice would lead astray.
        return [horizon_checks.overlap_notice(loss_column, overlap)]

    lag = settings.var_lag
    if settings.overlapping:
        wrong_dates = horizon_checks.misdating_of_overlapping(name, losses, var, horizon, lag)
        wrong_horizon = horizon_checks.no_overlap_notice(loss_column, losses)
    else:
        wrong_dates = supplied_checks.misdating(name, losses, var, lag)
        wrong_horizon = horizon_checks.wrong_horizon(name, column.level, losses, var, horizon)
    wrong_size = supplied_checks.wrong_unit_or_level(
        name, column.level, windows.realised_losses, var[windows.origins]
    )
    # A header that states another level explains the size better than a horizon does.
    if wrong_horizon and supplied_checks.level_in_header(name) in (None, column.level):
        wrong_size = wrong_horizon
    return [notice for notice in (wrong_dates, wrong_size) if notice]


def _column_levels(settings: Settings) -> list[float]:
    """Return the level of each --var-column. A single --level serves all of them."""
    column_count = len(settings.var_column)
    levels = settings.level or (DEFAULT_LEVEL,)
    return list(levels * column_count)[:column_count]


@ignoring_float_errors
def _column_as_losses(series: LossSeries, column: str) -> tuple[Array, str]:
    """Convert a column of forecasts to positive losses, and say in words which sign it had.

    The column is in the unit of the file's values, or for prices in the unit of the losses. Its
    values may be all positive or all negative. An empty cell or a 0 becomes NaN.
    """
    if column not in series.forecasts:
        raise DataError(f"it has no column {column!r}; --var-column needs a file that holds one")
    values = series.forecasts[column]
    positives, negatives = int((values > 0).sum()), int((values < 0).sum())
    if positives and negatives:
        has_rarer_sign = values < 0 if negatives < positives else values > 0
        index = int(np.argmax(has_rarer_sign))
        where = f"in period {index + 1}" if series.days is None else f"on {series.days[index]}"
        raise DataError(
            f"{column} has {positives:,} positive and {negatives:,} negative values, such as "
            f"{values[index]:g} {where}; write every forecast with one sign, or name another column"
        )
    # No system forecasts a VaR of 0: that is how exports write a missing value.
    magnitudes = np.where(values == 0, np.nan, np.abs(values))
    sign_words = f"written as a {'negative' if negatives else 'positive'} number"
    return _to_loss_unit(magnitudes, series), sign_words


def _to_loss_unit(magnitudes: Array, series: LossSeries) -> Array:
    """Convert the sizes of adverse moves in the same way as the file's values were converted."""
    if series.kind == "prices":
        return magnitudes
    unit = series.unit
    changes = magnitudes if unit.side == "short" else -magnitudes
    if series.kind == "log-returns":
        return unit.from_log_returns(changes)
    if series.kind == "percent-returns":
        changes = changes / 100
    if series.kind in ("returns", "percent-returns") and unit.loss != "simple":
        return unit.from_log_returns(np.log1p(changes))
    return unit.from_changes(changes)
