"""Tells a yield or a spread from a price, and finds the unit in which it is written."""

import re

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data import currencies, periods
from evtcli.data.cleaning import clean
from evtcli.data.raw import RawSeries
from evtcli.data.risk_factor import RiskFactor
from evtcli.data.settings import DataSettings
from evtcli.errors import DataError

_SPREAD_NAME = re.compile(r"\b(spreads?|oas|cds|bps?)\b")
_YIELD_NAME = re.compile(
    r"\b((?<!high )yields?|yld|ytm|rates?|breakeven|sofr|sonia|estr|euribor|libor|fedfunds|effr"
    # FRED's codes, Yahoo's Treasury indices, and names with a tenor, such as US10Y and UST2.
    r"|dff|(dgs|dfii|dtb|gs)\d+(mo)?|t\d+y\w+|baml\w+|tnx|tyx|fvx|irx"
    r"|(ust|usgg)\d+\w*|[a-z]{0,6}\d{1,2} ?(y|yr|year))\b"
)
_PRICE_NAME = re.compile(r"\b(fx|exchange|etf|fund|nav|futures?)\b")

# These limits were set by hand. Yields and spreads change by about 1 to 20 basis points a day.
_MAX_PERCENT_LEVEL = 30
"""A series whose median is above this is no yield in percent."""
_MAX_DAILY_CHANGE_OF_FRACTION = 0.003
_MIN_DAILY_CHANGE_OF_BASIS_POINTS = 0.7
_MAX_FRACTION_LEVEL = 0.5
_MIN_NEGATIVE_VALUES = 5
"""Fewer values below zero are faults of a price, or the one such day of oil."""


def looks_like_yield(series: RawSeries) -> bool:
    """Whether its name or column is that of a yield or a spread, or it is often below zero."""
    # Yahoo's yields are all indices, while funds have tickers such as YLD and RATE.
    is_listed = series.is_from_yahoo and not series.name.startswith("^")
    if is_listed or any(map(currencies.parse_pair, [series.name, *series.name.split()])):
        return False
    words = re.sub(r"[\W_]+", " ", f"{series.name} {series.column}".casefold())
    values = series.values[np.isfinite(series.values)]
    if values.size < 3 or np.diff(values).std() > values.std():
        return False  # These are returns or changes already, and no levels.
    if _SPREAD_NAME.search(words):
        return True
    is_named = bool(_YIELD_NAME.search(words)) and not _PRICE_NAME.search(words)
    is_negative = (values < 0).sum() >= _MIN_NEGATIVE_VALUES
    return bool(np.median(np.abs(values)) <= _MAX_PERCENT_LEVEL and (is_named or is_negative))


def yield_factor(series: RawSeries, settings: DataSettings) -> RiskFactor:
    """The series as a yield, whose last value of each day is taken as it stands."""
    observed, _ = clean(series, DataSettings(start=settings.start, end=settings.end, loss="diff"))
    if observed.days is None:
        raise DataError("it has no dates to line it up by")
    observed = observed.take(periods.period_ends(observed.days, "day"))
    assert observed.days is not None
    if observed.values.size < 3 or not np.isfinite(observed.values).all():
        raise DataError("it has too few values, or an infinite one")
    unit, size = _unit_of(observed.values, observed.days)
    levels = size * (observed.values - observed.values[0])
    return RiskFactor(
        name=series.name,
        kind="yield",
        reading=f"changes of a yield {unit}",
        days=observed.days,
        log_values=np.append(0, levels),
        notices=observed.notices,
    )


def _unit_of(levels: Array, days: Array) -> tuple[str, float]:
    """The unit's name and its size as a fraction. Levels alone would mistake a yield near zero."""
    daily_change = np.diff(levels).std() / np.sqrt(periods.median_step_days(days))
    if daily_change < _MAX_DAILY_CHANGE_OF_FRACTION and np.abs(levels).max() < _MAX_FRACTION_LEVEL:
        return "written as a fraction", 1.0
    is_large = np.abs(levels).max() > _MAX_PERCENT_LEVEL
    if daily_change > _MIN_DAILY_CHANGE_OF_BASIS_POINTS and is_large:
        return "in basis points", 1e-4
    return "in percent", 1e-2
