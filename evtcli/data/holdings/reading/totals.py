"""Checks a file against its own totals, and decides whether its weights are percentages."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate

from evtcli.data.holdings.lines import Kind, Line
from evtcli.data.holdings.reading.records import Record
from evtcli.data.holdings.spellings import headers
from evtcli.data.row_account import Reconciliation
from evtcli.errors import DataError, Notice
from evtcli.text import percent

_TOTAL_TOLERANCE = 0.01
"""A total agrees with the sum of its rows if it is this close, as a share of their gross sum."""
_MIN_WEIGHT_SUM = 0.95
"""If the weights beside quantities or values sum to less than this, holdings are missing."""
_FRACTION_SUM_TOLERANCE = 0.02
"""Weights whose sum is this close to 1 are fractions."""
_MAX_GROSS_FRACTION = 20
"""Other weights are percentages if their absolute values sum to more than this."""
_MAX_GROSS_FRACTION_UNDER_PERCENT_HEADER = 3
"""The same limit, for a column whose header says that it is in percent."""


def weights_are_percentages(records: Sequence[Record]) -> bool:
    """Whether the weights of one book are percentages, judged by their signs, sum and header."""
    weighted = [record for record in records if record.numbers.get("weight")]
    if not weighted:
        return False
    columns = weighted[0].columns
    if any(record.has_percent_sign for record in weighted):
        if not columns.has_money and not all(record.has_percent_sign for record in weighted):
            raise DataError("some weights have a percent sign and some have none; write them alike")
        return True
    weights = [record.numbers["weight"] for record in weighted]
    max_gross = _MAX_GROSS_FRACTION
    if headers.says_percent(columns.name_of("weight")):
        max_gross = _MAX_GROSS_FRACTION_UNDER_PERCENT_HEADER
    return abs(sum(weights) - 1) > _FRACTION_SUM_TOLERANCE and sum(map(abs, weights)) > max_gross


def check_total(total: Record, lines: Sequence[Line], weight_scale: float) -> Reconciliation | None:
    """Compare a total with the rows that it may cover, or give None if it has nothing to compare.

    Those are any run of lines that ends just above it or begins just below it, with or without
    cash, net or gross. Quantities, and values in several currencies, have no meaningful sum.
    """
    role = "value" if "value" in total.columns else "weight"
    if role not in total.numbers:
        return None
    stated = total.numbers[role] * (weight_scale if role == "weight" else 1)
    above = [line for line in reversed(lines) if line.row < total.row]
    below = [line for line in lines if line.row > total.row]
    sums = []
    for run in (above, below):
        sizes = [getattr(line, role) or 0 for line in run]
        without_cash = [0 if line.kind is Kind.CASH else getattr(line, role) or 0 for line in run]
        sums += [*accumulate(sizes), *accumulate(without_cash), sum(map(abs, sizes))]
    whole = sum(getattr(line, role) or 0 for line in above or below)
    nearest = min(sums, key=lambda candidate: abs(candidate - stated))
    # A last total that only some of the rows add up to must do so exactly, or it would often pass.
    tolerance = _TOTAL_TOLERANCE if nearest == whole else _TOTAL_TOLERANCE / 100
    agrees_in_part = math.isclose(nearest, stated, rel_tol=tolerance, abs_tol=1e-9) or (
        role == "value" and abs(nearest - stated) <= 1
    )
    agrees = agrees_in_part or math.isclose(whole, stated, rel_tol=_TOTAL_TOLERANCE)
    value_currencies = {line.value_currency or line.currency for line in above or below}
    value_currencies |= {total.text("currency") or None}
    if not agrees and role == "value" and len(value_currencies - {None}) > 1:
        return None
    return Reconciliation(
        check="total",
        row=total.row,
        line=total.label,
        stated=stated,
        computed=nearest if agrees_in_part else whole,
        agrees=agrees,
    )


def check_weight_sums(lines: Sequence[Line]) -> list[Reconciliation]:
    """Compare the sum of the weights with 100%, unless each account has 100% of its own."""
    sums: dict[str, float] = defaultdict(float)
    for line in lines:
        if line.weight is not None:
            sums[line.account] += line.weight
    if not any(sums.values()):
        return []
    if min(sums.values()) < _MIN_WEIGHT_SUM or len(sums) == 1:
        sums = {"all lines": sum(sums.values())}
    return [
        Reconciliation(
            check="sum of weights",
            row=None,
            line=account,
            stated=1.0,
            computed=total,
            agrees=total >= _MIN_WEIGHT_SUM or any((line.weight or 0) < 0 for line in lines),
        )
        for account, total in sums.items()
    ]


def mismatch_notices(checks: Sequence[Reconciliation]) -> list[Notice]:
    """A warning for each total that disagrees."""
    return [
        Notice(
            "holdings_mismatch",
            f"The holdings sum to {check.computed:,.6g}, but the total in row {check.row} says "
            f"{check.stated:,.6g}."
            if check.check == "total"
            else f"The weights sum to {percent(check.computed, 3)}, so holdings may be missing.",
        )
        for check in checks
        if not check.agrees
    ]
