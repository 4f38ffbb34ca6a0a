"""Results as JSON and as CSV."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

from evtcli.text import printable

SCHEMA = 1
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def json_text(command: str, results: Sequence[Any], errors: Iterable[Any]) -> str:
    import json

    listed = [{"source": error.source, "message": error.message} for error in errors]
    whole = {"schema": SCHEMA, "command": command, "results": results, "errors": listed}
    return json.dumps(whole, indent=2, allow_nan=False) + "\n"


def csv_text(rows: Sequence[dict[str, Any]]) -> str:
    buffer = io.StringIO()
    columns = list(dict.fromkeys(key for row in rows for key in row))
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerows([map(_cell, columns)] if rows else [])
    writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    return buffer.getvalue()


def _cell(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    if not isinstance(value, str):
        return value
    is_formula = value.startswith(_FORMULA_STARTS) or value.lstrip().startswith(_FORMULA_STARTS)
    return f"'{printable(value)}" if is_formula else printable(value)
