from evtcli.batch import tasks
from tests.support import (
    BAC,
    IBM,
    clustered,
    write,
    write_prices,
)


def test_a_broken_source_stops_no_other(cli):
    outcome = cli("var", IBM, write("broken.csv", "<html>"), BAC, "--format json")
    assert outcome.status == 1 and outcome.err.startswith("evtcli: broken.csv: ")
    assert [found["series"]["name"] for found in outcome.json["results"]] == ["IBM", "BAC"]
    assert [error["source"] for error in outcome.json["errors"]] == ["broken.csv"]


def test_jobs_and_order_change_nothing(cli, monkeypatch):
    monkeypatch.setattr(tasks, "_SECONDS_BEFORE_POOL", 0)
    paths = [write_prices(f"{seed}.csv", clustered(800, seed)) for seed in range(5)]
    options = "--method gpd --method garch-evt --ci garch --resamples 30 --format json"
    serial = cli("var", *paths, options).json["results"]
    assert cli("var", *paths[::-1], options, "--jobs 3").json["results"] == serial[::-1]
