"""The dividends, splits, cash flows and contracts that a source lists beside its prices."""

from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Self

import numpy as np

from evtcli.core.numerics.arrays import Array

_SECONDS_A_DAY = 86_400


class EventKind(Enum):
    """What a column of events holds."""

    DIVIDEND = auto()
    """Cash that is paid on each share."""
    SPLIT = auto()
    FLOW = auto()
    """Deposits less withdrawals."""
    DEPOSIT = auto()
    WITHDRAWAL = auto()
    CONTRACT = auto()
    """The futures contract that the price belongs to."""
    UNKNOWN = auto()
    """Occasional amounts under a header that says nothing, which may be cash flows."""

    @property
    def correction(self) -> str:
        """The value of --uncorrected that leaves these events as they are."""
        names = {"DIVIDEND": "dividends", "SPLIT": "splits", "CONTRACT": "rolls"}
        return names.get(self.name, "flows")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EventColumn:
    """The entries of one column, oldest first. They need not stand on rows that have a price."""

    kind: EventKind
    header: str
    times: Array
    """When each entry takes effect, as `event_times` gives it."""
    amounts: Array
    """Money, a split's ratio, or a number that identifies a contract."""
    is_in_prices: bool
    """Whether the headers suggest that the prices allow for the events already."""
    adjusted_header: str = ""
    """The header of an adjusted close, if the user chose other prices in its place."""

    def without_copies_at(self, times: Array) -> Self:
        """The column without the entries at these times that repeat the day before's.

        Filling in a weekend copies Friday's dividend along with its price.
        """
        is_copy = (np.diff(self.amounts) == 0) & (np.diff(self.times) <= _SECONDS_A_DAY)
        is_kept = np.append(True, ~(is_copy & np.isin(self.times[1:], times)))
        return replace(self, times=self.times[is_kept], amounts=self.amounts[is_kept])


def event_times(days: Array | None, seconds: Array | None, values: Array) -> Array:
    """A time for each row that dropping or sorting rows does not change.

    It is in seconds since 1970. Without dates it is the number of values above the row.
    """
    if days is None or seconds is None:
        is_present = ~np.isnan(values)
        return np.cumsum(is_present) - is_present
    return days.astype(int) * _SECONDS_A_DAY + seconds
