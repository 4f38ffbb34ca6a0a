"""A folder as a source: which of its files are read, and why the others are not."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from evtcli.errors import DataError

_TABLE_SUFFIXES = {
    *(".csv", ".tsv", ".tab", ".psv", ".txt", ".dat", ".prn", ".json", ".jsonl", ".ndjson"),
    *(".html", ".htm", ".xml", ".xls", ".xlsx", ".xlsm", ".xlsb", ".ods", ".parquet", ".pq"),
    *(".gz", ".zip"),
}
_DOCUMENTATION = re.compile(r"(readme|licen[cs]e)\b", re.IGNORECASE)
_HIDDEN_PREFIXES = (".", "~$")
"""Excel names the lock file of an open workbook with the second."""
_HEAD_BYTES = 8192
_OWN_OUTPUT = (
    r"(?s)\A\{\s*\"schema\": \d+,\s*\"command\":"  # JSON
    r"|\Aname,source,first,last,n,"  # CSV, and summary.csv
    r"|\Aname,period,(?:date,)?loss,"  # --forecasts
    r"|\A<!DOCTYPE html>.*<link rel=\"icon\" href=\"data:,\">"  # a page
    r"|\A[^\n]*\n[^\n]* · [\w ]+ \([\d,]+\) ·|\n─{9,}\n"  # the subtitle or the rule of a table
)
"""How each of evtcli's outputs begins. Prices from `fetch` are meant to be read, and are absent."""


class FolderFile(str):
    """The path of a file that was found in a folder, and so not chosen by the user."""


def files_in(
    folder: str, other_inputs: Iterable[str]
) -> tuple[list[FolderFile], dict[str, list[str]]]:
    """Return the files to read in order of name, and the names of the others under each reason.

    `other_inputs` are the files that the run reads for another purpose, such as its holdings. An
    output is known by its content and never by its name, so that a price file which -o names by
    mistake remains a source, and is protected as one.
    """
    try:
        paths = sorted(Path(folder).iterdir())
    except OSError as error:
        raise DataError(f"it cannot be listed ({error.strerror}); check its permissions") from None
    taken = set(map(os.path.realpath, other_inputs))
    files: list[FolderFile] = []
    skipped: dict[str, list[str]] = {}
    for path in paths:
        if reason := _why_skipped(path, taken):
            skipped.setdefault(reason, []).append(path.name)
        else:
            # A bare name such as "-" or "yahoo:X" would not be taken for a path.
            files.append(FolderFile(os.path.join(folder, path.name)))  # noqa: PTH118
    return files, skipped


def _why_skipped(path: Path, other_inputs: set[str]) -> str | None:
    if path.name.startswith(_HIDDEN_PREFIXES):
        return "hidden"
    if path.is_dir():
        return "subfolder"
    if os.path.realpath(path) in other_inputs:
        return "named by an option"
    # A pipe would block. A broken link stays, so that reading it reports the missing file.
    is_special = path.exists() and not path.is_file()
    if is_special or path.suffix.lower() not in _TABLE_SUFFIXES or _DOCUMENTATION.match(path.name):
        return "not a table"
    return "written by evtcli" if _is_own_output(path) else None


def _is_own_output(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return bool(re.search(_OWN_OUTPUT, file.read(_HEAD_BYTES).decode(errors="replace")))
    except OSError:
        return False
