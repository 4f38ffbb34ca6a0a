"""Lines of holdings and their prices become a book, valued and on one calendar."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data import periods
from evtcli.data.book import Holding
from evtcli.data.portfolios import currencies
from evtcli.data.portfolios import proxies as stand_ins
from evtcli.data.portfolios.alignment import (
    Calendar,
    PricePath,
    gathered,
    path_of,
    series_of,
    sum_notices,
)
from evtcli.data.portfolios.currencies import Rates
from evtcli.data.portfolios.lines import Line, Lines
from evtcli.data.raw import RawSeries
from evtcli.data.settings import FREQUENCIES, DataSettings
from evtcli.errors import DataError, Notice
from evtcli.text import listed

_LEAST_COVER = 0.2
"""The book begins once holdings with this share of its exposure have prices."""
_LEAST_NET = 0.1
_HOLIDAYS = 6


@dataclass(frozen=True, eq=False)
class _Position:
    lots: list[Line]
    prices: RawSeries | None
    currency: str | None

    @property
    def symbol(self) -> str:
        lot = self.lots[0]
        if self.prices:
            return self.prices.name
        return f"Cash {currencies.major(lot.currency)}" if lot.currency else "Cash"


def key_of(symbol: str) -> str:
    """BRK.B, BRK-B and brk/b are one symbol."""
    return symbol.casefold().removeprefix("yahoo:").replace(".", "-").replace("/", "-")


def assemble(
    name: str,
    lines: Lines,
    priced: Mapping[str, RawSeries],
    rates: Rates | None,
    settings: DataSettings,
) -> RawSeries:
    positions = _positions(lines.lots, priced)
    notices = [*lines.notices, *_currency_notices(positions, rates)]
    paths = [_path(position, rates, settings) for position in positions]
    moving = [path for path in paths if path]
    if not moving:
        raise DataError("it holds nothing but cash, which has no risk; check its symbols")
    days = _days(moving, settings, notices)
    holdings = [_valued(p, days[-1:], rates, settings, notices) for p in positions]
    holdings = [
        replace(holding, first=str(path.days[0]) if path else None)
        for holding, path in zip(holdings, paths, strict=True)
    ]
    holdings, value, basis = _weighted(holdings)
    if not any(holding.weight and holding.first for holding in holdings):
        raise DataError("it holds nothing but cash, which has no risk; check its sizes")
    days = days[days >= _first_day(holdings, paths)]
    if days.size < 3:
        raise DataError("its holdings hardly overlap in time; check their dates, --start and --end")
    calendar = Calendar.of(days, days[0], settings)
    book, late = stand_ins.filled(replace(calendar.book(holdings, paths), value=value))
    notices += [
        *late,
        *(() if value else sum_notices(book.weights)),
        *(rates.notices if rates else ()),
    ]
    currency = rates.base if rates else next(iter(_known(positions)), None)
    whole = replace(series_of(name, book, calendar, moving, "--holdings"), currency=currency)
    calendar_words = "every day that a holding traded; one that did not keeps its last price"
    choices = {"book": basis + (f", in {currency}" if currency else ""), "calendar": calendar_words}
    return whole.noting(*notices, *gathered(moving), **lines.choices, **choices)


def _positions(lots: Sequence[Line], priced: Mapping[str, RawSeries]) -> list[_Position]:
    """Lots of a symbol are one position, and the order of the file does not matter."""
    by_key: dict[str, list[Line]] = {}
    for lot in lots:
        key = key_of(lot.symbol)
        by_key.setdefault(key if key in priced else f"~{lot.currency or ''}", []).append(lot)
    positions = []
    for key, own in sorted(by_key.items()):
        prices, stated = priced.get(key), currencies.groups({str(lot): lot.currency for lot in own})
        if len(stated) > 1:
            raise DataError(f"{own[0].symbol} is listed in {' and '.join(stated)}; correct one")
        currency = next((lot.currency for lot in own if lot.currency), None)
        if prices:
            # Yahoo knows what it quotes in; of a file's prices, only the user does.
            currency = prices.currency or currency or currencies.of_ticker(prices.name)
        positions.append(_Position(own, prices, currency))
    return positions


def _known(positions: Sequence[_Position]) -> currencies.Groups:
    return currencies.groups({position.symbol: position.currency for position in positions})


def _currency_notices(positions: Sequence[_Position], rates: Rates | None) -> Iterator[Notice]:
    known = _known(positions)
    if len(known) > 1 and not rates:
        raise DataError(
            f"its holdings are in different currencies ({known.described}); give --base-currency"
        )
    unknown = [p.symbol for p in positions if p.prices and not p.currency]
    if unknown and (rates or known):
        taken = rates.base if rates else next(iter(known))
        message = f"{listed(unknown)} is taken to be in {taken}; if not, give it a Currency."
        yield Notice("mixed_currencies", message)
    for position in positions:
        is_counted = any(lot.quantity for lot in position.lots)
        usual = currencies.of_ticker(position.symbol)
        is_stated = position.prices is not None and not position.prices.currency
        # Pounds beside a London ticker may describe the value, and not the price.
        is_doubtful = position.currency != position.lots[0].currency or usual != position.currency
        is_local = usual and currencies.major(usual) == currencies.major(position.currency or "")
        if is_counted and is_stated and is_local and currencies.share(usual) < 1 and is_doubtful:
            yield Notice(
                "mixed_currencies",
                f"The prices of {position.symbol} are taken as {position.currency}, a 100-fold "
                f"error if they are not; a Currency of {usual} means hundredths.",
            )


def _path(position: _Position, rates: Rates | None, settings: DataSettings) -> PricePath | None:
    prices, currency = position.prices, position.currency
    is_foreign = rates and currency and currencies.major(currency) != rates.base
    if not (rates and currency and is_foreign):
        return path_of(prices, settings) if prices else None
    if prices is None:
        return path_of(replace(rates.of(currency), name=position.symbol), settings)
    # Splits and stale quotes show in the price as it is quoted.
    own = path_of(prices, settings)
    logs = np.log(rates.on(currency, own.days))
    return replace(own, logs=own.logs + np.append(0, logs - logs[0]))


def _days(paths: Sequence[PricePath], settings: DataSettings, notices: list[Notice]) -> Array:
    """Every date that any holding has, up to the last that all can be priced on."""
    spacing = {periods.period_of(path.days): path.name for path in paths if path.days.size > 2}
    longest = max(
        spacing, key=lambda p: sum(periods.is_longer(p, q) for q in spacing), default="day"
    )
    wanted = FREQUENCIES.get(settings.frequency or "", "day")
    if len(spacing) > 1 and periods.is_longer(longest, wanted):
        raise DataError(
            f"{spacing[longest]} has one price a {longest} and others have more; give "
            f"--frequency {'weekly' if longest == 'week' else 'monthly'}"
        )
    first = min(path.days[0] for path in paths)
    is_traded = np.zeros((max(path.days[-1] for path in paths) - first).astype(int) + 1, bool)
    for path in paths:
        is_traded[(path.days - first).astype(int)] = True
    days = first + np.flatnonzero(is_traded)
    if longest != "day":
        days = days[periods.last_of_each(days, longest)]
    elif (weekends := [np.mean(~np.is_busday(p.days)) > 0.05 for p in paths]) and not all(weekends):
        # A coin's weekend joins its Monday, or two days in seven would look calm.
        days = days[np.is_busday(days)]
    slack = max(_HOLIDAYS, int(periods.usual_step(days)) - 1)
    if ended := sorted((p.days[-1], p.name) for p in paths if p.days[-1] < days[-1] - slack):
        message = (
            f"The book ends on {ended[0][0]}, and not on {days[-1]}, for lack of later prices of "
            f"{listed([name for _, name in ended])}; update or remove it."
        )
        notices.append(Notice("stale_holding", message))
        days = days[days <= ended[0][0]]
    return days


def _valued(
    position: _Position,
    last: Array,
    rates: Rates | None,
    settings: DataSettings,
    notices: list[Notice],
) -> Holding:
    lots, symbol, currency = position.lots, position.symbol, position.currency
    groups = sorted({lot.group for lot in lots if lot.group})
    holding = Holding(symbol=symbol, group=" + ".join(groups) or None, weight=0, currency=currency)
    if lots[0].weight is not None:
        return replace(holding, weight=sum(sorted(lot.weight or 0 for lot in lots)))

    def worth(amount: float, quoted: str | None) -> float:
        if quoted in (None, "base"):
            return amount
        if rates:
            return amount * float(rates.on(str(quoted), last)[0])
        if currency and currencies.major(str(quoted)) != currencies.major(currency):
            raise DataError(
                f"{symbol} is valued in {quoted} and priced in {currency}; give --base-currency"
            )
        return amount * currencies.share(quoted)

    price, values, counted = None, [], [lot.quantity for lot in lots if lot.quantity is not None]
    if position.prices and counted and settings.kind == "prices":
        price = _last_close(position.prices, last[0])
    for lot in lots:
        quoted = lot.value_currency or lot.currency
        if (
            lot.value is not None
            and not lot.value_currency
            and currencies.share(quoted) < 1
            and not price
        ):
            message = f"The value of {symbol} is taken in {quoted}, which are hundredths."
            notices.append(Notice("mixed_currencies", message))
        stated = None if lot.value is None else worth(lot.value, quoted)
        if lot.quantity is not None and (price or (not position.prices and stated is None)):
            values.append(worth(lot.quantity * (price or 1), currency))
            if stated and not 0.75 < values[-1] / stated < 1.33:
                message = (
                    f"{symbol} is worth {values[-1]:,.0f} by its quantity, which is used, and "
                    f"{stated:,.0f} by the file; check for a split, a multiplier or the currency."
                )
                notices.append(Notice("holdings_mismatch", message))
        elif stated is None:
            raise DataError(f"the quantity of {symbol} needs prices; give weights or values")
        else:
            values.append(stated)
    return replace(
        holding, value=sum(sorted(values)), price=price, quantity=sum(counted) if price else None
    )


def _last_close(prices: RawSeries, last: np.datetime64) -> float:
    assert prices.days is not None and prices.seconds is not None
    closes = prices.values
    if prices.unadjusted is not None:
        closes = np.where(prices.unadjusted > 0, prices.unadjusted, closes)
    known = np.flatnonzero(np.isfinite(prices.values) & (prices.days <= last))
    if not known.size:
        raise DataError(f"{prices.name} has no price by {last}; check its dates")
    return float(closes[known[np.lexsort((prices.seconds[known], prices.days[known]))[-1]]])


def _weighted(holdings: list[Holding]) -> tuple[list[Holding], float | None, str]:
    values = np.array([holding.value or 0 for holding in holdings])
    if not (values.any() or any(holding.weight for holding in holdings)):
        raise DataError("every holding has a size of 0; check the file")
    if not values.any():
        return holdings, None, "weights as given, held constant"
    net, gross = float(values.sum()), float(np.abs(values).sum())
    basis = f"net value {net:,.0f} and gross {gross:,.0f}; weights and losses are shares of the "
    base, word = (net, "net") if net >= _LEAST_NET * gross else (gross, "gross")
    weighted = [
        replace(h, weight=value / base) for h, value in zip(holdings, values.tolist(), strict=True)
    ]
    return weighted, base, basis + word


def _first_day(holdings: Sequence[Holding], paths: Sequence[PricePath | None]) -> np.datetime64:
    starts = sorted((p.days[0], abs(h.weight)) for h, p in zip(holdings, paths, strict=True) if p)
    cover = np.cumsum([size for _, size in starts])
    return starts[int(np.argmax(cover >= _LEAST_COVER * cover[-1] * (1 - 1e-9)))][0]
