"""The time of `var` with contributions as a book grows, against that of only reading its prices."""

from common import EVTCLI, measure, show  # isort: skip

import contextlib
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

DAYS = pd.bdate_range("2005-01-03", periods=5040, name="Date")
READ = """
import sys
from evtcli.data import series, settings, sources
for raw in sources.load(sys.argv[1:], settings.DataSettings()):
    series.clean_and_check(raw, settings.DataSettings())
"""


def write_book(count):
    """Write book.csv and its one-factor prices, 500 symbols to a file; return the price files."""
    rng = np.random.default_rng(count)
    market = 0.008 * rng.standard_t(4, (DAYS.size, 1))
    paths, symbols = [], [f"S{at:04}" for at in range(count)]
    for start in range(0, count, 500):
        names = symbols[start : start + 500]
        returns = market + 0.01 * rng.standard_t(4, (DAYS.size, len(names)))
        paths.append(Path(f"prices-{start}.csv"))
        pd.DataFrame(100 * np.exp(returns.cumsum(0)), DAYS, names).round(4).to_csv(paths[-1])
    book = {"Symbol": symbols, "Quantity": rng.integers(-200, 1000, count)}
    pd.DataFrame(book | {"Group": rng.choice(list("ABCDEFGH"), count)}).to_csv(
        "book.csv", index=False
    )
    return paths


if __name__ == "__main__":
    show("holdings", "reading", "`var`, gpd", "adaptive-evt", "peak memory", heading=True)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for count in map(int, sys.argv[1:] or (50, 500, 5000)):
            paths = write_book(count)
            reading, _ = measure(sys.executable, "-c", READ, *paths)
            command = [EVTCLI, "var", *paths, "--holdings", "book.csv", "--method"]
            runs = [measure(*command, method) for method in ("gpd", "adaptive-evt")]
            times = (f"{seconds:.1f} s ({seconds / reading:.1f}×)" for seconds, _ in runs)
            show(f"{count:,}", f"{reading:.1f} s", *times, f"{max(p for _, p in runs):,.0f} MB")
