"""The docs stay true: their commands run, their links lead somewhere, their lists are whole."""

import doctest
import os
import re
import runpy
import shutil
import subprocess
import sys
import warnings
from datetime import UTC, date, datetime
from pathlib import Path

import numpy as np
import pytest

from evtcli import EvtWarning
from evtcli.data.yahoo import cache
from evtcli.data.yahoo.history import FIELDS, PriceHistory
from tests.support import BAC, ROOT, write
from tools import examples

PAGES = {path: path.read_text() for path in examples.PAGES}


def blocks(language):
    return [
        b
        for page in PAGES.values()
        for b in re.findall(f"```{language}\n(.*?)```", page, re.DOTALL)
    ]


def commands():
    # The README's two lines that install are what CI itself runs.
    lines = [
        line for block in blocks("sh") for line in block.splitlines() if "pip install" not in line
    ]
    lines += [block.split(maxsplit=5)[5].strip() for block in blocks("crontab")]
    return lines + re.findall("run: (evtcli .*)", "".join(blocks("yaml")))


@pytest.fixture
def shell(tmp_path):
    """A home with evtcli and the samples in it, where tickers are cached and cannot be fetched."""
    for folder in ("sample_data", "examples"):
        shutil.copytree(ROOT / folder, folder)
    write(".venv/bin/evtcli", f'#!/bin/sh\nexec "{sys.executable}" -m evtcli "$@"\n').chmod(0o755)
    write("guard/yfinance.py", "raise ImportError('tests never download')")
    prices = [float(line.split(",")[1]) for line in BAC.read_text().splitlines()[-1200:]]
    days = np.busday_offset(date.today(), np.arange(-1199, 1), roll="backward").astype(str).tolist()
    for symbol in ("BAC", "IBM"):
        cache.store(PriceHistory(symbol, datetime.now(UTC), days, dict.fromkeys(FIELDS, prices)))
    variables = {
        "HOME": str(tmp_path),
        "PYTHONPATH": f"guard{os.pathsep}{ROOT}",
        "PATH": f".venv/bin{os.pathsep}{os.environ['PATH']}",
    }

    def run(line):
        words = ["bash", "-o", "pipefail", "-c", line]
        return subprocess.run(words, env=os.environ | variables, capture_output=True, text=True)

    return run


@pytest.mark.parametrize("line", commands())
def test_a_documented_command_runs(shell, line):
    if " jq " in line and not shutil.which("jq"):
        pytest.skip("jq is not on the PATH")
    done = shell(line)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize(
    "session",
    [
        pytest.param(session, id=f"{path.stem}-{number}")
        for path, page in PAGES.items()
        for number, session in enumerate(examples.SESSION.findall(page), 1)
    ],
)
def test_an_example_shows_what_is_printed(session):
    assert session == examples.refreshed(session), "run python tools/examples.py"


def test_an_outdated_excerpt_is_replaced_by_the_lines_most_like_it():
    printed = ["IBM", "", "Risk of one day", "gpd 99% 0.05", "A note.", "", "Warning: few data."]
    shown = ["…", "Risk of a day", "gpd 99% 0.04", "…", "Warning: few data.", "…"]
    assert examples.excerpts(shown, printed) == ["…", *printed[2:4], "…", printed[-1]]
    assert examples.excerpts(["IBM"], printed) == printed


def test_an_example_cannot_hide_a_failure():
    with pytest.raises(ValueError, match="exits with 1"):
        examples.refreshed("$ evtcli var ./missing.csv\n…\n")
    assert examples.refreshed("$ evtcli var ./missing.csv\n…\n$ echo $?\n0\n").endswith("\n1\n")


def test_the_limits_file_is_shown_as_it_is():
    assert (ROOT / "examples/limits.toml").read_text() in blocks("toml")


def test_the_trade_that_is_checked_is_the_one_proposed():
    page = PAGES[ROOT / "docs/decisions.md"]
    proposed = re.search(r"Check\s+it\s+with\s+--trade\s+(\S+)", page)[1]
    assert f"$ evtcli var --config book.toml --trade {proposed}\n" in page


@pytest.mark.skipif(not shutil.which("jq"), reason="jq is not on the PATH")
def test_the_script_tells_a_breach_from_a_failed_source(shell):
    page = PAGES[ROOT / "docs/automation.md"]
    script, problems = re.search("(?s)```bash\n(.*?)```\n\n```text\n(.*?)```", page).groups()
    assert shell(script).stdout == problems


def test_completion_offers_commands(shell):
    done = shell('_EVTCLI_COMPLETE=bash_complete COMP_WORDS="evtcli fit-g" COMP_CWORD=1 evtcli')
    assert done.stdout.split() == ["plain,fit-gev", "plain,fit-gpd"]


def test_the_study_file_and_the_library_example_run(shell, capsys):
    (study,) = [block for block in blocks("toml") if "[[limit]]" not in block]
    tour, arrays = blocks("python")
    write("study.toml", study)
    assert shell("evtcli report --config study.toml --section data").returncode == 0
    assert "2007-05-29" in Path("crisis.html").read_text()
    with warnings.catch_warnings(action="ignore", category=EvtWarning):
        (opening,) = blocks("pycon")
        session = doctest.DocTestParser().get_doctest(opening, {}, "library.md", None, 0)
        assert doctest.DocTestRunner().run(session, clear_globs=False).failed == 0
        exec(tour, session.globs)
    assert "held up" in capsys.readouterr().out and Path("risk.pdf").is_file()
    exec(arrays, {})
    assert "too few" in capsys.readouterr().out


def test_the_generated_files_are_current():
    for path, content in runpy.run_path(str(ROOT / "tools/generate.py"))["GENERATED"].items():
        assert (ROOT / path).read_text() == content(), "run python tools/generate.py"


def test_every_warning_code_is_documented():
    source = "".join(path.read_text() for path in ROOT.glob("evtcli/**/*.py"))
    found, words = set(re.findall(r'Notice\(\s*"(\w+)"', source)), "".join(PAGES.values())
    assert len(found) > 30 and not {code for code in found if f"`{code}`" not in words}


def test_links_lead_somewhere():
    for path, page in PAGES.items():
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page):
            target = target or path.name
            assert (path.parent / target).is_file(), target
            if anchor:
                headings = re.findall("(?m)^#+ (.*)", (path.parent / target).read_text())
                assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
