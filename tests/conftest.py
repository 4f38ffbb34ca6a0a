import json
import os
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

# Two test workers with a thread pool each would crowd a small machine.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from tests import support


@pytest.fixture(autouse=True)
def isolated(tmp_path, monkeypatch):
    """Each test has its own folder and cache, and cannot download."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("EVTCLI_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setitem(sys.modules, "yfinance", None)


@pytest.fixture
def quick_tests_of_fit(monkeypatch):
    """Few resamples for Anderson–Darling, where its p-value is not what is being tested."""
    monkeypatch.setattr("evtcli.core.checks.goodness_of_fit._RESAMPLES", 9)
    monkeypatch.setattr("evtcli.core.checks.goodness_of_fit._REGRESSION_RESAMPLES", 9)


@pytest.fixture(scope="session")
def shared():
    folder = os.environ.get("EVTCLI_REFERENCE_DATA")
    if not folder or not Path(folder, "reference.json").is_file():
        pytest.skip("EVTCLI_REFERENCE_DATA does not name the folder of reference data")
    return Path(folder)


@pytest.fixture(scope="session")
def reference(shared):
    return json.loads((shared / "reference.json").read_text())


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(capsys):
    from evtcli.cli.main import run

    def invoke(*words):
        status = run(support.arguments(words))
        return Outcome(status, *capsys.readouterr())

    return invoke


@pytest.fixture
def result(cli):
    """The one JSON result of a command that must succeed."""

    def invoke(*words):
        outcome = cli(*words, "--format json")
        assert (outcome.status, outcome.err) == (0, "")
        (only,) = outcome.json["results"]
        return only

    return invoke


@pytest.fixture
def refusal(cli):
    """The one line of a command that must fail with this status."""

    def invoke(status, *words):
        outcome = cli(*words)
        assert (outcome.status, outcome.out) == (status, "")
        assert outcome.err.count("\n") == 1
        assert "fault of its own" not in outcome.err
        return outcome.err

    return invoke
