"""The largest table in a JSON document becomes a rectangle of cells."""

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, TypeAlias

from evtcli.data.tables.formats import grid
from evtcli.errors import DataError

Rows: TypeAlias = list[list[object]]
"""The first is the header."""

_DEEPEST = 8
_COLUMN_NAMES = ("columns", "column_names", "fields", "header", "headers")


def to_grid(text: str) -> grid.Grid:
    try:
        try:
            document = json.loads(text)
        except json.JSONDecodeError:
            document = [json.loads(line) for line in text.splitlines() if line.strip()]
    except (ValueError, RecursionError):
        raise DataError("it is not valid JSON, and may be cut short; download it again") from None
    path, rows = max(_tables(document, (), {}), key=lambda found: len(found[1]), default=((), []))
    if len(rows) < 3:
        raise DataError("its JSON holds no table, as when a request is refused; check the download")
    found = grid.from_rows(rows, json=" › ".join(path) or "the whole document")
    return replace(found, may_group_by_points=False)


def _tables(
    node: Any, path: tuple[str, ...], parent: dict[str, Any]
) -> Iterator[tuple[tuple[str, ...], Rows]]:
    if len(path) > _DEEPEST or not isinstance(node, list | dict) or not node:
        return
    name = path[-1] if path else "Value"
    if rows := _of_list(node, name, parent) if isinstance(node, list) else _of_dict(node, name):
        yield path, rows
        if len(rows) > 20:
            return
    if isinstance(node, dict):
        for key, child in node.items():
            yield from _tables(child, (*path, key), node)
    else:
        for child in node[:20]:
            yield from _tables(child, (*path, name), {})


def _is_single(value: Any) -> bool:
    return not isinstance(value, list | dict)


def _are_dates(keys: Any) -> bool:
    return all(key[:4].isdigit() or grid.kind_of(key) is grid.Cell.DATE for key in keys)


def _of_records(records: list[dict[str, Any]]) -> Rows:
    flat = [dict(_flattened(record)) for record in records]
    names = list(dict.fromkeys(key for record in flat for key in record))
    grid.check_area(len(flat), len(names))
    return [list(names), *([record.get(name) for name in names] for record in flat)]


def _flattened(record: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if _is_single(value):
            yield key, value
        elif isinstance(value, dict):
            yield from (
                (k if k not in record else f"{key} {k}", v)
                for k, v in value.items()
                if _is_single(v)
            )


def _of_list(node: list[Any], name: str, parent: dict[str, Any]) -> Rows:
    if all(isinstance(item, dict) for item in node):
        return _of_records(node)
    if not all(isinstance(item, list) and all(map(_is_single, item)) for item in node):
        return (
            [[name], *([item] for item in node)]
            if not parent and all(map(_is_single, node))
            else []
        )
    names = next((parent[key] for key in _COLUMN_NAMES if isinstance(parent.get(key), list)), None)
    if names and isinstance(index := parent.get("index"), list) and len(index) == len(node):
        return [["Date", *names], *([day, *row] for day, row in zip(index, node, strict=True))]
    return [names or (["Date", name] if len(node[0]) == 2 else []), *node]


def _of_dict(node: dict[str, Any], name: str) -> Rows:
    values = list(node.values())
    if len(node) > 1 and _are_dates(node):
        return _of_records(
            [{"Date": key, **(v if isinstance(v, dict) else {name: v})} for key, v in node.items()]
        )
    if all(isinstance(v, dict) and v and all(map(_is_single, v.values())) for v in values):
        keys = list(dict.fromkeys(key for column in values for key in column))
        if _are_dates(keys) or all(map(str.isdigit, keys)):
            grid.check_area(len(keys), len(node))
            return [["", *node], *([key, *(column.get(key) for column in values)] for key in keys)]
    are_records = all(
        isinstance(v, list) and v and all(isinstance(r, dict) for r in v) for v in values
    )
    if are_records and len(node) > 1 and len({frozenset(v[0]) for v in values}) == 1:
        return _of_records([{"Symbol": key, **row} for key, own in node.items() for row in own])
    arrays = dict(_arrays(node, 0))
    longest = max(map(len, arrays.values()), default=0)
    columns = {key: own for key, own in arrays.items() if len(own) == longest}
    if len(columns) < 2 or columns.keys() & set(_COLUMN_NAMES):
        return []
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def _arrays(node: dict[str, Any], depth: int) -> Iterator[tuple[str, list[Any]]]:
    """Columns as arrays. Beside one, others may lie deeper, as in Yahoo's chart."""
    own = {k: v for k, v in node.items() if isinstance(v, list) and v and all(map(_is_single, v))}
    yield from own.items()
    if (own or depth) and depth < 3:
        for child in node.values():
            inner = child[0] if isinstance(child, list) and len(child) == 1 else child
            yield from _arrays(inner, depth + 1) if isinstance(inner, dict) else ()
