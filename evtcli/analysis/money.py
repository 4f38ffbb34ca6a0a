"""What the VaR and the tail beyond it cost a position."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from evtcli.core.models import Fit, Statistic, TailModel
from evtcli.core.numerics.arrays import Values
from evtcli.data.series import LossSeries
from evtcli.errors import FitError


def statistics(
    level: float, fit: Fit[Any], series: LossSeries, position: float
) -> Iterator[tuple[str, Statistic]]:
    unit = series.unit

    def cost(loss: Values) -> Values:
        if unit.is_relative:
            return position * unit.share_lost(loss)
        return position * loss / abs(series.observed.values[-1])

    def mean_cost(model: TailModel) -> Values:
        if unit.loss in ("simple", "diff"):
            return cost(model.expected_shortfall(level))
        tail = model if fit.far_tail is fit.model else fit.far_tail
        is_finite = np.logical_or(not unit.costs_exponentially, tail.has_exponential_mean())
        return np.where(is_finite, model.tail_mean(level, cost), np.inf)

    if not unit.is_relative and series.observed.values[-1] == 0:
        raise FitError("the last price is 0, so a position has no size; drop --position")
    yield "var_money", lambda model: cost(model.var(level))
    yield "es_money", mean_cost
