"""Finds what a file states outside its table of holdings: cash, currency and listings."""

import math
from collections.abc import Sequence
from dataclasses import replace

from evtcli.data import currencies
from evtcli.data.holdings.lines import BASE_CURRENCY, Kind, Line
from evtcli.data.holdings.reading.records import Record, amount_in
from evtcli.data.holdings.spellings import headers, identifiers
from evtcli.data.holdings.spellings.lookup import key_of, keys
from evtcli.errors import Notice

_CURRENCY_LABELS = frozenset(
    keys("base currency, fund currency, fund base currency, reporting currency, basiswahrung")
)
_PLAIN_CURRENCY_LABELS = frozenset(keys("currency, wahrung, fondswahrung, devise, divisa, valuta"))
"""These name the file's currency only in a row that holds nothing else."""
_SUMMARY_CASH_LABELS = frozenset(
    keys("total cash, cash, cash balance, ending cash, closing cash, cash total, barbestand")
)
_SUM_TOLERANCE = 1e-4
_CASH_LABELS = keys("ending cash, closing cash, cash balance, cash")
"""The labels of a row that gives the cash, the most exact first."""


def base_currency(rows: Sequence[list[str]]) -> str | None:
    """The currency that follows a label such as "Base Currency" in any of the rows."""
    plain = set()
    for row in rows:
        filled = [cell for cell in row if cell]
        if len(filled) > 1 and filled[-1] in currencies.CODES:
            label = key_of(filled[-2])
            if label in _CURRENCY_LABELS:
                return filled[-1]
            if len(filled) == 2 and label in _PLAIN_CURRENCY_LABELS:
                plain.add(filled[-1])
    return plain.pop() if len(plain) == 1 else None


def cash_above_table(
    rows: dict[int, list[str]], lines: Sequence[Line], decimal: str | None
) -> tuple[list[Line], list[Notice]]:
    """The cash in a summary above a table that has none. `rows` are by their numbers from 1.

    There is a warning unless another figure of the summary is the table's value plus that cash.
    """
    if not lines or any(line.kind is Kind.CASH for line in lines):
        return [], []
    figures = {}
    for number, row in rows.items():
        filled = [cell for cell in row if cell]
        if len(filled) == 2 and (amount := amount_in(filled[1], decimal)):
            figures[number] = key_of(filled[0]), amount
    number = next((at for at, (key, _) in figures.items() if key in _SUMMARY_CASH_LABELS), 0)
    if not number:
        return [], []
    amount = figures[number][1]
    named = {line.value_currency for line in lines}
    cash = Line(
        label="Cash",
        row=number,
        kind=Kind.CASH,
        account=lines[0].account,
        value=amount,
        value_currency=headers.currency_in(" ".join(rows[number]))
        or (named.pop() if len(named) == 1 else BASE_CURRENCY),
    )
    whole = amount + sum(line.value or 0 for line in lines)
    if any(
        at != number and math.isclose(whole, figure, rel_tol=_SUM_TOLERANCE)
        for at, (_, figure) in figures.items()
    ):
        return [cash], []
    message = (
        f"The cash of {amount:,.2f} in row {number}, above the table, is counted; if it is no "
        "part of the book, delete that row."
    )
    return [cash], [Notice("holdings_assumed", message)]


def with_listings(lines: Sequence[Line], records: Sequence[Record]) -> list[Line]:
    """The lines with the exchange and the ISIN that a section on instruments gives them."""
    listings = {record.text("symbol"): record for record in records}
    completed = []
    for line in lines:
        if line.symbol and (listing := listings.get(line.symbol)):
            codes = filter(identifiers.is_isin, (listing.text("isin"), listing.text("cusip")))
            line = replace(
                line,
                exchange=line.exchange or listing.text("exchange"),
                isin=line.isin or next(codes, ""),
            )
        completed.append(line)
    return completed


def cash_lines(records: Sequence[Record]) -> list[Line]:
    """The cash that the other sections of a statement give, by currency if they have that."""
    balances = [(r, r.numbers["ending_cash"]) for r in records if "ending_cash" in r.numbers]
    for label in _CASH_LABELS:
        balances = balances or [
            (record, record.numbers["total"])
            for record in records
            if "total" in record.numbers and label in map(key_of, record.cells)
        ]
    lines = []
    for record, amount in balances:
        code = record.text("currency") if record.text("currency") in currencies.CODES else None
        lines.append(
            Line(
                label=f"Cash {code or ''}".strip(),
                row=record.row,
                kind=Kind.CASH,
                currency=code,
                value=amount,
                value_currency=code or BASE_CURRENCY,
            )
        )
    # A row without a currency is the sum of the others in the base currency.
    return [line for line in lines if line.currency] or lines
