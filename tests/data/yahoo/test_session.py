import json
import os
import subprocess
import sys

import pytest

from tests.support import ROOT

TICKERS = [f"T{number}" for number in range(12)]


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    done = subprocess.run(
        [sys.executable, "-m", "tests.data.yahoo.canned_fund"],
        cwd=tmp_path_factory.mktemp("fund"),
        env=os.environ | {"PYTHONPATH": str(ROOT), "TERM": "xterm"},
        capture_output=True,
        text=True,
        timeout=200,
    )
    assert not done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("name", ["batch", "book", "unwritable"])
def test_each_ticker_takes_one_request_and_a_few_go_at_once(outcomes, name):
    outcome = outcomes[name]
    assert (outcome["status"], outcome["err"], outcome["symbols"]) == (0, "", TICKERS)
    assert sorted(outcome["asked"]) == sorted(TICKERS)
    assert 1 < outcome["most_at_once"] <= 4


def test_a_warm_cache_takes_no_request(outcomes):
    assert (outcomes["warm"]["symbols"], outcomes["warm"]["asked"]) == (TICKERS, [])


def test_a_passing_rate_limit_is_waited_out(outcomes):
    outcome = outcomes["passing limit"]
    assert (outcome["status"], outcome["err"], outcome["symbols"]) == (0, "", TICKERS)
    assert sorted(outcome["served"]) == sorted(TICKERS)


def test_the_next_run_goes_on_where_a_lasting_limit_stopped_one(outcomes):
    first, second = outcomes["lasting limit"], outcomes["resumed"]
    assert first["status"] == 4 and "resume from what is now in the cache" in first["err"]
    # yfinance sends a refused request twice. Up to four were under way, and four pauses followed.
    assert len(first["asked"]) <= 7 + 2 * (4 + 4)
    # Even though the first run's prices are too old by now, the missing ones come first.
    assert {*first["served"], *second["served"]} == set(TICKERS)
    assert (second["status"], second["symbols"]) == (0, TICKERS)


def test_tickers_that_fail_stop_no_others_but_an_outage_does(outcomes):
    bad, outage = outcomes["bad tickers"], outcomes["outage"]
    assert bad["symbols"] == [ticker for ticker in TICKERS[3:] if ticker != "T7"]
    assert (outage["status"], len(set(outage["asked"]))) == (4, 2)


def test_progress_shows_on_a_terminal_unless_quiet(outcomes):
    assert "Replies from Yahoo" in outcomes["terminal"]["err"]
    assert outcomes["quiet terminal"]["err"] == ""
