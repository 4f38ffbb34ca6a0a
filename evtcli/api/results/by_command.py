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

    from evtcli.core.mixture.fit import MixtureFit
    from evtcli.core.tails.gev import GevFit
    from evtcli.core.tails.gpd import GpdFit

_ROW_KEYS = ("series", "name", "method", "column", "estimator", "k", "level")


def _column(table: str, column: str, doc: str, needs: str = "") -> Any:
    """Return the property that reads one column of one of a result's tables."""

    def read(result: Results) -> Any:
        frame = result._tables().get(table)
        if frame is None or (needs and frame[column].isna().all() and _is_unset(frame, column)):
            raise SettingsError(f"this result has no {column}; {needs or 'see its tables'}")
        result._raise_caveats()
        if len(frame) == 1:
            return frame[column].tolist()[0]
        keys = [key for key in _ROW_KEYS if key in frame and frame[key].nunique(dropna=False) > 1]
        return frame.set_index(keys)[column] if keys else frame[column]

    return property(read, doc=doc)


def _is_unset(frame: "pd.DataFrame", column: str) -> bool:
    """Tell a figure that was not asked for from one that does not exist, which has an interval."""
    return f"{column}_lower" not in frame


_NEEDS_POSITION = "pass position=, or holdings with quantities or values"


class DescribeResults(Results):
    """The result of `describe`."""

    n = _column("series", "n", "The number of losses.")
    mean = _column("summary", "mean", "The mean loss, which is negative for a mean gain.")
    sd = _column("summary", "sd", "The standard deviation of the losses.")
    skewness = _column("summary", "skewness", "The skewness of the losses.")
    excess_kurtosis = _column("summary", "excess_kurtosis", "The kurtosis less 3.")


class GevResults(Results):
    """The result of `gev`."""

    _own_key = "gev"
    xi = _column("gev", "xi", "The shape, which is positive for a heavy tail.")
    mu = _column("gev", "mu", "The location, in the unit of the losses.")
    sigma = _column("gev", "sigma", "The scale, in the unit of the losses.")
    loglik = _column("gev", "loglik", "The log-likelihood of the block maxima.")

    @property
    def fit(self) -> "GevFit":
        """The fit of a single series, as `fit_gev` returns it."""
        return self._view_of(None, "fit").result.fit


class GpdResults(Results):
    """The result of `gpd`."""

    _own_key = "gpd"
    xi = _column("gpd", "xi", "The shape, which is positive for a heavy tail.")
    beta = _column("gpd", "beta", "The scale, in the unit of the losses.")
    threshold = _column("gpd", "threshold", "Where the tail begins, in the unit of the losses.")
    exceedances = _column("gpd", "exceedances", "The number of losses that were fitted.")
    loglik = _column("gpd", "loglik", "The log-likelihood of the excesses.")

    @property
    def fit(self) -> "GpdFit":
        """The fit of a single series, as `fit_gpd` returns it."""
        return self._view_of(None, "fit").result.fit


class MixtureResults(Results):
    """The result of `mixture`."""

    _own_key = "mixture"
    xi = _column("mixture", "xi", "The shape of the GPD component.")
    sigma = _column("mixture", "sigma", "The GPD component's scale, in the unit of the losses.")
    loglik = _column("mixture", "loglik", "The log-likelihood of the positive losses.")

    @property
    def fit(self) -> "MixtureFit":
        """The fit of a single series, as `fit_mixture` returns it."""
        return self._view_of(None, "fit").result.fit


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


class StressResults(Results):
    """The result of `stress`, with a row for each scenario. Losses are positive."""

    _own_key = "stress"
    loss = _column("scenarios", "loss", "The simple loss, as a fraction of the position.")
    loss_money = _column("scenarios", "loss_money", "The loss in money.", _NEEDS_POSITION)
