import signal
import subprocess
import sys
from pathlib import Path

import pytest

from evtcli.files import UniqueFileNames
from tests.support import (
    IBM,
    write,
)


@pytest.mark.parametrize(
    ("failure", "status"),
    [
        ("os.kill(os.getpid(), signal.SIGKILL)", -signal.SIGKILL),
        ("os.kill(os.getpid(), signal.SIGTERM)", 143),
        ("os.kill(os.getpid(), signal.SIGINT)", 130),
        ("resource.setrlimit(resource.RLIMIT_FSIZE, (9, 9)); os.write(fd, b'more')", 1),
    ],
)
def test_a_failure_during_writing_leaves_the_old_reports_whole(failure, status):
    old = {write(f"out/r.{kind}", "the old report") for kind in ("html", "json")}
    script = f"""
import os, resource, signal
from evtcli.cli.main import main
signal.signal(signal.SIGINT, signal.default_int_handler)
synced = []
def fsync(fd):
    synced.append(fd)
    if len(synced) == 2:
        {failure}
os.fsync = fsync
main()
"""
    words = [
        "report",
        str(IBM),
        "--section",
        "data",
        "--ci",
        "none",
        "-o",
        "out/r.html",
        "-o",
        "out/r.json",
    ]
    done = subprocess.run([sys.executable, "-c", script, *words], capture_output=True, text=True)
    assert done.returncode == status and "Traceback" not in done.stderr
    assert {path: path.read_text() for path in Path("out").iterdir()} == dict.fromkeys(
        old, "the old report"
    )


def test_file_names_are_safe_and_distinct():
    names = UniqueFileNames("index")
    claimed = [names.claim(name) for name in ["../../x", "A", "a", "INDEX", "", "con", "-rf"]]
    assert claimed == ["_.._x", "A", "a-2", "INDEX-2", "series", "_con", "rf"]
