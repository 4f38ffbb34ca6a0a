"""The inference of the character that separates the cells of delimited text."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from evtcli.data.tables.formats.grid import CellKind, kind_of

NO_DELIMITER = "\0"
"""The delimiter of a file of one column. Decoded text never holds this character."""
DELIMITER_NAMES = {
    "\t": "tab",
    ";": "semicolon",
    "|": "bar",
    ",": "comma",
    " ": "space",
    NO_DELIMITER: "none",
}
"""The candidates, in the order of preference among equal scores."""

# These sizes and thresholds are set by hand, not fitted.
_CHUNK_CHARACTERS = 1 << 20
_SAMPLE_LINES = 30
"""The number of lines that are scored at each end of the text."""
_SAMPLE_TAIL_CHARACTERS = 1 << 15
_SAMPLE_LINE_LENGTH = 2000
_MIN_LEAD_OVER_ONE_COLUMN = 0.2
"""The lead in score that shows a space or a comma to be more than part of a date or a number."""
_MIN_LEAD_OF_SPACE = 0.05
"""The lead in score that the space needs over every other delimiter."""
_MIN_DATE_LENGTH = 5
"""Shorter text before a comma is taken as the whole part of a number, rather than as a date."""


def iter_lines(text: str) -> Iterator[str]:
    """Yield the lines of a text, with every kind of line break turned into a newline.

    The text is taken in chunks, since `StringIO` would hold a copy at four bytes a character.
    """
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHUNK_CHARACTERS) + 1 or len(text)
        yield from io.StringIO(text[start:end], newline=None)
        start = end


def infer_delimiter(text: str, decimal: str | None) -> str:
    """Return the delimiter that leaves the most digits in cells that are dates or numbers.

    `decimal` is the decimal mark that the user gave, if any.
    """
    lines = _sample_lines(text)
    candidates = [mark for mark in DELIMITER_NAMES if any(mark in line for line in lines)]
    scores = {mark: _parsable_share(lines, mark) for mark in [*candidates, NO_DELIMITER]}

    # Spaces also stand inside dates and numbers, so the space must win clearly.
    best_without_space = max(score for mark, score in scores.items() if mark != " ")
    space_must_beat = max(
        scores[NO_DELIMITER] + _MIN_LEAD_OVER_ONE_COLUMN, best_without_space + _MIN_LEAD_OF_SPACE
    )
    if scores.get(" ", 0) <= space_must_beat:
        scores.pop(" ", None)

    best = max(scores, key=lambda mark: scores[mark])
    if best == ",":
        reads_well_unsplit = scores[NO_DELIMITER] >= scores[","] - _MIN_LEAD_OVER_ONE_COLUMN
        if reads_well_unsplit and _is_one_column(lines, decimal):
            return NO_DELIMITER
    return best


def _sample_lines(text: str) -> list[str]:
    head = [line for line in islice(iter_lines(text), _SAMPLE_LINES) if line.strip()]
    tail = text[-_SAMPLE_TAIL_CHARACTERS:].splitlines()
    if len(text) > _SAMPLE_TAIL_CHARACTERS:
        # The first of these lines has probably lost its beginning.
        tail = tail[1:]
    return [line[:_SAMPLE_LINE_LENGTH].strip("\n ") for line in head + tail[-_SAMPLE_LINES:]]


def _parsable_share(lines: list[str], delimiter: str) -> float:
    """Return the share of all digits that this delimiter leaves in cells which are not plain text.

    A delimiter that leaves the typical row in one piece scores 0.
    """
    rows = [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines]
    rows = [row for row in rows if any(char.isdigit() for cell in row for char in cell)]
    if not rows:
        return 0.0
    [(typical_length, _)] = Counter(map(len, rows)).most_common(1)
    if delimiter != NO_DELIMITER and typical_length == 1:
        return 0.0
    all_digits = parsable_digits = 0
    for row in rows:
        for cell in row:
            digits = sum(map(str.isdigit, cell))
            all_digits += digits
            if kind_of(cell.strip()) is not CellKind.TEXT:
                parsable_digits += digits
    return parsable_digits / all_digits


def _is_one_column(lines: list[str], decimal: str | None) -> bool:
    """Tell whether lines such as 12,5 are one number each, not a date or counter and a value."""
    if decimal:
        has_grouped_thousands = bool(re.search(r"\d,\d{3}", "\n".join(lines)))
        return decimal == "," or has_grouped_thousands
    if kind_of(lines[0]) is CellKind.TEXT:
        # The first line is a header, which has a comma only if there are two columns.
        return "," not in lines[0]
    first_cells = [line.partition(",")[0] for line in lines[:_SAMPLE_LINES]]
    are_row_numbers = first_cells[:3] in (["0", "1", "2"], ["1", "2", "3"])
    may_be_dates = all(len(cell) >= _MIN_DATE_LENGTH for cell in first_cells)
    return not (are_row_numbers or may_be_dates)
