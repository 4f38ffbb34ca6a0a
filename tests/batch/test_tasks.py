import os
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from evtcli.batch import tasks
from evtcli.data.raw import RawSeries
from tests.support import (
    EVTCLI,
    clustered,
    write_prices,
)


def process_id(raw):
    return os.getpid()


def test_only_slow_work_starts_a_pool():
    items = [RawSeries(name="", source="", column="", sha256="", values=np.zeros(1))] * 3
    assert set(tasks.run(process_id, items, jobs=2)) == {os.getpid()}
    assert os.getpid() not in set(tasks.run(process_id, items, jobs=2, is_heavy=True))


@pytest.mark.parametrize("signal_number", [signal.SIGTERM, signal.SIGKILL])
def test_workers_do_not_outlive_the_run(signal_number):
    paths = [str(write_prices(f"{seed}.csv", clustered(600, seed))) for seed in range(12)]
    words = [*EVTCLI, "report", *paths, "--jobs", "2", "-o", "out", "--section", "data"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as run:
        while not any(Path("out").glob("[0-9]*.html")) and run.poll() is None:
            time.sleep(0.05)
        run.send_signal(signal_number)
        # The pipes close only when every process that inherited them has ended.
        run.communicate(timeout=30)
    assert run.returncode in (143, -signal.SIGKILL)
    assert "under way or was stopped" in Path("out/index.html").read_text()


def dies_on_series_3(raw):
    if raw.name == "3":
        os.kill(os.getpid(), signal.SIGKILL)
    return raw.name


def test_a_killed_process_fails_only_its_series():
    items = [
        RawSeries(name=str(n), source="", column="", sha256="", values=np.zeros(1))
        for n in range(14)
    ]
    outcomes = list(tasks.run(dies_on_series_3, items, jobs=2, is_heavy=True))
    assert "lost" in outcomes.pop(3).message and outcomes == [str(n) for n in range(14) if n != 3]
