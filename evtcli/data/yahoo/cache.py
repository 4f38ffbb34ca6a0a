"""The user's cache of downloads, with one file for each ticker.

A file is replaced atomically, so that several jobs may share the cache. No fault in the cache stops
a run. Files of format 1 are converted when they are first read.
"""

import os
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from urllib.parse import quote

from platformdirs import user_cache_path

from evtcli.data.yahoo import cache_formats
from evtcli.data.yahoo.history import PriceHistory, age_in_days
from evtcli.errors import OutputError
from evtcli.files import write_atomically

_CLOCK_TOLERANCE_DAYS = 1
"""A file that claims to be from this far in the future is not trusted. It was set by hand."""

_FAULTS = (OSError, RuntimeError, *cache_formats.DAMAGE)
"""A RuntimeError means that the user has no home folder."""


def folder() -> Path:
    """The cache: EVTCLI_CACHE_DIR, or else the system's cache folder for the user."""
    return Path(os.environ.get("EVTCLI_CACHE_DIR") or user_cache_path("evtcli", appauthor=False))


def path_of(symbol: str) -> Path:
    """The ticker's file."""
    return folder() / "v2" / f"{_stem(symbol)}.bars"


def _format_1_path_of(symbol: str) -> Path:
    return folder() / "v1" / f"{_stem(symbol)}.json"


def _stem(symbol: str) -> str:
    # The prefix keeps tickers such as CON and PRN clear of the device names of Windows.
    return f"yahoo-{quote(symbol, safe='')}"


def files_of(symbol: str) -> list[Path]:
    """The files, of either format, that hold the ticker."""
    return [path for path in (path_of(symbol), _format_1_path_of(symbol)) if path.exists()]


def load(symbol: str) -> PriceHistory | None:
    """The latest cached history of any age, or None if there is no sound file of this ticker."""
    history = _read(symbol, path_of, cache_formats.decode)
    if history and not _has_later_format_1_file(symbol):
        return history
    unconverted = _read(symbol, _format_1_path_of, cache_formats.decode_format_1)
    if unconverted is None or (history and history.fetched > unconverted.fetched):
        return history
    # The old file stays until the next download, for an earlier version that shares the cache.
    _write(unconverted)
    return unconverted


def fetched_at(symbol: str) -> datetime | None:
    """When the cached history was downloaded, found without loading the bars where possible."""
    if not _has_later_format_1_file(symbol):
        with suppress(*_FAULTS), path_of(symbol).open("rb") as file:
            fetched = cache_formats.decode_fetched(file.readline())
            if _is_plausible(fetched):
                return fetched
    history = load(symbol)
    return history.fetched if history else None


def store(history: PriceHistory) -> bool:
    """Replace the ticker's files by a new download. Return False if that cannot be written."""
    if not _write(history):
        return False
    with suppress(OSError):
        _format_1_path_of(history.symbol).unlink()
    return True


def _read(
    symbol: str, locate: Callable[[str], Path], decode: Callable[[bytes], PriceHistory]
) -> PriceHistory | None:
    with suppress(*_FAULTS):
        history = decode(locate(symbol).read_bytes())
        if history.symbol == symbol and history.priced_days and _is_plausible(history.fetched):
            return history
    return None


def _write(history: PriceHistory) -> bool:
    try:
        write_atomically({path_of(history.symbol): cache_formats.encode(history)}, is_shared=True)
    except (OutputError, RuntimeError):
        return False
    return True


def _is_plausible(fetched: datetime) -> bool:
    return age_in_days(fetched) > -_CLOCK_TOLERANCE_DAYS


def _has_later_format_1_file(symbol: str) -> bool:
    """Whether an earlier version may have downloaded the ticker since its file was written."""
    try:
        return _format_1_path_of(symbol).stat().st_mtime_ns >= path_of(symbol).stat().st_mtime_ns
    except _FAULTS:
        return False
