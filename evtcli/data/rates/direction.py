"""Checks by its level that a rate is the way round that its name says: no yen costs 150 dollars."""

from dataclasses import replace

import numpy as np

from evtcli.data.currencies import Pair
from evtcli.data.raw import RawSeries
from evtcli.errors import Notice

# fmt: off
_UNITS_PER_DOLLAR = {
    "USD": (1, 1), "EUR": (0.6, 1.25), "GBP": (0.45, 1), "CHF": (0.7, 1.9), "CAD": (0.9, 1.7),
    "AUD": (0.9, 2.1), "NZD": (1.1, 2.6), "SGD": (1.2, 1.9), "JPY": (75, 170), "SEK": (5.5, 12),
    "NOK": (4.9, 12), "DKK": (4.6, 9), "ISK": (55, 150), "PLN": (2, 5.1), "CZK": (14, 43),
    "HUF": (140, 450), "RON": (1.8, 5.3), "TRY": (0.5, 200), "RUB": (20, 150), "UAH": (4.5, 60),
    "CNY": (6, 8.3), "CNH": (6, 8.3), "HKD": (7.7, 7.9), "TWD": (27, 36), "KRW": (900, 1600),
    "INR": (39, 110), "IDR": (7000, 19000), "MYR": (2.9, 4.8), "THB": (28, 46), "PHP": (40, 65),
    "VND": (14000, 28000), "PKR": (50, 350), "ZAR": (5.5, 20), "EGP": (3.4, 70),
    "NGN": (100, 2000), "KES": (60, 165), "BRL": (1.5, 6.5), "MXN": (9, 26), "CLP": (430, 1100),
    "COP": (1650, 5100), "PEN": (2.5, 4.2), "ARS": (1, 5000), "ILS": (2.9, 5), "SAR": (3.7, 3.8),
    "AED": (3.6, 3.7), "QAR": (3.6, 3.7), "KWD": (0.26, 0.31), "BHD": (0.37, 0.38),
    "OMR": (0.38, 0.39),
}
"""Roughly the least and the most that a dollar has bought since 2000, with room for inflation."""
# fmt: on
_FIRST_DAY = np.datetime64("2000-01-01")
_MARGIN = 2.0
"""A rate is implausible only if it is outside its range by this factor. It was set by hand."""
_LAST_ROWS = 5


def the_right_way_round(rate: RawSeries, pair: Pair) -> RawSeries:
    """A cleaned rate as the price of `pair`, inverted with a warning if only that is plausible.

    A level that is implausible both ways, as a quote for 100 yen is, gets a warning alone.
    Currencies of about the same worth, such as the euro and the dollar, cannot be told apart.
    """
    assert rate.days is not None
    level = float(np.median(rate.values[-_LAST_ROWS:]))
    if rate.days[-1] < _FIRST_DAY or is_plausible(level, pair):
        return rate
    claim = (
        f"Its name means the price of one {pair.base} in {pair.quote}, which cannot be {level:.4g}"
    )
    if not is_plausible(1 / level, pair):
        message = f"{claim}. It is used as it stands; check its unit."
        return rate.with_notes(Notice("rate_direction", message))
    message = (
        f"{claim}, so it is read as the price of one {pair.quote} in {pair.base}; name it "
        f"{pair.quote}{pair.base}."
    )
    return inverse_of(rate).with_notes(Notice("rate_direction", message))


def inverse_of(rate: RawSeries) -> RawSeries:
    """The rate the other way round, in which the lows become the highs."""
    with np.errstate(divide="ignore"):
        bars = None if rate.bars is None else 1 / rate.bars[::-1]
        opens = None if rate.opens is None else 1 / rate.opens
    return replace(rate, values=1 / rate.values, bars=bars, opens=opens, unadjusted=None)


def is_plausible(level: float, pair: Pair) -> bool:
    """Whether a pair can have had this level since 2000. An unknown currency can have any."""
    if not set(pair) <= _UNITS_PER_DOLLAR.keys():
        return True
    (base_low, base_high), (quote_low, quote_high) = (_UNITS_PER_DOLLAR[code] for code in pair)
    return quote_low / base_high / _MARGIN <= level <= quote_high / base_low * _MARGIN
