"""Which sheet of a workbook is meant, and whether it is safe to lay out."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from evtcli.data.tables.formats.grid import Grid, check_area
from evtcli.errors import DataError
from evtcli.text import listed

_ALWAYS_SAFE, _SPARSEST = 1 << 21, 30


@dataclass
class Sheet:
    name: str
    is_visible: bool = True
    filled_rows: int = 0
    filled: int = 0
    lowest: tuple[int, int] = (0, 0)
    rightmost: tuple[int, int] = (0, 0)
    """Cells, as row and column from 0."""
    percents: list[tuple[int, int]] = field(default_factory=list)

    def add(self, row: int, column: int, is_percent: bool = False) -> None:
        self.filled_rows += row != self.lowest[0] or not self.filled
        self.filled += 1
        if row >= self.lowest[0]:
            self.lowest = row, column
        if column >= self.rightmost[1]:
            self.rightmost = row, column
        if is_percent:
            self.percents.append((row, column))

    def check(self) -> None:
        rows, columns = self.lowest[0] + 1, self.rightmost[1] + 1
        if rows * columns > max(_ALWAYS_SAFE, _SPARSEST * self.filled):
            far = self.lowest if rows > 2 * self.filled_rows else self.rightmost
            raise DataError(
                f"the sheet {self.name!r} has a stray cell at {_address(*far)}, far from its "
                "table; delete that cell, or save the table as CSV"
            )
        check_area(rows, columns)

    def marked(self, grid: Grid) -> Grid:
        if not self.percents:
            return grid
        places = np.array(self.percents)
        in_percent = np.zeros(grid.cells.shape, bool)
        in_percent[tuple(places[(places < in_percent.shape).all(axis=1)].T)] = True
        return replace(grid, in_percent=in_percent)


def is_percent_format(code: str) -> bool:
    """A quoted or escaped percent sign is mere text, and scales nothing."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].', "", code) or code == "Percent"


def choose(sheets: Sequence[Sheet], wanted: str | None) -> tuple[int, str]:
    """Its place, and the words for the choice."""
    if not sheets:
        raise DataError("the workbook has no sheet; save it again as xlsx")
    names = [sheet.name for sheet in sheets]
    if wanted is None:
        at = max(
            range(len(sheets)),
            key=lambda i: (sheets[i].is_visible and sheets[i].filled > 0, sheets[i].filled_rows),
        )
        shown = sum(sheet.is_visible for sheet in sheets)
        how = f", the longest of {shown} visible sheets (--sheet picks another)" * (shown > 1)
        return at, names[at] + how
    for key in (str, lambda name: name.strip().casefold()):
        if (
            found := next((i for i, n in enumerate(names) if key(n) == key(wanted)), None)
        ) is not None:
            return found, names[found]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1, names[int(wanted) - 1]
    raise DataError(f"it has no sheet {wanted!r}; give --sheet one of {listed(names, 20)}")


def _address(row: int, column: int) -> str:
    letters, rest = "", column + 1
    while rest:
        rest, letter = divmod(rest - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row + 1}"
