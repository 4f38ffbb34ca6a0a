"""The search for the longest table in a JSON document, which becomes a grid of cells.

Tables of one form that stand side by side, as under each of several symbols, count as one.
"""

import json
import re
from dataclasses import replace
from typing import Any, NamedTuple

from evtcli.data.tables.cells.vocabulary import Role, role_of
from evtcli.data.tables.formats import json_layouts
from evtcli.data.tables.formats.grid import CellKind, Grid, as_text, check_area, from_rows, kind_of
from evtcli.data.tables.formats.json_layouts import Rows, are_scalars, is_scalar, symbol_of
from evtcli.errors import DataError

# These limits are set by hand, not fitted.
_MIN_ROWS = 3
"""A header and two rows of data."""
_MAX_DEPTH = 8
_MAX_ROWS_SEARCHED = 20
"""Nested tables are never sought inside a series that is longer than this."""


class _JsonTable(NamedTuple):
    path: tuple[str, ...]
    """The keys that lead to it from the root of the document."""
    rows: Rows


class _Part(NamedTuple):
    """The table of one child of a node."""

    key: str
    """Empty for an item of a list."""
    child: Any
    table: _JsonTable


def to_grid(text: str) -> Grid:
    """Return the table with the most rows in a JSON or JSON Lines document."""
    grid = document_to_grid(_parse(text), "json")
    if grid is None:
        raise DataError("its JSON holds no table, as when a request is refused; check the download")
    return grid


def document_to_grid(document: Any, format_name: str) -> Grid | None:
    """Return the table with the most rows in nested lists and dicts, or None if there is none."""
    path, rows = _longest_table(document, (), {})
    if len(rows) < _MIN_ROWS:
        return None
    choices = {format_name: " › ".join(path) or "the whole document"}
    return replace(from_rows(rows), choices=choices, may_use_point_for_thousands=False)


def _parse(text: str) -> Any:
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError:
            return [json.loads(line) for line in text.splitlines() if line.strip()]
    except (ValueError, RecursionError):
        raise DataError("it is not valid JSON, and may be cut short; download it again") from None


def _longest_table(node: Any, path: tuple[str, ...], parent: dict[str, Any]) -> _JsonTable:
    """Return the longest table at or below a node. `parent` is the object that holds it, if any."""
    if len(path) > _MAX_DEPTH or is_scalar(node) or not node:
        return _JsonTable(path, [])
    name = path[-1] if path else "Value"
    if isinstance(node, dict):
        rows, children = json_layouts.object_table(node, name), list(node.items())
    else:
        rows, children = json_layouts.list_table(node, name, parent), [("", item) for item in node]
    is_whole = _is_series(rows) or all(_is_flat(child) for _, child in children)
    if is_whole and len(rows) > _MAX_ROWS_SEARCHED:
        return _JsonTable(path, rows)

    parts = []
    for key, child in children:
        table = _longest_table(child, (*path, key or name), node if key else {})
        if len(table.rows) > 1:
            parts.append(_Part(key, child, table))
    tables = [_JsonTable(path, rows), *(part.table for part in parts)]
    if len(parts) > 1 and not (is_whole and rows):
        # It comes first, and so wins a tie, since it holds more of the document.
        tables.insert(0, _JsonTable(path, _stack(parts)))
    return max(tables, key=lambda table: len(table.rows))


def _is_flat(node: Any) -> bool:
    return is_scalar(node) or are_scalars(node.values() if isinstance(node, dict) else node)


def _is_series(rows: Rows) -> bool:
    """Tell whether rows have dates and numbers, and are not each the summary of another symbol."""
    if len(rows) < _MIN_ROWS:
        return False
    has_number = any(
        kind_of(as_text(cell)) is CellKind.NUMBER and role_of(str(header)) is not Role.DATE
        for row in (rows[1], rows[-1])
        for header, cell in zip(rows[0], row, strict=False)
    )
    symbols = _symbol_column(rows)
    is_list_of_symbols = symbols is not None and len(set(map(str, symbols))) == len(symbols)
    return has_number and _has_dates(rows) and not is_list_of_symbols


