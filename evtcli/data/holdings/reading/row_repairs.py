"""Puts right the rows that cannot be read alone: shifted ones, and those under an underlying."""

import math
from dataclasses import replace

from evtcli.data.holdings.reading.records import Record, amount_in
from evtcli.data.holdings.reading.roles import Columns
from evtcli.data.holdings.reading.tables import Table
from evtcli.data.holdings.spellings import identifiers, instruments
from evtcli.data.row_account import RowEntry
from evtcli.data.tables.formats.grid import CellKind, Grid, kind_of
from evtcli.errors import Notice

_PRODUCT_TOLERANCE = 1e-3


def realign(
    grid: Grid, rows: list[list[str]], table: Table, decimal: str | None
) -> tuple[Grid, list[Notice]]:
    """Move the cells of each row that omits its name one column to the right, in `rows` too.

    Such a row has a number for a name, and quantity × price is its value only once it is moved.
    """
    columns = table.columns
    if not all(role in columns for role in ("name", "quantity", "price", "value")):
        return grid, []
    start, notices = columns.index["name"], []
    for number in table.rows:
        row = rows[number]
        if row[-1] or kind_of(row[start]) is not CellKind.NUMBER:
            continue
        moved = [*row[:start], "", *row[start:-1]]
        if _multiplies(moved, columns, decimal) and not _multiplies(row, columns, decimal):
            rows[number] = moved
            grid = replace(grid, cells=grid.cells.copy())
            grid.cells[number] = moved
            message = (
                f"Row {number + 1} lacks its {columns.name_of('name')}, so its figures are read "
                "one column to the right, where quantity times price is the value."
            )
            notices.append(Notice("holdings_assumed", message))
    return grid, notices


def _multiplies(row: list[str], columns: Columns, decimal: str | None) -> bool:
    quantity, price, value = (
        amount_in(columns.cell(row, role), decimal) for role in ("quantity", "price", "value")
    )
    if not (quantity and price and value):
        return False
    return math.isclose(quantity * price, value, rel_tol=_PRODUCT_TOLERANCE)


def ungroup(records: list[Record]) -> tuple[list[Record], list[RowEntry]]:
    """Give the rows that are grouped under an underlying its ticker, and set its own row aside.

    Under the ticker, the shares or the futures go by a description, and the options by their terms
    alone. The ticker's row is a position only if it has a quantity that no row below repeats.
    """
    index = records[0].columns.index if records else {}
    if "symbol" not in index or index.get("name", index["symbol"]) != index["symbol"]:
        return records, []
    groups: list[list[Record]] = []
    for record in records:
        if groups and _belongs_to(record, groups[-1]):
            groups[-1].append(record)
        else:
            groups.append([record])
    kept, headings = [], []
    for head, *members in groups:
        ticker = head.text("symbol")
        if members and not (head.numbers.get("quantity") and all(map(_is_option, members))):
            headings.append(
                RowEntry(row=head.row, line=ticker, treatment="note", detail="heads the rows below")
            )
        else:
            kept.append(head)
        kept += [_named(member, ticker) for member in members]
    return kept, headings


def _is_option(record: Record) -> bool:
    return bool(instruments.OPTION_TERMS.fullmatch(record.text("symbol")))


def _belongs_to(record: Record, group: list[Record]) -> bool:
    head, *members = group
    ticker, description = head.text("symbol"), record.text("symbol")
    has_figures = {"quantity", "price"} <= record.numbers.keys()
    if record.row != group[-1].row + 1 or not has_figures or " " not in description:
        return False
    if not identifiers.has_ticker_form(ticker) or identifiers.has_ticker_form(description):
        return False
    if _is_option(record):
        return True
    is_future = ticker.startswith("/")
    if "quantity" in head.numbers:
        is_same = all(head.numbers.get(r) == record.numbers[r] for r in ("quantity", "price"))
        return is_future and is_same and not members
    # A heading sums up its rows' profits, which a holding that has lost its size does not.
    is_summary = "price" not in head.numbers and sum(map(bool, head.cells)) > 1
    return is_summary and not instruments.class_of(ticker) and (is_future or not members)


def _named(record: Record, ticker: str) -> Record:
    cells, numbers = list(record.cells), dict(record.numbers)
    if terms := instruments.OPTION_TERMS.fullmatch(record.text("symbol")):
        ticker = f"{ticker} {terms['terms']}"
        numbers.setdefault("multiplier", float(terms["multiplier"]))
    cells[record.columns.index["symbol"]] = ticker
    return replace(record, cells=cells, numbers=numbers)
