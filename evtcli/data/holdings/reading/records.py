"""Parses the cells of a table's rows: its numbers, its currencies and its identifiers."""

import math
import re
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from evtcli.data.holdings.reading.roles import Columns
from evtcli.data.holdings.reading.tables import Table
from evtcli.data.holdings.spellings import headers
from evtcli.data.tables.cells import numbers
from evtcli.data.tables.formats.grid import TEXT_DTYPE, CellKind, Grid, kind_of
from evtcli.errors import DataError

_NO_TEXT = re.compile(r"[-–—.?*\s]*|#[A-Z/0!?]+|n/a|n\.a\.|nan|null|None|N/A|NaN|Unassigned")
"""What stands for an empty cell of text. NA and NAN are left alone, since they are tickers."""
_PRODUCT_TOLERANCE = 0.02


@dataclass(eq=False)
class Record:
    """One row of a table, with its numbers parsed."""

    row: int
    """Its number in the file, from 1."""
    cells: list[str]
    columns: Columns
    numbers: dict[str, float] = field(default_factory=dict)
    """The number for each role whose cell holds one, times any scale that its header states."""
    unreadable: list[str] = field(default_factory=list)
    """The cells for a size that hold something other than a number."""
    has_percent_sign: bool = False
    heading: str = ""
    """The title of its table, or the latest heading inside the table."""

    def text(self, role: str) -> str:
        """The cell for a role, or "" if there is none or it marks a missing value."""
        cell = self.columns.cell(self.cells, role)
        return "" if _NO_TEXT.fullmatch(cell) else cell

    @property
    def has_size(self) -> bool:
        """Whether it gives a quantity, a value, a weight or a notional."""
        return any(role in self.numbers for role in (*headers.SIZE_ROLES, "notional"))

    @property
    def identifier(self) -> str:
        """Its symbol, or else its ISIN, CUSIP or name."""
        return next(filter(None, map(self.text, headers.IDENTIFIER_ROLES)), "")

    @property
    def label(self) -> str:
        """Its identifier, or else its first cell."""
        return self.identifier or next(filter(None, self.cells), "")


def read_records(
    grid: Grid, rows: list[list[str]], table: Table, decimal: str | None
) -> list[Record]:
    """A record for each row of a table. `decimal` is the decimal mark, or None to infer it."""
    columns = table.columns
    records = [Record(number + 1, rows[number], columns) for number in table.rows]
    for role in (*headers.NUMBER_ROLES, "amount", "total", "ending_cash", "trade_price", "fee"):
        if role not in columns:
            continue
        is_size = role in ("quantity", "value") or (role == "weight" and not columns.has_money)
        parsed = _parse_column(grid, table.rows, columns.index[role], decimal, is_size)
        values = parsed.values * headers.scale_of(columns.name_of(role))
        for at, (record, value) in enumerate(zip(records, values.tolist(), strict=True)):
            if not math.isnan(value):
                record.numbers[role] = value
                record.has_percent_sign |= role == "weight" and bool(parsed.has_percent_sign[at])
            elif is_size and parsed.unreadable[at]:
                record.unreadable.append(columns.cell(record.cells, role))
    if "amount" in columns and "quantity" not in columns and _amounts_are_quantities(records):
        columns.index["quantity"] = columns.index.pop("amount")
        for record in records:
            if "amount" in record.numbers:
                record.numbers["quantity"] = record.numbers.pop("amount")
    return records


def amount_in(cell: str, decimal: str | None) -> float | None:
    """The number in a single cell, or None if it holds none or a percentage."""
    if kind_of(cell) is not CellKind.NUMBER or "%" in cell:
        return None
    mark = decimal or numbers.unambiguous_decimal_mark([cell]) or "."
    amount = float(numbers.parse(np.array([cell], TEXT_DTYPE), mark).values[0])
    return None if math.isnan(amount) else amount


