"""The choice of a table in a web page, and the placing of its cells in a grid."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from evtcli.data.tables.formats import html_scanner
from evtcli.data.tables.formats.grid import (
    TEXT_DTYPE,
    CellKind,
    Grid,
    as_text,
    check_area,
    kind_of,
)
from evtcli.data.tables.formats.html_scanner import Cell, HtmlTable
from evtcli.errors import DataError, Notice
from evtcli.text import short_list

# These limits are set by hand.
_MAX_COLSPAN = 50
_MAX_LAYOUT_ROWS = 10
"""A table with more rows than this holds data, even if every row has a table inside it."""
_ALWAYS_SAFE_AREA = 1 << 21
_MAX_AREA_PER_CELL = 10
"""A table beyond the safe area may span this many positions for each cell that the page writes."""


def to_grid(page: str, requested_table: int | None) -> Grid | None:
    """Read the table that --table asks for, or else the longest. Return None if there is none.

    Tables are numbered from 1. Those of one row, and those that only lay out others, do not count.
    """
    all_tables, is_cut_off = html_scanner.scan(page)
    tables = list(filter(_may_hold_data, all_tables))
    if not tables:
        return None
    if requested_table and requested_table > len(tables):
        raise DataError(f"it has only {len(tables)} tables; lower --table")
    notices = []
    if is_cut_off:
        message = "The page breaks off in a table, and any unfinished row was left out; "
        notices.append(Notice("cut_file", message + "download it again."))

    def read(index: int, reason: str = "") -> Grid:
        description = f"{index + 1} of {len(tables)} in the page{reason}"
        return replace(_place_cells(tables[index]), choices={"table": description}, notices=notices)

    if requested_table or len(tables) == 1:
        return read((requested_table or 1) - 1)
    longest, *others = sorted(range(len(tables)), key=lambda index: -len(tables[index].rows))
    grid = read(longest, ", the longest (--table picks another)")
    # A history may be split into pages, or by a stray <table>.
    kinds = _row_kinds(tables[longest])
    alike = [str(index + 1) for index in sorted(others) if _row_kinds(tables[index]) == kinds]
    if alike and CellKind.DATE in kinds:
        message = (
            f"The page has several dated tables of one form, and only table {longest + 1} is read. "
            f"--table picks {short_list(alike)}."
        )
        grid = replace(grid, notices=[*notices, Notice("several_tables", message)])
    return replace(grid, others=[partial(read, index) for index in others])


def _may_hold_data(table: HtmlTable) -> bool:
    row_count = len(table.rows)
    return row_count - len(table.rows_with_tables) > 1 or row_count > _MAX_LAYOUT_ROWS


def _row_kinds(table: HtmlTable) -> list[CellKind]:
    return [kind_of(as_text(cell.text)) for cell in table.rows[len(table.rows) // 2]]


def _place_cells(table: HtmlTable) -> Grid:
    """Lay a table out. A cell's text is repeated down the rows that it spans, but not across."""
    max_area = max(_ALWAYS_SAFE_AREA, _MAX_AREA_PER_CELL * sum(map(len, table.rows)))
    rows = list(_split_joined_rows(table))
    width = 0
    positions: list[dict[int, str]] = []
    for texts in _texts_by_column(rows):
        if texts and max(texts) >= width:
            width = max(texts) + 1
            check_area(len(rows), width)
            if len(rows) * width > max_area:
                raise DataError("its table is mostly cells that span others; export it as CSV")
        positions.append(texts)
    if not width:
        raise DataError("its table is empty; export it again, or choose another with --table")
    cells = np.empty((len(rows), width), TEXT_DTYPE)
    for row, texts in enumerate(positions):
        cells[row, list(texts)] = list(texts.values())
    return Grid(cells, np.full(len(rows), width))


def _split_joined_rows(table: HtmlTable) -> Iterator[tuple[list[Cell], bool]]:
    """Yield each row, and whether it begins a section.

    Where the tags between rows are lost, one row holds the cells of several, each with its date.
    """
    [(usual_length, _)] = Counter(map(len, table.rows)).most_common(1)
    for index, row in enumerate(table.rows):
        parts = [row]
        if 0 < usual_length < len(row) and len(row) % usual_length == 0:
            split = [row[at : at + usual_length] for at in range(0, len(row), usual_length)]
            if all(any(kind_of(cell.text) is CellKind.DATE for cell in part) for part in split[1:]):
                parts = split
        yield from ((part, index in table.section_starts) for part in parts)


def _texts_by_column(rows: list[tuple[list[Cell], bool]]) -> Iterator[dict[int, str]]:
    """Yield the text at each column of a row, after the cells from above have taken their place."""
    spanning: dict[int, tuple[str, int, int]] = {}
    """For the first column of each cell that spans rows: its text, its width and its last row."""
    for index, (row, begins_section) in enumerate(rows):
        if begins_section:
            spanning = {}
        spanning = {column: span for column, span in spanning.items() if span[2] >= index}
        texts = {column: span[0] for column, span in spanning.items()}
        column = 0
        for cell in row:
            while column in spanning:
                column += spanning[column][1]
            width = min(cell.colspan, _MAX_COLSPAN)
            texts[column] = as_text(cell.text)
            if cell.rowspan != 1:
                spanning[column] = texts[column], width, index + (cell.rowspan or len(rows)) - 1
            column += width
        yield texts
