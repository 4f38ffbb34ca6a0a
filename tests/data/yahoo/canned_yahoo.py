"""Runs evtcli with the real yfinance, whose every request is answered here and never sent.

CANNED_REPLIES names a JSON list: the replies to requests for prices in turn; the last repeats.
"""

import json
import os
import time
from datetime import timedelta
from pathlib import Path

from curl_cffi import requests

from evtcli.cli.main import main
from evtcli.data.yahoo import download, session

PLAN = json.loads(Path(os.environ["CANNED_REPLIES"]).read_text())
NOT_FOUND = {
    "chart": {"result": None, "error": {"code": "Not Found", "description": "No data found"}}
}
FAILING = {
    "chart": {"result": None, "error": {"code": "Internal Server Error", "description": "x"}}
}


def answer(session, method, url, params=None, **ignored):
    status, body = 200, "crumb"
    if "/finance/" in url and "getcrumb" not in url:
        is_time_zone = (params or {}).get("range") == "1d"
        reply = PLAN[-1] if is_time_zone or len(PLAN) == 1 else PLAN.pop(0)
        with Path("requests.log").open("a") as log:
            print("zone" if is_time_zone else json.dumps(dict(params or {})), file=log)
        if reply == "hang":
            time.sleep(60)
        if reply == "time-out":
            raise requests.exceptions.Timeout("timed out")
        status = reply if isinstance(reply, int) else 200
        body = json.dumps(NOT_FOUND if reply == 404 else reply) if status in (200, 404) else "Sorry"
        if reply == "failing":
            status, body = 500, json.dumps(FAILING)
        if "/search" in url and not (isinstance(reply, dict) and "chart" not in reply):
            status, body = 200, json.dumps({"quotes": [], "news": []})
    response = requests.Response()
    response.status_code, response.ok, response.url = status, status < 400, url
    response.content = body.encode()
    return response


if __name__ == "__main__":
    requests.Session.request = answer
    download.RETRY_PAUSE_SECONDS = (0.01, 0.01)
    session.RATE_LIMIT_PAUSE_SECONDS = (0.01,) * 4
    download._MAX_REQUEST_SPAN = timedelta(int(os.environ.get("CANNED_SPAN", 36_500)))
    if "hang" in PLAN:
        download.DEADLINE_SECONDS = 1
    main()
