"""The per-user cache: one JSON file a ticker, replaced whole. No fault in it stops a run."""

import json
import os
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from urllib.parse import quote

from evtcli.data.yahoo.history import FIELDS, History
from evtcli.errors import OutputError
from evtcli.files import write_whole

FORMAT = 1


def path_of(symbol: str) -> Path:
    from platformdirs import user_cache_path

    folder = os.environ.get("EVTCLI_CACHE_DIR") or user_cache_path("evtcli", appauthor=False)
    # The prefix keeps tickers such as CON and PRN clear of the device names of Windows.
    return Path(folder) / f"v{FORMAT}" / f"yahoo-{quote(symbol, safe='')}.json"


def load(symbol: str) -> History | None:
    try:
        stored = json.loads(path_of(symbol).read_bytes())
        dates = [date.fromisoformat(day).isoformat() for day in stored["dates"]]
        bars = {
            name: [None if value is None else float(value) for value in stored["bars"][name]]
            for name in FIELDS
        }
        currency = str(stored.get("currency") or "") or None
        infinite = tuple(map(str, stored.get("infinite", ())))
        history = History(
            symbol, datetime.fromisoformat(stored["fetched"]), dates, bars, currency, infinite
        )
        is_whole = history.priced_days > 0 and all(
            len(values) == len(dates) for values in bars.values()
        )
        is_ours = stored["format"] == FORMAT and stored["symbol"] == symbol
        return history if is_whole and is_ours and history.age_in_days > -1 else None
    except (OSError, ValueError, KeyError, TypeError, RuntimeError):
        return None


def store(history: History) -> None:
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
        write_whole({path_of(history.symbol): json.dumps(stored).encode()})
