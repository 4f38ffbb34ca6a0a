"""Batches, gates, study files and cron manners."""

import contextlib
import csv
import os
import pty
import signal
import subprocess
import sys
import time
from datetime import date
from pathlib import Path

import numpy as np
import pytest

from evtcli.batch import tasks
from evtcli.data.raw import RawSeries
from tests.support import (
    BAC,
    EVTCLI,
    IBM,
    business_days,
    clustered,
    spawn,
    student,
    write,
    write_losses,
    write_prices,
)


def test_a_broken_source_stops_no_other(cli):
    outcome = cli("var", IBM, write("broken.csv", "<html>"), BAC, "--format json")
    assert outcome.status == 1 and outcome.err.startswith("evtcli: broken.csv: ")
    assert [found["series"]["name"] for found in outcome.json["results"]] == ["IBM", "BAC"]
    assert [error["source"] for error in outcome.json["errors"]] == ["broken.csv"]


def test_jobs_and_order_change_nothing(cli, monkeypatch):
    monkeypatch.setattr(tasks, "_WORTH_A_POOL", 0)
    paths = [write_prices(f"{seed}.csv", clustered(800, seed)) for seed in range(5)]
    options = "--method gpd --method garch-evt --ci garch --resamples 30 --format json"
    serial = cli("var", *paths, options).json["results"]
    assert cli("var", *paths[::-1], options, "--jobs 3").json["results"] == serial[::-1]


def process_id(raw):
    return os.getpid()


def test_only_slow_work_starts_a_pool():
    items = [RawSeries(name="", source="", column="", sha256="", values=np.zeros(1))] * 3
    assert set(tasks.run(process_id, items, jobs=2)) == {os.getpid()}
    assert os.getpid() not in set(tasks.run(process_id, items, jobs=2, is_heavy=True))


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ("var --level 99 --fail-above 0.06", 0),
        ("var --level 99 --fail-above 0.04", 3),
        ("var --level 99 --position 1000 --fail-above-money 40", 3),
        ("var --level 99 --position 1000 --fail-above-money 60", 0),
        ("var --level 0.8 --fail-above 1", 1),
        ("var --fail-above 0.04 missing.csv", 1),
        ("backtest --method normal --end 2008-12-31 --fail-on red", 3),
        ("backtest --method garch-evt --end 2006-12-31 --fail-on yellow", 0),
        ("backtest --method gpd --method normal --level 0.8 --fail-on red", 1),
        ("backtest --window 5000 --fail-on red", 1),
        ("describe --stale-after 30", 3),
        ("fetch --stale-after 30", 3),
        ("report --format json --section data --level 99 --fail-above 0.04", 3),
        ("report --format json --section data --level 99 --fail-above 0.06", 0),
    ],
)
def test_gates(cli, options, status):
    outcome = cli(options, IBM, "--quiet")
    assert (outcome.status, outcome.out, bool(outcome.err)) == (status, "", bool(status))


def test_staleness_needs_a_recent_date(cli):
    days = np.datetime64(date.today()) - np.arange(2, 52)[::-1]
    path = write_prices("fresh.csv", student(49), days=days)
    assert [cli("describe", path, "--stale-after", most).status for most in (2, 1)] == [0, 3]
    assert (
        cli("describe --kind losses --stale-after 9", write_losses("l.csv", student(50))).status
        == 1
    )


def test_a_batch_of_reports(cli):
    names = ["=1+1", "../up", "index", "Same", "same.", "<b>"]
    prices = [100 * np.exp(np.cumsum((1 + at) * student(400))) for at in range(len(names))]
    lines = [
        f"{d},{n},{p}"
        for n, own in zip(names, prices, strict=True)
        for d, p in zip(business_days(400), own, strict=True)
    ]
    write("many.csv", "\n".join(["Date,Symbol,Close", *lines]))
    assert cli("report many.csv missing.csv --section data --ci none -o out/reports").status == 1
    files = sorted(path.name.lower() for path in Path("out").rglob("*.*"))
    assert len(set(files)) == len(names) + 2 == len(list(Path("out/reports").iterdir()))
    rows = list(csv.DictReader(Path("out/reports/summary.csv").read_text().splitlines()))
    assert [row["name"] for row in rows] == [*names[:0:-1], "'=1+1", ""]
    assert "no such file" in rows[-1]["error"]
    page = Path("out/reports/index.html").read_text()
    assert "&lt;b&gt;" in page and "missing.csv" in page and "small sample" in page
    assert all(Path("out/reports", row["report"]).is_file() for row in rows[:-1])


def test_a_study_file(result, refusal, monkeypatch):
    write("study/p.csv", IBM.read_bytes())
    write(
        "study/s.toml",
        'source = ["p.csv"]\nk = 100\nlevel = [0.99]\npercent = true\n'
        'end = 2010-12-31\nplot = "t.svg"',
    )
    found = result("var --config study/s.toml")
    assert (found["series"]["last"], found["risk"][0]["model"]["exceedances"]) == (
        "2010-12-31",
        100,
    )
    assert Path("study/t.svg").is_file()
    found = result("var --config study/s.toml --no-percent --threshold 0.04 --level 0.999", BAC)
    assert (found["series"]["name"], found["series"]["unit"]) == ("BAC", "log loss")
    assert [(row["level"], row["model"]["threshold"]) for row in found["risk"]] == [(0.999, 0.04)]
    for content, said in [
        ("treshold = 1", "'threshold'"),
        ("k = [", "TOML"),
        ("k = 1.5", "--k"),
        ("percent = 1", "true"),
    ]:
        assert said in refusal(2, "var", IBM, "--config", write("bad.toml", content))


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


@pytest.mark.parametrize(
    ("mishap", "status"),
    [
        ("os.kill(os.getpid(), signal.SIGKILL)", -signal.SIGKILL),
        ("os.kill(os.getpid(), signal.SIGTERM)", 143),
        ("os.kill(os.getpid(), signal.SIGINT)", 130),
        ("resource.setrlimit(resource.RLIMIT_FSIZE, (9, 9)); os.write(fd, b'more')", 1),
    ],
)
def test_a_mishap_during_writing_leaves_the_old_reports_whole(mishap, status):
    old = {write(f"out/r.{kind}", "the old report") for kind in ("html", "json")}
    script = f"""
import os, resource, signal
from evtcli.cli.main import main
signal.signal(signal.SIGINT, signal.default_int_handler)
synced = []
def fsync(fd):
    synced.append(fd)
    if len(synced) == 2:
        {mishap}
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


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_workers_do_not_outlive_the_run(number):
    paths = [str(write_prices(f"{seed}.csv", clustered(600, seed))) for seed in range(12)]
    words = [*EVTCLI, "report", *paths, "--jobs", "2", "-o", "out", "--section", "data"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as run:
        while not Path("out").exists() and run.poll() is None:
            time.sleep(0.05)
        run.send_signal(number)
        # The pipes close only when every process that inherited them has ended.
        run.communicate(timeout=30)
    assert run.returncode in (143, -signal.SIGKILL) and not Path("out/index.html").exists()


def test_progress_shows_on_a_terminal():
    ours, theirs = pty.openpty()
    words = [*EVTCLI, "var", str(IBM), "--ci", "percentile", "--format", "json"]
    shown = b""
    with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=theirs, env={"TERM": "xterm"}):
        os.close(theirs)
        with contextlib.suppress(OSError):
            while piece := os.read(ours, 4096):
                shown += piece
    assert b"1000/1000" in shown
