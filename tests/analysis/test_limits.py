from datetime import date

import numpy as np
import pytest

from tests.support import (
    IBM,
    clustered,
    student,
    write_losses,
    write_prices,
)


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
def test_limits_set_the_exit_status(cli, options, status):
    outcome = cli(options, IBM, "--quiet")
    assert (outcome.status, outcome.out, bool(outcome.err)) == (status, "", bool(status))


def test_staleness_needs_a_recent_date(cli):
    days = np.datetime64(date.today()) - np.arange(2, 52)[::-1] * np.timedelta64(1, "D")
    path = write_prices("fresh.csv", student(49), days=days)
    assert [cli("describe", path, "--stale-after", max_age).status for max_age in (2, 1)] == [0, 3]
    assert (
        cli("describe --kind losses --stale-after 9", write_losses("l.csv", student(50))).status
        == 1
    )


def test_an_old_data_warning_is_silent_for_a_conditional_limit(cli):
    losses = clustered(1500)
    losses[200] = np.log(2)
    line = "var --quiet --fail-above 0.9", write_prices("old.csv", losses)
    assert cli(*line, "--method adaptive-evt").err == "" and "split" in cli(*line).err
    assert "split" in cli(*line, "--method adaptive-evt --end 2002-06-01").err
