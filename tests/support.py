"""Data and helpers that several test files use."""

import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np

from evtcli.data import sources
from evtcli.data.series import to_loss_series
from evtcli.data.settings import DataSettings

ROOT = Path(__file__).resolve().parents[1]
BAC, IBM = ROOT / "sample_data/BAC.csv", ROOT / "sample_data/IBM.csv"
EVTCLI = [sys.executable, "-m", "evtcli"]


def arguments(words):
    """Strings are split as a shell would; paths, numbers and one-item lists are one word each."""
    split = []
    for word in words:
        if isinstance(word, list):
            split += word
        else:
            split += shlex.split(word) if isinstance(word, str) else [str(word)]
    return split


def spawn(*words, **how):
    how = {"capture_output": "stdout" not in how, "text": True, "timeout": 200} | how
    if "env" in how:
        # A bare environment must still run this checkout.
        how["env"] = {"PYTHONPATH": str(ROOT)} | how["env"]
    return subprocess.run([*EVTCLI, *arguments(words)], **how)


def codes(result):
    return {warning["code"] for warning in result["warnings"]}


def losses_of(path, **settings):
    chosen = DataSettings(**settings)
    (raw,) = sources.load([str(path)], chosen)
    return to_loss_series(raw, chosen).losses


def business_days(count, start="2001-01-01"):
    return np.busday_offset(start, np.arange(count), roll="forward")


def student(size, seed=0):
    return 0.01 * np.random.default_rng(seed).standard_t(4, size)


def clustered(size, seed=0):
    """GARCH losses by the plain recursion."""
    variance, losses = 1e-4, []
    for shock in np.random.default_rng(seed).standard_t(6, size) / 1.5**0.5:
        losses.append(shock * variance**0.5)
        variance = 2e-6 + (0.04 + 0.1 * (shock > 0)) * losses[-1] ** 2 + 0.89 * variance
    return np.array(losses)


def write_prices(name, losses=None, prices=None, days=None):
    prices = prices_of(losses) if prices is None else prices
    days = business_days(len(prices)) if days is None else days
    rows = [f"{day},{float(price)!r}\n" for day, price in zip(days, prices, strict=True)]
    return write(name, "Date,Close\n" + "".join(rows))


def write_losses(name, losses):
    return write(name, "".join(f"{float(loss)!r}\n" for loss in losses))


def write(name, content):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def write_column(name, header, values, days=None):
    return write_table(name, days, **{header: values})


def nasty(kind, size, seed):
    """Losses as troubled markets and exports give them."""
    rng, losses = np.random.default_rng([seed, 1]), clustered(size, seed)
    if kind == "rounded":
        tick = rng.uniform(0.002, 0.015)
        return np.round(losses / tick) * tick
    if kind == "flat":
        return losses * (rng.random(size) < rng.uniform(0.05, 0.3))
    if kind == "pegged":
        return np.where(rng.random(size) < 0.08, losses, losses * 10 ** rng.uniform(-4, -1.5))
    if kind == "halted":
        return np.append(losses[:-40], np.zeros(40))
    if kind == "outlier":
        losses[rng.integers(size)] = rng.uniform(0.5, 3)
    return losses[: rng.integers(25, 260)] if kind == "short" else losses


def bars_for(prices, seed=0):
    """Highs and lows that reach beyond both closes by about a usual move."""
    before = np.append(prices[0], prices[:-1])
    usual = np.convolve(np.abs(np.log(prices / before)), np.ones(20) / 20)[: prices.size] + 1e-3
    up, down = np.exp(usual * np.random.default_rng(seed).exponential(0.5, (2, prices.size)))
    return np.maximum(prices, before) * up, np.minimum(prices, before) / down


def write_table(name, days=None, **columns):
    days = business_days(len(next(iter(columns.values())))) if days is None else days
    lines = [",".join(["Date", *(header.replace("_", " ") for header in columns)])]
    for day, *values in zip(days, *columns.values(), strict=True):
        lines.append(",".join([str(day), *("" if np.isnan(v) else repr(float(v)) for v in values)]))
    return write(name, "\n".join(lines) + "\n")


def prices_of(losses):
    return 100 * np.exp(-np.cumsum(np.append(0, losses)))


def market(count, size=1500, seed=0):
    """Prices that share a factor, by symbol."""
    common = clustered(size, seed)
    own = (0.7 * clustered(size, 1000 * seed + at + 1) for at in range(count))
    return {f"S{at}": prices_of(0.4 * (at + 1) * common + noise) for at, noise in enumerate(own)}
