from pathlib import Path

import pytest

import evtcli
from evtcli.options.crises import CRISES
from evtcli.reports.sections.stress import scenario_name
from tests.support import BAC


@pytest.mark.filterwarnings("ignore::evtcli.EvtWarning")
def test_scenarios_that_start_together_each_get_a_bar():
    result = evtcli.stress(BAC, scenario=["2020-02-19:2020-03-23", "2020-02-19:2020-06-23"])
    bars = result.figure().axes[0].patches
    assert sorted(bar.get_height() for bar in bars) == pytest.approx(sorted(100 * result.loss))


@pytest.mark.parametrize("crisis", CRISES, ids=lambda crisis: crisis.name)
def test_a_crisis_is_named_with_its_year_once(crisis):
    assert scenario_name(crisis).count(crisis.name[:4]) == 1


def test_a_recovery_takes_as_long_when_only_losing_days_are_fitted(cli):
    cli("report", BAC, "--end 1995-01-01 --losses-only --section stress -o r.html")
    # The trough was on 1990-10-30.
    assert "1992-01-06</td><td>14 months" in Path("r.html").read_text()
