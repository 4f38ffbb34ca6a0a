"""What the VaR and the tail beyond it cost a position."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from evtcli import text
from evtcli.analysis.risk.row import RiskRow
from evtcli.core.models import Fit, Statistic, TailModel
from evtcli.core.numerics.arrays import Values
from evtcli.data.series import LossSeries
from evtcli.data.units import Unit
from evtcli.errors import FitError, Notice


def units_held(series: LossSeries, position: float) -> float:
    if series.observed.values[-1] == 0:
        raise FitError("the last price is 0, so a position has no size; drop --position")
    return position / abs(series.observed.values[-1])


def cost(loss: Values, series: LossSeries, position: float) -> Values:
    if series.unit.is_relative:
        return position * series.unit.share_lost(loss)
    return units_held(series, position) * loss


def statistics(
    level: float, fit: Fit[Any], series: LossSeries, position: float
) -> Iterator[tuple[str, Statistic]]:
    unit, cost_of = series.unit, partial(cost, series=series, position=position)

    def mean_cost(model: TailModel) -> Values:
        if unit.loss in ("simple", "diff"):
            return cost_of(model.expected_shortfall(level))
        tail = model if fit.far_tail is fit.model else fit.far_tail
        is_finite = np.logical_or(not unit.costs_exponentially, tail.has_exponential_mean())
        return np.where(is_finite, model.tail_mean(level, cost_of), np.inf)

    yield "var_money", lambda model: cost_of(model.var(level))
    yield "es_money", mean_cost


def notices(series: LossSeries, position: float) -> Iterator[Notice]:
    if series.unit.is_relative:
        return
    values = series.observed.values
    last, usual = abs(values[-1]), np.median(np.abs(values))
    if last < max(usual / 5, 10 * series.all_losses.std()) or values.min() <= 0:
        yield Notice(
            "units",
            f"The position was divided by the last value, {values[-1]:g}, which makes "
            f"{text.number(units_held(series, position))} units. A value near zero says "
            "little of a position's size; multiply the VaR by the units that you hold.",
        )


def mean_share(model: TailModel, level: float, unit: Unit) -> Values:
    """The ES as a share of the position."""
    if unit.loss == "simple" or unit.costs_exponentially:
        # A short position's mean cost has no bound under a heavy tail of log losses.
        return unit.share_lost(model.expected_shortfall(level))
    return model.tail_mean(level, unit.share_lost)


def es_share(row: RiskRow, model: TailModel, unit: Unit) -> float | None:
    if row.es.value is None or not unit.is_relative:
        return None
    if unit.loss == "simple":
        return float(unit.share_lost(row.es.value))
    return float(mean_share(model, row.level, unit))
