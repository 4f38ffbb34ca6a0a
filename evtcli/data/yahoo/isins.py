"""Finds Yahoo's tickers for an ISIN through its search, and keeps the answers in the cache."""

import json
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from evtcli.data.yahoo import cache
from evtcli.data.yahoo.history import age_in_days
from evtcli.data.yahoo.tickers import Downloader
from evtcli.errors import DataError, EvtError, OutputError
from evtcli.files import write_atomically

FORMAT = 1
"""The version of the file format. Every later release must still read it."""

# These limits were set by hand.
_MAX_AGE_DAYS = 30
"""Tickers seldom change, so an answer is asked for again only after this long."""
_MAX_AGE_DAYS_IF_UNKNOWN = 1
_MAX_LISTINGS = 5


def look_up(
    isins: Iterable[str], downloader: Downloader, is_offline: bool
) -> dict[str, list[str] | EvtError]:
    """The tickers of each ISIN, in Yahoo's order, or the reason why there are none.

    An old answer is used if no new one can be had.
    """
    tickers: dict[str, list[str]] = {}
    errors: dict[str, EvtError] = {}
    due = []
    wanted = list(dict.fromkeys(isins))
    for isin in wanted:
        stored, age = _load(isin)
        if stored is not None:
            tickers[isin] = stored
        if not 0 <= age < (_MAX_AGE_DAYS if stored else _MAX_AGE_DAYS_IF_UNKNOWN):
            due.append(isin)
    if is_offline:
        offline = DataError("its ticker is not in the cache; run once without --offline")
        errors = {isin: offline for isin in due if isin not in tickers}
    elif due:
        for isin, outcome in downloader.session.map(_search, due):
            if isinstance(outcome, EvtError):
                errors[isin] = outcome
            elif outcome or not tickers.get(isin):
                tickers[isin] = outcome
                _store(isin, outcome)
    unknown = DataError("Yahoo knows no ticker for it")
    return {isin: tickers.get(isin) or errors.get(isin, unknown) for isin in wanted}


def _search(isin: str) -> list[str]:
    """Make the search that yfinance makes for an ISIN, but keep the other listings too."""
    import yfinance

    from evtcli.data.yahoo.download import REQUEST_SECONDS

    search = yfinance.Search(
        isin, max_results=_MAX_LISTINGS, news_count=0, lists_count=0, timeout=REQUEST_SECONDS
    )
    if "quotes" not in search.response:
        # A failing server must not be remembered as one that knows no ticker.
        raise ValueError("the reply holds no results")
    return [str(quote["symbol"]) for quote in search.quotes]


def path_of(isin: str) -> Path:
    """The file that holds the answer for an ISIN."""
    return cache.folder() / "isin" / f"{isin}.json"


def _load(isin: str) -> tuple[list[str] | None, float]:
    """The cached tickers and their age in days, or None if there is no sound file."""
    with suppress(OSError, ValueError, KeyError, TypeError, RuntimeError):
        stored = json.loads(path_of(isin).read_bytes())
        if stored["format"] == FORMAT and isinstance(stored["tickers"], list):
            age = age_in_days(datetime.fromisoformat(stored["fetched"]))
            return [str(ticker) for ticker in stored["tickers"]], age
    return None, float("inf")


def _store(isin: str, tickers: list[str]) -> None:
    stored = {"format": FORMAT, "fetched": datetime.now(UTC).isoformat(), "tickers": tickers}
    with suppress(OutputError, RuntimeError):
        write_atomically({path_of(isin): json.dumps(stored).encode()})
