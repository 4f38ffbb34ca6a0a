"""Text becomes a rectangle of cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, time
from enum import Enum, auto
from functools import lru_cache
from itertools import islice, repeat

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.tables.cells import date_spellings, numbers
from evtcli.data.tables.cells.shapes import shape_of
from evtcli.errors import DataError
from evtcli.text import printable

MOST_COLUMNS, MOST_CELLS, _LONGEST_CELL = 20_000, 1 << 25, 300
TEXT = np.dtypes.StringDType()
_DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space", "\0": "none"}
_SAMPLE_CHARACTERS = 1 << 15


class Cell(Enum):
    MISSING = auto()
    NUMBER = auto()
    DATE = auto()
    TIME = auto()
    TEXT = auto()


def kind_of(cell: str) -> Cell:
    return _kind_of_shape(shape_of(cell))


@lru_cache(maxsize=4096)
def _kind_of_shape(shape: str) -> Cell:
    if numbers.is_missing(shape):
        return Cell.MISSING
    if numbers.is_number(shape):
        return Cell.NUMBER
    if date_spellings.time_in(shape):
        return Cell.TIME
    return Cell.DATE if date_spellings.spelling_of(shape) else Cell.TEXT


@dataclass(frozen=True, eq=False, repr=False)
class Grid:
    cells: Array
    lengths: Array
    """How many cells each row had before it was padded."""
    choices: dict[str, str] = field(default_factory=dict)
    typed: Array | None = None
    """Which cells a workbook stores as numbers; their text has a decimal point."""
    may_group_by_points: bool = True
    """Whether the dialect is one in which people write a thousand as 1.000."""
    may_be_cut: bool = False
    in_percent: Array | None = None
    """Which of those numbers it shows as percentages, a hundred times as large."""
    counts_from_1904: bool = False


def check_area(rows: int, columns: int) -> None:
    check_width(columns)
    if rows * columns > MOST_CELLS:
        raise DataError(f"it spans more than the limit of {MOST_CELLS:,} cells; split it")


def from_rows(rows: Sequence[Sequence[object]], **choices: str) -> Grid:
    """Cells that have types of their own, in rows that may differ in length."""
    width = max(map(len, rows), default=0)
    check_area(len(rows), width)
    if not width:
        raise DataError("its table is empty; export it again, or choose another with --sheet")
    cells, typed = np.empty((len(rows), width), TEXT), np.zeros((len(rows), width), bool)
    for at, row in enumerate(rows):
        cells[at, : len(row)] = [_text(cell) for cell in row]
        typed[at, : len(row)] = [isinstance(cell, int | float) for cell in row]
    lengths = np.full(len(rows), width)
    return Grid(
        cells, lengths, choices, typed if typed.any() else None, may_group_by_points=not typed.any()
    )


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, date | time):
        return cell.isoformat()
    return "" if cell is None else printable(str(cell)[:_LONGEST_CELL].replace("\0", "")).strip()


def check_width(columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise DataError(
            f"it has {columns:,} columns and the limit is {MOST_COLUMNS:,}; "
            "split it, or put dates down the rows"
        )


def from_text(text: str, decimal: str | None, encoding: str, delimiter: str | None = None) -> Grid:
    if not text or text.isspace():
        raise DataError("it is empty; export or download it again")
    declared = re.match(r'"?sep=([^\r\n"])', text)
    delimiter = declared[1] if declared else delimiter or _find_delimiter(text, decimal)
    if delimiter == "\t":
        text = _with_tabs_mended(text)
    try:
        cells, lengths = _plainly(text, delimiter) or _stack(text, delimiter)
    except csv.Error:
        raise DataError("a cell runs on without end; look for a stray quotation mark") from None
    tail = text[-2000:]
    return Grid(
        cells,
        lengths,
        {"encoding": encoding, "separator": _DELIMITERS.get(delimiter, delimiter)},
        may_group_by_points=delimiter == ";" or bool(re.search(r'"\d{1,3}\.\d{3}"', tail)),
        may_be_cut=not tail.endswith(("\n", "\r")),
    )


def _with_tabs_mended(text: str) -> str:
    """An editor turns the odd tab into spaces."""
    spaced = re.compile(r"^\d[\d/.-]{5,9} +[-+]?[\d.][^:\r\n]*(?=\r?$)", re.MULTILINE)
    if " " not in text or not 0 < len(spaced.findall(text)) <= max(text.count("\n") // 10, 1):
        return text
    return spaced.sub(lambda line: "\t".join(line[0].split()), text)


def _lines(text: str) -> Iterator[str]:
    """In pieces, since StringIO would hold a second copy of the text at four bytes a letter."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + (1 << 20)) + 1 or len(text)
        yield from io.StringIO(text[start:end], newline=None)
        start = end


