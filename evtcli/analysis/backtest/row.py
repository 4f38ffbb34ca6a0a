"""The backtest of one method at one level, and the ranking of such backtests.

An exception is a period whose loss exceeded its VaR forecast. The released JSON keys call it a
breach.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from evtcli.analysis.backtest.rolling import ForecastSeries
from evtcli.analysis.results import NOT_IN_JSON
from evtcli.core.checks import battery, forecast_tests, traffic_light
from evtcli.core.history import Windows
from evtcli.core.numerics.arrays import Array

_MIN_EXPECTED_EXCEPTIONS = 5
"""A backtest that expects fewer has too little power to pass a method; set by hand, not fitted."""

PASSED = "held up"
"""The `outcome` of a backtest that found no fault."""
TOO_SHORT = "too short to tell"
"""The `outcome` of a backtest that found no fault, but expected too few exceptions."""
WHOLE_HISTORY = "whole history"
"""The `scope` of a backtest of every period that has a forecast."""
COMMON_DAYS = "common days"
"""The `scope` of a backtest of the periods that supplied forecasts and methods all cover."""


@dataclass(frozen=True)
class VarException:
    """A loss that exceeded its VaR, with the VaR and ES that were forecast for it."""

    date: str | None
    period: int
    """The place of the forecast's first period among the losses, counted from 1."""
    loss: float
    var: float
    es: float


@dataclass(frozen=True)
class ZoneWindow:
    """A run of 250 forecasts (or all, if there are fewer) and its Basel traffic-light zone."""

    first: str | int
    """A date, as is `last`, or the number of the period in an undated series."""
    last: str | int
    breaches: int
    """The number of exceptions."""
    zone: str


