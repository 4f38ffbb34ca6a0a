"""Chooses the currency of a book, and warns of currencies and units that were assumed."""

from collections.abc import Iterator, Sequence

from evtcli.data import currencies
from evtcli.data.holdings.lines import BASE_CURRENCY, Kind
from evtcli.data.holdings.pricing.comparison import QUOTED, ValueUnits
from evtcli.data.holdings.pricing.matches import Match
from evtcli.errors import Notice
from evtcli.text import short_list


def choose(
    matches: Sequence[Match], units: ValueUnits, base_currency: str | None
) -> tuple[str | None, bool, str]:
    """The book's currency, whether anything must be converted to it, and a problem, if any.

    It is --base-currency, or the one that the lines share, or else the one in which the file gives
    its values. If there is none, the commonest stands in, so that other problems can be found too.
    """
    if base_currency:
        return base_currency, True, ""
    if not units.base and _only_pairs_name_currencies(matches):
        return None, False, ""
    held = [match for match in matches if not match.reason]
    groups = currencies.group_by_currency({match.line.label: match.currency for match in held})
    in_values = currencies.group_by_currency(
        {
            match.line.label: units.currency_of(match.line, match.currency)
            for match in matches
            if match.line.value
        }
    )
    if not groups and len(in_values) < 2:
        return None, False, ""
    if len(groups | in_values) == 1:
        return next(iter(groups)), False, ""
    of_file = units.base if units.currency in (None, QUOTED, BASE_CURRENCY) else units.currency
    if of_file:
        return of_file, True, ""
    groups = in_values | groups
    problem = (
        f"its holdings are in different currencies ({currencies.describe_groups(groups)}); "
        "give --base-currency"
    )
    return max(groups, key=lambda code: len(groups[code])), True, problem


def _only_pairs_name_currencies(matches: Sequence[Match]) -> bool:
    """Whether the only known currencies come from the names of pairs, and settle nothing.

    Such a book is taken as its series are quoted. A quantity of a pair is an amount of one
    currency, though, and cannot be added to the other lines without a base currency.
    """
    held = [match for match in matches if not (match.reason or match.is_cash)]
    pairs = [match for match in held if match.pair]
    is_stated = any(
        match.line.currency or (match.quotes and match.quotes.series.currency) for match in matches
    )
    if not pairs or is_stated or any(match.line.quantity for match in pairs):
        return False
    return len({match.currency for match in held}) > 1 and not any(
        match.currency for match in held if not match.pair
    )


def notices(
    matches: Sequence[Match], currency: str | None, units: ValueUnits, checked_rows: set[int]
) -> Iterator[Notice]:
    """Yield warnings about assumed currencies. Weights have confirmed those of `checked_rows`."""
    if currency is None and (pairs := [match.line.label for match in matches if match.pair]):
        yield Notice(
            "mixed_currencies",
            f"The book has no currency, so the profit on {short_list(pairs)} is left in the "
            "currency of each quote; give --base-currency to convert it.",
        )
    assumed: dict[str, list[str]] = {}
    # That a US future is in dollars casts no doubt on a book that names no currency at all.
    names_currency = units.base or any(
        match.currency and (match.line.kind is not Kind.FUTURE or match.currency != "USD")
        for match in matches
    )
    for match in matches:
        if match.quotes is None:
            continue
        series, line = match.quotes.series, match.line
        comparison = match.comparison
        is_value_checked = match.is_confirmed and bool(comparison and comparison.value_ratio)
        is_checked = is_value_checked or line.row in checked_rows
        is_guess = len(match.quote_currencies) > 1 and not line.currency
        is_doubtful = (not match.currency or is_guess) and not is_checked
        if (
            is_value_checked
            and comparison
            and not comparison.confirms
            and line.row not in checked_rows
        ):
            # Many exchange rates are within the tolerance for a file without a date.
            is_stated = (
                series.currency or line.currency or currencies.infer_from_ticker(series.name)
            )
            is_doubtful = not match.currency or bool(match.trust and not is_stated)
        if currency and names_currency and is_doubtful:
            assumed.setdefault(match.currency or currency, []).append(series.name)
        if is_checked or match.is_proxy or line.kind is Kind.BOND:
            continue
        usual_unit = currencies.infer_from_ticker(series.name)
        if line.quantity and _may_confuse_minor_unit(match, usual_unit):
            yield Notice(
                "mixed_currencies",
                f"The prices of {series.name} are taken as {match.currency}, which is a 100-fold "
                "error if they are not; if they are in the minor unit, give "
                f"{usual_unit or line.currency} as its Currency.",
            )
        value_currency = units.currency_of(line, match.currency)
        if line.value and line.quantity is None and currencies.is_minor_unit(value_currency):
            message = f"The value of {series.name} is taken in {value_currency}, a minor unit."
            yield Notice("mixed_currencies", message)
    for code, names in assumed.items():
        listed = short_list(list(dict.fromkeys(names)))
        message = f"{listed} is taken to be in {code}; if not, give it a Currency."
        yield Notice("mixed_currencies", message)


def _may_confuse_minor_unit(match: Match, usual_unit: str | None) -> bool:
    """Whether a quantity is valued at prices that could be in pence or in pounds.

    London quotes in pence, but GBP beside a London ticker may describe the value and not the price.
    The prices' own currency settles it, unless the line states the minor unit against that.
    """
    assert match.quotes is not None
    stated, reported = match.line.currency, match.quotes.series.currency
    if reported:
        is_same_currency = currencies.major(stated or "") == reported
        return currencies.is_minor_unit(stated) and is_same_currency
    is_local = currencies.major(match.currency or "") == currencies.major(usual_unit or "")
    is_settled = stated == match.currency == usual_unit or bool(match.rule and match.rule.currency)
    return currencies.is_minor_unit(usual_unit) and is_local and not is_settled
