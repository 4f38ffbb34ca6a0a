"""Finds the series of each line, and rejects one whose prices are not the file's."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from evtcli.data import currencies
from evtcli.data.holdings.lines import BASE_CURRENCY, Kind, Line
from evtcli.data.holdings.pricing import candidates, contracts, mapping
from evtcli.data.holdings.pricing.candidates import Candidate, Trust
from evtcli.data.holdings.pricing.comparison import LOOSE_TOLERANCE, ValueUnits, compare
from evtcli.data.holdings.pricing.mapping import Mapping, Rule
from evtcli.data.holdings.pricing.market_data import MarketData, Quotes
from evtcli.data.holdings.pricing.matches import Match
from evtcli.data.holdings.spellings import identifiers, markets
from evtcli.errors import DataError, EvtError, SettingsError, YahooUnavailableError

_REASON_OF_KIND = {
    Kind.OPTION: "is an option, whose value is not linear in a price",
    Kind.BOND: "is a bond, which has no price history",
    Kind.FORWARD: "is a currency forward, which has no price history",
    Kind.SWAP: "is a swap, which has no price history",
    Kind.WORTHLESS: "is valued at 0 by the file",
}
_MAX_UNDATED_ERROR = math.log(3)
"""If most lines of a file without a date are off by more, it is not merely old."""


class Matcher:
    """Matches the lines of one book to series."""

    def __init__(self, market: MarketData, rules: Mapping) -> None:
        self._market = market
        self._rules = rules
        exchange = market.settings.exchange
        self._default_market = markets.of_any_name(exchange) if exchange else None
        if exchange and not self._default_market:
            raise SettingsError(
                f"--exchange {exchange} is not a known market; give a name such as London, a MIC "
                "such as XLON, or Yahoo's suffix, such as .L"
            )
        self._has_suffixes = False
        self._lists_local = False

    def first_matches(self, lines: Sequence[Line]) -> list[Match]:
        """The likeliest series of each line, before any price is compared."""
        rules = self._rules.rules_for(lines)
        ruled = [
            (contracts.with_terms(line, rule), rule)
            for line, rule in zip(lines, rules, strict=True)
        ]
        self._has_suffixes = any(
            "." in line.symbol and currencies.infer_from_ticker(line.symbol) for line in lines
        )
        self._lists_local = candidates.lists_local_tickers(lines)
        self._prefetch([(line, rule) for line, rule in ruled if not self._settled(line, rule)])
        return [self._settled(line, rule) or self._first(line, rule) for line, rule in ruled]

    def reconciled(self, matches: Sequence[Match], units: ValueUnits) -> list[Match]:
        """The matches with their comparisons. One that disagrees is replaced, kept or rejected."""
        checked = [self._reconcile(match, units) for match in matches]
        compared = [match for match in checked if match.quotes and match.comparison]
        wild = {match for match in compared if _is_wildly_off(match)}
        if len(wild) > max(len(compared) / 2, 1):
            return [_rejected(match) if match in wild else match for match in checked]
        return checked

    def _settled(self, line: Line, rule: Rule | None) -> Match | None:
        """The outcome for a line that needs no search."""
        if rule and rule.symbol.casefold() == mapping.EXCLUDE:
            return Match(line, rule=rule, reason="is excluded by the mapping", is_excluded=True)
        if line.kind is Kind.CASH:
            # The user's own prices may show that USD or CASH is a security.
            is_bare = not rule and line.symbol and line.currency in (None, line.symbol)
            may_be_security = is_bare and not line.name and line.price != 1
            quotes = self._market.in_sources(line.symbol) if may_be_security else None
            if quotes and quotes.series.name == line.symbol:
                doubt = (
                    f"{line.symbol} is priced by the series of that name; if it is cash, map it to "
                    "cash with --mapping."
                )
                security = replace(line, kind=Kind.SECURITY, currency=None, doubt=doubt)
                return self._first(security, None)
            return Match(line, rule=rule)
        if rule and (reason := contracts.missing_term(line, rule)):
            return Match(line, rule=rule, reason=reason)
        if line.kind in _REASON_OF_KIND and not (rule and (rule.symbol or rule.proxy)):
            return Match(line, rule=rule, reason=_REASON_OF_KIND[line.kind])
        return None

    def _candidates(self, line: Line, rule: Rule | None) -> list[Candidate]:
        if rule and (rule.symbol or rule.proxy):
            name = rule.symbol or rule.proxy
            return [Candidate(name, currency="USD" if contracts.known_multiplier(name) else None)]
        return candidates.candidates_of(line, self._default_market, self._lists_local)

    def _prefetch(self, ruled: list[tuple[Line, Rule | None]]) -> None:
        """Ask Yahoo at once for the likeliest ticker of every line that no source has."""
        market = self._market
        tickers, wanted_isins = [], []
        for line, rule in ruled:
            names = [c for c in self._candidates(line, rule) if c.trust < Trust.UNLIKELY]
            if any(market.in_sources(candidate.name) for candidate in names):
                continue
            for_yahoo = [_ticker(candidate.name) for candidate in names if candidate.is_for_yahoo]
            tickers += for_yahoo[:1]
            if not for_yahoo and (isin := candidates.isin_of(line)):
                wanted_isins.append(isin)
        market.look_up(wanted_isins)
        for isin in wanted_isins:
            if isinstance(listings := market.tickers_of(isin), list):
                tickers += [name for name in listings[:1] if not market.in_sources(name)]
        market.prefetch(tickers)

    def _search(
        self, line: Line, rule: Rule | None, can_confirm: bool
    ) -> Iterator[Match | EvtError]:
        """Yield each series that may be the line's, and each failure. Yahoo is asked lazily."""
        market = self._market
        names = self._candidates(line, rule)
        likely = [candidate for candidate in names if candidate.trust < Trust.UNLIKELY]
        unlikely = [candidate for candidate in names if candidate not in likely]
        is_mapped = bool(rule and (rule.symbol or rule.proxy))
        if not is_mapped and line.kind is Kind.SECURITY:
            unlikely += [Candidate(n, Trust.UNLIKELY) for n in market.names_with_stem(line.symbol)]

        def found(options: list[Candidate]) -> Iterator[Match | EvtError]:
            for candidate in options:
                quotes = market.in_sources(candidate.name)
                if quotes and (is_mapped or not candidate.name.startswith("yahoo:")):
                    yield self._match(line, rule, quotes, candidate)
            for candidate in options:
                if candidate.is_for_yahoo and not market.in_sources(candidate.name):
                    outcome = market.from_yahoo(_ticker(candidate.name))
                    if isinstance(outcome, Quotes):
                        yield self._match(line, rule, outcome, candidate)
                    else:
                        yield outcome

        yield from found(likely)
        if not is_mapped and (isin := candidates.isin_of(line)):
            listings = market.tickers_of(isin)
            if isinstance(listings, EvtError):
                yield listings
            else:
                yield from found([Candidate(name) for name in listings])
        if can_confirm:
            yield from found(unlikely)

    def _match(self, line: Line, rule: Rule | None, quotes: Quotes, found: Candidate) -> Match:
        options = self._quote_currencies(line, rule, quotes, found)
        if line.kind is Kind.FUTURE and not line.multiplier and not (rule and rule.proxy):
            line = replace(line, multiplier=contracts.known_multiplier(quotes.series.name))
        return Match(line, quotes, options, found.trust, rule=rule)

    def _quote_currencies(
        self, line: Line, rule: Rule | None, quotes: Quotes, found: Candidate
    ) -> tuple[str | None, ...]:
        """The currencies that a series may be in, the likeliest first.

        What comes with the prices is certain. Next is what the line states, but where the ticker
        was built from an exchange, a Currency is as likely to be that of the value.
        """
        name = quotes.series.name
        if certain := quotes.series.currency or (rule and rule.currency):
            return (certain,)
        of_market = currencies.infer_from_ticker(name) or found.currency
        stated = None if rule and rule.proxy else line.currency
        # London quotes many funds in dollars and euros.
        is_dollar_line = of_market == "GBp" and stated and currencies.major(stated) != "GBP"
        options = (
            [of_market, stated] if found.currency and not is_dollar_line else [stated, of_market]
        )
        base = self._market.settings.base_currency
        if base and not any(options):
            if self._has_suffixes and identifiers.has_ticker_form(name):
                options = ["USD", base]
            elif line.value_currency not in (None, BASE_CURRENCY, base):
                options = [line.value_currency, base]
        return tuple(dict.fromkeys(filter(None, options))) or (None,)

    def _first(self, line: Line, rule: Rule | None) -> Match:
        errors = []
        can_confirm = bool(line.price or (line.quantity and line.value))
        for outcome in self._search(line, rule, can_confirm):
            if isinstance(outcome, Match):
                return outcome
            errors.append(outcome)
            if isinstance(outcome, YahooUnavailableError):
                # The next ticker must not win merely because Yahoo failed on the likelier one.
                break
        return _unmatched(line, rule, errors)

    def _reconcile(self, first: Match, units: ValueUnits) -> Match:
        if first.quotes is None or first.is_proxy or first.has_stated_exposure:
            return first
        try:
            first = self._compared(first, units)
        except DataError as error:
            return first.left_out(f"cannot be priced: {error}", error)
        comparison = first.comparison
        if comparison is None and first.trust < Trust.UNLIKELY:
            return first
        if comparison and (comparison.confirms if first.trust else comparison.agrees):
            return first
        for other in self._search(first.line, first.rule, can_confirm=True):
            if isinstance(other, Match) and other.quotes is not first.quotes:
                other = self._compared(other, units)
                if other.comparison and other.comparison.confirms:
                    return other
        if comparison is None:
            return _unmatched(first.line, first.rule, [])
        if first.trust is Trust.UNLIKELY or (first.trust and not comparison.agrees):
            return _rejected(first)
        is_unexplained = comparison.error > LOOSE_TOLERANCE and not comparison.round_factor
        is_chosen = first.rule is not None and bool(first.rule.symbol)
        is_same_price = comparison.accepts(comparison.price_ratio)
        if comparison.is_dated and is_unexplained and not (is_chosen or is_same_price):
            return _rejected(first)
        return first

    def _compared(self, match: Match, units: ValueUnits) -> Match:
        assert match.quotes is not None
        comparison = compare(match.line, match.quotes, match.quote_currencies, units, self._market)
        return replace(match, comparison=comparison)


