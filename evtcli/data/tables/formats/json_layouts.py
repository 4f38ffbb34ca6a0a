"""The ways in which one node of a JSON document may lay out a table."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, TypeAlias

from evtcli.data.tables.cells.vocabulary import Role, role_of
from evtcli.data.tables.formats.grid import CellKind, check_area, kind_of

Rows: TypeAlias = list[list[object]]
"""A table whose first row is the header. An empty list means that a node is not a table."""

_COLUMN_NAME_KEYS = ("columns", "column_names", "fields", "header", "headers")
"""The keys under which an object lists the column names of the rows beside them."""
_MAX_ARRAY_DEPTH = 3
"""How far below an object the arrays that form its columns may lie. It is set by hand."""


class _Field(NamedTuple):
    """A value that becomes a cell or a column, with the name of the nested object that holds it."""

    owner: str
    key: str
    value: Any


def list_table(items: list[Any], name: str, parent: dict[str, Any]) -> Rows:
    """Read a list of records, a list of rows, or a list of values that stands in no object."""
    if all(isinstance(item, dict) for item in items):
        return _records_table(items)
    if not parent and are_scalars(items):
        return [[name], *([item] for item in items)]
    if not all(isinstance(item, list) and are_scalars(item) for item in items):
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


def object_table(node: dict[str, Any], name: str) -> Rows:
    """Read an object in the first of three layouts that it fits."""
    return _rows_by_date(node, name) or _columns_by_row_key(node) or _parallel_arrays(node)


def _rows_by_date(node: dict[str, Any], name: str) -> Rows:
    """Read {date: record} or {date: value}."""
    if len(node) < 2 or not _are_dates(node):
        return []
    first = next(iter(node.values()))
    if isinstance(first, dict) and first and all(kind_of(key) is CellKind.DATE for key in first):
        # The outer keys are numeric symbols, such as 7203.T.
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
        if not (isinstance(column, dict) and column and are_scalars(column.values())):
            return []
    row_keys = list(dict.fromkeys(key for column in columns for key in column))
    if not (_are_dates(row_keys) or all(map(str.isdigit, row_keys))):
        return []
    check_area(len(row_keys), len(columns))
    return [["", *node], *([key, *(column.get(key) for column in columns)] for key in row_keys)]


def _parallel_arrays(node: dict[str, Any]) -> Rows:
    """Read {column: [value, ...]}, from the arrays that share the greatest length."""
    arrays = _by_distinct_name(list(_find_arrays(node, "", 0)))
    longest = max(map(len, arrays.values()), default=0)
    columns = {name: array for name, array in arrays.items() if len(array) == longest}
    if len(columns) < 2 or columns.keys() & set(_COLUMN_NAME_KEYS):
        return []
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def _find_arrays(node: dict[str, Any], owner: str, depth: int) -> Iterator[_Field]:
    """Yield an object's arrays of scalars, and if it has any, those nested in it.

    Yahoo's chart reply has its timestamps at the top and its prices two levels down.
    """
    arrays = [
        _Field(owner, key, value)
        for key, value in node.items()
        if isinstance(value, list) and value and are_scalars(value)
    ]
    yield from arrays
    if (depth == 0 and not arrays) or depth >= _MAX_ARRAY_DEPTH:
        return
    for key, child in node.items():
        items = child if isinstance(child, list) else [child]
        for item in items:
            if isinstance(item, dict) and (len(items) == 1 or symbol_of(item)):
                yield from _find_arrays(item, symbol_of(item) or owner or key, depth + 1)


def _by_distinct_name(fields: list[_Field]) -> dict[str, Any]:
    """Name each value by its key, and by its owner too where several symbols have that key."""
    owners: dict[str, set[str]] = {}
    for field in fields:
        owners.setdefault(field.key, set()).add(field.owner)
    values = {}
    for owner, key, value in fields:
        if owner and len(owners[key]) > 1 and are_symbols(owners[key] - {""}):
            key = f"{owner} {key}" if role_of(key) not in (None, Role.DATE) else owner
        values[key] = value
    return values


def _records_table(records: list[dict[str, Any]]) -> Rows:
    """Give each record a row, and each field that any record has a column."""
    flat_records = [_flatten(record) for record in records]
    names = list(dict.fromkeys(name for record in flat_records for name in record))
    check_area(len(flat_records), len(names))
    return [list(names), *([record.get(name) for name in names] for record in flat_records)]


def _flatten(record: dict[str, Any]) -> dict[str, Any]:
    """Return the scalar fields of a record, and of the objects one level inside it."""
    if are_scalars(record.values()):
        return record
    fields = []
    for key, value in record.items():
        if is_scalar(value):
            fields.append(_Field("", key, value))
        elif isinstance(value, dict):
            for inner_key, inner_value in value.items():
                if is_scalar(inner_value):
                    # A ticker's fields bear its name even on a day when it is the only one.
                    is_ticker = key.isupper() and not role_of(key) and role_of(inner_key)
                    name = f"{key} {inner_key}" if inner_key in record or is_ticker else inner_key
                    fields.append(_Field(key, name, inner_value))
    return _by_distinct_name(fields)


def symbol_of(node: Any) -> str:
    """Return the symbol that an object, or one directly inside it such as "meta", states."""
    if not isinstance(node, dict):
        return ""
    for holder in [node, *(child for child in node.values() if isinstance(child, dict))]:
        keys = [key for key, value in holder.items() if value and isinstance(value, str | int)]
        if keys := [key for key in keys if role_of(key) is Role.SYMBOL]:
            return str(holder[min(keys, key=lambda key: key.lower() not in ("symbol", "ticker"))])
    return ""


def are_symbols(keys: Iterable[str]) -> bool:
    """Tell whether keys name series, rather than fields such as "prices" and "total_volumes"."""
    return all(
        key.isupper() or not (role_of(key) or role_of(key.removesuffix("s"))) for key in keys
    )


def is_scalar(value: Any) -> bool:
    """Tell whether a value is neither a list nor an object."""
    return not isinstance(value, list | dict)


def are_scalars(values: Iterable[Any]) -> bool:
    """Tell whether no value is a list or an object."""
    return all(map(is_scalar, values))


def _are_dates(keys: Iterable[str]) -> bool:
    return all(key[:4].isdigit() or kind_of(key) is CellKind.DATE for key in keys)
