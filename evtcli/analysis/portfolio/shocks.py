"""Finds what each shock names, and the return of every holding under all of them together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from evtcli import text
from evtcli.analysis.portfolio import factor_returns
from evtcli.analysis.portfolio.scenario_returns import shocked_returns
from evtcli.core.numerics.arrays import Array
from evtcli.data.book import Book
from evtcli.data.currency_legs import (
    CurrencyLegs,
    converted_return,
    foreign_side,
    local_return,
    pair_of,
)
from evtcli.data.portfolios.closing_times import has_own_return
from evtcli.data.risk_factor import RiskFactor
from evtcli.data.series import LossSeries
from evtcli.errors import DataError, Notice
from evtcli.options.shocks import Shock, shock_of

_MIN_SHARED_PERIODS = 20
"""A series outside the book needs this many returns in its history; set by hand, not fitted."""
_SHORT_HISTORY = 250
"""With fewer, its extreme 5% are about a dozen periods, and there is a warning."""


@dataclass(frozen=True, kw_only=True)
class AppliedShock:
    """How one shock was understood."""

    name: str
    kind: str
    """One of "holding", "group", "currency", "yield" and "price", which is of a series not held."""
    move: float
    """A simple return, or the change in a yield as a fraction."""
    reading: str


@dataclass(eq=False)
class ShockedBook:
    """A series under shocks, which are added one by one."""

    series: LossSeries
    book: Book
    applied: list[AppliedShock] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    _holding_moves: dict[int, float] = field(default_factory=dict)
    _member_moves: dict[int, float] = field(default_factory=dict)
    _currency_moves: dict[str, float] = field(default_factory=dict)
    _drivers: list[tuple[str, tuple[Array, Array], float]] = field(default_factory=list)
    """The name, history and move of each shocked series that is no holding."""

    @classmethod
    def of(cls, series: LossSeries, words: Sequence[str]) -> "ShockedBook":
        """Apply shocks that are written as on the command line, or raise `DataError`."""
        shocked = cls(series, factor_returns.as_book(series))
        for word in dict.fromkeys(words):
            shock = shock_of(word)
            assert shock is not None
            kind, reading = shocked._add(word, shock)
            factor = series.observed.risk_factors.shocked.get(word)
            name = shock.name
            if isinstance(factor, RiskFactor) and not pair_of(name):
                name = factor.name
            shocked.applied.append(
                AppliedShock(name=name, kind=kind, move=shock.move, reading=reading)
            )
        return shocked

    def returns(self) -> Array:
        """Return each holding's simple return in the book's currency.

        What is not shocked follows by regression. A holding in a shocked currency follows, or is
        shocked, in its local price, and is then converted at the shocked rate.
        """
        book, legs = self.book, self._shocked_legs()
        rates = self.series.observed.risk_factors.rates
        codes = sorted({code for own in legs.values() for code in own.amounts})
        history_of = {code: factor_returns.returns_on(rates[code], self.series) for code in codes}
        local = book.returns.copy()
        for row, own in legs.items():
            if own.quote and not own.is_pair:
                rate, _ = history_of[own.quote]
                from_rate = factor_returns.translation_returns(rate, book.is_open[row])
                local[row] = local_return(local[row], from_rate, own.principal)
        # The other side of a pair follows the shocks, as cash in that currency would.
        following = [code for code in codes if code not in self._currency_moves]
        extended = factor_returns.with_rows(
            replace(book, returns=local),
            [*following, *(name for name, _, _ in self._drivers)],
            [*map(history_of.__getitem__, following), *(own for _, own, _ in self._drivers)],
        )
        count = len(book.holdings)
        first_driver = count + len(following)
        moves = {first_driver + index: move for index, (_, _, move) in enumerate(self._drivers)}
        returns = shocked_returns(extended, self._holding_moves | moves)
        rate_moves = self._currency_moves | dict(zip(following, returns[count:], strict=False))
        stated = self._member_moves | self._holding_moves
        for row, move in stated.items():
            returns[row] = move
        for row, own in legs.items():
            if own.is_pair and row not in stated:
                returns[row] = _from_rates(own, rate_moves)
            elif own.quote:
                returns[row] = converted_return(returns[row], rate_moves[own.quote], own.principal)
        return returns[:count]

    def translation(self) -> Array | None:
        """Return each holding's return from the shocked rates alone, or None without any."""
        if not self._currency_moves:
            return None
        returns = np.zeros(len(self.book.holdings))
        for row, legs in self._shocked_legs().items():
            returns[row] = _from_rates(legs, self._currency_moves)
        return returns

    def _shocked_legs(self) -> dict[int, CurrencyLegs]:
        """The legs of each row that has a shocked currency."""
        legs = factor_returns.legs_by_row(self.book, self.series)
        return {row: own for row, own in legs.items() if own.amounts.keys() & self._currency_moves}

    def _add(self, word: str, shock: Shock) -> tuple[str, str]:
        """Record one shock, and return its kind and how it was read."""
        factors = self.series.observed.risk_factors
        base = factors.base_currency
        is_rate = self.series.book and foreign_side(shock.name, base) in factors.rates
        if shock.kind in ("", "price") and not is_rate and self._add_holding(shock):
            return "holding", "the price of a holding"
        if shock.kind in ("", "group") and (members := self._add_group(shock)):
            return "group", f"a group of {text.pluralise(members, 'holding')}"
        if shock.kind in ("", "currency") and shock.name.upper() == base:
            if not factors.rates:
                raise DataError(f"--shock names {base}, and nothing is held in another currency")
            legs = factor_returns.legs_by_row(self.book, self.series)
            held = {code for row in legs if self.book.weights[row] for code in legs[row].amounts}
            codes = sorted(held or factors.rates)
            for code in codes:
                self._add_factor(factors.rates[code], 1 / (1 + shock.move) - 1)
            return "currency", f"the book's currency, against {text.join_with_and(codes)}"

        factor = factors.shocked.get(word, "")
        if isinstance(factor, str):
            raise DataError(self._why_unknown(shock, factor))
        move = float(np.expm1(shock.move)) if factor.kind == "yield" else shock.move
        if pair := pair_of(shock.name) or pair_of(factor.name):
            factor = factors.rates.get(foreign_side(str(pair), base) or "", factor)
            if factor.currency and pair.base == base:
                move = 1 / (1 + move) - 1
        self._add_factor(factor, move)
        readings = {
            "price": "a price that is not held",
            "yield": factor.reading.removeprefix("changes of "),
            "currency": f"the rate between {factor.currency} and {base}",
        }
        return factor.kind, readings[factor.kind]

    def _why_unknown(self, shock: Shock, reason: str) -> str:
        groups = sorted(
            {group for holding in self.book.holdings for group in holding.groups if group}
        )
        if shock.kind == "group":
            choices = f"choose from {text.short_list(groups)}" if groups else "there are none"
            return f"--shock names the group {shock.name}, which the book lacks; {choices}"
        if shock.is_basis_points or reason.startswith("it is read"):
            return f"--shock names {shock.name}: {reason}"
        names = text.short_list([*(holding.symbol for holding in self.book.holdings), *groups])
        return f"--shock names {shock.name}, which is none of {names}{reason and f'; {reason}'}"

    def _priced_rows(self) -> list[int]:
        return np.flatnonzero(self.book.is_open.any(axis=1)).tolist()

    def _add_holding(self, shock: Shock) -> bool:
        """Shock the holding with this symbol or else this proxy, and tell whether there is one."""
        holdings, name = self.book.holdings, shock.name.casefold()
        for row in self._priced_rows():
            if holdings[row].symbol.casefold() == name:
                self._holding_moves[row] = self._price_move(row, shock.move)
                return True
        for row in self._priced_rows():
            if (holdings[row].proxy or "").casefold() == name:
                self._holding_moves[row] = shock.move
                return True
        return False

    def _price_move(self, row: int, change: float) -> float:
        """A line that moves by β times its proxy changes by `change` if that does by change / β."""
        holding = self.book.holdings[row]
        if not holding.beta or change / holding.beta <= -1:
            raise DataError(
                f"with a beta of {holding.beta:g}, no move of {holding.proxy or 'its price'} "
                f"changes {holding.symbol} by {change:+.0%}; give a smaller --shock"
            )
        return change / holding.beta

    def _add_group(self, shock: Shock) -> int:
        """Move every member of a group, and return their number. The rest follow their mean."""
        book, name = self.book, shock.name.casefold()
        shares = {
            row: share
            for row, holding in enumerate(book.holdings)
            for group, share in holding.groups.items()
            if group and group.casefold() == name
        }
        rows = [row for row in self._priced_rows() if row in shares and book.holdings[row].beta]
        if shares and not rows:
            raise DataError(f"--shock names the group {shock.name}, in which nothing has a price")
        if not rows:
            return 0
        for row in rows:
            move = self._price_move(row, shock.move)
            if self._member_moves.setdefault(row, move) != move:
                symbol = book.holdings[row].symbol
                raise DataError(f"{symbol} is in two shocked groups; shock only one of them")
        sizes = np.abs([shares[row] * book.weights[row] for row in rows])
        weights = (sizes if sizes.any() else sizes + 1)[:, None]
        weights = weights * has_own_return(book, np.array(rows))
        betas = np.array([book.holdings[row].beta for row in rows])[:, None]
        totals = weights.sum(axis=0)
        mean = (weights * betas * book.returns[rows]).sum(axis=0) / np.where(totals, totals, 1)
        self._drivers.append((shock.name, (mean, totals > 0), shock.move))
        return len(rows)

    def _add_factor(self, factor: RiskFactor, move: float) -> None:
        if any(name == factor.name for name, _, _ in self._drivers):
            raise DataError(
                f"--shock moves {factor.name} twice; all shocks form one scenario, so give it "
                "only once"
            )
        returns, is_open = factor_returns.returns_on(factor, self.series)
        count = int(is_open.sum())
        shared = f"{text.pluralise(count, self.series.period)} with {self.series.name}"
        if count < _MIN_SHARED_PERIODS or not returns.any():
            raise DataError(
                f"--shock names {factor.name}, which shares {shared} and moves in "
                f"{np.count_nonzero(returns)} of them, too few to say how the holdings follow it; "
                "shock a series with more dates in common"
            )
        if count < min(_SHORT_HISTORY, is_open.size / 2):
            message = f"{factor.name} shares only {shared}, so the response to it is uncertain."
            self.notices.append(Notice("short_overlap", message))
        self._drivers.append((factor.name, (returns, is_open), move))
        self.notices += factor_returns.notices_of(factor, self.series)
        if factor.currency:
            self._currency_moves[factor.currency] = move


def _from_rates(legs: CurrencyLegs, moves: Mapping[str, float]) -> float:
    """The return of a holding if only these currencies move."""
    return sum(amount * moves.get(code, 0.0) for code, amount in legs.amounts.items())
