import json
import os
import subprocess
import sys
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from evtcli.data.yahoo import cache
from evtcli.data.yahoo.tickers import looks_like_ticker
from tests.support import arguments, codes, write

DAYS = ["2024-03-04", "2024-03-05", "2024-03-06", "2024-03-07"]
CLOSES = [10.0, 11.0, 10.5, 12.0]


def chart(zone="America/New_York", opens=None, closing=0, closes=CLOSES):
    opens = opens or [int(datetime.fromisoformat(f"{day}T14:30Z").timestamp()) for day in DAYS]
    session = {
        "timezone": "X",
        "start": opens[-1],
        "end": closing or opens[-1] + 3600,
        "gmtoffset": 0,
    }
    meta = {
        "currency": "USD",
        "instrumentType": "EQUITY",
        "exchangeTimezoneName": zone,
        "validRanges": ["1d", "max"],
        "currentTradingPeriod": dict.fromkeys(["pre", "regular", "post"], session),
    }
    unadjusted = [close and 2 * abs(close) for close in closes]
    quote = dict.fromkeys(["open", "high", "low", "close"], unadjusted) | {
        "volume": [5, 7, 6, 9][: len(opens)]
    }
    indicators = {"quote": [quote], "adjclose": [{"adjclose": closes}]}
    return {
        "chart": {
            "error": None,
            "result": [{"meta": meta, "timestamp": opens, "indicators": indicators}],
        }
    }


