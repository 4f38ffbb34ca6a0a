"""Runs scenarios with many tickers through the real yfinance, and prints what happened as JSON.

Every request is answered here and never sent. One process runs them all, as yfinance is slow to
import.
"""

import io
import json
import os
import threading
import time
from collections import Counter
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

from curl_cffi import requests

from evtcli.cli.main import run
from evtcli.data.yahoo import download, session
from tests.data.yahoo.test_download import chart

TICKERS = [f"T{number}" for number in range(12)]
NOT_FOUND = {"chart": {"result": None, "error": {"description": "No data found"}}}


class Yahoo:
    """Answers with the status that `status_of(symbol, number of earlier requests)` gives."""

    def __init__(self, status_of):
        self.status_of, self.lock = status_of, threading.Lock()
        self.asked, self.served, self.open_requests, self.most_at_once = [], [], 0, 0

    def request(self, method, url, **ignored):
        status, body = 200, "crumb"
        if "/chart/" in url:
            symbol = url.rpartition("/")[2]
            with self.lock:
                status = self.status_of(symbol, len(self.asked))
                self.asked.append(symbol)
                self.served += [symbol] * (status == 200)
                self.open_requests += 1
                self.most_at_once = max(self.most_at_once, self.open_requests)
            time.sleep(0.1 if status == 200 else 0)
            with self.lock:
                self.open_requests -= 1
            body = {200: json.dumps(chart()), 404: json.dumps(NOT_FOUND)}.get(status, "Sorry")
        response = requests.Response()
        response.status_code, response.ok, response.url = status, status < 400, url
        response.content = body.encode()
        return response


class Terminal(io.StringIO):
    def isatty(self):
        return True


def scenario(cache, words, status_of=lambda symbol, count: 200, stream=io.StringIO):
    os.environ["EVTCLI_CACHE_DIR"] = cache
    yahoo, out, err = Yahoo(status_of), io.StringIO(), stream()
    requests.Session.request = staticmethod(yahoo.request)
    with redirect_stdout(out), redirect_stderr(err):
        status = run(words)
    return {
        "status": status,
        "symbols": list(Counter(line.split(",")[1] for line in out.getvalue().splitlines()[1:])),
        "err": err.getvalue(),
        "asked": yahoo.asked,
        "served": yahoo.served,
        "most_at_once": yahoo.most_at_once,
    }


def limit_after(allowed):
    return lambda symbol, count: 200 if count < allowed else 429


if __name__ == "__main__":
    download.RETRY_PAUSE_SECONDS = (0.01, 0.01)
    session.RATE_LIMIT_PAUSE_SECONDS = (0.01,) * 4
    Path("book.csv").write_text("Symbol,Quantity\n" + "".join(f"{t},5\n" for t in TICKERS))
    batch, book = ["fetch", *TICKERS], ["fetch", "--holdings", "book.csv"]
    always_old = [*book, "--max-age", "0"]
    outcomes = {
        "batch": scenario("a", batch),
        "warm": scenario("a", book),
        "book": scenario("b", always_old),
        "unwritable": scenario("book.csv/c", batch),
        "passing limit": scenario("d", batch, lambda _, count: 429 if 5 <= count < 13 else 200),
        "lasting limit": scenario("e", always_old, limit_after(7)),
        "resumed": scenario("e", always_old, limit_after(7)),
        "bad tickers": scenario(
            "f", batch, lambda t, _: 404 if t == "T7" else 500 if t in TICKERS[:3] else 200
        ),
        "outage": scenario("g", batch, lambda *_: 500),
        "terminal": scenario("h", batch[:4], stream=Terminal),
        "quiet terminal": scenario("i", [*batch[:3], "--quiet"], stream=Terminal),
    }
    print(json.dumps(outcomes))
