"""Tells the rows of a table of holdings apart: holdings, cash, totals and remarks."""

import re
from collections.abc import Collection, Iterator

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.portfolios.headers import SIZE_FIELDS, Header
from evtcli.data.tables.cells.vocabulary import normalize_words
from evtcli.data.tables.formats.grid import CellKind, kind_of
from evtcli.errors import Notice

_TOTAL_LABEL = re.compile(
    r"\b((sub|grand) ?)?totals?\b|^(sum|summe|gesamt\w*|net assets|net asset value)$"
)
_CASH_LABEL = re.compile(r"^(\w{3} )?(cash|bargeld|kasse|liquiditat|liquidites)\b")

# These two relative tolerances were set by hand, to allow for the rounding of exported figures.
_SUM_TOLERANCE = 2e-3
"""A row is the sum of those above it if it is this close to that."""
_MISMATCH_TOLERANCE = 0.01
"""There is a warning if the stated total exceeds the sum of the holdings by more than this."""


def is_cash_label(label: str) -> bool:
    """Whether a label begins with a word for cash, perhaps after a currency, as in "EUR cash"."""
    return bool(_CASH_LABEL.search(normalize_words(label)))


def is_remark(row: list[str], header: Header) -> bool:
    """Whether a row that is not empty is a comment, a ruled line, a repeated header or prose."""
    filled = [cell for cell in row if cell]
    first = filled[0]
    if first.startswith("#") or not "".join(filled).strip("-=_:* "):
        return True
    repeats_header = row[header.columns["symbol"]] == header.name_of("symbol")
    if repeats_header and not any(kind_of(cell) is CellKind.NUMBER for cell in filled):
        return True
    size_cells = [row[header.columns[field]] for field in SIZE_FIELDS if field in header.columns]
    has_size = any(kind_of(cell) is CellKind.NUMBER for cell in size_cells)
    is_sentence = " " in first and (len(first.split()) > 2 or ":" in first)
    return is_sentence and len(filled) <= 2 and not has_size and not is_cash_label(first)


def separate_totals(
    rows: list[list[str]], symbol_column: int, size_columns: Collection[Array]
) -> tuple[list[int], list[int]]:
    """The indices of the rows that are holdings, and of those that are totals or subtotals.

    A label is not enough, because SUM is a ticker and Total Bond is a fund. A row with the label
    of a total is one if it has no size, if it is the sum of the rows above, or if its label can
    hardly be a symbol. A row without a symbol that is not cash is a total if it is such a sum.
    """
    holdings: list[int] = []
    totals: list[int] = []
    section_start = 0

    def is_sum(index: int) -> bool:
        """Whether a size is the sum of all the holdings above, or of those since the last total."""
        return any(
            len(above) > 1 and np.isclose(np.nansum(sizes[above]), sizes[index], _SUM_TOLERANCE)
            for sizes in size_columns
            for above in (holdings, holdings[section_start:])
        )

    for index, row in enumerate(rows):
        symbol = row[symbol_column]
        labels = [symbol] if symbol else row
        if any(_TOTAL_LABEL.search(normalize_words(label)) for label in labels):
            has_no_size = all(np.isnan(sizes[index]) for sizes in size_columns)
            is_last_row = index == len(rows) - 1
            is_total = has_no_size or _is_only_a_label(symbol, is_last_row) or is_sum(index)
        else:
            is_total = not symbol and not any(map(is_cash_label, row)) and is_sum(index)
        if is_total:
            totals.append(index)
            section_start = len(holdings)
        else:
            holdings.append(index)
    return holdings, totals


def _is_only_a_label(symbol: str, is_last_row: bool) -> bool:
    """Whether the symbol cell of what looks like a total cannot be the name of a holding."""
    if not symbol:
        return True
    may_be_ticker = symbol.isupper() and not is_last_row
    return normalize_words(symbol).endswith(("total", "totals", "assets")) and not may_be_ticker


def total_mismatch_notices(sizes: Array, holdings: list[int], total: int) -> Iterator[Notice]:
    """Yield a warning if a total below the last holding is larger than the sum of the holdings.

    Some holdings may then be missing. A total that equals the gross sum is accepted.
    """
    net = sizes[holdings].sum()
    gross = np.abs(sizes[holdings]).sum()
    stated = sizes[total]
    is_too_large = abs(stated) > abs(net) * (1 + _MISMATCH_TOLERANCE)
    if total > holdings[-1] and is_too_large and not np.isclose(stated, gross, _MISMATCH_TOLERANCE):
        message = f"The holdings sum to {net:,.6g}, but the total row says {stated:,.6g}."
        yield Notice("holdings_mismatch", message)
