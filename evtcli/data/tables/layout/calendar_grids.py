"""One series laid out with a column for each month, and a row for each year or day."""

import re
from dataclasses import replace

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.tables.cells.date_spellings import month_of
from evtcli.data.tables.cells.vocabulary import fold
from evtcli.data.tables.formats.grid import Cell, Grid, kind_of
from evtcli.errors import DataError

_HEADER_ROWS = 12


def unfolded(grid: Grid) -> Grid:
    """The same series with a row for each date; any other grid as it is."""
    if not 4 <= grid.cells.shape[1] <= 20:
        return grid
    for row, names in enumerate(grid.cells[:_HEADER_ROWS].tolist()):
        months = {
            at: n
            for at, name in enumerate(names)
            if name.strip(".").isalpha() and (n := month_of(fold(name)))
        }
        if len(months) >= 3 and list(months.values()) == list(range(1, len(months) + 1)):
            return _unfolded(grid, row, months)
    return grid


def _unfolded(grid: Grid, header: int, months: dict[int, int]) -> Grid:
    cells, key = grid.cells, max(min(months) - 1, 0)
    if min(months) == 0:
        # A header without a name for the first column stands one place early.
        months = {at + 1: month for at, month in months.items()}
    labels = {
        row: cell
        for row, cell in enumerate(cells[:, key].tolist())
        if row > header and cell.isdecimal()
    }
    if not labels or max(months) >= cells.shape[1]:
        return grid
    years = set(re.findall(r"\b(?:19|20)\d\d\b", " ".join(cells[: header + 1].ravel().tolist())))
    by_year = all(len(label) == 4 for label in labels.values())
    if len(set(labels.values())) < len(labels) or not (by_year or len(years) == 1):
        raise DataError(
            "it is a grid with a column for each month, and which year a row is of is not clear; "
            "put one date and one value in each row"
        )
    found = sorted(
        (f"{label}-{month:02}-01" if by_year else f"{min(years)}-{month:02}-{label:0>2}", row, at)
        for row, label in labels.items()
        for at, month in months.items()
        if kind_of(cells[row, at]) is not Cell.MISSING
    )
    if not found:
        return grid
    dates, rows, columns = map(list, zip(*found, strict=True))
    long = np.array(
        [["Date", "Value"], *zip(dates, cells[rows, columns].tolist(), strict=True)], cells.dtype
    )

    def moved(marks: Array | None) -> Array | None:
        return None if marks is None else np.pad(marks[rows, columns][:, None], [(1, 0), (1, 0)])

    layout = f"a grid of {'years' if by_year else 'days'} by months"
    return replace(
        grid,
        cells=long,
        lengths=np.full(len(long), 2),
        typed=moved(grid.typed),
        in_percent=moved(grid.in_percent),
        choices=grid.choices | {"layout": layout},
        may_be_cut=False,
    )
