"""Every command writes every format, and the suffix of -o chooses it."""

import json
from pathlib import Path

import pypdf
import pytest

from evtcli.api.commands import COMMANDS
from evtcli.reports.table_layout import display_width
from tests.support import market, write, write_table

STARTS = {"md": "# ", "tex": "\\documentclass", "html": "<!DOCTYPE html>", "json": "{"}
NEEDED = {"report": "--brief", "backtest": "--method historical --window 250", "hedge": "--with S1"}


@pytest.fixture(autouse=True)
def book():
    write_table("p.csv", **market(3, 700))
    write(
        "h.csv", "Symbol,Quantity,Group\nS0,9000000,Emerging market equities\nS2,-2000000,Hedges\n"
    )


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_fits_80_columns_and_gives_markup(cli, command):
    words = (command, "p.csv --holdings h.csv", NEEDED.get(command, ""))
    for suffix in ("txt", "md", "tex"):
        assert cli(*words, f"-o out.{suffix}").status == 0
        assert Path(f"out.{suffix}").read_text().startswith(STARTS.get(suffix, ""))
    assert max(map(display_width, Path("out.txt").read_text().splitlines())) <= 80
    assert cli(*words, "--format markdown").out == Path("out.md").read_text()


@pytest.mark.parametrize("command", ["var", "hill", "fetch --start 2003-06-01"])
@pytest.mark.parametrize("series", ["--symbol S0", ""])
def test_the_suffix_decides(cli, command, series):
    for suffix in ("json", "csv", "html", "pdf"):
        assert cli(command, "p.csv", series, f"-o out.{suffix.upper()}").err.count("suffix") == 0
    assert json.loads(Path("out.JSON").read_text())["results"]
    assert Path("out.CSV").read_text().startswith(("name,", "Date,"))
    assert Path("out.HTML").read_text().startswith(STARTS["html"])
    assert "S0" in "".join(page.extract_text() for page in pypdf.PdfReader("out.PDF").pages)


def test_a_format_that_contradicts_the_suffix_wins_with_a_warning(cli):
    outcome = cli("var p.csv --symbol S0 --format json -o out.pdf --quiet")
    assert outcome.status == 0 and "out.pdf is written with --format json" in outcome.err
    assert json.loads(Path("out.pdf").read_text())["command"] == "var"
    for name in ("out.txt", "out.dat", "out.json"):
        assert cli(f"var p.csv --symbol S0 --format json -o {name}").err == ""
