"""Compares the price and the value that a line states with the closes of a series."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from evtcli.data import currencies
from evtcli.data.holdings.lines import BASE_CURRENCY, Line
from evtcli.data.holdings.pricing.market_data import MarketData, Quotes

QUOTED = "quoted"
"""The `ValueUnits.currency` of values that are each in the currency of their own prices."""

_CLOSE_TOLERANCE = math.log(1.05)
"""Within this, a price confirms a guess at a symbol."""
_DATED_TOLERANCE = math.log(1.10)
"""It allows for a price from during the day, and for another vendor's exchange rate."""
LOOSE_TOLERANCE = math.log(4 / 3)
"""It allows for the moves since a file without a date was written."""
_YEARLY_DIVIDENDS = 0.06
"""Closes that are adjusted for dividends may lie this far below the quoted ones, for each year."""
_DAYS_BEFORE = 3
"""Some funds date a file by the next trading day, so this many earlier closes are tried too."""
_MAX_DAYS_AFTER_LAST = np.timedelta64(7, "D")
_ROUND_FACTORS = (1.5, 2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 40, 50, 100, 250, 500, 1000)
_ROUND_TOLERANCE = 0.02


@dataclass(frozen=True)
class ValueUnits:
    """What the values of a file are measured in."""

    currency: str | None = None
    """A code that holds for every line, `QUOTED`, or None for what each line states."""
    scale: float = 1.0
    base: str | None = None
    """The currency of a value for which nothing is stated, if it is known."""

    def currency_of(self, line: Line, quote_currency: str | None) -> str | None:
        """The currency of a line's value, or None if it is the book's and that is not known."""
        if self.currency == QUOTED:
            return currencies.major(quote_currency) if quote_currency else line.currency
        stated = self.currency or line.value_currency or line.currency
        return self.base if stated in (None, BASE_CURRENCY) else stated


@dataclass(frozen=True)
class Comparison:
    """A line's figures divided by ours, on the file's date or else on that of the latest close."""

    day: np.datetime64
    currency: str | None
    """The currency of the closes under which they fit best."""
    value_ratio: float | None
    price_ratio: float | None
    is_dated: bool
    dividend_allowance: float = 0.0

    @property
    def ratio(self) -> float:
        """The ratio of the values, which have more digits, or else that of the prices."""
        return self.value_ratio or self.price_ratio or 1.0

    @property
    def error(self) -> float:
        """The absolute logarithm of `ratio`, less what dividends can explain."""
        return self.error_of(self.ratio)

    def error_of(self, ratio: float) -> float:
        """The absolute logarithm of a ratio, less what dividends can explain."""
        gap = math.log(ratio)
        return max(gap - self.dividend_allowance, 0) if gap > 0 else -gap

    def accepts(self, ratio: float | None) -> bool:
        """Whether a ratio is near enough to 1."""
        tolerance = _DATED_TOLERANCE if self.is_dated else LOOSE_TOLERANCE
        return ratio is not None and self.error_of(ratio) < tolerance

    @property
    def agrees(self) -> bool:
        """Whether the file's figure is ours."""
        return self.accepts(self.ratio)

    @property
    def confirms(self) -> bool:
        """Whether the figures agree so closely that another company is unlikely to."""
        return self.error < _CLOSE_TOLERANCE

    @property
    def round_factor(self) -> float | None:
        """The split or the multiplier that would explain a disagreement, if one does.

        A split shows only on a known date. A multiplier shows in a value beside an agreeing price.
        """
        if self.agrees:
            return None
        ratio = self.ratio
        if self.value_ratio and self.price_ratio and self.accepts(self.price_ratio):
            ratio = self.value_ratio / self.price_ratio
        elif not self.is_dated:
            return None
        for factor in (*_ROUND_FACTORS, *(1 / factor for factor in _ROUND_FACTORS)):
            if math.isclose(ratio, factor, rel_tol=_ROUND_TOLERANCE):
                return factor
        return None


def compare(
    line: Line,
    quotes: Quotes,
    quote_currencies: Sequence[str | None],
    units: ValueUnits,
    market: MarketData,
) -> Comparison | None:
    """The closest fit over the possible currencies of the closes, or None if nothing is stated."""
    has_value = bool(line.quantity and line.value) and not line.kind.is_linear
    if market.settings.kind != "prices" or not (has_value or line.price):
        return None
    rows, is_dated = _rows_to_compare(line, quotes, market)
    day = quotes.days[rows[0]]
    allowance = 0.0
    if is_dated and quotes.series.unadjusted is None:
        allowance = _YEARLY_DIVIDENDS * (quotes.days[-1] - day).astype(int) / 365.25
    best: Comparison | None = None
    for currency in quote_currencies:
        value_currency = units.currency_of(line, currency)
        to_quoted = market.factor(value_currency, currency, day)
        unit_values = []
        if has_value and to_quoted:
            size = (line.quantity or 1) * (line.multiplier or 1)
            unit_values = [abs((line.value or 0) * units.scale / size) * to_quoted]
            # Beside prices in pence, values are as often in pounds.
            unit_values.append(unit_values[0] / currencies.unit_size(value_currency))
        factors = {1.0, 1 / currencies.unit_size(currency), to_quoted or 1.0}
        prices = [abs(line.price) * factor for factor in factors] if line.price else []
        for row in rows:
            close = float(quotes.closes[row])
            if close <= 0 or not (unit_values or prices):
                continue
            value_ratio, price_ratio = _nearest(unit_values, close), _nearest(prices, close)
            found = Comparison(
                quotes.days[row], currency, value_ratio, price_ratio, is_dated, allowance
            )
            # An earlier close counts only if it explains the file's figure.
            may_count = row == rows[0] or not is_dated or found.agrees or found.round_factor
            if best is None or (may_count and found.error < best.error and not best.confirms):
                best = found
    return best


def _nearest(figures: list[float], close: float) -> float | None:
    ratios = (figure / close for figure in figures)
    return min(ratios, key=lambda ratio: abs(math.log(ratio)), default=None)


def _rows_to_compare(line: Line, quotes: Quotes, market: MarketData) -> tuple[list[int], bool]:
    """The closes that the file may have used, the likeliest first, and whether it has a date."""
    last = quotes.days.size - 1
    if line.as_of:
        day = np.datetime64(line.as_of)
        if quotes.days[0] <= day <= quotes.days[-1] + _MAX_DAYS_AFTER_LAST:
            row = quotes.row_of(day)
            # A monthly series has no close near most dates.
            is_near = day - quotes.days[row] <= _MAX_DAYS_AFTER_LAST
            return list(range(row, max(row - _DAYS_BEFORE, -1), -1)), bool(is_near)
    if end := market.settings.end:
        return [last, max(quotes.row_of(np.datetime64(end)), 0)], False
    return [last], False
