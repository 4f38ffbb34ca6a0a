"""Numbers that stand for a missing value: vendors' codes, and the zeros of a suspended day."""

from collections.abc import Callable

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.settings import DataSettings
from evtcli.data.tables.cells.vocabulary import Role, normalize_words
from evtcli.data.tables.formats.grid import CellKind
from evtcli.data.tables.layout.table import Column, Table
from evtcli.errors import Notice

_CODES = (-99, -99.9, -99.99, -99.999, -999, -999.9, -999.99, -9999, -9999.99, -99999, -999999)
_CRSP_RETURN_CODES = (-88, -77, -66, -55, -44)
"""CRSP's further codes, which are impossible as fractional returns but not as percentages."""
_CRSP_PRICE_HEADERS = ("prc", "dlyprc", "mthprc", "altprc")

# These thresholds are set by hand, not fitted.
_MIN_CODE_RATIO = 5
"""A possible code that is over this many times the size of every other value is a code."""
_MAX_COINCIDENCES = 2
"""So is one that occurs more often than this, and in more than 1% of the rows."""
_MIN_ZERO_FIELDS = 3
"""The number of other fields, such as open, high and volume, that show a day to be suspended."""
_MAX_COLUMNS_COMPARED = 12


def blank_missing_codes(
    values: Array,
    table: Table,
    column: Column,
    read_column: Callable[[Column], Array],
    settings: DataSettings,
) -> tuple[dict[str, str], list[Notice]]:
    """Replace codes and suspended days in `values` by NaN, in place, and say what was done.

    CRSP's negative prices are made positive too. `read_column` gives the values of another column
    in the same rows. The result is the choices for `describe`, and any warning.
    """
    choices: dict[str, str] = {}
    notices: list[Notice] = []
    if not (values <= 0).any():
        return choices, notices
    must_be_positive = settings.kind == "prices" and settings.loss != "diff"
    is_ticker = column.symbol == column.header
    if must_be_positive and normalize_words(column.header) in _CRSP_PRICE_HEADERS and not is_ticker:
        # CRSP marks the midpoint of bid and ask with a minus sign, and writes 0 for no price.
        is_code = values == 0
        np.abs(values, out=values)
        choices["signs"] = "negative prices are CRSP's bid-ask midpoints, and count as positive"
    else:
        codes = _CODES + _CRSP_RETURN_CODES if settings.kind == "returns" else _CODES
        is_code = np.isin(values, codes)
        may_be_real = not (must_be_positive or settings.kind.endswith("returns"))
        if may_be_real and is_code.any():
            is_code = _implausible_as_data(values, is_code)

    if is_code.any():
        codes_seen = " and ".join(f"{code:g}" for code in np.unique(values[is_code])[:3])
        summary = f"{codes_seen} in {int(is_code.sum()):,} of {values.size:,} rows"
        choices["codes"] = f"{summary}, taken as missing"
        values[is_code] = np.nan
        # Codes before the first value only mean that the series starts later.
        observed = np.flatnonzero(~np.isnan(values))
        if observed.size and is_code[observed[0] :].any():
            message = f"{column.label} has {summary}, which is taken as a code for a missing value."
            notices.append(Notice("missing_values", message))
    if must_be_positive:
        is_suspended = _suspended_days(values, table, column, read_column)
        if is_suspended.any():
            choices["zeros"] = f"{int(is_suspended.sum()):,} rows of zeros, taken as suspended days"
            values[is_suspended] = np.nan
    return choices, notices


def _implausible_as_data(values: Array, is_possible_code: Array) -> Array:
    """Return True for the possible codes that lie far from all other values, or keep recurring.

    Otherwise a profit or a spread of −999 may be real.
    """
    largest_other = np.abs(values[~is_possible_code & ~np.isnan(values)]).max(initial=0)
    is_code = np.zeros(values.size, bool)
    for code in np.unique(values[is_possible_code]):
        occurrences = values == code
        is_outlier = abs(code) > _MIN_CODE_RATIO * largest_other
        recurs = occurrences.sum() > max(_MAX_COINCIDENCES, values.size / 100)
        if is_outlier or recurs:
            is_code |= occurrences
    return is_code


def _suspended_days(
    prices: Array, table: Table, column: Column, read_column: Callable[[Column], Array]
) -> Array:
    """Return True for the zero prices whose rows have no positive value in other columns either.

    A few of the symbol's other fields suffice. If it has none, all the other columns must agree.
    A zero with no column beside it is never taken as a suspended day.
    """
    is_zero = prices == 0
    if not is_zero.any():
        return is_zero
    numeric = [
        other
        for other in table.columns
        if other.kind is CellKind.NUMBER and other.index != column.index
    ]
    fields = [
        other for other in numeric if other.role is Role.OTHER and other.symbol == column.symbol
    ]
    compared = fields or [other for other in numeric if other.role is not Role.DATE]
    compared = compared[:_MAX_COLUMNS_COMPARED]
    required = min(_MIN_ZERO_FIELDS, len(compared)) if fields else max(len(compared), 1)
    non_positive_count = np.zeros(prices.size, int)
    for other in compared:
        non_positive_count += ~(read_column(other) > 0)
    return is_zero & (non_positive_count >= required)
