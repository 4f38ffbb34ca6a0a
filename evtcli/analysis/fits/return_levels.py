"""Return levels and waiting times, which block maxima and peaks both give."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from evtcli.core import plausibility as proportion
from evtcli.core.uncertainty.intervals import Estimate
from evtcli.data.series import LossSeries
from evtcli.errors import Notice

_YEARS = (1.0, 10.0, 30.0, 100.0)


@dataclass(frozen=True)
class ReturnLevel:
    years: float
    level: Estimate


@dataclass(frozen=True)
class Exceedance:
    """How often a given loss is passed."""

    loss: float
    probability: float | None = None
    """In one block, or for peaks in one period."""
    annual_probability: float | None = None
    waiting_years: float | None = None


def default_years(events_per_year: float, events: int) -> list[float]:
    """Return periods that hold several blocks or peaks, up to ten times the history."""
    spans = [years for years in _YEARS if years * events_per_year > 1.5]
    return [years for years in spans if years * events_per_year <= 10 * events] or spans[:1]


def exceedance(loss: float, chance: float, per_year: float) -> tuple[Exceedance, list[Notice]]:
    if chance <= 0:
        message = (
            f"The fitted tail ends below {loss:g}, so there is no waiting time; that end is an "
            "estimate, and no guarantee."
        )
        return Exceedance(loss, 0.0, 0.0), [Notice("beyond_end_point", message)]
    annual = 1.0 if chance >= 1 else -math.expm1(per_year * math.log1p(-chance))
    return Exceedance(loss, chance, annual, 1 / (chance * per_year)), []


def too_short(years: float, reason: str) -> Notice:
    return Notice("short_return_period", f"There is no {years:g}-year level: {reason}.")


def out_of_proportion(
    figures: Mapping[Any, Estimate], spans: Iterable[float], series: LossSeries
) -> list[Notice]:
    """A warning for the first return level that the data cannot bear out."""
    for years in sorted(span for span in spans if span in figures):
        level, chance = (figures[years].value, None), 1 / (years * series.per_year)
        if found := proportion.check(f"{years:g}-year level", level, series.losses, chance):
            return found
    return []
