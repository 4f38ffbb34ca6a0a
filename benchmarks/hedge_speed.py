"""The CPU time of a trade and of `hedge` on a book of 500 holdings, against that of `var`."""

from common import EVTCLI, cpu_seconds, show  # isort: skip

import contextlib
import tempfile

from book_size import write_book

VAR = ("var", "--method", "adaptive-evt")
RUNS = {
    "`var --method adaptive-evt`": VAR,
    "with one `--trade`": (*VAR, "--trade", "S0001=-50%"),
    "`hedge`, ten candidates": ("hedge",),
}

if __name__ == "__main__":
    show("run", "CPU time", "against `var`", heading=True)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        book = [*write_book(500), "--holdings", "book.csv"]
        base = None
        for name, words in RUNS.items():
            seconds = cpu_seconds(EVTCLI, *words, *book)
            base = base or seconds
            show(name, f"{seconds:.1f} s", f"{seconds / base:.2f}×")
