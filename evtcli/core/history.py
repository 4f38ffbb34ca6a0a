"""What a method may draw on: the losses up to now, or up to each period of a backtest."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from evtcli.core.numerics.arrays import Array, row_chunks

T = TypeVar("T")


class Memo:
    """Work that several methods share, such as a volatility filter."""

    def __init__(self) -> None:
        self._done: dict[Hashable, Any] = {}

    def get_or_compute(self, key: Hashable, work: Callable[[], T]) -> T:
        if key not in self._done:
            self._done[key] = work()
        return self._done[key]


class Constituent(NamedTuple):
    """One holding of a portfolio, as if it were held alone."""

    weight: float
    """Its share of the portfolio, above 0."""
    losses: Array
    is_open: Array
    bars: Array | None
    is_short: bool

    def over(self, periods: slice) -> "Constituent":
        bars = None if self.bars is None else self.bars[:, periods]
        return Constituent(
            self.weight, self.losses[periods], self.is_open[periods], bars, self.is_short
        )


@dataclass(frozen=True, eq=False, repr=False)
class History:
    losses: Array
    """Of every period, gains included."""
    losses_only: bool = False
    memo: Memo = field(default_factory=Memo)
    days: Array | None = None
    bars: Array | None = None
    """Two rows: each period's loss at its worst and at its best moment, NaN where unknown."""
    is_short: bool = False
    full_losses: Array | None = None
    """Where `losses` are a window, all the losses up to its end."""
    constituents: Callable[[], Iterable[Constituent]] | None = None
    """The holdings of a portfolio, made one at a time."""

    def over(self, periods: slice) -> "History":
        bars, parts = None if self.bars is None else self.bars[:, periods], self.constituents
        own = parts and (lambda: (part.over(periods) for part in parts()))
        return History(self.losses[periods], bars=bars, is_short=self.is_short, constituents=own)

    def describe_period(self, at: int) -> str:
        return f"at position {at + 1:,}" if self.days is None else f"on {self.days[at]}"

    @property
    def fitted_losses(self) -> Array:
        """The losses that are fitted."""
        return self.losses[self.losses > 0] if self.losses_only else self.losses


@dataclass(frozen=True, eq=False, repr=False)
class Horizon:
    periods: int = 1
    paths: int = 0
    combine: Callable[[Array, Array], Array] = np.add
    """The loss over two stretches in a row."""
    seed: int = 0

    def totals(self, losses: Array) -> Array:
        """The loss over the horizon from each period on, along the last axis."""
        count = losses.shape[-1] - self.periods + 1
        steps = (losses[..., at : at + max(count, 0)] for at in range(self.periods))
        return reduce(self.combine, steps)


@dataclass(frozen=True, eq=False, repr=False)
class Forecasts:
    """A row for each level and a column for each of `Windows.origins`."""

    var: Array
    es: Array
    scale: Array
    """Each period's volatility, which makes breaches of different sizes comparable."""
    failed: Array
    """For each window, whether its fit failed."""


@dataclass(frozen=True, eq=False, repr=False)
class Windows:
    """The stretches that a backtest fits: `size` losses long, and `refit` apart."""

    history: History
    size: int
    refit: int
    is_expanding: bool = False
    """Whether each window reaches back to the first loss, so that only the first is `size` long."""
    horizon: Horizon = Horizon()
    memo: Memo = field(default_factory=Memo)

    @cached_property
    def losses(self) -> Array:
        return self.history.fitted_losses

    @cached_property
    def ends(self) -> Array:
        """How many losses have passed at the end of each window."""
        return np.arange(self.size, self.losses.size, self.refit)

    @cached_property
    def origins(self) -> Array:
        """How many losses have passed at each forecast. Their horizons do not overlap."""
        step = self.horizon.periods
        return np.arange(self.size, self.losses.size - step + 1, step)

    @cached_property
    def window_of_origin(self) -> Array:
        """The window that makes each forecast."""
        return (self.origins - self.size) // self.refit

    @cached_property
    def realised_losses(self) -> Array:
        return self.horizon.totals(self.losses)[self.origins]

    def chunks(self, elements: int = 1 << 18) -> list[slice]:
        """Batches of windows that are equally long."""
        return list(
            row_chunks(self.ends.size, self.size + self.refit, 1 if self.is_expanding else elements)
        )

    def rows(self, chunk: slice, values: Array | None = None, until_refit: bool = False) -> Array:
        """The losses of a batch, or other values of the same periods, a window a row.

        With `until_refit`, each goes on until the next refit, with zeros after the last period.
        """
        values, ends = self.losses if values is None else values, self.ends[chunk]
        beyond = self.refit - 1 if until_refit else 0
        first = 0 if self.is_expanding else ends[0] - self.size
        span = values[..., first : ends[-1] + beyond]
        if lacking := ends[-1] + beyond - first - span.shape[-1]:
            span = np.concatenate([span, np.zeros((*span.shape[:-1], lacking))], axis=-1)
        return sliding_window_view(span, ends[0] - first + beyond, axis=-1)[..., :: self.refit, :]

    def per_forecast(self, by_window: Array) -> Array:
        """Each window's figure, for every forecast until the next refit."""
        return by_window[..., self.window_of_origin]

    def filter_at_origins(self, path: Callable[[Array, Array | None], Array]) -> Array:
        """A figure at each origin, from a `path` that gives it after each period of each row.

        Such a method needs no refits, so growing windows are a single pass.
        """
        bars = self.history.bars
        if self.is_expanding:
            whole = path(self.losses[None], None if bars is None else bars[:, None])
            return whole[..., 0, self.origins - 1]
        parts = []
        for chunk in self.chunks(1 << 15):
            own_bars = None if bars is None else self.rows(chunk, bars, until_refit=True)
            parts.append(
                path(self.rows(chunk, until_refit=True), own_bars)[..., -self.refit :].copy()
            )
        return self.at_origins(np.concatenate(parts, axis=-2))

    def at_origins(self, run_on: Array) -> Array:
        """From figures for each window and each period until its next refit."""
        return run_on.reshape(*run_on.shape[:-2], -1)[..., self.origins - self.size]


def last_successful_fit(fitted: Array) -> Array:
    """A window whose fit fails keeps the last model that fitted. Until one has, there is none."""
    return np.maximum.accumulate(np.where(fitted, np.arange(fitted.size), 0))
