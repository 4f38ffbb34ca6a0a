"""A table of holdings, as people keep it, becomes a line for each lot."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.portfolios import currencies, headers
from evtcli.data.tables.cells import numbers
from evtcli.data.tables.cells.vocabulary import fold
from evtcli.data.tables.formats.grid import TEXT, Cell, Grid, kind_of
from evtcli.errors import DataError, Notice
from evtcli.text import listed

_SIZES = ("quantity", "value", "weight")
_HEADER_ROWS = 40
_WANTED = "name the columns Symbol and one of Weight, Value or Quantity"


@dataclass(frozen=True, kw_only=True)
class Line:
    symbol: str
    group: str | None
    currency: str | None
    is_cash: bool
    quantity: float | None = None
    value: float | None = None
    value_currency: str | None = None
    """Where the header or the cell says so; "base" for the book's own."""
    weight: float | None = None


@dataclass
class Lines:
    lots: list[Line] = field(default_factory=list)
    choices: dict[str, str] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)


def delimiter_of(text: str) -> str | None:
    """The one that splits a line into most known headers; in 1,500 the comma is none."""
    rows = text[:20_000].splitlines()[:_HEADER_ROWS]

    def known(mark: str) -> int:
        return max(
            (
                sum(bool(headers.field_of(c.strip(' "'))) for c in row.split(mark))
                for row in rows
                if mark in row
            ),
            default=0,
        )

    best = max("\t;,|", key=known)
    return best if known(best) else None


def read(grid: Grid, decimal: str | None) -> Lines:
    cells = grid.cells
    start, names, at = _header(cells)
    rows = [
        row
        for row in range(start, len(cells))
        if any(cells[row].tolist()) and not _is_aside(cells[row], names, at)
    ]
    has_money = "quantity" in at or "value" in at
    used = [size for size in (_SIZES[:2] if has_money else _SIZES[2:]) if size in at]
    sizes = {size: _numbers(grid, rows, at[size], decimal) for size in used}
    found = Lines(
        choices={
            "holdings": ", ".join(
                f"{k} from {names[at[k]]}"
                for k in at
                if k in (*used, "symbol", "group", "currency", "side")
            )
        }
    )
    kept, totals = _without_totals(cells, rows, at, sizes)
    if not kept:
        raise DataError("it lists no holding; give each a row with its symbol and size")
    if "weight" in sizes:
        divisor = _percent_divisor(sizes["weight"], kept, names[at["weight"]], found)
        sizes["weight"].values[:] /= divisor
    for place in kept:
        own = {size: float(column.values[place]) for size, column in sizes.items()}
        found.lots.append(_line(cells[rows[place]].tolist(), rows[place], names, at, own))
    if "quantity" not in used and totals and len({lot.currency for lot in found.lots}) == 1:
        found.notices += _total_notices(sizes[used[0]].values, kept, totals[-1])
    if totals:
        found.choices["totals"] = f"{len(totals)} skipped"
    return found


def _header(cells: Array) -> tuple[int, list[str], dict[str, int]]:
    """The first row of holdings, the headers, and each field's column."""
    for row, names in enumerate(cells[:_HEADER_ROWS].tolist()):
        known = sorted(
            (found, at) for at, name in enumerate(names) if (found := headers.field_of(name))
        )
        at = {name: column for (name, _), column in reversed(known)}
        for (found, column), (other, _) in pairwise(known):
            if found == other and found[0] in _SIZES:
                raise DataError(f"several columns are named like {names[column]!r}; keep one")
        if "position" in at and "quantity" not in at:
            is_words = any(
                kind_of(c) is Cell.TEXT for c in cells[row + 1 : row + 3, at["position"]].tolist()
            )
            if is_words:
                at.setdefault("side" if "symbol" in at else "symbol", at["position"])
            elif "symbol" in at and not {"value", "weight"} & at.keys():
                raise DataError(f"{names[at['position']]} could be money or shares; {_WANTED}")
        if "symbol" not in at and not names[0] and at.keys() & set(_SIZES):
            at["symbol"] = 0
        if "symbol" in at and at.keys() & set(_SIZES):
            return (
                row + 1,
                [name or f"column {i + 1}" for i, name in enumerate(names)],
                dict(sorted(at.items(), key=lambda item: item[1])),
            )
    filled = cells[(cells != "").any(axis=1)]
    if cells.shape[1] == 2:
        parsed = numbers.parse(filled[:, 1], numbers.proven_mark(filled[:, 1].tolist()) or ".")
        if parsed.has_percent_sign.all() or abs(parsed.values.sum() - 1) < 0.01:
            return 0, ["column 1", "column 2"], {"symbol": 0, "weight": 1}
    first = listed([cell for cell in filled[0].tolist() if cell]) if len(filled) else "nothing"
    raise DataError(f"no row is a header of holdings, and the first has {first}; {_WANTED}")


def _is_aside(row: Array, names: list[str], at: dict[str, int]) -> bool:
    """A comment, a rule, a repeated header, or a line of prose."""
    filled = [cell for cell in row.tolist() if cell]
    is_repeat = row[at["symbol"]] == names[at["symbol"]] and not any(
        kind_of(c) is Cell.NUMBER for c in filled
    )
    has_size = any(kind_of(row[at[size]]) is Cell.NUMBER for size in _SIZES if size in at)
    is_prose = (
        not has_size
        and " " in filled[0]
        and len(filled) <= 2
        and not headers.is_cash(filled[0])
        and (len(filled[0].split()) > 2 or ":" in filled[0])
    )
    is_rule = not "".join(filled).strip("-=_:* ")
    return filled[0].startswith("#") or is_repeat or is_prose or is_rule


