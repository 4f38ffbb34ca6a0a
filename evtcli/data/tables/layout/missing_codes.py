"""Numbers that stand for no value: a vendor's codes, and the zeros of a suspended day."""

from collections.abc import Callable

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.settings import DataSettings
from evtcli.data.tables.cells.vocabulary import Role, fold
from evtcli.data.tables.formats.grid import Cell
from evtcli.data.tables.layout.table import Column, Table
from evtcli.errors import Notice

_CODES = (-99.99, -99.999, -99.9, -999, -999.9, -999.99, -9999, -9999.99, -99999, -999999)
_CRSP_CODES = (-99, -88, -77, -66, -55, -44)
_SIGNED_QUOTES = ("prc", "dlyprc", "mthprc", "altprc")


def blank_out(
    values: Array,
    table: Table,
    column: Column,
    read: Callable[[Column], Array],
    settings: DataSettings,
) -> tuple[dict[str, str], list[Notice]]:
    """Makes them NaN in place, and says what it did."""
    choices, notices = dict[str, str](), list[Notice]()
    is_price = settings.kind == "prices" and settings.loss != "diff"
    if not (values <= 0).any():
        return choices, notices
    codes = np.isin(values, _CODES + (_CRSP_CODES if settings.kind == "returns" else (-99,)))
    if is_price and fold(column.header) in _SIGNED_QUOTES and column.symbol != column.header:
        # CRSP gives the midpoint of bid and ask a minus sign, and no price a 0.
        codes, choices["signs"] = values == 0, "negative prices are quotes, and count as positive"
        np.abs(values, out=values)
    elif codes.any() and not (is_price or settings.kind.endswith("returns")):
        codes &= _stands_apart(values, codes)
    if codes.any():
        written = " and ".join(f"{code:g}" for code in np.unique(values[codes])[:3])
        words = f"{written} in {int(codes.sum()):,} of {values.size:,} rows"
        choices["codes"], values[codes] = f"{words}, taken as missing", np.nan
        known = np.flatnonzero(~np.isnan(values))
        if known.size and codes[known[0] :].any():
            message = f"{column.label} has {words}, which is taken as a code for a missing value."
            notices.append(Notice("missing_values", message))
    if is_price and (still := _suspended(values, table, column, read)).any():
        choices["zeros"], values[still] = (
            f"{int(still.sum()):,} rows of zeros, taken as suspended days",
            np.nan,
        )
    return choices, notices


def _stands_apart(values: Array, codes: Array) -> Array:
    """A profit or a spread of −999 may be real, unless it is far from the rest or keeps coming."""
    others = np.abs(values[~codes & ~np.isnan(values)])
    found = np.zeros(values.size, bool)
    for code in np.unique(values[codes]):
        is_code = values == code
        if abs(code) > 5 * others.max(initial=0) or is_code.sum() > max(2, values.size / 100):
            found |= is_code
    return found


def _suspended(
    values: Array, table: Table, column: Column, read: Callable[[Column], Array]
) -> Array:
    still = values == 0
    if not still.any():
        return still
    beside = [c for c in table.columns if c.kind is Cell.NUMBER and c.index != column.index]
    fields = [c for c in beside if c.role is Role.OTHER and c.symbol == column.symbol]
    others = (fields or [c for c in beside if c.role is not Role.DATE])[:12]
    zeros = sum((~(read(other) > 0)).astype(int) for other in others)
    return still & (zeros >= max(min(3, len(others)) if fields else len(others), 1))
