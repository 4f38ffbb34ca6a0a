"""Finds what a file states outside its table of holdings: cash, currency and listings."""

from collections.abc import Sequence
from dataclasses import replace

from evtcli.data import currencies
from evtcli.data.holdings.lines import BASE_CURRENCY, Kind, Line
from evtcli.data.holdings.reading.records import Record
from evtcli.data.holdings.spellings import identifiers
from evtcli.data.holdings.spellings.lookup import key_of, keys

_CURRENCY_LABELS = frozenset(
    keys("base currency, fund currency, fund base currency, reporting currency, basiswahrung")
)
_CASH_LABELS = keys("ending cash, closing cash, cash balance, cash")
"""The labels of a row that gives the cash, the most exact first."""


def base_currency(rows: Sequence[list[str]]) -> str | None:
    """The currency that follows a label such as "Base Currency" in any of the rows."""
    for row in rows:
        filled = [cell for cell in row if cell]
        if (
            len(filled) > 1
            and filled[-1] in currencies.CODES
            and key_of(filled[-2]) in _CURRENCY_LABELS
        ):
            return filled[-1]
    return None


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
