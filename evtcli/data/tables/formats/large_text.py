"""A look at samples of a very large text, to refuse one that is no table before it is split.

Splitting takes several times a text's size in memory, and a small archive can expand to the limit.
"""

import csv
from collections import Counter

from evtcli.data.tables.formats.delimiters import DELIMITER_NAMES
from evtcli.data.tables.formats.grid import CellKind, kind_of
from evtcli.errors import DataError

# These sizes are set by hand.
MIN_BYTES = 1 << 25
"""32 MiB. A smaller text is simply read."""
_SAMPLES = 9
_SAMPLE_BYTES = 1 << 21
"""This holds a few rows of the widest table that is allowed."""
_SAMPLE_LINES = 40
_SAMPLE_LINE_LENGTH = 2000


def as_ascii(content: bytes) -> str:
    """Return the ASCII characters of a text, which are much the same in every encoding."""
    return content.replace(b"\0", b"").decode("ascii", "ignore")


def check_is_table(content: bytes) -> None:
    """Raise a `DataError` unless most of a few evenly spaced samples are rows of a table."""
    starts = range(0, len(content), len(content) // _SAMPLES + 1)
    samples = [_whole_lines(content[start : start + _SAMPLE_BYTES]) for start in starts]
    table_count = sum(map(_has_data_column, samples))
    # A spreadsheet may pad its table with a million rows of bare separators.
    padding_count = sum(bool(lines) and not "".join(lines).strip(',;|"') for lines in samples)
    if not (table_count or padding_count) or 2 * (table_count + padding_count) < len(samples):
        raise DataError(
            f"it holds {len(content) >> 20:,} MiB, most of which is no table of numbers; check "
            "that the export or download succeeded"
        )
    if not table_count and not any(map(str.isdigit, as_ascii(content[: _SAMPLE_LINE_LENGTH * 50]))):
        raise DataError("it holds no numbers; check that the export or download succeeded")


def _whole_lines(sample: bytes) -> list[str]:
    """Return the first lines that are not blank, without the two that the sample cuts."""
    text = as_ascii(sample).replace("\r", "\n")
    lines = text.split("\n", 4 * _SAMPLE_LINES)[1:-1]
    return [line[:_SAMPLE_LINE_LENGTH] for line in lines if line.strip()][:_SAMPLE_LINES]


def _has_data_column(lines: list[str]) -> bool:
    """Tell whether, by some delimiter, one column has a number or a date in half of the lines."""
    for delimiter in DELIMITER_NAMES:
        counts = Counter(
            column
            for line in lines
            for row in csv.reader([line], delimiter=delimiter, skipinitialspace=True)
            for column, cell in enumerate(row)
            if kind_of(cell.strip()) in (CellKind.NUMBER, CellKind.DATE)
        )
        if counts and 2 * max(counts.values()) >= len(lines):
            return True
    return False
