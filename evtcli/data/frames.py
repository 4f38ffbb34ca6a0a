"""Reads a data frame or an array by the same rules as a table from a file.

pandas is slow to import, and reports load this module for `SOURCE_NAMES`, so the functions that
need pandas import it themselves.
"""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.foreign_tables import is_foreign_table, to_pandas
from evtcli.data.raw import Failure, RawSeries, series_label
from evtcli.data.settings import DataSettings
from evtcli.data.tables import reader
from evtcli.data.tables.cells.vocabulary import Role, role_of
from evtcli.data.tables.formats.arrow_dates import period_dates
from evtcli.data.tables.formats.grid import TEXT_DTYPE, CellKind, Grid, check_width, from_rows
from evtcli.data.tables.layout import calendar_grids
from evtcli.data.tables.layout.locate import find_filled_rows, find_table
from evtcli.data.tables.layout.table import Column, Table, kind_of_column
from evtcli.errors import DataError

if TYPE_CHECKING:
    import pandas as pd

SOURCE_NAMES = ("<Series>", "<DataFrame>", "<array>")
"""What results and messages show as the source of data that were passed in memory."""

_EARLIEST_YYYYMMDD = 16_000_101
"""A numeric index with a value below 1600-01-01, written as YYYYMMDD, only numbers the rows."""
_MAX_CALENDAR_CELLS = 10_000
"""A larger frame is no grid of years by months, which would have 800 years."""
_NUMERIC_DTYPES = ("floating", "integer", "mixed-integer-float", "decimal", "empty")
"""The answers of `pandas.api.types.infer_dtype` that mean numbers."""


@dataclass(frozen=True, eq=False)
class Frame:
    """A Series, a DataFrame or an array-like from a library caller. It is never modified."""

    data: Any
    key: str = ""
    """Its key in the caller's dict, by which an error names it."""

    def __str__(self) -> str:
        for base_class in type(self.data).__mro__:
            name = f"<{base_class.__name__}>"
            if name in SOURCE_NAMES:
                return name
        return "<DataFrame>" if is_foreign_table(self.data) else "<array>"

    def read(self, settings: DataSettings) -> Iterator[RawSeries | Failure]:
        """Yield the raw series of each symbol in the data, or the failure to read it."""
        label = series_label(str(self), self.key)
        try:
            for item in self._read(settings):
                if isinstance(item, Failure):
                    yield replace(item, source=label) if item.source == str(self) else item
                else:
                    yield replace(item, symbol=item.symbol or self.key)
        except DataError as error:
            yield Failure.from_error(label, error)

    def _read(self, settings: DataSettings) -> Iterator[RawSeries | Failure]:
        frame = _to_data_frame(self.data)
        table = _unpivot_months(frame, settings) or _to_table(frame)
        digest = hashlib.sha256()
        for column in table.columns:
            digest.update("\n".join([column.header, *table.cells(column).tolist()]).encode())
        # A lone header names the series, unless it is a field such as Close.
        header = str(frame.columns[0]) if frame.shape[1] == 1 else ""
        name = header if header and role_of(header) is None else "series"
        choices, notices = table.grid.choices, table.grid.notices
        for item in reader.read_table(
            table, choices, digest.hexdigest(), name, str(self), settings
        ):
            yield item.with_notes(*notices) if isinstance(item, RawSeries) else item


def _to_data_frame(data: Any) -> "pd.DataFrame":
    import pandas as pd

    data = to_pandas(data)
    if isinstance(data, pd.DataFrame):
        frame = data
    elif isinstance(data, pd.Series):
        frame = data.to_frame("" if data.name is None else data.name)
    else:
        values = _to_float_array(data)
        if values is None or values.ndim not in (1, 2):
            raise DataError(
                f"this {type(data).__name__} is not a series of numbers; pass a pandas Series or "
                "DataFrame, an array of one or two dimensions, a path or a ticker"
            )
        frame = pd.DataFrame(values, columns=[""] if values.ndim == 1 else None)
    if frame.empty:
        raise DataError("it is empty; check the selection that made it")
    check_width(frame.shape[1])
    return frame


def _to_float_array(data: Any) -> Array | None:
    """The data as floats with NaN for masked entries, or None if they are not numbers."""
    try:
        if np.asarray(data).dtype.kind in "mM":
            # Dates would become counts of days from 1970.
            return None
        return np.ma.filled(np.ma.asarray(data, dtype=float), np.nan)
    except (TypeError, ValueError):
        return None


