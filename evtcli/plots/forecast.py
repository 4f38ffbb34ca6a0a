"""The plot of a report's first page: recent losses against their VaR forecasts."""

import numpy as np

from evtcli import text
from evtcli.analysis.backtest.row import Backtest
from evtcli.core.numerics.arrays import Array, Values
from evtcli.data.series import LossSeries
from evtcli.plots import style
from evtcli.plots.panel import Axes, named
from evtcli.plots.style import BLUE, INK

_YEARS_SHOWN = 2
_MIN_PERIODS_SHOWN = 60
"""Two years of monthly data would make too bare a plot. Both numbers were set by eye."""
_LOSS_COLOUR = "#9aa3ad"
_MULTIPLES = ((1e9, "billions"), (1e6, "millions"), (1e3, "thousands"))


@named("forecast")
def recent_forecasts(
    ax: Axes, series: LossSeries, backtest: Backtest, next_period_var: float | None
) -> None:
    """The last two years' losses as bars, with the VaR of `backtest` and its exceptions.

    `next_period_var` is the VaR for the next period. Relative losses are shown as a percentage of
    the position.
    """
    periods_shown = max(round(_YEARS_SHOWN * series.per_year), _MIN_PERIODS_SHOWN)
    first = max(series.losses.size - periods_shown, 0)
    times = style.times(series)
    _bars(ax, times[first:], _displayed(series, series.losses[first:]))
    _var_and_exceptions(ax, series, backtest, first)
    if next_period_var is not None:
        next_var, label = _displayed(series, np.array([next_period_var])), f"Next {series.period}"
        style.dots(ax, times[-1:], next_var, BLUE, marker="D", markersize=4.5, label=label)
    _finish_axes(ax, series, times[first:])


@named("forecast")
def supplied_forecasts(ax: Axes, series: LossSeries, backtest: Backtest) -> None:
    """All the losses that a supplied VaR was tested on, with that VaR and its exceptions."""
    times = style.times(series)[backtest.origins]
    _bars(ax, times, _displayed(series, backtest.losses))
    _var_and_exceptions(ax, series, backtest, 0)
    _finish_axes(ax, series, times)


def _displayed(series: LossSeries, loss: Values) -> Array:
    return np.asarray(100 * series.unit.share_lost(loss) if series.unit.is_relative else loss)


def _var_and_exceptions(ax: Axes, series: LossSeries, backtest: Backtest, first: int) -> None:
    """Draw the forecasts from the period `first` on. Exceptions are expected, so none is red."""
    is_shown = backtest.origins >= first
    times = style.times(series)[backtest.origins[is_shown]]
    losses, var = backtest.losses[is_shown], backtest.var[is_shown]
    label = f"{text.level(backtest.level)} VaR"
    ax.plot(times, _displayed(series, var), color=BLUE, linewidth=1.2, label=label)
    is_exception = losses > var
    heights = _displayed(series, losses[is_exception])
    style.dots(ax, times[is_exception], heights, INK, markersize=4.5, label="Exception")


def _finish_axes(ax: Axes, series: LossSeries, times: Array) -> None:
    largest = max(map(abs, ax.get_ylim()))
    multiple, word = next((pair for pair in _MULTIPLES if largest >= 10 * pair[0]), (1, ""))
    if word and not series.unit.is_relative:
        ax.yaxis.set_major_formatter(lambda value, _: f"{value / multiple:,g}")
        ax.set_ylabel(f"Loss, {word}")
    else:
        ax.set_ylabel(style.position_loss_label(series))
    style.time_axis(ax, times)
    style.headroom(ax, 0.13)
    style.legend(ax, "upper left", 4)


def _bars(ax: Axes, times: Array, losses: Array) -> None:
    """Draw the losses as one line that returns to 0 after each, which is far quicker than bars."""
    heights = np.zeros((losses.size, 3))
    heights[:, 1] = losses
    ax.plot(np.repeat(times, 3), heights.ravel(), color=_LOSS_COLOUR, linewidth=0.6, label="Loss")
