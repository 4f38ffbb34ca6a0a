"""VaR and ES forecasts that a file supplies in its --var-column and --es-column."""

from dataclasses import dataclass, field

import numpy as np

from evtcli import text
from evtcli.analysis.backtest import supplied_checks
from evtcli.analysis.backtest.rolling import ForecastSeries
from evtcli.analysis.context import Context
from evtcli.analysis.settings import Settings
from evtcli.core.history import Forecasts, Windows
from evtcli.core.numerics.arrays import Array, ignoring_float_errors
from evtcli.data.series import LossSeries
from evtcli.data.settings import volatility_column
from evtcli.errors import DataError, Notice

METHOD_NAME = "supplied"
DEFAULT_LEVEL = 0.99
MIN_FORECASTS = 10
"""The fewest supplied forecasts that are tested; set by hand, not fitted."""


@dataclass(eq=False)
class Supplied:
    """The forecasts of each --var-column, with what was assumed and noticed in reading them."""

    forecast_series: list[ForecastSeries] = field(default_factory=list)
    interpretations: list[str] = field(default_factory=list)
    """A clause for each column that says which measure, level and sign it was taken to have."""
    notices: list[Notice] = field(default_factory=list)


def read_forecasts(context: Context, windows: Windows) -> Supplied:
    """Take the supplied forecasts at the windows' origins, in the unit of the losses.

    Without an --es-column the ES is NaN. Without a column of volatilities, the VaR serves as the
    scale in McNeil and Frey's test.
    """
    series, settings = context.series, context.settings
    origins = windows.origins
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
        no_fits = np.zeros(0, bool)
        forecasts = Forecasts(var[origins], es[origins], scale[origins], no_fits)
        if (count := np.isfinite(forecasts.var).sum()) < MIN_FORECASTS:
            raise DataError(
                f"{var_column} has only {count} forecasts to test, and {MIN_FORECASTS} are needed; "
                "use more data, or drop --method or --horizon"
            )
        result.forecast_series.append(
            ForecastSeries(METHOD_NAME, level, forecasts, window=None, column=var_column)
        )
        result.notices += supplied_checks.missing_forecasts(var_column, forecasts.var)
        result.notices += supplied_checks.misdating(
            var_column, series.losses, var, settings.var_lag
        )
        result.notices += supplied_checks.wrong_unit_or_level(
            var_column, level, windows.realised_losses, forecasts.var
        )
    return result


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
