"""One ticker's whole daily history from Yahoo, through yfinance, within a deadline."""

import atexit
import logging
import math
import re
import shutil
import tempfile
import threading
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime, timedelta
from functools import cache
from typing import Any

import pandas as pd
import yfinance
from yfinance import exceptions
from yfinance.data import YfData

from evtcli.data.yahoo.history import FIELDS, History
from evtcli.errors import DataError, EvtError, YahooUnavailableError

DEADLINE_SECONDS = 60.0
REQUEST_SECONDS = 10.0
PAUSES = (1.0, 3.0)
_EARLIEST = date(1927, 12, 1)
"""Before the first price of ^GSPC, the oldest that Yahoo has."""
_LONGEST_REQUEST = timedelta(days=36_500)
"""Yahoo serves at most 100 years at a time."""
_QUOTE_DELAY = timedelta(minutes=30)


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
            failure = _explain(error, symbol)
            if pause is None or isinstance(failure, DataError | FinalError):
                raise failure from error
        time.sleep(pause)
        # yfinance remembers a bad reply, and would not send the request again.
        YfData.cache_get.cache_clear()
    raise AssertionError("the last attempt returns or raises")


def _explain(error: Exception, symbol: str) -> EvtError:
    status = getattr(getattr(error, "response", None), "status_code", None)
    if isinstance(error, EvtError):
        return error
    if isinstance(error, ValueError) and "Invalid ISIN" in str(error):
        return DataError("no such file, and Yahoo knows no such ISIN; give its ticker")
    if isinstance(error, exceptions.YFTickerMissingError) or status == 401:
        status = _status_of(symbol, getattr(error, "yahoo_reason", None))
    if isinstance(error, exceptions.YFRateLimitError) or status == 429:
        return FinalError("Yahoo is limiting requests from this address; try again later")
    if status == 404:
        share_class = re.fullmatch(r"([A-Z]+)\.([A-C])", symbol)
        hint = f"Yahoo writes it {share_class[1]}-{share_class[2]}" if share_class else ""
        return DataError(
            f"no such file, and Yahoo has no prices for this ticker; {hint or 'check its spelling'}"
        )
    if isinstance(error, OSError) and not isinstance(error, ValueError) and not status:
        return YahooUnavailableError("Yahoo could not be reached; check the network, or try later")
    return YahooUnavailableError("Yahoo sent a reply that holds no prices; try again later")


def _status_of(symbol: str, reason: str | None) -> int:
    """yfinance says "missing" of a failing server too, so one plain request tells them apart."""
    if reason and re.search("no data found|delisted", reason, re.IGNORECASE):
        return 404
    url = f"https://query2.finance.yahoo.com/v8/finance/chart/{symbol}"
    try:
        reply = YfData().get(url, {"range": "1d", "interval": "1d"}, REQUEST_SECONDS)
        if reply.status_code >= 500:
            return int(reply.status_code)
        chart = reply.json().get("chart") or {}
        is_known = any(result.get("timestamp") for result in chart.get("result") or ())
        is_failing = "internal" in str(chart.get("error")).lower()
    except exceptions.YFRateLimitError:
        return 429
    except (OSError, ValueError, AttributeError):
        return 500
    return 500 if is_known or is_failing else 404


def _request(symbol: str) -> History:
    ticker, now = yfinance.Ticker(symbol), datetime.now(UTC)
    # period="max" is the last 99 years, which would let the crash of 1929 slide out.
    start = max(_EARLIEST, now.date() - _LONGEST_REQUEST)
    frame = _bars(ticker, start)
    about = ticker.history_metadata
    session, currency = about.get("currentTradingPeriod", {}).get("regular"), about.get("currency")
    if start > _EARLIEST and len(frame) and (frame.index[0].date() - start).days < 10:
        with suppress(exceptions.YFPricesMissingError):
            frame = pd.concat([_bars(ticker, _EARLIEST, frame.index[0].date()), frame])
    # The index is midnight at the exchange, which in UTC may be the day before.
    rows = {moment.date(): row for row, moment in enumerate(frame.index)}
    if session and rows and now < _moment(session["end"]) + _QUOTE_DELAY:
        closes = _moment(session["end"]).astimezone(frame.index.tz)
        today = datetime.fromtimestamp(closes.timestamp() - 1, closes.tzinfo).date()
        rows = {day: row for day, row in rows.items() if day < today}
    if not rows:
        raise DataError("Yahoo has no finished day for this ticker yet; try again tomorrow")
    dates, kept = [day.isoformat() for day in rows], frame.iloc[list(rows.values())]
    given = {name: kept[name].to_numpy(dtype=float).tolist() for name in FIELDS}
    bars = {name: [v if math.isfinite(v) else None for v in own] for name, own in given.items()}
    infinite = [
        day for day, close in zip(dates, given["Adj Close"], strict=True) if math.isinf(close)
    ]
    history = History(symbol, now, dates, bars, currency, tuple(infinite))
    if not history.priced_days:
        raise YahooUnavailableError("Yahoo sent a reply that holds no prices; try again later")
    return history


def _bars(ticker: Any, start: date, end: date | None = None) -> Any:
    return ticker.history(
        start=start.isoformat(),
        end=end and end.isoformat(),
        auto_adjust=False,
        actions=False,
        keepna=True,
        repair=False,
        timeout=REQUEST_SECONDS,
    )


def _moment(value: Any) -> datetime:
    return value if isinstance(value, datetime) else datetime.fromtimestamp(value, UTC)
