import csv
import json
import subprocess
import sys
from pathlib import Path

import pytest

import evtcli
from evtcli.api import report_files
from evtcli.errors import EvtError
from tests.support import prices_of, student, write, write_table

REPORT = "report --brief --ci none --as json"


@pytest.fixture(autouse=True)
def sources():
    prices = [prices_of(student(60, seed=seed)) for seed in range(2)]
    write_table("a.csv", Close=prices[0])
    write_table("b.csv", Close=prices[1])
    write_table("many.csv", AAA=prices[0], BBB=prices[1])


def summary(folder="out"):
    return list(csv.DictReader(Path(folder, "summary.csv").read_text().splitlines()))


def pages(folder="out"):
    return sorted(path.stem for path in Path(folder).glob("[!.]*.json"))


@pytest.mark.parametrize(
    "names, output, stems",
    [
        ("a.csv", "-o out/", ["a"]),
        ("a.csv b.csv", "-o out/", ["a", "b"]),
        ("many.csv", "-o out/ -o ./out/../out", ["AAA", "BBB"]),
        ("many.csv", "", ["AAA", "BBB"]),
        ("a.csv b.csv", "-o out/ --weights a=0.5,b=0.5", ["portfolio"]),
    ],
)
def test_a_run_in_which_every_source_fails_says_so(cli, names, output, stems):
    folder = "out" if output else "evtcli-report"
    Path(folder).mkdir()
    assert cli(REPORT, names, output).status == 0
    columns = list(summary(folder)[0])
    for name in names.split():
        write(name, "")
    assert cli(REPORT, names, output).status == 1
    rows = summary(folder)
    assert list(rows[0]) == columns and all(row["error"] and not row["report"] for row in rows)
    index = Path(folder, "index.html").read_text()
    assert "No current report" in index and f"moved to outdated/: {stems[0]}.json" in index
    assert (pages(folder), pages(f"{folder}/outdated")) == ([], stems)


def test_only_the_pages_of_a_source_that_fails_are_set_aside(cli):
    cli(REPORT, "many.csv -o out/")
    cli(REPORT, "a.csv -o out/")
    cli(REPORT, "b.csv -o out/")
    write("out/mine.json", "{}")
    Path("many.csv").unlink()
    assert cli(REPORT, "many.csv b.csv -o out/").status == 1
    assert (pages(), pages("out/outdated")) == (["a", "b", "mine"], ["AAA", "BBB"])
    assert "not updated: a.json." in Path("out/index.html").read_text()


@pytest.mark.parametrize("page_list", [None, "[1", json.dumps({"../b.json": ["a.csv"], "x": 1})])
def test_a_folder_without_a_sound_list_of_pages_is_read_from_its_summary(cli, page_list):
    cli(REPORT, "a.csv -o out/")
    Path("out/.evtcli-pages.json").unlink()
    if page_list:
        write("out/.evtcli-pages.json", page_list)
    Path("a.csv").unlink()
    with pytest.raises(EvtError, match="no such file"):
        evtcli.report("a.csv", output="out/")
    assert (pages(), pages("out/outdated")) == ([], ["a"])


def test_a_batch_that_is_stopped_leaves_an_index_that_says_so(cli, monkeypatch):
    cli(REPORT, "many.csv -o out/")

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(report_files, "_write_one_of_batch", interrupt)
    assert cli(REPORT, "many.csv -o out/").status == 130
    assert "was stopped" in summary()[0]["error"]
    assert "was stopped" in Path("out/index.html").read_text()


def test_a_read_only_page_fails_alone(cli):
    cli(REPORT, "many.csv -o out/")
    page = write("out/AAA.json", "signed off")
    page.chmod(0o444)
    outcome = cli(REPORT, "many.csv -o out/")
    assert outcome.status == 1 and page.read_text() == "signed off"
    assert [(row["report"], "read-only" in row["error"]) for row in summary()] == [
        ("BBB.json", False),
        ("", True),
    ]


def test_a_second_run_is_refused_until_the_first_has_died(cli, refusal):
    script = (
        "import sys, pathlib; from evtcli.folder_lock import locked\n"
        "with locked(pathlib.Path('out')): print(flush=True); sys.stdin.read()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as first:
        assert first.stdout.readline()
        assert "another run of evtcli is writing to out" in refusal(1, REPORT, "a.csv -o out/")
        assert not list(Path("out").iterdir())
        first.kill()
    assert cli(REPORT, "a.csv -o out/").status == 0
