"""The recognition of open, high, low and close from their values, where no header names them."""

from dataclasses import replace

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.tables.layout.samples import sample_values
from evtcli.data.tables.layout.table import Column, Table, ValueColumn

GUESSED_CLOSE = "the last of open, high, low and close"
GUESSED_ADJUSTED_CLOSE = "it follows the close as an adjusted close does"

# These thresholds are set by hand, not fitted.
_MAX_COLUMNS = 14
"""A table with more numeric columns than this is not searched for bars."""
_MIN_CONSISTENT_SHARE = 0.9
"""The share of rows in which the high and the low must enclose the open and the close."""
_MAX_RELATIVE_RANGE = 0.25
"""The limit on the median of high − low, as a share of the median close."""
_ADJUSTED_TOLERANCE = 0.002
_ADJUSTED_SHARE_OF_MOVE = 0.2
"""The limits in `_tracks` for an adjusted close, whose ratio to the close seldom changes."""
_OPEN_TOLERANCE = 0.02
_OPEN_SHARE_OF_MOVE = 1.0
"""The limits in `_tracks` for an open, which differs from the previous close by a night's move."""


def find_close(table: Table, columns: list[Column]) -> ValueColumn | None:
    """Return the close among four neighbouring columns that behave as open, high, low and close.

    If one of the next two columns tracks that close, it is returned instead, as the adjusted close.
    """
    if not 4 <= len(columns) <= _MAX_COLUMNS:
        return None
    samples = [sample_values(table, column) for column in columns]
    for first in range(len(columns) - 3):
        opens, highs, lows, closes = samples[first : first + 4]
        if not _are_bars(opens, highs, lows, closes):
            continue
        close_column = columns[first + 3]
        next_two = slice(first + 4, first + 6)
        for column, values in zip(columns[next_two], samples[next_two], strict=True):
            if _tracks(values, closes, _ADJUSTED_TOLERANCE, _ADJUSTED_SHARE_OF_MOVE):
                adjusted = replace(column, close_index=close_column.index)
                return ValueColumn(adjusted, GUESSED_ADJUSTED_CLOSE)
        # Columns with headers could be four symbols, so each open must also follow the last close.
        has_headers = bool(columns[0].header)
        if not has_headers or _tracks(opens[1:], closes[:-1], _OPEN_TOLERANCE, _OPEN_SHARE_OF_MOVE):
            return ValueColumn(replace(close_column, close_index=close_column.index), GUESSED_CLOSE)
    return None


def _are_bars(opens: Array, highs: Array, lows: Array, closes: Array) -> bool:
    """Tell whether the high and the low nearly always enclose the other two, in a narrow range."""
    is_complete = ~np.isnan(opens + highs + lows + closes)
    if is_complete.sum() < 2:
        return False
    is_consistent = (highs >= np.maximum(opens, closes)) & (lows <= np.minimum(opens, closes))
    if is_consistent[is_complete].mean() < _MIN_CONSISTENT_SHARE:
        return False
    median_range = np.median((highs - lows)[is_complete])
    return bool(median_range <= _MAX_RELATIVE_RANGE * np.median(np.abs(closes[is_complete])))


@np.errstate(all="ignore")
def _tracks(values: Array, reference: Array, tolerance: float, share_of_move: float) -> bool:
    """Tell whether a series keeps a nearly constant ratio to a reference.

    The median of |Δ log(values / reference)| may exceed neither `tolerance` nor `share_of_move`
    times the mean absolute relative change of the reference.
    """
    ratio_changes = np.abs(np.diff(np.log(values / reference)))
    ratio_changes = ratio_changes[np.isfinite(ratio_changes)]
    if not ratio_changes.size:
        return False
    mean_move = np.nanmean(np.abs(np.diff(reference)) / np.abs(reference[1:]))
    return bool(np.median(ratio_changes) <= min(tolerance, share_of_move * mean_move))