def _amounts_are_quantities(records: list[Record]) -> bool:
    """Whether an ambiguous column, times the price, gives the value on most rows."""
    fits = [
        math.isclose(
            given["amount"] * given["price"] * (given.get("multiplier") or 1),
            given.get("local_value", given["value"]),
            rel_tol=_PRODUCT_TOLERANCE,
        )
        for record in records
        if {"amount", "price", "value"} <= (given := record.numbers).keys()
    ]
    return bool(fits) and 2 * sum(fits) >= len(fits)


def _parse_column(
    grid: Grid, rows: list[int], column: int, decimal: str | None, is_size: bool
) -> numbers.ParsedNumbers:
    cells = grid.cells[rows, column].astype(TEXT_DTYPE)
    # A cell that a workbook stores as a number has a decimal point, whatever the text cells have.
    is_typed = np.zeros(len(rows), bool)
    if grid.stored_as_number is not None:
        is_typed = grid.stored_as_number[rows, column]
    mark = decimal or _infer_decimal_mark(grid, rows, cells[~is_typed].tolist(), is_size)
    parsed = numbers.parse(np.where(is_typed, "", cells), mark)
    if is_typed.any():
        parsed.values[is_typed] = numbers.parse(cells[is_typed], ".").values
    return parsed


def _infer_decimal_mark(grid: Grid, rows: list[int], text_cells: list[str], is_size: bool) -> str:
    """The decimal mark that a column's text proves, or else that the whole table does.

    If nothing proves it, a size such as 1.500 is an error, except in plain comma-separated text.
    Even there, 200.000 beside whole numbers such as 150000 is one.
    """
    mark = numbers.unambiguous_decimal_mark(text_cells)
    dotted = [cell for cell in text_cells if "." in cell]
    are_thousands = all(re.fullmatch(r"-?[1-9]\d{0,2}\.000", cell) for cell in dotted)
    has_whole = any(re.fullmatch(r"-?\d{4,}", cell) for cell in text_cells)
    if is_size and dotted and are_thousands and has_whole:
        raise _ambiguous_mark(dotted[0])
    if not mark and grid.stored_as_number is None:
        mark = numbers.unambiguous_decimal_mark(grid.cells[rows].ravel().tolist())
    if mark:
        return mark
    ambiguous = [
        cell
        for cell in text_cells
        if re.search(r"\d[.,]\d{3}", cell) and kind_of(cell) is CellKind.NUMBER
    ]
    is_plain_csv = grid.choices.get("separator") == "comma" and not grid.may_use_point_for_thousands
    if ambiguous and is_size and not is_plain_csv:
        raise _ambiguous_mark(ambiguous[0])
    return "."


def _ambiguous_mark(cell: str) -> DataError:
    return DataError(
        f"in {cell!r} the mark could be decimal or group thousands; settle it with "
        "--decimal . or --decimal ,"
    )


def shape_problems(grid: Grid, table: Table, records: list[Record]) -> list[str]:
    """The faults that show in the lengths of the rows of holdings: too many cells, or too few."""
    if table.header is None or not records:
        return []
    width = int(grid.row_lengths[table.header])
    first_number = min(
        column for role, column in table.columns.index.items() if role in headers.NUMBER_ROLES
    )
    problems = [
        f"row {record.row} has more cells than the header, as if a comma had split a number; put "
        "quotation marks around numbers such as 1,500"
        for record in records
        if any(record.cells[width:]) and _has_split_number(record.cells[first_number:])
    ]
    *earlier, last = (int(grid.row_lengths[record.row - 1]) for record in records)
    is_last_row = records[-1].row == len(grid.cells)
    if grid.may_be_truncated and is_last_row and last < min([width, *earlier]):
        problems.append(
            f"it breaks off in row {records[-1].row}, which has {last} of {width} cells; export it "
            "again, or end it with a line break if it is whole"
        )
    return problems


def _has_split_number(cells: list[str]) -> bool:
    return any(
        left[-1:].isdigit() and re.fullmatch(r"\d+(\.\d+)?[)%]?", right)
        for left, right in pairwise(cells)
    )
