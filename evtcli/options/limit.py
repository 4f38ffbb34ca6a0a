"""A named limit, as a limits file or a library caller states it."""

from dataclasses import dataclass
from typing import Any, TypeAlias

from evtcli.options.value_types import Percentage

FORECAST_KEYS = ("level", "horizon", "method")
PART_KEYS = ("group", "symbol")
KEYS_OF_MEASURE = {
    "var": FORECAST_KEYS,
    "es": FORECAST_KEYS,
    "contribution": (*FORECAST_KEYS, *PART_KEYS),
    "stress": ("scenario", *PART_KEYS),
    "exposure": PART_KEYS,
    "ratio": FORECAST_KEYS,
}
"""The keys that each measure takes, apart from those that every limit does."""


class ShareOfEs(Percentage):
    """A bound on a contribution as a percentage of the book's ES, and not of its net value."""

    def __str__(self) -> str:
        return f"{super().__str__()} of ES"


Bound: TypeAlias = float | Percentage


@dataclass(frozen=True, kw_only=True)
class Limit:
    """One entry of a limits file. It has at least one of `warn` and `max`."""

    name: str
    measure: str
    warn: Bound | None = None
    max: Bound | None = None
    level: float = 0.99
    horizon: int = 1
    method: str = "adaptive-evt"
    series: str | None = None
    """The one series that it applies to. Without it, the limit applies to each series."""
    group: str | None = None
    symbol: str | None = None
    scenario: str | None = None

    @property
    def needs_forecast(self) -> bool:
        """Whether its figure depends on `method`, `level` and `horizon`."""
        return "method" in KEYS_OF_MEASURE[self.measure]

    def applies_to(self, series_name: str) -> bool:
        """Whether it applies to the series of this name, in any letter case."""
        return self.series is None or self.series.casefold() == series_name.casefold()


class InlineLimits(str):
    """The limits that a library caller passed in place of a path. The string is only a name."""

    entries: list[Any]