def _numbers(grid: Grid, rows: list[int], column: int, decimal: str | None) -> numbers.Numbers:
    cells = grid.cells[rows, column].astype(TEXT)
    is_typed = np.zeros(len(rows), bool) if grid.typed is None else grid.typed[rows, column]
    written = cells[~is_typed].tolist()
    mark = decimal or numbers.proven_mark(written)
    if not mark and grid.typed is None:
        mark = numbers.proven_mark(grid.cells[rows].ravel().tolist())
    doubtful = [cell for cell in written if re.search(r"\d[.,]\d{3}", cell)]
    is_plain = grid.choices.get("separator") == "comma" and not grid.may_group_by_points
    if not mark and doubtful and not is_plain:
        raise DataError(
            f"in {doubtful[0]!r} the mark could be decimal or group thousands; settle it with "
            "--decimal . or --decimal ,"
        )
    parsed = numbers.parse(np.where(is_typed, "", cells), mark or ".")
    if is_typed.any():
        parsed.values[is_typed] = numbers.parse(cells[is_typed], ".").values
    if parsed.unreadable.any():
        place = int(parsed.unreadable.argmax())
        raise DataError(
            f"row {rows[place] + 1} has {cells[place][:40]!r} for a size; write a number"
        )
    return parsed


def _without_totals(
    cells: Array, rows: list[int], at: dict[str, int], sizes: dict[str, numbers.Numbers]
) -> tuple[list[int], list[int]]:
    kept, totals, since = list[int](), list[int](), 0
    for place, row in enumerate(rows):
        words = cells[row].tolist()
        symbol = words[at["symbol"]]
        labels = [symbol] if symbol else words
        is_named = any(map(headers.is_total, labels))
        # SUM is a ticker and Total Bond a fund, and a row without a label may be anything.
        if is_named or not (symbol or any(map(headers.is_cash, words))):
            is_sum = any(
                len(above) > 1 and np.isclose(np.nansum(own.values[above]), own.values[place], 2e-3)
                for own in sizes.values()
                for above in (kept, kept[since:])
            )
            is_bare = all(np.isnan(own.values[place]) for own in sizes.values())
            is_label = not symbol or fold(symbol).endswith(("total", "totals", "assets"))
            is_label &= not symbol.isupper() or row == rows[-1]
            if is_sum or (is_named and (is_bare or is_label)):
                totals.append(place)
                since = len(kept)
                continue
        kept.append(place)
    return kept, totals


def _percent_divisor(weights: numbers.Numbers, kept: list[int], header: str, found: Lines) -> float:
    signs, values = weights.has_percent_sign[kept], weights.values[kept]
    if signs.any() and not signs[np.abs(values) > 0].all():
        raise DataError("some weights have a percent sign and some have none; write them alike")
    says_percent = "%" in header or bool(
        {"percent", "percentage", "pct"} & set(fold(header).split())
    )
    gross, net = np.nansum(np.abs(values)), np.nansum(values)
    is_percent = signs.any() or (
        abs(net - 1) > 0.02 and (gross > 20 or (says_percent and gross > 3))
    )
    if is_percent:
        found.choices["weights"] = "in percent"
    return 100 if is_percent else 1


def _line(
    words: list[str], row: int, names: list[str], at: dict[str, int], sizes: dict[str, float]
) -> Line:
    cell = {name: words[column] for name, column in at.items()}
    symbol, written = cell["symbol"], cell.get("currency", "")
    written = "" if kind_of(written) is Cell.MISSING else written
    if written and not currencies.code_of(written):
        raise DataError(f"row {row + 1} has {written[:20]!r} for a currency; write a code like EUR")
    currency = currencies.code_of(written)
    codes = [word for word in re.findall("[A-Z]{3,}", symbol) if word in currencies.CODES]
    is_cash = any(map(headers.is_cash, [symbol] if symbol else words))
    is_cash |= bool(codes) and symbol.removeprefix("CUR:") == codes[0]
    if not (symbol or is_cash):
        raise DataError(f"row {row + 1} has no symbol; give it one, or label it Cash or Total")
    given = {size: value for size, value in sizes.items() if not np.isnan(value)}
    if not given:
        wanted = " or ".join(sizes)
        raise DataError(
            f"{symbol} in row {row + 1} has no {wanted}; give it one, or delete the row"
        )
    if "quantity" in given and given["quantity"] * given.get("value", 0) < 0:
        given = {size: -abs(value) for size, value in given.items()}
    side = fold(cell.get("side", ""))
    if side in headers.SHORT:
        given = {size: -abs(value) for size, value in given.items()}
    elif side in headers.LONG and min(given.values()) < 0:
        raise DataError(f"{symbol} in row {row + 1} is marked long and is negative; correct one")
    return Line(
        symbol=symbol or "Cash",
        group=cell.get("group") or None,
        currency=codes[0] if is_cash and codes else currency,
        is_cash=is_cash,
        value_currency=_value_currency(names[at["value"]], cell["value"])
        if "value" in at
        else None,
        **given,
    )


def _value_currency(header: str, cell: str) -> str | None:
    for word in re.findall("[A-Za-z]+|[€£]", f"{cell} {header}"):
        if word.casefold() == "base":
            return "base"
        if word.upper() in currencies.CODES or word in "€£":
            return currencies.code_of(word)
    return None


def _total_notices(sizes: Array, kept: list[int], total: int) -> Iterator[Notice]:
    found, stated = sizes[kept].sum(), sizes[total]
    if (
        total > kept[-1]
        and abs(stated) > abs(found) * 1.01
        and not np.isclose(stated, np.abs(sizes[kept]).sum(), 0.01)
    ):
        message = f"The holdings sum to {found:,.6g}, but the total row says {stated:,.6g}."
        yield Notice("holdings_mismatch", message)