@dataclass(frozen=True, eq=False, kw_only=True)
class Backtest:
    """The tests of one series of VaR and ES forecasts against the losses that followed.

    A field that ends in `_p` is a p-value, which is None where the test cannot be made. A small
    p-value speaks against the forecasts. docs/backtesting.md describes the tests.
    """

    method: str
    level: float
    days: int
    """The number of forecasts that were tested."""
    breaches: int
    """The number of exceptions."""
    expected: float
    """The expected number of exceptions, (1 − level) · days."""
    ratio: float
    """The number of exceptions divided by the expected number."""
    kupiec_p: float | None
    """The unconditional coverage test of Kupiec (1995), by the χ² approximation."""
    independence_p: float | None
    """The independence test of Christoffersen (1998), by the χ² approximation."""
    conditional_coverage_p: float | None
    """The joint test of coverage and independence, by the χ² approximation."""
    es_p: float | None
    """McNeil and Frey's test of whether the losses on exceptions exceed the ES on average."""
    zone: str
    """The Basel traffic-light zone of the last 250 forecasts."""
    recent_breaches: int
    """The number of exceptions among those forecasts."""
    quantile_loss: float
    """The mean quantile (pinball) loss of the VaR. Lower is better."""
    fits: int
    failed_fits: int
    window: int | str | None
    fz0_loss: float | None
    """The mean joint loss of VaR and ES of Patton, Ziegel and Chen (2019). Lower is better."""
    duration_p: float | None
    """Christoffersen and Pelletier's test that the times between exceptions have no memory."""
    dq_p: float | None
    """The dynamic quantile test of Engle and Manganelli (2004)."""
    calibration_p: float | None
    """Nolde and Ziegel's test that VaR and ES are both right on average."""
    es_z2: float | None
    """Acerbi and Székely's statistic Z2, which is negative if the ES is too low."""
    against_best_p: float | None = None
    """The Diebold–Mariano test against the method of rank 1, which itself has None."""
    horizon: int
    column: str | None
    """The name of the column, for forecasts that a file supplied."""
    rank: int = 1
    outcome: str
    """The `faults` in one string or, if there are none, `PASSED` or `TOO_SHORT`."""
    es_z2_p: float | None
    kupiec_finite_p: float | None
    """Like the next two, a p-value that is exact or simulated where χ² cannot be relied on."""
    independence_finite_p: float | None
    conditional_coverage_finite_p: float | None
    statistics: dict[str, float | None]
    """The test statistics behind the p-values."""
    missing_days: int
    """The number of periods that had no forecast, and so were not tested."""
    zone_shares: dict[str, float]
    """For each zone, the share of all runs of 250 forecasts that fall in it."""
    worst_stretch: ZoneWindow
    """The first run of 250 forecasts with the most exceptions."""
    breach_list: list[VarException]
    """Every exception, in time order."""
    faults: list[str]
    """The ways in which the forecasts failed, in words."""
    scope: str = WHOLE_HISTORY
    """Which periods were tested: `WHOLE_HISTORY` or `COMMON_DAYS`."""
    last_forecast_date: str | None = None
    """The last date with a forecast, tested or not. Like the next, it is None without dates."""
    last_loss_date: str | None = None
    """The last date with a realised loss."""
    missing_losses: int = 0
    """The number of periods that had a supplied forecast but no loss, and so were not tested."""

    # The arrays have an entry for each forecast origin. VaR and ES are NaN where they are missing.
    origins: Array = field(repr=NOT_IN_JSON)
    """The index, among the losses, of the first period that the forecast covers."""
    losses: Array = field(repr=NOT_IN_JSON)
    """The loss that was realised over the horizon."""
    var: Array = field(repr=NOT_IN_JSON)
    es: Array = field(repr=NOT_IN_JSON)
    scale: Array = field(repr=NOT_IN_JSON)
    """The forecast volatility, by which McNeil and Frey's test standardises the losses."""

    @property
    def name(self) -> str:
        """The column of supplied forecasts, or else the method."""
        return self.column or self.method

    @property
    def is_too_short(self) -> bool:
        """Whether so few exceptions are expected that passing means little."""
        return self.expected < _MIN_EXPECTED_EXCEPTIONS

    def scores(self, with_es: bool) -> Array:
        """Return each forecast's FZ0 loss if `with_es` is set, and else its quantile loss."""
        if with_es:
            return forecast_tests.fz0_losses(self.losses, self.var, self.es, self.level)
        return forecast_tests.quantile_losses(self.losses, self.var, self.level)


