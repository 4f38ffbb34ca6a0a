"""Groups the lots of a holdings file into positions, each with its prices and its currency."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from evtcli.data.portfolios import currencies
from evtcli.data.portfolios.currencies import ExchangeRates
from evtcli.data.portfolios.lines import Lot
from evtcli.data.raw import RawSeries
from evtcli.errors import DataError, Notice
from evtcli.text import short_list


@dataclass(frozen=True, eq=False)
class Position:
    """All the lots of one symbol, or all the cash in one currency."""

    lots: list[Lot]
    prices: RawSeries | None
    """None for cash."""
    currency: str | None
    """The currency of the prices or of the cash, if it is known."""

    @property
    def symbol(self) -> str:
        """The name of its prices, or a label such as "Cash EUR"."""
        if self.prices:
            return self.prices.name
        currency = self.lots[0].currency
        return f"Cash {currencies.major(currency)}" if currency else "Cash"


def symbol_key(symbol: str) -> str:
    """The form in which symbols are matched, so that BRK.B, BRK-B and brk/b are the same."""
    return symbol.casefold().removeprefix("yahoo:").replace(".", "-").replace("/", "-")


def group_lots(lots: Sequence[Lot], prices_by_key: Mapping[str, RawSeries]) -> list[Position]:
    """Make one position of each symbol's lots. A lot without prices is cash.

    The positions are sorted by symbol, with cash at the end, so the order of the file does not
    matter. A position's currency is what Yahoo says, or else what the file says, or else what the
    suffix of its ticker implies.
    """
    lots_by_key: dict[str, list[Lot]] = {}
    for lot in lots:
        key = symbol_key(lot.symbol)
        if key not in prices_by_key:
            # The tilde sorts after every ASCII letter and digit.
            key = f"~{lot.currency or ''}"
        lots_by_key.setdefault(key, []).append(lot)
    positions = []
    for key, position_lots in sorted(lots_by_key.items()):
        prices = prices_by_key.get(key)
        currency = _stated_currency(position_lots)
        if prices:
            currency = prices.currency or currency or currencies.infer_from_ticker(prices.name)
        positions.append(Position(position_lots, prices, currency))
    return positions


def _stated_currency(lots: Sequence[Lot]) -> str | None:
    """The first currency that a position's lots state. They must agree on the major currency."""
    stated = [lot.currency for lot in lots if lot.currency]
    majors = list(dict.fromkeys(currencies.major(currency) for currency in stated))
    if len(majors) > 1:
        raise DataError(f"{lots[0].symbol} is listed in {' and '.join(majors)}; correct one")
    return stated[0] if stated else None


def book_currency(positions: Sequence[Position], rates: ExchangeRates | None) -> str | None:
    """The base currency, or else the one that the positions share, or None if none is known.

    Positions in several currencies are an error without a base currency.
    """
    if rates:
        return rates.base
    groups = currencies.group_by_currency(
        {position.symbol: position.currency for position in positions}
    )
    if len(groups) > 1:
        raise DataError(
            f"its holdings are in different currencies ({currencies.describe_groups(groups)}); "
            "give --base-currency"
        )
    return next(iter(groups), None)


def currency_notices(positions: Sequence[Position], currency: str | None) -> Iterator[Notice]:
    """Yield warnings about prices that are assumed to be in the book's `currency` or in a unit."""
    unknown = [
        position.symbol for position in positions if position.prices and not position.currency
    ]
    if unknown and currency:
        message = f"{short_list(unknown)} is taken to be in {currency}; if not, give it a Currency."
        yield Notice("mixed_currencies", message)
    for position in positions:
        exchange_unit = currencies.infer_from_ticker(position.symbol)
        if exchange_unit and _may_confuse_minor_unit(position, exchange_unit):
            yield Notice(
                "mixed_currencies",
                f"The prices of {position.symbol} are taken as {position.currency}, a 100-fold "
                f"error if they are not; a Currency of {exchange_unit} means hundredths.",
            )


def _may_confuse_minor_unit(position: Position, exchange_unit: str) -> bool:
    """Whether a quantity is valued at prices from a file that could be in pence or in pounds.

    London quotes in pence, but GBP beside a London ticker may describe the value and not the price.
    Only a line that states the exchange's minor unit settles the question.
    """
    if not currencies.is_minor_unit(exchange_unit):
        return False
    has_quantity = any(lot.quantity for lot in position.lots)
    source_gives_no_currency = position.prices is not None and not position.prices.currency
    is_local = currencies.major(position.currency or "") == currencies.major(exchange_unit)
    is_settled = position.lots[0].currency == position.currency == exchange_unit
    return has_quantity and source_gives_no_currency and is_local and not is_settled
