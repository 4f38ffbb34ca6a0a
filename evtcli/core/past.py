"""What a method may draw on: the losses up to now, or up to each period of a backtest."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from evtcli.core.numerics.arrays import Array, row_chunks

T = TypeVar("T")


class Memo:
    """Work that several methods share, such as a volatility filter."""

    def __init__(self) -> None:
        self._done: dict[Hashable, Any] = {}

    def once(self, key: Hashable, work: Callable[[], T]) -> T:
        if key not in self._done:
            self._done[key] = work()
        return self._done[key]


@dataclass(frozen=True, eq=False)
class Past:
    losses: Array
    """Of every period, gains included."""
    losses_only: bool = False
    memo: Memo = field(default_factory=Memo)
    days: Array | None = None

    def when(self, at: int) -> str:
        return f"at position {at + 1:,}" if self.days is None else f"on {self.days[at]}"

    @property
    def counted(self) -> Array:
        """The losses that are fitted."""
        return self.losses[self.losses > 0] if self.losses_only else self.losses


@dataclass(frozen=True, eq=False)
class Forecasts:
    """A row for each level and a column for each period after the first window."""

    var: Array
    es: Array
    scale: Array
    """Each period's volatility, which makes breaches of different sizes comparable."""
    failed: Array
    """For each window, whether its fit failed."""


@dataclass(frozen=True, eq=False)
class Windows:
    """The stretches that a backtest fits: `size` losses long, and `refit` apart."""

    losses: Array
    size: int
    refit: int
    memo: Memo = field(default_factory=Memo)

    @cached_property
    def rows(self) -> Array:
        return sliding_window_view(self.losses[:-1], self.size)[:: self.refit]

    def chunks(self) -> list[slice]:
        return list(row_chunks(len(self.rows), self.size + self.refit, 1 << 18))

    def daily(self, by_window: Array) -> Array:
        """Each window's figure, for every period until the next refit."""
        return by_window[..., np.arange(self.losses.size - self.size) // self.refit]


def last_good(fitted: Array) -> Array:
    """A window whose fit fails keeps the last model that fitted. Until one has, there is none."""
    return np.maximum.accumulate(np.where(fitted, np.arange(fitted.size), 0))
