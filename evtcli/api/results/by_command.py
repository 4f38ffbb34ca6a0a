"""Each command's result, with its main figures as attributes.

An attribute is a plain number where the result has one row. Where it has several, such as two
levels, the attribute is a pandas Series, indexed by whatever tells the rows apart.
"""

from typing import TYPE_CHECKING, Any

from evtcli.api.results.base import Results
from evtcli.api.results.tables import data_frame
from evtcli.errors import SettingsError

if TYPE_CHECKING:
    import pandas as pd

    from evtcli.analysis.fits.regression_result import RegressionResult

_ROW_KEYS = ("series", "name", "method", "column", "estimator", "k", "level", "symbol")


class _MissingFigureError(SettingsError, AttributeError):
    """The call did not ask for this figure. It is an AttributeError too, for `hasattr`."""


def _column(table: str, column: str, doc: str, if_absent: str = "") -> Any:
    """Return the property that reads one column of one of a result's tables.

    With `if_absent`, a column that has no value at all is an error with that advice.
    """

    def read(result: Results) -> Any:
        frame = result._requested_tables()[table]
        # An estimate that was asked for has columns for its interval, even if it has no value.
        was_asked = f"{column}_lower" in frame or (column in frame and frame[column].notna().any())
        if if_absent and not was_asked:
            raise _MissingFigureError(f"this result has no {column}; {if_absent}")
        result._raise_caveats()
        keys = [key for key in _ROW_KEYS if key in frame and frame[key].nunique(dropna=False) > 1]
        # The type must not depend on how many series of a batch happened to fail.
        if result._run.is_batch:
            keys = list(dict.fromkeys(["series", *keys]))
        if keys:
            return frame.set_index(keys)[column]
        return frame[column].tolist()[0] if len(frame) == 1 else frame[column]

    return property(read, doc=doc)


_NEEDS_POSITION = "pass position=, or holdings with quantities or values"


class DescribeResults(Results):
    """The result of `describe`."""

    n = _column("series", "n", "The number of losses.")
    mean = _column("summary", "mean", "The mean loss, which is negative for a mean gain.")
    sd = _column("summary", "sd", "The standard deviation of the losses.")
    skewness = _column("summary", "skewness", "The skewness of the losses.")
    excess_kurtosis = _column("summary", "excess_kurtosis", "The kurtosis less 3.")


class _FitResults(Results):
    """What the results of `gev` and `gpd` share."""

    @property
    def regression(self) -> "RegressionResult":
        """The fit with covariates: `terms`, `loglik`, `lr_p` and its other JSON keys."""
        if len(self._views) != 1:
            raise _MissingFigureError("for several series, use tables['regression.terms']")
        if (regression := self._views[0].result.regression) is None:
            raise _MissingFigureError("this result has no regression; pass trend= or covariate=")
        self._raise_caveats()
        return regression


class GevResults(_FitResults):
    """The result of `gev`."""

    _own_key = "gev"
    xi = _column("gev", "xi", "The shape, which is positive for a heavy tail.")
    mu = _column("gev", "mu", "The location, in the unit of the losses.")
    sigma = _column("gev", "sigma", "The scale, in the unit of the losses.")
    loglik = _column("gev", "loglik", "The log-likelihood of the block maxima.")


class GpdResults(_FitResults):
    """The result of `gpd`."""

    _own_key = "gpd"
    xi = _column("gpd", "xi", "The shape, which is positive for a heavy tail.")
    beta = _column("gpd", "beta", "The scale, in the unit of the losses.")
    threshold = _column("gpd", "threshold", "Where the tail begins, in the unit of the losses.")
    exceedances = _column("gpd", "exceedances", "The number of losses that were fitted.")
    loglik = _column("gpd", "loglik", "The log-likelihood of the excesses.")


class MixtureResults(Results):
    """The result of `mixture`."""

    _own_key = "mixture"
    xi = _column("mixture", "xi", "The shape of the GPD component.")
    sigma = _column("mixture", "sigma", "The GPD component's scale, in the unit of the losses.")
    loglik = _column("mixture", "loglik", "The log-likelihood of the positive losses.")


class HillResults(Results):
    """The result of `hill`, with a row for each estimator and k."""

    xi = _column("tail_index", "xi", "The extreme-value index.")
    alpha = _column("tail_index", "alpha", "The tail index 1 / xi; NaN unless xi is positive.")


class VarResults(Results):
    """The result of `var`, with a row for each method and level. Losses are positive."""

    var = _column("risk", "var", "The value at risk, in the unit of the losses.")
    es = _column("risk", "es", "The expected shortfall, in the unit of the losses.")
    var_money = _column("risk", "var_money", "The value at risk in money.", _NEEDS_POSITION)
    es_money = _column("risk", "es_money", "The expected shortfall in money.", _NEEDS_POSITION)


class BacktestResults(Results):
    """The result of `backtest`, with a row for each method and level."""

    exceptions = _column("backtests", "breaches", "How many losses exceeded their VaR.")
    expected = _column("backtests", "expected", "How many exceptions a true VaR would have.")
    kupiec_p = _column("backtests", "kupiec_p", "The χ² p-value of Kupiec's coverage test.")
    zone = _column("backtests", "zone", "The Basel zone of the last 250 forecasts.")
    outcome = _column("backtests", "outcome", "The verdict of the tests, in words.")

    def forecasts(self) -> "pd.DataFrame":
        """Return the rows of `--forecasts`: each period's loss, with every method's VaR and ES."""
        return data_frame(
            [row for view in self._views for row in view.result.forecast_rows(view.series)]
        )


class HedgeResults(Results):
    """The result of `hedge`, with a row for each candidate, the best first."""

    amount = _column("hedges", "amount", "The money to buy or, if negative, to sell.")
    quantity = _column("hedges", "quantity", "The same in shares or contracts.")
    var_money = _column("hedges", "var_money", "The value at risk after the trade.")
    es_money = _column("hedges", "es_money", "The expected shortfall after the trade.")
    trade = _column("hedges", "trade", "The trade, as the keyword `trade` takes it.")


class StressResults(Results):
    """The result of `stress`, with a row for each scenario. Losses are positive."""

    _own_key = "stress"
    loss = _column(
        "scenarios",
        "loss",
        "The simple loss as a fraction of the position; for profits, in money.",
        "the history covers no known crisis, so pass scenario='FIRST:LAST' or shock=",
    )
    loss_money = _column(
        "scenarios",
        "loss_money",
        "The loss in money.",
        f"{_NEEDS_POSITION}; for kind='pnl', `loss` is money already",
    )
