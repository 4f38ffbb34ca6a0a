"""Tells the rows of a table apart: holdings, totals, tax lots and notes."""

import math
import re
from dataclasses import dataclass, field

from evtcli.data.holdings.reading.records import Record
from evtcli.data.holdings.reading.tables import Table
from evtcli.data.holdings.spellings import headers, identifiers, instruments
from evtcli.data.holdings.spellings.lookup import words_of
from evtcli.data.row_account import RowEntry
from evtcli.data.tables.formats.grid import CellKind, kind_of

_TOTAL_LABEL = re.compile(
    r"\b((sub|grand) ?)?totals?\b|^(sum|summe|gesamt\w*|zwischensumme|totaal|totale|totalt"
    r"|net assets|net asset value|net liquidation value|合計|合计)$"
)
_PLAIN_TOTAL = re.compile(
    r"(totals?|assets|summe|totaal|totale)$|^(sub|grand) ?total|^total (for|in)\b"
)
_COUNT_LABEL = re.compile(r"^(total )?(number|no|count) of \w+")
_COMMENT = re.compile(r"#(?!\d|[A-Z/0]+[!?]|N/A|NV)")
"""A # begins a comment, unless it begins a rank or a spreadsheet's error such as #N/A."""
_SUM_TOLERANCE = 2e-3
"""A row is the sum of others if it is this close to that, which allows for rounding."""


@dataclass
class SortedRows:
    """The rows of one table, by what they are."""

    holdings: list[Record] = field(default_factory=list)
    totals: list[Record] = field(default_factory=list)
    others: list[RowEntry] = field(default_factory=list)
    watched: list[str] = field(default_factory=list)
    """The symbols among `others` that have a quote and no lot."""

    def set_aside(self, record: Record, treatment: str, detail: str | None = None) -> None:
        """Account for a row that is no holding."""
        entry = RowEntry(row=record.row, line=record.label, treatment=treatment, detail=detail)
        self.others.append(entry)


class _RunningSums:
    """The sums of the sizes of all the holdings so far, and of those since the last total."""

    def __init__(self) -> None:
        self._all: list[Record] = []
        self._section_start = 0

    def add(self, record: Record) -> None:
        self._all.append(record)

    def end_section(self) -> None:
        self._section_start = len(self._all)

    def match(self, record: Record, least_rows: int = 2) -> bool:
        return any(
            len(above) >= least_rows and _is_sum(record, above)
            for above in (self._all[self._section_start :], self._all)
        )


def _is_sum(record: Record, parts: list[Record]) -> bool:
    """Whether a row's value, or failing that its other size, is the sum of the parts'."""
    role = next((role for role in ("value", "quantity", "weight") if role in record.numbers), None)
    if role is None:
        return False
    total = sum(part.numbers.get(role, 0) for part in parts)
    return math.isclose(total, record.numbers[role], rel_tol=_SUM_TOLERANCE)


def sort_rows(table: Table, records: list[Record]) -> SortedRows:
    """Sort a table's rows. One that may be a holding is kept as such, even if it lacks a size."""
    rows = SortedRows()
    sums = _RunningSums()
    sized = [record.row for record in records if record.has_size]
    has_summaries = any(words_of(record.text("detail")) == "summary" for record in records)
    has_tickers = 2 * sum(identifiers.has_ticker_form(r.identifier) for r in records) > len(sized)
    heading = table.title
    for at, record in enumerate(records):
        record.heading = heading
        tag = "data" if table.tag_column is None else record.cells[table.tag_column].casefold()
        is_inside = bool(sized) and record.row < sized[-1]
        is_last = not is_inside
        if "total" in tag:
            rows.totals.append(record)
        elif tag != "data" or _is_note(record, is_inside, has_tickers) or _is_title(records, at):
            rows.set_aside(record, "note")
            if sum(map(bool, record.cells)) == 1:
                heading = record.label
        elif _is_watched(record):
            rows.set_aside(record, "note", "watched, and not held")
            rows.watched.append(record.label)
        elif rows.holdings and _is_lot(records, at, rows.holdings[-1], has_summaries):
            rows.set_aside(record, "lot", f"counted in row {rows.holdings[-1].row}")
        elif not table.is_ledger and _is_total(records, at, sums, is_last):
            rows.totals.append(record)
            sums.end_section()
        else:
            rows.holdings.append(record)
            sums.add(record)
    for record in rows.totals:
        rows.set_aside(record, "total")
    return rows


