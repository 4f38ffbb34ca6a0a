"""Reads a table of holdings, as people keep it or brokers export it, into one lot for each line."""

import re
from dataclasses import dataclass

import numpy as np

from evtcli.data.portfolios import currencies
from evtcli.data.portfolios.headers import Header, find_header
from evtcli.data.portfolios.rows import (
    is_cash_label,
    is_remark,
    separate_totals,
    total_mismatch_notices,
)
from evtcli.data.tables.cells import numbers
from evtcli.data.tables.cells.vocabulary import normalize_words
from evtcli.data.tables.formats.grid import TEXT_DTYPE, CellKind, Grid, kind_of
from evtcli.errors import DataError, Notice

BASE_CURRENCY = "base"
"""The `value_currency` of a value that the file says is in the book's currency."""

_SHORT_WORDS = {"short", "s", "sell", "sold"}
_LONG_WORDS = {"long", "l", "buy", "b", "bought"}
_PERCENT_WORDS = {"percent", "percentage", "pct"}

# These limits decide whether weights without a percent sign are percentages. They were set by hand.
_FRACTION_SUM_TOLERANCE = 0.02
"""Weights whose sum is this close to 1 are fractions."""
_MAX_GROSS_FRACTION = 20
"""Other weights are percentages if their absolute values sum to more than this."""
_MAX_GROSS_FRACTION_UNDER_PERCENT_HEADER = 3
"""The same limit, for a column whose header says that it is in percent."""


@dataclass(frozen=True, kw_only=True)
class Lot:
    """One line of a holdings file. It has a weight, or else a quantity, a value or both.

    The sizes of a short position are negative.
    """

    symbol: str
    group: str | None
    currency: str | None
    """The currency that the line states, or that the label of a line of cash names."""
    is_cash: bool
    quantity: float | None = None
    value: float | None = None
    value_currency: str | None = None
    """The currency of the value if its header or its cell names one, or `BASE_CURRENCY`."""
    weight: float | None = None
    """A fraction of the book, even if the file gives percentages."""


@dataclass(frozen=True)
class HoldingsFile:
    """The lots of a holdings file, with what was decided and noticed in reading it."""

    lots: list[Lot]
    choices: dict[str, str]
    notices: list[Notice]


def read_holdings(grid: Grid, decimal: str | None) -> HoldingsFile:
    """Read the lots from a grid of cells, skipping totals and remarks.

    Weights are used only if the table has neither quantities nor values. `decimal` is the decimal
    mark, or None to infer it. A line that cannot be understood is an error, and is never dropped.
    """
    header = find_header(grid.cells)
    grid_rows = grid.cells.tolist()
    row_numbers = [
        number
        for number in range(header.first_data_row, len(grid_rows))
        if any(grid_rows[number]) and not is_remark(grid_rows[number], header)
    ]
    rows = [grid_rows[number] for number in row_numbers]

    size_fields: list[str] = [field for field in ("quantity", "value") if field in header.columns]
    size_fields = size_fields or ["weight"]
    parsed = {
        field: _parse_sizes(grid, row_numbers, header.columns[field], decimal)
        for field in size_fields
    }
    sizes = {field: column.values for field, column in parsed.items()}
    choices = {"holdings": _describe_columns(header, size_fields)}

    holdings, totals = separate_totals(rows, header.columns["symbol"], sizes.values())
    if not holdings:
        raise DataError("it lists no holding; give each a row with its symbol and size")
    if "weight" in sizes and _are_percentages(parsed["weight"], holdings, header.name_of("weight")):
        sizes["weight"] = sizes["weight"] / 100
        choices["weights"] = "in percent"
    lots = []
    for index in holdings:
        row_sizes = {field: float(values[index]) for field, values in sizes.items()}
        lots.append(_parse_lot(rows[index], row_numbers[index] + 1, header, row_sizes))

    notices: list[Notice] = []
    if totals:
        choices["totals"] = f"{len(totals)} skipped"
        # Neither quantities nor values in several currencies have a meaningful sum.
        if "quantity" not in sizes and len({lot.currency for lot in lots}) == 1:
            notices += total_mismatch_notices(sizes[size_fields[0]], holdings, totals[-1])
    return HoldingsFile(lots, choices, notices)


def _describe_columns(header: Header, size_fields: list[str]) -> str:
    """The columns that are used, for the user: "symbol from Ticker, value from Market Value"."""
    used = {*size_fields, "symbol", "group", "currency", "side"}
    return ", ".join(
        f"{field} from {header.name_of(field)}" for field in header.columns if field in used
    )


def _parse_sizes(
    grid: Grid, rows: list[int], column: int, decimal: str | None
) -> numbers.ParsedNumbers:
    """Parse a column of sizes. An empty cell gives NaN, and any other non-number is an error."""
    cells = grid.cells[rows, column].astype(TEXT_DTYPE)
    # A cell that a workbook stores as a number has a decimal point, whatever the text cells have.
    is_typed = (
        np.zeros(len(rows), bool)
        if grid.stored_as_number is None
        else grid.stored_as_number[rows, column]
    )
    mark = decimal or _infer_decimal_mark(grid, rows, cells[~is_typed].tolist())
    parsed = numbers.parse(np.where(is_typed, "", cells), mark)
    if is_typed.any():
        parsed.values[is_typed] = numbers.parse(cells[is_typed], ".").values
    if parsed.unreadable.any():
        index = int(parsed.unreadable.argmax())
        raise DataError(
            f"row {rows[index] + 1} has {cells[index][:40]!r} for a size; write a number"
        )
    return parsed