def _rows(text: str, delimiter: str) -> Iterator[list[str]]:
    lines: Iterable[str] = map(str.strip, _lines(text)) if delimiter == " " else _lines(text)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    if '"' not in text:
        yield from reader
        return
    previous = 0
    for row in reader:
        if reader.line_num > previous + 1 and any(map(_holds_rows, row)):
            raise DataError(f"a quotation mark in row {previous + 1} is never closed; remove it")
        previous = reader.line_num
        yield row


def _holds_rows(cell: str) -> bool:
    return bool(re.search(r"\n-?\d[^\n]*[,;\t.]\s*\d", cell))


def _plainly(text: str, delimiter: str) -> tuple[Array, Array] | None:
    """Most files have no quotes and rows of one length, and split twice as fast as csv reads."""
    if '"' in text or delimiter in " \0" or text.count("\r") != text.count("\r\n"):
        return None
    width = text[: text.find("\n") + 1].count(delimiter) + 1
    rows = text.count("\n") + (not text.endswith("\n"))
    if not 1 < width <= MOST_COLUMNS or text.count(delimiter) != rows * (width - 1):
        return None
    cells, start, row = np.empty((rows, width), TEXT), 0, 0
    while start < len(text):
        end = text.find("\n", start + (1 << 16)) + 1 or len(text)
        piece = text[start:end].replace("\r", "").removesuffix("\n")
        if set(map(str.count, piece.split("\n"), repeat(delimiter))) != {width - 1}:
            return None
        block = np.array(piece.replace("\n", delimiter).split(delimiter), TEXT).reshape(-1, width)
        is_tight = piece.isascii() and " " not in piece and (delimiter == "\t" or "\t" not in piece)
        cells[row : row + len(block)] = block if is_tight else np.strings.strip(block)
        start, row = end, row + len(block)
    return cells, np.full(rows, width)


def _stack(text: str, delimiter: str) -> tuple[Array, Array]:
    """Filled a few rows at a time, since Python's own strings take four times the room."""
    most_rows = text.count("\n") + text.count("\r") - text.count("\r\n") + 1
    rows, cells = _rows(text, delimiter), np.empty((most_rows, 0), TEXT)
    lengths, width = list[int](), 1
    while block := list(islice(rows, max(10, 5000 // width) if lengths else 100)):
        sizes = list(map(len, block))
        width, start = max(width, *sizes), len(lengths)
        lengths += sizes
        check_width(width)
        if width * most_rows > 8 * len(text) + 100_000:
            raise DataError("its rows differ too much in length to be a table; export it as CSV")
        if width > cells.shape[1]:
            earlier, cells = cells[:start], np.empty((most_rows, width), TEXT)
            cells[:start, : earlier.shape[1]] = earlier
            del earlier
        if min(sizes) < width:
            block = [row + [""] * (width - len(row)) for row in block]
        cells[start : len(lengths)] = np.strings.strip(np.array(block, dtype=TEXT))
    return cells[: len(lengths)], np.array(lengths)


def _find_delimiter(text: str, decimal: str | None) -> str:
    """The delimiter that leaves most of the text in cells that are dates or numbers."""
    tail = text[-_SAMPLE_CHARACTERS:].splitlines()[len(text) > _SAMPLE_CHARACTERS :]
    head = [line for line in islice(_lines(text), 30) if line.strip()]
    lines = [line[:2000].strip("\n ") for line in head + tail[-30:]]
    present = [mark for mark in _DELIMITERS if any(mark in line for line in lines)]
    scores = {mark: _tidiness(lines, mark) for mark in [*present, "\0"]}
    others = max(score for mark, score in scores.items() if mark != " ")
    if scores.get(" ", 0) <= max(scores["\0"] + 0.2, others + 0.05):
        scores.pop(" ", None)
    best = max(scores, key=scores.__getitem__)
    if best == "," and scores["\0"] >= scores[","] - 0.2 and _is_one_column(lines, decimal):
        return "\0"
    return best


def _tidiness(lines: list[str], delimiter: str) -> float:
    rows = [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines]
    rows = [row for row in rows if any(char.isdigit() for cell in row for char in cell)]
    if not rows or (delimiter != "\0" and Counter(map(len, rows)).most_common(1)[0][0] == 1):
        return 0.0
    cells = [cell.strip() for row in rows for cell in row]
    digits = [(sum(map(str.isdigit, cell)), kind_of(cell) is not Cell.TEXT) for cell in cells]
    return sum(count for count, typed in digits if typed) / sum(count for count, _ in digits)


def _is_one_column(lines: list[str], decimal: str | None) -> bool:
    """Whether lines such as 12,5 are one number each, rather than a date or counter and a value."""
    if decimal:
        return decimal == "," or bool(re.search(r"\d,\d{3}", "\n".join(lines)))
    if kind_of(lines[0]) is Cell.TEXT:
        return "," not in lines[0]
    firsts = [line.partition(",")[0] for line in lines[:30]]
    is_counter = firsts[:3] in (["0", "1", "2"], ["1", "2", "3"])
    return not is_counter and not all(len(first) >= 5 for first in firsts)
