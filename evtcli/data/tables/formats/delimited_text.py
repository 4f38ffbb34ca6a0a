"""The splitting of CSV and other delimited text into a grid of cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import islice, repeat

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.tables.formats.delimiters import (
    DELIMITER_NAMES,
    NO_DELIMITER,
    infer_delimiter,
    iter_lines,
)
from evtcli.data.tables.formats.grid import (
    MAX_COLUMNS,
    TEXT_DTYPE,
    CellKind,
    Grid,
    check_width,
    kind_of,
)
from evtcli.errors import DataError

# These sizes and thresholds are set by hand, not fitted.
_TAIL_CHARACTERS = 2000
"""How much of the end of the text is searched for a quoted number such as "1.000"."""
_FAST_CHUNK_CHARACTERS = 1 << 16
_FIRST_BLOCK_ROWS = 100
_MIN_BLOCK_ROWS = 10
_BLOCK_CELLS = 5000
"""About this many cells are held as Python strings at a time."""
_MAX_CELLS_PER_CHARACTER = 8
"""Padding may not make the grid larger than this, beyond `_FREE_CELLS`."""
_FREE_CELLS = 100_000


def to_grid(text: str, decimal: str | None, encoding: str, delimiter: str | None = None) -> Grid:
    """Split delimited text into cells, which are stripped of surrounding white space.

    A first line such as Excel's "sep=;" sets the delimiter. Failing that, `delimiter` is used, and
    failing that it is inferred. `encoding` is only recorded among the grid's choices.
    """
    if not text or text.isspace():
        raise DataError("it is empty; export or download it again")
    if declaration := re.match(r'"?sep=([^\r\n"])', text):
        delimiter = declaration[1]
    elif not delimiter:
        delimiter = infer_delimiter(text, decimal)
    if delimiter == "\t":
        text = _restore_tabs(text)
    text = _part_header_from_data(text, delimiter)
    try:
        cells, row_lengths = _split_regular(text, delimiter) or _split_with_csv(text, delimiter)
    except csv.Error:
        raise DataError("a cell runs on without end; look for a stray quotation mark") from None
    tail = text[-_TAIL_CHARACTERS:]
    return Grid(
        cells,
        row_lengths,
        {"encoding": encoding, "separator": DELIMITER_NAMES.get(delimiter, delimiter)},
        may_use_point_for_thousands=delimiter == ";" or bool(re.search(r'"\d{1,3}\.\d{3}"', tail)),
        may_be_truncated=not tail.endswith(("\n", "\r")),
    )


def _restore_tabs(text: str) -> str:
    """Put back the tabs that an editor turned into spaces, if a tenth of the lines at most did."""
    if " " not in text:
        return text
    date_spaces_number = re.compile(r"^\d[\d/.-]{5,9} +[-+]?[\d.][^:\r\n]*(?=\r?$)", re.MULTILINE)
    spaced_lines = len(date_spaces_number.findall(text))
    if not 0 < spaced_lines <= max(text.count("\n") // 10, 1):
        return text
    return date_spaces_number.sub(lambda line: "\t".join(line[0].split()), text)


def _part_header_from_data(text: str, delimiter: str) -> str:
    """Put back the line break that a script left out between the header and the first row.

    The first line then holds a date of the form that begins the second, with as many cells from
    there on as the second has. Before that date it has no fewer, and none of them is data.
    """
    header, second, *_ = [*islice(iter_lines(text), 2), ""]
    first_cell = second.partition(delimiter)[0]
    if kind_of(first_cell.strip('" ')) is not CellKind.DATE:
        return text
    date = re.search(re.sub(r"\d+", r"\\d{1,4}", re.escape(first_cell)), header)
    if date is None or header[date.start() :].count(delimiter) != second.count(delimiter):
        return text
    names = header[: date.start()].split(delimiter)
    are_names = all(kind_of(name) in (CellKind.TEXT, CellKind.MISSING) for name in names)
    if len(names) <= second.count(delimiter) or not are_names:
        return text
    return f"{text[: date.start()]}\n{text[date.start() :]}"


def _split_regular(text: str, delimiter: str) -> tuple[Array, Array] | None:
    """Return the cells and row lengths of text without quotes whose rows are equally long.

    Most files are like that, and `str.split` reads them twice as fast as the csv module does. The
    result is None for any other text.
    """
    if '"' in text or delimiter in (" ", NO_DELIMITER) or text.count("\r") != text.count("\r\n"):
        return None
    first_line = text[: text.find("\n") + 1]
    width = first_line.count(delimiter) + 1
    row_count = text.count("\n") + (0 if text.endswith("\n") else 1)
    if not 1 < width <= MAX_COLUMNS or text.count(delimiter) != row_count * (width - 1):
        return None

    cells = np.empty((row_count, width), TEXT_DTYPE)
    start = rows_done = 0
    while start < len(text):
        end = text.find("\n", start + _FAST_CHUNK_CHARACTERS) + 1 or len(text)
        chunk = text[start:end].replace("\r", "").removesuffix("\n")
        delimiters_per_line = set(map(str.count, chunk.split("\n"), repeat(delimiter)))
        if delimiters_per_line != {width - 1}:
            return None
        block = np.array(chunk.replace("\n", delimiter).split(delimiter), TEXT_DTYPE).reshape(
            -1, width
        )
        may_be_padded = not chunk.isascii() or " " in chunk or (delimiter != "\t" and "\t" in chunk)
        if may_be_padded:
            block = np.strings.strip(block)
        cells[rows_done : rows_done + len(block)] = block
        rows_done += len(block)
        start = end
    return cells, np.full(row_count, width)


def _split_with_csv(text: str, delimiter: str) -> tuple[Array, Array]:
    """Return the cells and row lengths of any delimited text, padding its short rows.

    The array is filled a block of rows at a time, since Python's strings take four times the room.
    """
    max_rows = text.count("\n") + text.count("\r") - text.count("\r\n") + 1
    rows = _csv_rows(text, delimiter)
    cells = np.empty((max_rows, 0), TEXT_DTYPE)
    row_lengths: list[int] = []
    width = 1
    block_rows = _FIRST_BLOCK_ROWS
    while block := list(islice(rows, block_rows)):
        start = len(row_lengths)
        block_lengths = list(map(len, block))
        row_lengths += block_lengths
        width = max(width, *block_lengths)
        check_width(width)
        if width * max_rows > _MAX_CELLS_PER_CHARACTER * len(text) + _FREE_CELLS:
            raise DataError("its rows differ too much in length to be a table; export it as CSV")
        if width > cells.shape[1]:
            wider = np.empty((max_rows, width), TEXT_DTYPE)
            wider[:start, : cells.shape[1]] = cells[:start]
            cells = wider
        if min(block_lengths) < width:
            block = [row + [""] * (width - len(row)) for row in block]
        cells[start : len(row_lengths)] = np.strings.strip(np.array(block, dtype=TEXT_DTYPE))
        block_rows = max(_MIN_BLOCK_ROWS, _BLOCK_CELLS // width)
    return cells[: len(row_lengths)], np.array(row_lengths)


def _csv_rows(text: str, delimiter: str) -> Iterator[list[str]]:
    """Yield the rows of the text, and refuse a quoted cell that has swallowed rows of data."""
    lines: Iterable[str] = iter_lines(text)
    if delimiter == " ":
        lines = map(str.strip, lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    if '"' not in text:
        yield from reader
        return
    first_line = 1
    for row in reader:
        spans_lines = reader.line_num > first_line
        if spans_lines and any(map(_holds_data_rows, row)):
            raise DataError(f"a quotation mark in row {first_line} is never closed; remove it")
        first_line = reader.line_num + 1
        yield row


def _holds_data_rows(cell: str) -> bool:
    """Tell whether a later line of a cell starts with a number and goes on to another."""
    return bool(re.search(r"\n-?\d[^\n]*[,;\t.]\s*\d", cell))