def start(*words):
    script = Path(__file__).with_name("canned_yahoo.py")
    return subprocess.Popen(
        [sys.executable, "-P", script, *arguments(words)],
        env=os.environ | {"CANNED_REPLIES": "replies.json"},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def run(replies, *words):
    write("replies.json", json.dumps(replies))
    write("requests.log", "")
    process = start(*words)
    out, err = process.communicate(timeout=100)
    return process.returncode, out, err


def requests():
    return Path("requests.log").read_text().splitlines()


def dates(out):
    return [line.split(",")[0] for line in out.splitlines()[1:]]


def store(age):
    """A cache file as format 1 has it."""
    bars = dict.fromkeys(["Open", "High", "Low", "Close", "Adj Close", "Volume"], CLOSES)
    fetched = (datetime.now(UTC) - timedelta(days=age)).isoformat()
    stored = {"format": 1, "symbol": "ACME", "fetched": fetched, "dates": DAYS, "bars": bars}
    return write("cache/v1/yahoo-ACME.json", json.dumps(stored))


def test_success_is_silent_whole_and_reads_back(result):
    assert run([chart()], "fetch ACME -o acme.csv --quiet") == (0, "", "")
    asked = json.loads(requests()[-1])
    earliest = max(datetime(1927, 12, 30, tzinfo=UTC), datetime.now(UTC) - timedelta(36_495))
    assert asked["period1"] < earliest.timestamp()
    fetched, cached = result("describe acme.csv"), result("describe ACME --offline")
    assert (
        fetched["summary"] == cached["summary"]
        and fetched["series"]["sha256"] == cached["series"]["sha256"]
    )
    assert (fetched["series"]["first"], fetched["series"]["last_value"]) == (DAYS[0], 12)
    assert result("describe ACME --end", DAYS[2])["series"]["last"] == DAYS[2]


def test_european_dates_do_not_move_back():
    opens = [int(datetime.fromisoformat(f"{day}T09:00+01:00").timestamp()) for day in DAYS]
    assert dates(run([chart("Europe/Berlin", opens)], "fetch WSU.DE")[1]) == DAYS


@pytest.mark.parametrize(("closes_in", "bars"), [(600, 3), (-300, 3), (-2400, 4)])
def test_an_unfinished_bar_is_dropped(closes_in, bars):
    now = int(time.time())
    # A zone in which it is about noon, so that the session does not straddle midnight.
    zone = f"Etc/GMT{datetime.now(UTC).hour - 12:+d}"
    opens = [now - 3600 - 86_400 * back for back in (3, 2, 1, 0)]
    assert len(dates(run([chart(zone, opens, now + closes_in)], "fetch ACME")[1])) == bars


@pytest.mark.parametrize(
    ("reply", "status", "message"),
    [
        (404, 1, "spelling"),
        (429, 4, "limiting"),
        ("time-out", 4, "network"),
        (500, 4, "later"),
        ("failing", 4, "later"),
        ("hang", 4, "no answer"),
    ],
)
def test_failures_are_told_apart(reply, status, message):
    actual_status, out, err = run([reply], "var ACME")
    assert (actual_status, out, err.count("\n")) == (status, "", 1) and message in err
    assert len(requests()) <= 20


def test_a_rate_limit_stops_further_requests():
    run([429], "var ACME")
    for_one = len(requests())
    assert run([429], "var ACME BETA GAMMA")[0] == 4 and len(requests()) == for_one


@pytest.mark.parametrize("error", [500, "failing"])
def test_a_server_error_is_retried(error):
    status, out, err = run([error, error, chart()], "fetch ACME")
    assert (status, dates(out), err) == (0, DAYS, "")


def test_eight_processes_share_an_empty_cache():
    write("replies.json", json.dumps([chart()]))
    processes = [start("fetch ACME") for _ in range(8)]
    outputs = [process.communicate(timeout=200) for process in processes]
    assert [(dates(out), err) for out, err in outputs] == [(DAYS, "")] * 8
    assert [path.name for path in Path("cache/v2").iterdir()] == ["yahoo-ACME.bars"]
    assert cache.load("ACME").dates.astype(str).tolist() == DAYS


def test_an_old_copy_is_used_only_with_its_age(result, refusal):
    assert "not in the cache" in refusal(1, "describe ACME --offline")
    store(age=3)
    assert not codes(result("describe ACME --max-age 4"))
    assert codes(result("describe ACME --offline")) == {"stale_cache"}
    status, out, _ = run([429], "describe ACME")
    assert status == 0 and "3.0 days old" in out
    assert "3.0 days old" in run([429], "describe ACME --quiet")[2]


def test_a_corrupt_or_unwritable_cache_stops_nothing(monkeypatch):
    store(age=0).write_text('{"format": 1, "dates": [')
    assert dates(run([chart()], "fetch ACME")[1]) == DAYS
    monkeypatch.setenv("EVTCLI_CACHE_DIR", str(write("a-file", "") / "cache"))
    status, out, err = run([chart()], "fetch ACME")
    assert (status, dates(out), err) == (0, DAYS, "")


@pytest.mark.parametrize("symbol", ["../x", "a/b", "A?b=1", "..", "A B", ""])
def test_a_symbol_is_never_a_path_or_a_query(refusal, symbol):
    assert "not a ticker" in refusal(1, "fetch -o out/", [f"yahoo:{symbol}"])


def test_which_words_are_tickers():
    assert all(
        map(
            looks_like_ticker,
            ["BAC", "aapl", "^GSPC", "BRK-B", "VOD.L", "EURUSD=X", "7203.T", "gc=f", "reliance.ns"],
        )
    )
    assert not any(
        map(looks_like_ticker, ["prices.cvs", "data/x", "BAC.csv", "my_prices", "prices"])
    )


@pytest.mark.parametrize("symbol", ["AAPL", "BTC-USD", "EURUSD=X", "OCDO.L", "WSU.DE"])
def test_recorded_replies(shared, symbol):
    from zoneinfo import ZoneInfo

    recorded = json.loads((shared / f"yahoo/{symbol}.json").read_text())
    body = recorded["chart"]["result"][0]
    first = datetime.fromtimestamp(
        body["timestamp"][0], ZoneInfo(body["meta"]["exchangeTimezoneName"])
    )
    status, out, _ = run([recorded], "fetch", symbol)
    day, *_, adjusted, _, currency = out.splitlines()[1].split(",")
    assert (status, day, currency) == (0, str(first.date()), body["meta"]["currency"])
    assert float(adjusted) == body["indicators"]["adjclose"][0]["adjclose"][0]


def test_unknown_isins_block_no_later_ticker():
    status, out, err = run([chart()], "fetch US0000000002 DE0000000009 ACME")
    assert (status, dates(out), err.count("no such ISIN")) == (1, DAYS, 2)


def test_history_beyond_one_request_is_asked_for_too(monkeypatch):
    monkeypatch.setenv(
        "CANNED_SPAN", str((datetime.now(UTC) - datetime(2024, 3, 3, tzinfo=UTC)).days)
    )
    earlier = [int(datetime(1929, 10, day, 15, tzinfo=UTC).timestamp()) for day in (24, 25, 28, 29)]
    days = dates(run([chart(), chart(opens=earlier)], "fetch ACME")[1])
    assert days[3:] == ["1929-10-29", *DAYS]


@pytest.mark.parametrize(
    "reply", [chart(opens=[1709821800], closes=[9.0]), chart(closes=[None] * 4)]
)
def test_a_poor_reply_does_not_replace_a_good_cache(reply):
    store(age=3)
    status, out, err = run([reply], "fetch ACME")
    assert (status, dates(out)) == (0, DAYS) and "3.0 days old" in err
    assert cache.load("ACME").bars["Adj Close"].tolist() == CLOSES


def test_bad_closes_are_never_ignored(result):
    assert run([chart(closes=[None] * 4)], "describe ACME")[:2] == (4, "")
    run([chart(closes=[10, float("inf"), 11, 12])], "fetch ACME")
    assert f"infinite on {DAYS[1]}" in str(result("describe ACME")["warnings"])


def test_a_tickers_user_can_follow_the_advice(result):
    err = run([chart(closes=[-1, 10, 11, 12.5])], "describe ACME")[2]
    assert f"--start {DAYS[1]}, or --column Close" in err
    assert result("describe ACME --start", DAYS[1]) and result("describe ACME --column Close")
    run([chart(closes=[1000, 10, 10.1, 10.3])], "fetch VOD.L")
    assert f"--start {DAYS[1]}" in str(result("describe VOD.L")["warnings"])
    assert not codes(result("describe VOD.L --start", DAYS[1]))
    assert "BRK-B" in run([404], "var BRK.B")[2]


def test_a_folder_is_no_ticker(refusal):
    Path("data").mkdir()
    assert "folder" in refusal(1, "var data")
