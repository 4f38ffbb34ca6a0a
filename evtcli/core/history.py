"""The data that a method may use: the losses up to now, or up to each period of a backtest."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from evtcli.core.numerics.arrays import Array, row_chunks

T = TypeVar("T")

_FIT_BATCH_ELEMENTS = 1 << 18
"""The number of losses in one batch of windows to fit. It bounds memory, and is set by hand."""
_FILTER_BATCH_ELEMENTS = 1 << 15
"""The same for a filter, which holds many arrays of that size at once."""


class Memo:
    """A cache for work that several methods share, such as a volatility filter."""

    def __init__(self) -> None:
        self._results: dict[Hashable, Any] = {}

    def clear(self) -> None:
        """Forget every result."""
        self._results.clear()

    def get(self, key: Hashable) -> Any:
        """Return the result stored under `key`, or None if nothing has computed it yet."""
        return self._results.get(key)

    def get_or_compute(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Return the result stored under `key`, calling `compute` only the first time."""
        if key not in self._results:
            self._results[key] = compute()
        return self._results[key]


class Constituent(NamedTuple):
    """One holding of a portfolio, with the losses that it would have as a standalone position."""

    weight: float
    """The absolute value of its weight in the portfolio."""
    losses: Array
    is_open: Array
    """For each period, whether its market traded."""
    bars: Array | None
    """Its intraday extremes, in the form of `History.bars`."""
    is_short: bool

    def over(self, periods: slice) -> "Constituent":
        """Return the same holding, restricted to a range of periods."""
        bars = None if self.bars is None else self.bars[:, periods]
        return Constituent(
            self.weight, self.losses[periods], self.is_open[periods], bars, self.is_short
        )


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """A series of losses in time order, with whatever else a method can use to forecast it."""

    losses: Array
    """The loss of every period. A gain is a negative loss."""
    losses_only: bool = False
    """Whether only the positive losses are fitted."""
    memo: Memo = field(default_factory=Memo)
    days: Array | None = None
    """The date of each loss, if the series has dates."""
    bars: Array | None = None
    """Shape (2, periods): the loss at each period's worst and best moment, NaN where unknown."""
    is_short: bool = False
    full_losses: Array | None = None
    """Where `losses` are a window, all the losses up to its end."""
    constituents: Callable[[], Iterable[Constituent]] | None = None
    """For a portfolio, a function that yields its holdings one at a time, to save memory."""

    def over(self, periods: slice) -> "History":
        """Return the losses, bars and constituents of a range of periods, without their dates."""
        bars = None if self.bars is None else self.bars[:, periods]
        constituents = None if self.constituents is None else _sliced(self.constituents, periods)
        return History(
            self.losses[periods], bars=bars, is_short=self.is_short, constituents=constituents
        )

    def describe_period(self, index: int) -> str:
        """Name the period with index `index` for a message, by its date or else its position."""
        return f"at position {index + 1:,}" if self.days is None else f"on {self.days[index]}"

    @property
    def fitted_losses(self) -> Array:
        """All the losses, or with `losses_only` the positive ones."""
        return self.losses[self.losses > 0] if self.losses_only else self.losses


def _sliced(
    constituents: Callable[[], Iterable[Constituent]], periods: slice
) -> Callable[[], Iterable[Constituent]]:
    return lambda: (constituent.over(periods) for constituent in constituents())


@dataclass(frozen=True, eq=False, repr=False)
class Horizon:
    """The number of periods that a forecast covers, and how to simulate the loss over them."""

    periods: int = 1
    paths: int = 0
    """The number of simulated paths, for a method that simulates."""
    combine: Callable[[Array, Array], Array] = np.add
    """The total of two consecutive losses. Log losses add, but simple losses compound."""
    seed: int = 0

    def totals(self, losses: Array) -> Array:
        """Return the loss over the horizon that starts at each period, along the last axis.

        The totals overlap, and there are `periods` − 1 fewer of them than there are losses.
        """
        count = max(losses.shape[-1] - self.periods + 1, 0)
        shifted = (losses[..., lead : lead + count] for lead in range(self.periods))
        return reduce(self.combine, shifted)


@dataclass(frozen=True, eq=False, repr=False)
class Forecasts:
    """A method's out-of-sample forecasts, one for each of `Windows.origins`."""

    var: Array
    """Shape (levels, origins)."""
    es: Array
    """Shape (levels, origins)."""
    scale: Array
    """The volatility at each origin, by which the sizes of exceptions are standardised."""
    failed: Array
    """For each window, whether its fit failed."""

    def of_level(self, row: int) -> "Forecasts":
        """Return the forecasts of one level alone, as a single row."""
        return Forecasts(self.var[row : row + 1], self.es[row : row + 1], self.scale, self.failed)