def _is_note(record: Record, is_inside: bool, has_tickers: bool) -> bool:
    """Whether a row is a comment, a ruled line, a heading or prose."""
    filled = [cell for cell in record.cells if cell]
    first = filled[0]
    if _COMMENT.match(first) or not "".join(filled).strip("-=_:*` \xa0"):
        return True
    if " of " in first and _COUNT_LABEL.match(words_of(first)):
        return True
    is_figure = len(filled) == 2 and " " in first and not identifiers.has_ticker_form(first)
    if is_figure and len(record.cells) > 2 and instruments.ACCOUNT_FIGURE.search(words_of(first)):
        return True
    if record.has_size or "total" in record.numbers:
        return False
    identifier = record.identifier
    if len(filled) == 1 and (instruments.class_of(first) or first.endswith(":")):
        # A heading, unless it is a short ticker such as COIN or SPOT.
        return not (first.isupper() and len(first) <= len("SPOT") and first != "CASH")
    if not identifier or kind_of(identifier) is CellKind.DATE:
        return not (is_inside and len(filled) > 2)
    is_label = _TOTAL_LABEL.search(words_of(identifier)) or instruments.CASH_LABEL.search(
        words_of(identifier)
    )
    if is_label and not (len(filled) == 1 and len(identifier.split()) > 4):
        return len(filled) > 1 and not record.unreadable
    is_prose = " " in identifier and not identifiers.has_ticker_form(identifier)
    is_sentence = is_prose and (len(identifier.split()) > 2 or ":" in identifier)
    if len(filled) == 1:
        return is_prose and (has_tickers or (is_sentence and not is_inside) or ":" in identifier)
    return is_prose and not is_inside and (len(filled) == 2 or len(identifier.split()) > 8)


def _is_watched(record: Record) -> bool:
    """Whether a row in a list of quotes and lots has a quote, and nothing at all of a lot."""
    columns = record.columns
    lot_roles = ("quantity", "trade_date", "trade_price")
    if "price" not in record.numbers or record.has_size or record.text("action"):
        return False
    return all(role in columns and not columns.cell(record.cells, role) for role in lot_roles)


def _is_title(records: list[Record], at: int) -> bool:
    """Whether a lone cell, such as an account's number, stands over a heading such as Stocks."""
    pair = records[at : at + 2]
    are_lone = len(pair) == 2 and all(sum(map(bool, record.cells)) == 1 for record in pair)
    is_long = len(pair[0].label) > len("GOOGL")
    return are_lone and is_long and instruments.class_of(pair[1].label) is not None


def _is_lot(records: list[Record], at: int, position: Record, has_summaries: bool) -> bool:
    """Whether a row is a tax lot of the position above it, which already includes it."""
    record = records[at]
    if has_summaries and words_of(record.text("detail")) == "lot":
        return True
    if not _is_unnamed(record) or "quantity" not in record.numbers:
        return False
    first = last = at
    while records[first - 1] is not position and first > 0:
        first -= 1
    while last + 1 < len(records) and _is_unnamed(records[last + 1]):
        last += 1
    held = position.numbers.get("quantity", math.nan)
    lots = 0.0
    for index in range(first, last + 1):
        lots += records[index].numbers.get("quantity", 0)
        if index >= at and math.isclose(lots, held, rel_tol=_SUM_TOLERANCE):
            return True
    return False


def _is_unnamed(record: Record) -> bool:
    """Whether a row has nothing, or only a date or "Lot 2", in place of a symbol."""
    identifier = record.identifier
    return (
        kind_of(identifier) is CellKind.DATE
        or words_of(identifier) in ("lot", "tax lot")
        or (not identifier)
    )


def _is_total(records: list[Record], at: int, sums: _RunningSums, is_last: bool) -> bool:
    """Whether a row is a total or a subtotal.

    A label is not enough, because SUM is a ticker and Total Bond is a fund. A row with the label
    of a total is one if it has no size, if it is the sum of the rows above, or if its label can
    hardly be a symbol. A row without a symbol, or with a class for one, must be such a sum.
    """
    record = records[at]
    identifier = record.identifier
    has_code = any(record.text(role) for role in ("isin", "cusip"))
    labels = [words_of(cell) for cell in ([identifier] if identifier else record.cells)]
    if has_code and "quantity" in record.numbers:
        return False
    if any(map(_TOTAL_LABEL.search, labels)):
        if not identifier or not record.has_size or sums.match(record):
            return True
        is_holding_like = "price" in record.numbers or (identifier.isupper() and not is_last)
        lacks_quantity = "quantity" in record.columns and "quantity" not in record.numbers
        begins_so = labels[0].startswith("total") and not identifier.isupper()
        is_plain = _PLAIN_TOTAL.search(labels[0]) or (begins_so and lacks_quantity)
        return bool(is_plain and not is_holding_like)
    if not identifier:
        return not any(map(instruments.CASH_LABEL.search, labels)) and sums.match(record)
    is_class = instruments.class_of(identifier) not in (None, "cash")
    # COIN and BOND are tickers, so the row must also lack what the holdings have.
    lacks_symbol = "symbol" in record.columns and not record.text("symbol")
    lacks_quantity = "quantity" in record.columns and "quantity" not in record.numbers
    if not is_class or not (lacks_symbol or lacks_quantity) or "price" in record.numbers:
        return False
    return sums.match(record, least_rows=1) or _heads_its_parts(records, at)


def _heads_its_parts(records: list[Record], at: int) -> bool:
    """Whether a row is the sum of some of the rows that follow it directly."""
    role = next((role for role in headers.SIZE_ROLES if role in records[at].numbers), None)
    total = 0.0
    for part in records[at + 1 :] if role else ():
        total += part.numbers.get(role or "", 0)
        if math.isclose(total, records[at].numbers[role or ""], rel_tol=_SUM_TOLERANCE):
            return True
    return False
