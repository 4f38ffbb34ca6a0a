"""Lists the tickers that a line may stand for, from its symbol, exchange, currency and country."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum

from evtcli.data import currencies
from evtcli.data.holdings.lines import Kind, Line
from evtcli.data.holdings.spellings import identifiers, instruments, markets
from evtcli.data.holdings.spellings.markets import Market

_BLOOMBERG = re.compile(r"(?P<local>.+?) +(?P<code>[A-Z][A-Z12])(?: +EQUITY)?")
_MAX_WORD_LENGTH = 12
_MAX_SIZE_RATIO = 2
"""A contract's size may be this far from the known one, if its notional is in another currency."""
_VENUE_LETTER = re.compile(r"(?<=[A-Z0-9.]{2})[a-z]$")
"""The small letter by which European venues mark a share's home market, as in VODl."""
_JOINED_CLASSES = re.compile(
    r"(BRK|BF|LEN|HEI|MOG|CWEN|UHAL|GEF|CRD|BIO|PBR|LGF|WSO|MKC|JW)([ABV])"
)
"""Share classes in New York that some funds write without a separator."""


class Trust(IntEnum):
    """How sure it is that a ticker is the line's."""

    STATED = 0
    """The file or the user says so."""
    GUESSED = 1
    """It is used, with a warning unless the file's price confirms it."""
    UNLIKELY = 2
    """It is used only if the file's price confirms it, and even then with a warning."""


@dataclass(frozen=True)
class Candidate:
    """A name under which a line's prices may be found."""

    name: str
    trust: Trust = Trust.STATED
    currency: str | None = None
    """The currency of the market on which the file says that the line trades."""
    is_for_yahoo: bool = True
    """False for a name that only the user's own sources can be trusted to mean this line by."""


def candidates_of(
    line: Line, default_market: Market | None, lists_local: bool = False
) -> list[Candidate]:
    """The names to try for a line, the likeliest first.

    `default_market` is that of --exchange, and `lists_local` is `lists_local_tickers` of its file.
    """
    has_symbol = line.symbol or (line.kind is Kind.FUTURE and future_root(line))
    tickers = list(_tickers(line, default_market, lists_local)) if has_symbol else []
    # A file of prices may name its series by any of the line's identifiers.
    others = [
        Candidate(name, is_for_yahoo=False) for name in (line.isin, line.cusip, line.name) if name
    ]
    distinct: dict[str, Candidate] = {}
    for candidate in (*tickers, *others):
        distinct.setdefault(candidate.name, candidate)
    return list(distinct.values())


def lists_local_tickers(lines: Sequence[Line]) -> bool:
    """Whether a file gives foreign companies their home tickers, as 7203 for Japan shows."""
    return any(line.symbol.isdigit() and markets.of_country(line.country) for line in lines)


def isin_of(line: Line) -> str | None:
    """The ISIN by which Yahoo may know a line."""
    if identifiers.is_isin(line.isin):
        return line.isin
    # A CUSIP that begins with a letter is that of a foreign issuer, whose country it does not give.
    return identifiers.isin_of_cusip(line.cusip) if line.cusip[:1].isdigit() else None


def future_root(line: Line) -> str | None:
    """The root of a future that Yahoo quotes, such as ES for ESH7, /ES and ES=F."""
    symbol = line.symbol.upper()
    contract = instruments.FUTURE_SYMBOL.fullmatch(symbol)
    roots = [symbol.removeprefix("/").removesuffix("=F"), contract["root"] if contract else ""]
    if named := instruments.FUTURE_CODE_IN_NAME.search(f"{symbol} {line.name.upper()}"):
        roots.append(named["after_slash"] or named["before_sector"])
    root = next((root for root in roots if root in instruments.FUTURE_MULTIPLIERS), None)
    if root and line.notional and line.quantity and line.price:
        # Exchanges share roots: MES is the Micro S&P 500 on CME, and emerging markets on ICE.
        size = abs(line.notional / line.quantity / line.price)
        ratio = size / instruments.FUTURE_MULTIPLIERS[root]
        return root if 1 / _MAX_SIZE_RATIO < ratio < _MAX_SIZE_RATIO else None
    return root


