"""The plot of a report's first page: recent losses against their VaR forecasts."""

import numpy as np

from evtcli.analysis.backtest.row import Backtest
from evtcli.core.numerics.arrays import Array, Values
from evtcli.data.series import LossSeries
from evtcli.plots import style
from evtcli.plots.panel import Axes, named
from evtcli.plots.style import BLUE, GREEN, INK, RED

_YEARS_SHOWN = 2
_MIN_PERIODS_SHOWN = 60
"""Two years of monthly data would make too bare a plot. Both numbers were set by eye."""
_LOSS_COLOUR = "#9aa3ad"


@named("forecast")
def recent_forecasts(
    ax: Axes,
    series: LossSeries,
    backtest: Backtest,
    next_period_var: float | None,
    supplied: Backtest | None,
) -> None:
    """The last two years' losses as bars, with the 99% VaR of `backtest` and its exceptions.

    `next_period_var` is the VaR for the next period, and `supplied` is the backtest of a VaR
    column in the user's file. Relative losses are shown as a percentage of the position.
    """

    def displayed(loss: Values) -> Array:
        return np.asarray(100 * series.unit.share_lost(loss) if series.unit.is_relative else loss)

    periods_shown = max(round(_YEARS_SHOWN * series.per_year), _MIN_PERIODS_SHOWN)
    first = max(series.losses.size - periods_shown, 0)
    times, losses = style.times(series), displayed(series.losses)

    def draw_var(backtest: Backtest, colour: str, dash: str, label: str) -> None:
        is_shown = backtest.origins >= first
        x, y = times[backtest.origins[is_shown]], displayed(backtest.var[is_shown])
        ax.plot(x, y, color=colour, linestyle=dash, linewidth=1.1, label=label)

    _bars(ax, times[first:], losses[first:])
    if supplied:
        draw_var(supplied, GREEN, "--", f"File: {supplied.name}")
    draw_var(backtest, BLUE, "-", "99% VaR")
    exceptions = backtest.origins[(backtest.origins >= first) & (backtest.losses > backtest.var)]
    style.dots(ax, times[exceptions], losses[exceptions], RED, markersize=4.5, label="Breach")
    if next_period_var is not None:
        next_var, label = displayed(np.array([next_period_var])), f"Next {series.period}"
        style.dots(ax, times[-1:], next_var, INK, marker="D", markersize=4, label=label)
    ax.set_ylabel(style.position_loss_label(series))
    style.time_axis(ax, times[first:])
    style.headroom(ax, 0.13)
    style.legend(ax, "upper left", 5)


def _bars(ax: Axes, times: Array, losses: Array) -> None:
    """Draw the losses as one line that returns to 0 after each, which is far quicker than bars."""
    heights = np.zeros((losses.size, 3))
    heights[:, 1] = losses
    ax.plot(np.repeat(times, 3), heights.ravel(), color=_LOSS_COLOUR, linewidth=0.6, label="Loss")
