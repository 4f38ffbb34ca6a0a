"""`var` on cached tickers against one file of their closes, and the size of the cache.

The histories are those of the reference folder's training stocks, repeated at other price levels
and rounded to single precision, as Yahoo's are. The runs are offline. Times are CPU times.
"""

from common import EVTCLI, cpu_seconds, show, universe  # isort: skip

import contextlib
import json
import os
import sys
import tempfile
from datetime import UTC, datetime
from itertools import cycle
from pathlib import Path

import numpy as np
import pandas as pd

from evtcli.data.yahoo.history import FIELDS

RUNS = 2


def write_format_1(symbol, bars):
    """Write a ticker's cache file exactly as version 0.2.0 did."""
    stored = {
        "format": 1,
        "symbol": symbol,
        "fetched": datetime.now(UTC).isoformat(),
        "dates": bars.index.tolist(),
        "bars": {name: bars[name].astype(float).tolist() for name in FIELDS},
        "currency": "USD",
        "infinite": [],
    }
    Path(f"cache/v1/yahoo-{symbol}.json").write_text(json.dumps(stored))


def write_book(count):
    """Write book.csv, a cache of format 1 and one file of adjusted closes; return the tickers."""
    rng = np.random.default_rng(count)
    Path("cache/v1").mkdir(parents=True)
    closes = {}
    for number, path in zip(range(count), cycle(universe("training").values())):
        bars = pd.read_csv(path, index_col=0).dropna().rename(columns=str.title)
        # The files hold adjusted bars. Quoted ones stand higher, by the dividends paid since.
        adjusted = bars["Close"] * rng.uniform(0.5, 2)
        quarters_back = np.arange(len(bars))[::-1] // 63
        scale = adjusted / bars["Close"] * 1.005**quarters_back
        bars = bars[["Open", "High", "Low", "Close"]].mul(scale, axis=0)
        bars = bars.assign(**{"Adj Close": adjusted}).astype("float32").astype(float)
        bars["Volume"] = rng.lognormal(15, 0.5, len(bars)).round()
        write_format_1(f"S{number:04}", bars)
        closes[f"S{number:04}"] = bars["Adj Close"]
    pd.DataFrame(closes).sort_index().round(4).to_csv("closes.csv")
    book = {"Symbol": list(closes), "Quantity": rng.integers(100, 1000, count)}
    pd.DataFrame(book).to_csv("book.csv", index=False)
    return list(closes)


def megabytes(folder):
    """The size of the files in a folder."""
    return sum(path.stat().st_size for path in Path(folder).iterdir()) / 1e6


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        os.environ["EVTCLI_CACHE_DIR"] = str(Path(folder, "cache"))
        tickers = write_book(int(sys.argv[1]) if sys.argv[1:] else 500)
        var = [EVTCLI, "var", "--offline", "--method"]
        book = ["--holdings", "book.csv"]
        conversion = cpu_seconds(*var, "gpd", *book)
        cases = {
            "a book, adaptive-evt": (["adaptive-evt", *book], []),
            "a book, gpd": (["gpd", *book], []),
            "each on its own, adaptive-evt": (["adaptive-evt"], tickers),
        }
        show("`var` of", "cached tickers", "one file of closes", "time ratio", heading=True)
        for name, (options, sources) in cases.items():
            runs = [
                [cpu_seconds(*var, *options, *given) for given in (sources, ["closes.csv"])]
                for _ in range(RUNS)
            ]
            cached, from_file = map(min, zip(*runs, strict=True))
            show(name, f"{cached:.1f} s", f"{from_file:.1f} s", f"{cached / from_file:.2f}×")
        new, old = megabytes("cache/v2"), megabytes("cache/v1")
        print(f"\nThe cache takes {new:.0f} MB, {new / old:.0%} of the {old:.0f} MB of format 1.")
        print(f"The run that converted it took {conversion:.0f} s.")
