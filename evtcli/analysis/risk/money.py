"""Conversion of VaR and ES from the unit of the losses to money, for a given position.

A log loss x costs a long position `position` · (1 − e⁻ˣ). Because that is not linear in x, the ES
in money is the mean cost over the tail, and not the cost of the ES.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from evtcli import text
from evtcli.analysis.risk.row import RiskRow
from evtcli.core.models import Fit, Statistic, TailModel
from evtcli.core.numerics.arrays import Values
from evtcli.core.uncertainty.intervals import Estimate
from evtcli.data.series import LossSeries
from evtcli.data.units import Unit
from evtcli.errors import FitError, Notice

_SCALE_DEPENDENT_INTERVALS = ("wald", "normal", "basic", "jackknife")
"""The others are quantiles of refits or ranges over a region, which carry over to money."""

# The two cut-offs below were set by hand, not fitted.
_NEAR_ZERO_DIVISOR = 5
"""A last price is near zero if it is below the median absolute price divided by this."""
_NEAR_ZERO_STANDARD_DEVIATIONS = 10
"""It is also near zero if it is below this many standard deviations of the price changes."""


def units_held(series: LossSeries, position: float) -> float:
    """Return the number of units that a position, in money, amounts to at the last price."""
    last_price = series.observed.values[-1]
    if last_price == 0:
        raise FitError("the last price is 0, so a position has no size; drop --position")
    return position / abs(last_price)


def loss_in_money(loss: Values, series: LossSeries, position: float) -> Values:
    """Return what a loss, in the unit of the series, costs the position.

    A relative loss costs a share of the position. A price difference is lost on each unit held.
    """
    if series.unit.is_relative:
        return position * series.unit.share_lost(loss)
    return units_held(series, position) * loss


def statistics(
    level: float, fit: Fit[Any], series: LossSeries, position: float
) -> dict[str, Statistic]:
    """Return the statistics that give a model's VaR and ES in money, keyed as in `RiskRow`.

    The cost to a short position grows exponentially with a log loss, so under a heavy tail its
    ES in money is infinite here. The module `short_position` supplies it.
    """
    unit = series.unit
    to_money = partial(loss_in_money, series=series, position=position)

    def var_money(model: TailModel) -> Values:
        return to_money(model.var(level))

    def es_money(model: TailModel) -> Values:
        if unit.loss in ("simple", "diff"):
            return to_money(model.expected_shortfall(level))
        return np.where(has_mean_cost(model, fit, unit), model.tail_mean(level, to_money), np.inf)

    return {"var_money": var_money, "es_money": es_money}


def has_mean_cost(model: TailModel, fit: Fit[Any], unit: Unit) -> Values:
    """Whether the cost of a loss has a finite mean under the fit's model, or under its refits."""
    # A simulated model is bounded, so the fit says how heavy the tail beyond it is.
    far_tail = model if fit.far_tail is fit.model else fit.far_tail
    return np.logical_or(not unit.is_short_log_loss, far_tail.has_exponential_mean())


def with_matching_intervals(row: RiskRow, model: TailModel, series: LossSeries) -> RiskRow:
    """Derive the intervals in money from those of the losses, so that the two agree.

    An interval that is built from a standard error, or by reflection, changes with the scale on
    which it is built. The VaR in money therefore gets the cost of the ends of the VaR's interval.
    Each end of the ES gets the mean cost of the tail, scaled so that its ES is at that end.
    """
    position, es = row.position, row.es.value
    if row.ci not in _SCALE_DEPENDENT_INTERVALS or not (position and row.var_money):
        return row
    to_money = partial(loss_in_money, series=series, position=position)

    def es_cost(end: float) -> Values:
        if series.unit.loss in ("simple", "diff") or not es or es < 0 or not 0 < end < np.inf:
            return to_money(end)
        return model.tail_mean(row.level, lambda loss: to_money(loss * end / es))

    return replace(
        row,
        var_money=_with_ends_of(row.var_money, row.var, to_money),
        es_money=row.es_money and _with_ends_of(row.es_money, row.es, es_cost),
    )


def _with_ends_of(money: Estimate, loss: Estimate, cost: Callable[[float], Values]) -> Estimate:
    """Replace the interval of `money` with the cost of that of `loss`, which may be open."""
    if money.value is None or (loss.lower is None and loss.upper is None):
        return money
    lower = cost(-np.inf if loss.lower is None else loss.lower)
    upper = cost(np.inf if loss.upper is None else loss.upper)
    se = np.nan if money.se is None else money.se
    return Estimate.of(money.value, se, float(lower), float(upper))


def position_size_notices(series: LossSeries, position: float) -> Iterator[Notice]:
    """Warn if the units held come from a price that is near zero or was ever not positive."""
    if series.unit.is_relative:
        return
    prices = series.observed.values
    near_zero = max(
        np.median(np.abs(prices)) / _NEAR_ZERO_DIVISOR,
        _NEAR_ZERO_STANDARD_DEVIATIONS * series.all_losses.std(),
    )
    if abs(prices[-1]) < near_zero or prices.min() <= 0:
        yield Notice(
            "units",
            f"The position was divided by the last value, {prices[-1]:g}, which makes "
            f"{text.number(units_held(series, position))} units. A value near zero says "
            "little of a position's size; multiply the VaR by the units that you hold.",
        )


def es_as_share(model: TailModel, level: float, unit: Unit) -> Values:
    """Return the mean share of the position that is lost beyond the VaR, for relative losses.

    For a short position that mean has no bound under a heavy tail of log losses. With log losses,
    a short position is therefore given the share that is lost at the ES.
    """
    if unit.loss == "simple" or unit.is_short_log_loss:
        return unit.share_lost(model.expected_shortfall(level))
    return model.tail_mean(level, unit.share_lost)


def row_es_as_share(row: RiskRow, fit: Fit[Any], unit: Unit) -> float | None:
    """Return `es_as_share` for a row, or None if it has no ES or its losses are not relative."""
    if row.es.value is None or not unit.is_relative:
        return None
    if unit.is_short_log_loss and has_mean_cost(fit.model, fit, unit):
        return float(fit.model.tail_mean(row.level, unit.share_lost))
    if unit.loss == "simple":
        # The row's ES, unlike the model's, has been clipped to the loss of the whole position.
        return float(unit.share_lost(row.es.value))
    return float(es_as_share(fit.model, row.level, unit))
