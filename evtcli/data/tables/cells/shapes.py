"""Cells grouped by their spelling with every digit made 0.

A column of a million cells has a handful of shapes, so each spelling is studied once and its
digits are then read as an array.
"""

import unicodedata
from collections.abc import Iterator

import numpy as np

from evtcli.core.numerics.arrays import Array, row_chunks

_ZEROS = str.maketrans("123456789", "0" * 9)
_LONGEST = 64


def shape_of(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell[:_LONGEST]).translate(_ZEROS)


def by_shape(cells: Array) -> Iterator[tuple[str, Array, Array]]:
    """Each shape, the positions of its cells, and their characters as a matrix of code points."""
    for part in row_chunks(cells.size, 1):
        lines = "\0".join(cells[part].tolist())
        if not lines.isascii():
            lines = unicodedata.normalize("NFKC", lines)
        shapes = lines.translate(_ZEROS).split("\0")
        numbering = {shape: number for number, shape in enumerate(dict.fromkeys(shapes))}
        numbers = np.fromiter(map(numbering.__getitem__, shapes), int, len(shapes))
        codes = np.frombuffer(lines.encode("utf-32-le"), dtype="<u4")
        strides = np.array([len(shape) + 1 for shape in numbering])[numbers]
        starts = np.cumsum(strides) - strides
        groups = np.split(np.argsort(numbers, kind="stable"), np.cumsum(np.bincount(numbers))[:-1])
        for shape, at in zip(numbering, groups, strict=True):
            width = min(len(shape), _LONGEST)
            yield shape[:_LONGEST], at + part.start, codes[starts[at, None] + np.arange(width)]


def integers(codes: Array, span: tuple[int, int]) -> Array:
    """The number written in a span of each row; 0 for the span (-1, -1) of an unmatched group."""
    digits = codes[:, span[0] : span[1]].astype(np.int64) - ord("0")
    return digits @ 10 ** np.arange(digits.shape[1], dtype=np.int64)[::-1]
