"""The user's cache of downloads, with one JSON file for each ticker.

A file is replaced atomically, so that several jobs may share the cache. No fault in the cache stops
a run. docs/input.md describes the format.
"""

import json
import os
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from typing import Any
from urllib.parse import quote

from platformdirs import user_cache_path

from evtcli.data.yahoo.history import FIELDS, PriceHistory
from evtcli.errors import OutputError
from evtcli.files import write_atomically

FORMAT = 1
"""The version of the file format. Every later release must still read it."""

_CLOCK_TOLERANCE_DAYS = 1
"""A file that claims to be from this far in the future is not trusted. It was set by hand."""


def path_of(symbol: str) -> Path:
    """The ticker's file, under EVTCLI_CACHE_DIR or else the system's cache folder for the user."""
    folder = os.environ.get("EVTCLI_CACHE_DIR") or user_cache_path("evtcli", appauthor=False)
    # The prefix keeps tickers such as CON and PRN clear of the device names of Windows.
    return Path(folder) / f"v{FORMAT}" / f"yahoo-{quote(symbol, safe='')}.json"


def load(symbol: str) -> PriceHistory | None:
    """The cached history of any age, or None if the file is missing, damaged or not this one's."""
    try:
        stored = json.loads(path_of(symbol).read_bytes())
        if stored["format"] != FORMAT or stored["symbol"] != symbol:
            return None
        history = _from_json(stored)
        is_complete = all(len(values) == len(history.dates) for values in history.bars.values())
        is_from_future = history.age_in_days <= -_CLOCK_TOLERANCE_DAYS
        return history if is_complete and history.priced_days and not is_from_future else None
    # A RuntimeError means that there is no home folder, or that the JSON is nested too deeply.
    except (OSError, ValueError, KeyError, TypeError, RuntimeError):
        return None


def _from_json(stored: dict[str, Any]) -> PriceHistory:
    return PriceHistory(
        symbol=stored["symbol"],
        fetched=datetime.fromisoformat(stored["fetched"]),
        dates=[date.fromisoformat(day).isoformat() for day in stored["dates"]],
        bars={
            name: [None if value is None else float(value) for value in stored["bars"][name]]
            for name in FIELDS
        },
        currency=str(stored["currency"]) if stored.get("currency") else None,
        infinite=tuple(str(day) for day in stored.get("infinite", ())),
    )


def store(history: PriceHistory) -> None:
    """Replace the ticker's file, or do nothing if the cache cannot be written."""
    stored = {
        "format": FORMAT,
        "symbol": history.symbol,
        "fetched": history.fetched.isoformat(),
        "dates": history.dates,
        "bars": history.bars,
        "currency": history.currency,
        "infinite": history.infinite,
    }
    with suppress(OutputError, RuntimeError):
        write_atomically({path_of(history.symbol): json.dumps(stored).encode()})
