"""Where shells, disks, notebooks, fonts and Windows do not do what one would think."""

import errno
import os
import resource
import sys
from concurrent import futures
from pathlib import Path

import pytest

from evtcli import system
from evtcli.batch import processes
from evtcli.cli import main
from evtcli.plots import fonts
from tests.support import IBM, codes, spawn, write


def test_a_log_is_appended_to():
    with write("log", "yesterday\n").open("a") as log:
        assert spawn("describe", IBM, "-o /dev/stdout", stdout=log).returncode == 0
    assert Path("log").read_text().startswith("yesterday\nIBM\n")


def test_unbuffered_output_that_is_cut_is_an_error():
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    with Path("out").open("w") as out:
        how = {"env": os.environ | {"PYTHONUNBUFFERED": "1", "PYTHONDONTWRITEBYTECODE": "1"}}
        assert spawn("fetch", IBM, stdout=out, preexec_fn=small_disk, **how).returncode == 1


def test_no_output_replaces_the_study_file_or_standard_input(refusal):
    study = write("study.toml", f'source = "{IBM}"')
    assert "overwritten" in refusal(2, "var --config", study, "-o", study)
    with write("in.csv", IBM.read_bytes()).open() as given:
        assert spawn("var - -o in.csv", stdin=given).returncode == 2
    assert Path("in.csv").read_bytes() == IBM.read_bytes()


def test_plots_ignore_a_notebooks_backend():
    jupyter = os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    done = spawn("var", IBM, "--plot p.png", env=jupyter)
    assert (done.returncode, done.stderr) == (0, "") and Path("p.png").exists()


@pytest.mark.parametrize("name", ["หุ้นไทย", "日経平均"])
def test_letters_that_no_font_has_are_warned_of(result, monkeypatch, name):
    monkeypatch.setattr(fonts, "_installed", list)
    fonts.fallback_families.cache_clear()
    path = write(f"{name}.csv", IBM.read_bytes())
    assert "missing_glyphs" in codes(result("var", path, "--plot p.png"))
    assert "missing_glyphs" in codes(result("report", path, "--section data -o r.pdf"))
    assert "missing_glyphs" not in codes(result("var", path))
    assert not fonts.unsupported_characters("Ørsted Газпром ξ – 5 €")


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(system, "is_windows", lambda: True)


def test_windows_wildcards_are_expanded():
    for name in ("b.csv", "a.csv"):
        write(name, "")
    words = ["report", "*.csv", "--title", "*.csv", "--percent", "?.csv", "no*"]
    assert main._expand_wildcards(words) == [
        "report",
        "a.csv",
        "b.csv",
        *words[2:5],
        "a.csv",
        "b.csv",
        "no*",
    ]


def test_windows_gets_at_most_61_processes(windows, monkeypatch):
    monkeypatch.setattr(futures, "ProcessPoolExecutor", lambda jobs, *_, **__: jobs)
    assert processes._Workers(200).executor == 61


def test_a_closed_pipe_on_windows(windows, cli, monkeypatch):
    def closed(words):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(sys.stdout, "write", closed)
    assert cli("describe", IBM).status == 141


def test_the_repeat_command_is_quoted_for_windows(windows):
    assert (
        system.command_line(["var", "my file.csv", "^GSPC", "it's"])
        == 'var "my file.csv" "^GSPC" "it\'s"'
    )
