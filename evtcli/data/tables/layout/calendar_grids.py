"""One series that is laid out with a column for each month, and a row for each year or day."""

import re
from dataclasses import replace

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.tables.cells.date_patterns import month_number
from evtcli.data.tables.cells.vocabulary import normalize_words
from evtcli.data.tables.formats.grid import CellKind, Grid, kind_of
from evtcli.errors import DataError

# These limits are set by hand, not fitted.
_MIN_MONTHS = 3
_MAX_COLUMNS = 20
"""Twelve months, the row labels and a few totals."""
_HEADER_SEARCH_ROWS = 12


def unpivot(grid: Grid) -> Grid:
    """Reshape a grid of months into the columns Date and Value. Return any other grid unchanged.

    A grid of months has a header that names consecutive months, starting with January.
    """
    if not _MIN_MONTHS < grid.cells.shape[1] <= _MAX_COLUMNS:
        return grid
    for row, headers in enumerate(grid.cells[:_HEADER_SEARCH_ROWS].tolist()):
        month_by_column = {
            column: month
            for column, header in enumerate(headers)
            if header.strip(".").isalpha() and (month := month_number(normalize_words(header)))
        }
        months = list(month_by_column.values())
        if len(months) >= _MIN_MONTHS and months == list(range(1, len(months) + 1)):
            return _unpivot_below(grid, row, month_by_column)
    return grid


def _unpivot_below(grid: Grid, header_row: int, month_by_column: dict[int, int]) -> Grid:
    """Give each filled cell its date, from its month and the year or day that labels its row."""
    cells = grid.cells
    if min(month_by_column) == 0:
        # A header that has no name for the column of labels stands one place early.
        month_by_column = {column + 1: month for column, month in month_by_column.items()}
    label_column = min(month_by_column) - 1
    label_by_row = {
        row: label
        for row, label in enumerate(cells[:, label_column].tolist())
        if row > header_row and label.isdecimal()
    }
    if not label_by_row or max(month_by_column) >= cells.shape[1]:
        return grid

    # Where the rows are days, the year must stand in the title or the header.
    heading = " ".join(cells[: header_row + 1].ravel().tolist())
    heading_years = set(re.findall(r"\b(?:19|20)\d\d\b", heading))
    labels = list(label_by_row.values())
    rows_are_years = all(len(label) == 4 for label in labels)
    if len(set(labels)) < len(labels) or not (rows_are_years or len(heading_years) == 1):
        raise DataError(
            "it is a grid with a column for each month, and which year a row is of is not clear; "
            "put one date and one value in each row"
        )

    def iso_date(label: str, month: int) -> str:
        if rows_are_years:
            return f"{label}-{month:02}-01"
        return f"{min(heading_years)}-{month:02}-{label:0>2}"

    observations = sorted(
        (iso_date(label, month), row, column)
        for row, label in label_by_row.items()
        for column, month in month_by_column.items()
        if kind_of(cells[row, column]) is not CellKind.MISSING
    )
    if not observations:
        return grid
    dates, rows, columns = map(list, zip(*observations, strict=True))
    values = cells[rows, columns].tolist()
    long_cells = np.array([["Date", "Value"], *zip(dates, values, strict=True)], cells.dtype)

    def unpivot_mask(mask: Array | None) -> Array | None:
        if mask is None:
            return None
        long_mask = np.zeros(long_cells.shape, bool)
        long_mask[1:, 1] = mask[rows, columns]
        return long_mask

    layout = f"a grid of {'years' if rows_are_years else 'days'} by months"
    return replace(
        grid,
        cells=long_cells,
        row_lengths=np.full(len(long_cells), 2),
        stored_as_number=unpivot_mask(grid.stored_as_number),
        shown_as_percent=unpivot_mask(grid.shown_as_percent),
        choices=grid.choices | {"layout": layout},
        may_be_truncated=False,
    )
