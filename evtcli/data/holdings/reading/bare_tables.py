"""Reads weights that have no header to go by: two columns, or a column for each symbol."""

from collections.abc import Mapping

import numpy as np

from evtcli.data.holdings.reading import columns
from evtcli.data.holdings.reading.roles import Columns
from evtcli.data.holdings.reading.tables import Table
from evtcli.data.tables.cells import numbers
from evtcli.data.tables.formats.grid import TEXT_DTYPE, CellKind, kind_of

_WEIGHT_SUM_TOLERANCE = 0.01
"""Numbers without a header are weights if their sum is this close to 1."""


def long_table(rows: list[list[str]], chosen: Mapping[str, str]) -> Table | None:
    """A table of symbols and weights, or one whose columns the user has given by number."""
    filled = [number for number, row in enumerate(rows) if any(row)]
    if not filled:
        return None
    width = len(rows[0])
    first = rows[filled[0]]
    # pandas writes ",0" above a Series without a name.
    has_header = not first[0] or not any(kind_of(cell) is CellKind.NUMBER for cell in first)
    header, body = (filled[0], filled[1:]) if has_header else (None, filled)
    if not chosen and width == 2 and _are_weights([rows[number][1] for number in body]):
        chosen = {"symbol": "1", "weight": "2"}
    roles = columns.assign([""] * width, [rows[number] for number in body], chosen)
    return Table(header, roles, body) if roles.lists_holdings and body else None


def unstack_wide(rows: list[list[str]]) -> tuple[list[list[str]], list[int], Table] | None:
    """Turn a column of weights for each symbol, as optimisers write them, into a row for each.

    The result is the new rows, the number in the file of each, and their table. Dated rows are
    snapshots. Of rows without dates only the last is taken.
    """
    filled = [number for number, row in enumerate(rows) if any(row)]
    if len(filled) < 2:
        return None
    names, last = rows[filled[0]], rows[filled[-1]]
    is_dated = kind_of(last[0]) is CellKind.DATE
    first = int(is_dated or not names[0] or kind_of(last[0]) is CellKind.TEXT)
    held = [column for column in range(first, len(names)) if names[column]]
    are_symbols = len(held) > 1 and all(kind_of(names[at]) is CellKind.TEXT for at in held)
    if not are_symbols or not _are_weights([last[column] or "0" for column in held]):
        return None
    used = filled[1:] if is_dated else filled[-1:]
    long_rows = [
        [names[column], rows[number][column] or "0", rows[number][0]]
        for number in used
        for column in held
    ]
    index = {"symbol": 0, "weight": 1} | ({"as_of": 2} if is_dated else {})
    roles = Columns(["the headers", "the last row", names[0] or "column 1"], index)
    origins = [number for number in used for _ in held]
    return long_rows, origins, Table(None, roles, list(range(len(long_rows))))


def _are_weights(cells: list[str]) -> bool:
    """Whether the cells all have a percent sign, or are numbers that sum to 1."""
    mark = numbers.unambiguous_decimal_mark(cells) or "."
    parsed = numbers.parse(np.array(cells, TEXT_DTYPE), mark)
    sums_to_one = abs(parsed.values.sum() - 1) < _WEIGHT_SUM_TOLERANCE
    return bool(cells) and bool(parsed.has_percent_sign.all() or sums_to_one)
