"""Downloads a ticker's whole daily history through yfinance, and explains failures."""

import atexit
import logging
import re
import shutil
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime, timedelta
from functools import cache
from http import HTTPStatus
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import yfinance
from yfinance import exceptions
from yfinance.data import YfData
from yfinance.scrapers import history as scrapers

from evtcli.data.yahoo.history import FIELDS, PriceHistory
from evtcli.errors import DataError, EvtError, YahooUnavailableError

_EARLIEST_DATE = date(1927, 12, 1)
"""This is before the first price of ^GSPC, which is the oldest that Yahoo has."""
_MAX_REQUEST_SPAN = timedelta(days=36_500)
"""Yahoo serves at most 100 years at a time."""

# The times below were set by hand.
DEADLINE_SECONDS = 60.0
"""The limit for one ticker, with all its attempts."""
REQUEST_SECONDS = 10.0
"""The limit for one HTTP request."""
RETRY_PAUSE_SECONDS = (1.0, 3.0)
"""The pauses before the second attempt and before the third, which is the last."""
_QUOTE_DELAY = timedelta(minutes=30)
"""Quotes are delayed, so a day's bar counts as final only this long after the close."""
_TRUNCATION_DAYS = 10
"""A history that begins this soon after the start of the request may reach further back."""

_NO_PRICES = "Yahoo sent a reply that holds no prices; try again later"

_TICKER_LOCK = threading.Lock()
"""yfinance opens its SQLite cache of ISINs on first use, and has no lock of its own for that."""

T = TypeVar("T")


class RateLimitError(YahooUnavailableError):
    """Yahoo answered with status 429, so every request should wait, and not only this one."""


@contextmanager
def yfinance_raising_quietly() -> Iterator[None]:
    """Make yfinance raise its errors, and neither log nor warn, until the block ends."""
    debug = yfinance.config.debug
    logger = logging.getLogger("yfinance")
    was_hiding, was_disabled = debug.hide_exceptions, logger.disabled
    # Otherwise a dead network reads as "possibly delisted".
    debug.hide_exceptions = False
    logger.disabled = True
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="yfinance")
            yield
    finally:
        debug.hide_exceptions = was_hiding
        logger.disabled = was_disabled


