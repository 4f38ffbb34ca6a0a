"""Groups matched lines into the holdings of a book, each with its price path."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from evtcli.data import currencies
from evtcli.data.book import Holding
from evtcli.data.holdings.pricing.matches import Match
from evtcli.data.holdings.pricing.valuation import Valuer
from evtcli.data.portfolios.alignment import PricePath
from evtcli.data.portfolios.converted_paths import path_in_book_currency
from evtcli.data.rates.conversion import ExchangeRates
from evtcli.data.settings import DataSettings
from evtcli.data.symbols import symbol_key
from evtcli.errors import DataError, EvtError, Notice
from evtcli.text import short_list

_MIN_BETA = 0.1
"""With a smaller beta, an exchange rate's move divided by it could pass −100%. Set by hand."""


@dataclass(frozen=True, eq=False)
class Position:
    """All the lots of one series, all the cash in one currency, or one line with a proxy."""

    symbol: str
    matches: list[Match]
    currency: str | None
    path: PricePath | None

    @property
    def is_held(self) -> bool:
        """Whether it has a size other than 0."""
        return any(not match.line.is_empty for match in self.matches)

    def holding(self, sizes: Mapping[Match, float], valuer: Valuer | None) -> Holding:
        """The holding, given each line's exposure, or each one's weight if `valuer` is None."""
        first = self.matches[0]
        rule = first.rule if first.is_proxy else None
        groups = sorted({match.line.group for match in self.matches if match.line.group})
        # Lots are summed in sorted order, so that the order of the file cannot change the rounding.
        size = sum(sorted(sizes[match] for match in self.matches))
        close = quantity = None
        if valuer and not rule and all(valuer.close(match) for match in self.matches):
            close = valuer.close(first)
            quantity = sum((m.line.quantity or 0) * m.quantity_factor for m in self.matches)
        return Holding(
            symbol=self.symbol,
            group=" + ".join(groups) or None,
            weight=0 if valuer else size,
            value=size if valuer else None,
            quantity=quantity,
            price=close,
            currency=self.currency,
            is_future=is_exposure_only(first),
            proxy=first.quotes.series.name if rule and first.quotes else None,
            beta=_beta(first),
            principal=_principal(first),
            group_shares=self._group_shares(sizes, size),
        )

    def _group_shares(
        self, sizes: Mapping[Match, float], total: float
    ) -> tuple[tuple[str | None, float], ...]:
        lots = defaultdict[str, list[float]](list)
        for match in self.matches:
            lots[match.line.group or ""].append(sizes[match])
        if len(lots) < 2 or not any(map(any, lots.values())):
            return ()
        return tuple(
            (name or None, math.fsum(lots[name]) / total if total else math.nan)
            for name in sorted(lots)
        )


def is_exposure_only(match: Match) -> bool:
    """Whether a line's exposure adds nothing to the net value, as a future's does not."""
    if match.line.kind.is_derivative:
        return match.line.kind.is_linear or match.is_proxy
    return match.pair is not None and not match.is_proxy


def _beta(match: Match) -> float:
    beta = match.rule.beta if match.rule and match.is_proxy else None
    return 1.0 if beta is None else beta


def _is_in_currency_of_quotes(match: Match) -> bool:
    """Whether a line's value is in the currency of its series, which a proxy's need not be."""
    own, quoted = match.line.currency, match.currency
    return not (own and quoted) or currencies.major(own) == currencies.major(quoted)


def _principal(match: Match) -> float:
    """The `Holding.principal` of a line. A beta scales its proxy and not its currency."""
    if is_exposure_only(match) or match.pair:
        return 0.0
    beta = _beta(match)
    return 1 / beta if abs(beta) >= _MIN_BETA and _is_in_currency_of_quotes(match) else 1.0


def currency_notices(held: Sequence[Position], base: str | None) -> Iterator[Notice]:
    """Warn of the foreign lines whose beta is too small for their currency to be modelled."""
    symbols = [
        position.symbol
        for position in held
        if base and currencies.major(position.currency or base) != base
        if abs(_beta(first := position.matches[0])) < _MIN_BETA
        if _principal(first) and _is_in_currency_of_quotes(first)
    ]
    if symbols:
        yield Notice(
            "mixed_currencies",
            f"With a beta under {_MIN_BETA}, most of the currency risk of {short_list(symbols)} "
            "is left out; map to a proxy that is more alike, or list as foreign cash.",
        )


def group(
    matches: Sequence[Match], rates: ExchangeRates | None, settings: DataSettings
) -> tuple[list[Position], list[Match]]:
    """The positions, and the lines that are unpriced, with any whose prices prove unusable.

    The positions are sorted by symbol, with cash last, so the order of the file does not matter.
    """
    unpriced = [match for match in matches if match.reason]
    by_key: dict[tuple[bool, str, bool], list[Match]] = {}
    for match in matches:
        if not match.reason:
            key = (match.is_cash, symbol_key(_symbol(match)), is_exposure_only(match))
            by_key.setdefault(key, []).append(match)
    positions = []
    for (is_cash, key_of_symbol, is_future), lots in sorted(by_key.items()):
        symbol = _symbol(lots[0])
        if is_future and (is_cash, key_of_symbol, False) in by_key:
            symbol = f"{symbol} future"
        currency = _common_currency(lots)
        series = lots[0].quotes.series if lots[0].quotes else None
        try:
            principal = _principal(lots[0])
            path = path_in_book_currency(symbol, series, currency, rates, settings, principal)
        except EvtError as error:
            unpriced += [lot.left_out(f"cannot be priced: {error}", error) for lot in lots]
        else:
            positions.append(Position(symbol, lots, currency, path))
    return positions, unpriced


def _symbol(match: Match) -> str:
    if match.is_proxy:
        return match.line.label
    if match.quotes:
        return match.quotes.series.name
    return f"Cash {currencies.major(match.currency)}" if match.currency else "Cash"


def _common_currency(lots: Sequence[Match]) -> str | None:
    """The first currency that a position's lots have. They must agree on the major currency."""
    known = [lot.currency for lot in lots if lot.currency]
    majors = list(dict.fromkeys(map(currencies.major, known)))
    if len(majors) > 1:
        raise DataError(
            f"{lots[0].line.label} is listed in {' and '.join(majors)}; correct one, or give each "
            "its exchange"
        )
    return known[0] if known else None
