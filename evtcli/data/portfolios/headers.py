"""Finds the header of a table of holdings, and the field that each of its columns holds."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from evtcli.core.numerics.arrays import Array
from evtcli.data.tables.cells import numbers
from evtcli.data.tables.cells.vocabulary import normalize_words, unbracketed_words
from evtcli.data.tables.formats.grid import CellKind, kind_of
from evtcli.errors import DataError
from evtcli.text import short_list

SIZE_FIELDS = ("quantity", "value", "weight")
"""The fields that can give the size of a holding."""

# These are the headers of each field. If a table has several, the one listed earlier is used.
_HEADERS_OF_FIELD = {
    "symbol": """symbol, ticker, ticker symbol, yahoo symbol, yahoo ticker, stock symbol, sym,
        tic, code, security id, instrument, security, asset, holding, stock, fund, isin, name,
        wertpapier, titre, symbole, simbolo""",
    "quantity": """quantity, qty, shares, units, number of shares, no of shares, no shares,
        shares held, units held, share count, stuck, stucke, stuckzahl, anzahl, menge, quantite,
        cantidad""",
    "value": """market value, mkt value, mkt val, mv, current value, position value, value,
        exposure, net exposure, notional, amount, marktwert, kurswert, wert, betrag, valeur,
        valor, montant""",
    "weight": """weight, weights, wt, wgt, weighting, portfolio weight, target weight,
        allocation, alloc, of portfolio, of account, of acct, of nav, of net assets, of total, of
        fund, percent, percentage, pct, percent of portfolio, percent of account, gewicht,
        gewichtung, anteil, poids, peso""",
    "position": "position, positions",
    "group": """group, sector, industry, asset class, class, category, strategy, desk, book,
        sleeve, region, country, gruppe, sektor, branche, secteur""",
    "currency": """currency, ccy, cur, curr, crncy, price currency, local currency, market
        currency, trading currency, quote currency, wahrung, devise, moneda, divisa""",
    "side": "side, long short, l s, direction, buy sell, position type, type",
}
_ADVICE = "name the columns Symbol and one of Weight, Value or Quantity"

# The limits below were set by hand.
_MAX_HEADER_ROWS = 40
"""The header is looked for in this many rows from the top."""
_SAMPLE_CHARACTERS = 20_000
"""The delimiter is judged from this much of the text."""
_WEIGHT_SUM_TOLERANCE = 0.01
"""Numbers without a header are weights if their sum is this close to 1."""


class _Match(NamedTuple):
    field: str
    rank: int
    """The header's place in the list for its field. The lowest is preferred."""


_MATCH_OF_HEADER = {
    normalize_words(header).replace(" ", ""): _Match(field, rank)
    for field, headers in _HEADERS_OF_FIELD.items()
    for rank, header in enumerate(headers.split(","))
}


@dataclass(frozen=True)
class Header:
    """The layout of a table of holdings."""

    first_data_row: int
    names: list[str]
    """The header of every column, or "column 3" and so on where it has none."""
    columns: dict[str, int]
    """The column of each field that the table has, from left to right."""

    def name_of(self, field: str) -> str:
        """The header of a field's column, as the file writes it."""
        return self.names[self.columns[field]]


def detect_delimiter(text: str) -> str | None:
    """The delimiter that splits some line into the most known headers, or None if none does.

    The headers are a safer guide than the data, in which the comma of 1,500 is no delimiter.
    """
    lines = text[:_SAMPLE_CHARACTERS].splitlines()[:_MAX_HEADER_ROWS]
    best_delimiter = None
    best_count = 0
    for delimiter in "\t;,|":
        for line in lines:
            if delimiter in line:
                cells = [cell.strip(' "') for cell in line.split(delimiter)]
                count = sum(_match_header(cell) is not None for cell in cells)
                if count > best_count:
                    best_delimiter, best_count = delimiter, count
    return best_delimiter


def find_header(cells: Array) -> Header:
    """Find the first row that names a column of symbols and a column of sizes.

    A table without one is accepted only if it has two columns and the second is plainly weights.
    """
    for row, names in enumerate(cells[:_MAX_HEADER_ROWS].tolist()):
        columns = _match_columns(names)
        if "position" in columns and "quantity" not in columns:
            _interpret_position_column(columns, names, rows_below=cells[row + 1 : row + 3])
        if not any(field in columns for field in SIZE_FIELDS):
            continue
        if "symbol" not in columns and not names[0]:
            # This is how pandas writes an index without a name.
            columns["symbol"] = 0
        if "symbol" in columns:
            return Header(
                first_data_row=row + 1,
                names=[name or f"column {index + 1}" for index, name in enumerate(names)],
                columns=dict(sorted(columns.items(), key=lambda item: item[1])),
            )
    filled_rows = cells[(cells != "").any(axis=1)]
    if cells.shape[1] == 2 and _are_weights(filled_rows[:, 1]):
        return Header(0, ["column 1", "column 2"], {"symbol": 0, "weight": 1})
    first_row = "nothing"
    if len(filled_rows):
        first_row = short_list([cell for cell in filled_rows[0].tolist() if cell])
    raise DataError(f"no row is a header of holdings, and the first has {first_row}; {_ADVICE}")


def _match_header(header: str) -> _Match | None:
    """The field that a header names, allowing for a unit as in "Weight (%)" or "Value in USD"."""
    if header.strip() == "%":
        return _Match("weight", rank=len(_MATCH_OF_HEADER))
    words = unbracketed_words(header)
    readings = [words]
    # Any last word of three letters is taken for a currency code.
    if words and (len(words[-1]) == 3 or words[-1] in ("base", "local", "percent")):
        readings.append(words[:-1])
        if words[-2:-1] == ["in"]:
            readings.append(words[:-2])
    for reading in readings:
        if match := _MATCH_OF_HEADER.get("".join(reading)):
            return match
    return None


def _match_columns(names: list[str]) -> dict[str, int]:
    """The best column for each field in a row. Two like headers for a size are an error."""
    matches = sorted(
        (match, column) for column, name in enumerate(names) if (match := _match_header(name))
    )
    for (match, column), (next_match, _) in pairwise(matches):
        if match == next_match and match.field in SIZE_FIELDS:
            raise DataError(f"several columns are named like {names[column]!r}; keep one")
    # The best match of each field is written last, and so is the one that stays.
    return {match.field: column for match, column in reversed(matches)}


def _interpret_position_column(
    columns: dict[str, int], names: list[str], rows_below: Array
) -> None:
    """Add the field that a column named Position stands for to `columns`.

    Text under it is the side, or the symbol if no other column is. Numbers could be shares or
    money, so they are never used, and are an error if the table has no other size.
    """
    column = columns["position"]
    if any(kind_of(cell) is CellKind.TEXT for cell in rows_below[:, column].tolist()):
        columns.setdefault("side" if "symbol" in columns else "symbol", column)
    elif "symbol" in columns and "value" not in columns and "weight" not in columns:
        raise DataError(f"{names[column]} could be money or shares; {_ADVICE}")


def _are_weights(cells: Array) -> bool:
    """Whether the cells all have a percent sign, or are numbers that sum to 1."""
    parsed = numbers.parse(cells, numbers.unambiguous_decimal_mark(cells.tolist()) or ".")
    sums_to_one = abs(parsed.values.sum() - 1) < _WEIGHT_SUM_TOLERANCE
    return bool(parsed.has_percent_sign.all() or sums_to_one)
