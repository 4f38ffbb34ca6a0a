"""One ticker's whole daily history from Yahoo, through yfinance, within a deadline."""

import atexit
import logging
import math
import shutil
import tempfile
import threading
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache
from typing import Any

import yfinance
from yfinance import exceptions
from yfinance.data import YfData

from evtcli.data.yahoo.history import FIELDS, History
from evtcli.errors import DataError, EvtError, YahooUnavailableError

DEADLINE_SECONDS = 60.0
REQUEST_SECONDS = 10.0
PAUSES = (1.0, 3.0)


class FinalError(YahooUnavailableError):
    """Asking again in this run would be of no use."""


def download(symbol: str, owns_process: bool) -> History:
    if owns_process:
        _keep_caches_apart()
    outcome: Future[History] = Future()

    def work() -> None:
        try:
            outcome.set_result(_with_retries(symbol))
        except Exception as error:
            outcome.set_exception(error)

    # A daemon thread, as one call may chain several time-outs and cannot be interrupted.
    try:
        with _raising_in_silence():
            threading.Thread(target=work, daemon=True).start()
            return outcome.result(DEADLINE_SECONDS)
    except TimeoutError:
        message = f"Yahoo gave no answer within {DEADLINE_SECONDS:g} seconds; try again later"
        raise FinalError(message) from None


@contextmanager
def _raising_in_silence() -> Iterator[None]:
    debug, logger = yfinance.config.debug, logging.getLogger("yfinance")
    before = debug.hide_exceptions, logger.disabled
    # Otherwise a dead network reads as "possibly delisted".
    debug.hide_exceptions, logger.disabled = False, True
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="yfinance")
            yield
    finally:
        debug.hide_exceptions, logger.disabled = before


@cache
def _keep_caches_apart() -> None:
    """yfinance's SQLite caches crash when processes share them. Moving them cannot be undone."""
    folder = tempfile.mkdtemp(prefix="evtcli-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    yfinance.set_tz_cache_location(folder)


def _with_retries(symbol: str) -> History:
    for pause in (*PAUSES, None):
        try:
            return _request(symbol)
        except Exception as error:
            failure = _explain(error)
            if pause is None or isinstance(failure, DataError | FinalError):
                raise failure from error
        time.sleep(pause)
        # yfinance remembers a bad reply, and would not send the request again.
        YfData.cache_get.cache_clear()
    raise AssertionError("the last attempt returns or raises")


def _explain(error: Exception) -> EvtError:
    status = getattr(getattr(error, "response", None), "status_code", None)
    if isinstance(error, DataError):
        return error
    if isinstance(error, exceptions.YFRateLimitError) or status == 429:
        return FinalError("Yahoo is limiting requests from this address; try again later")
    if isinstance(error, exceptions.YFTickerMissingError) or status in (401, 404):
        return DataError(
            "no such file, and Yahoo has no prices for this ticker; check its spelling"
        )
    if isinstance(error, OSError) and not isinstance(error, ValueError) and not status:
        return YahooUnavailableError("Yahoo could not be reached; check the network, or try later")
    return YahooUnavailableError("Yahoo sent a reply that holds no prices; try again later")


def _request(symbol: str) -> History:
    ticker = yfinance.Ticker(symbol)
    frame = ticker.history(
        period="max",
        auto_adjust=False,
        actions=False,
        keepna=True,
        repair=False,
        timeout=REQUEST_SECONDS,
    )
    now = datetime.now(UTC)
    # The index is midnight at the exchange, which in UTC may be the day before.
    dates = [moment.date() for moment in frame.index]
    session = ticker.history_metadata.get("currentTradingPeriod", {}).get("regular")
    rows = {day: row for row, day in enumerate(dates)}
    if session and rows and now < _moment(session["end"]):
        closes = _moment(session["end"]).astimezone(frame.index.tz)
        today = datetime.fromtimestamp(closes.timestamp() - 1, closes.tzinfo).date()
        rows = {day: row for day, row in rows.items() if day < today}
    if not rows:
        raise DataError("Yahoo has no finished day for this ticker yet; try again tomorrow")
    bars = {}
    for name in FIELDS:
        values = frame[name].to_numpy(dtype=float)[list(rows.values())].tolist()
        bars[name] = [value if math.isfinite(value) else None for value in values]
    currency = ticker.history_metadata.get("currency")
    return History(symbol, now, [day.isoformat() for day in rows], bars, currency)


def _moment(value: Any) -> datetime:
    return value if isinstance(value, datetime) else datetime.fromtimestamp(value, UTC)
