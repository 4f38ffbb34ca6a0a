import pytest

import evtcli
from tests.support import BAC


@pytest.mark.filterwarnings("ignore::evtcli.EvtWarning")
def test_scenarios_that_start_together_each_get_a_bar():
    result = evtcli.stress(BAC, scenario=["2020-02-19:2020-03-23", "2020-02-19:2020-06-23"])
    bars = result.figure().axes[0].patches
    assert sorted(bar.get_height() for bar in bars) == pytest.approx(sorted(100 * result.loss))
