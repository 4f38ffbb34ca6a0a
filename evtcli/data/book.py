"""A portfolio's holdings, and what each returned in each of its periods."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from evtcli.core.numerics.arrays import Array


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Holding:
    symbol: str
    group: str | None = None
    weight: float
    value: float | None = None
    """In the book's currency."""
    quantity: float | None = None
    price: float | None = None
    currency: str | None = None
    first: str | None = None
    """The date of its first price; None for cash that does not move."""
    stand_in: str | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Book:
    holdings: tuple[Holding, ...]
    days: Array
    """The end of each period."""
    returns: Array
    """Simple, a row for each holding; 0 where its market was closed."""
    is_open: Array
    bars: dict[int, Array] = field(default_factory=dict)
    """By row, the simple returns from the previous close to the high and to the low."""
    explained: dict[int, Array] = field(default_factory=dict)
    """By row, its stand-in's first returns without their noise."""
    value: float | None = None
    """The money that a weight of 1 stands for."""

    @cached_property
    def weights(self) -> Array:
        return np.array([holding.weight for holding in self.holdings])

    def part(self, periods: slice) -> Self:
        return replace(
            self,
            days=self.days[periods],
            returns=self.returns[:, periods],
            is_open=self.is_open[:, periods],
            bars={row: own[:, periods] for row, own in self.bars.items()},
            explained={
                row: own[slice(*periods.indices(self.days.size))]
                for row, own in self.explained.items()
            },
        )

    def on(self, days: Array) -> Self:
        first = int(np.searchsorted(self.days, days[0]))
        return self.part(slice(first, first + days.size))

    def replayed(self, row: int) -> Array:
        """A holding's returns for a replay of history, which has no use for made-up noise."""
        start = self.explained.get(row, np.empty(0))
        return np.append(start, self.returns[row, start.size :])
