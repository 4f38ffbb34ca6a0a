"""Return levels and waiting times, which the GEV and the GPD analyses both report."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from evtcli.core import plausibility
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


def exceedance(
    loss: float, probability: float, trials_per_year: float
) -> tuple[Exceedance, list[Notice]]:
    """Convert the probability p of exceeding a loss in one block or period to yearly terms.

    With m independent blocks or periods a year, the annual probability is 1 − (1 − p)^m and the
    mean waiting time is 1/(m p) years. A loss beyond the end point of the tail gets a warning.
    """
    if probability <= 0:
        message = (
            f"The fitted tail ends below {loss:g}, so there is no waiting time; that end is an "
            "estimate, and no guarantee."
        )
        return Exceedance(loss, 0.0, 0.0), [Notice("beyond_end_point", message)]
    annual = 1.0 if probability >= 1 else -math.expm1(trials_per_year * math.log1p(-probability))
    waiting_years = 1 / (probability * trials_per_year)
    return Exceedance(loss, probability, annual, waiting_years), []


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
