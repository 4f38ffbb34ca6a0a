"""What all workbook formats share: the extent of a sheet, and the choice of the sheet to read."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeAlias

import numpy as np

from evtcli.data.tables.formats.grid import Grid, check_area
from evtcli.errors import DataError
from evtcli.text import short_list

# These limits are set by hand, not fitted.
_ALWAYS_SAFE_AREA = 1 << 21
"""A sheet that spans no more cells than this is loaded however few of them are filled."""
_MAX_AREA_PER_FILLED_CELL = 30
"""A larger sheet that is sparser than this has a stray cell."""
_MAX_SHEETS_LISTED = 20

Position: TypeAlias = tuple[int, int]
"""The row and the column of a cell, counted from 0."""


@dataclass
class Sheet:
    """What is known of a sheet before its values are loaded: its size and its percent cells."""

    name: str
    is_visible: bool = True
    filled_rows: int = 0
    filled_cells: int = 0
    lowest_cell: Position = (0, 0)
    rightmost_cell: Position = (0, 0)
    percent_cells: list[Position] = field(default_factory=list)
    """The cells that have a percent format."""

    def add_cell(self, row: int, column: int, is_percent: bool = False) -> None:
        """Count a filled cell. Cells are expected row by row, from the top."""
        if row != self.lowest_cell[0] or not self.filled_cells:
            self.filled_rows += 1
        self.filled_cells += 1
        if row >= self.lowest_cell[0]:
            self.lowest_cell = (row, column)
        if column >= self.rightmost_cell[1]:
            self.rightmost_cell = (row, column)
        if is_percent:
            self.percent_cells.append((row, column))

    @property
    def shape(self) -> tuple[int, int]:
        """The rows and columns of the rectangle from A1 that holds every filled cell."""
        return self.lowest_cell[0] + 1, self.rightmost_cell[1] + 1

    def check_extent(self) -> None:
        """Raise a `DataError` if the sheet is too large, or if a stray cell makes it so."""
        rows, columns = self.shape
        if rows * columns > max(_ALWAYS_SAFE_AREA, _MAX_AREA_PER_FILLED_CELL * self.filled_cells):
            stray = self.lowest_cell if rows > 2 * self.filled_rows else self.rightmost_cell
            raise DataError(
                f"the sheet {self.name!r} has a stray cell at {_address(*stray)}, far from its "
                "table; delete that cell, or save the table as CSV"
            )
        check_area(rows, columns)

    def mark_percent_cells(self, grid: Grid) -> Grid:
        """Return the sheet's grid with `shown_as_percent` filled in."""
        if not self.percent_cells:
            return grid
        positions = np.array(self.percent_cells)
        is_inside = (positions < grid.cells.shape).all(axis=1)
        rows, columns = positions[is_inside].T
        shown_as_percent = np.zeros(grid.cells.shape, bool)
        shown_as_percent[rows, columns] = True
        return replace(grid, shown_as_percent=shown_as_percent)


def is_percent_format(format_code: str) -> bool:
    """Tell whether a number format, such as 0.00%, shows a value multiplied by a hundred.

    A percent sign that is quoted or escaped is only text, and scales nothing.
    """
    without_literals = re.sub(r'"[^"]*"|[\\_*].', "", format_code)
    return "%" in without_literals or format_code == "Percent"


def read_sheet(
    sheets: Sequence[Sheet], requested: str | None, read_rows: Callable[[int], Grid]
) -> Grid:
    """Return the grid of the sheet that --sheet names, or else of the longest visible one.

    `read_rows` loads the sheet at an index. It is called only for a sheet within the limits.
    """

    def read(index: int, description: str = "") -> Grid:
        sheet = sheets[index]
        sheet.check_extent()
        choices = {"sheet": description or sheet.name + ("" if sheet.is_visible else " (hidden)")}
        grid = sheet.mark_percent_cells(read_rows(index))
        return replace(grid, choices=choices, sheet_name=sheet.name)

    chosen, description = _choose_sheet(sheets, requested)
    longest_first = sorted(range(len(sheets)), key=lambda index: -sheets[index].filled_rows)
    others = [partial(read, index) for index in longest_first if index != chosen]
    return replace(read(chosen, description), others=others if requested is None else ())


def _choose_sheet(sheets: Sequence[Sheet], requested: str | None) -> tuple[int, str]:
    """Return the index of the sheet to read, and a description of the choice.

    `requested` is the value of --sheet: a name, or a number from 1. Without it, the visible sheet
    with the most filled rows is chosen.
    """
    if not sheets:
        raise DataError("the workbook has no sheet; save it again as xlsx")
    if requested is None:
        return _longest_visible_sheet(sheets)
    names = [sheet.name for sheet in sheets]
    loose_names = [name.strip().casefold() for name in names]
    loose_request = requested.strip().casefold()
    if requested in names:
        index = names.index(requested)
    elif loose_request in loose_names:
        index = loose_names.index(loose_request)
    elif requested.isdecimal() and 1 <= int(requested) <= len(names):
        index = int(requested) - 1
    else:
        options = short_list(names, _MAX_SHEETS_LISTED)
        raise DataError(f"it has no sheet {requested!r}; give --sheet one of {options}")
    return index, names[index]


def _longest_visible_sheet(sheets: Sequence[Sheet]) -> tuple[int, str]:
    ranks = [(sheet.is_visible and sheet.filled_cells > 0, sheet.filled_rows) for sheet in sheets]
    index = ranks.index(max(ranks))
    description = sheets[index].name
    visible_count = sum(sheet.is_visible for sheet in sheets)
    if visible_count > 1:
        description += f", the longest of {visible_count} visible sheets (--sheet picks another)"
    return index, description


def _address(row: int, column: int) -> str:
    """Return the name that a spreadsheet gives a cell, such as AB12."""
    letters = ""
    remaining = column + 1
    while remaining:
        remaining, letter = divmod(remaining - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row + 1}"
