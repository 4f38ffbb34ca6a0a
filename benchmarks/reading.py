"""The time and peak memory of `describe` as a file of minute bars grows."""

from common import EVTCLI, measure, show  # isort: skip

import tempfile
from pathlib import Path

import numpy as np

if __name__ == "__main__":
    show("rows", "file", "time", "peak memory", heading=True)
    for rows in (15_000, 150_000, 1_500_000):
        minutes = np.datetime64("2020-01-01T00:00") + np.arange(rows) * np.timedelta64(1, "m")
        prices = 100 * np.exp(np.cumsum(np.random.default_rng(0).normal(0, 3e-4, rows)))
        lines = (
            f"{t},{p:.4f},{p + 1:.4f},{p - 1:.4f},{p:.4f},1000\n"
            for t, p in zip(minutes, prices, strict=True)
        )
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "bars.csv")
            path.write_text("Date,Open,High,Low,Close,Volume\n" + "".join(lines))
            seconds, peak = min(measure(EVTCLI, "describe", path) for _ in range(3))
            show(
                f"{rows:,}",
                f"{path.stat().st_size / 2**20:.1f} MB",
                f"{seconds:.2f} s",
                f"{peak:.0f} MB",
            )
