"""Every table in a command's JSON, as a DataFrame."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from evtcli.analysis.results import JsonObject, scalar_columns

if TYPE_CHECKING:
    import pandas as pd

_ROW_LABELS = ("name", "method", "level", "column", "block")
"""The keys that say which row a nested table belongs to."""


def tables_of(results: Sequence[JsonObject], own_key: str | None) -> "dict[str, pd.DataFrame]":
    """Return the tables of all series by their path in the JSON, such as "gev.return_levels".

    Paths below `own_key`, under which a command keeps its whole result, leave that key out. A
    list of objects gives a row for each, and a single object one row. Each row begins with the
    name of its series, and with the labels of the row that it is nested in.
    """
    rows = defaultdict[str, list[JsonObject]](list)
    for result in results:
        labels = {"series": result["series"]["name"]}
        for key, value in result.items():
            # A list without rows is an empty table, so that a script can rely on its name.
            for name, item in value.items() if key == own_key else [(key, value)]:
                if item == []:
                    rows.setdefault(name, [])
            for path, row in _rows(key, value, labels):
                rows[path.removeprefix(f"{own_key}.")].append(row)
    return {path: data_frame(table) for path, table in rows.items()}


def data_frame(rows: Sequence[JsonObject]) -> "pd.DataFrame":
    """Return rows as a DataFrame, in which a column that has no value at all is NaN."""
    import pandas as pd

    frame = pd.DataFrame(rows)
    return frame.astype(dict.fromkeys(frame.columns[frame.isna().all()], float))


def _rows(path: str, value: Any, labels: JsonObject) -> Iterator[tuple[str, JsonObject]]:
    if _is_list_of_objects(value):
        for row in value:
            row_labels = {key: row[key] for key in _ROW_LABELS if key in row}
            yield from _rows_of_object(path, row, labels, labels | row_labels)
    elif _is_object_of_columns(value):
        columns = {key: cells for key, cells in value.items() if isinstance(cells, list)}
        for cells in zip(*columns.values(), strict=True):
            yield path, labels | value | dict(zip(columns, cells, strict=True))
    elif isinstance(value, dict) and value:
        yield from _rows_of_object(path, value, labels, labels)


def _rows_of_object(
    path: str, value: JsonObject, labels: JsonObject, nested_labels: JsonObject
) -> Iterator[tuple[str, JsonObject]]:
    nested = {key: item for key, item in value.items() if _holds_a_table(item)}
    cells = {key: item for key, item in value.items() if key not in nested}
    lists = {key: item for key, item in cells.items() if isinstance(item, list)}
    if cells:
        yield path, labels | _columns(cells) | lists
    for key, item in nested.items():
        if key == "by_holding":
            column = "change" if path == "change" else "loss"
            item = [{"symbol": symbol, column: amount} for symbol, amount in item.items()]
        yield from _rows(f"{path}.{key}", item, nested_labels)


def _columns(cells: JsonObject) -> JsonObject:
    """Flatten estimates as CSV does. A row's own "value" keeps its name."""
    return {name or "value": cell for name, cell in scalar_columns(cells)}


def _holds_a_table(value: Any) -> bool:
    is_estimate = isinstance(value, dict) and value.keys() == {"value", "se", "lower", "upper"}
    return _is_list_of_objects(value) or (isinstance(value, dict) and not is_estimate)


def _is_list_of_objects(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(v, dict) for v in value)


def _is_object_of_columns(value: Any) -> bool:
    """Whether it holds several equally long lists of numbers, as a threshold sweep does."""
    lists = [v for v in value.values() if isinstance(v, list)] if isinstance(value, dict) else []
    is_numeric = all(isinstance(cell, int | float | None) for cells in lists for cell in cells)
    return len(lists) > 1 and is_numeric and len(set(map(len, lists))) == 1 and bool(lists[0])
