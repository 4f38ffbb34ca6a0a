import pytest

from evtcli.batch import processes, tasks
from tests.support import (
    BAC,
    IBM,
    losses_of,
)


@pytest.mark.parametrize("target", ["all.csv", "folder/"])
def test_fetched_files_read_back(cli, target):
    assert cli("fetch", BAC, IBM, "-o", target).status == 0
    for path in (BAC, IBM):
        place, symbol = (f"folder/{path.name}", ()) if "/" in target else (target, (path.stem,))
        assert losses_of(place, symbol=symbol).tolist() == losses_of(path).tolist()


def test_fetch_uses_its_jobs(cli, monkeypatch):
    started, pool = [], processes.pool
    monkeypatch.setattr(tasks, "_SECONDS_BEFORE_POOL", -1)
    monkeypatch.setattr(processes, "pool", lambda jobs: started.append(jobs) or pool(jobs))
    assert cli("fetch", BAC, IBM, "--jobs 2").out == cli("fetch", BAC, IBM).out
    assert started == [2]


def test_fetch_names_each_source_when_all_of_them_fail(cli):
    outcome = cli("fetch ./a.csv ./b.csv")
    assert (outcome.status, outcome.out, outcome.err.count("no such file")) == (1, "", 2)