@cache
def use_private_yfinance_cache() -> None:
    """Move yfinance's SQLite caches, which crash when processes share them. It cannot be undone."""
    folder = tempfile.mkdtemp(prefix="evtcli-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    yfinance.set_tz_cache_location(folder)


def with_retries(request: Callable[[str], T], symbol: str) -> T:
    """The result of `request(symbol)`, which is tried again after a fault that may pass.

    An unknown ticker raises `DataError`, and a fault of Yahoo or of the network raises
    `YahooUnavailableError`.
    """
    pauses = list(RETRY_PAUSE_SECONDS)
    while True:
        try:
            return request(symbol)
        except Exception as error:
            failure = _translate_error(error, symbol)
            if not pauses or isinstance(failure, DataError | RateLimitError):
                raise failure from error
        time.sleep(pauses.pop(0))
        # yfinance remembers a bad reply, and would not send the request again.
        YfData.cache_get.cache_clear()


def _translate_error(error: Exception, symbol: str) -> EvtError:
    """Our error for an exception of yfinance. Its class tells whether another attempt can help."""
    if isinstance(error, EvtError):
        return error
    if isinstance(error, ValueError) and "Invalid ISIN" in str(error):
        return DataError("no such file, and Yahoo knows no such ISIN; give its ticker")
    response = getattr(error, "response", None)
    status = getattr(response, "status_code", None)
    if isinstance(error, exceptions.YFTickerMissingError) or status == HTTPStatus.UNAUTHORIZED:
        status = _diagnose_missing_ticker(symbol, getattr(error, "yahoo_reason", None))
    if isinstance(error, exceptions.YFRateLimitError) or status == HTTPStatus.TOO_MANY_REQUESTS:
        return RateLimitError("Yahoo is limiting requests from this address; try again later")
    if status == HTTPStatus.NOT_FOUND:
        advice = "check its spelling"
        if share_class := re.fullmatch(r"([A-Z]+)\.([A-C])", symbol):
            advice = f"Yahoo writes it {share_class[1]}-{share_class[2]}"
        return DataError(f"no such file, and Yahoo has no prices for this ticker; {advice}")
    # The error for a reply that is not JSON is both an OSError and a ValueError.
    if isinstance(error, OSError) and not isinstance(error, ValueError) and not status:
        return YahooUnavailableError("Yahoo could not be reached; check the network, or try later")
    return YahooUnavailableError(_NO_PRICES)


def _diagnose_missing_ticker(symbol: str, reason: str | None) -> int:
    """The HTTP status that best explains why yfinance called a ticker missing.

    It says that of a failing server too, so one plain request is made to tell the two apart.
    """
    if reason and re.search("no data found|delisted", reason, re.IGNORECASE):
        return HTTPStatus.NOT_FOUND
    url = f"https://query2.finance.yahoo.com/v8/finance/chart/{symbol}"
    try:
        reply = YfData().get(url, {"range": "1d", "interval": "1d"}, REQUEST_SECONDS)
        if reply.status_code >= HTTPStatus.INTERNAL_SERVER_ERROR:
            return int(reply.status_code)
        chart = reply.json().get("chart") or {}
        has_prices = any(result.get("timestamp") for result in chart.get("result") or ())
        is_server_error = "internal" in str(chart.get("error")).lower()
    except exceptions.YFRateLimitError:
        return HTTPStatus.TOO_MANY_REQUESTS
    except (OSError, ValueError, AttributeError):
        return HTTPStatus.INTERNAL_SERVER_ERROR
    if has_prices or is_server_error:
        return HTTPStatus.INTERNAL_SERVER_ERROR
    return HTTPStatus.NOT_FOUND


def request_history(symbol: str) -> PriceHistory:
    """Download every finished daily bar of a ticker, in one request unless it is a century old."""
    with _TICKER_LOCK:
        # This looks the symbol up if it is an ISIN, and asks nothing otherwise.
        listed_symbol = yfinance.Ticker(symbol).ticker
    # `Ticker.history` would first ask for the exchange's time zone, only to place the ends of the
    # range. The bars are dated by the zone that the reply itself names.
    ticker = scrapers.PriceHistory(YfData(), listed_symbol, "UTC")
    now = datetime.now(UTC)
    # period="max" is the last 99 years, which would let the crash of 1929 slide out.
    start = max(_EARLIEST_DATE, now.date() - _MAX_REQUEST_SPAN)
    frame = _request_bars(ticker, start)
    metadata = ticker.get_history_metadata()
    session = metadata.get("currentTradingPeriod", {}).get("regular")
    currency = metadata.get("currency")
    if start > _EARLIEST_DATE and len(frame):
        first_day = frame.index[0].date()
        if (first_day - start).days < _TRUNCATION_DAYS:
            with suppress(exceptions.YFPricesMissingError):
                frame = pd.concat([_request_bars(ticker, _EARLIEST_DATE, first_day), frame])

    row_of_day = _finished_days(frame, session, now)
    if not row_of_day:
        raise DataError("Yahoo has no finished day for this ticker yet; try again tomorrow")
    finished = frame.iloc[list(row_of_day.values())]
    dates = np.array(list(row_of_day), "datetime64[D]")
    bars = {name: finished[name].to_numpy(dtype=float) for name in FIELDS}
    if metadata.get("instrumentType") == "CURRENCY" and frame.index[-1].date() not in row_of_day:
        # A rate's close is known only from the next day's open, which is final at once.
        dates = np.append(dates, np.datetime64(frame.index[-1].date()))
        so_far = {name: float(frame[name].iloc[-1]) for name in ("Open", "High", "Low")}
        bars = {name: np.append(bars[name], so_far.get(name, np.nan)) for name in FIELDS}
    history = PriceHistory(symbol, now, dates, bars, currency)
    if not history.priced_days:
        raise YahooUnavailableError(_NO_PRICES)
    return history


def _finished_days(frame: Any, session: dict[str, Any] | None, now: datetime) -> dict[date, int]:
    """The last row of each trading day, leaving out the current session until its bar is final."""
    # The index is midnight at the exchange, which in UTC may be the day before.
    row_of_day = {day: row for row, day in enumerate(frame.index.date)}
    if not (session and row_of_day):
        return row_of_day
    close = _to_datetime(session["end"])
    if now >= close + _QUOTE_DELAY:
        return row_of_day
    # A session that closes at midnight belongs to the day before, hence the second taken off.
    session_day = datetime.fromtimestamp(close.timestamp() - 1, frame.index.tz).date()
    return {day: row for day, row in row_of_day.items() if day < session_day}


def _request_bars(ticker: Any, start: date, end: date | None = None) -> Any:
    """A DataFrame of the daily bars from `start` to the day before `end`, as Yahoo has them."""
    return ticker.history(
        start=start.isoformat(),
        end=end.isoformat() if end else None,
        auto_adjust=False,
        actions=False,
        keepna=True,
        repair=False,
        timeout=REQUEST_SECONDS,
    )


def _to_datetime(value: Any) -> datetime:
    """A time from yfinance's metadata, which is either a datetime or seconds since the epoch."""
    return value if isinstance(value, datetime) else datetime.fromtimestamp(value, UTC)
