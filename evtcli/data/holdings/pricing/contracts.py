"""Applies the mapping to a line, and finds a derivative's multiplier and notional, if known."""

import math
from dataclasses import replace

from evtcli.data import currencies
from evtcli.data.holdings.lines import Kind, Line
from evtcli.data.holdings.pricing import candidates, mapping
from evtcli.data.holdings.pricing.mapping import Rule
from evtcli.data.holdings.spellings import instruments, markets

_US_OPTION_MULTIPLIER = 100
"""The units in a standard option on a share or an index that is listed in the United States."""
_USUAL_OPTION_MULTIPLIERS = (5, 10, 20, 25, 50, 100, 250, 500, 1000, 5000, 10_000)
_PRODUCT_TOLERANCE = 0.02
_MIN_UNDERLYING_PRICE = 5
"""A swap's price below this may be its profit on each unit of notional."""


def with_terms(line: Line, rule: Rule | None) -> Line:
    """The line as the mapping changes it, with the terms that a derivative's figures imply."""
    if rule:
        multiplier = rule.multiplier or line.multiplier
        line = replace(line, kind=_mapped_kind(line, rule), multiplier=multiplier, doubt="")
        if rule.symbol.casefold() == mapping.CASH:
            return _as_cash(line, rule)
    if line.kind is Kind.SWAP and _is_valued_at_notional(line):
        return replace(line, notional=math.copysign(line.value or 0, line.quantity or 1), value=0.0)
    if line.kind is Kind.OPTION and not line.multiplier:
        return replace(line, multiplier=_option_multiplier(line, rule))
    if line.kind is Kind.FUTURE and not line.multiplier:
        return replace(line, multiplier=_future_multiplier(line, rule))
    return line


def missing_term(line: Line, rule: Rule) -> str:
    """Why a mapping does not say enough to model its line, or "" if it does."""
    if line.kind is Kind.OPTION and rule.delta is None:
        underlying = line.symbol.lstrip("-").split(" ")[0].casefold()
        if rule.proxy or rule.symbol.casefold() == underlying:
            return "is an option, so its mapping needs a proxy and a delta"
    is_bare_quantity = line.quantity and line.value is None and not line.multiplier
    if line.kind is Kind.SECURITY and _is_future(rule.symbol) and is_bare_quantity:
        return (
            ""
            if rule.kind
            else (
                "is mapped to a future, and its quantity could be contracts or units; "
                "give it the kind future or security in the mapping"
            )
        )
    return ""


def known_multiplier(symbol: str) -> float | None:
    """The multiplier of a continuous series such as ES=F, if it is of a known US contract."""
    root = symbol.upper().removeprefix("YAHOO:").removesuffix("=F")
    return instruments.FUTURE_MULTIPLIERS.get(root) if _is_future(symbol) else None


def _is_future(symbol: str) -> bool:
    return symbol.upper().endswith("=F")


def _mapped_kind(line: Line, rule: Rule) -> Kind:
    if rule.kind or line.kind.is_derivative:
        return rule.kind or line.kind
    if _is_future(rule.symbol) and (rule.multiplier or line.multiplier or 1) != 1:
        return Kind.FUTURE
    if rule.delta is not None:
        return Kind.OPTION
    return line.kind if rule.exposure is None else Kind.SWAP


def _as_cash(line: Line, rule: Rule) -> Line:
    value = line.value
    if value is None and line.quantity is not None and line.price:
        value = line.quantity * line.price / (100 if line.kind is Kind.BOND else 1)
    quantity = line.quantity if value is None else None
    currency = rule.currency or line.currency
    return replace(line, kind=Kind.CASH, currency=currency, value=value, quantity=quantity)


def _is_valued_at_notional(line: Line) -> bool:
    """Whether a swap's value is its units times the underlying's price, and so not its profit."""
    if not (line.value and line.quantity and line.price) or line.notional not in (None, line.value):
        return False
    product = abs(line.quantity) * line.price * (line.multiplier or 1)
    has_units = abs(line.quantity) != 1 and line.price >= _MIN_UNDERLYING_PRICE
    return has_units and math.isclose(product, abs(line.value), rel_tol=_PRODUCT_TOLERANCE)


def _future_multiplier(line: Line, rule: Rule | None) -> float | None:
    if line.notional and line.quantity and line.price:
        return float(f"{abs(line.notional / line.quantity / line.price):.3g}")
    if rule and rule.symbol and not _is_future(rule.symbol) and not line.price:
        # Nothing shows that the series is in the contract's points: SPY is a tenth of ES.
        return None
    return instruments.FUTURE_MULTIPLIERS.get(candidates.future_root(line) or "")


def _option_multiplier(line: Line, rule: Rule | None) -> float | None:
    """What value ÷ (quantity × price) shows, or else 100 for a standard US option.

    A ratio of 1 shows nothing, since the price may be that of a whole contract.
    """
    is_standard = _is_us_listed(line, rule)
    if not (line.value and line.quantity and line.price):
        return _US_OPTION_MULTIPLIER if is_standard else None
    ratio = abs(line.value / line.quantity / line.price)
    for usual in _USUAL_OPTION_MULTIPLIERS:
        if math.isclose(ratio, usual, rel_tol=_PRODUCT_TOLERANCE):
            return usual
    # The value may be in another currency than the price, or at the middle of the quotes.
    is_near = math.isclose(ratio, _US_OPTION_MULTIPLIER, rel_tol=0.3)
    return _US_OPTION_MULTIPLIER if is_standard and is_near else None


def _is_us_listed(line: Line, rule: Rule | None) -> bool:
    """Whether nothing places an option abroad, or on a future."""
    proxy = rule.proxy if rule else ""
    market = markets.of_exchange(line.exchange)
    is_abroad = {line.currency, currencies.infer_from_ticker(proxy)} - {None, "USD"}
    is_on_future = line.symbol.startswith(("/", "./")) or _is_future(proxy)
    return not (is_abroad or is_on_future or (market and not market.is_us))