def evaluate_forecasts(
    forecast_series: ForecastSeries, windows: Windows, days: Array | None, seed: int
) -> Backtest:
    """Run every test on the periods that have a VaR forecast.

    `days` holds the date of each loss, if there are dates. `seed` fixes the simulated p-values.
    """
    level, forecasts = forecast_series.level, forecast_series.forecasts
    has_forecast = np.isfinite(forecasts.var)
    starts = windows.origins[has_forecast]
    losses = windows.realised_losses[has_forecast]
    var, es = forecasts.var[has_forecast], forecasts.es[has_forecast]
    is_exception = losses > var
    exception_count = int(is_exception.sum())
    expected = (1 - level) * losses.size

    tests = battery.run(losses, var, es, forecasts.scale[has_forecast], level, seed)
    faults = battery.faults(tests, exception_count > expected)
    # The margin allows for the rounding error in 1 − level.
    is_too_short = expected < _MIN_EXPECTED_EXCEPTIONS - 1e-9
    fz0_losses = forecast_tests.fz0_losses(losses, var, es, level)[np.isfinite(es)]

    def date_or_number(forecast: int) -> str | int:
        return int(starts[forecast]) + 1 if days is None else str(days[starts[forecast]])

    # These have an entry for each run of 250 forecasts, at the index of its first forecast.
    run_counts = traffic_light.rolling_counts(is_exception)
    run_zones = traffic_light.zones(is_exception, level)
    run_length = losses.size - run_counts.size + 1
    worst_run = int(run_counts.argmax())
    worst_window = ZoneWindow(
        first=date_or_number(worst_run),
        last=date_or_number(worst_run + run_length - 1),
        breaches=int(run_counts[worst_run]),
        zone=traffic_light.ZONES[run_zones[worst_run]],
    )
    exceptions = [
        VarException(
            date=None if days is None else str(days[starts[forecast]]),
            period=int(starts[forecast]) + 1,
            loss=float(losses[forecast]),
            var=float(var[forecast]),
            es=float(es[forecast]),
        )
        for forecast in np.flatnonzero(is_exception).tolist()
    ]
    return Backtest(
        method=forecast_series.method,
        level=level,
        days=losses.size,
        breaches=exception_count,
        expected=round(expected, 9),
        ratio=float(exception_count / expected),
        kupiec_p=tests.coverage.chi_square_p,
        independence_p=tests.independence.chi_square_p,
        conditional_coverage_p=tests.conditional_coverage.chi_square_p,
        es_p=tests.mcneil_frey.p,
        zone=traffic_light.ZONES[run_zones[-1]],
        recent_breaches=int(run_counts[-1]),
        quantile_loss=forecast_tests.quantile_loss(losses, var, level),
        fits=forecasts.failed.size,
        failed_fits=int(forecasts.failed.sum()),
        window=forecast_series.window,
        fz0_loss=None if tests.z2.p is None else float(fz0_losses.mean()),
        duration_p=tests.duration.p,
        dq_p=tests.dq.p,
        calibration_p=tests.calibration.p,
        es_z2=tests.z2.statistic,
        horizon=windows.horizon.periods,
        column=forecast_series.column,
        outcome=", ".join(faults) or (TOO_SHORT if is_too_short else PASSED),
        es_z2_p=tests.z2.p,
        kupiec_finite_p=tests.coverage.p,
        independence_finite_p=tests.independence.p,
        conditional_coverage_finite_p=tests.conditional_coverage.p,
        statistics={
            "coverage": tests.coverage.statistic,
            "independence": tests.independence.statistic,
            "duration": tests.duration.statistic,
            "dq": tests.dq.statistic,
            "calibration": tests.calibration.statistic,
        },
        missing_days=int((~has_forecast).sum()),
        zone_shares={
            zone: float(np.mean(run_zones == index))
            for index, zone in enumerate(traffic_light.ZONES)
        },
        worst_stretch=worst_window,
        breach_list=exceptions,
        faults=faults,
        last_forecast_date=None if days is None else str(days[starts[-1]]),
        last_loss_date=None if days is None else str(days[-1]),
        origins=windows.origins,
        losses=windows.realised_losses,
        var=forecasts.var,
        es=forecasts.es,
        scale=forecasts.scale,
    )


def ranks_with_es(backtests: Sequence[Backtest]) -> bool:
    """Tell whether all the backtests have an ES, and so rank by FZ0 and not by quantile loss."""
    return all(backtest.fz0_loss is not None for backtest in backtests)


def with_ranks(backtests: Sequence[Backtest]) -> list[Backtest]:
    """Return the backtests in the same order, with `rank` and `against_best_p` filled in.

    Those at one level are ranked by their mean score over the periods that all of them forecast.
    """
    ranked = list(backtests)
    for level in {backtest.level for backtest in backtests}:
        indices = [index for index, backtest in enumerate(backtests) if backtest.level == level]
        competitors = [backtests[index] for index in indices]
        with_es = ranks_with_es(competitors)
        # There is a row for each competitor and a column for each period.
        scores = np.array([backtest.scores(with_es) for backtest in competitors])
        scores = scores[:, np.isfinite(scores).all(axis=0)]
        if len(competitors) < 2 or scores.shape[1] < 2:
            continue
        best, *others = np.argsort(scores.mean(axis=1), kind="stable").tolist()
        for rank, row in enumerate(others, start=2):
            p_value = forecast_tests.diebold_mariano_p(scores[row] - scores[best])
            ranked[indices[row]] = replace(competitors[row], rank=rank, against_best_p=p_value)
    return ranked
