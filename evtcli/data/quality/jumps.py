"""Finds jumps that look like errors in the data: changes of unit, bad quotes and stock splits.

A jump is judged against the local scale, which is the upper quartile of the absolute moves around
it. That quartile is near the volatility, and is affected neither by the jump itself nor by a few
unchanged prices.
"""

from collections.abc import Iterator

import numpy as np

from evtcli.core.numerics.arrays import Array, quantile
from evtcli.data.events import EventKind
from evtcli.data.quality.kinds import is_currency
from evtcli.data.quality.moves import Moves
from evtcli.data.raw import RawSeries
from evtcli.data.settings import DataSettings
from evtcli.data.tables.cells.vocabulary import Role, role_of
from evtcli.errors import Notice
from evtcli.text import short_list

# The ratios and thresholds below were set by hand, not fitted.
_MIN_LOG_JUMP = 0.15
"""A smaller absolute log return is never reported."""
_MIN_JUMP_IN_QUANTILES = 3
"""A move that is no return must be over this multiple of the 99% quantile of absolute moves."""
_NEIGHBOURS = 20
"""The local scale uses this many moves on each side."""
_MIN_JUMP_IN_SCALES = 8
"""A spike or a split is at least this multiple of the local scale."""
_MIN_LEVEL_IN_SCALES = 20
"""A level below this multiple of the local scale is so near zero that its ratios mean nothing."""

_LOG_UNIT_RATIOS = np.log([100, 1000])
_UNIT_TOLERANCE = 0.25
"""How far the log price ratio of a change of unit may be from one of those."""

_LOG_SPLIT_RATIOS = np.log([2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 40, 50])

_MAX_SHOWN_LOG_RETURN = 20
"""A larger log return is shown as this one, to keep the percentage finite and short."""


def jump_notices(moves: Moves, settings: DataSettings) -> Iterator[Notice]:
    """Yield up to three warnings, which list the changes of unit, the spikes and the splits."""
    observed = moves.observed
    lists_splits = any(column.kind is EventKind.SPLIT for column in observed.events)
    is_adjusted = (
        settings.kind != "prices"
        or role_of(observed.column) is Role.ADJUSTED
        or (lists_splits and settings.corrects("splits"))
    )
    unit_changes, spikes, splits = _find_jumps(moves, is_adjusted)
    if splits and is_currency(observed.name):
        # A currency has no splits, but it may be redenominated, or quoted for ten units.
        splits = [index for index in splits if _is_tenfold(moves, index)]

    def describe(jumps: list[int]) -> str:
        return short_list([_describe_jump(moves, index) for index in jumps], 4)

    if unit_changes:
        latest = moves.end_label(unit_changes[-1])
        advice = "correct it"
        if observed.is_from_yahoo:
            advice = f"give --start {latest}, or fetch the prices and correct them"
        message = (
            f"The price changes about 100-fold or more on {describe(unit_changes)}, as when pence "
            f"and pounds are mixed; {advice}, or the tail is meaningless."
        )
        yield Notice("unit_change", message, latest)
    if spikes:
        message = (
            f"The price jumps on {describe(spikes)} and is back in the next period; check for a "
            "bad quote."
        )
        yield Notice("spike", message, moves.end_label(spikes[-1]))
    if splits:
        message = (
            f"The move on {describe(splits)} is the size of a stock split. Unless it was a real "
            f"move, {_split_advice(observed, is_adjusted)}."
        )
        yield Notice("possible_split", message, moves.end_label(splits[-1]))


