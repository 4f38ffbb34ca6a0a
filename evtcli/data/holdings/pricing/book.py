"""Prices the lines of a snapshot, and makes the book that the portfolio is assembled from."""

from dataclasses import replace

from evtcli.data import currencies
from evtcli.data.book import UnpricedLine
from evtcli.data.holdings.lines import BASE_CURRENCY, Kind, Snapshot
from evtcli.data.holdings.pricing import (
    accounting,
    book_currency,
    checks,
    positions,
    unpriced,
    value_units,
)
from evtcli.data.holdings.pricing.comparison import QUOTED, ValueUnits
from evtcli.data.holdings.pricing.mapping import Mapping
from evtcli.data.holdings.pricing.market_data import MarketData
from evtcli.data.holdings.pricing.matches import Match
from evtcli.data.holdings.pricing.matching import Matcher
from evtcli.data.holdings.pricing.valued_lines import ValuedLines
from evtcli.data.portfolios.assembly import PricedBook
from evtcli.data.portfolios.trading_days import trading_days
from evtcli.data.rates.conversion import ExchangeRates
from evtcli.data.rates.in_base_currency import convert_one
from evtcli.data.raw import RawSeries
from evtcli.errors import Notice


def series_of(snapshot: Snapshot, market: MarketData, rules: Mapping) -> list[RawSeries]:
    """The prices of a snapshot's lines, for `fetch`. Only securities are expected to have any."""
    matches, _, _ = _match(snapshot, market, rules)
    # Nothing is valued, so a line's share is taken from the file's own figures.
    sizes = {m: m.line.weight if m.line.value is None else m.line.value for m in matches}
    whole = sum(abs(size or 0) for size in sizes.values())
    missing = {
        match: UnpricedLine(
            line=match.line.label,
            kind=str(match.line.kind),
            value=None,
            share=None if size is None or not whole else abs(size) / whole,
            reason=match.reason,
        )
        for match, size in sizes.items()
        if match.reason and match.line.kind is Kind.SECURITY
    }
    quoted = {id(m.quotes): (m.quotes.series, m.currency) for m in matches if m.quotes}.values()
    series = [own for own, _ in quoted]
    unpriced.check(missing, snapshot.problems, market.settings.unpriced == "skip", bool(series))
    if base := market.settings.base_currency:
        rates = market.rates(base)
        series = [_in_base_currency(own, code, rates, market) for own, code in quoted]
    notices = unpriced.notices(list(missing.values()))
    return [own.with_notes(*notices) for own in series[:1]] + series[1:]


def _in_base_currency(
    series: RawSeries, currency: str | None, rates: ExchangeRates, market: MarketData
) -> RawSeries:
    """A line's prices, converted. As in the book, those of unknown currency stay as they are."""
    if currency is None:
        message = (
            f"Its currency is not known, and is taken to be {rates.base}; if not, give it a "
            "Currency in the holdings."
        )
        return series.with_notes(Notice("mixed_currencies", message))
    return convert_one(replace(series, currency=currency), currency, rates, market.settings)


def price_book(name: str, snapshot: Snapshot, market: MarketData, rules: Mapping) -> PricedBook:
    """The book of a snapshot, valued on its last day. One error lists all that is wrong with it."""
    settings = market.settings
    matches, units, notices = _match(snapshot, market, rules)
    currency, converts, problem = book_currency.choose(matches, units, settings.base_currency)
    rates = market.rates(currency) if currency and converts else None
    if rates:
        matches = [_with_currency_of_cash(match, units, rates.base) for match in matches]

    held, left_out = positions.group(matches, rates, settings)
    valued = ValuedLines(held, left_out, snapshot.is_in_weights, units, rates, market)
    valued.leave_out_unusable_histories()
    problems = [*snapshot.problems, *filter(None, [problem])]
    has_risk = any(position.path and position.is_held for position in valued.positions)
    unpriced.check(valued.unpriced, problems, settings.unpriced == "skip", has_risk)
    valued.value_on(trading_days(valued.held_paths(), settings)[0][-1])

    weight_checks = checks.of_weights(valued.values_at_file_date())
    checked_rows = {check.row or 0 for check in weight_checks if check.agrees}
    if not all(check.agrees for check in weight_checks) and len(weight_checks) < 3:
        checked_rows = set()
    left_out_lines = list(valued.unpriced.values())
    notices = [
        *snapshot.notices,
        *unpriced.notices(left_out_lines),
        *notices,
        *book_currency.notices(list(valued.sizes), currency, units, checked_rows),
        *positions.currency_notices(valued.positions, currency),
        *checks.notices(valued.sizes, weight_checks, bool(settings.exchange)),
        *rules.unused_notices(snapshot.lines),
    ]
    holdings, paths = valued.holdings_and_paths()
    reconciliations = [*checks.of_prices([*valued.sizes, *valued.unpriced]), *weight_checks]
    return PricedBook(
        name=name,
        holdings=tuple(holdings),
        paths=tuple(paths),
        settings=settings,
        currency=currency,
        unpriced=tuple(left_out_lines),
        notices=(*notices, *(rates.notices if rates else ())),
        choices=snapshot.choices | _describe_units(units),
        input_dates=rates.input_dates(holding.currency for holding in holdings) if rates else {},
        account=accounting.account_for(
            snapshot, valued.positions, valued.unpriced, reconciliations
        ),
    )


def _match(
    snapshot: Snapshot, market: MarketData, rules: Mapping
) -> tuple[list[Match], ValueUnits, list[Notice]]:
    """The series of each line, and the units of the file's values, which depend on each other."""
    matcher = Matcher(market, rules)
    matches = value_units.with_settled_date(snapshot, matcher.first_matches(snapshot.lines), market)
    units, notices = value_units.infer(snapshot, matches, market)
    return matcher.reconciled(matches, units), units, notices


def _with_currency_of_cash(match: Match, units: ValueUnits, base: str) -> Match:
    """Cash that names no currency is in that of its value."""
    if not match.is_cash or match.line.currency or match.line.value is None:
        return match
    currency = units.currency_of(match.line, None)
    if currency is None or currencies.major(currency) == base:
        return match
    return replace(match, line=replace(match.line, currency=currency))


def _describe_units(units: ValueUnits) -> dict[str, str]:
    if units.currency in (None, BASE_CURRENCY):
        return {}
    where = "the currency of each line's prices" if units.currency == QUOTED else units.currency
    return {"stated_values": f"in {where}, as the file's other figures show"}
