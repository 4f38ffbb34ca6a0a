"""How the return of a position in the book's currency depends on exchange rates."""

from dataclasses import dataclass
from typing import Self, TypeVar

from evtcli.core.numerics.arrays import Array
from evtcli.data import currencies
from evtcli.data.book import Holding

Returns = TypeVar("Returns", float, Array)

_CURRENCY_FUTURES = {
    **{"6A=F": "AUDUSD", "6B=F": "GBPUSD", "6C=F": "CADUSD", "6E=F": "EURUSD"},
    **{"6J=F": "JPYUSD", "6M=F": "MXNUSD", "6N=F": "NZDUSD", "6S=F": "CHFUSD"},
}
"""The pair behind each of CME's currency futures, by its ticker at Yahoo."""


def pair_of(name: str) -> currencies.Pair | None:
    """The two currencies that a series is named after. XAUUSD=X is a metal's price, and no pair."""
    pair = currencies.parse_pair(name)
    return pair if pair and set(pair) <= currencies.ALL_CODES else None


def foreign_side(name: str, base: str | None) -> str | None:
    """The other currency of a pair that has `base` on either side, or else None."""
    pair = pair_of(name)
    if pair is None or base not in pair:
        return None
    return pair.quote if pair.base == base else pair.base


def converted_return(local: Returns, rate: Returns, principal: float) -> Returns:
    """r = l (1 + x) + p x, for a return l of the quotes and x of their currency.

    The profit is always in that currency, and so is the principal p for each unit of exposure. A
    security has p = 1, which gives (1 + l)(1 + x) − 1. Nothing is paid for a future, so p = 0. A
    currency pair A/B has p = 0 too, which gives x_A − x_B, since 1 + l = (1 + x_A) / (1 + x_B).
    """
    return local * (1 + rate) + principal * rate


def local_return(converted: Returns, rate: Returns, principal: float) -> Returns:
    """The l for which `converted_return` gives `converted`."""
    return (converted - principal * rate) / (1 + rate)


@dataclass(frozen=True)
class CurrencyLegs:
    """The foreign currencies of one holding. The book's own currency is None."""

    quote: str | None
    """The currency of its quotes."""
    principal: float = 1.0
    """The p of `converted_return`."""
    is_pair: bool = False
    bought: str | None = None
    """For a pair, the currency that a long position buys with `quote`."""

    @classmethod
    def of(cls, holding: Holding, base: str) -> Self:
        """The legs of a line of a holdings file, in a book whose currency is `base`."""
        name = holding.proxy or holding.symbol
        pair = pair_of(_CURRENCY_FUTURES.get(name.upper(), name))
        quote = currencies.major(holding.currency or base)
        return cls(
            quote=None if quote == base else quote,
            principal=holding.principal,
            is_pair=pair is not None,
            bought=pair.base if pair and pair.base != base else None,
        )

    @property
    def amounts(self) -> dict[str, float]:
        """What is held in each of its foreign currencies, for each unit of its exposure."""
        legs = [(self.bought, 1.0), (self.quote, -1.0 if self.is_pair else self.principal)]
        return {code: amount for code, amount in legs if code}
