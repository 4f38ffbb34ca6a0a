"""The CPU time and peak memory that it takes to refuse inputs which are inside the size limits."""

from common import EVTCLI, resources_used, show  # isort: skip

import gzip
import tempfile
from pathlib import Path

import numpy as np


def spans(path, cells_per_row):
    """Write 12 MB of cells that each span 50 columns."""
    row = "<tr>" + "<td colspan=50>1</td>" * cells_per_row + "</tr>"
    path.write_text(f"<table>{row * (12_000_000 // len(row))}</table>")


def junk(path, piece):
    """Write a gzip file that expands to 500 MiB of one piece, repeated."""
    mebibyte = (piece * (2**20 // len(piece) + 1))[: 2**20]
    with gzip.open(path, "wb", compresslevel=1) as file:
        for _ in range(500):
            file.write(mebibyte)


PRINTABLE = np.random.default_rng(0).integers(10, 127, 9973, np.uint8).tobytes()
INPUTS = {
    "12 MB of `colspan=50` cells, 5 in a row": (spans, 5),
    "the same, 200 in a row": (spans, 200),
    "a gzip of 500 MiB of one letter": (junk, b"x"),
    "the same of short lines of words": (junk, b"no,table,here\n"),
    "the same of random characters": (junk, PRINTABLE),
}

if __name__ == "__main__":
    show("input", "refused after", "peak memory", heading=True)
    with tempfile.TemporaryDirectory() as folder:
        for name, (write, argument) in INPUTS.items():
            write(Path(folder, "input"), argument)
            _, seconds, peak = resources_used(EVTCLI, "describe", Path(folder, "input"), status=1)
            show(name, f"{seconds:.1f} s", f"{peak:.0f} MB")
