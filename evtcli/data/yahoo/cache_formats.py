"""The bytes of a cache file, in the present format and in the earlier one.

docs/development.md describes both. Every later release must still read them.
"""

import json
import zlib
from datetime import date, datetime
from typing import Any

import numpy as np

from evtcli.data.yahoo.history import FIELDS, PriceHistory

DAMAGE = (ValueError, KeyError, TypeError, OverflowError, RecursionError, zlib.error)
"""What decoding a damaged file may raise."""

_FLOAT = np.dtype("<f8")
_COLUMNS = 1 + len(FIELDS)
"""The dates, then the fields of a bar."""


def encode(history: PriceHistory) -> bytes:
    """Format 2: a line of JSON, then the dates and bars as shuffled and compressed doubles.

    Shuffling puts the first byte of every number first, then the second, and so on, as HDF5's
    filter of that name does. Yahoo's prices have single precision, so three bytes in eight are
    zero and take no room, while a number that needs all eight still comes back exactly.
    """
    header = {
        "format": 2,
        "symbol": history.symbol,
        "fetched": history.fetched.isoformat(),
        "currency": history.currency,
        "rows": history.dates.size,
        "sha256": history.sha256,
    }
    numbers = np.array([history.dates.astype(int), *map(history.bars.get, FIELDS)], _FLOAT)
    shuffled = numbers.view(np.uint8).reshape(-1, _FLOAT.itemsize).T
    return json.dumps(header).encode() + b"\n" + zlib.compress(shuffled.tobytes())


def decode(content: bytes) -> PriceHistory:
    """The history in a file of format 2."""
    line, _, compressed = content.partition(b"\n")
    header = _parse_json(line, version=2)
    shuffled = np.frombuffer(zlib.decompress(compressed), np.uint8).reshape(_FLOAT.itemsize, -1)
    numbers = np.column_stack(list(shuffled)).view(_FLOAT)
    days, *fields = numbers.reshape(_COLUMNS, header["rows"])
    return PriceHistory(
        symbol=header["symbol"],
        fetched=datetime.fromisoformat(header["fetched"]),
        dates=days.astype(np.int64).astype("datetime64[D]"),
        bars=dict(zip(FIELDS, fields, strict=True)),
        currency=str(header["currency"]) if header["currency"] else None,
        sha256=str(header["sha256"]),
    )


def decode_fetched(first_line: bytes) -> datetime:
    """The time of the download, from the first line of a file of format 2."""
    return datetime.fromisoformat(_parse_json(first_line, version=2)["fetched"])


def decode_format_1(content: bytes) -> PriceHistory:
    """The history in a JSON file that version 0.1.0 or 0.2.0 wrote."""
    stored = _parse_json(content, version=1)
    dates = [date.fromisoformat(day).isoformat() for day in stored["dates"]]
    bars = {name: np.array(stored["bars"][name], float) for name in FIELDS}
    # JSON has no infinity, so format 1 has a null there and lists the date.
    infinite_dates = set(stored.get("infinite", ()))
    is_infinite = [day in infinite_dates for day in dates]
    bars["Adj Close"] = np.where(is_infinite, np.inf, bars["Adj Close"])
    history = PriceHistory(
        symbol=stored["symbol"],
        fetched=datetime.fromisoformat(stored["fetched"]),
        dates=np.array(dates, "datetime64[D]"),
        bars=bars,
    )
    # The hash stays the one that those versions reported, whose CSV had no currency.
    history.currency = str(stored["currency"]) if stored.get("currency") else None
    return history


def _parse_json(text: bytes, version: int) -> dict[str, Any]:
    stored: dict[str, Any] = json.loads(text)
    if stored["format"] != version:
        raise ValueError(f"the file is not of format {version}")
    return stored
