"""The reading of a Parquet file into a grid of cells, with the optional package pyarrow."""

from dataclasses import replace
from typing import Any

import numpy as np

from evtcli.data.tables.formats.arrow_dates import restore_dates
from evtcli.data.tables.formats.decode import check_size
from evtcli.data.tables.formats.grid import TEXT_DTYPE, Grid, check_area
from evtcli.errors import DataError

_MAX_CELL_LENGTH = 64
"""Longer text is cut, to bound memory. It is set by hand to exceed any number or date."""


def to_grid(data: bytes) -> Grid:
    """Return the columns that are not nested, below a first row that holds their names."""
    try:
        import pyarrow
    except ImportError:
        raise DataError("reading Parquet needs pyarrow; install evtcli[parquet]") from None
    try:
        table, notices = restore_dates(*_read_table(data))
        return replace(_table_to_grid(table), notices=notices)
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        cause = str(error).partition("\n")[0][:100]
        raise DataError(f"the Parquet file is damaged ({cause}); download it again") from None


def _read_table(data: bytes) -> tuple[Any, Any]:
    """Return an Arrow table and the file's metadata, once those show it to be within the limits."""
    import pyarrow as pa
    from pyarrow import parquet

    file = parquet.ParquetFile(pa.BufferReader(data))
    metadata = file.metadata
    row_groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
    check_area(sum(group.num_rows for group in row_groups), metadata.num_columns)
    check_size(sum(group.total_byte_size for group in row_groups))

    fields = [field for field in file.schema_arrow if not pa.types.is_nested(field.type)]
    text_columns = [
        field.name for field in fields if "string" in str(field.type) or "binary" in str(field.type)
    ]
    # When text is kept as a dictionary, one long string is not copied for every row.
    file = parquet.ParquetFile(pa.BufferReader(data), read_dictionary=text_columns)
    return file.read([field.name for field in fields], use_threads=False), metadata


def _table_to_grid(table: Any) -> Grid:
    import pyarrow as pa

    if not (table.num_rows and table.num_columns):
        raise DataError("it is empty; export or download it again")
    cells = np.empty((table.num_rows + 1, table.num_columns), TEXT_DTYPE)
    is_number = np.zeros(cells.shape, bool)
    for index, (name, column) in enumerate(zip(table.column_names, table.columns, strict=True)):
        # pandas stores an index that has no name as __index_level_0__.
        cells[0, index] = "" if name.startswith("__index_level") else name
        cells[1:, index] = [cell for chunk in column.chunks for cell in _as_text(chunk)]
        is_number[1:, index] = pa.types.is_floating(column.type) or pa.types.is_decimal(column.type)
    row_lengths = np.full(len(cells), table.num_columns)
    return Grid(
        cells, row_lengths, {"format": "Parquet"}, is_number, may_use_point_for_thousands=False
    )


def _as_text(chunk: Any) -> list[str]:
    """Convert an Arrow array to strings, with an empty string for each null."""
    if hasattr(chunk, "dictionary"):
        entries = _as_text(chunk.dictionary)
        return ["" if index is None else entries[index] for index in chunk.indices.to_pylist()]
    strings = chunk.cast("string").to_pylist()
    return [(string or "")[:_MAX_CELL_LENGTH].replace("\0", "") for string in strings]
