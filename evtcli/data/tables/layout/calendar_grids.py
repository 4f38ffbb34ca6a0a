"""One series that is laid out with a column for each month, and a row for each year or day."""

import re
from dataclasses import replace

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.settings import DataSettings
from evtcli.data.tables.cells.date_patterns import month_number
from evtcli.data.tables.cells.vocabulary import normalize_words
from evtcli.data.tables.formats.grid import CellKind, Grid, kind_of
from evtcli.errors import DataError, Notice

_MONTH_NUMBER = re.compile(r"[Mm]?(\d{1,2})(?:\.0|[月월])?")
"""A month as 1, 01, 1.0, M01 or 1月."""

# These limits are set by hand, not fitted.
_MIN_MONTHS = 3
_MAX_COLUMNS = 20
"""Twelve months, the row labels and a few totals."""
_HEADER_SEARCH_ROWS = 12


def unpivot(grid: Grid, settings: DataSettings) -> Grid:
    """Reshape a grid of months into the columns Date and Value. Return any other grid unchanged.

    Such a grid has consecutive months from January along one side, by name or as 1 to 12. Numbers
    may be the names of twelve series instead, so they come with a warning, and are left alone if
    --symbol or --column names one of them.
    """
    may_be_numbered = not (settings.symbol or (settings.column or "").isdecimal())
    height, width = grid.cells.shape
    if _MIN_MONTHS < width <= _MAX_COLUMNS:
        for row, headers in enumerate(grid.cells[:_HEADER_SEARCH_ROWS].tolist()):
            if months := _named_months(headers):
                return _unpivot_below(grid, row, months)
            months = _numbered_months(headers) if may_be_numbered else {}
            if months and _has_years_below(grid, row, max(min(months) - 1, 0)):
                return _with_warning(_unpivot_below(grid, row, months), settings)
    if 12 < height <= _MAX_COLUMNS and width > 2 and may_be_numbered and not settings.column:
        # The months may run down the side, below a header of years.
        labels = grid.cells[:, 0].tolist()
        months = _named_months(labels) or _numbered_months(labels)
        if months and min(months) and _has_years_below(_transpose(grid), 0, min(months) - 1):
            return _unpivot_below(_transpose(grid), 0, months)
    return grid


def _named_months(headers: list[str]) -> dict[int, int]:
    """Return the month of each column that names one, if they run on from January."""
    month_by_column = {
        column: month
        for column, header in enumerate(headers)
        if header.strip(".").isalpha() and (month := month_number(normalize_words(header)))
    }
    months = list(month_by_column.values())
    is_calendar = len(months) >= _MIN_MONTHS and months == list(range(1, len(months) + 1))
    return month_by_column if is_calendar else {}


def _numbered_months(headers: list[str]) -> dict[int, int]:
    """Return the month of each numbered column, if the numbers are 1 to 12 and no others."""
    matches = enumerate(map(_MONTH_NUMBER.fullmatch, headers))
    month_by_column = {column: int(match[1]) for column, match in matches if match}
    return month_by_column if list(month_by_column.values()) == list(range(1, 13)) else {}


def _has_years_below(grid: Grid, header_row: int, column: int) -> bool:
    """Tell whether the labels that start with a digit are distinct years, as in a calendar."""
    labels = [cell for cell in grid.cells[header_row + 1 :, column].tolist() if cell[:1].isdigit()]
    are_years = all(re.fullmatch(r"(1[6-9]|2[01])\d\d", label) for label in labels)
    return bool(labels) and are_years and len(set(labels)) == len(labels)


def _with_warning(grid: Grid, settings: DataSettings) -> Grid:
    if settings.column or "layout" not in grid.choices:
        return grid
    message = (
        "The columns 1 to 12 are read as the months of one series. Confirm it with --column Value, "
        "or name the columns if they are twelve series."
    )
    return replace(grid, notices=[*grid.notices, Notice("guessed_column", message)])


def _transpose(grid: Grid) -> Grid:
    stored, shown = grid.stored_as_number, grid.shown_as_percent
    return replace(
        grid,
        cells=grid.cells.T,
        stored_as_number=None if stored is None else stored.T,
        shown_as_percent=None if shown is None else shown.T,
    )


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
            "it is a grid with a column for each month, and the year of each row is not clear; "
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
