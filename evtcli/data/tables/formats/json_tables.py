"""The search for the longest table in a JSON document, which becomes a grid of cells."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, TypeAlias

from evtcli.data.tables.formats.grid import CellKind, Grid, check_area, from_rows, kind_of
from evtcli.errors import DataError

Rows: TypeAlias = list[list[object]]
"""A table whose first row is the header. An empty list means that a node is not a table."""
KeyPath: TypeAlias = tuple[str, ...]
"""The keys that lead from the root of the document to a node."""

_COLUMN_NAME_KEYS = ("columns", "column_names", "fields", "header", "headers")
"""The keys under which an object lists the column names of the rows beside them."""

# These limits are set by hand, not fitted.
_MIN_ROWS = 3
"""A header and two rows of data."""
_MAX_DEPTH = 8
_MAX_ROWS_SEARCHED = 20
"""Nested tables are sought in this many items of a list, and never inside a longer table."""
_MAX_ARRAY_DEPTH = 3
"""How far below an object the arrays that form its columns may lie."""


def to_grid(text: str) -> Grid:
    """Return the table with the most rows in a JSON or JSON Lines document."""
    tables = _find_tables(_parse(text), (), {})
    path, rows = max(tables, key=lambda table: len(table[1]), default=((), []))
    if len(rows) < _MIN_ROWS:
        raise DataError("its JSON holds no table, as when a request is refused; check the download")
    grid = from_rows(rows, json=" › ".join(path) or "the whole document")
    return replace(grid, may_use_point_for_thousands=False)


def _parse(text: str) -> Any:
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError:
            return [json.loads(line) for line in text.splitlines() if line.strip()]
    except (ValueError, RecursionError):
        raise DataError("it is not valid JSON, and may be cut short; download it again") from None


def _find_tables(
    node: Any, path: KeyPath, parent: dict[str, Any]
) -> Iterator[tuple[KeyPath, Rows]]:
    """Yield every table at or below a node. `parent` is the object that holds it, or is empty."""
    if len(path) > _MAX_DEPTH or _is_scalar(node) or not node:
        return
    name = path[-1] if path else "Value"
    rows = _list_table(node, name, parent) if isinstance(node, list) else _object_table(node, name)
    if rows:
        yield path, rows
    if len(rows) > _MAX_ROWS_SEARCHED:
        return
    if isinstance(node, dict):
        for key, child in node.items():
            yield from _find_tables(child, (*path, key), node)
    else:
        for child in node[:_MAX_ROWS_SEARCHED]:
            yield from _find_tables(child, (*path, name), {})


def _list_table(items: list[Any], name: str, parent: dict[str, Any]) -> Rows:
    """Read a list of records, a list of rows, or a list of values that stands in no object."""
    if all(isinstance(item, dict) for item in items):
        return _records_table(items)
    if not parent and _are_scalars(items):
        return [[name], *([item] for item in items)]
    if not all(isinstance(item, list) and _are_scalars(item) for item in items):
        return []

    header = next(
        (parent[key] for key in _COLUMN_NAME_KEYS if isinstance(parent.get(key), list)), None
    )
    if not header:
        are_pairs = len(items[0]) == 2
        return [["Date", name] if are_pairs else [], *items]
    index = parent.get("index")
    if isinstance(index, list) and len(index) == len(items):
        # This is the layout that pandas calls "split".
        return [["Date", *header], *([day, *row] for day, row in zip(index, items, strict=True))]
    return [header, *items]


def _object_table(node: dict[str, Any], name: str) -> Rows:
    """Read an object in the first of four layouts that it fits."""
    return (
        _rows_by_date(node, name)
        or _columns_by_row_key(node)
        or _records_by_symbol(node)
        or _parallel_arrays(node)
    )


def _rows_by_date(node: dict[str, Any], name: str) -> Rows:
    """Read {date: record} or {date: value}."""
    if len(node) < 2 or not _are_dates(node):
        return []
    records = [
        {"Date": day, **(entry if isinstance(entry, dict) else {name: entry})}
        for day, entry in node.items()
    ]
    return _records_table(records)


def _columns_by_row_key(node: dict[str, Any]) -> Rows:
    """Read {column: {date or row number: value}}, which pandas writes by default."""
    columns = list(node.values())
    for column in columns:
        if not (isinstance(column, dict) and column and _are_scalars(column.values())):
            return []
    row_keys = list(dict.fromkeys(key for column in columns for key in column))
    if not (_are_dates(row_keys) or all(map(str.isdigit, row_keys))):
        return []
    check_area(len(row_keys), len(columns))
    return [["", *node], *([key, *(column.get(key) for column in columns)] for key in row_keys)]


def _records_by_symbol(node: dict[str, Any]) -> Rows:
    """Read {symbol: [record, ...]} for several symbols whose records have the same fields."""
    if len(node) < 2 or not all(map(_is_list_of_records, node.values())):
        return []
    if len({frozenset(records[0]) for records in node.values()}) > 1:
        return []
    return _records_table(
        [{"Symbol": symbol, **record} for symbol, records in node.items() for record in records]
    )


def _parallel_arrays(node: dict[str, Any]) -> Rows:
    """Read {column: [value, ...]}, from the arrays that share the greatest length."""
    arrays = dict(_find_arrays(node, 0))
    longest = max(map(len, arrays.values()), default=0)
    columns = {name: array for name, array in arrays.items() if len(array) == longest}
    if len(columns) < 2 or columns.keys() & set(_COLUMN_NAME_KEYS):
        return []
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def _find_arrays(node: dict[str, Any], depth: int) -> Iterator[tuple[str, list[Any]]]:
    """Yield an object's arrays of scalars by key, and if it has any, those nested in it.

    Yahoo's chart reply has its timestamps at the top and its prices two levels down.
    """
    arrays = {
        key: value
        for key, value in node.items()
        if isinstance(value, list) and value and _are_scalars(value)
    }
    yield from arrays.items()
    if (depth == 0 and not arrays) or depth >= _MAX_ARRAY_DEPTH:
        return
    for child in node.values():
        unwrapped = child[0] if isinstance(child, list) and len(child) == 1 else child
        if isinstance(unwrapped, dict):
            yield from _find_arrays(unwrapped, depth + 1)


def _records_table(records: list[dict[str, Any]]) -> Rows:
    """Give each record a row, and each field that any record has a column."""
    flat_records = [dict(_flatten(record)) for record in records]
    names = list(dict.fromkeys(name for record in flat_records for name in record))
    check_area(len(flat_records), len(names))
    return [list(names), *([record.get(name) for name in names] for record in flat_records)]


def _flatten(record: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Yield the scalar fields of a record, and of the objects one level inside it."""
    for key, value in record.items():
        if _is_scalar(value):
            yield key, value
        elif isinstance(value, dict):
            for inner_key, inner_value in value.items():
                if _is_scalar(inner_value):
                    name = f"{key} {inner_key}" if inner_key in record else inner_key
                    yield name, inner_value


def _is_scalar(value: Any) -> bool:
    return not isinstance(value, list | dict)


def _are_scalars(values: Iterable[Any]) -> bool:
    return all(map(_is_scalar, values))


def _is_list_of_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(item, dict) for item in value)


def _are_dates(keys: Iterable[str]) -> bool:
    return all(key[:4].isdigit() or kind_of(key) is CellKind.DATE for key in keys)
