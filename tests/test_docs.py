"""The docs stay true: their commands run, their links lead somewhere, their lists are whole."""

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

PAGES = {
    path: path.read_text() for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}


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


@pytest.mark.skipif(not shutil.which("jq"), reason="jq is not on the PATH")
def test_the_page_on_limits_shows_what_happens(shell):
    page = PAGES[ROOT / "docs/automation.md"]
    limits, run, table, alert, script, problems = re.findall("(?s)```\\w+\n(.*?)```", page)[:6]
    assert limits == Path("examples/limits.toml").read_text()
    assert table in shell(run).stdout
    quiet = shell(f"{run.strip()} --quiet")
    assert (quiet.returncode, quiet.stdout, quiet.stderr) == (0, "", alert)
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
        exec(tour, {})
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
        for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page):
            assert (path.parent / target).is_file(), target
            if anchor:
                headings = re.findall("(?m)^#+ (.*)", (path.parent / target).read_text())
                assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_page_on_output_shows_what_happens(shell):
    command, shown = re.findall("(?s)```\\w+\n(.*?)```", PAGES[ROOT / "docs/output.md"])[:2]
    assert shell(command).stdout == shown