def _unpivot_months(frame: "pd.DataFrame", settings: DataSettings) -> Table | None:
    """The table of one series, if the frame has years down one side and months along the other."""
    if frame.size > _MAX_CALENDAR_CELLS or min(frame.shape) < 2 or frame.index.nlevels > 1:
        return None
    # `unstack` leaves the name of the values as an upper level of the headers.
    headers = frame.columns.get_level_values(-1)
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    rows = [["", *headers], *([label, *row] for label, row in zip(frame.index, cells, strict=True))]
    grid = calendar_grids.unpivot(from_rows(rows), settings)
    return find_table(grid, find_filled_rows(grid)) if "layout" in grid.choices else None


def _to_table(frame: "pd.DataFrame") -> Table:
    """Write the columns and the index of a frame as cells of text, as the file reader has them."""
    frame_columns = _columns_and_index(frame)
    cells = np.empty((len(frame), len(frame_columns)), TEXT_DTYPE)
    is_typed_number = np.zeros(cells.shape, bool)
    columns = []
    for index, (header, symbol, values) in enumerate(frame_columns):
        is_numeric = _is_numeric(values)
        cells[:, index] = _number_cells(values) if is_numeric else _text_cells(values)
        is_typed_number[:, index] = is_numeric & ~np.strings.endswith(cells[:, index], "inf")
        # An empty field such as Adj Close gives way to another field. An empty symbol stays a
        # column of numbers, so that it fails under its name and is not skipped in silence.
        is_empty_field = not symbol and role_of(header) and values.isna().all()
        kind = (
            CellKind.NUMBER
            if is_numeric and not is_empty_field
            else kind_of_column(cells[:, index])
        )
        columns.append(Column(index, header, kind, symbol))
    row_lengths = np.full(len(frame), len(frame_columns))
    grid = Grid(
        cells, row_lengths, stored_as_number=is_typed_number, may_use_point_for_thousands=False
    )
    return Table(grid, np.arange(len(frame)), columns, None)


def _columns_and_index(frame: "pd.DataFrame") -> list[tuple[str, str, Any]]:
    """The header, symbol and values of each column, and of each index level that holds data."""
    columns: list[tuple[str, str, Any]] = [
        (*_header_and_symbol(label), values) for label, values in frame.items()
    ]
    # The index goes last, so that the columns keep their numbers.
    for level in range(frame.index.nlevels):
        labels = frame.index.get_level_values(level)
        header = "" if labels.name is None else str(labels.name)
        is_row_number = _is_numeric(labels) and labels.min() < _EARLIEST_YYYYMMDD
        if (
            not is_row_number
            or _has_years_and_months(frame.index)
            or role_of(header) in (Role.DATE, Role.SYMBOL)
        ):
            columns.append((header or "the index", "", labels))
    return columns


def _has_years_and_months(index: Any) -> bool:
    """Whether an index is the one that grouping by year and month makes."""
    if index.nlevels < 2:
        return False
    years, months = index.get_level_values(0), index.get_level_values(1)
    return bool(years.isin(range(1600, 2201)).all() and months.isin(range(1, 13)).all())


def _header_and_symbol(label: Any) -> tuple[str, str]:
    """Split a column label such as yfinance's ("Close", "IBM"), whichever level comes first.

    The symbol is empty unless the label has several levels and one of them names a field.
    """
    levels = label if isinstance(label, tuple) else [label]
    names = [str(level) for level in levels if level != ""]
    fields = [name for name in names if role_of(name)]
    if len(names) < 2 or not fields:
        return " ".join(names), ""
    # In ("LOW", "Close") both could be fields. The one that is not in capitals is taken.
    field = min(fields, key=str.isupper)
    names.remove(field)
    return field, " ".join(names)


def _is_numeric(values: Any) -> bool:
    from pandas.api.types import infer_dtype

    return infer_dtype(values) in _NUMERIC_DTYPES


def _number_cells(values: Any) -> Array:
    """Numbers as text that reads back to exactly the same floats."""
    numbers = values.to_numpy(dtype=float, na_value=np.nan)
    return np.array([repr(number).removesuffix(".0") for number in numbers.tolist()], TEXT_DTYPE)


def _text_cells(values: Any) -> Array:
    """Any other values as text, with an empty cell for a missing one.

    A timestamp keeps its time zone, so its date is the local one. A pandas period that is longer
    than a day is dated by its last day.
    """
    import pandas as pd

    index = pd.Index(values)
    if isinstance(index, pd.PeriodIndex):
        index = period_dates(index)
    texts = index.astype(str).to_numpy(dtype=object)
    return np.strings.strip(np.where(index.isna(), "", texts).astype(TEXT_DTYPE))