def _find_jumps(moves: Moves, is_adjusted: bool) -> tuple[list[int], list[int], list[int]]:
    """The indices of the moves that look like changes of unit, like spikes and like splits."""
    changes = moves.changes
    magnitudes = np.abs(changes)
    if moves.are_log_returns:
        threshold = _MIN_LOG_JUMP
    else:
        threshold = _MIN_JUMP_IN_QUANTILES * quantile(magnitudes, 0.99)
    unit_changes: list[int] = []
    spikes: list[int] = []
    splits: list[int] = []
    for index in np.flatnonzero(magnitudes > threshold).tolist():
        scale = _local_scale(magnitudes, index)
        log_ratio, log_scale = _as_log_ratio(moves, index, scale)
        next_change = changes[index + 1] if index + 1 < changes.size else 0.0
        ends_a_spike = bool(spikes) and spikes[-1] == index - 1
        if np.abs(log_ratio - _LOG_UNIT_RATIOS).min() < _UNIT_TOLERANCE:
            unit_changes.append(index)
        elif magnitudes[index] < _MIN_JUMP_IN_SCALES * scale or ends_a_spike:
            continue
        elif _is_reversed(changes[index], next_change, scale):
            spikes.append(index)
        elif log_ratio > _MIN_LOG_JUMP and _is_split_sized(log_ratio, log_scale, is_adjusted):
            splits.append(index)
    return unit_changes, spikes, splits


def _local_scale(magnitudes: Array, index: int) -> float:
    nearby = magnitudes[max(0, index - _NEIGHBOURS) : index + _NEIGHBOURS + 1]
    return np.sort(nearby)[3 * (nearby.size - 1) // 4]


def _as_log_ratio(moves: Moves, index: int, scale: float) -> tuple[float, float]:
    """A move and its local scale as absolute log returns, or zeros if it has no price ratio."""
    if moves.are_log_returns:
        return abs(moves.changes[index]), scale
    values = moves.observed.values
    are_prices = values.size > moves.changes.size
    if not are_prices or values.min() <= 0:
        return 0.0, 0.0
    before, after = values[index], values[index + 1]
    level = max(before, after)
    if level < _MIN_LEVEL_IN_SCALES * scale:
        return 0.0, 0.0
    return abs(np.log(after / before)), scale / level


def _is_reversed(jump: float, next_change: float, scale: float) -> bool:
    """Whether the next move undoes a jump, to within two local scales or 10% to 20% of the jump."""
    tolerance = np.clip(2 * scale, 0.1 * abs(jump), 0.2 * abs(jump))
    return abs(jump + next_change) < tolerance


def _is_split_sized(log_ratio: float, log_scale: float, is_adjusted: bool) -> bool:
    """Whether a price ratio is above 3, or near that of a usual split.

    The tolerance in the log ratio is five local scales, kept between 0.06 and 0.12. Real falls of
    a third are common, so a 3-for-2 split is suspected only in unadjusted prices, and only within
    two local scales, kept between 0.01 and 0.03.
    """
    tolerance = np.clip(5 * log_scale, 0.06, 0.12)
    if log_ratio > np.log(3) or np.abs(log_ratio - _LOG_SPLIT_RATIOS).min() < tolerance:
        return True
    three_for_two_tolerance = np.clip(2 * log_scale, 0.01, 0.03)
    return not is_adjusted and abs(log_ratio - np.log(1.5)) < three_for_two_tolerance


def _is_tenfold(moves: Moves, index: int) -> bool:
    """Whether a price ratio is about 10 or more."""
    log_ratio, _ = _as_log_ratio(moves, index, 0.0)
    return bool(log_ratio > np.log(10) - _UNIT_TOLERANCE)


def _describe_jump(moves: Moves, index: int) -> str:
    """The date and the size of a move, as in "2020-08-31 (-75%)"."""
    change = moves.changes[index]
    if moves.are_log_returns:
        size = f"{np.expm1(min(change, _MAX_SHOWN_LOG_RETURN)):+,.0%}"
    else:
        size = f"{change:+,.6g}"
    return f"{moves.end_label(index)} ({size})"


def _split_advice(observed: RawSeries, is_adjusted: bool) -> str:
    if returns_column := observed.choices.get("returns"):
        return f"read {returns_column} beside it with --kind returns"
    if is_adjusted:
        return "leave it out with --start, or correct it in a file"
    return "use adjusted prices"
