"""The exceptions of a backtest in each calendar year."""

from dataclasses import dataclass

import numpy as np

from evtcli.analysis.backtest.row import Backtest
from evtcli.core.checks import traffic_light
from evtcli.core.numerics.arrays import Array


@dataclass(frozen=True, kw_only=True)
class YearOfForecasts:
    """The forecasts whose first period falls in one year. The fields are JSON keys."""

    year: int
    forecasts: int
    exceptions: int
    expected: float
    mean_var: float
    largest_loss: float
    zone: str
    """The Basel zone of `exceptions` among so many forecasts."""


def exceptions_by_year(backtest: Backtest, days: Array) -> list[YearOfForecasts]:
    """Count the exceptions in each year that has forecasts. `days` dates each of the losses."""
    has_forecast = np.isfinite(backtest.var)
    years = days[backtest.origins[has_forecast]].astype("datetime64[Y]")
    all_losses, all_var = backtest.losses[has_forecast], backtest.var[has_forecast]
    rows = []
    for year in np.unique(years):
        losses, var = all_losses[years == year], all_var[years == year]
        exceptions = int((losses > var).sum())
        rows.append(
            YearOfForecasts(
                year=int(str(year)),
                forecasts=losses.size,
                exceptions=exceptions,
                expected=round((1 - backtest.level) * losses.size, 9),
                mean_var=float(var.mean()),
                largest_loss=float(losses.max()),
                zone=traffic_light.zone_of(exceptions, losses.size, backtest.level),
            )
        )
    return rows
