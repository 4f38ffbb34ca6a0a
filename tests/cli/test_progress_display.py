"""Progress says what it counts, and never counts backwards."""

import contextlib
import os
import pty
import re
import subprocess

from evtcli.cli.progress_display import Count
from tests.support import BAC, EVTCLI, IBM, ROOT


@contextlib.contextmanager
def on_a_terminal(*words):
    """Yield the process, and a function that reads its terminal up to some text or to the end."""
    ours, theirs = pty.openpty()
    environment = {"TERM": "xterm", "PYTHONPATH": str(ROOT)}
    streams = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": theirs}

    def read(until=None):
        shown = b""
        with contextlib.suppress(OSError):
            while not (until and until in shown) and (piece := os.read(ours, 4096)):
                shown += piece
        return re.sub(r"\x1b\[[\d;?]*\w", "", shown.decode(errors="replace"))

    with subprocess.Popen([*EVTCLI, *map(str, words)], env=environment, **streams) as process:
        os.close(theirs)
        yield process, read
    os.close(ours)


def test_a_repeated_activity_goes_on_counting():
    count, shown = Count(), []
    for done, total in [(0, 2), (1, 2), (2, 2), (1, 3), (3, 3), (3, 3), (1, 9), (0, 9)]:
        count.update(done, total)
        shown.append(str(count))
    assert shown == ["0/2", "1/2", "2/2", "3", "5", "8", "9", "9"]


def test_the_resamples_of_several_methods_make_one_count():
    methods = ["--method", "gpd", "--method", "hill"]
    with on_a_terminal("var", IBM, *methods, "--ci", "percentile") as (_, read):
        shown = re.findall(r"Resamples fitted\D+([\d,]+)", read())
    counts = [int(count.replace(",", "")) for count in shown]
    assert counts == sorted(counts) and counts[-1] == 2000


def test_a_batch_counts_its_series():
    with on_a_terminal("hill", IBM, BAC) as (_, read):
        assert re.search(r"Series analysed\D+2/2", read())


def test_a_run_that_has_nothing_to_count_still_shows_itself():
    with on_a_terminal("hill", "-") as (process, read):
        assert "Running hill" in read(until=b"Running hill")
        process.stdin.write(IBM.read_bytes())
        process.stdin.close()
        read()
    assert process.returncode == 0
