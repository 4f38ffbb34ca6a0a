"""The last two years' losses against their forecasts."""

import numpy as np

from evtcli.analysis.backtest.row import Backtest
from evtcli.core.numerics.arrays import Array, Values
from evtcli.data.series import LossSeries
from evtcli.plots import style
from evtcli.plots.panel import named
from evtcli.plots.style import BLUE, GREEN, INK, RED, Axes

_FEWEST_SHOWN = 60
_LOSSES = "#9aa3ad"


@named("forecast")
def recent(
    ax: Axes, series: LossSeries, test: Backtest, now: float | None, supplied: Backtest | None
) -> None:
    def shown(loss: Values) -> Array:
        return np.asarray(100 * series.unit.share_lost(loss) if series.unit.is_relative else loss)

    first = max(series.losses.size - max(round(2 * series.per_year), _FEWEST_SHOWN), 0)
    moments, losses = style.times(series), shown(series.losses)
    # One line that drops to 0 between the losses draws them as bars.
    heights = np.zeros((losses.size - first, 3))
    heights[:, 1] = losses[first:]
    ax.plot(
        np.repeat(moments[first:], 3), heights.ravel(), color=_LOSSES, linewidth=0.6, label="Loss"
    )
    for own, colour, dash, name in [(supplied, GREEN, "--", ""), (test, BLUE, "-", "99% VaR")]:
        if own:
            at = own.starts >= first
            x, y, label = moments[own.starts[at]], shown(own.var[at]), name or f"File: {own.name}"
            ax.plot(x, y, color=colour, linestyle=dash, linewidth=1.1, label=label)
    breaches = test.starts[(test.starts >= first) & (test.losses > test.var)]
    style.dots(ax, moments[breaches], losses[breaches], RED, markersize=4.5, label="Breach")
    if now is not None:
        style.dots(
            ax,
            moments[-1:],
            shown(np.array([now])),
            INK,
            marker="D",
            markersize=4,
            label=f"Next {series.period}",
        )
    ax.set_ylabel(style.position_loss_label(series))
    style.time_axis(ax, moments[first:])
    style.headroom(ax, 0.13)
    style.legend(ax, "upper left", 5)
