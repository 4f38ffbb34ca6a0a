"""Return levels and waiting times, which the GEV and the GPD analyses both report."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from evtcli.analysis.results import JsonObject
from evtcli.core import plausibility
from evtcli.core.numerics.arrays import Values
from evtcli.core.uncertainty.intervals import Estimate
from evtcli.data.series import LossSeries
from evtcli.errors import Notice

# The three defaults below were set by hand, not fitted.
_DEFAULT_RETURN_PERIODS = (1.0, 10.0, 30.0, 100.0)
"""In years."""
_MIN_EXTREMES_PER_RETURN_PERIOD = 1.5
"""A default return period must span more block maxima or exceedances than this."""
_MAX_EXTRAPOLATION = 10
"""A default return period may be at most this many times as long as the history."""

_PROBABILITY_ROOT = 5
"""Intervals are computed for this root of a probability. It is set by hand.

A tail probability falls like the power −1/ξ of the loss, so for usual shapes this root is nearly
linear in the parameters. Unlike a logarithm, it stays finite beyond the end point of a tail.
"""
_ADDED_COLUMN_ENDINGS = tuple(
    f"{figure}_{end}" for figure in ("probability", "waiting_years") for end in ("lower", "upper")
)


@dataclass(frozen=True)
class ReturnLevel:
    """The loss, `level`, that is exceeded on average once in a return period of `years`."""

    years: float
    level: Estimate


@dataclass(frozen=True)
class Exceedance:
    """How often the loss given to --exceed is exceeded. What the model cannot give is None."""

    loss: float
    probability: float | None = None
    """The probability of a larger loss in one block (GEV) or in one period (GPD)."""
    annual_probability: float | None = None
    """The probability of at least one larger loss in a year."""
    waiting_years: float | None = None
    """The mean time between larger losses, which is the return period of `loss`."""
    probability_lower: float | None = None
    """This and the fields below are the ends of the three figures' confidence intervals."""
    probability_upper: float | None = None
    annual_probability_lower: float | None = None
    annual_probability_upper: float | None = None
    waiting_years_lower: float | None = None
    waiting_years_upper: float | None = None


def default_return_periods(extremes_per_year: float, extreme_count: int) -> list[float]:
    """Return the default return periods, in years, that suit a sample of maxima or exceedances.

    Each spans several extremes and is at most ten times as long as the history. If the history is
    too short for all of them, the shortest is kept.
    """
    long_enough = [
        years
        for years in _DEFAULT_RETURN_PERIODS
        if years * extremes_per_year > _MIN_EXTREMES_PER_RETURN_PERIOD
    ]
    within_reach = [
        years
        for years in long_enough
        if years * extremes_per_year <= _MAX_EXTRAPOLATION * extreme_count
    ]
    return within_reach or long_enough[:1]


def probability_root(probability: Values) -> Values:
    """Return the statistic from whose interval that of a probability is taken."""
    return probability ** (1 / _PROBABILITY_ROOT)


def probability_from_root(root: Estimate, kind: str) -> Estimate:
    """Undo `probability_root`, for an estimate whose interval is of this kind.

    A probability of 0 does not vary near the estimate, so only an interval that looks further
    away can say how large it may be.
    """
    if root.value is None:
        return root
    if root.value == 0 and kind != "profile" and not root.upper:
        return Estimate(0.0)
    root, power = root.clipped(0, 1), _PROBABILITY_ROOT
    assert root.value is not None
    se = root.se and power * root.value ** (power - 1) * root.se
    return Estimate(
        root.value**power, se, root.lower and root.lower**power, root.upper and root.upper**power
    )


def exceedance(
    loss: float, probability: Estimate, trials_per_year: float
) -> tuple[Exceedance, list[Notice]]:
    """Convert the probability p of exceeding a loss in one block or period to yearly terms.

    With m independent blocks or periods a year, the annual probability is 1 − (1 − p)^m and the
    mean waiting time is 1/(m p) years. A loss beyond the end point of the tail gets a warning.
    """

    def annual(p: float | None) -> float | None:
        return p if not p or p >= 1 else -math.expm1(trials_per_year * math.log1p(-p))

    def waiting_years(p: float | None) -> float | None:
        return 1 / (p * trials_per_year) if p else None

    value, lower, upper = probability.value, probability.lower, probability.upper
    figures = Exceedance(
        loss=loss,
        probability=value,
        annual_probability=annual(value),
        waiting_years=waiting_years(value),
        probability_lower=lower,
        probability_upper=upper,
        annual_probability_lower=annual(lower),
        annual_probability_upper=annual(upper),
        waiting_years_lower=waiting_years(upper),
        waiting_years_upper=waiting_years(lower),
    )
    if value != 0:
        return figures, []
    message = (
        f"The fitted tail ends below {loss:g}, so that loss has no return period. The end point "
        "is only an estimate, and larger losses remain possible."
    )
    return figures, [Notice("beyond_end_point", message)]


def in_released_columns(row: JsonObject) -> JsonObject:
    """Move the intervals of probabilities behind the released columns of a fit's CSV row.

    The columns of `regression` are dropped, since that result adds its own.
    """
    kept = {name: value for name, value in row.items() if not name.startswith("regression")}
    added = {name: value for name, value in kept.items() if name.endswith(_ADDED_COLUMN_ENDINGS)}
    return {name: value for name, value in kept.items() if name not in added} | added


def short_return_period_notice(years: float, reason: str) -> Notice:
    """Return the warning for a return period that is too short for the model to give a level."""
    return Notice("short_return_period", f"There is no {years:g}-year level: {reason}.")


def implausible_level_notices(
    figures: Mapping[Any, Estimate], return_periods: Iterable[float], series: LossSeries
) -> list[Notice]:
    """Warn of the first return level that is implausibly large beside the observed losses.

    `figures` holds each return level under its return period in years.
    """
    for years in sorted(years for years in return_periods if years in figures):
        probability = 1 / (years * series.per_year)
        notices = plausibility.check_proportion(
            f"{years:g}-year level", (figures[years].value, None), series.losses, probability
        )
        if notices:
            return notices
    return []
