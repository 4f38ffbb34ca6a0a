"""Values each line in the currency of the book, on the book's last day."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from evtcli.data import currencies
from evtcli.data.holdings.lines import Kind, Line
from evtcli.data.holdings.pricing.comparison import ValueUnits
from evtcli.data.holdings.pricing.matches import Match
from evtcli.data.rates.conversion import ExchangeRates
from evtcli.errors import EvtError

_CASH_TOLERANCE = 0.05
"""Foreign cash is its quantity if that gives the stated value this closely."""
_DATED_NOTIONAL_TOLERANCE = 0.05
_UNDATED_NOTIONAL_TOLERANCE = 0.25
"""A future is sized by its contracts if they give the stated notional this closely."""
_MAX_STRIKE_RATIO = 4
"""A series that is further than this from an option's strike is not its underlying."""


@dataclass(frozen=True)
class Valuer:
    """Turns the figures of lines into the book's currency on one day."""

    day: np.datetime64
    units: ValueUnits
    rates: ExchangeRates | None
    """None if the book has a single currency."""
    has_prices: bool
    """False if the sources hold returns, which cannot value a quantity."""

    def money(self, amount: float, currency: str | None) -> float:
        """An amount in the book's currency. A currency of None is the book's."""
        if currency is None or self.rates is None:
            return amount * currencies.unit_size(currency)
        return amount * float(self.rates.factors(currency, np.array([self.day]))[0])

    def stated(self, match: Match, amount: float | None) -> float | None:
        """A value or a notional that the file states, in the book's currency."""
        if amount is None:
            return None
        currency = self.units.currency_of(match.line, None if match.is_proxy else match.currency)
        return self.money(amount * self.units.scale, currency)

    def close(self, match: Match) -> float | None:
        """The last close that values a line's quantity, or None if its quantity is not used."""
        if match.quotes is None or match.line.quantity is None or not self.has_prices:
            return None
        is_by_delta = match.rule is not None and match.rule.delta is not None
        is_bond = match.line.kind is Kind.BOND
        if (match.is_proxy and not is_by_delta) or is_bond:
            return None
        if match.line.kind.is_derivative and not self._counts_units_of_series(match):
            return None
        return match.quotes.close_on(self.day)

    def _counts_units_of_series(self, match: Match) -> bool:
        """Whether a derivative's quantity × multiplier is known to be units of its series."""
        line, rule = match.line, match.rule
        assert match.quotes is not None
        if match.has_stated_exposure:
            return False
        if line.kind is Kind.FORWARD or (rule and rule.multiplier):
            return True
        if line.kind is Kind.SWAP:
            return match.is_confirmed
        if not line.multiplier:
            return False
        close = match.quotes.close_on(np.datetime64(line.as_of) if line.as_of else self.day)
        if line.kind is Kind.OPTION:
            ratio = line.strike / close if line.strike and match.is_proxy and close else 1
            return 1 / _MAX_STRIKE_RATIO < ratio < _MAX_STRIKE_RATIO
        if line.notional:
            ours = self.money((line.quantity or 0) * line.multiplier * close, match.currency)
            tolerance = _DATED_NOTIONAL_TOLERANCE if line.as_of else _UNDATED_NOTIONAL_TOLERANCE
            return math.isclose(ours, self.stated(match, line.notional) or 0, rel_tol=tolerance)
        return not (rule and rule.symbol and match.comparison and not match.is_confirmed)

    def exposure(self, match: Match) -> float | None:
        """The amount that moves with a line's series, or None if the file does not give enough.

        It is quantity × multiplier × close where those are known, and else what the file states.
        An option that is mapped by its delta has delta times that of its underlying.
        """
        line = match.line
        if match.is_cash:
            return self._cash(match)
        delta = match.rule.delta if match.rule and match.rule.delta is not None else 1.0
        if (close := self.close(match)) is not None:
            units = (line.quantity or 0) * match.quantity_factor * (line.multiplier or 1)
            return delta * self.money(units * close, match.currency)
        if line.kind.is_linear or (line.kind is Kind.OPTION and match.is_proxy):
            # The strike tells how large an option is, but it is not the underlying's price.
            notional = self.notional(match, may_use_strike=False)
            return None if notional is None else delta * notional
        return self.file_value(match)

    def _cash(self, match: Match) -> float | None:
        line = match.line
        stated = self.stated(match, line.value)
        if line.quantity is None:
            return stated
        by_quantity = self.money(line.quantity, line.currency)
        if stated is None:
            return by_quantity
        is_converted = self.units.currency_of(line, line.currency) != line.currency
        is_close = abs(by_quantity - stated) <= _CASH_TOLERANCE * abs(stated)
        return by_quantity if self.rates and is_converted and line.currency and is_close else stated

    def file_value(self, match: Match) -> float | None:
        """What a line adds to the net value by the file's own figures, or None if they lack it."""
        line = match.line
        if line.kind in (Kind.WORTHLESS, Kind.FUTURE) or line.is_empty:
            return 0.0
        if match.last_value is not None and not line.kind.is_derivative:
            return match.last_value
        if line.value is not None:
            return self.stated(match, line.value)
        if line.quantity is None or not line.price or line.kind in (Kind.FORWARD, Kind.SWAP):
            return None
        if line.kind is Kind.OPTION and not line.multiplier:
            return None
        # A bond's price is a percentage of its face amount.
        multiplier = line.multiplier or (0.01 if line.kind is Kind.BOND else 1)
        return self.money(line.quantity * line.price * multiplier, line.currency)

    def notional(self, match: Match, may_use_strike: bool = True) -> float | None:
        """The signed amount of a derivative's underlying, or None if that is not known.

        An option's underlying is valued at the strike.
        """
        line = match.line
        if line.is_empty:
            return 0.0
        if match.mapped_exposure is not None:
            return match.mapped_exposure
        if match.last_value is not None:
            return match.last_value
        # Funds repeat the value under Notional for everything but futures.
        if line.notional and (line.kind is Kind.FUTURE or line.notional != line.value):
            return self.stated(match, line.notional)
        if line.kind is Kind.FORWARD:
            return self.money(line.quantity, line.currency) if line.quantity else None
        price = line.price
        if line.kind is Kind.OPTION:
            price = line.strike if may_use_strike else None
        if line.quantity and price and line.multiplier:
            return self.money(line.quantity * price * line.multiplier, line.currency)
        if line.kind is Kind.FUTURE and line.quantity is None:
            return self.stated(match, line.value)
        return None

    def known(self, figure: str, match: Match) -> float | None:
        """`file_value` or `notional`, or None if no rate converts it."""
        try:
            return self.notional(match) if figure == "notional" else self.file_value(match)
        except EvtError:
            return None


def exposure_as_weight(match: Match) -> float | None:
    """A line's size in a book of weights. An option's or a swap's weight is only its own value."""
    line, rule = match.line, match.rule
    if match.mapped_exposure is not None:
        return match.mapped_exposure * (rule.delta if rule and rule.delta is not None else 1)
    is_unknown = line.kind is Kind.SWAP or (line.kind is Kind.OPTION and match.is_proxy)
    return None if is_unknown else line.weight


def value_per_weight(lines: Sequence[Line], values: Sequence[float]) -> float | None:
    """The money that a weight of 1 stands for: the median of value ÷ weight, weighted by weight."""
    pairs = sorted(
        (value / line.weight, abs(line.weight))
        for line, value in zip(lines, values, strict=True)
        if line.weight and value and not line.kind.is_derivative
    )
    if not pairs:
        return None
    cumulative = np.cumsum([weight for _, weight in pairs])
    return pairs[int(np.searchsorted(cumulative, cumulative[-1] / 2))][0]
