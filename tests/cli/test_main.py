"""Manners under cron, in a pipe and on a terminal."""

import os
import subprocess
from pathlib import Path

import pytest

from tests.support import (
    BAC,
    IBM,
    spawn,
)


def test_no_home_no_terminal_and_the_c_locale():
    bare = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "HOME": "/nonexistent"}
    bare["MPLCONFIGDIR"] = "/dev/null/unwritable"
    done = spawn(
        "report --quiet --section data --title Žluť -o r.html -o r.pdf",
        IBM,
        env=bare,
        stdin=subprocess.DEVNULL,
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    assert Path("r.pdf").read_bytes().startswith(b"%PDF") and "Žluť" in Path("r.html").read_text()
    assert "Shape ξ" in spawn("fit-gpd", IBM, env={"LC_ALL": "C", "PYTHONUTF8": "0"}).stdout


def test_a_closed_pipe_is_silent():
    reader, writer = os.pipe()
    os.close(reader)
    done = spawn("fetch", BAC, stdout=writer, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (141, "")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
def test_a_full_standard_output_is_one_line():
    with Path("/dev/full").open("w") as full:
        done = spawn("var", IBM, stdout=full, stderr=subprocess.PIPE)
    assert done.returncode == 1 and done.stderr.count("\n") == 1
