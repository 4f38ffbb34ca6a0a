"""A Parquet file becomes a rectangle of cells."""

from typing import Any

import numpy as np

from evtcli.data.tables.formats import decode, grid
from evtcli.errors import DataError

_LONGEST_CELL = 64


def to_grid(data: bytes) -> grid.Grid:
    try:
        import pyarrow
    except ImportError:
        raise DataError("reading Parquet needs pyarrow; install evtcli[parquet]") from None
    try:
        return _read(data)
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        cause = str(error).partition("\n")[0][:100]
        raise DataError(f"the Parquet file is damaged ({cause}); download it again") from None


def _read(data: bytes) -> grid.Grid:
    import pyarrow as pa
    from pyarrow import parquet

    plain = parquet.ParquetFile(pa.BufferReader(data))
    about = plain.metadata
    groups = [about.row_group(at) for at in range(about.num_row_groups)]
    grid.check_area(sum(group.num_rows for group in groups), about.num_columns)
    decode.check_size(sum(group.total_byte_size for group in groups))
    flat = [own for own in plain.schema_arrow if not pa.types.is_nested(own.type)]
    # Kept as a dictionary, one long text is not copied for every row.
    words = [own.name for own in flat if "string" in str(own.type) or "binary" in str(own.type)]
    file = parquet.ParquetFile(pa.BufferReader(data), read_dictionary=words)
    table = file.read([own.name for own in flat], use_threads=False)
    if not (table.num_rows and table.num_columns):
        raise DataError("it is empty; export or download it again")
    cells = np.empty((table.num_rows + 1, table.num_columns), grid.TEXT)
    typed = np.zeros(cells.shape, bool)
    for at, (name, column) in enumerate(zip(table.column_names, table.columns, strict=True)):
        cells[0, at] = "" if name.startswith("__index_level") else name
        cells[1:, at] = [cell for chunk in column.chunks for cell in _cells(chunk)]
        typed[1:, at] = pa.types.is_floating(column.type) or pa.types.is_decimal(column.type)
    lengths = np.full(len(cells), table.num_columns)
    return grid.Grid(cells, lengths, {"format": "Parquet"}, typed, may_group_by_points=False)


def _cells(chunk: Any) -> list[str]:
    if not hasattr(chunk, "dictionary"):
        return [
            (cell or "")[:_LONGEST_CELL].replace("\0", "")
            for cell in chunk.cast("string").to_pylist()
        ]
    known = _cells(chunk.dictionary)
    return ["" if at is None else known[at] for at in chunk.indices.to_pylist()]