def _tickers(line: Line, default_market: Market | None, lists_local: bool) -> Iterator[Candidate]:
    written = line.symbol
    symbol = written.upper().removeprefix("YAHOO:")
    if line.kind is Kind.FUTURE:
        # The root alone is often the ticker of a share: CL is Colgate, and ES is Eversource.
        root = future_root(line)
        if symbol and root != symbol:
            yield Candidate(symbol, is_for_yahoo=symbol.endswith("=F"))
        if root:
            yield Candidate(f"{root}=F", currency="USD")
        elif symbol.isalnum():
            yield Candidate(symbol, is_for_yahoo=False)
        return
    if line.is_crypto and symbol.isalnum():
        yield Candidate(f"{symbol}-{line.currency or 'USD'}")
        yield Candidate(f"{symbol}-USD")
        yield Candidate(symbol, is_for_yahoo=False)
        return
    is_word = " " not in symbol and len(symbol) <= _MAX_WORD_LENGTH + len(".XX")
    if not (is_word or identifiers.has_ticker_form(written) or symbol.endswith(" EQUITY")):
        yield Candidate(written, is_for_yahoo=False)
        return

    local, market = _split_market(symbol)
    stated_market = markets.of_exchange(line.exchange)
    if market and stated_market and market.currency != stated_market.currency:
        # In Stockholm, the SE of NDA SE is a share class, and not Bloomberg's code for Zurich.
        market = None
    suffix = symbol.rpartition(".")[2] if "." in symbol else ""
    if not market and (suffix in markets.YAHOO_SUFFIXES or re.search(r"[=^]|-[A-Z]{3}$", symbol)):
        yield Candidate(symbol)
        if stated_market and suffix not in stated_market.suffixes:
            # The suffix may be a share class, as in RCI.V.
            yield from _on_market(symbol, stated_market, Trust.STATED)
    elif market:
        yield Candidate(written, is_for_yahoo=False)
        yield from _on_market(local, market, Trust.STATED)
        yield Candidate(local, _trust_in_bare(market), market.currency, is_for_yahoo=False)
    elif market := stated_market or default_market:
        if not market.is_us and written[:-1].isupper():
            symbol = _VENUE_LETTER.sub("", written).upper()
        yield from _on_market(symbol, market, Trust.STATED)
        yield Candidate(written, _trust_in_bare(market), market.currency, is_for_yahoo=False)
    else:
        yield from _without_exchange(line, symbol, lists_local)


def _trust_in_bare(market: Market) -> Trust:
    return Trust.STATED if market.is_us else Trust.GUESSED


def _split_market(symbol: str) -> tuple[str, Market | None]:
    """The local ticker and the market in AZN LN, LON:AZN, AZN:XLON or AAPL.OQ."""
    if (match := _BLOOMBERG.fullmatch(symbol)) and match["code"] in markets.BY_BLOOMBERG_CODE:
        return match["local"], markets.BY_BLOOMBERG_CODE[match["code"]]
    left, colon, right = symbol.partition(":")
    if colon:
        for local, name in ((right, left), (left, right)):
            if market := markets.of_exchange(name):
                return local, market
        return left, markets.BY_BLOOMBERG_CODE.get(right)
    stem, _, suffix = symbol.rpartition(".")
    if stem and (market := markets.of_vendor_suffix(suffix)):
        return stem, market
    return symbol, None


def _on_market(local: str, market: Market, trust: Trust) -> Iterator[Candidate]:
    joined = _JOINED_CLASSES.fullmatch(local)
    if joined and market.is_us:
        yield Candidate(f"{joined[1]}-{joined[2]}", trust, market.currency)
    for ticker in market.tickers(local):
        yield Candidate(ticker, trust, market.currency)
    if re.fullmatch("[A-Z]{2,}[ABC]", local) and market.currency in ("USD", "SEK", "DKK", "CAD"):
        # Bloomberg writes NOVOB for NOVO-B. In New York, such a ticker is more often another share.
        class_trust = Trust.UNLIKELY if market.is_us else max(trust, Trust.GUESSED)
        for ticker in market.tickers(f"{local[:-1]}-{local[-1]}"):
            yield Candidate(ticker, class_trust, market.currency)


def _without_exchange(line: Line, symbol: str, lists_local: bool) -> Iterator[Candidate]:
    """The candidates for a bare ticker, for which only a currency or a country hints at a market.

    Neither is proof: a value may be in the user's own currency, and many foreign companies trade
    in New York.
    """
    currency = currencies.major(line.currency) if line.currency else None
    home = markets.of_country(line.country) or markets.of_country(line.isin[:2])
    in_new_york = [
        Candidate(found.name, found.trust)
        for found in _on_market(symbol, markets.UNITED_STATES, Trust.STATED)
    ]
    has_unknown_exchange = bool(line.exchange) and not line.exchange.upper().startswith(
        ("NO ", "SMART")
    )
    if currency in (None, "USD") or (home and home.is_us and currency == "EUR"):
        if home is None or home.is_us:
            yield from in_new_york
            # The user's own series may have a name that Yahoo's spelling would change.
            yield Candidate(line.symbol, is_for_yahoo=False)
            return
        # No ticker in New York has a digit.
        is_local = (
            has_unknown_exchange or re.search(r"\d", symbol) or (lists_local and not currency)
        )
        if currency and not is_local:
            yield from in_new_york
            yield from _on_market(symbol, home, Trust.UNLIKELY)
            return
        at_home = list(
            _on_market(symbol, home, Trust.STATED if symbol.isdigit() else Trust.GUESSED)
        )
        abroad = [Candidate(found.name, max(found.trust, Trust.GUESSED)) for found in in_new_york]
        yield from (*at_home, *abroad) if is_local else (*abroad, *at_home)
        return
    of_currency = markets.BY_CURRENCY.get(currency or "", [])
    if home in of_currency or len(of_currency) == 1:
        market = home if home in of_currency else of_currency[0]
        yield from _on_market(symbol, market, Trust.STATED if market == home else Trust.GUESSED)
    if line.price or (line.quantity and line.value):
        for market in of_currency:
            yield from _on_market(symbol, market, Trust.UNLIKELY)
    yield Candidate(line.symbol, is_for_yahoo=False)
    # A second entry for the same name would be dropped, so Yahoo's is told apart by its prefix.
    trust = Trust.UNLIKELY if has_unknown_exchange else Trust.GUESSED
    yield Candidate(f"yahoo:{in_new_york[0].name}", trust)