def _ticker(name: str) -> str:
    return name.upper().removeprefix("YAHOO:")


def _unmatched(line: Line, rule: Rule | None, errors: list[EvtError]) -> Match:
    """The outcome for a line for which no series was found."""
    outage = next((error for error in errors if isinstance(error, YahooUnavailableError)), None)
    is_mapped = bool(rule and (rule.symbol or rule.proxy))
    if line.is_cash_if_unpriced and not outage and not is_mapped:
        return Match(replace(line, kind=Kind.CASH), rule=rule)
    if line.kind is Kind.SECURITY and line.quantity and line.value == 0:
        return Match(replace(line, kind=Kind.WORTHLESS), reason=_REASON_OF_KIND[Kind.WORTHLESS])
    error = outage or next(iter(errors), None)
    cause = str(error).removeprefix("no such file, and ") if error else "it has no ticker for Yahoo"
    subject = (rule.symbol or rule.proxy) if rule and is_mapped else "it"
    if line.kind is Kind.FUTURE and not is_mapped and (root := candidates.future_root(line)):
        subject = f"{root}=F"
    reason = f"cannot be priced: no SOURCE has {subject}, and {cause}"
    return Match(line, rule=rule, reason=reason, error=error)


def _is_wildly_off(match: Match) -> bool:
    comparison = match.comparison
    if comparison is None or match.rule or comparison.round_factor:
        return False
    assert match.quotes is not None
    implied_close = comparison.ratio * match.quotes.close_on(comparison.day)
    has_traded_there = match.quotes.closes.min() <= implied_close <= match.quotes.closes.max()
    return comparison.error > _MAX_UNDATED_ERROR and not has_traded_there


def _rejected(match: Match) -> Match:
    assert match.quotes is not None and match.comparison is not None
    day = match.comparison.day
    close = match.quotes.close_on(day)
    return match.left_out(
        f"is worth {match.comparison.ratio * close:,.5g} a share by the file, but "
        f"{match.quotes.series.name} closed at {close:,.5g} on {day}; if it trades elsewhere, "
        "give --exchange"
    )
