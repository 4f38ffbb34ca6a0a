import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from evtcli.errors import OutputError
from evtcli.files import UniqueFileNames, write_atomically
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


WRITERS = [
    "describe -o kept.csv",
    "describe --plot kept.png",
    "backtest --method ewma --forecasts kept.csv",
    "report --section data --ci none -o kept.json",
]
needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as other users")


@pytest.mark.parametrize("command", WRITERS)
def test_a_read_only_file_is_refused_and_kept(refusal, command):
    path = write(command.split()[-1], "signed off")
    path.chmod(0o444)
    assert f"{path} is read-only" in refusal(1, command, IBM, "--start 2000-01-01")
    assert path.read_text() == "signed off"


def test_no_file_is_replaced_if_one_is_read_only():
    first, second = write("first", "old"), write("second", "old")
    second.chmod(0o400)
    with pytest.raises(OutputError, match="read-only"):
        write_atomically({first: b"new", second: b"new"})
    assert first.read_text() == "old" and len(list(Path().iterdir())) == 2


@needs_root
@pytest.mark.parametrize("has_unnamed_files", [True, False])
def test_a_replaced_file_keeps_its_owner_group_and_mode(cli, monkeypatch, has_unnamed_files):
    if not has_unnamed_files:
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    path = write("kept.csv", "old")
    os.chown(path, 1234, 5678)
    path.chmod(0o640)
    assert cli("describe -o kept.csv", IBM).status == 0
    status = path.stat()
    assert (status.st_uid, status.st_gid, status.st_mode & 0o777) == (1234, 5678, 0o640)
    assert path.read_text() != "old"


@needs_root
def test_another_user_keeps_what_they_may_and_is_refused_what_they_may_not():
    script = """
import os
from pathlib import Path
from evtcli.errors import OutputError
from evtcli.files import write_atomically
os.setgroups([5678]); os.setgid(1000); os.setuid(1000)
for name in ("team", "foreign_group", "private", "cache"):
    try:
        write_atomically({Path(name): b"new"}, is_shared=name == "cache")
    except OutputError:
        pass
"""
    before = {
        "team": (1234, 5678, 0o660),
        "foreign_group": (1000, 4321, 0o664),
        "private": (1234, 5678, 0o644),
        "cache": (1234, 5678, 0o644),
    }
    # The folders of pytest are closed to other users.
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o777)
        for name, (owner, group, mode) in before.items():
            path = write(f"{folder}/{name}", "old")
            os.chown(path, owner, group)
            path.chmod(mode)
        subprocess.run([sys.executable, "-c", script], cwd=folder, check=True)
        after = {
            path.name: (path.read_text(), path.stat().st_gid, path.stat().st_mode & 0o777)
            for path in Path(folder).iterdir()
        }
    assert after == {
        "team": ("new", 5678, 0o660),
        "foreign_group": ("new", 1000, 0o644),
        "private": ("old", 5678, 0o644),
        "cache": ("new", 5678, 0o644),
    }


def test_a_symbolic_link_stays_and_its_target_is_written(cli, refusal):
    target = write("archive/today.csv", "old")
    for link, points_to in {"a.csv": target, "b.csv": "new.csv", "loop.csv": "loop.csv"}.items():
        Path(link).symlink_to(points_to)
    for link in ("a.csv", "b.csv"):
        assert cli("describe -o", link, IBM).status == 0 and Path(link).is_symlink()
    assert target.read_text() == Path("new.csv").read_text() != "old"
    assert "cannot be written" in refusal(1, "describe -o loop.csv", IBM)
    target.chmod(0o444)
    assert "read-only" in refusal(1, "describe -o a.csv", IBM)
