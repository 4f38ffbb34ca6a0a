"""The worst year and the deepest drawdowns in the history of a position.

A series of n losses has n + 1 closes: close 0 is where the first loss starts, and close i is where
loss i ends. Results name a close by its date, or by that number if the series has no dates.
"""

from dataclasses import dataclass, field

import numpy as np

from evtcli import text
from evtcli.analysis.results import NOT_IN_JSON
from evtcli.analysis.risk.money import es_as_share, loss_in_money
from evtcli.core.numerics.arrays import Array, Values, ignoring_float_errors
from evtcli.core.portfolio.stress import deepest_drawdowns as deepest_episodes
from evtcli.core.portfolio.stress import worst_window
from evtcli.core.tails.baselines import Empirical
from evtcli.data import periods
from evtcli.data.series import LossSeries
from evtcli.errors import Notice

_DRAWDOWNS_LISTED = 5
_MIN_PERIODS_PER_YEAR = 4
_MIN_SHARE_KEPT = 1e-12
"""A floor on the share of a position that survives one period, which keeps its log finite."""


@dataclass(frozen=True)
class WorstYear:
    """Stressed VaR and ES: the historical figures of the 12 months with the largest ES.

    `var` and `es` are for one period, in the unit of the losses.
    """

    first: str | int
    last: str | int
    var: float
    es: float
    level: float
    var_money: float | None
    es_money: float | None
    es_share: float | None = field(repr=NOT_IN_JSON)
    """The ES as a share of the position, if the losses are relative."""


@dataclass(frozen=True)
class Drawdown:
    """A fall from a peak to the lowest point before that peak was regained."""

    peak: str | int
    trough: str | int
    recovery: str | int | None
    """When the peak was regained, or None if it has not been."""
    depth: float
    """The share of the peak value that was lost or, for absolute losses, their sum.

    For a book it is what the same fall would cost today's positions, as a share of the net value.
    """
    periods_to_recover: int | None
    """The number of periods from the trough to the recovery."""


def close_dates_of(series: LossSeries) -> Array | None:
    """Return the date of each of the n + 1 closes, or None for an undated series.

    A file of returns or profits does not date close 0, which is put one usual step before close 1.
    """
    days, observed_days = series.days, series.observed.days
    if days is None or observed_days is None:
        return None
    if series.kind == "prices":
        first_close = observed_days[periods.period_ends(observed_days, series.period)[0]]
    else:
        first_close = days[0] - np.timedelta64(int(periods.median_step_days(days)), "D")
    return np.append(first_close, days)


def worst_year(
    series: LossSeries, close_dates: Array | None, level: float, position: float | None
) -> tuple[WorstYear | None, list[Notice]]:
    """Find the year of consecutive periods with the largest historical ES at `level`.

    The result is None, with a warning, if the series has no year of at least four periods.
    """
    losses = series.losses
    year_length = round(series.per_year)
    if not _MIN_PERIODS_PER_YEAR <= year_length <= losses.size:
        message = f"There is no worst year: it needs 12 months of at least four {series.period}s."
        return None, [Notice("no_figure", message)]
    notices = []
    if year_length * (1 - level) < 1:
        message = (
            f"A year has only {year_length} {series.period}s, so its VaR and ES at "
            f"{text.level(level)} are hardly more than its worst one."
        )
        notices.append(Notice("beyond_sample", message))

    start = worst_window(losses, year_length, level)
    model = Empirical(np.sort(losses[start : start + year_length]))
    var = float(model.var(level))
    var_money = es_money = None
    if position:
        var_money = loss_in_money(var, series, position)
        es_money = model.tail_mean(level, lambda loss: loss_in_money(loss, series, position))
    year = WorstYear(
        first=_close_label(close_dates, start + 1),
        last=_close_label(close_dates, start + year_length),
        var=var,
        es=float(model.expected_shortfall(level)),
        level=level,
        var_money=var_money,
        es_money=es_money,
        es_share=float(es_as_share(model, level, series.unit)) if series.unit.is_relative else None,
    )
    return year, notices


def deepest_drawdowns(series: LossSeries, close_dates: Array | None) -> list[Drawdown]:
    """Return the five deepest drawdowns, the deepest first."""
    drawdowns = []
    for peak, trough, recovery, fall in deepest_episodes(_value_path(series), _DRAWDOWNS_LISTED):
        drawdowns.append(
            Drawdown(
                peak=_close_label(close_dates, peak),
                trough=_close_label(close_dates, trough),
                recovery=None if recovery is None else _close_label(close_dates, recovery),
                depth=float(_depth(fall, series)),
                periods_to_recover=None if recovery is None else recovery - trough,
            )
        )
    return drawdowns


def underwater_curve(series: LossSeries) -> Array:
    """Return how far below its running peak each period ends, in the unit of `Drawdown.depth`."""
    path = _value_path(series)
    below_peak = (np.maximum.accumulate(path) - path)[1:]
    return np.asarray(_depth(below_peak, series))


def _depth(fall: Values, series: LossSeries) -> Values:
    """Convert a fall of `_value_path` to the unit of `Drawdown.depth`."""
    return -series.unit.leverage * np.expm1(-fall) if series.unit.is_relative else fall


@ignoring_float_errors
def _value_path(series: LossSeries) -> Array:
    """Return the position's log value at each close or, for absolute losses, its running profit.

    The path starts at 0. The position is rebalanced to its weights in every period.
    """
    if series.unit.is_relative:
        share_kept = 1 - series.unit.share_lost(series.losses) / series.unit.leverage
        steps = np.log(np.maximum(share_kept, _MIN_SHARE_KEPT))
    else:
        steps = -series.losses
    return np.append(0, np.cumsum(steps))


def _close_label(close_dates: Array | None, close: int) -> str | int:
    return close if close_dates is None else str(close_dates[close])
