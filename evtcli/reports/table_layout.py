"""Fit a table into a width, for the outputs that cannot scroll: the terminal and LaTeX.

Headings wrap first, and then the text columns. A table that is still too wide is split into
parts, each of which repeats the columns that name the rows. A cell of figures is never broken.
"""

import unicodedata
from collections.abc import Sequence
from typing import TypeAlias

from evtcli.reports.document import Table
from evtcli.text import printable

COLUMN_GAP = 2
_MIN_TEXT_WIDTH = 20
"""A text column is not wrapped to fewer characters than this. It was set by eye."""
_MAX_LABEL_COLUMNS = 3

_ZERO_WIDTH_CATEGORIES = ("Mn", "Me", "Cf")
"""Unicode's non-spacing marks, enclosing marks and format characters."""
_DOUBLE_WIDTH_CLASSES = ("W", "F")
"""Unicode's East Asian wide and full-width characters."""

Part: TypeAlias = dict[int, int]
"""The index and the width of each column in one part of a table, from left to right."""


def parts(table: Table, width: int) -> list[Part]:
    """Return the columns of each part. A table that fits has one part."""
    columns = range(len(table.columns))
    cell_widths = [
        max((display_width(printable(row[index])) for row in table.rows), default=0)
        for index in columns
    ]
    headings = [printable(heading) for heading in table.columns]
    natural = {i: max(cell_widths[i], display_width(headings[i]), 1) for i in columns}
    if total_width(natural) <= width:
        return [natural]

    # Half the line is the most for one word, so that a long name leaves room for a figure.
    longest_word = [min(_longest_word([heading]), width // 2) for heading in headings]
    unwrapped_cells = {i: max(cell_widths[i], longest_word[i], 1) for i in columns}
    narrowest = dict(unwrapped_cells)
    for index in set(table.words) & set(columns):
        word = _longest_word([printable(row[index]) for row in table.rows])
        wrapped = max(_MIN_TEXT_WIDTH, min(word, width // 2), longest_word[index])
        narrowest[index] = min(narrowest[index], wrapped)
    return [
        _widened(_widened(part, unwrapped_cells, width), natural, width)
        for part in _split(narrowest, _label_count(table), _qualifiers(headings), width)
    ]


def total_width(part: Part) -> int:
    """The characters that the columns take, with the gaps between them."""
    return sum(part.values()) + COLUMN_GAP * (len(part) - 1)


def _longest_word(cells: Sequence[str]) -> int:
    return max((display_width(word) for cell in cells for word in cell.split(" ")), default=0)


def _label_count(table: Table) -> int:
    """The fewest leading columns that tell the rows apart. A blank label repeats the one above."""
    labels: list[tuple[str, ...]] = []
    for row in table.rows:
        above = labels[-1] if labels else row
        labels.append(tuple(a or b for a, b in zip(row[:_MAX_LABEL_COLUMNS], above, strict=False)))
    for count in range(1, _MAX_LABEL_COLUMNS + 1):
        if len({label[:count] for label in labels}) == len(labels):
            return count
    return 1


def _qualifiers(headings: Sequence[str]) -> set[int]:
    """The columns that mean nothing without the one before: intervals, and repeated headings."""
    return {
        index
        for index, heading in enumerate(headings)
        if "interval" in heading.lower() or headings.count(heading) > 1
    }


def _split(widths: Part, label_count: int, qualifiers: set[int], width: int) -> list[Part]:
    """Deal the columns into the fewest parts that fit, and make those about equally wide."""
    columns = list(widths.items())
    while label_count > 1 and any(
        total_width(dict([*columns[:label_count], column])) > width
        for column in columns[label_count - 1 :]
    ):
        label_count -= 1
    labels = dict(columns[:label_count])
    groups: list[Part] = []
    for index, column_width in columns[label_count:]:
        column = {index: column_width}
        if groups and index in qualifiers and total_width(labels | groups[-1] | column) <= width:
            groups[-1] |= column
        else:
            groups.append(column)

    def deal(limit: int) -> list[Part]:
        dealt = [dict(labels)]
        for group in groups:
            if total_width(dealt[-1] | group) > limit and dealt[-1] != labels:
                dealt.append(dict(labels))
            dealt[-1] |= group
        return dealt

    fewest = len(deal(width))
    return next(dealt for limit in range(width + 1) if len(dealt := deal(limit)) == fewest)


def _widened(part: Part, wanted: Part, width: int) -> Part:
    """Give the spare room to the columns, beginning with those that need the least."""
    widened = dict(part)
    for index in sorted(part, key=lambda index: wanted[index] - part[index]):
        spare = max(width - total_width(widened), 0)
        widened[index] = min(wanted[index], widened[index] + spare)
    return widened


def wrap_cell(cell: str, width: int) -> list[str]:
    """Break a cell at its spaces, and inside a word only if that is wider than the column."""
    if display_width(cell) <= width:
        return [cell]
    lines = [""]
    for word in cell.split():
        if lines[-1] and display_width(f"{lines[-1]} {word}") > width:
            lines.append("")
        for character in f" {word}" if lines[-1] else word:
            if lines[-1] and display_width(lines[-1] + character) > width:
                lines.append("")
            lines[-1] += character
    return lines


def display_width(cell: str) -> int:
    """Count terminal columns: two for a Chinese character, and none for a combining accent."""
    if cell.isascii():
        return len(cell)
    return sum(
        2 if unicodedata.east_asian_width(character) in _DOUBLE_WIDTH_CLASSES else 1
        for character in cell
        if unicodedata.category(character) not in _ZERO_WIDTH_CATEGORIES
    )
