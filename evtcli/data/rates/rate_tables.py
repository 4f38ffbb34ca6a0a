"""Names the columns of a central bank's table of rates, which are headed by one currency each.

The ECB's file has the columns USD, JPY, GBP and so on, and does not say that all are for one euro.
The levels show it: no other major currency is both missing from the table and worth that much.
"""

from dataclasses import replace

import numpy as np

from evtcli.data.currencies import ALL_CODES, Pair
from evtcli.data.rates.direction import is_plausible
from evtcli.data.raw import Failure, RawSeries
from evtcli.errors import Notice

_COMMON_CURRENCIES = ("USD", "EUR", "GBP", "CHF", "CAD", "AUD", "JPY")
"""The currencies against which a table may be quoted."""
# These were set by hand. COP, NOK and PEN are tickers too, so a few such names prove nothing.
_MIN_COLUMNS = 3
_MIN_PLAUSIBLE_SHARE = 0.9


def name_rate_columns(items: list[RawSeries | Failure]) -> list[RawSeries | Failure]:
    """The series of one source, named after their pairs if it is such a table, or else unchanged.

    The table's columns of currencies that are not known, such as those the euro replaced, can
    convert nothing, and are not passed on.
    """
    series = [item for item in items if isinstance(item, RawSeries)]
    levels = {own.name: _last_level(own) for own in series if own.name in ALL_CODES}
    if len(levels) < max(_MIN_COLUMNS, len(series) / 2):
        return items
    readings = [
        {code: Pair(common, code) if is_per_common else Pair(code, common) for code in levels}
        for common in _COMMON_CURRENCIES
        if common not in levels
        for is_per_common in (True, False)
    ]
    fitting = [
        pairs
        for pairs in readings
        if np.mean([is_plausible(levels[c], pairs[c]) for c in levels]) >= _MIN_PLAUSIBLE_SHARE
    ]
    if len(fitting) != 1:
        return items
    return [
        _named(item, fitting[0][item.name])
        if isinstance(item, RawSeries) and item.name in levels
        else item
        for item in items
        if isinstance(item, Failure) or item.name in levels or not _is_like_code(item.name)
    ]


def _is_like_code(name: str) -> bool:
    return len(name) == 3 and name.isupper()


def _last_level(series: RawSeries) -> float:
    quoted = series.take(np.isfinite(series.values))
    if quoted.days is None or not quoted.values.size:
        return np.nan
    return float(quoted.values[quoted.days.argmax()])


def _named(series: RawSeries, pair: Pair) -> RawSeries:
    is_per_common = pair.quote == series.name
    reading = f"units for one {pair.base}" if is_per_common else f"{pair.quote} for one unit"
    message = f"The column is headed by a currency alone, and its level shows it to be {reading}."
    return replace(series, name="".join(pair)).with_notes(Notice("rate_direction", message))
