"""Reconciles the file's prices, values and weights with ours, and warns of what was guessed."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from evtcli.data.holdings.lines import Kind
from evtcli.data.holdings.pricing.candidates import Trust
from evtcli.data.holdings.pricing.comparison import LOOSE_TOLERANCE
from evtcli.data.holdings.pricing.matches import Match
from evtcli.data.holdings.pricing.valuation import Valuer, value_per_weight
from evtcli.data.row_account import Reconciliation
from evtcli.errors import Notice
from evtcli.text import percent, short_list

_MAX_DESCRIBED = 3
_WEIGHT_ROUNDING = 0.005
"""A weight that is off by less than this agrees, however small it is."""


def of_prices(matches: Sequence[Match]) -> Iterator[Reconciliation]:
    """Yield each stated price and value, beside ours in the same unit."""
    for match in matches:
        line, comparison = match.line, match.comparison
        if comparison is None:
            continue
        for check, stated, ratio in (
            ("price", line.price, comparison.price_ratio),
            ("value", line.value, comparison.value_ratio),
        ):
            if stated and ratio:
                yield Reconciliation(
                    check=check,
                    row=line.row or None,
                    line=line.label,
                    stated=stated,
                    computed=stated / ratio,
                    date=str(comparison.day),
                    agrees=comparison.accepts(ratio),
                )


def values_at_file_date(sizes: Mapping[Match, float], valuer: Valuer) -> dict[Match, float]:
    """The lines' values taken back to the closes of the file's date, where it has one."""
    values = {}
    for match, size in sizes.items():
        close = valuer.close(match)
        if close and match.quotes and match.line.as_of:
            size *= match.quotes.close_on(np.datetime64(match.line.as_of)) / close
        values[match] = size
    return values


def of_weights(values: Mapping[Match, float]) -> list[Reconciliation]:
    """Each stated weight, beside the one that our value implies.

    Weights may be shares of the whole file or of each account, and the better fit is taken.
    """
    weighted = [m for m in values if m.line.weight and not m.line.kind.is_derivative]
    by_account = defaultdict(list)
    for match in weighted:
        by_account[match.line.account].append(match)

    def compared(matches: list[Match]) -> Iterator[Reconciliation]:
        whole = value_per_weight([m.line for m in matches], [values[m] for m in matches])
        for match in matches if whole else ():
            stated, computed = match.line.weight or 0, values[match] / (whole or 1)
            is_near = stated * computed > 0 and abs(math.log(computed / stated)) < LOOSE_TOLERANCE
            yield Reconciliation(
                check="weight",
                row=match.line.row,
                line=match.line.label,
                stated=stated,
                computed=computed,
                agrees=is_near or abs(computed - stated) < _WEIGHT_ROUNDING,
            )

    if len(weighted) < 2:
        return []
    readings = [list(compared(weighted)), [c for own in by_account.values() for c in compared(own)]]
    return min(readings, key=lambda checks: sum(abs(c.computed - c.stated) for c in checks))


def notices(
    sizes: Mapping[Match, float], weights: Sequence[Reconciliation], has_exchange: bool
) -> Iterator[Notice]:
    """Yield a warning for each kind of disagreement or guess among the modelled lines."""
    largest_first = sorted(sizes, key=lambda match: -abs(sizes[match]))
    disagreeing = [m for m in largest_first if m.comparison and not m.comparison.agrees]
    if disagreeing:
        yield _summary(
            "holdings_mismatch",
            [_describe_disagreement(match) for match in disagreeing[:_MAX_DESCRIBED]],
            len(disagreeing),
            "Check for another company, a split, a multiplier or the currency.",
        )
    warned_rows = {match.line.row for match in disagreeing}
    wrong = [check for check in weights if not check.agrees and check.row not in warned_rows]
    wrong.sort(key=lambda check: -abs(check.computed - check.stated))
    if wrong:
        descriptions = [
            f"{check.line} has a weight of {percent(check.stated)} by the file, and of "
            f"{percent(check.computed)} by its value, which is used"
            for check in wrong[:_MAX_DESCRIBED]
        ]
        advice = "Check for another company or currency."
        yield _summary("holdings_mismatch", descriptions, len(wrong), advice)

    agreeing_rows = {check.row for check in weights if check.agrees}
    guesses = [
        f"{match.line.label} as {match.quotes.series.name}"
        for match in largest_first
        if match.quotes
        and (match.trust is Trust.UNLIKELY or (match.trust and not match.is_confirmed))
        and not (
            match.line.quantity and match.line.row in agreeing_rows and match.trust is Trust.GUESSED
        )
    ]
    if guesses:
        options = "--mapping" if has_exchange else "--exchange or --mapping"
        message = (
            f"The exchange was guessed for {short_list(guesses, 5)}; settle it with {options}."
        )
        yield Notice("holdings_assumed", message)
    doubts = (m.line.doubt for m in largest_first if m.line.doubt and not _is_confirmed_in_value(m))
    for doubt in list(dict.fromkeys(doubts))[:_MAX_DESCRIBED]:
        yield Notice("holdings_assumed", doubt)
    by_delta = [m.line.label for m in largest_first if m.rule and m.rule.delta is not None]
    if by_delta:
        message = (
            f"{short_list(by_delta, 5)} is modelled by its delta, an approximation that ignores "
            "gamma and volatility, and understates the loss on a short option in a large move."
        )
        yield Notice("delta_approximation", message)


def _is_confirmed_in_value(match: Match) -> bool:
    return (
        match.is_confirmed
        and match.comparison is not None
        and (bool(match.comparison.value_ratio) or not match.line.symbol.endswith("=F"))
    )


def _describe_disagreement(match: Match) -> str:
    assert match.quotes is not None and match.comparison is not None
    close = match.quotes.close_on(match.comparison.day)
    factor = match.quantity_factor
    used = "its quantity is used" if factor == 1 else f"its quantity is multiplied by {factor:.4g}"
    is_mapped_future = match.line.kind is Kind.FUTURE and match.rule and match.rule.symbol
    if match.line.quantity is None or (
        is_mapped_future and match.rule and not match.rule.multiplier
    ):
        used = "its stated size is used"
    return (
        f"{match.line.label} is worth {match.comparison.ratio * close:,.5g} a unit by the file, "
        f"and {match.quotes.series.name} closed at {close:,.5g} on {match.comparison.day}; {used}"
    )


def _summary(code: str, descriptions: list[str], count: int, advice: str) -> Notice:
    if count > len(descriptions):
        descriptions = [
            *descriptions,
            f"`evtcli describe` shows {count - len(descriptions):,} more",
        ]
    return Notice(code, f"{'. '.join(descriptions)}. {advice}")