def _symbol_column(rows: Rows) -> list[object] | None:
    for index, header in enumerate(rows[0]):
        if role_of(str(header)) is Role.SYMBOL:
            return [row[index] if index < len(row) else None for row in rows[1:]]
    return None


def _has_dates(rows: Rows) -> bool:
    is_named = any(role_of(str(header)) in (Role.DATE, Role.TIME) for header in rows[0])
    return is_named or any(kind_of(as_text(cell)) is CellKind.DATE for cell in rows[1])


def _stack(parts: list[_Part]) -> Rows:
    """Put the tables that are like the longest one below one another, each with its label."""
    longest = max(parts, key=lambda part: len(part.table.rows))
    parts = [part for part in parts if _are_alike(part, longest)]
    if len(parts) < 2 or not json_layouts.are_symbols(part.key for part in parts):
        return []
    label_header, labels = _labels(parts)
    headers = [_header(part) for part in parts]
    are_same = all(header == headers[0] for header in headers)
    names = headers[0] if are_same else list(dict.fromkeys(n for row in headers for n in row))
    check_area(sum(len(part.table.rows) for part in parts), len(names))
    stacked: Rows = [[*label_header, *names]]
    for part, header, label in zip(parts, headers, labels, strict=True):
        for row in part.table.rows[1:]:
            cells = row if are_same else map(dict(zip(header, row, strict=False)).get, names)
            stacked.append([label, *cells] if label_header else list(cells))
    return stacked


def _header(part: _Part) -> list[str]:
    """Return a part's header. A column that was named after the part's key holds its values."""
    header = [str(name) for name in part.table.rows[0]]
    return ["Value" if part.key and name == part.key else name for name in header]


def _are_alike(part: _Part, other: _Part) -> bool:
    """Tell whether two tables have the same columns, or nearly so if both belong to symbols."""
    header, other_header = set(_header(part)), set(_header(other))
    are_of_symbols = all(each.key.isupper() or symbol_of(each.child) for each in (part, other))
    return header == other_header or (are_of_symbols and len(header & other_header) > 1)


def _labels(parts: list[_Part]) -> tuple[list[str], list[str]]:
    """Return the header of the column that tells the parts apart, if one is needed, and its cells.

    A part may be a symbol's history, a day's quotes, or a page of one long table.
    """
    rows = parts[0].table.rows
    if not _has_dates(rows):
        dates = [_date_of(part) for part in parts]
        if all(dates):
            return ["Date"], dates
    labels = [symbol_of(part.child) or part.key for part in parts]
    if _symbol_column(rows) is not None:
        return [], labels
    # Pages, or years, of one series have no first cell in common, which is usually the date.
    first_cells = [str(row[0]) for part in parts for row in part.table.rows[1:] if row]
    are_pages = len(set(first_cells)) == len(first_cells) and _has_dates([row[:1] for row in rows])
    if are_pages and all(not label or _is_period(label) for label in labels):
        return [], labels
    return ["Symbol"], [labels[at] or _identifier(part, at) for at, part in enumerate(parts)]


def _is_period(label: str) -> bool:
    """Tell whether a label is a year or a date in figures, and not a ticker such as 2002.T."""
    return bool(re.fullmatch(r"(19|20)\d\d(-?\d\d){0,2}", label))


def _scalars(part: _Part) -> dict[str, str]:
    fields = part.child.items() if isinstance(part.child, dict) else ()
    return {key: as_text(value) for key, value in fields if is_scalar(value)}


def _date_of(part: _Part) -> str:
    """Return the date that a part has as its key or among its own fields, or an empty string."""
    texts = [part.key, *_scalars(part).values()]
    named = [text for key, text in _scalars(part).items() if role_of(key) is Role.DATE]
    return next((text for text in texts if kind_of(text) is CellKind.DATE), "".join(named[:1]))


def _identifier(part: _Part, position: int) -> str:
    """Name a part that states no symbol by its id or label, or else by its place."""
    scalars = {key.lower(): text for key, text in _scalars(part).items()}
    names = (scalars.get(key) for key in ("id", "label", "key", "title", "s"))
    return next(filter(None, names), f"series {position + 1}")
