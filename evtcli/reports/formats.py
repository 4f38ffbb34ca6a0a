"""The machine-readable outputs, JSON and CSV."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

from evtcli.text import printable

SCHEMA = 1
"""The version of the JSON layout, which every JSON output states."""
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
"""The first characters with which a spreadsheet may take a cell for a formula."""


def format_json(command: str, results: Sequence[Any], errors: Iterable[Any]) -> str:
    """Return a command's JSON output, with a result or an error for each series.

    Each error needs a `source` and a `message`. A NaN or an infinity in `results` raises
    ValueError, since JSON has no way to write one.
    """
    import json  # Imported here so that printing a table does not wait for it.

    output = {
        "schema": SCHEMA,
        "command": command,
        "results": results,
        "errors": [{"source": error.source, "message": error.message} for error in errors],
    }
    return json.dumps(output, indent=2, allow_nan=False) + "\n"


def format_csv(rows: Sequence[dict[str, Any]]) -> str:
    """Return the rows as CSV, with a column for every key in order of first appearance.

    A missing key or None gives an empty cell. Without rows there is no header either.
    """
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    columns = list(dict.fromkeys(key for row in rows for key in row))
    if rows:
        writer.writerow(_safe_cell(column) for column in columns)
    for row in rows:
        writer.writerow(_safe_cell(row.get(column)) for column in columns)
    return buffer.getvalue()


def _safe_cell(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if not isinstance(value, str):
        return value
    is_formula = value.startswith(_FORMULA_STARTS) or value.lstrip().startswith(_FORMULA_STARTS)
    return f"'{printable(value)}" if is_formula else printable(value)
