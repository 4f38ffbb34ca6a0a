"""What every command prints."""

import csv
import io
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import (
    IBM,
    spawn,
)

COMMANDS = ["describe", "fit-gev", "fit-gpd", "hill", "fit-mixture", "var", "backtest"]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_format_states_its_scope(cli, command):
    table = cli(command, IBM, "--percent --losses-only --plot figure.png")
    assert table.status == 0
    assert (
        "2000-03-01 to 2013-03-01 · losing days only" in table.out
        and "log loss in percent" in table.out
    )
    assert max(map(len, table.out.splitlines())) <= 80
    assert Path("figure.png").read_bytes().startswith(b"\x89PNG")
    row = next(csv.DictReader(io.StringIO(cli(command, IBM, "--format csv").out)))
    assert (row["name"], row["unit"], row["counts"], row["last"]) == (
        "IBM",
        "log loss",
        "all days",
        "2013-03-01",
    )
    whole = cli(command, IBM, "--format json").json
    assert (whole["schema"], whole["command"], whole["errors"]) == (1, command, [])
    assert "Example:\n" in cli(command, "--help").out


def test_standard_input():
    done = spawn("var - --format csv --ci profile", input=IBM.read_text())
    assert done.stdout.splitlines()[1].startswith("stdin,")
    assert "warning: Large losses cluster" in done.stderr


NOT_FOR_A_PLAIN_VAR = """
    matplotlib pandas scipy yfinance jinja2 typst rich lxml charset_normalizer pyarrow
    numpy.ma numpy.polynomial numpy.random json logging multiprocessing statistics tomllib zipfile
    evtcli.data.book evtcli.data.holdings evtcli.data.portfolios evtcli.analysis.backtest
    evtcli.analysis.study evtcli.core.adaptive evtcli.core.volatility evtcli.core.mixture
""".split()  # noqa: SIM905


@pytest.mark.parametrize(
    ("words", "absent"),
    [(["--help"], ["numpy", "evtcli.options.table"]), (["var", str(IBM)], NOT_FOR_A_PLAIN_VAR)],
)
def test_heavy_modules_stay_unloaded(words, absent):
    script = f"import sys; from evtcli.cli.main import run; print(run({words}), *sys.modules)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    status, *loaded = done.stdout.splitlines()[-1].split()
    assert status == "0" and "click" in loaded
    assert not set(absent) & set(loaded)
