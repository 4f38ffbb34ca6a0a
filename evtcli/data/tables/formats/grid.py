"""The rectangle of text cells that every file format becomes, and the limits on its size."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date, time
from enum import Enum, auto
from functools import lru_cache

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.tables.cells import date_patterns, numbers
from evtcli.data.tables.cells.shapes import shape_of
from evtcli.errors import DataError, Notice
from evtcli.text import printable

TEXT_DTYPE = np.dtypes.StringDType()
"""The dtype of cells. Its strings vary in length, so one long cell does not widen the rest."""

# These limits bound memory, and are set by hand.
MAX_COLUMNS = 20_000
MAX_CELLS = 1 << 25
"""About 33 million. It applies to every format but delimited text."""
_MAX_CELL_LENGTH = 300


class CellKind(Enum):
    """What a cell holds, judged by its text alone, so 20240311 counts as a NUMBER."""

    MISSING = auto()
    NUMBER = auto()
    DATE = auto()
    TIME = auto()
    TEXT = auto()


def kind_of(cell: str) -> CellKind:
    """Classify a cell as missing, a number, a time, a date or text, trying them in that order."""
    return _kind_of_shape(shape_of(cell))


@lru_cache(maxsize=4096)
def _kind_of_shape(shape: str) -> CellKind:
    if numbers.is_missing(shape):
        return CellKind.MISSING
    if numbers.is_number(shape):
        return CellKind.NUMBER
    if date_patterns.match_time(shape):
        return CellKind.TIME
    return CellKind.DATE if date_patterns.pattern_of(shape) else CellKind.TEXT


@dataclass(frozen=True, eq=False, repr=False)
class Grid:
    """All the cells of a file or a sheet, with its titles and notes, before a table is located."""

    cells: Array
    """Strings of shape (rows, columns). Short rows are padded with empty strings."""
    row_lengths: Array
    """How many cells each row had before it was padded."""
    choices: dict[str, str] = field(default_factory=dict)
    """What was decided on the way, such as the encoding or the sheet, for `describe` to show."""
    stored_as_number: Array | None = None
    """True for each cell that the file stores as a number, whose decimal mark is then a point."""
    may_use_point_for_thousands: bool = True
    """Whether the file is of a dialect in which people write a thousand as 1.000."""
    may_be_truncated: bool = False
    """Whether the text ends without a line break, as a download that broke off does."""
    shown_as_percent: Array | None = None
    """True for each cell with a percent format, which stores 0.0092 and shows 0.92%."""
    uses_1904_epoch: bool = False
    """Whether the workbook's serial dates count from 1904 rather than from 1900."""
    numbers: Array | None = None
    """The value of each cell, NaN where it has none, if the source holds numbers and no text, as
    a ticker's history does. `cells` are then empty."""
    notices: Sequence[Notice] = ()
    """The warnings from reading the format, as of a page that breaks off."""
    sheet_name: str = ""
    others: Sequence[Callable[[], "Grid"]] = ()
    """A function to load each other sheet or table of the file, the longest first. There are none
    if the user chose this one."""


def check_width(columns: int) -> None:
    """Raise a `DataError` if a table has more than `MAX_COLUMNS` columns."""
    if columns > MAX_COLUMNS:
        raise DataError(
            f"it has {columns:,} columns and the limit is {MAX_COLUMNS:,}; "
            "split it, or put dates down the rows"
        )


def check_area(rows: int, columns: int) -> None:
    """Raise a `DataError` if a table is too wide, or spans more than `MAX_CELLS` cells."""
    check_width(columns)
    if rows * columns > MAX_CELLS:
        raise DataError(f"it spans more than the limit of {MAX_CELLS:,} cells; split it")


def from_rows(rows: Sequence[Sequence[object]], **choices: str) -> Grid:
    """Build a grid from rows of Python values, which may differ in length.

    Every value becomes text, and the grid records which of them were numbers.
    """
    width = max(map(len, rows), default=0)
    check_area(len(rows), width)
    if not width:
        raise DataError("its table is empty; export it again, or choose another with --sheet")
    cells = np.empty((len(rows), width), TEXT_DTYPE)
    is_number = np.zeros((len(rows), width), bool)
    for index, row in enumerate(rows):
        cells[index, : len(row)] = [as_text(value) for value in row]
        is_number[index, : len(row)] = [isinstance(value, int | float) for value in row]
    has_numbers = is_number.any()
    return Grid(
        cells,
        np.full(len(rows), width),
        choices,
        stored_as_number=is_number if has_numbers else None,
        may_use_point_for_thousands=not has_numbers,
    )


def as_text(value: object) -> str:
    """Return a value as the text of a cell, which is printable and of bounded length."""
    if value is None:
        return ""
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, date | time):
        return value.isoformat()
    return printable(str(value)[:_MAX_CELL_LENGTH].replace("\0", "")).strip()
