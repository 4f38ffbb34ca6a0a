"""The walk in docs/decisions.md leads from an alert to a cure, and shows what is printed."""

import re

from tests.support import ROOT


def test_three_commands_lead_from_the_alert_to_a_cure(cli, monkeypatch):
    page = (ROOT / "docs/decisions.md").read_text()
    steps = re.findall(r"(?s)```console\n\$ evtcli (.*?)\n(.*?)```", page)
    monkeypatch.chdir(ROOT / "sample_data/global")
    outcomes = [cli(command) for command, _ in steps]
    assert [outcome.status for outcome in outcomes] == [3, 3, 0]
    for (_, shown), outcome in zip(steps, outcomes, strict=True):
        assert shown in outcome.out + outcome.err
    proposed = re.search(r"Check\s+it\s+with\s+--trade\s+(\S+)", outcomes[1].out)[1]
    assert steps[2][0].endswith(f"--trade {proposed}")
