"""Finds the currency, the scale and the date of a file's values, from its other figures.

Funds give every value in the fund's currency, whatever the Currency beside it says. Brokers often
give each in its own. Form 13F gave them in thousands until 2023.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from evtcli.data import currencies
from evtcli.data.holdings.lines import BASE_CURRENCY, Snapshot
from evtcli.data.holdings.pricing.comparison import LOOSE_TOLERANCE, QUOTED, ValueUnits, compare
from evtcli.data.holdings.pricing.market_data import MarketData
from evtcli.data.holdings.pricing.matches import Match
from evtcli.errors import Notice

_LINES_PER_CURRENCY = 15
_GOOD_FIT = 0.02
"""Units under which the mean log error is below this need no rival."""
_MAX_WEIGHT_ERROR = 0.01
"""Values fit the weights if the absolute differences of their shares sum to less than this."""
_MAX_DATE_ERROR = 0.75 * LOOSE_TOLERANCE
"""A date fits if the mean log error is below this, which needs a quarter of the lines to agree."""
_FAR_FUTURE = np.datetime64("2400-01-01")


def declared_currency(snapshot: Snapshot) -> str | None:
    """The one currency in which the file says that it gives its values."""
    named = {line.value_currency for line in snapshot.lines if line.value is not None and line.row}
    return snapshot.currency or (
        named.pop() if len(named) == 1 and BASE_CURRENCY not in named else None
    )


def with_settled_date(
    snapshot: Snapshot, matches: Sequence[Match], market: MarketData
) -> Sequence[Match]:
    """Date the lines by that reading of an ambiguous date on which the closes are the file's."""
    units = ValueUnits(base=declared_currency(snapshot) or market.settings.base_currency)
    errors = {}
    for day in snapshot.possible_dates:
        dated = [replace(m, line=replace(m.line, as_of=day)) for m in _sample(matches)]
        if dated and all(m.quotes and np.datetime64(day) <= m.quotes.days[-1] for m in dated):
            errors[day] = _mean_error(dated, units, market)
    if not errors or min(errors.values()) > _MAX_DATE_ERROR:
        return matches
    day = min(errors, key=errors.__getitem__)
    return [replace(m, line=replace(m.line, as_of=day)) if m.line.row else m for m in matches]


def infer(
    snapshot: Snapshot, matches: Sequence[Match], market: MarketData
) -> tuple[ValueUnits, list[Notice]]:
    """The units as the file states them, unless others fit its figures at least twice as well."""
    base = market.settings.base_currency
    stated = ValueUnits(base=declared_currency(snapshot) or base)
    sample = _sample(matches)
    share_one_currency = _share_one_currency(snapshot, market)
    stated_error = _mean_error(sample, stated, market)
    if not share_one_currency and (not sample or stated_error < _GOOD_FIT):
        return stated, []

    own = [line.currency for line in snapshot.lines] + [match.currency for match in sample]
    codes = dict.fromkeys(
        currencies.major(code) for code in (stated.base, base, *own, "USD") if code
    )
    rivals = [replace(stated, currency=code) for code in codes]
    if not share_one_currency:
        scaled = [replace(stated, scale=scale) for scale in (1e3, 1e6)]
        rivals = [replace(stated, currency=QUOTED), *scaled, *rivals]
    best, best_error = stated, LOOSE_TOLERANCE if share_one_currency else stated_error
    for rival in rivals if sample else ():
        error = _mean_error(sample, rival, market)
        if error < best_error / 2 or (best != stated and error < best_error - _GOOD_FIT):
            best, best_error = rival, error
        if best_error < _GOOD_FIT:
            break
    if best.scale != 1:
        message = f"The values are read as multiples of {best.scale:,.0f}, as the quantities show."
        return best, [Notice("holdings_assumed", message)]
    if best != stated or not share_one_currency:
        return best, []
    message = (
        "The file's weights or total show that all values are in one currency, which is taken to "
        f"be {stated.base}; if it is not, name it in the header, as in Value (EUR)."
    )
    common = replace(stated, currency=stated.base or BASE_CURRENCY)
    return common, [Notice("mixed_currencies", message)] if stated.base else []


def _sample(matches: Sequence[Match]) -> list[Match]:
    """The largest few lines of each currency that have both a quantity and a value."""
    by_currency = defaultdict(list)
    for match in matches:
        if match.quotes and not match.is_proxy and match.line.quantity and match.line.value:
            by_currency[match.currency].append(match)
    return [
        match
        for own in by_currency.values()
        for match in sorted(own, key=lambda m: -abs(m.line.value or 0))[:_LINES_PER_CURRENCY]
        if match.quotes and match.quotes.series.days is not None
    ]


def _mean_error(sample: Sequence[Match], units: ValueUnits, market: MarketData) -> float:
    """The mean log error of the values, each capped so that a wrong company cannot decide."""
    errors = []
    for match in sample:
        assert match.quotes is not None
        found = compare(match.line, match.quotes, match.quote_currencies, units, market)
        errors.append(
            min(found.error, LOOSE_TOLERANCE) if found and found.value_ratio else LOOSE_TOLERANCE
        )
    return float(np.mean(errors)) if errors else 0.0


def _share_one_currency(snapshot: Snapshot, market: MarketData) -> bool:
    """Whether values beside several currencies are in proportion to the weights, or add up."""
    lines = [line for line in snapshot.lines if line.value and not line.value_currency]
    if len({currencies.major(line.currency) for line in lines if line.currency}) < 2:
        return False
    lines = [line for line in lines if line.weight is not None]
    weights = np.abs([line.weight or 0 for line in lines])
    if len(lines) < 2 or not weights.any():
        return snapshot.has_grand_total

    def weight_error(values: list[float]) -> float:
        sizes = np.abs(values)
        return float(np.abs(sizes / sizes.sum() - weights / weights.sum()).sum())

    as_written = weight_error([line.value or 0 for line in lines])
    # Rounding to a hundredth of a percent adds up over thousands of lines.
    if as_written > _MAX_WEIGHT_ERROR + 5e-5 * len(lines):
        return False
    target = market.settings.base_currency or "USD"
    factors = [
        market.factor(line.currency, target, np.datetime64(line.as_of or _FAR_FUTURE))
        for line in lines
    ]
    converted = [(line.value or 0) * (f or 1) for line, f in zip(lines, factors, strict=True)]
    return None in factors or as_written < weight_error(converted)
