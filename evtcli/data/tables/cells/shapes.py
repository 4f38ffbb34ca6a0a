"""The shape of a cell, which is its text with every digit replaced by 0.

Both 2024-03-11 and 1999-12-31 have the shape 0000-00-00. A column of a million cells has only a
handful of shapes, so a regular expression is run once for each shape, and the digits of all the
cells of that shape are then read with array operations.
"""

import unicodedata
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from evtcli.core.numerics.arrays import Array, row_chunks

Span: TypeAlias = tuple[int, int]
"""The start and the end of a run of characters, as `re.Match.span` gives them."""

_DIGITS_TO_ZERO = str.maketrans("123456789", "0" * 9)
_MAX_SHAPE_LENGTH = 64
"""Only this many characters of a cell count. It is set by hand to exceed any number or date."""


def shape_of(cell: str) -> str:
    """Return the cell with every digit made 0, after NFKC has made full-width digits ordinary."""
    return unicodedata.normalize("NFKC", cell[:_MAX_SHAPE_LENGTH]).translate(_DIGITS_TO_ZERO)


def group_by_shape(cells: Array) -> Iterator[tuple[str, Array, Array]]:
    """Yield each shape, the positions of its cells, and the Unicode code points of those cells.

    The code points have a row for each cell and a column for each character of the shape. The
    cells are taken in chunks to bound memory, so one shape may be yielded more than once.
    """
    for chunk in row_chunks(cells.size, 1):
        # One long string is normalised, translated and encoded much faster than many short ones.
        text = "\0".join(cells[chunk].tolist())
        if not text.isascii():
            text = unicodedata.normalize("NFKC", text)
        code_points = np.frombuffer(text.encode("utf-32-le"), dtype="<u4")

        shapes = text.translate(_DIGITS_TO_ZERO).split("\0")
        id_of_shape = {shape: number for number, shape in enumerate(dict.fromkeys(shapes))}
        shape_ids = np.fromiter(map(id_of_shape.__getitem__, shapes), int, len(shapes))

        # Each cell takes up its own length in the text, and one character for the separator.
        strides = np.array([len(shape) + 1 for shape in id_of_shape])[shape_ids]
        starts = np.cumsum(strides) - strides
        group_ends = np.cumsum(np.bincount(shape_ids))
        groups = np.split(np.argsort(shape_ids, kind="stable"), group_ends[:-1])
        for full_shape, positions in zip(id_of_shape, groups, strict=True):
            shape = full_shape[:_MAX_SHAPE_LENGTH]
            offsets = starts[positions, None] + np.arange(len(shape))
            yield shape, positions + chunk.start, code_points[offsets]


def read_integers(code_points: Array, span: Span) -> Array:
    """Return the integer whose digits fill `span` in each row of code points.

    The span (-1, -1), which an unmatched group of a regular expression has, gives 0.
    """
    start, end = span
    digits = code_points[:, start:end].astype(np.int64) - ord("0")
    place_values = 10 ** np.arange(digits.shape[1], dtype=np.int64)[::-1]
    return digits @ place_values
