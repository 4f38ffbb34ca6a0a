"""An option is declared in the table and nowhere else."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from evtcli.analysis.risk.methods import METHODS
from evtcli.api.commands import COMMANDS
from evtcli.options.table import SECTIONS, all_options
from tests.support import IBM, ROOT, write

TOY_ROW = """\
    toy_size: int = option(
        types.whole_number(1, 9), 4, "The size of the toy, in bricks.", Group.RISK, ("report",))
"""
PROBE = """
import contextlib, inspect, io, json, pydoc, sys
import evtcli
from evtcli.cli.main import run

def printed(*words):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        return run(words), out.getvalue()

def from_command(*words):
    text = printed("report", sys.argv[1], "--brief", "--format", "json", *words)[1]
    return json.loads(text)["results"][0]["command"]

def from_library(**keywords):
    return evtcli.report(sys.argv[1], brief=True, **keywords).to_dict()["results"][0]["command"]

print(json.dumps({
    "settings": [from_command("--toy-size", "7"), from_command("--config", "study.toml"),
                 from_library(toy_size=7), from_library(config="study.toml")],
    "statuses": [printed(name, sys.argv[1], "--toy-size", size)[0]
                 for name, size in [("report", "10"), ("var", "7")]],
    "--help": " ".join(printed("report", "--help")[1].split()),
    "help()": pydoc.render_doc(evtcli.report),
    "default": inspect.signature(evtcli.report).parameters["toy_size"].default,
}))
"""


def test_a_toy_option_needs_only_a_row_in_the_table():
    shutil.copytree(ROOT / "evtcli", "evtcli")
    shutil.copytree(ROOT / "templates", "templates")
    table, next_row = Path("evtcli/options/table.py"), "    brief: bool = option("
    table.write_text(table.read_text().replace(next_row, TOY_ROW + next_row))
    write("study.toml", "toy-size = 7")
    done = subprocess.run(
        [sys.executable, "-c", PROBE, IBM],
        env=os.environ | {"PYTHONPATH": str(Path.cwd())},
        capture_output=True,
        text=True,
        check=True,
    )
    seen = json.loads(done.stdout)
    # A report prints the settings that the analysis received.
    assert seen["settings"] == ["evtcli report IBM.csv --toy-size 7 --brief"] * 4
    assert seen["statuses"] == [2, 2] and "from 1 to 9" in done.stderr
    assert "--toy-size N The size of the toy, in bricks. Default: 4." in seen["--help"]
    assert "toy_size : int, default 4" in seen["help()"] and "in bricks" in seen["help()"]
    assert seen["default"] == 4


def test_the_table_names_only_what_exists():
    for option in all_options():
        named = {*option.common_in, *option.ignored_by, *(option.per_command or ())}
        assert named <= set(option.commands) <= set(COMMANDS), option.name
        assert set(option.methods) <= set(METHODS) and set(option.sections) <= set(SECTIONS)


def test_help_cuts_no_summary(cli):
    listing = " ".join(cli("--help").out.split())
    assert all(command.summary in listing for command in COMMANDS.values())


@pytest.mark.parametrize("command", COMMANDS)
def test_help_begins_with_a_few_common_options(cli, command):
    first_group = cli(command, "--help").out.split("Example:")[1].split("\n\n")[1]
    assert first_group.startswith("Common options:") and first_group.count("\n  -") <= 7