def _infer_decimal_mark(grid: Grid, rows: list[int], text_cells: list[str]) -> str:
    """The decimal mark that a column's text proves, or else that the whole table does.

    If nothing proves it, a number such as 1.500 is an error, except in plain comma-separated text.
    """
    mark = numbers.unambiguous_decimal_mark(text_cells)
    if not mark and grid.stored_as_number is None:
        mark = numbers.unambiguous_decimal_mark(grid.cells[rows].ravel().tolist())
    if mark:
        return mark
    ambiguous = [cell for cell in text_cells if re.search(r"\d[.,]\d{3}", cell)]
    is_plain_csv = grid.choices.get("separator") == "comma" and not grid.may_use_point_for_thousands
    if ambiguous and not is_plain_csv:
        raise DataError(
            f"in {ambiguous[0]!r} the mark could be decimal or group thousands; settle it with "
            "--decimal . or --decimal ,"
        )
    return "."


def _are_percentages(weights: numbers.ParsedNumbers, holdings: list[int], column_name: str) -> bool:
    """Whether the holdings' weights are percentages, judged by their signs, sum and header."""
    values = weights.values[holdings]
    has_percent_sign = weights.has_percent_sign[holdings]
    if has_percent_sign.any():
        if not has_percent_sign[np.abs(values) > 0].all():
            raise DataError("some weights have a percent sign and some have none; write them alike")
        return True
    says_percent = "%" in column_name or not _PERCENT_WORDS.isdisjoint(
        normalize_words(column_name).split()
    )
    max_gross = _MAX_GROSS_FRACTION_UNDER_PERCENT_HEADER if says_percent else _MAX_GROSS_FRACTION
    net, gross = np.nansum(values), np.nansum(np.abs(values))
    return bool(abs(net - 1) > _FRACTION_SUM_TOLERANCE and gross > max_gross)


def _parse_lot(row: list[str], line_number: int, header: Header, sizes: dict[str, float]) -> Lot:
    """The lot in one row, given its parsed sizes. `line_number` counts from 1, for messages."""
    cells = {field: row[column] for field, column in header.columns.items()}
    symbol = cells["symbol"]
    currency = _parse_currency(cells.get("currency", ""), line_number)

    # Cash has a label such as "EUR cash", or a bare currency code such as EUR or CUR:EUR.
    codes = [word for word in re.findall("[A-Z]{3,}", symbol) if word in currencies.CODES]
    is_bare_code = bool(codes) and symbol.removeprefix("CUR:") == codes[0]
    labels = [symbol] if symbol else row
    is_cash = is_bare_code or any(is_cash_label(label) for label in labels)
    if not (symbol or is_cash):
        raise DataError(f"row {line_number} has no symbol; give it one, or label it Cash or Total")

    signed = _signed_sizes(
        sizes, normalize_words(cells.get("side", "")), f"{symbol} in row {line_number}"
    )
    value_currency = None
    if "value" in cells:
        value_currency = _value_currency(header.name_of("value"), cells["value"])
    return Lot(
        symbol=symbol or "Cash",
        group=cells.get("group") or None,
        currency=codes[0] if is_cash and codes else currency,
        is_cash=is_cash,
        quantity=signed.get("quantity"),
        value=signed.get("value"),
        value_currency=value_currency,
        weight=signed.get("weight"),
    )


def _parse_currency(cell: str, line_number: int) -> str | None:
    if not cell or kind_of(cell) is CellKind.MISSING:
        return None
    code = currencies.parse_code(cell)
    if not code:
        raise DataError(
            f"row {line_number} has {cell[:20]!r} for a currency; write a code like EUR"
        )
    return code


def _signed_sizes(sizes: dict[str, float], side: str, lot_label: str) -> dict[str, float]:
    """The sizes that a row gives, all made negative if the position is short.

    It is short if its side says so, or if just one of its quantity and its value is negative.
    """
    given = {field: size for field, size in sizes.items() if not np.isnan(size)}
    if not given:
        raise DataError(f"{lot_label} has no {' or '.join(sizes)}; give it one, or delete the row")
    if side in _LONG_WORDS and min(given.values()) < 0:
        raise DataError(f"{lot_label} is marked long and is negative; correct one")
    signs_differ = given.get("quantity", 0) * given.get("value", 0) < 0
    if side in _SHORT_WORDS or signs_differ:
        return {field: -abs(size) for field, size in given.items()}
    return given


def _value_currency(column_name: str, cell: str) -> str | None:
    """The currency that a value's cell names, or else its header. A $ could be any dollar."""
    for word in re.findall("[A-Za-z]+|[€£]", f"{cell} {column_name}"):
        if word.casefold() == "base":
            return BASE_CURRENCY
        if word.upper() in currencies.CODES or word in ("€", "£"):
            return currencies.parse_code(word)
    return None
