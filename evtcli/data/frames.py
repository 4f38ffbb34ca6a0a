"""A pandas object or an array is a table already, and is read by the rules of any other."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.raw import Failure, RawSeries
from evtcli.data.settings import DataSettings
from evtcli.data.tables import reader
from evtcli.data.tables.cells.vocabulary import Role, role_of
from evtcli.data.tables.formats.grid import TEXT, Cell, Grid, check_width
from evtcli.data.tables.layout.table import Column, Table, kind_of_column
from evtcli.errors import DataError

if TYPE_CHECKING:
    import pandas as pd

SOURCE_NAMES = ("<Series>", "<DataFrame>", "<array>")
_LEAST_PACKED_DATE = 16_000_101
_NUMBERS = ("floating", "integer", "mixed-integer-float", "decimal", "empty")


@dataclass(frozen=True, eq=False)
class Frame:
    """A caller's data, which are never changed."""

    data: Any

    def __str__(self) -> str:
        kinds = [f"<{kind.__name__}>" for kind in type(self.data).__mro__]
        return next((kind for kind in kinds if kind in SOURCE_NAMES), "<array>")

    def read(self, settings: DataSettings) -> Iterator[RawSeries | Failure]:
        frame = _as_data_frame(self.data)
        table = _table(frame)
        digest = hashlib.sha256()
        for column in table.columns:
            digest.update("\n".join([column.header, *table.cells(column).tolist()]).encode())
        only = str(frame.columns[0]) if frame.shape[1] == 1 else ""
        name = only if only and role_of(only) is None else "series"
        return reader.read_table(table, {}, digest.hexdigest(), name, str(self), settings)


def _as_data_frame(data: Any) -> "pd.DataFrame":
    import pandas as pd

    if isinstance(data, pd.Series):
        data = data.to_frame("" if data.name is None else data.name)
    elif not isinstance(data, pd.DataFrame):
        try:
            values: Array = np.ma.filled(np.ma.asarray(data, dtype=float), np.nan)
        except (TypeError, ValueError):
            values = np.array(np.nan)
        if values.ndim not in (1, 2):
            raise DataError(
                f"this {type(data).__name__} is no series of numbers; pass a pandas Series or "
                "DataFrame, an array of one or two dimensions, a path or a ticker"
            )
        data = pd.DataFrame(values, columns=[""] if values.ndim == 1 else None)
    if data.empty:
        raise DataError("it is empty; check the selection that made it")
    check_width(data.shape[1])
    return data


def _table(frame: "pd.DataFrame") -> Table:
    named: list[tuple[str, str, Any]] = [
        (*_header_and_symbol(label), values) for label, values in frame.items()
    ]
    # The index goes last, so that columns keep their numbers.
    for level in range(frame.index.nlevels):
        labels = frame.index.get_level_values(level)
        header = "" if labels.name is None else str(labels.name)
        counts_rows = _holds_numbers(labels) and labels.min() < _LEAST_PACKED_DATE
        if not counts_rows or role_of(header) in (Role.DATE, Role.SYMBOL):
            named.append((header or "the index", "", labels))
    cells = np.empty((len(frame), len(named)), TEXT)
    typed, columns = np.zeros(cells.shape, bool), []
    for at, (header, symbol, values) in enumerate(named):
        is_typed = _holds_numbers(values)
        cells[:, at] = _number_cells(values) if is_typed else _text_cells(values)
        typed[:, at] = is_typed & ~np.strings.endswith(cells[:, at], "inf")
        # An empty field gives way to another, but an empty symbol must fail by its name.
        is_empty_field = not symbol and role_of(header) and values.isna().all()
        kind = Cell.NUMBER if is_typed and not is_empty_field else kind_of_column(cells[:, at])
        columns.append(Column(at, header, kind, symbol))
    grid = Grid(cells, np.full(len(frame), len(named)), typed=typed, may_group_by_points=False)
    return Table(grid, np.arange(len(frame)), columns, None)


def _header_and_symbol(label: Any) -> tuple[str, str]:
    """Of two levels, as yfinance makes them, the field may come first or second."""
    parts = [str(part) for part in (label if isinstance(label, tuple) else [label]) if part != ""]
    fields = [part for part in parts if role_of(part)]
    if len(parts) < 2 or not fields:
        return " ".join(parts), ""
    # A ticker such as LOW is in capitals, and the field beside it is not.
    field = min(fields, key=str.isupper)
    parts.remove(field)
    return field, " ".join(parts)


def _holds_numbers(values: Any) -> bool:
    from pandas.api.types import infer_dtype

    return infer_dtype(values) in _NUMBERS


def _number_cells(values: Any) -> Array:
    numbers = values.to_numpy(dtype=float, na_value=np.nan)
    return np.array([repr(number).removesuffix(".0") for number in numbers.tolist()], TEXT)


def _text_cells(values: Any) -> Array:
    """A moment keeps its zone, so its date is the local one. A period is dated by its last day."""
    import pandas as pd

    index = pd.Index(values)
    if isinstance(index, pd.PeriodIndex):
        is_within_a_day = (index.start_time.normalize() == index.end_time.normalize()).all()
        index = index.start_time if is_within_a_day else index.end_time.normalize()
    words = index.astype(str).to_numpy(dtype=object)
    return np.strings.strip(np.where(index.isna(), "", words).astype(TEXT))