@dataclass(frozen=True, eq=False, repr=False)
class Windows:
    """The estimation windows of a backtest, and the forecasts that each of them makes.

    Window i ends after `size + i * refit` losses, and serves every forecast until the next one
    ends. The origin of a forecast is the number of losses known when it is made, which is also
    the index of the first loss that it covers.
    """

    history: History
    size: int
    """The number of losses in a window."""
    refit: int
    """The number of periods from one fit to the next."""
    is_expanding: bool = False
    """Whether each window starts at the first loss, so that only the first is `size` long."""
    horizon: Horizon = Horizon()

    @property
    def layout(self) -> Hashable:
        """What tells these windows from others of the same history, as a key for its `Memo`."""
        return self.history.losses_only, self.size, self.refit, self.is_expanding

    @cached_property
    def losses(self) -> Array:
        """The series that the windows are cut from."""
        return self.history.fitted_losses

    @cached_property
    def ends(self) -> Array:
        """The index just after the last loss of each window."""
        return np.arange(self.size, self.losses.size, self.refit)

    @cached_property
    def origins(self) -> Array:
        """The origin of each forecast. They are one horizon apart, so that none overlap."""
        step = self.horizon.periods
        return np.arange(self.size, self.losses.size - step + 1, step)

    @cached_property
    def window_of_origin(self) -> Array:
        """The index of the window that makes each forecast."""
        return (self.origins - self.size) // self.refit

    @cached_property
    def realised_losses(self) -> Array:
        """The loss over the horizon that followed each origin."""
        return self.horizon.totals(self.losses)[self.origins]

    def chunks(self, elements: int = _FIT_BATCH_ELEMENTS) -> list[slice]:
        """Split the windows into batches of equally long ones, with about `elements` losses each.

        Expanding windows all differ in length, so each is a batch of its own.
        """
        batch_elements = 1 if self.is_expanding else elements
        return list(row_chunks(self.ends.size, self.size + self.refit, batch_elements))

    def rows(self, chunk: slice, values: Array | None = None, until_refit: bool = False) -> Array:
        """Return a read-only view of a batch of windows, of shape (..., windows, periods).

        The windows are cut from the losses, or from other `values` whose last axis is the same
        periods. With `until_refit`, each row goes on for the `refit` − 1 periods before the next
        fit, with zeros after the end of the series.
        """
        values = self.losses if values is None else values
        ends = self.ends[chunk]
        extra = self.refit - 1 if until_refit else 0
        start = 0 if self.is_expanding else ends[0] - self.size
        stop = ends[-1] + extra
        span = values[..., start:stop]
        if padding := stop - start - span.shape[-1]:
            span = np.concatenate([span, np.zeros((*span.shape[:-1], padding))], axis=-1)
        row_length = ends[0] - start + extra
        return sliding_window_view(span, row_length, axis=-1)[..., :: self.refit, :]

    def per_forecast(self, by_window: Array) -> Array:
        """Repeat each window's value, on the last axis, for every forecast that it makes."""
        return by_window[..., self.window_of_origin]

    def filter_at_origins(self, run_filter: Callable[[Array, Array | None], Array]) -> Array:
        """Run a recursive filter through each window, and return its output at every origin.

        `run_filter` takes losses of shape (windows, periods) and their bars, and returns its output
        after each period, of shape (..., windows, periods). Such a filter has nothing to refit,
        so expanding windows need only one pass through the series.
        """
        bars = self.history.bars
        if self.is_expanding:
            output = run_filter(self.losses[None], None if bars is None else bars[:, None])
            return output[..., 0, self.origins - 1]
        outputs = []
        for chunk in self.chunks(_FILTER_BATCH_ELEMENTS):
            window_bars = None if bars is None else self.rows(chunk, bars, until_refit=True)
            output = run_filter(self.rows(chunk, until_refit=True), window_bars)
            # The copy lets the rest of the output be freed.
            outputs.append(output[..., -self.refit :].copy())
        return self.at_origins(np.concatenate(outputs, axis=-2))

    def at_origins(self, until_refit: Array) -> Array:
        """Pick the value at each origin from an array of shape (..., windows, refit).

        Entry (i, j) of `until_refit` is what window i forecasts j periods after its end.
        """
        by_period = until_refit.reshape(*until_refit.shape[:-2], -1)
        return by_period[..., self.origins - self.size]


def last_successful_fit(is_fitted: Array) -> Array:
    """Return, for each window, the index of the latest one so far that was fitted.

    A window whose fit fails thus keeps the last model that fitted. Before the first success the
    index is 0, which is a failed fit, so there is no forecast.
    """
    return np.maximum.accumulate(np.where(is_fitted, np.arange(is_fitted.size), 0))
